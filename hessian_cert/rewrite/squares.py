"""Sums of powers as norms, and quadratics as sums of squares."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from hessian_cert.calculus import gradient, hessian_of
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ONE,
    absolute,
    add,
    const,
    div,
    factors_of,
    is_zero,
    mul,
    power,
    product,
    scale,
    shift,
    spread,
    sub,
)
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.atoms.spec import BY_ROW
from hessian_cert.expr.conditions import NONZERO, PSD
from hessian_cert.expr.matrices import matmul, side_by_side, stack, total, transpose
from hessian_cert.expr.node import Node, fold, variables_in
from hessian_cert.expr.shapes import SCALAR
from hessian_cert.expr.transform import rebuild, substitute
from hessian_cert.prove import claims
from hessian_cert.rewrite import forms
from hessian_cert.rewrite.atoms import FIXED, SIZE, argument, exactly, power_needs, power_of
from hessian_cert.rewrite.forms import Form
from hessian_cert.rewrite.matrices import gram_root, semidefinite_form
from hessian_cert.rewrite.search import Search
from hessian_cert.rewrite.terms import (
    addends,
    as_power,
    coefficients,
    collected,
    magnitudes,
    monomial,
    raised,
    rational,
    reduced,
    summands,
)

_TWO = const(2)
_HALF = Fraction(1, 2)


def norm(node: Node, sign: int, search: Search) -> Iterator[Node | Form | None]:
    """For terms `t >= 0`, `sum(t)^e = pnorm(t^(1/p), p)^(p*e)`. CVXPY's `pnorm` is convex for
    `p >= 1`, and concave and increasing for `p < 1`."""
    lone = as_power(node)
    if not sign or not lone or not lone[1].is_scalar:
        return
    inside, e = lone
    if inside.op == ops.MATMUL and inside.args[-1].op == ops.CONST and inside.shape[1] == 1:
        rows = matmul(*inside.args[:-1])
        if search.nonnegative(rows):
            lengths = apply("norm", _root(rows, _TWO, search), _TWO, data=BY_ROW)
            yield raised(lengths, scale(2, e))
    for terms in _nonnegative_terms(inside, search):
        own = [k for term in terms for base, k in magnitudes(term, search).items() if base.varies]
        for p in dict.fromkeys([power(e, -1), _TWO, *own[:2]]):
            if p is not ONE and p.is_scalar:
                yield _norm_power(terms, p, reduced(mul(p, e), search), node, sign, search)
    if inside.is_scalar and inside.degree == 2 and power_needs(scale(2, e), sign, search) > 0:
        vector = _quadratic_root(inside, search)
        yield vector and raised(apply("norm", vector, _TWO), scale(2, e))


def _nonnegative_terms(inside: Node, search: Search) -> Iterator[list[Node]]:
    for version in (inside, None):
        whole = version or completed(inside, search)
        terms = [
            _as_squares(t, search) if inside.is_scalar else t
            for t in addends(spread(whole, inside.shape))
        ]
        if (len(terms) > 1 or terms[0].shape != inside.shape) and all(
            map(search.nonnegative, terms)
        ):
            yield terms


def _as_squares(term: Node, search: Search) -> Node:
    vector = gram_root(term, search) if term.is_scalar else None
    return term if vector is None else power(vector, 2)


def _root(term: Node, p: Node, search: Search) -> Node:
    """`term^(1/p)`, or up to the signs of its entries if that is affine."""
    powers = [(b, reduced(div(k, p), search)) for b, k in magnitudes(term, search).items()]
    bare = mul(*[b.args[0] if b.op == "abs" and k is ONE else raised(b, k) for b, k in powers])
    return bare if bare.is_affine else monomial(powers)


def _norm_power(
    terms: list[Node], p: Node, outer: Node, node: Node, sign: int, search: Search
) -> Form | None:
    wanted = sign if outer is ONE else power_needs(outer, sign, search)
    if wanted > 0 and search.nonnegative(shift(p, -1)):
        roots = [_root(term, p, search) for term in terms]
        is_mixed = not all(each.is_affine for each in roots)
        # CVXPY judges the sign of all entries together.
        roots = [absolute(r) if is_mixed and r.is_affine else r for r in roots]
        found = [argument(each, SIZE, 1, search) for each in roots]
        parts = [forms.nonnegative(f) if is_mixed else f for f in found if f]
    elif wanted < 0 and search.positive(sub(ONE, p)) and search.holds(NONZERO, p):
        roots = [monomial(magnitudes(term, search).items(), power(p, -1)) for term in terms]
        parts = search.forms([_tidied(each, search) for each in roots], -1) or []
    else:
        return None
    order = argument(p, FIXED, 0, search)
    if len(parts) < len(terms) or order is None:
        return None
    options = {"nonnegative": True, **exactly(rational(p))}
    if node.is_scalar:
        length = forms.make("cp.pnorm", forms.joined(parts), order, shape=SCALAR, **options)
    elif p is _TWO:
        length = forms.across("cp.pnorm", parts, order, **options)
    else:
        return None
    return power_of(length, outer, search)


def _tidied(node: Node, search: Search) -> Node:
    return monomial((b, reduced(k, search)) for b, k in magnitudes(node, search).items())


def completed(node: Node, search: Search) -> Node:
    """`k*g^2 + g*r = k*(g + r/(2*k))^2 - r^2/(4*k)` for `k != 0`, for one `g` after another."""
    squares = []
    rest = collected(node, search)
    for _ in summands(rest):
        if (step := _next_square(rest, search)) is None:
            break
        squares.append(step)
        rest = collected(sub(rest, step), search)
    return add(*squares, rest)


def _next_square(node: Node, search: Search) -> Node | None:
    weights = coefficients(node)
    for core, k in weights.items():
        if core is ONE or any(e < 0 or e % 2 for _, e in factors_of(core)):
            continue
        g = product((base, e // 2) for base, e in factors_of(core))
        cofactors = {
            div(other, g): weight for other, weight in weights.items() if other is not core
        }
        bases = {base for base, _ in factors_of(g)}
        r = add(*[mul(w, c) for c, w in cofactors.items() if _is_free_of(c, bases, g.degree)])
        if not is_zero(r) and search.holds(NONZERO, k):
            return mul(k, power(add(g, scale(_HALF, div(r, k))), 2))
    return None


def _is_free_of(cofactor: Node, bases: set[Node], degree: int) -> bool:
    return cofactor.degree <= degree and bases.isdisjoint(b for b, _ in factors_of(cofactor))


def quadratic(node: Node, sign: int, search: Search) -> Iterator[Node | Form | None]:
    """The polynomial part of a sum as squares. A quadratic in vectors is its Taylor polynomial."""
    if not sign or node.op not in (ops.ADD, ops.MUL, ops.MATMUL, ops.SUM):
        return
    if node.op == ops.ADD and (version := fold(node, _without_norm)) is not node:
        yield version
    terms = summands(node)
    part = add(*[term for term in terms if 1 < term.degree < ops.NONPOLYNOMIAL])
    if node.op in (ops.ADD, ops.MUL):
        if part.varies and part is not node:
            yield add(completed(part, search), sub(node, part))
        yield completed(node, search)
    part = add(*[term for term in terms if term.degree == 2])
    if not part.varies or not part.is_scalar or not (taylor := _taylor(part)):
        return
    z, hessian, slope, value = taylor
    if not z.is_scalar and search.holds(PSD, scale(sign, hessian)):
        curved = semidefinite_form(z, scale(sign, hessian), search)
        rest = search.form(add(sub(node, part), total(mul(slope, z)), value), sign)
        if curved and rest:
            is_alone = rest.op == forms.NUMBER and rest.args[0] == 0
            yield forms.linear([(sign * _HALF, curved), *([] if is_alone else [(1, rest)])])


def _without_norm(node: Node, args: Sequence[Node]) -> Node:
    """Squares of lengths as sums of squares."""
    node = rebuild(node, args)
    if node.op == "quad_over_lin":
        return div(total(power(node.args[0], 2)), node.args[1])
    for base, k in factors_of(node):
        if k == 2 and base.op == "norm" and base.args[1] is _TWO and not base.data:
            node = mul(node, power(base, -2), total(power(base.args[0], 2)))
    return node


def _taylor(node: Node) -> tuple[Node, Node, Node, Node] | None:
    """All variables as one vector, and at 0 the Hessian, the gradient and the value."""
    variables = variables_in(node)
    hessian = hessian_of(node, variables).matrix
    if hessian is None:
        return None
    origin = {variable: const(0, variable.shape) for variable in variables}
    slope = stack(*[substitute(gradient(node, variable), origin) for variable in variables])
    return stack(*variables), hessian, slope, substitute(node, origin)


def _quadratic_root(node: Node, search: Search) -> Node | None:
    """A quadratic that is nowhere negative is `[z; 1]'*M*[z; 1]` with `M` semidefinite."""
    everywhere = search.prover.setting.context(search.context.on_parameters())
    if not (taylor := _taylor(node)):
        return None
    z, matrix, slope, value = taylor
    is_form = is_zero(slope) and is_zero(value)
    if not search.holds(PSD, matrix):
        return None
    if not is_form and not search.proves(claims.nonnegative(node, everywhere)):
        return None
    if not is_form:
        matrix = stack(side_by_side(matrix, slope), side_by_side(transpose(slope), scale(2, value)))
        z = stack(z, ONE)
    search.learn(PSD, half := scale(_HALF, matrix))
    return matmul(apply("sqrtm", half), z)
