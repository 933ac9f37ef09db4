"""Elementwise functions with a kink."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

from flint import fmpq

from hessian_cert.expr import balls
from hessian_cert.expr.algebra import absolute, add, const, div, scale
from hessian_cert.expr.atoms.facts import (
    AFFINE,
    ANY,
    CONCAVE,
    CONVEX,
    DOWN,
    FIXED,
    UP,
    at_least,
    at_most,
    case,
    growing_with_size,
    needed,
    nonzero,
)
from hessian_cert.expr.atoms.spec import Atom, Form
from hessian_cert.expr.atoms.table import unsimplified
from hessian_cert.expr.atoms.unary import unary
from hessian_cert.expr.interval import NONNEGATIVE_REALS, Interval, point
from hessian_cert.expr.node import CONST, Node


def _larger(a: Interval, b: Interval) -> Interval:
    lo, lo_open = max((a.lo, a.lo_open), (b.lo, b.lo_open))
    hi, hi_closed = max((a.hi, not a.hi_open), (b.hi, not b.hi_open))
    return Interval(lo, hi, lo_open, not hi_closed)


def _smaller(a: Interval, b: Interval) -> Interval:
    return _larger(a.negated(), b.negated()).negated()


def _extreme(
    name: str,
    curvature: int,
    of_intervals: Callable[[Interval, Interval], Interval],
    of_entries: Callable[[balls.Entry, balls.Entry], balls.Entry],
) -> Atom:
    def simplify(node: Node) -> Node:
        flat = {part for arg in node.args for part in (arg.args if arg.op == name else (arg,))}
        args = sorted((arg for arg in flat if arg.op != CONST), key=lambda arg: arg.key)
        if constants := [arg.data for arg in flat if arg.op == CONST]:
            args.append(const(max(constants) if curvature == CONVEX else min(constants)))
        return args[0] if len(args) == 1 else unsimplified(name, args)

    return Atom(
        name=name,
        form=Form.ELEMENTWISE,
        arity=None,
        simplify=simplify,
        range=lambda node, inputs: reduce(of_intervals, inputs),
        behaviours=lambda *args: [case(curvature, (UP,) * len(args))],
        numeric=lambda xp, *args: reduce(getattr(xp, name), args),
        ball=lambda *args: reduce(of_entries, args),
    )


def _huber_range(node: Node, inputs: Sequence[Interval]) -> Interval:
    """It is c*(2|x| - c) for c = min(|x|, M), and so at least c*|x| and at most x^2."""
    size = inputs[0].absolute()
    clipped = _smaller(size, inputs[1].meet(NONNEGATIVE_REALS))
    if size.is_empty or clipped.is_empty:
        return NONNEGATIVE_REALS
    values = clipped.times(size.plus(size).plus(clipped.negated()))
    return values.meet(clipped.times(size).hull(size.power(2)))


def _huber_floats(xp: Any, x: Any, m: Any) -> Any:
    return xp.where(xp.abs(x) <= m, x * x, m * (2 * xp.abs(x) - m))


def _huber_ball(x: balls.Entry, m: balls.Entry) -> balls.Entry:
    clipped = balls.smaller(abs(x), m)
    return clipped * (2 * abs(x) - clipped)


FAMILY = [
    unary(
        "abs",
        abs,
        Interval.absolute,
        lambda u: [
            case(CONVEX, ANY),
            case(AFFINE, UP, at_least(u)),
            case(AFFINE, DOWN, at_most(u)),
        ],
        derivative=lambda u, value: div(u, value),
        smooth=lambda u: [nonzero(u)],
        shortcut=absolute,
        ball=abs,
    ),
    unary(
        "relu",
        lambda t: (t + abs(t)) / 2,
        lambda t: _larger(t, point(0)),
        lambda u: [case(CONVEX, UP), case(AFFINE, UP, at_least(u)), case(AFFINE, UP, at_most(u))],
        means=lambda u: scale(Fraction(1, 2), add(u, absolute(u))),
        shortcut=lambda u: const(max(u.data, 0)) if u.op == CONST else None,
        numeric=lambda xp, u: xp.maximum(u, 0.0),
        ball=lambda u: balls.larger(u, fmpq(0)),
    ),
    _extreme("maximum", CONVEX, _larger, balls.larger),
    _extreme("minimum", CONCAVE, _smaller, balls.smaller),
    Atom(
        name="huber",
        form=Form.ELEMENTWISE,
        arity=2,
        domain=lambda x, m: needed(at_least(m)),
        range=_huber_range,
        behaviours=lambda x, m: [*growing_with_size(x, (FIXED,)), case(CONCAVE, (FIXED, UP))],
        numeric=_huber_floats,
        ball=_huber_ball,
    ),
]
