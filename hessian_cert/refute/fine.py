"""Chords that only ball arithmetic can judge: at the very ends of a range, tiny, or vast."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import zip_longest

import numpy as np

from hessian_cert.expr.numbers import Rational, exact
from hessian_cert.refute.counterexample import Counterexample, nearest_double
from hessian_cert.refute.hunt import Hunt, Numbers
from hessian_cert.refute.sizes import exact_constants_in
from hessian_cert.refute.space import Array

_SMALL = [Fraction(1, 10**digits) for digits in (4, 8, 11, 14, 18, 24, 32, 48, 110, 260)]
_LARGE = [10**digits for digits in (2, 3, 4, 6, 12, 24, 48, 120)]
_MAX_AXES = 4

Span = tuple[Rational, Rational]


def fine_chords(hunt: Hunt, work: float) -> Counterexample | None:
    """Moves one variable at a time, from a round point of the domain."""
    space, end = hunt.space, hunt.region.work + work
    if hunt.region.has_equalities:
        return None
    # Where the function overflows, floats find no point of the domain.
    starts = [*hunt.keep(hunt.sampler.round(30))[:1], *hunt.pool[:1], _plainest(hunt)]
    numbers = space.exact(starts[0])
    axes = range(min(space.variables, _MAX_AXES))
    for spans in zip_longest(*[_spans(hunt, axis) for axis in axes]):
        for axis, span in enumerate(spans):
            if hunt.region.work > end:
                return None
            ends = [_with(numbers, axis, value) for value in span or ()]
            if ends and (found := hunt.try_exactly(*ends)):
                return hunt.plainer(np.array([[*map(nearest_double, e)] for e in ends])) or found
    return None


def _plainest(hunt: Hunt) -> Array:
    return np.asarray(hunt.sampler.round_numbers[:, 0])


def _with(numbers: Numbers, axis: int, value: Rational) -> Numbers:
    return [*numbers[:axis], exact(value), *numbers[axis + 1 :]]


def _spans(hunt: Hunt, axis: int) -> Iterator[Span]:
    low, high = (hunt.space.exact_bounds.get((side, axis)) for side in (1, -1))
    for left, right in _candidates(hunt, {1: low, -1: high}):
        if (low is None or low < min(left, right)) and (high is None or max(left, right) < high):
            yield left, right


def _candidates(hunt: Hunt, bounds: dict[int, Rational | None]) -> Iterator[Span]:
    ends = [(side, bound) for side, bound in bounds.items() if bound is not None]
    yield from [(round(end) + side, round(end) + 3 * side) for side, end in ends] or [(-1, 1)]
    constants = exact_constants_in(hunt.claim)[:12]
    for size in (c for c in constants if c > 10**9):
        for centre in (size, -size):
            yield centre - Fraction(1, 4), centre + Fraction(1, 4)
    for step in _SMALL:
        for side, bound in ends:
            near = round(bound / step) * step
            yield near + side * step, near + 3 * side * step
    extremes = [c for c in constants if not Fraction(1, 10**9) < c < 10**9]
    for size in (*_LARGE, *extremes, *[1 / Fraction(c) for c in extremes]):
        yield from ((size, 2 * size), (-size, -2 * size))
    for step in _SMALL[1:]:
        for size in dict.fromkeys([0, 1, *constants[:6]]):
            yield from ((centre - step, centre + step) for centre in sorted({size, -size}))
