"""The shape of each operation's result. A rule takes the sizes, its options, and operand shapes."""

from __future__ import annotations

from typing import NamedTuple

from hessian_cert.errors import LimitError, ShapeError
from hessian_cert.expr.shapes import SCALAR, Dim, Shape, describe, size_names
from hessian_cert.read.language.sizes import Sizes, is_unknown, substitute
from hessian_cert.read.limits import MAX_JOINED_SIZES


class Options(NamedTuple):
    """What a call says besides its operands."""

    name: str
    library: str = ""
    axis: int | None = None
    keepdims: bool = False
    # Any other word or whole number: "fro", the order of a difference.
    variant: str | int | None = None


def described(sizes: Sizes, shape: Shape) -> str:
    rows, columns = shape = sizes.shape(shape)
    if any(is_unknown(name) for dim in shape for name in size_names(dim)):
        return "vector" if columns == 1 else "row vector" if rows == 1 else "matrix"
    return f"row vector({columns})" if rows == 1 and columns != 1 else describe(shape)


def _misfit(sizes: Sizes, wording: str, *shapes: Shape, hint: str = "") -> ShapeError:
    return ShapeError(wording.format(*[described(sizes, shape) for shape in shapes]), hint=hint)


def is_matrix(shape: Shape) -> bool:
    return shape[0] != 1 and shape[1] != 1


def length_of(shape: Shape) -> Dim:
    """The number of entries, where that is a size."""
    rows, columns = shape
    if isinstance(rows, int):
        return columns * rows
    if isinstance(columns, int):
        return rows * columns
    raise ShapeError("the number of entries of this matrix is not a size", hint="use `size(X, 1)`")


def measured(dim: Dim, shapes: tuple[Shape, ...], end: Dim | None = None) -> Dim:
    """`dim`, in which `end` and `#2 rows` (of the operand at position 2) get their values."""

    def value_of(name: str) -> Dim | None:
        if name[0] != "#":
            return end if name == "end" else None
        position, measure = name[1:].split()
        shape = shapes[int(position)]
        if measure == "length" and is_matrix(shape):
            hint = "use `size(X, 1)` for the rows or `size(X, 2)` for the columns"
            raise ShapeError("the length of a matrix has two readings", hint=hint)
        return length_of(shape) if measure in ("length", "count") else shape[measure == "columns"]

    return substitute(dim, value_of)


def same(sizes: Sizes, options: object, shape: Shape, *others: Shape) -> Shape:
    return shape


def elementwise(sizes: Sizes, options: object, shape: Shape, *others: Shape) -> Shape:
    for other in others:
        if shape == SCALAR:
            shape = other
        elif other != SCALAR and not all(map(sizes.equate, shape, other)):
            hint = "transpose one with `'`" if (shape[0] == 1) != (other[0] == 1) else ""
            raise _misfit(sizes, "the shapes {} and {} differ", shape, other, hint=hint)
    return shape


def _scalars(sizes: Sizes, options: Options, shapes: tuple[Shape, ...]) -> None:
    for shape in shapes:
        if shape != SCALAR:
            raise _misfit(sizes, f"`{options.name}` needs a scalar here, not a {{}}", shape)


def times(sizes: Sizes, options: object, left: Shape, right: Shape) -> Shape:
    if SCALAR in (left, right):
        return right if left == SCALAR else left
    if not sizes.equate(left[1], right[0]):
        hint = "the columns of the first must be as many as the rows of the second"
        if left[1] == right[1] == 1:
            hint = "write `x.*y` for the product entry by entry, or `x'*y` for the inner product"
        raise _misfit(sizes, "cannot multiply a {} by a {}", left, right, hint=hint)
    return left[0], right[1]


def at(sizes: Sizes, options: object, left: Shape, right: Shape) -> Shape:
    """NumPy's `@`, for which a vector on the left acts as a row."""
    if sizes.sketching and SCALAR in (left, right):
        raise ShapeError("`@` multiplies arrays")
    if left[1] == 1 and left[0] != 1 and right[0] != 1:
        return times(sizes, options, left[::-1], right)[::-1]
    return times(sizes, options, left, right)


def dot(sizes: Sizes, options: Options, left: Shape, right: Shape) -> Shape:
    if left == right == SCALAR:
        return SCALAR
    if is_matrix(left) or is_matrix(right) or SCALAR in (left, right):
        return at(sizes, options, left, right)
    return times(sizes, options, (1, length_of(left)), (length_of(right), 1))


def outer(sizes: Sizes, options: Options, left: Shape, right: Shape) -> Shape:
    if is_matrix(left) or is_matrix(right):
        raise ShapeError("`outer` takes two vectors")
    return length_of(left), length_of(right)


def kron(sizes: Sizes, options: Options, left: Shape, right: Shape) -> Shape:
    if sizes.sketching:
        rows, columns = (
            1 if a == b == 1 else sizes.fresh() for a, b in zip(left, right, strict=True)
        )
        return rows, columns
    rows, columns = sizes.shape(left)
    if not isinstance(rows, int) or not isinstance(columns, int):
        hint = "declare it, as in `A: matrix(2, 2)`"
        raise ShapeError("the first operand of `kron` needs a known size", hint=hint)
    return right[0] * rows, right[1] * columns


def weighted(sizes: Sizes, options: Options, shape: Shape, *weights: Shape) -> Shape:
    """A reduction, or with weights one of a vector."""
    if not weights:
        return reduction(sizes, options, shape)
    if options.axis is not None or is_matrix(shape) or is_matrix(weights[0]):
        raise ShapeError(f"with weights, `{options.name}` takes two vectors")
    return paired(sizes, options, (length_of(shape), 1), (length_of(weights[0]), 1))


def paired(sizes: Sizes, options: Options, left: Shape, right: Shape) -> Shape:
    """A scalar from two arrays of one shape."""
    if not all(map(sizes.equate, left, right)):
        raise _misfit(sizes, "the shapes {} and {} differ", left, right)
    return SCALAR


def over(sizes: Sizes, options: object, left: Shape, right: Shape) -> Shape:
    if SCALAR not in (left, right):
        hint = "write `./` to divide entry by entry" + ", or use `inv`" * is_matrix(right)
        raise _misfit(sizes, "cannot divide a {} by a {}", left, right, hint=hint)
    return right if left == SCALAR else left


def caret(sizes: Sizes, options: object, base: Shape, exponent: Shape) -> Shape:
    if is_matrix(base) and (exponent != SCALAR or not sizes.equate(*base)):
        hint = "write `.^` for the power entry by entry"
        raise _misfit(sizes, "cannot raise a {} to a {} power", base, exponent, hint=hint)
    return elementwise(sizes, options, base, exponent)


def transposed(sizes: Sizes, options: object, shape: Shape) -> Shape:
    return shape[::-1]


def raised_t(sizes: Sizes, options: object, shape: Shape) -> Shape:
    if shape == SCALAR:
        hint = "write `'` for a transpose, or declare `T: scalar` for a power"
        raise ShapeError("`^T` on a scalar has two readings", hint=hint)
    return shape[::-1]


def by_rows(options: Options, shape: Shape) -> bool | None:
    """Whether a call works on each row (True), each column (False), or all entries (None)."""
    if options.axis is None:
        return None
    return shape[1] != 1 if options.axis == -1 else options.axis == 1


def reduction(sizes: Sizes, options: Options, shape: Shape, *others: Shape) -> Shape:
    _scalars(sizes, options, others)
    rows = by_rows(options, shape)
    if rows is None:
        return SCALAR
    if rows and sizes.sketching and shape[1] == 1:
        raise ShapeError("a vector has no second axis")
    return (shape[0], 1) if rows else (1, shape[1]) if options.keepdims else (shape[1], 1)


def runs_across(options: Options, shape: Shape) -> bool:
    """Whether `cumsum` or `diff` runs along each row."""
    rows = by_rows(options, shape)
    return shape[0] == 1 if rows is None else rows


def differences(sizes: Sizes, options: Options, shape: Shape) -> Shape:
    across, order = runs_across(options, shape), int(options.variant or 1)
    length = shape[across] - order
    if isinstance(length, int) and length < 1:
        raise _misfit(sizes, "a {} is too short for `diff`", shape)
    return (shape[0], length) if across else (length, shape[1])


def square(sizes: Sizes, options: Options, shape: Shape, *others: Shape) -> Shape:
    _scalars(sizes, options, others)
    if not sizes.equate(*shape):
        raise _misfit(sizes, f"`{options.name}` needs a square matrix, not a {{}}", shape)
    return shape


def of_square(sizes: Sizes, options: Options, shape: Shape, *others: Shape) -> Shape:
    square(sizes, options, shape, *others)
    return SCALAR


def of_vector(sizes: Sizes, options: Options, *shapes: Shape) -> Shape:
    for shape in filter(is_matrix, shapes):
        raise _misfit(sizes, f"`{options.name}` needs a vector, not a {{}}", shape)
    return SCALAR


def of_squares(sizes: Sizes, options: Options, left: Shape, right: Shape) -> Shape:
    return paired(sizes, options, square(sizes, options, left), right)


def form(sizes: Sizes, options: Options, vector: Shape, matrix: Shape) -> Shape:
    """Of `x'*A*x`."""
    square(sizes, options, matrix)
    if is_matrix(vector) or not sizes.equate(length_of(vector), matrix[0]):
        wording = f"`{options.name}` takes a vector and a matrix of its size, not a {{}} and a {{}}"
        raise _misfit(sizes, wording, vector, matrix)
    return SCALAR


def columns_form(sizes: Sizes, options: Options, columns: Shape, matrix: Shape) -> Shape:
    """Of `tr(X'*A*X)`."""
    return form(sizes, options, (columns[0], 1), matrix)


def conjugated(sizes: Sizes, options: Options, matrix: Shape, by: Shape) -> Shape:
    """Of `B'*X*B`."""
    columns_form(sizes, options, by, matrix)
    return by[1], by[1]


def affine_map(sizes: Sizes, options: Options, matrix: Shape, offset: Shape, by: Shape) -> Shape:
    """Of `B + Y'*X*Y`."""
    return elementwise(sizes, options, conjugated(sizes, options, matrix, by), offset)


def solved(sizes: Sizes, options: Options, matrix: Shape, right: Shape) -> Shape:
    columns_form(sizes, options, right, matrix)
    return right


def diag(sizes: Sizes, options: Options, shape: Shape) -> Shape:
    if is_matrix(shape):
        return square(sizes, options, shape)[0], 1
    return length_of(shape), length_of(shape)


def as_column(sizes: Sizes, options: object, shape: Shape) -> Shape:
    if sizes.sketching and shape == SCALAR:
        raise ShapeError("only an array is flattened")
    return (sizes.fresh() if sizes.sketching and is_matrix(shape) else length_of(shape)), 1


def oriented(sizes: Sizes, options: object, row: Shape, direction: Shape) -> Shape:
    """A list such as `[1, 2]`: a row, or a column if `direction` is one."""
    if direction[1] != 1:
        return row
    if row[0] != 1:
        raise ShapeError("only a list of scalars can stand for a column")
    return row[::-1]


def _joined(first: Dim, second: Dim) -> Dim:
    if len(size_names(first)) >= MAX_JOINED_SIZES:
        hint = "declare their shapes, as in `x, y: scalar`"
        raise LimitError(
            f"more than {MAX_JOINED_SIZES} arrays of different sizes are joined", hint=hint
        )
    return first + second


def above(sizes: Sizes, options: object, top: Shape, bottom: Shape) -> Shape:
    if not sizes.equate(top[1], bottom[1]):
        raise _misfit(sizes, "cannot put a {} above a {}", top, bottom)
    return _joined(top[0], bottom[0]), top[1]


def beside(sizes: Sizes, options: object, left: Shape, right: Shape) -> Shape:
    if not sizes.equate(left[0], right[0]):
        raise _misfit(sizes, "cannot put a {} beside a {}", left, right)
    return left[0], _joined(left[1], right[1])


def end_to_end(sizes: Sizes, options: object, left: Shape, right: Shape) -> Shape:
    """NumPy's `hstack`: vectors join into a longer one, matrices stand side by side."""
    return (above if left[1] == right[1] == 1 else beside)(sizes, options, left, right)


def as_row(sizes: Sizes, options: object, shape: Shape) -> Shape:
    return shape[::-1] if shape[1] == 1 else shape


def sized(sizes: Sizes, dims: tuple[Dim | None, ...], *shapes: Shape) -> Shape:
    """The given sizes; None is left to the context, and one size alone makes a square."""
    found = [sizes.fresh() if dim is None else measured(dim, shapes) for dim in dims]
    return found[0], found[-1]


def filled(sizes: Sizes, dims: tuple[Dim | None, ...], value: Shape, *shapes: Shape) -> Shape:
    if value != SCALAR:
        raise _misfit(sizes, "an array is filled with a scalar, not a {}", value)
    return sized(sizes, dims, value, *shapes)


def reshaped(sizes: Sizes, options: tuple[str, tuple[Dim, ...]], *shapes: Shape) -> Shape:
    return sized(sizes, options[1], *shapes)


def scalar(sizes: Sizes, options: object, *shapes: Shape) -> Shape:
    return SCALAR
