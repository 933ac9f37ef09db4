"""An array of any rank as one matrix node, and the operations that need no renumbering."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol, cast

import numpy as np
from numpy.typing import NDArray

from hessian_cert.errors import InputError, UndefinedError
from hessian_cert.expr import matrices
from hessian_cert.expr.algebra import const, linear, split_scalar, spread, terms_of, unspread
from hessian_cert.expr.atoms.table import evident
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.node import ADD, CONST, Node
from hessian_cert.expr.printing import show_condition
from hessian_cert.read.recorder import Recorder

Axes = tuple[int, ...]
Integers = NDArray[np.int64]

_MAX_ONES = 400


class Unsupported(InputError):
    """An operation that has no exact form here. The message names it."""


class Constants(Protocol):
    """Where the arrays of numbers are kept."""

    # For each selection without gaps, the positions that it takes.
    selected: dict[Node, Integers]

    def selection(self, positions: Integers, size: int) -> Node: ...

    def entries(self, node: Node, rows: Integers, columns: Integers) -> Node | None: ...


class Need(NamedTuple):
    """A part of the domain. With a layout, each entry of the array needs only its own entry of the
    condition, so an entry that is thrown away takes its need with it."""

    condition: Condition
    layout: tuple[Axes, Axes] | None = None


Needs = Mapping[Need, None]


@dataclass(frozen=True, eq=False)
class Tensor:
    """The node's rows count through the axes `rows` in row-major order, and its columns through
    `columns`. Along any other axis the array repeats. A lone group of axes is always `rows`."""

    constants: Constants
    shape: Axes
    node: Node
    rows: Axes = ()
    columns: Axes = ()
    # Where it is defined as written. Inner conditions come first.
    needs: Needs = field(default_factory=dict)

    @property
    def axes(self) -> Axes:
        return self.rows + self.columns

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return tuple(dict.fromkeys(need.condition for need in self.needs))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def count(self, axes: Iterable[int]) -> int:
        return math.prod(self.shape[axis] for axis in axes)

    def holding(self, node: Node, rows: Axes = (), columns: Axes = ()) -> Tensor:
        """An array of this shape with other entries, and no needs."""
        return tensor(self.constants, self.shape, node, rows, columns)

    def with_needs(self, needs: Needs) -> Tensor:
        return replace(self, needs=needs)

    def needing(self, *needs: Needs) -> Tensor:
        """With `needs` before its own."""
        parts = [part for part in (*needs, self.needs) if part]
        if len(parts) < 2:
            return replace(self, needs=parts[0]) if parts else self
        merged: dict[Need, None] = {}
        for part in parts:
            merged.update(part)
        return replace(self, needs=merged)


def tensor(constants: Constants, shape: Axes, node: Node, rows: Axes, columns: Axes) -> Tensor:
    node = unspread(node)
    if node.is_scalar:
        return Tensor(constants, shape, node)
    if not rows:
        return Tensor(constants, shape, matrices.transpose(node), columns)
    return Tensor(constants, shape, node, rows, columns)


def dims(node: Node) -> tuple[int, int]:
    """No size here has a name."""
    return cast("tuple[int, int]", node.shape)


def long_axes(shape: Axes) -> Axes:
    return tuple(axis for axis, size in enumerate(shape) if size > 1)


def plain_layout(axes: Axes) -> tuple[Axes, Axes]:
    return (axes, ()) if len(axes) < 2 else (axes[:-1], axes[-1:])


def from_matrix(constants: Constants, shape: Axes, node: Node) -> Tensor:
    """`node` has the entries in row-major order."""
    rows, columns = plain_layout(long_axes(shape))
    counts = math.prod(shape[a] for a in rows), math.prod(shape[a] for a in columns)
    return tensor(constants, shape, matrices.reshape(node, counts), rows, columns)


def as_matrix(x: Tensor) -> Node:
    """The last axis of two or more counts the columns; a 1-D array is a column."""
    last = len(x.shape) - 1 if len(x.shape) > 1 else None
    axes = long_axes(x.shape)
    return laid_out(x, *[tuple(a for a in axes if (a == last) == side) for side in (False, True)])


def settled(*arrays: Tensor) -> Needs:
    """Their needs, for a result in which entries mix."""
    return {Need(need.condition): None for array in arrays for need in array.needs}


def laid_out(x: Tensor, rows: Axes, columns: Axes) -> Node:
    """The node for another layout, which must cover the axes of `x`."""
    shape = (x.count(rows), x.count(columns))
    if x.node.is_scalar or (x.rows, x.columns) == (rows, columns):
        return spread(x.node, shape)
    flipped = matrices.transpose(x.node)
    for node, own_rows, own_columns in ((flipped, x.columns, x.rows), (x.node, x.rows, x.columns)):
        if (own_rows, own_columns) == (rows, columns):
            return node
    for node, own_rows, own_columns in ((x.node, x.rows, x.columns), (flipped, x.columns, x.rows)):
        if own_rows + own_columns == rows + columns:
            return matrices.reshape(node, shape)
        if set(own_rows) <= set(rows) and set(own_columns) <= set(columns):
            left, right = _repeater(x, own_rows, rows), _repeater(x, own_columns, columns)
            return _between(x, left, own_rows != x.rows, right)
    flat = matrices.reshape(x.node, (x.count(x.axes), 1))
    return matrices.reshape(matrices.matmul(_repeater(x, x.axes, rows + columns), flat), shape)


def _between(x: Tensor, left: Node, flip: bool, right: Node) -> Node:
    """Term by term, so that what is added and taken off again cancels."""

    def beside(ones: Node, end: Node) -> Node:
        """Ones times ones would become one huge array, as in `X - X.mean(0)`."""
        size = dims(ones)[0]
        is_huge = ones.op == end.op == CONST and size * math.prod(dims(end)) > _MAX_ONES
        return x.constants.selection(np.zeros(size, dtype=np.int64), 1) if is_huge else ones

    results = []
    for c, term in terms_of(x.node) if x.node.op == ADD and not x.node.is_affine else [(1, x.node)]:
        term = matrices.transpose(term) if flip else term
        chain = matrices.chain_of(split_scalar(term)[1])
        sides = beside(left, chain[0]), matrices.transpose(beside(right, chain[-1]))
        results.append((c, matrices.matmul(sides[0], term, sides[1])))
    return linear(results)


def _repeater(x: Tensor, own: Axes, wanted: Axes) -> Node:
    """The matrix that takes a column over the axes `own` to one over `wanted`."""
    if own == wanted:
        return matrices.eye(x.count(own))
    if not own:
        return const(1, (x.count(wanted), 1))
    others = tuple(axis for axis in range(len(x.shape)) if axis not in wanted)
    sizes = [size if axis in wanted else 1 for axis, size in enumerate(x.shape)]
    grid = np.broadcast_to(numbered(x.shape, own), sizes).transpose(wanted + others)
    return x.constants.selection(grid.ravel(), x.count(own))


def numbered(shape: Axes, axes: Axes) -> Integers:
    """Counts through `axes` from 0, and has the length 1 along the others."""
    others = tuple(axis for axis in range(len(shape)) if axis not in axes)
    sizes = [shape[axis] for axis in axes] + [1] * len(others)
    return np.arange(math.prod(sizes)).reshape(sizes).transpose(np.argsort(axes + others))


def placed(x: Tensor, shape: Axes, places: Sequence[int] | Mapping[int, int]) -> Tensor:
    """Axis i becomes axis `places[i]` of `shape`: a transposition, a broadcast, or both."""

    def moved(axes: Axes) -> Axes:
        return tuple(places[axis] for axis in axes)

    needs = {
        Need(condition, layout and (moved(layout[0]), moved(layout[1]))): None
        for condition, layout in x.needs
    }
    return Tensor(x.constants, shape, x.node, moved(x.rows), moved(x.columns), needs)


def broadcast(*arrays: Tensor, shape: Axes = ()) -> list[Tensor]:
    if any(x.shape != shape for x in arrays):
        shape = np.broadcast_shapes(shape, *[x.shape for x in arrays])
    rank = len(shape)
    return [
        x if x.shape == shape else placed(x, shape, range(rank - len(x.shape), rank))
        for x in arrays
    ]


def common_layout(arrays: Sequence[Tensor]) -> tuple[Axes, Axes]:
    """That of the most involved array which has all the axes, if one has."""
    axes = {axis for x in arrays for axis in x.axes}
    if whole := [x for x in arrays if len(x.axes) == len(axes)]:
        chosen = max(whole, key=lambda x: x.node.degree)
        return chosen.rows, chosen.columns
    return plain_layout(tuple(sorted(axes)))


def entrywise(build: Callable[..., Node], *operands: Tensor) -> Tensor:
    """`build(recorder, *nodes)` works entry by entry. The operands are broadcast."""
    arrays = broadcast(*operands)
    layout = common_layout(arrays)
    recorder = Recorder()
    node = build(recorder, *[x.node if x.node.is_scalar else laid_out(x, *layout) for x in arrays])
    own = {Need(each, layout): None for each in open_conditions(recorder.conditions)}
    return arrays[0].holding(node, *layout).needing(*[x.needs for x in arrays], own)


def of_matrices(build: Callable[..., Node], shape: Axes, *operands: Tensor) -> Tensor:
    """`build(recorder, *matrices)` gives an array of `shape`."""
    recorder = Recorder()
    node = build(recorder, *map(as_matrix, operands))
    own = dict.fromkeys(map(Need, open_conditions(recorder.conditions)))
    return from_matrix(operands[0].constants, shape, node).needing(settled(*operands), own)


def open_conditions(conditions: Iterable[Condition]) -> list[Condition]:
    truths = {each: evident(each) for each in conditions}
    for each, truth in truths.items():
        if truth is False:
            raise UndefinedError("the domain is empty", hint=f"it needs {show_condition(each, 80)}")
    return [each for each, truth in truths.items() if truth is None]
