"""Shapes with symbolic sizes. Everything is a matrix: a vector is n by 1, a scalar 1 by 1."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from hessian_cert.errors import ShapeError


@dataclass(frozen=True, slots=True)
class Size:
    """An integer combination of named sizes, such as `n - 1`. Each named size is at least 1."""

    terms: tuple[tuple[str, int], ...]
    offset: int = 0

    @staticmethod
    def named(name: str) -> Size:
        return Size(((name, 1),))

    def __add__(self, other: Dim) -> Dim:
        if isinstance(other, int):
            return Size(self.terms, self.offset + other)
        counts = dict(self.terms)
        for name, count in other.terms:
            counts[name] = counts.get(name, 0) + count
        terms = tuple(sorted(item for item in counts.items() if item[1]))
        offset = self.offset + other.offset
        return Size(terms, offset) if terms else offset

    __radd__ = __add__

    def __mul__(self, factor: int) -> Dim:
        terms = tuple((name, count * factor) for name, count in self.terms)
        return Size(terms, self.offset * factor) if factor else 0

    __rmul__ = __mul__

    def __sub__(self, other: Dim) -> Dim:
        return self + other * -1

    def __rsub__(self, other: int) -> Dim:
        return self * -1 + other

    def __str__(self) -> str:
        parts = [(c, name if abs(c) == 1 else f"{abs(c)}*{name}") for name, c in self.terms]
        parts += [(self.offset, str(abs(self.offset)))] if self.offset else []
        parts.sort(key=lambda part: part[0] < 0)
        text = "".join(f" {'-' if count < 0 else '+'} {shown}" for count, shown in parts)
        return text[3:] if text[1] == "+" else "-" + text[3:]


Dim = int | Size
Shape = tuple[Dim, Dim]

SCALAR: Shape = (1, 1)


def resolve(dim: Dim, sizes: Mapping[str, int]) -> int:
    if isinstance(dim, int):
        return dim
    return dim.offset + sum(count * sizes[name] for name, count in dim.terms)


def size_names(dim: Dim) -> tuple[str, ...]:
    return () if isinstance(dim, int) else tuple(name for name, _ in dim.terms)


def entry_count(shape: Shape) -> int | None:
    """The number of entries, or None if it depends on a named size."""
    rows, columns = shape
    return rows * columns if isinstance(rows, int) and isinstance(columns, int) else None


def describe(shape: Shape) -> str:
    rows, columns = shape
    if shape == SCALAR:
        return "scalar"
    return f"vector({rows})" if columns == 1 else f"matrix({rows}, {columns})"


def broadcast(left: Shape, right: Shape) -> Shape:
    """The shape of an elementwise result: equal shapes, or a scalar spread over the other."""
    if right == SCALAR or left == right:
        return left
    if left == SCALAR:
        return right
    raise ShapeError(f"the shapes {describe(left)} and {describe(right)} differ")
