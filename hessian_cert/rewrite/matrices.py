"""Quadratic forms, inverses, Schur complements and functions of eigenvalues."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ONE,
    add,
    mul,
    neg,
    power,
    scale,
    split_scalar,
    sub,
)
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import NONNEGATIVE, PD, POSITIVE, PSD, SYMMETRIC, Condition
from hessian_cert.expr.matrices import (
    chain_of,
    eye,
    inv,
    matmul,
    side_by_side,
    stack,
    total,
    trace,
    transpose,
)
from hessian_cert.expr.node import Node, walk
from hessian_cert.expr.shapes import SCALAR
from hessian_cert.expr.transform import natural_domain, rebuild, substitute
from hessian_cert.rewrite import forms
from hessian_cert.rewrite.forms import Form
from hessian_cert.rewrite.search import Search
from hessian_cert.rewrite.terms import split, summands

Chain = tuple[Node, ...]

_HALF = Fraction(1, 2)
# The curvature of atoms that increase in the Loewner order.
_INCREASING = {"logdet": -1, "eigmin": -1, "eigmax": 1, "eigsummax": 1}


def _cycle(node: Node) -> Chain:
    """The factors under a trace. A scalar product of matrices is its own trace."""
    if node.op == ops.TRACE:
        return chain_of(node.args[0])
    return node.args if node.op == ops.MATMUL and node.is_scalar else ()


def _peeled(chain: Chain) -> tuple[Chain, Chain]:
    """`(right, middle)` with `chain = right'*middle*right`, and `right` as long as can be."""
    k = 0
    while 2 * k + 1 < len(chain) and chain[k] is transpose(chain[-1 - k]):
        k += 1
    return chain[len(chain) - k :], chain[k : len(chain) - k]


def _square_root(middle: Chain, side: int, search: Search) -> Node | None:
    """`R` with `R'*R` the symmetric part of `side*middle`, which is constant."""
    right, middle = _peeled(middle)
    if not middle:
        return matmul(*right) if side > 0 else None
    matrix = scale(side, _symmetric_part(matmul(*middle)))
    if not search.holds(PSD, matrix):
        return None
    root = power(matrix, _HALF) if matrix.is_scalar else apply("sqrtm", matrix)
    return matmul(root, *right)


def _symmetric_part(matrix: Node) -> Node:
    return matrix if matrix.symmetric else scale(_HALF, add(matrix, transpose(matrix)))


def _two_sided(node: Node) -> tuple[Chain, Node, Chain] | None:
    """`(inner, V, outer)` for `tr(V'*inner*V*outer)`, where only `V` varies."""
    chain = _cycle(node)
    places = [i for i, factor in enumerate(chain) if factor.varies]
    if len(places) != 2 or chain[places[0]] is not transpose(chain[places[1]]):
        return None
    i, j = places
    return chain[i + 1 : j], chain[j], chain[j + 1 :] + chain[:i]


def gram_root(term: Node, search: Search) -> Node | None:
    """An array whose squares add up to `term`: `tr(V'*A*V*B)` has `A^(1/2)*V*B^(1/2)`."""
    weight, core = split(term)
    if not (found := _two_sided(core)) or not (side := search.sign(weight)):
        return None
    inner, v, outer = found
    # With one of the two symmetric, the skew part of the other adds nothing.
    if inner and outer and not any(matmul(*chain).symmetric for chain in (inner, outer)):
        return None
    left = _square_root(inner, side, search) if inner else ONE if side > 0 else None
    right = _square_root(outer, 1, search) if outer else ONE
    if left is None or right is None:
        return None
    return mul(power(scale(side, weight), _HALF), matmul(left, v, transpose(right)))


def semidefinite_form(vector: Node, matrix: Node, search: Search) -> Form | None:
    """`vector'*matrix*vector`, for a constant matrix that is proved semidefinite."""
    if (parts := search.forms([vector, matrix], 0)) is None:
        return None
    wrapped = forms.make("cp.psd_wrap", parts[1], shape=matrix.shape)
    return forms.make("cp.quad_form", parts[0], wrapped, shape=SCALAR, nonnegative=True)


def quadratic_form(node: Node, sign: int, search: Search) -> Iterator[Node | Form | None]:
    if not sign or not (found := _two_sided(node)):
        return
    inner, v, outer = found
    right, middle = _peeled(inner)
    if middle and not outer and v.shape[1] == 1:
        matrix = scale(sign, _symmetric_part(matmul(*middle)))
        if not matrix.is_scalar and search.holds(PSD, matrix):
            form = semidefinite_form(matmul(*right, v), matrix, search)
            yield form and forms.linear([(sign, form)])
    if vector := gram_root(scale(sign, node), search):
        yield scale(sign, total(power(vector, 2)))


def inverse_form(node: Node, sign: int, search: Search) -> Iterator[Node | Form | None]:
    """For `P` definite and `A` semidefinite, `tr(B'*inv(P)*B*A) = matrix_frac(B*A^(1/2), P)`."""
    chain = _cycle(node)
    for i, factor in enumerate(chain if sign > 0 else ()):
        if factor.op != ops.INV:
            continue
        matrix, around = factor.args[0], chain[i + 1 :] + chain[:i]
        yield _pushed_through(matrix, around, search)
        if not search.holds(PD, matrix):
            continue
        if not around:
            yield _trace_of_inverse(matrix, search)
            continue
        right, middle = _peeled(around)
        if not any(each.varies for each in middle):
            root = _square_root(middle, 1, search) if middle else ONE
            yield root and apply("matrix_frac", transpose(matmul(root, *right)), matrix)


def _trace_of_inverse(matrix: Node, search: Search) -> Node | Form | None:
    if not matrix.is_affine:
        return apply("matrix_frac", eye(matrix.shape[0]), matrix)
    form = search.form(matrix, 0)
    return form and forms.make("cp.tr_inv", form, shape=SCALAR, nonnegative=True)


def _pushed_through(matrix: Node, around: Chain, search: Search) -> Node | None:
    """`R*inv(c*I + X*R) = S*inv(c*I + S*X*S)*S` for `R = S*S`; and the same transposed."""
    terms = summands(matrix)
    if len(terms) != 2 or split_scalar(terms[1])[1].op != ops.EYE or not around:
        return None
    weight, core = split_scalar(terms[0])
    chain = chain_of(core)
    for r, x, rest in ((chain[-1], chain[:-1], around[:-1]), (chain[0], chain[1:], around[1:])):
        is_beside = r is (around[-1] if x == chain[:-1] else around[0])
        if x and is_beside and not r.varies and search.holds(PSD, r):
            s = apply("sqrtm", r)
            return trace(matmul(s, inv(add(terms[1], mul(weight, matmul(s, *x, s)))), s, *rest))
    return None


def matrix_identities(node: Node, sign: int, search: Search) -> Iterator[Node | Form | None]:
    """Logarithms and inverses under a trace, a determinant or an extreme eigenvalue."""
    chain, inside = _cycle(node), node.args[0]
    if len(chain) == 1 and inside.op == "logm":
        yield apply("logdet", inside.args[0])
    for x, other in (chain, chain[::-1]) if len(chain) == 2 and sign > 0 else ():
        if other.op == "logm" and other.args[0] is x and (form := search.form(x, 0)):
            wrapped = forms.make("cp.symmetric_wrap", form, shape=x.shape)
            yield forms.negated(forms.make("cp.von_neumann_entr", wrapped, shape=SCALAR))
    if inside.op == ops.INV and node.op in ("logdet", "det", "eigmax", "eigmin", "spectral_norm"):
        if search.holds(PD, matrix := inside.args[0]):
            other = {"eigmin": "eigmax", "det": "det"}.get(node.op, "eigmin")
            yield (
                neg(apply("logdet", matrix))
                if node.op == "logdet"
                else power(apply(other, matrix), -1)
            )
    if node.op == "logdet" and sign > 0 and len(terms := summands(inside)) == 2:
        yield _logdet_of_inverse(*terms, search)


def _logdet_of_inverse(term: Node, constant: Node, search: Search) -> Node | None:
    """With `W = B*C^(-1/2)`: `det(C + B'*inv(P)*B) = det(C)/det(I - W'*inv(P + W*W')*W)`."""
    found = _sandwich(term, search)
    if not found or found[0] < 0 or found[1].varies or constant.varies:
        return None
    _, b, matrix = found
    if not search.holds(PD, constant):
        return None
    w = matmul(b, inv(apply("sqrtm", constant)))
    search.learn(PD, wider := add(matrix, matmul(w, transpose(w))))
    search.learn(PD, rest := sub(eye(w.shape[1]), matmul(transpose(w), inv(wider), w)))
    return sub(apply("logdet", constant), apply("logdet", rest))


def _sandwich(term: Node, search: Search) -> tuple[int, Node, Node] | None:
    """`(s, B, P)` with `term = s*B'*inv(P)*B`, a sign `s` and a definite `P`."""
    scalar, core = split_scalar(term)
    weight, divisor = split(scalar)
    right, middle = _peeled(chain_of(core))
    if len(middle) > 1 or not (side := search.sign(weight)):
        return None
    b = matmul(*right) if right else eye(core.shape[0])
    if middle and middle[0].op != ops.INV:
        root = None if middle[0].varies else _square_root(middle, 1, search)
        if root is None or not middle[0].symmetric:
            return None
        b, middle = matmul(root, b), ()
    matrix = mul(power(divisor, -1), middle[0].args[0] if middle else eye(b.shape[0]))
    if not search.holds(PD, matrix):
        return None
    return side, mul(power(scale(side, weight), _HALF), b), matrix


def affine_bound(matrix: Node, sign: int, search: Search) -> tuple[Node, list[Form]] | None:
    """An affine matrix that the constraints keep above `matrix` (for sign -1: below), and that can
    reach it. `Z - B'*inv(P)*B` is semidefinite just if `[Z, B'; B, P]` is (Schur complement)."""
    terms, constraints = [], []
    for term in summands(matrix):
        if term.is_affine:
            terms.append(term)
            continue
        found = _sandwich(term, search) if search.lifting and term.shape == matrix.shape else None
        if not found or found[0] != sign or not (inner := affine_bound(found[2], -1, search)):
            return None
        z, b = search.fresh(matrix.shape, symmetric=True), found[1]
        block = search.form(stack(side_by_side(z, transpose(b)), side_by_side(b, inner[0])), 0)
        if block is None:
            return None
        terms.append(scale(sign, z))
        constraints += [*inner[1], forms.compared(block, ">>", forms.number(0))]
    return add(*terms), constraints


def schur_complement(node: Node, sign: int, search: Search) -> Iterator[Form | None]:
    """An atom that is monotone in the Loewner order takes a bound on its argument."""
    if not search.lifting or sign != _INCREASING.get(node.op, node.op == "matrix_frac" or None):
        return
    place = int(node.op == "matrix_frac")
    matrix = node.args[place]
    if not matrix.is_affine and (found := affine_bound(matrix, -1 if place else sign, search)):
        relaxed = rebuild(node, [found[0] if i == place else a for i, a in enumerate(node.args)])
        form = search.assuming(*natural_domain(relaxed)).form(relaxed, sign)
        yield form and forms.bounded(form, *found[1])


def of_eigenvalues(node: Node, sign: int, search: Search) -> Iterator[Form | None]:
    """A symmetric convex function of the eigenvalues is its least value over the vectors that
    majorize them, since such a function grows in that order."""
    if not search.lifting or not sign or not node.is_scalar:
        return
    inner = [n for n in walk(node) if n.op in _SPECTRAL and n.varies]
    if (
        not inner
        or not (matrix := inner[0].args[0]).is_affine
        or matrix.shape[0] != matrix.shape[1]
    ):
        return
    if not search.holds(SYMMETRIC, matrix):
        return
    z = search.fresh((matrix.shape[0], 1))
    relation = POSITIVE if search.holds(PD, matrix) else NONNEGATIVE * search.holds(PSD, matrix)
    images = {n: image for n in walk(node) if (image := _in_eigenvalues(n, matrix, z))}
    function = substitute(node, images)
    if matrix in walk(function) or not images:
        return
    facts = [Condition(relation, z)] if relation else []
    form, x = search.assuming(*facts).form(function, sign), search.form(matrix, 0)
    if form and x:
        signs = [forms.compared(forms.leaf(z), ">=", forms.number(0))] if relation else []
        yield forms.bounded(form, forms.make("majorizes", forms.leaf(z), x, shape=SCALAR), *signs)


_SPECTRAL = {"det", "logdet", "expm", "logm", "sqrtm", "matrix_power", "schatten_norm", ops.INV}
_OF_EACH = {"expm": "exp", "logm": "log", "matrix_power": "pow"}
_OF_ALL = {"det": "prod", "eigmax": "max", "eigmin": "min", "schatten_norm": "norm"}


def _in_eigenvalues(node: Node, matrix: Node, z: Node) -> Node | None:
    if node.op == ops.TRACE:
        values = _eigenvalues(chain_of(node.args[0]), matrix, z)
        return values and total(values)
    if node.op in (*_OF_ALL, "logdet") and (values := _eigenvalues(node.args[:1], matrix, z)):
        if node.op == "logdet":
            return total(apply("log", values))
        return apply(_OF_ALL[node.op], values, *node.args[1:])
    return None


def _eigenvalues(chain: Sequence[Node], matrix: Node, z: Node) -> Node | None:
    """Of a product of functions of `matrix`, whose own are `z`."""
    factors = []
    for factor in chain:
        if factor is matrix:
            factors.append(z)
        elif not factor.args or factor.args[0] is not matrix:
            return None
        elif factor.op in (ops.INV, "sqrtm"):
            factors.append(power(z, -1 if factor.op == ops.INV else _HALF))
        elif factor.op in _OF_EACH:
            factors.append(apply(_OF_EACH[factor.op], z, *factor.args[1:]))
        else:
            return None
    return mul(*factors)
