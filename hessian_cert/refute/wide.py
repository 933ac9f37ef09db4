"""For a quadratic, or a function of many scalars: one chord, computed rather than searched for.

Its centre lies well inside the bounds and the affine constraints, and its direction is one of
negative curvature there. Only a chord that floats find broken is confirmed, which is the dear part.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from hessian_cert.expr.numbers import Rational, exact
from hessian_cert.refute import polytope, spectrum
from hessian_cert.refute.chart import room
from hessian_cert.refute.confirm import confirm
from hessian_cert.refute.counterexample import Counterexample, nearest_double
from hessian_cert.refute.equalities import settled
from hessian_cert.refute.hunt import Hunt
from hessian_cert.refute.second_order import scalar_hessian
from hessian_cert.refute.space import Array, Space

# How many coordinates may move, and how many binary digits they get: the fewest that do.
_WIDTHS = (2, 8, 40, 400, spectrum.MAX_DENSE)
_DIGITS = (0, 2, 4, 7, 11, 16, 24, 34)
_LENGTHS = 2.0 ** -np.arange(12)
# Against the largest curvature: what floats cannot tell from none, and what they can with care.
_NOISE, _FAINT = 1e-14, 1e-9
_SPARES = 7


class Wide:
    """Every symbol must be a variable or have data, and the claim be one of ordinary convexity."""

    def __init__(self, hunt: Hunt, tol: float) -> None:
        self.hunt, self.space, self.tol = hunt, hunt.space, tol
        self.is_quadratic = hunt.claim.function.node.degree == 2
        # Set once it is plain that no search in floats could find more.
        self.is_exhausted = False

    def counterexample(self) -> Counterexample | None:
        space, point = self.space, _middle(self.space, 0 if self.is_quadratic else 1)
        rows = polytope.affine_rows(self.hunt.region, point)
        if (centre := _exact_centre(space, rows, point)) is None and len(rows.offsets):
            inner = polytope.inner_point(space, rows, point)
            self.hunt.region.refresh()
            rows = polytope.affine_rows(self.hunt.region, point)
            centre = None if inner is None else _exact_centre(space, rows, inner)
        if centre is None:
            return None
        if (found := self._around(centre, rows)) or self.is_quadratic:
            return found
        # So regular a point is often a minimum, or a pole.
        shifts = (
            self.hunt.rng.integers(-28, 29, space.size) / 32 * _units(room(space, _floats(centre)))
        )
        moved = settled(space, space.exact(_floats(centre) + shifts * ~space.fixed, decimal=False))
        return self._around(moved, rows) if _is_inside(space, rows, _floats(moved), True) else None

    def _around(self, centre: list[Rational], rows: polytope.Rows) -> Counterexample | None:
        middle = _floats(centre)
        if (hessian := _hessian(self.hunt, middle)) is None:
            return None
        largest = spectrum.largest_curvature(hessian)
        floor = max(_NOISE if self.is_quadratic else _FAINT, 1.2 * self.tol) * largest
        looks_closer = self.is_quadratic and not self.tol
        saw_violation = False
        for step in _steps(self.space, rows, middle, hessian, _SPARES * looks_closer):
            curvature = _curvature(hessian, step)
            is_plain = curvature < -floor
            saw_violation |= is_plain
            if not is_plain and not (looks_closer and curvature < floor):
                continue
            if not self.is_quadratic and not (step := _shortened(self.hunt, middle, step)).any():
                continue
            if found := _confirmed(self.hunt, rows, centre, step, hessian if is_plain else None):
                return found
        is_whole = self.space.variables <= spectrum.MAX_DENSE
        is_polyhedron = len(set(rows.sources)) == len(self.space.conditions)
        self.is_exhausted = self.is_quadratic and is_whole and is_polyhedron and not saw_violation
        return None


def _middle(space: Space, near: float) -> Array:
    """Inside the box, and at `near` where that leaves room."""
    margin = np.minimum((space.high - space.low) / 2, 1)
    low, high = (
        end * (1 + side * np.sign(end) / 64) for side, end in ((1, space.low), (-1, space.high))
    )
    narrow = low + margin >= high - margin
    inner = np.clip(near, low + margin, high - margin)
    return np.asarray(np.where(narrow, (space.low + space.high) / 2, inner))


def _floats(numbers: list[Rational]) -> Array:
    return np.array([nearest_double(number) for number in numbers])


def _hessian(hunt: Hunt, point: Array) -> Any:
    if not all(node.is_scalar for node in hunt.claim.nodes):
        return spectrum.hessian_at(hunt.region, point)
    places = {node: block.span.start for node, block in hunt.space.blocks.items()}
    hessian = scalar_hessian(hunt.claim.function.node, places, point.tolist())
    return None if hessian is None else hunt.claim.sign * hessian


def _curvature(hessian: Any, step: Array) -> float:
    return float(step @ (hessian @ step) / (step @ step))


def _is_inside(space: Space, rows: polytope.Rows, point: Array, strictly: bool) -> bool:
    """Of the box and the inequalities."""
    slacks = np.concatenate(
        [
            (rows.slopes @ point + rows.offsets)[~rows.equal],
            (point - space.low)[~space.fixed],
            (space.high - point)[~space.fixed],
        ]
    )
    return bool((slacks > 1e-9).all() if strictly else (slacks >= 0).all() and space.in_box(point))


def _units(scales: Array) -> Array:
    return np.asarray(2.0 ** np.floor(np.log2(np.where(scales > 0, scales, 1))))


def _roundings(point: Array, scales: Array) -> Iterator[Array]:
    """Ever finer, and in binary, so that their sums are doubles too."""
    for digits in _DIGITS:
        grid = _units(scales) / 2**digits
        yield np.round(point / grid) * grid


def _exact_centre(space: Space, rows: polytope.Rows, point: Array) -> list[Rational] | None:
    """Short numbers near `point`, if that is strictly inside."""
    residuals = (rows.slopes @ point + rows.offsets)[rows.equal]
    if not _is_inside(space, rows, point, True) or (abs(residuals) > 1e-5).any():
        return None
    scales = room(space, point)
    slacks = (rows.slopes @ point + rows.offsets)[~rows.equal]
    for rounded in _roundings(point, scales):
        numbers = settled(space, space.exact(rounded, decimal=False))
        moved = _floats(numbers)
        keeps_slack = ((rows.slopes @ moved + rows.offsets)[~rows.equal] >= slacks / 2).all()
        if keeps_slack and (room(space, moved) >= scales / 2).all():
            return numbers
    return None


def _steps(
    space: Space, rows: polytope.Rows, centre: Array, hessian: Any, spares: int
) -> Iterator[Array]:
    """Directions of least curvature, each half as long as the constraints allow, or less."""
    scales, equalities = room(space, centre), rows.slopes[rows.equal]
    slacks = (rows.slopes @ centre + rows.offsets)[~rows.equal]
    is_free = not len(slacks) and np.isinf([space.low, space.high]).all()
    for direction in spectrum.least_directions(hessian, scales, equalities, _WIDTHS, spares):
        step = scales * np.where(abs(direction) > 1e-13, direction, 0)
        reach = np.max(abs(rows.slopes @ step)[~rows.equal] / slacks, initial=1)
        if step.any():
            yield step if is_free else step / 2 ** np.ceil(np.log2(reach) + 0.99)


def _shortened(hunt: Hunt, centre: Array, step: Array) -> Array:
    """Until the function, whose curvature changes on the way, breaks the chord. Else zero."""
    lengths = np.concatenate([_LENGTHS, -_LENGTHS, [0]])
    (values,) = hunt.region.evaluate((hunt.claim.function.node,), centre + np.outer(lengths, step))
    ends, middle = values[:-1].reshape(2, -1), values[-1, 0, 0]
    broken = hunt.claim.sign * (middle - ends.mean(axis=0)) > 1e-13 * abs(ends).max(axis=0)
    return np.asarray(step * _LENGTHS[broken.argmax()] * broken.any())


def _confirmed(
    hunt: Hunt, rows: polytope.Rows, centre: list[Rational], step: Array, hessian: Any
) -> Counterexample | None:
    """The step in the fewest digits that keep its curvature; in many, without a `hessian`."""
    space, middle = hunt.space, _floats(centre)
    scales = room(space, middle)
    sizes = scales * np.max(abs(step[scales > 0]) / scales[scales > 0])

    def is_bent(moved: Array) -> bool:
        if hessian is None or not moved.any():
            return bool(moved.any())
        return bool(_curvature(hessian, moved) <= 0.75 * _curvature(hessian, step))

    for rounded in list(_roundings(step, sizes))[-1 if hessian is None else 0 :]:
        if not is_bent(rounded):
            continue
        shifts = zip(centre, rounded.tolist(), strict=True)
        a = settled(space, [exact(c + Fraction(shift)) if shift else c for c, shift in shifts])
        if not is_bent(moved := _floats(a) - middle):
            continue
        if all(_is_inside(space, rows, middle + side * moved, False) for side in (1, -1)):
            b = [exact(2 * c - end) for c, end in zip(centre, a, strict=True)]
            found = confirm(hunt.claim, space.sizes, space.named(a), space.named(b))
            are_doubles = all(nearest_double(number) == number for number in (*a, *b))
            return found and replace(found, survives_rounding=are_doubles)
    return None
