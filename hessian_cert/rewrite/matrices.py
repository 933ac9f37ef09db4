"""Quadratic forms, inverses and determinants."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import permutations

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
from hessian_cert.expr.conditions import PD, PSD
from hessian_cert.expr.matrices import (
    chain_of,
    eye,
    inv,
    matmul,
    total,
    trace,
    transpose,
)
from hessian_cert.expr.node import Node
from hessian_cert.expr.shapes import SCALAR
from hessian_cert.expr.transform import substitute
from hessian_cert.rewrite import forms
from hessian_cert.rewrite.forms import Form
from hessian_cert.rewrite.search import Search
from hessian_cert.rewrite.terms import coefficients, split, summands

Chain = tuple[Node, ...]

_HALF = Fraction(1, 2)
_OF_INVERSE = {"logdet": "logdet", "det": "det", "eigmin": "eigmax", "eigmax": "eigmin"}
_OF_INVERSE["spectral_norm"] = "eigmin"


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
    if inside.op == ops.INV and node.op in _OF_INVERSE and search.holds(PD, inside.args[0]):
        value = apply(_OF_INVERSE[node.op], inside.args[0])
        yield neg(value) if node.op == "logdet" else power(value, -1)
    if node.op == "logdet" and sign > 0 and len(terms := summands(inside)) == 2:
        yield _logdet_of_inverse(terms[0], terms[1], search)


def _logdet_of_inverse(term: Node, constant: Node, search: Search) -> Node | None:
    """With `W = B*C^(-1/2)`: `det(C + B'*inv(P)*B) = det(C)/det(I - W'*inv(P + W*W')*W)`."""
    found = sandwich(term, search)
    if not found or found[0] < 0 or found[1].varies or constant.varies:
        return None
    _, b, matrix = found
    if constant.shape != term.shape or not search.holds(PD, constant):
        return None
    w = matmul(b, inv(apply("sqrtm", constant)))
    search.learn(PD, wider := add(matrix, matmul(w, transpose(w))))
    search.learn(PD, rest := sub(eye(w.shape[1]), matmul(transpose(w), inv(wider), w)))
    return sub(apply("logdet", constant), apply("logdet", rest))


def sandwich(term: Node, search: Search) -> tuple[int, Node, Node] | None:
    """`(s, B, P)` with `term = s*B'*inv(P)*B`, a sign `s` and a definite `P`."""
    scalar, core = (ONE, term) if term.op == ops.MATMUL else split_scalar(term)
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


def inverse_of_sum(node: Node, sign: int, search: Search) -> Iterator[Node]:
    """`inv(inv(X) + R'*R) = X - X*R'*inv(I + R*X*R')*R*X` for definite `X` (Woodbury)."""
    varying = [factor for factor in _cycle(node) if factor.varies]
    for factor in varying if len(varying) == 1 else ():
        terms = summands(factor.args[0]) if factor.op == ops.INV else []
        if len(terms) != 2 or terms[0].op != ops.INV or terms[1].varies or not terms[1].symmetric:
            continue
        x, r = terms[0].args[0], _square_root(chain_of(terms[1]), 1, search)
        if r and terms[1].shape == x.shape and search.holds(PD, x):
            middle = inv(add(eye(r.shape[0]), matmul(r, x, transpose(r))))
            parts = [x, matmul(x, transpose(r), middle, r, x)]
            yield sub(*[substitute(node, {factor: part}) for part in parts])


def determinant_ratio(node: Node, sign: int, search: Search) -> Iterator[Node]:
    """`logdet(P + R'*R) - logdet(P) = logdet(I + R*inv(P)*R')`."""
    weights = coefficients(node) if node.op == ops.ADD else {}
    for a, b in permutations([core for core in weights if core.op == "logdet"], 2):
        if weights[a] is not neg(weights[b]) or a.args[0].shape != b.args[0].shape:
            continue
        gap = sub(a.args[0], b.args[0])
        if not gap.varies and (r := _square_root(chain_of(gap), 1, search)):
            search.learn(PD, ratio := add(eye(r.shape[0]), matmul(r, inv(b.args[0]), transpose(r))))
            others = [mul(k, core) for core, k in weights.items() if core not in (a, b)]
            yield add(mul(weights[a], apply("logdet", ratio)), *others)
