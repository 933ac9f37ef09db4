"""Stationary points that Newton's method cannot enclose: found by walking along one entry."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np

from hessian_cert.errors import InputError
from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import exact
from hessian_cert.refute.rounding import significant
from hessian_cert.refute.space import Array
from hessian_cert.refute.weaker.confirm import Enclosure
from hessian_cert.refute.weaker.equations import vanishing_factors
from hessian_cert.refute.weaker.pool import ATTEMPTS, Pool
from hessian_cert.refute.weaker.stationary import StationaryPoint

_LINE = 600
_LINE_RADIUS, _PI_RADIUS = 2.0**-17, 2.0**-40
_TURNS = [exact(Fraction(side * k, 4)) for k in range(1, 9) for side in (1, -1)]


def along_lines(pool: Pool) -> Iterator[StationaryPoint | None]:
    """Sign changes of a factor of the gradient, and the extrema of a function of one number."""
    factors: list[Node | None] = []
    with suppress(InputError):
        factors += list(dict.fromkeys(vanishing_factors(pool.judge.node)))[:ATTEMPTS]
    factors += [None] * (pool.space.variables == 1)
    for i in range(min(pool.space.variables, ATTEMPTS)):
        seen = pool.points[:, i]
        even = np.linspace(max(seen.min(), -10), min(seen.max(), 10), _LINE)
        places = np.unique(significant(np.concatenate([seen, even]), 6))
        line = np.tile(pool.points[0], (len(places), 1))
        line[:, i] = places
        line = line[np.isfinite(pool.values(line))]
        pool.keep(significant(line[:: _LINE // 100], 3))
        for factor in factors if len(line) > 2 else ():
            for point in _turning_points(pool, factor, line, i):
                if len(better := pool.better(point, pool.values(point[None])[0])):
                    yield pool.refutation(_turn(pool, factor, point, i), better)


def _turning_points(pool: Pool, factor: Node | None, line: Array, i: int) -> Iterator[Array]:
    """Where the factor, or without one the function's slope, changes its sign."""

    def changes(points: Array) -> Array:
        heights = pool.at(factor, points) if factor else np.diff(pool.values(points))
        signed = np.flatnonzero(np.nan_to_num(heights))
        turns = np.flatnonzero(np.diff(np.sign(heights[signed])))
        return np.stack([signed[turns], signed[turns + 1] + (factor is None)], axis=1)

    nearest = sorted(changes(line), key=lambda ends: abs(line[ends[0], i]))
    for start, end in nearest[: 2 * ATTEMPTS]:
        points = line[[start, end]]
        while points[1, i] - points[0, i] > _LINE_RADIUS / 8 * abs(points[0, i]) + 1e-9:
            finer = np.linspace(points[0], points[1], 33)
            if not len(ends := changes(finer)) or np.diff(ends[0]) > 16:
                break
            points = finer[ends[0]]
        middle = points.mean(axis=0)
        middle[i] = significant(middle[i], 7) if abs(middle[i]) > 1e-8 else 0
        yield middle


def _turn(pool: Pool, factor: Node | None, point: Array, i: int) -> Enclosure | None:
    centre = pool.exact(point)
    radius = float(_LINE_RADIUS * 2.0 ** np.ceil(np.log2(abs(point[i]) + 2.0**-7)))
    with suppress(InputError):
        if factor:
            return pool.judge.crossing(factor, centre, i, radius)
        return pool.judge.extremum(centre, radius)
    return None


def at_multiples_of_pi(pool: Pool) -> Iterator[StationaryPoint | None]:
    is_periodic = any(node.op in ("sin", "cos") for node in pool.space.claim.nodes)
    for turns in _TURNS if is_periodic and pool.space.variables == 1 else ():
        point, found = np.concatenate([[turns * np.pi], pool.points[0, 1:]]), None
        with suppress(InputError):
            found = pool.judge.multiple_of_pi(turns, pool.exact(point), _PI_RADIUS)
        if found and len(better := pool.better(point, pool.values(point[None])[0])):
            yield pool.refutation(found, better)
