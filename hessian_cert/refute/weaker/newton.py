"""Solves the equations of a stationary point in floats, from many starts at once."""

from __future__ import annotations

import numpy as np

from hessian_cert.refute.region import Region
from hessian_cert.refute.space import Array
from hessian_cert.refute.weaker.equations import Equations

_SETTLED = 1e-14


def residuals(region: Region, equations: Equations, points: Array) -> Array:
    """A point is a row of the space's numbers, followed by the multipliers."""
    space = region.space
    extra = {
        multiplier.data.name: points[:, space.size + k, None, None]
        for k, multiplier in enumerate(equations.multipliers)
    }
    extra |= {kink.data.name: np.zeros((len(points), 1, 1)) for kink in equations.branch.kinks}
    arrays = region.evaluate(equations.nodes, points[:, : space.size], extra)
    flat = np.zeros((len(points), space.variables))
    for variable, array in zip(equations.variables, arrays, strict=False):
        block = space.blocks[variable]
        columns = block.span.start + block.cells.ravel()
        np.add.at(flat.T, columns, array.reshape(len(points), -1).T)
    return np.concatenate([flat, *[a[:, 0] for a in arrays[len(equations.variables) :]]], axis=1)


def solved(region: Region, equations: Equations, starts: Array, rounds: int) -> Array:
    """Where Newton's method came to rest. It takes the shortest step if the Jacobian is singular,
    so a start that is already a solution stays as it is."""
    space = region.space
    points = np.concatenate([starts, np.ones((len(starts), len(equations.active)))], axis=1)
    unknowns = [*range(space.variables), *range(space.size, points.shape[1])]
    units = np.eye(points.shape[1])[unknowns]
    moving = np.arange(len(points))
    for _ in range(rounds):
        here = points[moving]
        sizes = 1e-7 * np.maximum(np.abs(here[:, unknowns]), 1e-2)
        probes = np.concatenate([here[:, None], here[:, None] + sizes[..., None] * units], axis=1)
        values = residuals(region, equations, probes.reshape(-1, points.shape[1]))
        values = values.reshape(len(here), len(unknowns) + 1, -1)
        slopes = (values[:, 1:] - values[:, :1]) / sizes[..., None]
        usable = np.isfinite(slopes).all(axis=(1, 2))
        inverses = np.linalg.pinv(np.where(usable[:, None, None], slopes, 0), rcond=1e-10)
        steps = np.nan_to_num(values[:, :1] @ inverses)[:, 0]
        reach = 1 + np.abs(here[:, unknowns])
        length = np.abs(steps / reach).max(axis=1)
        points[moving] -= (steps / np.maximum(1, length)[:, None]) @ units
        moving = moving[length > _SETTLED]
        if not len(moving):
            break
    return points
