"""Bounds on the entries of a node, from the conditions of a context. Rules may trust them."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from hessian_cert.deadline import check_deadline
from hessian_cert.expr import conditions as relations
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import split_coefficient
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.interval import (
    NONNEGATIVE_REALS,
    POSITIVE_REALS,
    REALS,
    Interval,
    interval,
    point,
)
from hessian_cert.expr.lowering import lower
from hessian_cert.expr.matrices import diagonal, trace
from hessian_cert.expr.node import Node, fold, walk
from hessian_cert.expr.numbers import Rational, ratio
from hessian_cert.prove.context import Context
from hessian_cert.prove.narrowing import narrowed
from hessian_cert.prove.ranges import ZERO_POINT, has_entries, range_of, scaled

RANGES = {
    relations.POSITIVE: POSITIVE_REALS,
    relations.NONNEGATIVE: NONNEGATIVE_REALS,
    relations.IS_ZERO: ZERO_POINT,
}
_EIGENVALUE_RANGES = {relations.PD: POSITIVE_REALS, relations.PSD: NONNEGATIVE_REALS}

# Each round carries bounds one condition further along a chain such as x > y, y > z, z > 0.
_ROUNDS, _ROUNDS_IF_LARGE, _LARGE = 5, 2, 1000

# A sum of several terms is known up to scale and offset, so that all its copies share their bounds.
_Key = Node | tuple[tuple[Node, ...], tuple[Rational, ...]]


def interval_of(node: Node, context: Context) -> Interval:
    """Encloses every entry of `node` at the points of the context where it is defined."""
    return context.derived(_Bounds).of(node)


def sign_by_interval(node: Node, context: Context) -> int:
    """1 if the bounds show `node >= 0`, else -1 if they show `node <= 0`, else 0."""
    values = interval_of(node, context)
    return 1 if values.lo >= 0 else -1 if values.hi <= 0 else 0


def shown_by_interval(condition: Condition, context: Context) -> bool:
    """Whether the bounds show an entrywise sign condition."""
    relation, node = condition
    bounds = context.derived(_Bounds)
    values = bounds.of(node)
    if relation == relations.NONZERO:
        return not values.holds(0) or bounds.is_nonzero(node)
    return relation in RANGES and values.meet(RANGES[relation]) == values


def is_contradictory(context: Context) -> bool:
    """Whether the bounds show that the context has no point."""
    return context.derived(_Bounds).contradictory


def _standard(node: Node) -> tuple[_Key, Rational, Rational]:
    """`(key, scale, offset)` with `node = scale*key + offset`."""
    if node.op != ops.ADD:
        return node, 1, 0
    offset, coefficients = node.data
    lead = coefficients[0]
    if len(coefficients) == 1:
        return node.args[0], lead, offset
    if lead != 1:
        coefficients = tuple([-c if lead == -1 else ratio(c, lead) for c in coefficients])
    return (node.args, coefficients), lead, offset


def _is_simple(node: Node) -> bool:
    return not node.args or (node.op == ops.ADD and len(node.args) == 1 and not node.args[0].args)


def _opened(values: Interval, hole: Rational) -> Interval:
    lo, hi, lo_open, hi_open = values
    return Interval(lo, hi, lo_open or lo == hole, hi_open or hi == hole)


class _Bounds:
    def __init__(self, context: Context) -> None:
        self.contradictory = False
        self._data = context.setting.data
        self._known: dict[_Key, Interval] = {}
        self._holes: dict[_Key, set[Rational]] = {}
        self._eigenvalues: dict[Node, Interval] = {}
        self._memo: dict[Node, Interval] = {}
        self._changed = False
        compound = []
        for relation, stated in context.conditions:
            check_deadline()
            simple = _is_simple(stated)
            for node in (stated,) if simple else dict.fromkeys((stated, lower(stated))):
                self._assume(relation, node)
                if not simple and relation in RANGES:
                    compound.append(node)
        nodes = list(walk(*compound))
        for _ in range(_ROUNDS if len(nodes) < _LARGE else _ROUNDS_IF_LARGE):
            self._changed = False
            self._propagate(nodes)
            if not self._changed or self.contradictory:
                break

    def of(self, node: Node) -> Interval:
        return self._memo.get(node) or fold(node, self._step, self._memo)

    def is_nonzero(self, node: Node) -> bool:
        key, lead, offset = _standard(node)
        return ratio(-offset, lead) in self._holes.get(key, ())

    def _assume(self, relation: str, node: Node) -> None:
        is_spread = node.op == ops.ADD and all(arg.is_scalar for arg in node.args)
        if not has_entries(node) and (is_spread or relation not in RANGES):
            # An empty array meets every condition, whatever the scalars in it are.
            return
        if relation in RANGES:
            self._bound(node, RANGES[relation])
            if relation == relations.POSITIVE and node.args and has_entries(node):
                self._exclude_zero(node)
        elif relation == relations.NONZERO:
            self._exclude_zero(node)
        elif relation in _EIGENVALUE_RANGES:
            values = _EIGENVALUE_RANGES[relation]
            self._bound(trace(node), values)
            self._bound(diagonal(node), values)
            coefficient, matrix = split_coefficient(node)
            if coefficient:
                known = self._eigenvalues.get(matrix, REALS)
                self._eigenvalues[matrix] = known.meet(scaled(ratio(1, coefficient), values))

    def _exclude_zero(self, node: Node) -> None:
        pending = [node]
        while pending:
            key, lead, offset = _standard(pending.pop())
            holes = self._holes.setdefault(key, set())
            if (hole := ratio(-offset, lead)) not in holes:
                holes.add(hole)
                if not hole and isinstance(key, Node) and key.op in (ops.MUL, "abs"):
                    pending.extend(key.args)

    def _bound(self, node: Node, values: Interval) -> None:
        if values == REALS:
            return
        key, lead, offset = _standard(node)
        if key is not node:
            values = scaled(ratio(1, lead), values.plus(point(-offset)) if offset else values)
        known = self._known.get(key, REALS)
        sharper = known.meet(values)
        if sharper.is_empty or (node.op == ops.CONST and not sharper.holds(node.data)):
            self.contradictory |= has_entries(node)
        elif sharper != known and node.op != ops.CONST:
            self._known[key] = sharper
            self._changed = True

    def _propagate(self, nodes: Sequence[Node]) -> None:
        """One round over the parts of the conditions, all of which are defined in the context."""
        for node in reversed(nodes):
            check_deadline()
            key, lead, offset = _standard(node)
            if not node.args or key not in self._known or not has_entries(node):
                continue
            stated = scaled(lead, self._known[key]).plus(point(offset))
            args = [self.of(arg) for arg in node.args]
            values = stated.meet(self.of(node))
            if values.is_empty:
                self.contradictory = True
                break
            for arg, bound in narrowed(node, values, args):
                if (sharper := bound.meet(self.of(arg))) != self.of(arg):
                    self._bound(arg, sharper)
        self._memo = {}

    def _step(self, node: Node, args: Sequence[Interval]) -> Interval:
        natural = self._natural(node, args)
        if natural.is_empty:
            natural = REALS
        key, lead, offset = _standard(node)
        if isinstance(key, Node) and key is not node:
            return natural
        values = natural
        if known := self._known.get(key):
            values = values.meet(known if key is node else scaled(lead, known).plus(point(offset)))
        for hole in self._holes.get(key, ()):
            values = _opened(values, lead * hole + offset)
        if (
            values.lo == 0
            and not values.lo_open
            and node.op in (ops.MUL, "abs")
            and all(
                not a.holds(0) or self.is_nonzero(n) for n, a in zip(node.args, args, strict=True)
            )
        ):
            values = _opened(values, 0)
        # No caller has to think of empty intervals: any interval encloses no values.
        return natural if values.is_empty else values

    def _natural(self, node: Node, args: Sequence[Interval]) -> Interval:
        if node.op == ops.SYMBOL:
            if node.varies or node.data.name not in self._data or 0 in node.shape:
                return REALS
            entries = self._data[node.data.name]
            return interval(Fraction(float(entries.min())), Fraction(float(entries.max())))
        values = range_of(node, args, self.of)
        if self._eigenvalues and node.args and node.args[0] in self._eigenvalues:
            eigenvalues = self._eigenvalues[node.args[0]]
            if node.op in ("eigmax", "eigmin") or (
                node.op in ("det", "eigsummax") and eigenvalues.lo >= 0
            ):
                return values.meet(eigenvalues)
        return values
