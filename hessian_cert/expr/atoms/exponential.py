"""The exponential, the logarithm, and the functions made of them."""

from __future__ import annotations

from fractions import Fraction

from flint import arb

from hessian_cert.expr.algebra import ONE, neg, power, shift, sub
from hessian_cert.expr.atoms.facts import CONCAVE, CONVEX, UP, above, growing_with_size
from hessian_cert.expr.atoms.ranges import Monotone
from hessian_cert.expr.atoms.table import apply
from hessian_cert.expr.atoms.unary import (
    concave_then_convex,
    convex_then_concave,
    everywhere,
    monotone,
    unary,
    undoes,
)
from hessian_cert.expr.interval import INF, NONNEGATIVE_REALS, POSITIVE_REALS, REALS, interval
from hessian_cert.expr.node import Node

_HALF = Fraction(1, 2)
_ABOVE_MINUS_ONE = interval(-1, INF, True)
_FROM_ONE = interval(1, INF)
_OPEN_UNIT = interval(-1, 1, True, True)


def _log_of(u: Node) -> Node | None:
    return apply("lgamma", u.args[0]) if u.op == "gamma" else undoes("exp")(u)


FAMILY = [
    monotone(
        "exp",
        Monotone(arb.exp, REALS, POSITIVE_REALS, (0, 1)),
        everywhere(CONVEX, UP),
        derivative=lambda u, value: value,
        shortcut=undoes("log"),
    ),
    monotone(
        "log",
        Monotone(arb.log, POSITIVE_REALS, REALS, (1, 0)),
        everywhere(CONCAVE, UP),
        derivative=lambda u, value: power(u, -1),
        shortcut=_log_of,
    ),
    monotone(
        "log1p",
        Monotone(arb.log1p, _ABOVE_MINUS_ONE, REALS, (0, 0)),
        everywhere(CONCAVE, UP),
        means=lambda u: apply("log", shift(u, 1)),
    ),
    monotone(
        "expm1",
        Monotone(arb.expm1, REALS, _ABOVE_MINUS_ONE, (0, 0)),
        everywhere(CONVEX, UP),
        means=lambda u: shift(apply("exp", u), -1),
    ),
    monotone(
        "sigmoid",
        Monotone(lambda t: 1 / (1 + (-t).exp()), REALS, interval(0, 1, True, True), (0, _HALF)),
        convex_then_concave(UP),
        means=lambda u: power(shift(apply("exp", neg(u)), 1), -1),
        numeric=lambda xp, u: xp.exp(-xp.logaddexp(0.0, -u)),
    ),
    monotone(
        "softplus",
        Monotone(lambda t: t.exp().log1p(), REALS, POSITIVE_REALS),
        everywhere(CONVEX, UP),
        means=lambda u: apply("log", shift(apply("exp", u), 1)),
        numeric=lambda xp, u: xp.logaddexp(0.0, u),
    ),
    monotone(
        "sinh",
        Monotone(arb.sinh, through=(0, 0)),
        concave_then_convex(UP),
        derivative=lambda u, value: apply("cosh", u),
        shortcut=undoes("asinh"),
    ),
    unary(
        "cosh",
        arb.cosh,
        lambda t: Monotone(arb.cosh, NONNEGATIVE_REALS, _FROM_ONE, (0, 1)).over(t.absolute()),
        lambda u: growing_with_size(u, ()),
        known={0: 1},
        derivative=lambda u, value: apply("sinh", u),
        shortcut=undoes("acosh"),
    ),
    monotone(
        "tanh",
        Monotone(arb.tanh, REALS, _OPEN_UNIT, (0, 0)),
        convex_then_concave(UP),
        derivative=lambda u, value: sub(ONE, power(value, 2)),
        shortcut=undoes("atanh"),
    ),
    monotone(
        "asinh",
        Monotone(arb.asinh, through=(0, 0)),
        convex_then_concave(UP),
        derivative=lambda u, value: power(shift(power(u, 2), 1), -_HALF),
        shortcut=undoes("sinh"),
    ),
    monotone(
        "acosh",
        Monotone(arb.acosh, _FROM_ONE, NONNEGATIVE_REALS, (1, 0)),
        everywhere(CONCAVE, UP),
        derivative=lambda u, value: power(shift(power(u, 2), -1), -_HALF),
        smooth=lambda u: [above(u, 1)],
    ),
    monotone(
        "atanh",
        Monotone(arb.atanh, _OPEN_UNIT, REALS, (0, 0)),
        concave_then_convex(UP),
        derivative=lambda u, value: power(sub(ONE, power(u, 2)), -1),
        shortcut=undoes("tanh"),
    ),
]
