"""Matrix products and the linear operations on arrays, in normal form.

Entries, slices and cumulative sums are products with constant matrices, so the calculus and the
provers need no cases for them.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from hessian_cert.errors import ShapeError, UndefinedError
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ONE,
    add,
    const,
    div,
    is_zero,
    linear,
    mul,
    power,
    size_of,
    split_scalar,
    spread,
    terms_of,
)
from hessian_cert.expr.node import Node, intern
from hessian_cert.expr.numbers import Rational, exact
from hessian_cert.expr.shapes import SCALAR, Dim, Shape, describe, entry_count


class Slice(NamedTuple):
    """`length` positions from `start`, counted from 0. The caller checks that they exist."""

    start: Dim
    length: Dim
    step: int = 1


def eye(size: Dim) -> Node:
    return ONE if size == 1 else intern(ops.EYE, (), (), (size, size), True)


def triangle(size: Dim) -> Node:
    """The matrix that takes a vector to its cumulative sums."""
    return ONE if size == 1 else intern(ops.TRIANGLE, (), (), (size, size))


def select(positions: Slice, size: Dim) -> Node:
    """The matrix that takes a vector of `size` entries to those at `positions`."""
    start, length, step = positions
    if length == size and (step == 1 or size == 1):
        return eye(size)
    return intern(ops.SELECT, (), (start, 1 if length == 1 else step), (length, size))


def literal(rows: Sequence[Sequence[Rational]]) -> Node:
    values = tuple(tuple(exact(value) for value in row) for row in rows)
    shape = (len(values), len(values[0]))
    if any(len(row) != shape[1] for row in values):
        raise ShapeError("the rows of a matrix must be equally long")
    if all(value == values[0][0] for row in values for value in row):
        return const(values[0][0], shape)
    return intern(ops.LITERAL, (), values, shape, values == tuple(zip(*values, strict=True)))


def require_square(matrix: Node, operation: str) -> None:
    if matrix.shape[0] != matrix.shape[1]:
        raise ShapeError(f"`{operation}` needs a square matrix, not a {describe(matrix.shape)}")


def transpose(matrix: Node) -> Node:
    if matrix.symmetric:
        return matrix
    shape = (matrix.shape[1], matrix.shape[0])
    scalar, core = split_scalar(matrix)
    if core.op == ops.CONST:
        return spread(scalar, shape)
    if scalar is not ONE:
        return mul(scalar, transpose(core))
    if matrix.op == ops.TRANSPOSE:
        return matrix.args[0]
    if matrix.op == ops.MATMUL:
        return matmul(*_mirrored(matrix.args))
    if matrix.op == ops.INV:
        return inv(transpose(matrix.args[0]))
    if matrix.op == ops.LITERAL:
        return literal(list(zip(*matrix.data, strict=True)))
    return intern(ops.TRANSPOSE, (matrix,), (), shape)


def _mirrored(chain: Sequence[Node]) -> tuple[Node, ...]:
    return tuple(transpose(factor) for factor in reversed(chain))


def chain_of(node: Node) -> tuple[Node, ...]:
    """The factors of a matrix product; anything else is a chain of one."""
    return node.args if node.op == ops.MATMUL else (node,)


def matmul(*factors: Node) -> Node:
    """The matrix product. A scalar factor scales the rest."""
    scalars = [factor for factor in factors if factor.shape == SCALAR]
    arrays = [factor for factor in factors if factor.shape != SCALAR]
    if len(arrays) < 2:
        return mul(*factors)
    chain: list[Node] = []
    pending = arrays[::-1]
    shape = _product_shape(arrays)
    while pending:
        scalar, factor = split_scalar(pending.pop())
        if scalar is not ONE:
            scalars.append(scalar)
        if factor.op == ops.MATMUL:
            pending.extend(reversed(factor.args))
        elif factor.op == ops.EYE or factor is ONE:
            continue
        elif chain and (merged := _merge_neighbours(chain[-1], factor)) is not None:
            chain.pop()
            pending.append(merged)
        else:
            chain.append(factor)
            if factor.shape[1] == 1 and (start := _last_row(chain)) is not None:
                scalars.append(_inner_product(chain[start:]))
                del chain[start:]
    return mul(*scalars, _chain_node(chain, shape))


def _product_shape(arrays: Sequence[Node]) -> Shape:
    shape = arrays[0].shape
    for factor in arrays[1:]:
        if shape != SCALAR and shape[1] != factor.shape[0]:
            raise ShapeError(f"cannot multiply a {describe(shape)} by a {describe(factor.shape)}")
        shape = factor.shape if shape == SCALAR else (shape[0], factor.shape[1])
    return shape


def _last_row(chain: Sequence[Node]) -> int | None:
    return next((i for i in reversed(range(len(chain))) if chain[i].shape[0] == 1), None)


def _merge_neighbours(left: Node, right: Node) -> Node | None:
    if (left.op == ops.INV and left.args[0] is right) or (
        right.op == ops.INV and right.args[0] is left
    ):
        return eye(left.shape[0])
    if left.op == ops.CONST and right.op == ops.CONST:
        return spread(size_of(left.shape[1]), (left.shape[0], right.shape[1]))
    if left.op == ops.DIAG and right.op == ops.DIAG:
        return diag(mul(left.args[0], right.args[0]))
    if left.op == ops.DIAG and right.shape[1] == 1:
        return mul(left.args[0], right)
    if right.op == ops.DIAG and left.shape[0] == 1:
        return transpose(mul(transpose(left), right.args[0]))
    return None


def _chain_node(chain: Sequence[Node], shape: Shape) -> Node:
    if len(chain) < 2:
        return chain[0] if chain else eye(shape[0])
    symmetric = shape[0] == shape[1] and tuple(chain) == _mirrored(chain)
    return intern(ops.MATMUL, tuple(chain), (), shape, symmetric)


def _chain_order(chain: Sequence[Node]) -> tuple[int, list[int]]:
    return sum(f.op == ops.TRANSPOSE for f in chain), [f.key for f in chain]


def _inner_product(chain: Sequence[Node]) -> Node:
    """A chain whose value is a scalar. It equals its transpose, so one of the two is chosen."""
    if chain[0].op == ops.CONST:
        return total(matmul(*chain[1:]))
    if chain[-1].op == ops.CONST:
        return total(transpose(matmul(*chain[:-1])))
    return intern(ops.MATMUL, min(tuple(chain), _mirrored(chain), key=_chain_order), (), SCALAR)


def total(array: Node) -> Node:
    """The sum of all entries."""
    if array.shape == SCALAR:
        return array
    scalar, core = split_scalar(array)
    if core.op == ops.CONST:
        return mul(scalar, size_of(array.shape[0]), size_of(array.shape[1]))
    if scalar is not ONE:
        return mul(scalar, total(core))
    if array.op == ops.ADD:
        return linear([(c, total(term)) for c, term in terms_of(array)])
    if array.op in (ops.TRANSPOSE, ops.DIAG, ops.RESHAPE, ops.STACK):
        return add(*[total(arg) for arg in array.args])
    if array.op == ops.DIAGONAL:
        return trace(array.args[0])
    if array.op == ops.EYE:
        return size_of(array.shape[0])
    if array.op == ops.LITERAL:
        return const(sum(sum(row) for row in array.data))
    return intern(ops.SUM, (array,), (), SCALAR)


def inner(left: Node, right: Node) -> Node:
    """`sum(left .* right)`, written as `left'*right` or as the trace of that."""
    return trace(matmul(transpose(left), right))


def trace(matrix: Node) -> Node:
    require_square(matrix, "tr")
    if matrix.shape == SCALAR:
        return matrix
    scalar, core = split_scalar(matrix)
    if core.op in (ops.CONST, ops.EYE):
        return mul(scalar, size_of(matrix.shape[0]))
    if scalar is not ONE:
        return mul(scalar, trace(core))
    if matrix.op == ops.ADD:
        return linear([(c, trace(term)) for c, term in terms_of(matrix)])
    if matrix.op == ops.TRANSPOSE:
        return trace(matrix.args[0])
    if matrix.op == ops.DIAG:
        return total(matrix.args[0])
    if matrix.op == ops.LITERAL:
        return total(diagonal(matrix))
    if matrix.op == ops.MATMUL:
        return _trace_of_chain(matrix.args)
    return intern(ops.TRACE, (matrix,), (), SCALAR)


def _trace_of_chain(chain: tuple[Node, ...]) -> Node:
    """A trace allows any rotation and the transpose, so one of them is chosen."""
    for i, factor in enumerate(chain):
        if factor.shape[0] == 1:
            return matmul(*chain[i:], *chain[:i])
    if (merged := _merge_neighbours(chain[-1], chain[0])) is not None:
        return trace(matmul(merged, *chain[1:-1]))
    turns = [c[i:] + c[:i] for c in (chain, _mirrored(chain)) for i in range(len(c))]
    chosen = min(turns, key=_chain_order)
    size = chosen[0].shape[0]
    return intern(ops.TRACE, (_chain_node(chosen, (size, size)),), (), SCALAR)


def diag(vector: Node) -> Node:
    """The diagonal matrix of a column."""
    if vector.shape[1] != 1:
        raise ShapeError(f"a diagonal matrix is made from a vector, not a {describe(vector.shape)}")
    size = vector.shape[0]
    scalar, core = split_scalar(vector)
    if core.op == ops.CONST:
        return mul(scalar, eye(size))
    return mul(scalar, intern(ops.DIAG, (core,), (), (size, size), True))


def diagonal(matrix: Node) -> Node:
    """The diagonal of a square matrix, as a column."""
    require_square(matrix, "diag")
    shape = (matrix.shape[0], 1)
    scalar, core = split_scalar(matrix)
    if core.op in (ops.CONST, ops.EYE):
        return spread(scalar, shape)
    if core.op == ops.DIAG:
        return mul(scalar, core.args[0])
    if core.op == ops.TRANSPOSE:
        return mul(scalar, diagonal(core.args[0]))
    if core.op == ops.LITERAL:
        return mul(scalar, literal([[row[i]] for i, row in enumerate(core.data)]))
    return mul(scalar, intern(ops.DIAGONAL, (core,), (), shape))


def inv(matrix: Node) -> Node:
    require_square(matrix, "inv")
    if matrix.shape == SCALAR:
        return power(matrix, -1)
    if is_zero(matrix):
        raise UndefinedError("the zero matrix has no inverse")
    scalar, core = split_scalar(matrix)
    if core.op == ops.INV:
        inverse = core.args[0]
    elif core.op == ops.EYE:
        inverse = core
    elif core.op == ops.DIAG:
        inverse = diag(power(core.args[0], -1))
    else:
        inverse = intern(ops.INV, (core,), (), core.shape, core.symmetric)
    return div(inverse, scalar)


def stack(*blocks: Node) -> Node:
    """The blocks, one above the other."""
    parts = [part for b in blocks for part in (b.args if b.op == ops.STACK else (b,))]
    columns = parts[0].shape[1]
    rows: Dim = 0
    for part in parts:
        if part.shape[1] != columns:
            raise ShapeError(
                f"cannot join a {describe(parts[0].shape)} and a {describe(part.shape)}"
            )
        rows = rows + part.shape[0]
    if len(parts) == 1:
        return parts[0]
    numbers = [_numeric_rows(part) for part in parts]
    if all(numbers):
        return literal([row for block in numbers for row in block])
    return intern(ops.STACK, tuple(parts), (), (rows, columns))


_MAX_SPELLED_OUT = 10_000


def _numeric_rows(node: Node) -> Sequence[Sequence[Rational]]:
    if node.op == ops.LITERAL:
        return tuple(node.data)
    rows, columns = node.shape
    if node.op == ops.CONST and isinstance(rows, int) and isinstance(columns, int):
        return [[node.data] * columns] * rows if rows * columns <= _MAX_SPELLED_OUT else ()
    return ()


def side_by_side(*blocks: Node) -> Node:
    return transpose(stack(*[transpose(block) for block in blocks]))


def block_selectors(stacked: Node) -> list[Node]:
    """For each block of a stack, the matrix that takes the stack to that block."""
    selectors = []
    start: Dim = 0
    for block in stacked.args:
        selectors.append(select(Slice(start, block.shape[0]), stacked.shape[0]))
        start = start + block.shape[0]
    return selectors


def index(array: Node, rows: Slice | None = None, columns: Slice | None = None) -> Node:
    """The chosen rows and columns; None keeps them all."""
    if columns is not None:
        array = transpose(index(transpose(array), columns))
    if rows is None:
        return array
    start, length, step = rows
    if array.op == ops.LITERAL and isinstance(start, int) and isinstance(length, int):
        return literal([array.data[start + i * step] for i in range(length)])
    selector = select(rows, array.shape[0])
    if array.op == ops.STACK and selector in (selectors := block_selectors(array)):
        return array.args[selectors.index(selector)]
    scalar, core = split_scalar(array)
    if core.op == ops.CONST:
        return spread(scalar, (length, array.shape[1]))
    return matmul(selector, array)


def reshape(array: Node, shape: Shape) -> Node:
    """The same entries in row-major order under another shape."""
    if array.op == ops.RESHAPE:
        array = array.args[0]
    if array.shape == shape:
        return array
    if 1 in shape and array.shape == shape[::-1]:
        return transpose(array)
    if entry_count(shape) is None or entry_count(shape) != entry_count(array.shape):
        raise ShapeError(f"cannot reshape a {describe(array.shape)} to a {describe(shape)}")
    scalar, core = split_scalar(array)
    if core.op == ops.CONST:
        return spread(scalar, shape)
    return mul(scalar, intern(ops.RESHAPE, (core,), (), shape))
