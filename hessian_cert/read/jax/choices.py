"""Comparisons and `where`: operations pass through a `Choice` until it must become one array."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import TypeGuard

import numpy as np

from hessian_cert.expr import conditions as relations
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ONE, ZERO, absolute, linear, neg, terms_of, unspread
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.node import Node, walk
from hessian_cert.expr.transform import is_elementwise
from hessian_cert.read.jax import thresholds
from hessian_cert.read.jax.facts import POSITIVE, Facts
from hessian_cert.read.jax.identities import on_each_entry
from hessian_cert.read.jax.splines import as_spline
from hessian_cert.read.jax.thresholds import Branch
from hessian_cert.read.jax.values import Choice, Failed, Known, Mask, Value
from hessian_cert.read.tensors import operations as t
from hessian_cert.read.tensors.movement import rearranged
from hessian_cert.read.tensors.symbols import Symbols
from hessian_cert.read.tensors.tensor import (
    Axes,
    Need,
    Tensor,
    Unsupported,
    common_layout,
    entrywise,
    laid_out,
    open_conditions,
    settled,
)

_MAX_LEAVES = 32
# A need that always holds. It marks an array whose infinite entries were put outside the domain.
MAY_BE_INFINITE = Need(Condition(relations.POSITIVE, ONE))
_DOMAIN_NOTE = "where the function gives infinity or NaN, it counts as not defined"


def nan_error() -> Unsupported:
    hint = "state the domain with `assume`"
    return Unsupported("a test that replaces NaN by a number is not supported", hint=hint)


def filled(value: float, shape: Axes) -> Known:
    return Known(np.broadcast_to(value, shape))


def _is_undefined(value: Value) -> bool:
    return isinstance(value, Known) and value.is_undefined


def _is_exact(value: Value) -> TypeGuard[Known]:
    return isinstance(value, Known) and not value.is_rounded


def _is_real(value: Value) -> bool:
    """Whether it is a finite array of floats."""
    if isinstance(value, Known):
        return bool(value.array.dtype.kind == "f" and value.is_finite)
    return isinstance(value, Tensor)


def _implied(test: Tensor | Mask, outcome: bool, other: Tensor | Mask) -> bool | None:
    """The outcome of `other`, where `test` has this one."""
    if isinstance(test, Tensor) and isinstance(other, Tensor):
        if (test.rows, test.columns) != (other.rows, other.columns):
            return None
        if other.node is test.node or (outcome and other.node is absolute(test.node)):
            return outcome
        return False if outcome and other.node is neg(test.node) else None
    if isinstance(test, Tensor) or isinstance(other, Tensor):
        return None
    there = other[test == outcome]
    return True if there.all() else None if there.any() else False


def _restricted(value: Value, test: Tensor | Mask, outcome: bool) -> Value:
    if not isinstance(value, Choice):
        return value
    if (implied := _implied(test, outcome, value.test)) is not None:
        return _restricted(value.high if implied else value.low, test, outcome)
    return Choice(value.test, *[_restricted(x, test, outcome) for x in (value.high, value.low)])


class Choices:
    def __init__(self, symbols: Symbols, facts: Facts) -> None:
        self.symbols, self.facts = symbols, facts

    def doubting(self, outcome: Value, tested: Tensor) -> Value:
        """The outcome of a test that is the same wherever `tested` is defined."""
        doubts = frozenset(need.condition for need in tested.needs if self._matters(need))
        return replace(outcome, doubts=doubts) if isinstance(outcome, Known) else outcome

    def above_zero(self, g: Tensor, high: Value, low: Value) -> Value:
        if self.facts.sign(g.node) == POSITIVE:
            return self.doubting(high, g)
        if self.facts.sign(neg(g.node)):
            return self.doubting(low, g)
        notes: list[str] = []
        test = g.holding(thresholds.simplest_test(g.node, notes), g.rows, g.columns).needing(
            g.needs
        )
        self.symbols.notes |= dict.fromkeys(notes)
        return Choice(test, high, low)

    def through(
        self, operation: Callable[[Sequence[Value]], Value], args: Sequence[Value]
    ) -> Value:
        """An elementwise operation on arguments of one shape, branch by branch."""
        open_ones = [arg for arg in args if isinstance(arg, Choice)]
        if not open_ones:
            return operation(args)
        test = open_ones[0].test
        high, low = (
            self.through(operation, [_restricted(arg, test, outcome) for arg in args])
            for outcome in (True, False)
        )
        choice = self.chosen(test, high, low)
        if isinstance(choice, Choice) and choice.leaves > _MAX_LEAVES and _holds_reals(choice):
            return self.tensor(choice)
        return choice

    def chosen(self, test: Tensor | Mask, high: Value, low: Value) -> Value:
        if not isinstance(test, Tensor) and (test.all() or not test.any()):
            return high if test.all() else low
        high, low = _restricted(high, test, True), _restricted(low, test, False)
        if _is_exact(high) and _is_exact(low):
            if not isinstance(test, Tensor):
                merged = np.where(test, high.array, low.array)
                return Known(merged, bitwise=high.bitwise or low.bitwise)
            if np.array_equal(high.array, low.array, equal_nan=True):
                return high
        if isinstance(test, Tensor) and _is_real(high) and _is_real(low):
            notes: list[str] = []
            joined = self._joined(
                test, high, low, partial(thresholds.continuous, facts=self.facts, notes=notes)
            )
            if joined:
                self.symbols.notes |= dict.fromkeys(notes)
                return entrywise(lambda _, node: as_spline(node, self.facts), joined)
        choice = Choice(test, high, low)
        is_padded = isinstance(high, Tensor) and isinstance(low, Known) and not low.array.any()
        return self._masked(choice) if is_padded and not isinstance(test, Tensor) else choice

    def tensor(self, value: Value) -> Tensor:
        if isinstance(value, Failed):
            raise value.error
        if isinstance(value, Known):
            return value.tensor(self.symbols)
        if isinstance(value, Tensor):
            return value
        if not isinstance(value.test, Tensor):
            return self._masked(value)
        return self._closed(value.test, value.high, value.low)

    def _closed(self, test: Tensor, high: Value, low: Value) -> Tensor:
        layout = test.rows, test.columns
        if _is_undefined(high) or _is_undefined(low):
            self.symbols.note(_DOMAIN_NOTE)
            kept, relation, node = (
                (low, relations.NONNEGATIVE, neg(test.node))
                if _is_undefined(high)
                else (high, relations.POSITIVE, test.node)
            )
            return self.tensor(kept).needing(
                test.needs,
                dict.fromkeys([Need(Condition(relation, node), layout), MAY_BE_INFINITE]),
            )
        if whole := self._up_to_zero(test, high, low):
            return whole.needing({MAY_BE_INFINITE: None})
        high, low = self.tensor(high), self.tensor(low)
        if isinstance(result := self.chosen(test, high, low), Tensor):
            return result
        jump = self._joined(test, high, low, partial(thresholds.jumping, facts=self.facts))
        if jump is None:
            raise nan_error()
        return jump

    def _up_to_zero(self, test: Tensor, high: Value, low: Value) -> Tensor | None:
        """One value for g > 0, its limit for g = 0, and none for g < 0."""
        is_edge = isinstance(low, Choice) and _is_undefined(low.high)
        if not (is_edge and isinstance(low, Choice) and _implied(test, True, low.test) is not None):
            return None

        def join(g: Node, high: Branch, low: Branch) -> Branch | None:
            found = thresholds.reaching_zero(g, high, low.node)
            return found and Branch(found.node, (Condition(relations.NONNEGATIVE, g), *found.needs))

        return self._joined(test, high, low.low, join)

    def _joined(
        self,
        test: Tensor,
        high: Value,
        low: Value,
        join: Callable[[Node, Branch, Branch], Branch | None],
    ) -> Tensor | None:
        sides = self.tensor(high), self.tensor(low)
        shared = {need: None for need in sides[0].needs if need in sides[1].needs}
        both = {need.condition for need in shared}
        if any(self._matters(need) and need.condition not in both for need in test.needs):
            return None
        shared |= test.needs
        own = [[n for n in x.needs if n not in shared and self._matters(n)] for x in sides]
        for x, needs in zip(sides, own, strict=True):
            shared |= {need: None for need in x.needs if need not in needs}
        parts = [
            [test.holding(n.condition.node, *n.layout) if n.layout else None for n in ns]
            for ns in own
        ]
        layout = common_layout([test, *sides, *[x for each in parts for x in each if x]])

        def laid(x: Tensor) -> Node:
            return unspread(laid_out(x, *layout))

        branches = []
        for x, needs, tensors in zip(sides, own, parts, strict=True):
            conditions = [
                Condition(need.condition.relation, laid(part) if part else need.condition.node)
                for need, part in zip(needs, tensors, strict=True)
            ]
            branches.append(Branch(laid(x), tuple(conditions)))
        if (joined := join(laid(test), *branches)) is None:
            return None
        settled_before = {need.condition for needs in own for need in needs if not need.layout}
        added = {
            Need(c, None if c in settled_before else layout): None
            for c in open_conditions(joined.needs)
        }
        return test.holding(joined.node, *layout).needing(shared, added)

    def _matters(self, need: Need) -> bool:
        return need.condition.node.varies and not self.facts.shows(need.condition)

    def _masked(self, choice: Choice) -> Tensor:
        """Terms that all parts share stay whole, and each other term is weighted by its mask."""
        parts = [(mask, self.tensor(_within(x, mask))) for mask, x in mask_parts(choice)]
        layout = common_layout([x for _, x in parts])
        terms = [set(terms_of(laid_out(x, *layout))) for _, x in parts]
        common = linear(term for term in reduce(set.intersection, terms) if term[1].op != ops.CONST)
        results = [parts[0][1].holding(common, *layout)]
        for mask, x in parts:
            rest = t.subtracted(x, results[0])
            if any(
                _spares(mask, need) and not self.facts.shows(need.condition) for need in x.needs
            ):
                results.append(rearranged(rest, partial(np.multiply, mask)))
            else:
                weighted = t.multiplied(self.symbols.constant(mask.astype(float)), rest)
                results.append(weighted.with_needs(settled(x)))
        return t.added(*results)

    def reopened(self, x: Tensor) -> Value:
        """An array that holds only the outcomes of tests, as the choice that it came from."""
        if x.node.op == ops.CONST:
            return filled(float(x.node.data), x.shape)
        parts = walk(x.node, stop=lambda node: t.is_jump(node) or not is_elementwise(node))
        if (jump := next(filter(t.is_jump, parts), None)) is None:
            raise Unsupported("the position of an extreme entry is not supported")
        high, low = (
            self.reopened(x.holding(on_each_entry(x.node, {jump: value}), x.rows, x.columns))
            for value in (ZERO, ONE)
        )
        test = x.holding(jump.args[1].args[0], x.rows, x.columns).needing(x.needs)
        return Choice(test, high, low)

    def extremum(self, value: Value, axes: Sequence[int], neutral: float) -> Tensor:
        """For `max` or `min`: an entry masked as `neutral` becomes a copy of one that counts."""
        if not isinstance(value, Choice) or isinstance(value.test, Tensor):
            return self.tensor(value)
        counts = np.ones(value.shape, dtype=bool)
        for mask, x in mask_parts(value):
            if isinstance(x, Known):
                counts &= ~(mask & (x.array == neutral))
        if counts.all() or not counts.any(axis=tuple(axes)).all():
            return self.tensor(value)
        finite = self.tensor(self.chosen(counts, value, filled(0.0, value.shape)))
        places = np.arange(counts.size).reshape(counts.shape)
        places = np.where(counts, places, (places * counts).max(axis=tuple(axes), keepdims=True))
        return rearranged(finite, lambda p: p.reshape(-1)[places]).needing(settled(finite))


def mask_parts(value: Value, alive: Mask | bool = True) -> list[tuple[Mask, Value]]:
    if not np.any(alive):
        return []
    if not isinstance(value, Choice) or isinstance(value.test, Tensor):
        return [(np.asarray(alive), value)]
    return mask_parts(value.high, alive & value.test) + mask_parts(value.low, alive & ~value.test)


def _spares(mask: Mask, need: Need) -> bool:
    """Whether the mask leaves out some entry of the need altogether."""
    if need.layout is None:
        return False
    others = set(range(mask.ndim)) - {*need.layout[0], *need.layout[1]}
    return not mask.any(axis=tuple(others)).all()


def _within(value: Value, mask: Mask) -> Value:
    """What a constant holds outside its mask does not matter."""
    if isinstance(value, Known) and not value.is_finite:
        return Known(np.where(mask, value.array, 0.0), bitwise=value.bitwise, name=value.name)
    return value


def _holds_reals(value: Value) -> bool:
    if isinstance(value, Choice):
        return _holds_reals(value.high) and _holds_reals(value.low)
    return _is_real(value)
