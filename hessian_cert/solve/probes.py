"""Looks at the objective's exact values around a point, where derivatives can mislead."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from hessian_cert.solve.driver import Run, size_of
from hessian_cert.solve.geometry import Geometry
from hessian_cert.solve.program import Program, Vector

_DIRECTIONS = 12
_KRYLOV_SIZE = 40
_DISTANCES = (1e-4, 1e-3, 3e-2, 0.3)


def _directions(size: int, extra: Sequence[Vector] = ()) -> Vector:
    axes = np.eye(min(size, _DIRECTIONS), size)
    random = np.random.default_rng(0).normal(size=(min(2 * size - 2, _DIRECTIONS), size))
    directions = np.vstack([axes, np.ones(size), random, *extra])
    return np.vstack([directions, -directions])


def _scaled(directions: Vector, z: Vector) -> Vector:
    """To the size of the point. Directions of length zero are dropped."""
    lengths = abs(directions).max(axis=1, keepdims=True)
    return directions[lengths[:, 0] > 1e-9] / lengths[lengths > 1e-9][:, None] * size_of(z)


def unit_at(program: Program, z: Vector) -> float:
    """How much the objective changes around `z`, up to 1."""
    for distance in (0.1, 1e-4):
        changes = abs(
            program.value(z + distance * _scaled(_directions(len(z)), z)) - program.value(z)
        )
        if largest := changes[np.isfinite(changes)].max(initial=0.0):
            return float(np.clip(largest / distance, 1e-100, 1.0))
    return 1.0


def lower_nearby(
    run: Run, extra: Sequence[Vector] = (), geometry: Geometry | None = None
) -> Vector | None:
    """A feasible point that shows the run's point to be no minimum, as for `x^3` at 0."""
    program, z = run.program, run.point
    directions = _directions(len(z), extra)
    if (program.is_equality & program.is_affine).any():
        normals = program.affine_rows[0][program.is_equality[program.is_affine]]
        directions = directions - directions @ np.linalg.pinv(normals) @ normals
    directions = _scaled(directions, z)
    distances = (*_DISTANCES, 1.0) if is_on_plateau(run, 64) else _DISTANCES
    for distance in distances if len(directions) else ():
        points = z + distance * directions
        if geometry:
            moves = (geometry.apply("projection", z, distance * each) for each in directions)
            points = np.array([geometry.retraction(z, move) for move in moves])
        values = program.value(points)
        is_lower = values < run.value - 1e-9 * run.scale
        if is_lower.any():
            is_lower &= program.violation(points) <= program.violation(z) + 1e-13 * size_of(z)
        if is_lower.any():
            return points[np.argmin(np.where(is_lower, values, np.inf))]
    return None


def rises_both_ways(run: Run, direction: Vector) -> bool:
    """Whether a short move either way leaves the feasible set or makes the value plainly worse."""
    program, z = run.program, run.point
    points = z + 1e-4 * _scaled(np.array([direction, -direction]), z)
    is_outside = program.violation(points) > program.violation(z) + 1e-10
    return bool((is_outside | (program.value(points) > run.value + 1e-14 * run.scale)).all())


def steepest_bend(
    gradient: Callable[[Vector], Vector], z: Vector, geometry: Geometry | None = None
) -> list[Vector]:
    """The direction of least curvature in a Krylov space of differences of the gradient."""
    step = 1e-6 * size_of(z)

    def tangent(v: Vector) -> Vector:
        return geometry.apply("projection", z, v) if geometry else v

    def slope(v: Vector) -> Vector:
        point = geometry.retraction(z, v) if geometry else z + v
        return tangent(geometry.gradient(point, gradient(point))) if geometry else gradient(point)

    basis, images = np.zeros((0, len(z))), np.zeros((0, len(z)))
    v = tangent(np.random.default_rng(0).normal(size=len(z)))
    while len(basis) < min(geometry.dim if geometry else len(z), _KRYLOV_SIZE) and v.any():
        v = v / np.linalg.norm(v)
        image = (slope(step * v) - slope(-step * v)) / (2 * step)
        if not np.isfinite(image).all():
            break
        basis, images, v = np.vstack([basis, v]), np.vstack([images, image]), image
        for _ in range(2):
            v = tangent(v - basis @ v @ basis)
    if not len(basis):
        return []
    return [np.linalg.eigh(basis @ images.T + images @ basis.T)[1][:, 0] @ basis]


def is_on_plateau(run: Run, most_entries: int | None = None) -> bool:
    """Whether the value ignores an entry, as `-exp(-x^2)` does in floating point at x = 40."""
    z = run.point
    tested = np.arange(len(z))[:most_entries]
    for entries in np.array_split(tested, len(tested) // 64 + 1):
        moves = 0.1 * (1 + abs(z)) * (np.arange(len(z)) == entries[:, None])
        is_level = [run.program.value(z + side * moves) == run.value for side in (1, -1)]
        if (is_level[0] | is_level[1]).any():
            return True
    return False
