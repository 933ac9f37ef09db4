"""Identities of plain algebra, which bring a node into a shape that another rule knows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, islice

from hessian_cert.calculus import derivative
from hessian_cert.deadline import check_deadline
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ONE,
    ZERO,
    absolute,
    add,
    const,
    div,
    factors_of,
    is_zero,
    mul,
    neg,
    power,
    product,
    scale,
    sub,
    symbol,
)
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import NONNEGATIVE, NONZERO, POSITIVE
from hessian_cert.expr.entries import entries
from hessian_cert.expr.expand import expand
from hessian_cert.expr.matrices import Slice, index
from hessian_cert.expr.node import Node, fold, symbols_in, variables_in, walk
from hessian_cert.expr.shapes import entry_count
from hessian_cert.expr.transform import rebuild, substitute
from hessian_cert.prove.intervals import interval_of
from hessian_cert.prove.signs.simplify import simplified
from hessian_cert.rewrite import forms
from hessian_cert.rewrite.forms import Form
from hessian_cert.rewrite.logarithms import times_logarithm
from hessian_cert.rewrite.products import is_product
from hessian_cert.rewrite.search import Search
from hessian_cert.rewrite.terms import (
    coefficients,
    collected,
    gathered,
    magnitudes,
    reduced,
    split,
    summands,
    summed_array,
    times_each,
    with_factor,
)

_HALF = Fraction(1, 2)
_MAX_WRITTEN_OUT = 16
_MAX_CHOICES = 3


def is_mixed_sum(node: Node) -> bool:
    """A sum with several curved terms. With one, the rules are better spent on that term."""
    return node.op == ops.ADD and sum(not term.is_affine for term in node.args) > 1


def regrouped(node: Node, sign: int, search: Search) -> Iterator[Form | None]:
    """A sum in groups that share no variable; or its terms without a form, with one other."""
    if not is_mixed_sum(node):
        return
    groups: list[tuple[set[Node], list[Node]]] = []
    for term in summands(node):
        own = set() if term.is_affine else set(variables_in(term))
        met = [group for group in groups if group[0] & own]
        groups = [group for group in groups if not group[0] & own]
        groups.append((own.union(*[g[0] for g in met]), [term, *[t for g in met for t in g[1]]]))
    splits = [[add(*terms) for _, terms in groups]]
    if sum(bool(variables) for variables, _ in groups) == 1:
        curved = [term for term in summands(node) if not term.is_affine]
        hard = [term for term in curved if search.form(term, sign) is None]
        others = [term for term in curved if term not in hard]
        parts = [add(*hard, other) for other in [ZERO, *others[:_MAX_CHOICES]]]
        splits = [[part, sub(node, part)] for part in parts if is_mixed_sum(part)]
        splits = [pair for pair in splits if not pair[1].is_affine]
    for parts in splits:
        found = search.forms(parts, sign)
        yield forms.spread(forms.linear([(1, f) for f in found]), node.shape) if found else None


def under_one_sum(node: Node, sign: int, search: Search) -> Iterator[Form | None]:
    """`a*sum(u) + b*sum(v) = sum(a*u + b*v)` for scalars `a`, `b` and arrays of one shape."""
    if not node.is_scalar or not (is_mixed_sum(node) or is_product(node)):
        return
    arrays = {term: summed_array(term) for term in summands(node) if not term.is_affine}
    for shape in dict.fromkeys(array.shape for array in arrays.values() if array):
        chosen = {term: a for term, a in arrays.items() if a and a.shape == shape}
        rest = sub(node, add(*chosen))
        if parts := search.forms([add(*chosen.values()), rest], sign):
            others = [] if is_zero(rest) else [(1, parts[1])]
            yield forms.linear([(1, forms.total(parts[0])), *others])


def multiplied_out(node: Node, sign: int, search: Search) -> Iterator[Node]:
    if is_product(node) and node.op == ops.MUL:
        for base, k in factors_of(node):
            if base.op == ops.ADD and k == 1 and not base.is_affine:
                yield times_each(div(node, base), base)
    if is_product(node) or is_mixed_sum(node) or node.op in (ops.MATMUL, ops.TRACE):
        yield collected(node, search)


def factored(node: Node, sign: int, search: Search) -> Iterator[Node]:
    """One fraction for the whole; or under a logarithm or a power, a product for a sum and back."""
    if is_product(node) or is_mixed_sum(node):
        yield reduced(node, search)
        if sum(each.op == "exp" for each in walk(node)) > 1:
            yield simplified(node, search.context)
    if node.op == "log":
        for version in _as_products(node.args[0], search):
            yield apply("log", version)
        for rule in (multiplied_out, partial_fractions) if is_product(node.args[0]) else ():
            yield from (apply("log", version) for version in rule(node.args[0], sign, search))
    elif node.op == ops.MUL and is_product(node):
        for base, k in factors_of(node):
            for version in _as_products(base, search) if k < 1 else ():
                yield with_factor(node, base, version)


def _as_products(node: Node, search: Search) -> Iterator[Node]:
    """Its factors as a fraction, and `v*(node/v)` for a positive factor or derivative `v`."""
    if node.op != ops.ADD or node.is_affine:
        return
    yield reduced(node, search)
    cores = [split(term)[1] for term in summands(node) if term.varies and search.sign(term) > 0]
    bases = [base for core in cores for base, k in factors_of(core) if k > 0]
    if node.degree == 2 and node.is_scalar and len(variables := variables_in(node)) > 1:
        slopes = [derivative(node, x) for x in variables[:_MAX_CHOICES] if x.is_scalar]
        bases = [*[slope for slope in slopes if len(summands(slope)) > 1], *bases]
    chosen = [v for v in dict.fromkeys(bases) if v.degree == 1 or v.op == "exp"]
    for v in islice(filter(search.positive, chosen), 2 * _MAX_CHOICES):
        rest = times_each(power(v, -1), node)
        rest = next(partial_fractions(rest, 0, search), rest) if len(summands(v)) > 1 else rest
        for relation in (NONNEGATIVE, POSITIVE):
            if search.holds(relation, node):
                search.learn(relation, rest)
        yield mul(v, rest)


def rebased(node: Node, sign: int, search: Search) -> Iterator[Node]:
    """The polynomial factors of a product, written in the bases of its logarithm or other powers.

    So `x/(1 + x)` is `1 - 1/(1 + x)`, and `x*log(1 + x)` is `u*log(u) - log(u)` for `u = 1 + x`.
    """
    if node.op != ops.MUL or not is_product(node):
        return
    if (found := times_logarithm(node)) and found[0].degree < ops.NONPOLYNOMIAL:
        outer = found[0]
        bases = [base for base in magnitudes(reduced(found[1], search), search) if base.varies]
    else:
        factors = factors_of(node)
        is_outer = {b: k > 0 and (isinstance(k, int) or b.op != ops.ADD) for b, k in factors}
        outer = product((b, k) for b, k in factors if is_outer[b])
        bases = [b for b, _ in factors if not is_outer[b]]
    if outer.varies:
        for chosen in [bases] * (len(bases) == 2) + [[base] for base in bases[:_MAX_CHOICES]]:
            yield from _in_terms_of(chosen, outer, div(node, outer), search)


def _in_terms_of(bases: Sequence[Node], outer: Node, inner: Node, search: Search) -> Iterator[Node]:
    """`outer*inner`, with `outer` multiplied out as a polynomial in the bases."""
    marks = [symbol(f"#{i}", base.shape, variable=True) for i, base in enumerate(bases)]
    for version in _solved(list(zip(marks, bases, strict=True)), outer, search):
        originals = dict(zip(marks, bases, strict=True))
        terms = [
            mul(reduced(weight, search), substitute(core, originals), inner)
            for core, weight in coefficients(expand(version)).items()
        ]
        yield add(*terms)


def _solved(pairs: list[tuple[Node, Node]], outer: Node, search: Search) -> Iterator[Node]:
    """`outer`, after each equation `mark = base` was solved for one of the cores of `base`."""
    if not pairs:
        yield outer
        return
    (mark, base), *later = pairs
    weights = coefficients(collected(base, search))
    inside = set(walk(outer, *[other for _, other in later]))
    cores = [g for g in weights if g.varies and g in inside and g.shape == mark.shape]
    for g in [g for g in cores if not _is_mark(g)][:_MAX_CHOICES]:
        if search.holds(NONZERO, weights[g]):
            rest = add(*[mul(k, core) for core, k in weights.items() if core is not g])
            value = {g: div(sub(mark, rest), weights[g])}
            others = [(m, substitute(other, value)) for m, other in later]
            yield from _solved(others, substitute(outer, value), search)


def _is_mark(node: Node) -> bool:
    return node.op == ops.SYMBOL and node.data.name.startswith("#")


def partial_fractions(node: Node, sign: int, search: Search) -> Iterator[Node]:
    """If `b = k*a + r` with a constant `r != 0`, then `1/(a*b) = (1/a - k/b)/r`."""
    if not is_product(node) and not is_mixed_sum(node):
        return
    pending = summands(node)
    numerators: dict[Node, Node] = {}
    while pending:
        check_deadline()
        weight, core = split(pending.pop())
        if (unit := _unit(core, search)) is not None:
            pending += [mul(weight, k, mul(core, base)) for k, base in unit]
        else:
            below = product((base, k) for base, k in factors_of(core) if k < 0)
            numerators[below] = add(numerators.get(below, ZERO), mul(weight, div(core, below)))
    terms = []
    for below, top in numerators.items():
        versions = _in_terms_of(below.args, top, below, search) if len(below.args) == 1 else ()
        terms.append(next(iter(versions), times_each(below, top)))
    yield gathered(add(*terms), search)


def _unit(core: Node, search: Search) -> list[tuple[Node, Node]] | None:
    """Two denominators, with weights under which they add up to 1."""
    below = [base for base, k in factors_of(core) if isinstance(k, int) and k < 0]
    for a, b in combinations(below, 2):
        mine, theirs = coefficients(expand(a)), coefficients(expand(b))
        if shared := [g for g in mine if g.varies and g in theirs]:
            k = div(theirs[shared[0]], mine[shared[0]])
            r = reduced(sub(b, mul(k, a)), search)
            if not r.varies and search.defines(k) and search.holds(NONZERO, r):
                return [(power(r, -1), b), (neg(div(k, r)), a)]
    return None


def recentred(node: Node, sign: int, search: Search) -> Iterator[Node]:
    """A polynomial in one part `g`, in powers of `g - a`: about a bound of `g`, or about the point
    that removes its second term."""
    if not is_product(node) and not is_mixed_sum(node):
        return
    weights = coefficients(expand(node))
    powers = {core: factors_of(core)[0] for core in weights if len(factors_of(core)) == 1}
    whole = [(k, g) for g, k in powers.values() if isinstance(k, int) and k > 2]
    if not whole:
        return
    degree, g = max(whole, key=lambda pair: pair[0])
    own = [core for core, (base, k) in powers.items() if base is g and isinstance(k, int) and k > 0]
    part = add(*[mul(weights[core], core) for core in own])
    rest = add(*[mul(weight, core) for core, weight in weights.items() if core not in own])
    second = weights.get(power(g, degree - 1), ZERO)
    values = interval_of(g, search.context)
    ends = [const(end) for end in (values.lo, values.hi) if not isinstance(end, float)]
    for centre in dict.fromkeys([div(second, scale(-degree, weights[power(g, degree)])), *ends]):
        for version in _in_terms_of([sub(g, centre)], part, ONE, search):
            yield add(version, rest)


def cancelled_kinks(node: Node, sign: int, search: Search) -> Iterator[Node]:
    """`max(a, b) = (a + b + abs(a - b))/2`, after which terms may cancel."""
    if is_mixed_sum(node) and (version := fold(node, _by_abs)) is not node:
        yield collected(version, search)


def _by_abs(node: Node, args: Sequence[Node]) -> Node:
    if node.op not in ("relu", "maximum", "minimum") or len(args) > 2 or not node.varies:
        return rebuild(node, args)
    a, b = (*args, ZERO)[:2]
    gap = scale(-1 if node.op == "minimum" else 1, absolute(sub(a, b)))
    return scale(_HALF, add(a, b, gap))


def written_out(node: Node, sign: int, search: Search) -> Iterator[Node]:
    """A function of a few entries, in those entries."""
    if not node.is_scalar or not (is_mixed_sum(node) or node.op in ("det", "prod", ops.MATMUL)):
        return
    data = search.context.setting.data
    if any(each.op in ("logdet", ops.INV) for each in walk(node)) or (data and node.degree == 2):
        return
    arrays = [each for each in symbols_in(node) if not each.is_scalar]
    counts = [entry_count(each.shape) or _MAX_WRITTEN_OUT + 1 for each in arrays if each.varies]
    if not counts or sum(counts) > _MAX_WRITTEN_OUT:
        return
    places = {
        entry: index(array, Slice(i, 1), Slice(j, 1))
        for array in arrays
        for i, row in enumerate(entries(array, {}))
        for j, entry in enumerate(row)
    }
    yield substitute(entries(node, data)[0][0], places)
