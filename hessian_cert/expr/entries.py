"""Arrays of a small, known size written out as scalars."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import LimitError
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ONE, ZERO, add, const, div, linear, mul, power, scale, symbol
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.atoms.spec import BY_ROW
from hessian_cert.expr.matrices import side_by_side, stack
from hessian_cert.expr.node import Node, fold
from hessian_cert.expr.shapes import Shape
from hessian_cert.expr.transform import is_elementwise, on_entries

Grid = list[list[Node]]

MAX_ENTRIES = 2_500
_MAX_DETERMINANT_SIZE = 4


def from_entries(grid: Sequence[Sequence[Node]]) -> Node:
    return stack(*[side_by_side(*row) for row in grid])


def entries(root: Node, data: Mapping[str, Any], *, keep_scalars: bool = False) -> Grid:
    """The entries of `root`, in which the entry (1, 2) of a symbol `X` is a symbol `X[1,2]`.

    Parameters in `data` become their values. With `keep_scalars`, scalar parts are not entered.
    Raises LimitError for a named or large size, or an atom that has no scalar form.
    """

    def step(node: Node, args: Sequence[Grid]) -> Grid:
        rows, columns = _known(node.shape)
        if node.op == ops.SYMBOL and node.data.name in data:
            values = data[node.data.name]
            dense = values.toarray() if hasattr(values, "toarray") else values
            return [[const(Fraction(value)) for value in row] for row in dense.tolist()]
        if not node.args or is_elementwise(node):
            return _grid(rows, columns, lambda i, j: _entry(node, args, i, j))
        return _structured(node, args, rows, columns)

    scalars = ops.walk(root, stop=lambda n: n.is_scalar) if keep_scalars else ()
    return fold(root, step, {node: [[node]] for node in scalars if node.is_scalar})


def determinant(grid: Sequence[Sequence[Node]]) -> Node:
    """By cofactors along the first row."""
    if len(grid) > _MAX_DETERMINANT_SIZE:
        raise LimitError("the determinant is too large to write out")
    if not grid:
        return ONE
    return add(*[mul(entry, _cofactor(grid, 0, j)) for j, entry in enumerate(grid[0])])


def principal_minors(grid: Grid, *, leading: bool = False) -> list[Node]:
    size = len(grid)
    subsets = [s for k in range(1, size + 1) for s in itertools.combinations(range(size), k)]
    kept = [s for s in subsets if not leading or s[-1] == len(s) - 1]
    return [determinant([[grid[i][j] for j in subset] for i in subset]) for subset in kept]


def _cofactor(grid: Sequence[Sequence[Node]], i: int, j: int) -> Node:
    rest = [[*row[:j], *row[j + 1 :]] for k, row in enumerate(grid) if k != i]
    return scale(-1 if (i + j) % 2 else 1, determinant(rest))


def _known(shape: Shape) -> tuple[int, int]:
    rows, columns = shape
    if not isinstance(rows, int) or not isinstance(columns, int) or rows * columns > MAX_ENTRIES:
        raise LimitError("the array is too large to write out")
    return rows, columns


def _grid(rows: int, columns: int, entry: Callable[[int, int], Node]) -> Grid:
    grid = []
    for i in range(rows):
        check_deadline()
        grid.append([entry(i, j) for j in range(columns)])
    return grid


def _entry(node: Node, args: Sequence[Grid], i: int, j: int) -> Node:
    if args:
        pairs = zip(node.args, args, strict=True)
        return on_entries(node, [g[0][0] if arg.is_scalar else g[i][j] for arg, g in pairs])
    if node.is_scalar:
        return node
    match node.op:
        case ops.SYMBOL:
            i, j = sorted((i, j)) if node.symmetric else (i, j)
            place = f"{i + 1}" if node.shape[1] == 1 else f"{i + 1},{j + 1}"
            return symbol(f"{node.data.name}[{place}]", variable=node.varies)
        case ops.CONST:
            return const(node.data)
        case ops.LITERAL:
            return const(node.data[i][j])
        case ops.EYE:
            return const(int(i == j))
        case ops.TRIANGLE:
            return const(int(i >= j))
        case ops.SELECT if isinstance(node.data[0], int):
            return const(int(j == node.data[0] + i * node.data[1]))
    raise LimitError(f"`{node.op}` cannot be written out")


def _structured(node: Node, args: Sequence[Grid], rows: int, columns: int) -> Grid:
    first = args[0]
    flat = [entry for row in first for entry in row]
    match node.op:
        case ops.MATMUL:
            result = args[-1]
            for left in reversed(args[:-1]):
                result = _times(left, result)
            return result
        case ops.TRANSPOSE:
            return _grid(rows, columns, lambda i, j: first[j][i])
        case ops.SUM:
            return [[add(*flat)]]
        case ops.TRACE:
            return [[add(*[row[i] for i, row in enumerate(first)])]]
        case ops.DIAG:
            return _grid(rows, columns, lambda i, j: flat[i] if i == j else ZERO)
        case ops.DIAGONAL:
            return [[row[i]] for i, row in enumerate(first)]
        case ops.STACK:
            return [row for block in args for row in block]
        case ops.RESHAPE:
            return _grid(rows, columns, lambda i, j: flat[i * columns + j])
        case ops.INV:
            whole = determinant(first)
            return _grid(rows, columns, lambda i, j: div(_cofactor(first, j, i), whole))
        case "det":
            return [[determinant(first)]]
        case "logdet":
            return [[apply("log", determinant(first))]]
    if node.op in _REDUCTIONS:
        return [[_REDUCTIONS[node.op](row)] for row in (first if node.data == BY_ROW else [flat])]
    raise LimitError(f"`{node.op}` cannot be written out")


def _times(left: Grid, right: Grid) -> Grid:
    def entry(i: int, j: int) -> Node:
        pairs = zip(left[i], (row[j] for row in right), strict=True)
        return linear((a.data, b) if a.op == ops.CONST else (1, mul(a, b)) for a, b in pairs)

    return _grid(*_known((len(left), len(right[0]))), entry)


def _extreme(name: str, values: Sequence[Node]) -> Node:
    return apply(name, *values) if len(values) > 1 else values[0]


_REDUCTIONS: dict[str, Callable[[Sequence[Node]], Node]] = {
    "max": lambda values: _extreme("maximum", values),
    "min": lambda values: _extreme("minimum", values),
    "norm_inf": lambda values: _extreme("maximum", [apply("abs", value) for value in values]),
    "prod": lambda values: mul(*values),
    "geo_mean": lambda values: mul(*[power(v, Fraction(1, len(values))) for v in values]),
}
