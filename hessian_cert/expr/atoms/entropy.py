"""Entropy and relative entropy. Each is continuous at x = 0, where x*log(x) counts as 0."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from flint import arb, fmpq

from hessian_cert.expr.algebra import ZERO, const, div, linear, neg, shift, sub
from hessian_cert.expr.atoms.facts import (
    ANY,
    CONCAVE,
    CONVEX,
    DOWN,
    UP,
    above,
    at_least,
    at_most,
    case,
    needed,
)
from hessian_cert.expr.atoms.ranges import valley
from hessian_cert.expr.atoms.spec import Atom, Form
from hessian_cert.expr.atoms.table import ATOMS, apply, evident
from hessian_cert.expr.atoms.unary import unary
from hessian_cert.expr.balls import Entry
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.interval import NONNEGATIVE_REALS, POSITIVE_REALS, REALS, Interval, interval
from hessian_cert.expr.node import Node

# On either side of 1/e, which is both where x*log(x) is lowest and how far below 0 it is there.
_TURN = (Fraction("0.3678794411"), Fraction("0.3678794412"))


def _x_log_x_range(inputs: Interval) -> Interval:
    inputs = inputs.meet(NONNEGATIVE_REALS)
    return valley(lambda t: t * t.log(), inputs, 0, interval(*_TURN), -_TURN[1])


def _relative_range(node: Node, inputs: Sequence[Interval]) -> Interval:
    """It is y*g(x/y) for g(t) = t*log(t), and also g(x) - x*log(y)."""
    x, y = inputs[0].meet(NONNEGATIVE_REALS), inputs[1].meet(POSITIVE_REALS)
    if x.is_empty or y.is_empty:
        return REALS
    apart = _x_log_x_range(x).plus(x.times(ATOMS["log"].range(node, [y])).negated())
    return y.times(_x_log_x_range(x.times(y.reciprocal()))).meet(apart)


def _relative_floats(xp: Any, x: Any, y: Any) -> Any:
    return x * (xp.log(xp.where(x == 0, 1.0, x)) - xp.log(y))


def _relative_ball(x: Entry, y: Entry) -> Entry:
    return fmpq(0) if x == 0 else x * arb(x / y).log()


def _log_where_smooth(x: Node) -> Node:
    """With a constant that holds a zero, `smooth` holds nowhere and any formula will do."""
    return ZERO if evident(above(x)) is False else apply("log", x)


def _relative_partials(node: Node) -> list[Node]:
    x, y = node.args
    return [shift(sub(_log_where_smooth(x), apply("log", y)), 1), neg(div(x, y))]


def _relative_domain(x: Node, y: Node) -> list[Condition]:
    return needed(at_least(x), above(y))


def _divergence(node: Node) -> Node:
    x, y = node.args
    return linear([(1, apply("rel_entr", x, y)), (-1, x), (1, y)])


FAMILY = [
    unary(
        "entr",
        lambda t: -t * t.log(),
        lambda t: _x_log_x_range(t).negated(),
        lambda u: [
            case(CONCAVE, ANY),
            case(CONCAVE, DOWN, at_least(u, apply("exp", const(-1)))),
            case(CONCAVE, UP, at_most(u, apply("exp", const(-1)))),
        ],
        on=NONNEGATIVE_REALS,
        known={0: 0, 1: 0},
        derivative=lambda u, value: neg(shift(_log_where_smooth(u), 1)),
        smooth=lambda u: [above(u)],
        numeric=lambda xp, u: -_relative_floats(xp, u, 1.0),
        ball=lambda u: -_relative_ball(u, fmpq(1)),
    ),
    Atom(
        name="rel_entr",
        form=Form.ELEMENTWISE,
        arity=2,
        domain=_relative_domain,
        smooth=lambda x, y: needed(above(x)),
        partials=_relative_partials,
        simplify=lambda node: ZERO if node.args[0] in (ZERO, node.args[1]) else None,
        range=_relative_range,
        behaviours=lambda x, y: [
            case(CONVEX, (ANY, DOWN)),
            case(CONVEX, (UP, DOWN), at_least(x, y)),
        ],
        numeric=_relative_floats,
        ball=_relative_ball,
    ),
    Atom(
        name="kl_div",
        form=Form.ELEMENTWISE,
        arity=2,
        domain=_relative_domain,
        definition=_divergence,
        range=lambda node, inputs: NONNEGATIVE_REALS,
        behaviours=lambda x, y: [
            case(CONVEX, (ANY, ANY)),
            case(CONVEX, (UP, DOWN), at_least(x, y)),
            case(CONVEX, (DOWN, UP), at_most(x, y)),
        ],
    ),
]
