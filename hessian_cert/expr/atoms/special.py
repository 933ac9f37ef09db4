"""The error function, the normal distribution and the gamma function."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from flint import arb

from hessian_cert.errors import InputError
from hessian_cert.expr.algebra import ONE, ZERO, mul, neg, power, scale, shift, sub, unspread
from hessian_cert.expr.atoms.facts import (
    ANY,
    CONCAVE,
    CONVEX,
    DOWN,
    FIXED,
    UP,
    above,
    at_least,
    at_most,
    case,
    needed,
)
from hessian_cert.expr.atoms.ranges import Monotone, valley
from hessian_cert.expr.atoms.spec import Atom, Behaviour, Form
from hessian_cert.expr.atoms.table import apply
from hessian_cert.expr.atoms.unary import (
    concave_then_convex,
    convex_then_concave,
    monotone,
    special,
    unary,
)
from hessian_cert.expr.interval import (
    INF,
    NONNEGATIVE_REALS,
    POSITIVE_REALS,
    REALS,
    Interval,
    interval,
)
from hessian_cert.expr.node import CONST, Node
from hessian_cert.expr.shapes import Shape, broadcast

_HALF = Fraction(1, 2)
_MAX_POLYGAMMA_ORDER = 100

# The gamma function is lowest between these, where it and its logarithm exceed the floors.
_TURN = (Fraction("1.4616321449"), Fraction("1.461632145"))
_GAMMA_FLOOR = Fraction("0.8856031944")
_LGAMMA_FLOOR = Fraction("-0.1214862906")


def _density(t: arb) -> arb:
    return (-t * t / 2).exp() / (2 * arb.pi()).sqrt()


_DENSITY = Monotone(_density, NONNEGATIVE_REALS, POSITIVE_REALS, rising=False)


def _density_behaviours(u: Node) -> list[Behaviour]:
    return [
        case(CONCAVE, ANY, at_least(u, -1), at_most(u, 1)),
        case(CONVEX, DOWN, at_least(u, 1)),
        case(CONVEX, UP, at_most(u, -1)),
        case(CONCAVE, DOWN, at_least(u), at_most(u, 1)),
        case(CONCAVE, UP, at_least(u, -1), at_most(u)),
    ]


def _gamma_behaviours(u: Node) -> list[Behaviour]:
    return [
        case(CONVEX, ANY),
        case(CONVEX, UP, at_least(u, _TURN[1])),
        case(CONVEX, DOWN, at_most(u, _TURN[0])),
    ]


def _polygamma_shape(k: Node, x: Node) -> Shape:
    order = unspread(k)
    if order.op != CONST or order.data not in range(_MAX_POLYGAMMA_ORDER + 1):
        raise InputError(
            f"the order of `polygamma` must be a whole number from 0 to {_MAX_POLYGAMMA_ORDER}"
        )
    return broadcast(k.shape, x.shape)


def _polygamma(k: int, t: arb) -> arb:
    if k == 0:
        return t.digamma()
    return arb(k + 1).zeta(t) * math.factorial(k) * (1 if k % 2 else -1)


def _polygamma_range(node: Node, inputs: Sequence[Interval]) -> Interval:
    k = node.args[0].data
    image = POSITIVE_REALS if k % 2 else POSITIVE_REALS.negated() if k else REALS
    graph = Monotone(lambda t: _polygamma(k, t), POSITIVE_REALS, image, rising=k % 2 == 0)
    return graph.over(inputs[1])


def _polygamma_floats(xp: Any, k: Any, x: Any) -> Any:
    # SciPy sums one term for each unit by which x is negative.
    return special("polygamma")(xp, k.astype(int), xp.where(x > 0, x, 1.0))


FAMILY = [
    monotone(
        "erf",
        Monotone(arb.erf, REALS, interval(-1, 1, True, True), (0, 0)),
        convex_then_concave(UP),
        derivative=lambda u, value: scale(
            2, mul(power(apply("pi"), -_HALF), apply("exp", neg(power(u, 2))))
        ),
        numeric=special("erf"),
    ),
    monotone(
        "erfc",
        Monotone(arb.erfc, REALS, interval(0, 2, True, True), (0, 1), rising=False),
        concave_then_convex(DOWN),
        means=lambda u: sub(ONE, apply("erf", u)),
        numeric=special("erfc"),
    ),
    monotone(
        "normcdf",
        Monotone(
            lambda t: (-t / arb(2).sqrt()).erfc() / 2, REALS, interval(0, 1, True, True), (0, _HALF)
        ),
        convex_then_concave(UP),
        derivative=lambda u, value: apply("normpdf", u),
        numeric=special("ndtr"),
    ),
    unary(
        "normpdf",
        _density,
        lambda t: _DENSITY.over(t.absolute()),
        _density_behaviours,
        means=lambda u: mul(
            power(scale(2, apply("pi")), -_HALF), apply("exp", scale(-_HALF, power(u, 2)))
        ),
        numeric=None,
    ),
    unary(
        "gamma",
        arb.gamma,
        lambda t: valley(arb.gamma, t.meet(POSITIVE_REALS), INF, interval(*_TURN), _GAMMA_FLOOR),
        _gamma_behaviours,
        on=POSITIVE_REALS,
        known={n + 1: math.factorial(n) for n in range(30)},
        means=lambda u: apply("exp", apply("lgamma", u)),
        numeric=special("gamma"),
    ),
    unary(
        "lgamma",
        arb.lgamma,
        lambda t: valley(arb.lgamma, t.meet(POSITIVE_REALS), INF, interval(*_TURN), _LGAMMA_FLOOR),
        _gamma_behaviours,
        on=POSITIVE_REALS,
        known={1: 0, 2: 0},
        derivative=lambda u, value: apply("polygamma", ZERO, u),
        numeric=special("gammaln"),
    ),
    Atom(
        name="polygamma",
        form=Form.ELEMENTWISE,
        arity=2,
        shape=_polygamma_shape,
        domain=lambda k, x: needed(above(x)),
        partials=lambda node: [ZERO, apply("polygamma", shift(node.args[0], 1), node.args[1])],
        range=_polygamma_range,
        behaviours=lambda k, x: [
            case(CONVEX, (FIXED, DOWN)) if k.data % 2 else case(CONCAVE, (FIXED, UP))
        ],
        numeric=_polygamma_floats,
        ball=lambda k, x: _polygamma(int(k.p), arb(x)),
    ),
]
