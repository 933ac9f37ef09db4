"""The paths in floats, and local coordinates in which a step of 1 is a natural one."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hessian_cert.refute.paths import Geodesic
from hessian_cert.refute.region import Region, finite_or_zero
from hessian_cert.refute.space import Array, Space

_DIFFERENCE_STEP = 1e-6


def spectral(matrices: Array, function: Callable[[Array], Array]) -> Array:
    """The function applied to the eigenvalues of symmetric matrices."""
    clean, finite = finite_or_zero(matrices)
    values, vectors = np.linalg.eigh(clean)
    result = (vectors * function(values)[..., None, :]) @ vectors.mT
    return np.where(finite[..., None, None], result, np.nan)


def _root(matrices: Array) -> Array:
    return spectral(matrices, lambda values: np.sqrt(np.maximum(values, 0)))


def midpoint(space: Space, a: Array, b: Array) -> Array:
    middle: Array = (a + b) / 2
    if isinstance(space.claim.path, Geodesic):
        moving = slice(space.variables)
        middle[..., moving] = np.where(a == b, a, np.sqrt(a * b))[..., moving]
        for block in space.cones:
            if block.symbol.varies:
                root = _root(block.array(a))
                inverse = spectral(root, np.reciprocal)
                block.store(middle, root @ _root(inverse @ block.array(b) @ inverse) @ root)
    return middle


def magnitudes(space: Space, points: Array) -> Array:
    """A positive scale for each coordinate, from its own size and that of its array."""
    scales = np.abs(points)
    for block in space.arrays:
        scales[..., block.span] += 0.3 * scales[..., block.span].mean(axis=-1, keepdims=True)
    return np.where(scales > 0, scales, 1.0)


def room(space: Space, points: Array) -> Array:
    """The scale of each coordinate, cut to its distance from the bounds."""
    distance = np.minimum(points - space.low, space.high - points)
    return np.where(space.whole, 0.0, np.clip(distance, 0, magnitudes(space, points)))


class Chart:
    """Around each of `centres` (count, coordinates). Steps are (count, any, variables)."""

    def __init__(self, space: Space, centres: Array) -> None:
        self.space, self.centres = space, centres
        self._curved = isinstance(space.claim.path, Geodesic)
        self._scales = room(space, centres)[:, None, : space.variables]
        moving = [block for block in space.cones if block.symbol.varies]
        self._roots = [(block, _root(block.array(centres))[:, None]) for block in moving]

    def tangent(self, steps: Array) -> Array:
        tangents = self._scales * steps
        for block, root in self._roots:
            block.store(tangents, root @ block.array(steps) @ root)
        return tangents

    def move(self, steps: Array) -> Array:
        """Along the path, so that a centre is the midpoint of its moves by s and by -s."""
        points = np.repeat(self.centres[:, None], steps.shape[1], axis=1)
        moving = points[..., : self.space.variables]
        if not self._curved:
            moving += self.tangent(steps)
            return points
        moving *= np.exp(self._scales * steps / moving)
        for block, root in self._roots:
            block.store(points, root @ spectral(block.array(steps), np.exp) @ root)
        return points

    def along_equalities(self, region: Region, steps: Array) -> Array:
        """The steps without the part that would break an equality, to first order."""
        if not region.has_equalities:
            return steps
        count = self.space.variables
        units = np.broadcast_to(_DIFFERENCE_STEP * np.eye(count), (len(steps), count, count))
        slacks, equal = region.slacks(self.move(np.concatenate([units, -units], axis=1)))
        normals = finite_or_zero((slacks[:, :count] - slacks[:, count:])[..., equal])[0]
        return np.asarray(steps - steps @ normals @ np.linalg.pinv(normals, rcond=1e-8))
