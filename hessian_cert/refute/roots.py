"""Finds where an expression touches zero, which sampling would never hit."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hessian_cert.expr.node import Node, variables_in
from hessian_cert.refute.hunt import Hunt
from hessian_cert.refute.region import finite_or_zero
from hessian_cert.refute.space import Array

_LINES, _GRID, _ZOOMS = 12, 33, 11


class Root(NamedTuple):
    """The point `start`, with `value` in its coordinate `axis`."""

    start: Array
    axis: int
    value: float

    @property
    def guesses(self) -> list[Fraction]:
        """The short numbers that it may be exactly."""
        fractions = [Fraction(self.value).limit_denominator(limit) for limit in (100, 10**5)]
        return list(dict.fromkeys([Fraction(f"{self.value:.10g}"), *fractions]))


def roots_of(hunt: Hunt, node: Node, singular: bool = False) -> Iterator[Root]:
    """Along lines parallel to an axis, zooms in on a zero entry, or on a singular matrix."""
    space, rng, lines = hunt.space, hunt.rng, np.arange(_LINES)
    spans = [space.blocks[variable].span for variable in variables_in(node)]
    axes = rng.choice([i for span in spans for i in range(span.start, span.stop)], _LINES)
    starts = np.resize(
        np.concatenate([hunt.keep(hunt.sampler.round(30)), hunt.pool]), (_LINES, space.size)
    )
    reach = np.resize([4.0, 4.0, 64.0, 4096.0], _LINES) * (1 + np.abs(starts[lines, axes]))
    low = np.maximum(space.low[axes], starts[lines, axes] - reach)
    high = np.minimum(space.high[axes], starts[lines, axes] + reach)
    points, largest = np.repeat(starts[:, None], _GRID, axis=1), np.zeros(_LINES)
    for _ in range(_ZOOMS):
        grid = points[lines, :, axes] = np.linspace(low, high, _GRID, axis=1)
        sizes = _distance_from_zero(hunt, node, singular, points)
        largest = np.maximum(largest, np.where(np.isfinite(sizes), sizes, 0).max(axis=1))
        best = sizes.argmin(axis=1)
        low = grid[lines, np.maximum(best - 1, 0)]
        high = grid[lines, np.minimum(best + 1, _GRID - 1)]
    values, touches = grid[lines, best], sizes[lines, best] < 1e-7 * largest
    seen = set()
    for line in np.flatnonzero(touches).tolist():
        if (key := (axes[line], f"{values[line]:.6g}")) not in seen:
            yield Root(starts[line], int(axes[line]), float(values[line]))
        seen.add(key)


def _distance_from_zero(hunt: Hunt, node: Node, singular: bool, points: Array) -> Array:
    (arrays,) = hunt.region.evaluate((node,), points.reshape(-1, hunt.space.size))
    if singular:
        clean, finite = finite_or_zero(arrays)
        sizes = np.where(finite, np.linalg.svd(clean, compute_uv=False)[:, -1], np.inf)
    else:
        sizes = np.abs(arrays).min(axis=(1, 2))
    return np.where(np.isnan(sizes), np.inf, sizes).reshape(points.shape[:-1])
