"""One-sided limits that can be read off the lowest powers of the distance to the end."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ONE, ZERO, add, div, is_zero, neg, power, scale, symbol
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import NONZERO, POSITIVE, Condition
from hessian_cert.expr.node import Node
from hessian_cert.expr.transform import is_elementwise, natural_domain, rebuild, substitute
from hessian_cert.prove.context import Context
from hessian_cert.prove.intervals import sign_by_interval
from hessian_cert.prove.signs.canonical import ring_of
from hessian_cert.prove.signs.polynomials import Poly, coefficients_in, variables_of
from hessian_cert.prove.signs.ring import Ring
from hessian_cert.prove.signs.simplify import simplified
from hessian_cert.prove.signs.surroundings import occurs

_MAX_DEPTH = 6


class _Unclear(Exception):
    """The limit cannot be read off."""


class _Leading(NamedTuple):
    """The node is `(coefficient + o(1)) * t^order`, for a positive power `t` of the distance."""

    coefficient: Node
    order: int


def limit(
    node: Node, x: Node, anchor: Node | None, side: int, context: Context
) -> tuple[Node, list[Condition]] | None:
    """The finite limit as `x` falls (side 1) or rises (side -1) to the anchor, or to infinity.

    The node must be defined on the way. The limit is right where the conditions that come with it
    hold, each of which is free of `x` and defined if those before it hold.
    """
    t = symbol(next(context.fresh_names(node, anchor or ZERO)))
    path = add(anchor, scale(side, t)) if anchor else scale(-side, power(t, -1))
    others = [c for c in context.conditions if not occurs(x, c.node)]
    limits = _Limits(t, context.setting.context([*others, Condition(POSITIVE, t)]))
    try:
        return limits.finite(substitute(node, {x: path}), 0), limits.needs
    except _Unclear:
        return None


class _Limits:
    """Limits as `t` falls to 0."""

    def __init__(self, t: Node, context: Context) -> None:
        self.needs: list[Condition] = []
        self._t = t
        self._context = context

    def finite(self, node: Node, depth: int) -> Node:
        coefficient, order = self._leading(node, depth)
        if order < 0:
            raise _Unclear
        return ZERO if order else coefficient

    def _need(self, relation: str, node: Node) -> None:
        if is_zero(simplified(node, self._context)):
            raise _Unclear
        self.needs.append(Condition(relation, node))

    def _leading(self, node: Node, depth: int) -> _Leading:
        if not occurs(self._t, node):
            return _Leading(node, 0)
        if depth > _MAX_DEPTH:
            raise _Unclear
        ring, (root,) = ring_of([node], self._context)
        top, bottom = ring.quotient(root)
        small, values, slow, rapid = None, {}, set(), set()
        for i in sorted({*variables_of(top), *variables_of(bottom)}):
            generator = ring.generators[i]
            if self._is_distance(generator) and small is None:
                small = i
            elif occurs(self._t, generator):
                value = self._of_generator(generator, depth + 1)
                if value == "slow":
                    slow.add(i)
                elif value == "rapid":
                    rapid.add(i)
                elif isinstance(value, Node):
                    values[i] = value
        above, below = (_lowest(ring, poly, small, values, slow, rapid) for poly in (top, bottom))
        if below is None or below.coefficient is _UNBOUNDED:
            raise _Unclear
        self._need(NONZERO, below.coefficient)
        if above is None or (above.coefficient is _UNBOUNDED and above.order > below.order):
            return _Leading(ZERO, 0)
        if above.coefficient is _UNBOUNDED:
            raise _Unclear
        return _Leading(div(above.coefficient, below.coefficient), above.order - below.order)

    def _is_distance(self, node: Node) -> bool:
        return node is self._t or (
            node.op == ops.MUL and node.args == (self._t,) and node.data[0] > 0
        )

    def _of_generator(self, node: Node, depth: int) -> Node | str:
        """Its limit; "rapid" if it vanishes faster than any power, "slow" if it grows slower."""
        if not is_elementwise(node):
            raise _Unclear
        if node.op in ("log", "exp", "normcdf", "normpdf", "erf", "atan"):
            coefficient, order = self._leading(node.args[0], depth)
            if order and node.op == "log":
                self._need(POSITIVE, coefficient)
                return "slow"
            if order < 0:
                return self._at_infinity(node.op, coefficient)
        args = [self.finite(arg, depth) for arg in node.args]
        if node.op == "pow" and occurs(self._t, node.args[1]):
            self._need(POSITIVE, args[0])
        # The domain is that of the operation itself, before constants are folded.
        stand_ins = [symbol(name) for name, _ in zip(self._names(node), args, strict=False)]
        for relation, part in natural_domain(rebuild(node, stand_ins)):
            self.needs.append(
                Condition(relation, substitute(part, dict(zip(stand_ins, args, strict=True))))
            )
        return rebuild(node, args)

    def _names(self, node: Node) -> list[str]:
        names = self._context.fresh_names(node)
        return [next(names) for _ in node.args]

    def _at_infinity(self, name: str, coefficient: Node) -> Node | str:
        sign = sign_by_interval(coefficient, self._context)
        if not sign or (name == "exp" and sign > 0):
            raise _Unclear
        self._need(POSITIVE, scale(sign, coefficient))
        if name == "atan":
            return scale(Fraction(sign, 2), apply("pi"))
        if sign > 0 and name != "normpdf":
            return ONE
        return neg(ONE) if name == "erf" else "rapid"


_UNBOUNDED = symbol("unbounded coefficient")


def _lowest(
    ring: Ring,
    poly: Poly,
    small: int | None,
    values: dict[int, Node],
    slow: set[int],
    rapid: set[int],
) -> _Leading | None:
    """The lowest power of the distance in a polynomial; None if all of it vanishes rapidly."""
    for i in sorted(rapid):
        poly = coefficients_in(poly, i)[0]
    found = [poly] if small is None else coefficients_in(poly, small)
    for order, coefficient in enumerate(found):
        if not coefficient.is_zero():
            if slow.intersection(variables_of(coefficient)):
                return _Leading(_UNBOUNDED, order)
            return _Leading(ring.node(coefficient, values), order)
    return None
