"""Equations between symbolic sizes, solved by unification."""

from __future__ import annotations

from collections.abc import Callable

from hessian_cert.expr.shapes import Dim, Shape, Size, size_names

# An unknown size has a name that no user can write.
_UNKNOWN = "?"


def substitute(dim: Dim, value_of: Callable[[str], Dim | None]) -> Dim:
    """`dim` with each name replaced by its value, where it has one."""
    if isinstance(dim, int):
        return dim
    if len(dim.terms) == 1 and dim.terms[0][1] == 1 and not dim.offset:
        value = value_of(dim.terms[0][0])
        return dim if value is None else value
    result: Dim = dim
    for name, count in dim.terms:
        if (value := value_of(name)) is not None:
            result = result + (value - Size.named(name)) * count
    return result


def is_unknown(name: str) -> bool:
    return name.startswith(_UNKNOWN)


def can_reach(dim: Dim, bound: int) -> bool:
    """Whether `dim >= bound` for some sizes."""
    return (isinstance(dim, Size) and any(c > 0 for _, c in dim.terms)) or _at_ones(dim) >= bound


def always_reaches(dim: Dim, bound: int) -> bool:
    """Whether `dim >= bound` for all sizes."""
    return (isinstance(dim, int) or all(c > 0 for _, c in dim.terms)) and _at_ones(dim) >= bound


def _at_ones(dim: Dim) -> int:
    return dim if isinstance(dim, int) else dim.offset + sum([c for _, c in dim.terms])


class Sizes:
    """Values found so far for unknown sizes. A size that the user named stands for itself.

    An unknown size belongs to an array that is not a scalar, so it never becomes 1.
    """

    # True for the stand-in that shape rules get when only the kinds of shapes are asked about.
    sketching = False

    def __init__(self, numbers_fix_names: bool = False) -> None:
        self.values: dict[str, Dim] = {}
        # The longest chain of values that ends in each name. Short ones keep `resolve` fast.
        self._depths: dict[str, int] = {}
        self._count = 0
        self._numbers_fix_names = numbers_fix_names

    @property
    def has_unknowns(self) -> bool:
        return self._count > 0

    def fresh(self) -> Size:
        self._count += 1
        return Size.named(f"{_UNKNOWN}{self._count:07}")

    def resolve(self, dim: Dim) -> Dim:
        while self.values and (simpler := substitute(dim, self.values.get)) is not dim:
            dim = simpler
        return dim

    def shape(self, shape: Shape) -> Shape:
        return (self.resolve(shape[0]), self.resolve(shape[1])) if self.values else shape

    def forget(self, count: int) -> None:
        """Keep only the first `count` values."""
        while len(self.values) > count:
            self.values.popitem()

    def equate(self, left: Dim, right: Dim) -> bool:
        """Make two sizes equal, if they can be."""
        if left == right:
            return True
        if left == 1 or right == 1:
            return False
        gap = self.resolve(left) - self.resolve(right)
        if isinstance(gap, int):
            return gap == 0
        solutions = [
            (name, value)
            for name, count in reversed(gap.terms)
            if (value := self._solve(gap, name, count)) is not None
        ]
        if not solutions:
            return False
        depths = self._depths
        name, value = min(
            solutions, key=lambda each: (not always_reaches(each[1], 1), depths.get(each[0], 0))
        )
        self.values[name] = value
        for other in size_names(value):
            depths[other] = max(depths.get(other, 0), depths.get(name, 0) + 1)
        return True

    def _solve(self, gap: Size, name: str, count: int) -> Dim | None:
        if not is_unknown(name) and not (self._numbers_fix_names and len(gap.terms) == 1):
            return None
        if gap.offset % count or any(c % count for _, c in gap.terms):
            return None
        terms = tuple((other, -c // count) for other, c in gap.terms if other != name)
        value: Dim = Size(terms, -gap.offset // count) if terms else -gap.offset // count
        least_unknowns = sum([c for other, c in terms if is_unknown(other)])
        return value if can_reach(value + least_unknowns, 2) else None


class Sketch(Sizes):
    """Tells apart only 1 and more than 1."""

    sketching = True

    def fresh(self) -> Size:
        return Size.named(_UNKNOWN)

    def equate(self, left: Dim, right: Dim) -> bool:
        return (left == 1) == (right == 1)
