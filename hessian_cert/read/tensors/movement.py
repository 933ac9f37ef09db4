"""Operations that only move entries: indexing, reshaping, joining."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hessian_cert.expr import matrices
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import const, mul, spread
from hessian_cert.expr.matrices import Slice, matmul, transpose
from hessian_cert.expr.node import Node, fold, walk
from hessian_cert.expr.transform import is_elementwise, on_entries, restated
from hessian_cert.read.tensors.tensor import (
    Axes,
    Constants,
    Integers,
    Need,
    Tensor,
    as_matrix,
    dims,
    from_matrix,
    laid_out,
    long_axes,
    numbered,
    open_conditions,
    placed,
    plain_layout,
    settled,
    tensor,
)

# Does to an array of whole numbers what is to be done to the entries. It fills gaps with 0.
Mover = Callable[[Integers], Any]


def reshaped(x: Tensor, shape: Axes) -> Tensor:
    """In row-major order."""
    old, new = long_axes(x.shape), long_axes(shape)
    if [x.shape[axis] for axis in old] == [shape[axis] for axis in new]:
        return placed(x, shape, dict(zip(old, new, strict=True)))
    if any(need.layout for need in x.needs):
        return rearranged(x, lambda positions: positions.reshape(shape))
    return from_matrix(x.constants, shape, as_matrix(x)).needing(x.needs)


def permuted(x: Tensor, order: Sequence[int]) -> Tensor:
    """As `numpy.transpose`."""
    shape = tuple(x.shape[axis] for axis in order)
    return placed(x, shape, {axis: place for place, axis in enumerate(order)})


def joined(parts: Sequence[Tensor], axis: int) -> Tensor:
    """As `numpy.concatenate`."""
    first = parts[0]
    if len(parts) == 1:
        return first
    shape = (*first.shape[:axis], sum(x.shape[axis] for x in parts), *first.shape[axis + 1 :])
    others = tuple(each for each in long_axes(shape) if each != axis)
    blocks = [laid_out(x, (axis,) if x.shape[axis] > 1 else (), others) for x in parts]
    whole = tensor(first.constants, shape, matrices.stack(*blocks), (axis,), others)
    return whole.needing(settled(*parts))


def rearranged(x: Tensor, move: Mover) -> Tensor:
    """The entries that `move` leaves out need not be defined."""
    needs: dict[Need, None] = {}
    for need in x.needs:
        if need.layout is None:
            needs[need] = None
            continue
        relation, node = need.condition
        part = x.holding(node, *need.layout)
        positions = _positions(part, move)
        if (positions < 0).any():
            part, positions = _kept(part, positions)
            layout = None
        else:
            part = _moved(part, positions)
            layout = (part.rows, part.columns)
        for each in open_conditions(restated(relation, part.node)) if positions.size else ():
            needs[Need(each, layout)] = None
    return _moved(x, _positions(x, move)).needing(needs)


def _kept(x: Tensor, positions: Integers) -> tuple[Tensor, Integers]:
    kept = positions[positions >= 0]
    return _moved(x, kept) if kept.size else x, kept


def _positions(x: Tensor, move: Mover) -> Integers:
    """For each entry of the result, its row-major position in the node, or -1 for a gap."""
    numbers = np.broadcast_to(numbered(x.shape, x.axes) + 1, x.shape)
    return np.asarray(move(numbers)).astype(np.int64) - 1


def _moved(x: Tensor, positions: Integers) -> Tensor:
    shape = positions.shape
    for axis in long_axes(shape):
        if (positions == (first := positions.take([0], axis))).all():
            positions = first
    rows, columns = plain_layout(long_axes(positions.shape))
    grid = positions.reshape(-1, math.prod(shape[axis] for axis in columns))
    return tensor(x.constants, shape, _with_gaps(x.constants, x.node, grid), rows, columns)


def _with_gaps(constants: Constants, node: Node, grid: Integers) -> Node:
    present = grid >= 0
    if present.all():
        return _pushed(constants, node, grid)
    if not present.any():
        return const(0, grid.shape)
    kept, places = np.unique(grid[present], return_inverse=True)
    column = _pushed(constants, node, kept[:, None])
    sources = np.full(grid.shape, -1)
    sources[present] = places
    spread_out = matmul(constants.selection(sources.ravel(), len(kept)), column)
    return matrices.reshape(spread_out, grid.shape)


def _pushed(constants: Constants, root: Node, grid: Integers) -> Node:
    """Entries are chosen before an elementwise operation: `log(x)[0]` is `log(x[0])`."""

    def stops(node: Node) -> bool:
        return node.is_scalar or not is_elementwise(node)

    leaves = [node for node in walk(root, stop=stops) if stops(node)]
    chosen = {node: node if node.is_scalar else _taken(constants, node, grid) for node in leaves}
    return spread(fold(root, on_entries, chosen), grid.shape)


def _taken(constants: Constants, node: Node, grid: Integers) -> Node:
    """The matrix of the entries of `node` at the row-major positions in `grid`."""
    height, width = dims(node)
    rows, columns = np.divmod(grid, width)
    if np.array_equal(grid.ravel(), np.arange(height * width)):
        return matrices.reshape(node, grid.shape)
    if (known := constants.entries(node, rows, columns)) is not None:
        return known
    if node.op == ops.TRANSPOSE:
        return _pushed(constants, node.args[0], columns * height + rows)
    if node.op == ops.RESHAPE:
        return _pushed(constants, node.args[0], grid)
    if (repeated := repeated_along(node, 1)) is not None:
        return _pushed(constants, repeated, rows)
    if (repeated := repeated_along(node, 0)) is not None:
        return _pushed(constants, repeated, columns)
    if node.op == ops.MATMUL and node.args[0] in constants.selected:
        sources = constants.selected[node.args[0]][rows]
        return _pushed(constants, matmul(*node.args[1:]), sources * width + columns)
    if node.op == ops.STACK and (inside := _within_a_block(constants, node, grid)) is not None:
        return inside
    if (rows == rows[:, :1]).all() and (columns == columns[:1]).all():
        picked = _rows(constants, node, rows[:, 0])
        return transpose(_rows(constants, transpose(picked), columns[0]))
    if (rows == rows[:1]).all() and (columns == columns[:, :1]).all():
        return transpose(_taken(constants, node, grid.T))
    if np.array_equal(rows, np.arange(height)[:, None]):
        if height == width and (rows == columns).all():
            return matrices.diagonal(node)
        marks = constants.selection(columns.ravel(), width)
        return matmul(mul(marks, node), const(1, (width, 1)))
    flat = matrices.reshape(node, (height * width, 1))
    return matrices.reshape(_rows(constants, flat, grid.ravel()), grid.shape)


def repeated_along(node: Node, axis: int) -> Node | None:
    """The column that a matrix repeats side by side (axis 1), or whose transpose it stacks."""
    if node.op != ops.MATMUL:
        return None
    ones, rest = (node.args[-1], node.args[:-1]) if axis else (node.args[0], node.args[1:])
    if ones.op != ops.CONST or ones.shape[1 - axis] != 1:
        return None
    return matmul(*rest) if axis else transpose(matmul(*rest))


def _within_a_block(constants: Constants, stack: Node, grid: Integers) -> Node | None:
    if grid.shape[1] == 1 and all(block.is_scalar for block in stack.args):
        return matrices.stack(*[stack.args[position] for position in grid.flat])
    start, low, high = 0, grid.min(), grid.max()
    for block in stack.args:
        end = start + math.prod(dims(block))
        if start <= low and high < end:
            return _pushed(constants, block, grid - start)
        start = end
    return None


def _rows(constants: Constants, node: Node, chosen: Integers) -> Node:
    steps = np.diff(chosen)
    step = int(steps[0]) if len(steps) else 1
    if step and (steps == step).all():
        return matrices.index(node, Slice(int(chosen[0]), len(chosen), step))
    return matmul(constants.selection(chosen, dims(node)[0]), node)


def picked(x: Tensor, picks: Integers) -> Tensor:
    """The entries at the row-major positions `picks`, counted from 1. A pick of 0 gives 0."""
    return rearranged(x, lambda p: np.where(picks > 0, p.reshape(-1)[np.maximum(picks, 1) - 1], 0))


def entry_along(x: Tensor, axis: int, chosen: int | range) -> Tensor:
    return rearranged(x, lambda positions: positions.take(chosen, axis))
