"""Logarithms of sums and products, log-convex functions, and relative entropies."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ONE,
    ZERO,
    add,
    const,
    div,
    factors_of,
    is_zero,
    mul,
    neg,
    power,
    scale,
    size_of,
    spread,
    sub,
    unspread,
)
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.atoms.spec import BY_ROW
from hessian_cert.expr.conditions import PD, POSITIVE
from hessian_cert.expr.expand import expand
from hessian_cert.expr.matrices import matmul, total, transpose
from hessian_cert.expr.node import Node
from hessian_cert.rewrite import forms
from hessian_cert.rewrite.forms import Form
from hessian_cert.rewrite.products import is_product
from hessian_cert.rewrite.search import Search
from hessian_cert.rewrite.terms import (
    coefficients,
    magnitudes,
    reduced,
    split,
    summands,
    summed_array,
    times_each,
)


def log_of(node: Node, search: Search) -> Node:
    """`log(abs(node))`, taken factor by factor. No factor may be zero."""
    return add(*[mul(k, _log_of_base(b, search)) for b, k in magnitudes(node, search).items()])


def _log_of_base(base: Node, search: Search) -> Node:
    first = base.args[0] if base.args else base
    if base.op == "geo_mean" and not base.data:
        return div(total(log_of(first, search)), mul(*map(size_of, first.shape)))
    if base.op == "det" and search.holds(PD, first):
        return apply("logdet", first)
    if base.op in ("max", "min", "maximum", "minimum") and all(map(search.positive, base.args)):
        return apply(base.op, *[log_of(arg, search) for arg in base.args], data=base.data)
    return apply("log", base)


def logarithm(node: Node, sign: int, search: Search) -> Iterator[Node | Form | None]:
    """The logarithm of a product is a sum; that of a sum of positive terms is a log-sum-exp."""
    if node.op != "log":
        return
    (inside,) = node.args
    yield log_of(inside, search)
    if sign <= 0:
        return
    if (array := summed_array(inside)) and search.positive(array):
        yield apply("logsumexp", log_of(array, search))
    if inside.op == ops.MATMUL and inside.shape[1] == 1 and not inside.is_scalar:
        matrix, column = matmul(*inside.args[:-1]), inside.args[-1]
        if search.positive(matrix) and search.positive(column):
            row = transpose(spread(log_of(column, search), column.shape))
            rows = matmul(const(1, inside.shape), row)
            yield apply("logsumexp", add(log_of(matrix, search), rows), data=BY_ROW)
    if inside.op == ops.MATMUL and (reciprocal := search.form(power(inside, -1), -1)):
        yield forms.negated(forms.elementwise("log", reciprocal))
    terms = summands(inside)
    if len(terms) > 1 and all(map(search.positive, terms)):
        logs = [log_of(term, search) for term in terms]
        if len(terms) == 2 and not logs[1].varies:
            yield add(logs[1], apply("softplus", sub(*logs)))
        elif parts := search.forms(logs, 1):
            yield forms.across("cp.log_sum_exp", parts)


def merged(node: Node, sign: int, search: Search) -> Iterator[Node]:
    """`k*log(a) - k*log(b*c) = k*log(a/(b*c))`: all logarithms of one weight, or two of them."""
    logs = {core: k for core, k in coefficients(node).items() if core.op == "log"}
    for first, k in logs.items() if node.op == ops.ADD else ():
        against = [core for core in logs if logs[core] is neg(k)]
        if search.sign(k) > 0 and against:
            alike = [core for core in logs if logs[core] is k]
            for above, below in [(alike, against), *[([first], [each]) for each in against]]:
                quotient = div(mul(*[a.args[0] for a in above]), mul(*[b.args[0] for b in below]))
                change = sub(apply("log", quotient), sub(add(*above), add(*below)))
                yield add(
                    times_each(k, change), *[mul(w, c) for c, w in coefficients(node).items()]
                )


def log_convex(node: Node, sign: int, search: Search) -> Iterator[Form | None]:
    """A positive function is the exponential of its logarithm."""
    if not sign or not (is_product(node) or node.op == "det") or search.sign(node) != sign:
        return
    if search.positive(scale(sign, node)) and (exponent := search.form(log_of(node, search), 1)):
        yield forms.linear([(sign, forms.elementwise("exp", exponent, nonnegative=True))])


def times_logarithm(core: Node) -> tuple[Node, Node] | None:
    """`(w, b)` for the product `w.*log(b)`."""
    logs = [base for base, k in factors_of(core) if base.op == "log" and k == 1]
    return (div(core, logs[0]), logs[0].args[0]) if len(logs) == 1 else None


def _entropy(w: Node, other: Node) -> Node:
    return neg(apply("entr", w)) if unspread(other) is ONE else apply("rel_entr", w, other)


def relative_entropy(node: Node, sign: int, search: Search) -> Iterator[Node]:
    """For `w >= 0`, `w*log(b)` is `rel_entr(w, w/b)`, and also `-rel_entr(w, w*b)`.

    For `w = b^k` it is `-entr(w)/k`.
    """
    if not sign or not is_product(node) or not (found := times_logarithm(node)):
        return
    w, b = found
    if w.op == ops.MUL and w.args == (b,):
        yield scale(-1 / Fraction(w.data[0]), apply("entr", w))
    if not w.is_affine or not (side := search.sign(w)):
        return
    w = w if side > 0 else neg(w)
    plain = div(w, b) if sign == side else times_each(w, b)
    for other in dict.fromkeys([plain, reduced(plain, search)]):
        if search.positive(w):
            search.learn(POSITIVE, other)
        yield _entropy(w, other) if sign > 0 else neg(_entropy(w, other))


def gathered_entropies(node: Node, sign: int, search: Search) -> Iterator[Node]:
    """For `w >= 0`: `w*sum(k*log(b)) = sum(k)*w*log(w) - sum(k*rel_entr(w, b))`.

    The multipliers `w` are taken as they stand, and then term by term.
    """
    if not sign or not (node.op == ops.ADD or is_product(node)):
        return
    rest, products = ZERO, []
    for term in summands(node):
        weight, core = split(term)
        if core.op == "entr":
            products.append((neg(weight), core.args[0], core.args[0]))
        elif (found := times_logarithm(core)) and found[0].degree == 1:
            products.append((weight, *found))
        else:
            rest = add(rest, term)
    if not products:
        return
    opened = [
        (mul(weight, k), part, b)
        for weight, w, b in products
        for part, k in coefficients(expand(w)).items()
    ]
    for chosen in dict.fromkeys([tuple(products), tuple(opened)]):
        logs: dict[Node, dict[Node, Node]] = {}
        for weight, w, b in chosen:
            side = search.sign(w)
            row = logs.setdefault(neg(w) if side < 0 else w, {})
            for base, k in magnitudes(reduced(b, search), search).items():
                row[base] = add(row.get(base, ZERO), mul(neg(weight) if side < 0 else weight, k))
        if all(map(search.nonnegative, logs)):
            yield add(rest, *[_entropies(w, row, search) for w, row in logs.items()])


def _entropies(w: Node, logs: dict[Node, Node], search: Search) -> Node:
    paired = {b: k for b, k in logs.items() if w.varies and b.varies}
    terms = [mul(k, w, apply("log", b)) for b, k in logs.items() if b not in paired]
    terms += [neg(mul(k, apply("rel_entr", w, b))) for b, k in paired.items()]
    own = reduced(add(*paired.values()), search)
    return add(*terms) if is_zero(own) else sub(add(*terms), mul(own, apply("entr", w)))
