"""For a function of many scalars: one chord, computed rather than searched for.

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
# Curvature below this part of the largest is left to the finer searches.
_FAINT = 1e-9


def computed_chord(hunt: Hunt, tol: float) -> Counterexample | None:
    """All symbols must be scalar variables, and the path a segment."""
    space, is_quadratic = hunt.space, hunt.claim.function.node.degree == 2
    point = _middle(space)
    hessian = _hessian(hunt, point) if is_quadratic else None
    if is_quadratic and (hessian is None or _looks_semidefinite(hessian, tol)):
        return None
    rows = polytope.affine_rows(hunt.region, point)
    centre = _exact_centre(space, rows, point)
    if centre is None and len(rows.offsets):
        inner = polytope.inner_point(space, rows, point)
        hunt.region.refresh()
        rows = polytope.affine_rows(hunt.region, point)
        centre = None if inner is None else _exact_centre(space, rows, inner)
    if centre is None:
        return None
    if hessian is None and (hessian := _hessian(hunt, _floats(centre))) is None:
        return None
    for step in _steps(space, rows, _floats(centre), hessian, tol):
        if not is_quadratic and not (step := _shortened(hunt, _floats(centre), step)).any():
            continue
        if found := _confirmed(hunt, rows, centre, step, hessian):
            return found
    return None


def _middle(space: Space) -> Array:
    """Inside the box, and near 1 where that leaves room."""
    margin = np.minimum((space.high - space.low) / 2, 1)
    low, high = (
        end * (1 + side * np.sign(end) / 64) for side, end in ((1, space.low), (-1, space.high))
    )
    narrow = low + margin >= high - margin
    return np.where(narrow, (space.low + space.high) / 2, np.clip(1, low + margin, high - margin))


def _floats(numbers: list[Rational]) -> Array:
    return np.array([nearest_double(number) for number in numbers])


def _hessian(hunt: Hunt, point: Array) -> Any:
    places = {node: block.span.start for node, block in hunt.space.blocks.items()}
    hessian = scalar_hessian(hunt.claim.function.node, places, point.tolist())
    return None if hessian is None else hunt.claim.sign * hessian


def _floor(hessian: Any, tol: float) -> float:
    """A curvature that neither rounding nor `tol` explains."""
    return float(max(_FAINT, 2 * tol) * abs(hessian).sum(axis=1).max())


def _looks_semidefinite(hessian: Any, tol: float) -> bool:
    diagonal = hessian.diagonal()
    if (2 * diagonal >= abs(hessian).sum(axis=1)).all():
        return True
    involved = np.flatnonzero(np.diff(hessian.indptr))
    if len(involved) > spectrum.MAX_DENSE or diagonal[involved].min() <= 0:
        return False
    shift = _floor(hessian, tol) * np.eye(len(involved))
    try:
        np.linalg.cholesky(hessian[involved][:, involved].toarray() + shift)
    except np.linalg.LinAlgError:
        return False
    return True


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


def _roundings(point: Array, scales: Array) -> Iterator[Array]:
    """Ever finer, and in binary, so that their sums are doubles too."""
    units = 2.0 ** np.floor(np.log2(np.where(scales > 0, scales, 1)))
    for digits in _DIGITS:
        grid = units / 2**digits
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
    space: Space, rows: polytope.Rows, centre: Array, hessian: Any, tol: float
) -> Iterator[Array]:
    """Directions of negative curvature, each half as long as the constraints allow, or less."""
    scales, floor = room(space, centre), _floor(hessian, tol)
    slacks = (rows.slopes @ centre + rows.offsets)[~rows.equal]
    for most in _WIDTHS:
        direction = spectrum.least_direction(hessian, scales, rows.slopes[rows.equal], most)
        if direction is not None:
            step = scales * np.where(abs(direction) > 1e-9, direction, 0)
            if step @ (hessian @ step) < -floor * (step @ step):
                reach = np.max(abs(rows.slopes @ step)[~rows.equal] / slacks, initial=1)
                yield step / 2 ** np.ceil(np.log2(reach) + 0.99)
        if most >= space.variables:
            return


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
    space, middle = hunt.space, _floats(centre)
    scales = room(space, middle)
    sizes = scales * np.max(abs(step[scales > 0]) / scales[scales > 0])
    curvature = step @ (hessian @ step) / (step @ step)
    for rounded in _roundings(step, sizes):
        shifts = zip(centre, rounded.tolist(), strict=True)
        a = settled(space, [exact(c + Fraction(shift)) if shift else c for c, shift in shifts])
        moved = _floats(a) - middle
        if not moved.any() or moved @ (hessian @ moved) > 0.75 * curvature * (moved @ moved):
            continue
        if all(_is_inside(space, rows, middle + side * moved, False) for side in (1, -1)):
            b = [exact(2 * c - end) for c, end in zip(centre, a, strict=True)]
            found = confirm(hunt.claim, space.sizes, space.named(a), space.named(b))
            are_doubles = all(nearest_double(number) == number for number in (*a, *b))
            return found and replace(found, survives_rounding=are_doubles)
    return None
