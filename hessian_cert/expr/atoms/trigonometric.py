"""Pi, the circular functions and their inverses."""

from __future__ import annotations

import math
from fractions import Fraction

from flint import arb

from hessian_cert.expr.algebra import (
    ONE,
    ZERO,
    const,
    div,
    neg,
    power,
    scale,
    shift,
    split_coefficient,
    sub,
)
from hessian_cert.expr.atoms import ranges
from hessian_cert.expr.atoms.facts import (
    ANY,
    CONCAVE,
    CONVEX,
    DOWN,
    UP,
    above,
    at_least,
    at_most,
    below,
    case,
    needed,
    nonzero,
)
from hessian_cert.expr.atoms.ranges import HALF_PI, PI, UNIT, Monotone
from hessian_cert.expr.atoms.spec import Atom, Behaviour, Form, Slope
from hessian_cert.expr.atoms.table import apply
from hessian_cert.expr.atoms.unary import (
    concave_then_convex,
    convex_then_concave,
    monotone,
    unary,
    undoes,
)
from hessian_cert.expr.interval import REALS, Interval, interval
from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import Rational

_HALF = Fraction(1, 2)
_HALF_TURN = HALF_PI.hull(HALF_PI.negated())

# The square of sin(t*pi), where it is rational.
_SQUARED_SINES: dict[Rational, Rational] = {
    0: 0,
    Fraction(1, 6): Fraction(1, 4),
    Fraction(1, 4): _HALF,
    Fraction(1, 3): Fraction(3, 4),
    _HALF: 1,
}


def _times_pi(factor: Rational) -> Node:
    return scale(factor, apply("pi"))


def _exact_sine(u: Node, lead: Rational = 0) -> Node | None:
    """sin(u + lead*pi), if u is a multiple of pi for which it has a simple form."""
    turns, rest = split_coefficient(u)
    if rest.op != "pi" and u is not ZERO:
        return None
    half_turns, turns = divmod(turns + lead, 1)
    square = _SQUARED_SINES.get(min(turns, 1 - turns))
    if square is None:
        return None
    return scale(-1 if half_turns % 2 else 1, power(const(square), _HALF))


def _exact_tangent(u: Node) -> Node | None:
    sine, cosine = _exact_sine(u), _exact_sine(u, _HALF)
    return div(sine, cosine) if sine and cosine else undoes("atan")(u)


def _wave_behaviours(u: Node, lead: Rational) -> list[Behaviour]:
    """Of sin(u + lead*pi), on each arch and half arch near zero."""

    def piece(curvature: int, slope: Slope, start: Rational, end: Rational) -> Behaviour:
        bounds = at_least(u, _times_pi(start - lead)), at_most(u, _times_pi(end - lead))
        return case(curvature, slope, *bounds)

    behaviours = []
    for start in (0, -1, 1):
        curvature, first, second = (CONVEX, DOWN, UP) if start % 2 else (CONCAVE, UP, DOWN)
        behaviours += [
            piece(curvature, ANY, start, start + 1),
            piece(curvature, first, start, start + _HALF),
            piece(curvature, second, start + _HALF, start + 1),
        ]
    return behaviours


def _tangent_range(inputs: Interval) -> Interval:
    poles = ranges.multiples_of_pi(inputs, _HALF)
    return REALS if poles is None or poles else ranges.between_ends(arb.tan, inputs)


def _arcsine_slope(u: Node) -> Node:
    return power(sub(ONE, power(u, 2)), -_HALF)


FAMILY = [
    Atom(
        name="pi",
        form=Form.SCALAR,
        arity=0,
        range=lambda node, inputs: PI,
        numeric=lambda xp: xp.full((1, 1), math.pi),
        ball=arb.pi,
    ),
    unary(
        "sin",
        arb.sin,
        lambda t: ranges.wave(arb.sin, t, _HALF),
        lambda u: _wave_behaviours(u, 0),
        derivative=lambda u, value: apply("cos", u),
        shortcut=lambda u: _exact_sine(u) or undoes("asin")(u),
    ),
    unary(
        "cos",
        arb.cos,
        lambda t: ranges.wave(arb.cos, t, 0),
        lambda u: _wave_behaviours(u, _HALF),
        derivative=lambda u, value: neg(apply("sin", u)),
        shortcut=lambda u: _exact_sine(u, _HALF) or undoes("acos")(u),
    ),
    unary(
        "tan",
        arb.tan,
        _tangent_range,
        lambda u: [
            case(CONVEX, UP, at_least(u), at_most(u, _times_pi(_HALF))),
            case(CONCAVE, UP, at_most(u), at_least(u, _times_pi(-_HALF))),
        ],
        domain=lambda u: needed(nonzero(apply("cos", u))),
        derivative=lambda u, value: shift(power(value, 2), 1),
        shortcut=_exact_tangent,
    ),
    monotone(
        "asin",
        Monotone(arb.asin, UNIT, _HALF_TURN, (0, 0)),
        concave_then_convex(UP),
        derivative=lambda u, value: _arcsine_slope(u),
        smooth=lambda u: [above(u, -1), below(u, 1)],
    ),
    monotone(
        "acos",
        Monotone(arb.acos, UNIT, interval(0, PI.hi), (1, 0), rising=False),
        convex_then_concave(DOWN),
        derivative=lambda u, value: neg(_arcsine_slope(u)),
        smooth=lambda u: [above(u, -1), below(u, 1)],
    ),
    monotone(
        "atan",
        Monotone(arb.atan, REALS, _HALF_TURN, (0, 0)),
        convex_then_concave(UP),
        derivative=lambda u, value: power(shift(power(u, 2), 1), -1),
    ),
]
