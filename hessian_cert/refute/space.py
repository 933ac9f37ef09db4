"""The free symbols at given sizes, laid out as one row of floats: variables, then parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hessian_cert.expr import conditions as relations
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.enclose import enclose
from hessian_cert.expr.node import ADD, SYMBOL, Node, fold
from hessian_cert.expr.numbers import Rational, exact, ratio
from hessian_cert.expr.shapes import resolve
from hessian_cert.refute.claim import Claim, Sizes
from hessian_cert.refute.counterexample import nearest_double
from hessian_cert.refute.paths import Point

Array = NDArray[Any]

_SYMMETRIC_RELATIONS = (relations.PD, relations.PSD, relations.SYMMETRIC)
_BOUND_RELATIONS = (relations.POSITIVE, relations.NONNEGATIVE, relations.IS_ZERO)
_BOUND_PRECISION = 256
_SCALAR_CELLS = np.zeros((1, 1), dtype=np.intp)


class Block(NamedTuple):
    """The coordinates of one symbol."""

    symbol: Node
    span: slice
    # For each entry, its coordinate within `span`. Entries may share one.
    cells: Array
    # PD or PSD where the domain asks that of the symbol itself, else "".
    cone: str

    def array(self, points: Array) -> Array:
        own = points[..., self.span]
        return own[..., None] if self.cells is _SCALAR_CELLS else own[..., self.cells]

    def store(self, points: Array, arrays: Array) -> None:
        points[..., self.span.start + self.cells] = arrays


class Space:
    """With `tied`, each array has two distinct values only, so that its size costs little."""

    def __init__(self, claim: Claim, sizes: Sizes, tied: bool = False) -> None:
        self.claim, self.sizes, self.tied = claim, sizes, tied
        self.blocks: dict[Node, Block] = {}
        self.size = self.variables = 0
        stated = set(claim.function.conditions)
        for node in claim.free_symbols:
            asked = (
                [] if node.is_scalar else [r for r in _SYMMETRIC_RELATIONS if (r, node) in stated]
            )
            shape = (resolve(node.shape[0], sizes), resolve(node.shape[1], sizes))
            cells = _cells(shape, node.symmetric or bool(asked), tied)
            span = slice(self.size, self.size + int(cells.max()) + 1)
            cone = asked[0] if asked and asked[0] != relations.SYMMETRIC else ""
            self.blocks[node] = Block(node, span, cells, cone)
            self.size = span.stop
            self.variables = span.stop if node.varies else self.variables
        self.arrays = [block for block in self.blocks.values() if block.cells.size > 1]
        self.cones = [block for block in self.arrays if block.cone and not tied]
        self.low, self.high = np.full(self.size, -np.inf), np.full(self.size, np.inf)
        self.low_open, self.high_open = np.zeros(self.size, bool), np.zeros(self.size, bool)
        self.whole = np.zeros(self.size, bool)
        # By direction (1: lower) and coordinate. An irrational bound is within 1e-70 or so.
        self.exact_bounds: dict[tuple[int, int], Rational] = {}
        self._is_free: dict[Node, bool] = {}
        # The conditions that floats must still check, now that the box holds the simple ones.
        self.conditions = [
            each
            for each in claim.function.conditions
            if self.is_free(each.node) and not self._absorb(each)
        ]
        for node, block in self.blocks.items():
            for each in claim.path.needs(node) if node.varies else ():
                if not block.cone:
                    self._absorb(each)
        self.fixed = self.low == self.high
        # A bound such as 0.1 can lie on the wrong side of itself when it is read as a double.
        self.low_open |= ~self.fixed & (self.low * 1024 % 1 > 0)
        self.high_open |= ~self.fixed & (self.high * 1024 % 1 > 0)

    def is_free(self, node: Node) -> bool:
        """Whether its value depends on a coordinate."""
        return fold(node, lambda n, below: n in self.blocks or any(below), self._is_free)

    def values(self, points: Array) -> dict[str, Any]:
        free = {node.data.name: block.array(points) for node, block in self.blocks.items()}
        return {**self.claim.problem.data, **free}

    def in_box(self, points: Array) -> Array:
        above = np.where(self.low_open, points > self.low, points >= self.low)
        below = np.where(self.high_open, points < self.high, points <= self.high)
        inside = above & below & np.isfinite(points)
        if self.whole.any():
            inside &= ~self.whole | (points == np.round(points))
        return np.asarray(inside.all(axis=-1))

    def exact(self, point: Array, decimal: bool = True) -> list[Rational]:
        """Each float as its shortest decimal, or else as the binary fraction that it is."""
        numbers = [_rational(value, decimal) for value in point.tolist()]
        for i in np.flatnonzero(self.fixed).tolist():
            numbers[i] = self.exact_bounds[1, i]
        return numbers

    def named(self, numbers: Sequence[Rational]) -> Point:
        return {
            node.data.name: [
                [numbers[block.span.start + i] for i in row] for row in block.cells.tolist()
            ]
            for node, block in self.blocks.items()
        }

    def numbers(self, point: Point) -> list[Rational]:
        """The inverse of `named`."""
        numbers: list[Rational] = [0] * self.size
        for node, block in self.blocks.items():
            rows = point[node.data.name]
            for cells, row in zip(block.cells.tolist(), rows, strict=True):
                for cell, value in zip(cells, row, strict=True):
                    numbers[block.span.start + cell] = value
        return numbers

    def pin(self, side: int, i: int) -> None:
        """Hold a coordinate at its lower (`side` 1) or upper bound."""
        self._tighten(i, -side, self.exact_bounds[side, i], False)
        self.fixed[i], self.low_open[i], self.high_open[i] = True, False, False

    def _absorb(self, condition: Condition) -> bool:
        """Whether the box now says all that the condition does."""
        relation, node = condition
        if node in self.blocks:
            block = self.blocks[node]
            if relation == relations.INTEGER:
                self.whole[block.span] = True
            if relation in (relations.INTEGER, relations.SYMMETRIC):
                return True
            if relation in (relations.PD, relations.PSD) and block.cells.size == 1:
                relation = relations.POSITIVE if relation == relations.PD else relations.NONNEGATIVE
        if relation not in _BOUND_RELATIONS or not (bound := self._as_bound(node)):
            return False
        block, direction, limits = bound
        for side in (1, -1) if relation == relations.IS_ZERO else (direction,):
            for cell, limit in limits:
                self._tighten(block.span.start + cell, side, limit, relation == relations.POSITIVE)
        return True

    def _as_bound(self, node: Node) -> tuple[Block, int, list[tuple[int, Rational]]] | None:
        """`node` as c*(symbol - limits): the block, the sign of c, and the limit of each cell."""
        offset, coefficients = node.data if node.op == ADD else (0, (1,))
        terms = list(zip(coefficients, node.args if node.op == ADD else (node,), strict=True))
        free = [term for term in terms if self.is_free(term[1])]
        coefficient, symbol = free[0]
        if len(free) > 1 or symbol.op != SYMBOL or symbol.shape != node.shape:
            return None
        block, direction = self.blocks[symbol], 1 if coefficient > 0 else -1
        if len(terms) == 1:
            limit = ratio(-offset, coefficient)
            return block, direction, [(i, limit) for i in range(block.span.stop - block.span.start)]
        zeros = {symbol.data.name: np.zeros(block.cells.shape, int).tolist()}
        rest = enclose(node, {**self.claim.problem.data, **zeros}, self.sizes, _BOUND_PRECISION)
        middles = [middle_of(value) for row in rest for value in row]
        if None in middles:
            return None
        limits = [ratio(-(value or 0), coefficient) for value in middles]
        return block, direction, list(zip(block.cells.ravel().tolist(), limits, strict=True))

    def _tighten(self, i: int, side: int, limit: Rational, strict: bool) -> None:
        known = self.exact_bounds.get((side, i))
        if known is not None and (side * (limit - known), strict) < (0, True):
            return
        self.exact_bounds[side, i] = limit
        ends, opens = (self.low, self.low_open) if side == 1 else (self.high, self.high_open)
        ends[i], opens[i] = nearest_double(limit), strict


def middle_of(value: Any) -> Rational | None:
    """An exact value, or the centre of a ball of moderate size."""
    if isinstance(value, int | Fraction):
        return value
    if not value.is_finite():
        return None
    mantissa, exponent = (int(part) for part in value.mid().man_exp())
    return exact(mantissa * Fraction(2) ** exponent) if abs(exponent) < 20_000 else None


def _rational(value: float, decimal: bool) -> Rational:
    if value.is_integer() and abs(value) < 2**53:
        return int(value)
    if not decimal:
        return exact(Fraction(value))
    # Far from 1, rounding in floats can miss the short decimal by an ulp or two.
    short = f"{value:.11e}"
    return exact(
        Fraction(short if math.isclose(float(short), value, rel_tol=5e-16) else repr(value))
    )


def _cells(shape: tuple[int, int], symmetric: bool, tied: bool) -> Array:
    rows, columns = shape
    if shape == (1, 1):
        return _SCALAR_CELLS
    if tied and rows == columns:
        return 1 - np.eye(rows, dtype=np.intp)
    order = np.arange(rows * columns).reshape(shape)
    if tied:
        return np.minimum(order, 1)
    if not symmetric:
        return order
    upper = np.triu_indices(rows)
    order[upper] = order.T[upper] = np.arange(len(upper[0]))
    return order
