"""Entries and slices, counted from 1 with both ends included."""

from __future__ import annotations

from typing import NamedTuple

from hessian_cert.errors import ShapeError
from hessian_cert.expr.matrices import Slice, index
from hessian_cert.expr.node import Node
from hessian_cert.expr.shapes import SCALAR, Dim, Shape, Size
from hessian_cert.read.language.building import Builder
from hessian_cert.read.language.shape_rules import is_matrix, measured
from hessian_cert.read.language.sizes import Sizes
from hessian_cert.read.language.steps import Operation

END = Size.named("end")


class Range(NamedTuple):
    first: Dim
    last: Dim
    step: int = 1


EVERYTHING = Range(1, END)


def _per_axis(ranges: tuple[Range, ...], shape: Shape) -> tuple[Range, ...]:
    if len(ranges) == 2:
        return ranges
    if is_matrix(shape):
        hint = "write `X[i, j]` for an entry, or `X[i, :]` for a row"
        raise ShapeError("one index into a matrix has two readings", hint=hint)
    return (ranges[0], EVERYTHING) if shape[1] == 1 else (EVERYTHING, ranges[0])


def _slice(chosen: Range, size: Dim, shapes: tuple[Shape, ...]) -> Slice:
    first, last = measured(chosen.first, shapes, size), measured(chosen.last, shapes, size)
    reach, step = last - first, chosen.step
    if isinstance(reach, int):
        if reach // step < 0:
            raise ShapeError("this slice is empty")
        return Slice(first - 1, reach // step + 1, step)
    if any(count % step for _, count in reach.terms):
        raise ShapeError("a slice with this step needs a known size", hint="declare it")
    steps = Size(tuple((name, count // step) for name, count in reach.terms), reach.offset // step)
    return Slice(first - 1, steps + 1, step)


def _shape(sizes: Sizes, ranges: tuple[Range, ...], *shapes: Shape) -> Shape:
    shape = shapes[0]
    if sizes.sketching:
        if shape == SCALAR or (len(ranges) == 2 and not is_matrix(shape)):
            raise ShapeError("a name with indices is an array with as many axes")
        ranges = _per_axis(ranges, shape)
        rows, columns = (
            1 if each.first == each.last else size for each, size in zip(ranges, shape, strict=True)
        )
        return rows, columns
    rows, columns = (
        _slice(each, sizes.resolve(size), shapes).length
        for each, size in zip(_per_axis(ranges, shape), shape, strict=True)
    )
    return rows, columns


def _build(b: Builder, array: Node, *others: Node) -> Node:
    shapes = (array.shape, *[other.shape for other in others])
    slices = []
    for chosen, size in zip(_per_axis(b.options, b.inferred), array.shape, strict=True):
        start, length, step = _slice(chosen, size, shapes)
        start, length = b.sizes.resolve(start), b.sizes.resolve(length)
        fault = f"{b.step.term.quoted} is outside its array, whose indices run from 1 to {size}"
        for position in (start, start + (length - 1) * step):
            b.size_at_least(position, 0, fault)
            b.size_at_least(size - position, 1, fault)
        slices.append(None if length == size and step == 1 else Slice(start, length, step))
    return index(array, *slices)


INDEX = Operation(_shape, _build)
