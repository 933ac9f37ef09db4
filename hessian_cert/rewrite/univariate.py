"""Functions of one inner part: monotone compositions, and rational functions by their moments."""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.calculus import differential
from hessian_cert.expr.algebra import (
    ONE,
    ZERO,
    add,
    const,
    factors_of,
    mul,
    neg,
    product,
    scale,
    split_coefficient,
)
from hessian_cert.expr.atoms.facts import bounds
from hessian_cert.expr.expand import expand
from hessian_cert.expr.interval import Interval
from hessian_cert.expr.matrices import Slice, index
from hessian_cert.expr.node import Node, variables_in, walk
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.shapes import SCALAR
from hessian_cert.expr.transform import is_elementwise, substitute
from hessian_cert.prove import claims
from hessian_cert.prove.intervals import interval_of
from hessian_cert.rewrite import forms
from hessian_cert.rewrite.arithmetic import is_mixed_sum
from hessian_cert.rewrite.forms import Form
from hessian_cert.rewrite.products import is_product
from hessian_cert.rewrite.search import Search
from hessian_cert.rewrite.terms import coefficients, reduced

_MAX_DEGREE = 8


def _is_compound(node: Node) -> bool:
    return is_product(node) or is_mixed_sum(node)


def _ends(values: Interval) -> list[tuple[int, Rational, bool]]:
    ends = ((1, values.lo, values.lo_open), (-1, values.hi, values.hi_open))
    return [(side, end, is_open) for side, end, is_open in ends if not isinstance(end, float)]


def kept_within(z: Node, values: Interval) -> list[Form]:
    return [
        forms.compared(forms.leaf(z), ">=" if side > 0 else "<=", forms.number(end))
        for side, end, _ in _ends(values)
    ]


def inner_parts(node: Node) -> list[Node]:
    """The varying parts through which alone the entries of `node` vary, the innermost first."""
    return [
        part
        for part in walk(node, stop=lambda n: not is_elementwise(n))
        if part.varies
        and part is not node
        and part.shape == node.shape
        and all(n is part or is_elementwise(n) or not n.varies for n in _above(node, part))
    ]


def _above(node: Node, part: Node) -> Iterator[Node]:
    return walk(node, stop=lambda n: n is part or not n.varies or not is_elementwise(n))


def monotone_composition(node: Node, sign: int, search: Search) -> Iterator[Form | None]:
    """If `f` increases over the range of `u`, then `f(u)` is the least `f(z)` with `z >= u`."""
    if not search.lifting or not sign or not (_is_compound(node) or node.op == "entr"):
        return
    for part in [part for part in inner_parts(node) if not part.is_affine][:3]:
        side, u = next(((s, u) for s in (1, -1) if (u := search.form(part, s))), (0, None))
        if u is None:
            continue
        z = search.fresh(part.shape)
        outer, values = substitute(node, {part: z}), interval_of(part, search.context)
        slope = differential(outer, {z: const(1, z.shape)})
        interior = search.assuming(*bounds(z, values._replace(lo_open=True, hi_open=True)))
        if not interior.defines(slope) or not interior.nonnegative(scale(side * sign, slope)):
            continue
        if form := search.assuming(*bounds(z, values)).form(outer, sign):
            link = forms.compared(forms.leaf(z), ">=" if side > 0 else "<=", u)
            yield forms.bounded(form, link, *kept_within(z, values))


def moments(node: Node, sign: int, search: Search) -> Iterator[Form | None]:
    """If `p/q` is convex on an interval where `q > 0`, its value at `x` is the least `L(p)` over
    the linear maps with `L(q) = 1` and `L(x*q) = x` that are nonnegative on the polynomials that
    are nonnegative there. `L` takes `p - q*tangent` to a nonnegative number, and evaluation at `x`
    attains the bound. By the Markov-Lukacs theorem two Hankel matrices describe such maps."""
    if not search.lifting or not sign or not node.is_scalar or not _is_compound(node):
        return
    x = next((part for part in inner_parts(node) if part.is_affine), None)
    if x is None:
        return
    z = search.fresh()
    function = scale(sign, substitute(node, {x: z}))
    values = interval_of(x, search.context)
    inner = search.assuming(*bounds(z, values))
    weight, whole = split_coefficient(reduced(function, inner))
    below = product((base, -k) for base, k in factors_of(whole) if k < 0 and base.varies)
    below = neg(below) if inner.sign(below) < 0 else below
    p, q = _powers(scale(weight, mul(whole, below)), z), _powers(below, z)
    if p is None or q is None or variables_in(function) != [z]:
        return
    degree = max(len(p) - 1, len(q))
    degree += degree % 2
    if degree > _MAX_DEGREE or not inner.positive(below) or not inner.defines(function):
        return
    if not inner.proves(claims.curved(1, function, inner.context)):
        return
    m = search.fresh((degree + 1, 1))
    localizer = [ONE]
    for side, end, _ in _ends(values):
        localizer = _times_linear(localizer, side, end)
    nodes = [_applied(p, m), _applied(q, m), _applied([ZERO, *q], m), x, m]
    nodes += [_applied(localizer, m, degree - 1)] if len(localizer) > 1 else []
    if found := search.forms(nodes, 0):
        value, mass, mean, point, *sequences = found
        equations = [forms.compared(mass, "==", forms.number(1)), forms.compared(mean, "==", point)]
        yield forms.bounded(forms.linear([(sign, value)]), *equations, *map(_hankel, sequences))


def _powers(polynomial: Node, z: Node) -> list[Node] | None:
    """The coefficients, from the constant one up."""
    by_degree = {}
    for core, weight in coefficients(expand(polynomial)).items():
        if core.degree > _MAX_DEGREE or core is not product([(z, core.degree)]):
            return None
        by_degree[core.degree] = weight
    return [by_degree.get(k, ZERO) for k in range(max(by_degree, default=0) + 1)]


def _times_linear(powers: list[Node], side: int, end: Rational) -> list[Node]:
    """The coefficients after multiplying by `side*(x - end)`."""
    pairs = zip([ZERO, *powers], [*powers, ZERO], strict=True)
    return [scale(side, add(lower, scale(-end, own))) for lower, own in pairs]


def _applied(powers: list[Node], m: Node, count: int = 1) -> Node:
    """`L` of the polynomial times 1, x, x^2, ..., where `m` holds `L` of those powers."""
    return add(*[mul(weight, index(m, Slice(k, count))) for k, weight in enumerate(powers)])


def _hankel(sequence: Form) -> Form:
    is_lone = sequence.shape == SCALAR
    return forms.semidefinite(sequence if is_lone else forms.make("hankel", sequence, shape=(2, 2)))
