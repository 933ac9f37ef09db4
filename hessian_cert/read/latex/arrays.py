"""Values that depend on running indices, written as whole arrays."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from hessian_cert.errors import InputError
from hessian_cert.read.language.terms import Term
from hessian_cert.read.latex.indices import Index
from hessian_cert.read.latex.naming import first_of
from hessian_cert.read.latex.pieces import POWER, PRODUCT, Piece, call, joined, times, transposed
from hessian_cert.read.latex.usage import too_many_axes


class Kind(Enum):
    """What a value is for each setting of its indices."""

    NUMBER = auto()
    COLUMN = auto()
    ROW = auto()
    # A matrix such as `a_i a_i^T`. Its piece is already the sum over the index.
    OUTER = auto()


class Value(NamedTuple):
    """Numbers form a column along one index, or a matrix along two. Vectors are a matrix's rows."""

    piece: Piece
    axes: tuple[Index, ...] = ()
    kind: Kind = Kind.NUMBER
    # Of a product of numbers.
    factors: tuple[Value, ...] = ()


def unwritable(term: Term) -> InputError:
    hint = "write it with whole vectors and matrices"
    return term.error(f"cannot write {term.quoted} without its index", hint)


class Arrays:
    def __init__(self) -> None:
        # How far an index without limits runs: the size of an array that it runs through.
        self.measured: dict[Index, Piece] = {}

    def count(self, index: Index, term: Term) -> Piece:
        if index.last is not None:
            count = str(index.last - index.first + 1)
            return Piece(term, (count if count.isalnum() else f"({count})",))
        if index not in self.measured:
            raise term.error(f"nothing tells how far `{index.letter}` runs", "give its limits")
        return self.measured[index]

    def ones(self, index: Index, term: Term) -> Piece:
        return call(term, "ones", self.count(index, term), "1")

    def counter(self, index: Index, term: Term) -> Value:
        """The index itself, as a number."""
        counted, start = call(term, "cumsum", self.ones(index, term)), first_of(index) - 1
        return Value(Piece(term, ("(", counted, f" + {start})")) if start else counted, (index,))

    def aligned(self, values: Sequence[Value], term: Term) -> tuple[list[Piece], Value]:
        """Pieces of one shape (or scalars), and a value that has their axes and kind."""
        axes = tuple(dict.fromkeys(axis for value in values for axis in value.axes))
        kinds = {value.kind for value in values if value.axes} or {Kind.NUMBER}
        if len(axes) > (2 if kinds == {Kind.NUMBER} else 1):
            raise too_many_axes(term)
        if len(kinds) > 1 or Kind.OUTER in kinds:
            raise unwritable(term)
        (kind,) = kinds
        pieces = [self._spread(value, axes, kind, term) for value in values]
        return pieces, Value(pieces[0], axes, kind)

    def _spread(self, value: Value, axes: tuple[Index, ...], kind: Kind, term: Term) -> Piece:
        piece = value.piece
        if value.axes == axes or (not value.axes and value.kind is Kind.NUMBER):
            return piece
        if len(value.axes) == 2:
            return transposed(piece)
        if value.axes == axes[:1]:
            return times(term, piece, transposed(self.ones(axes[1], term)))
        if kind is Kind.ROW:
            return times(term, self.ones(axes[0], term), piece)
        return times(term, self.ones(axes[0], term), transposed(piece))

    def entrywise(self, values: Sequence[Value], term: Term) -> Value:
        """The product of numbers."""
        fixed = [value.piece for value in values if not value.axes]
        running = [value for value in values if value.axes]
        if not running:
            return Value(times(term, *fixed))
        pieces, whole = self.aligned(running, term)
        piece = joined(term, ".*", [p.at(POWER) if pieces[1:] else p for p in pieces], PRODUCT)
        return whole._replace(piece=times(term, *fixed, piece), factors=tuple(values))

    def form(self, row: Value, middle: Sequence[Value], column: Value, term: Term) -> Value:
        """`row` is the column before its transposition."""
        if any(each.axes for each in middle) or any(
            each.axes and each.kind is not Kind.COLUMN for each in (row, column)
        ):
            raise unwritable(term)
        between = [each.piece for each in middle]
        if not column.axes:
            first = row.piece if row.axes else transposed(row.piece)
            return Value(times(term, first, *between, column.piece), row.axes)
        if not row.axes:
            backward = [transposed(each) for each in reversed(between)]
            return Value(times(term, column.piece, *backward, row.piece), column.axes)
        left = times(term, row.piece, *between)
        if row.axes != column.axes:
            return Value(times(term, left, transposed(column.piece)), row.axes + column.axes)
        paired = joined(term, ".*", [left.at(POWER), column.piece.at(POWER)], PRODUCT)
        return Value(call(term, "sum", paired, "axis=1"), row.axes)

    def scaled(self, numbers: Sequence[Value], arrays: Sequence[Value], term: Term) -> Value:
        """Numbers times matrices times a vector, or times an outer product."""
        *matrices, vector = arrays
        weight = self.entrywise(numbers, term) if numbers else None
        if len({axis for each in (*numbers, *arrays) for axis in each.axes}) > 1:
            raise too_many_axes(term)
        weights = (
            [call(term, "diag", weight.piece) if weight.axes else weight.piece] if weight else []
        )
        if (
            [each.kind for each in arrays if each.axes]
            == [Kind.COLUMN, Kind.ROW]
            == [each.kind for each in arrays]
        ):
            piece = times(term, transposed(matrices[0].piece), *weights, vector.piece)
            return Value(piece, vector.axes, Kind.OUTER)
        if vector.kind is not Kind.COLUMN or any(each.axes for each in matrices):
            raise unwritable(term)
        backward = [transposed(each.piece) for each in reversed(matrices)]
        if vector.axes:
            return vector._replace(piece=times(term, *weights, vector.piece, *backward))
        assert weight is not None
        piece = times(term, weight.piece, transposed(vector.piece), *backward)
        return Value(piece, weight.axes, Kind.COLUMN)

    def reduced(self, operation: str, indices: Sequence[Index], body: Value, term: Term) -> Value:
        absent = [index for index in indices if index not in body.axes]
        if absent and operation != "sum":
            raise term.error(f"`{absent[0].letter}` does not occur in this term")
        if absent:
            present = [index for index in indices if index in body.axes]
            rest = self.reduced(operation, present, body, term) if present else body
            counts = [self.count(index, term) for index in absent]
            return rest._replace(piece=times(term, *counts, rest.piece), factors=())
        kept = tuple(axis for axis in body.axes if axis not in indices)
        if operation == "list":
            if kept or body.kind is not Kind.NUMBER:
                raise unwritable(term)
            return Value(body.piece)
        if body.kind is not Kind.NUMBER:
            if operation != "sum" or body.kind is Kind.ROW:
                raise unwritable(term)
            return Value(
                body.piece if body.kind is Kind.OUTER else call(term, "sum", body.piece, "axis=0")
            )
        paired = operation == "sum" and len(body.axes) == 2
        if paired and (product := self._contracted(body, kept, term)) is not None:
            return product
        axis = [f"axis={body.axes.index(indices[0])}"] if kept else []
        return Value(call(term, operation, body.piece, *axis), kept)

    def _contracted(self, body: Value, kept: tuple[Index, ...], term: Term) -> Value | None:
        """A sum of `u_i m_ij v_j` as a matrix product, which the provers know more about."""
        axes = body.axes if kept != body.axes[1:] else body.axes[::-1]
        left, right = ([f for f in body.factors if f.axes == (axis,)] for axis in axes)
        fixed = [each for each in body.factors if not each.axes]
        both = [each for each in body.factors if len(each.axes) == 2]
        if not both or not right:
            return None
        matrix = self.entrywise(both, term)
        pieces = [self._spread(matrix, axes, Kind.NUMBER, term), self.entrywise(right, term).piece]
        column = Value(times(term, *pieces), axes[:1])
        if kept:
            return self.entrywise([*fixed, *left, column], term)
        if not left:
            return self.entrywise([*fixed, Value(call(term, "sum", column.piece))], term)
        row = transposed(self.entrywise(left, term).piece)
        return self.entrywise([*fixed, Value(times(term, row, *pieces))], term)
