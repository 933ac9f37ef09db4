"""A point well inside many affine constraints, by linear programming."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from hessian_cert.deadline import check_deadline, seconds_left
from hessian_cert.expr.conditions import IS_ZERO, NONNEGATIVE, POSITIVE, Condition
from hessian_cert.expr.node import ADD
from hessian_cert.refute.counterexample import nearest_double
from hessian_cert.refute.region import Region
from hessian_cert.refute.space import Array, Space

_MAX_PROBED_VARIABLES = 3_000
_THIN = 1e-7


class Rows(NamedTuple):
    """`slopes @ variables + offsets`, each at least zero or, where `equal`, zero."""

    slopes: Any
    offsets: Array
    equal: Array
    sources: list[Condition]


def affine_rows(region: Region, point: Array) -> Rows:
    """The affine conditions beside the box, with the parameters of `point`."""
    space, count = region.space, region.space.variables
    rows: list[tuple[Any, Any]] = []
    offsets: list[float] = []
    sources: list[Condition] = []
    for each in space.conditions:
        node = each.node
        if node.degree != 1 or each.relation not in (IS_ZERO, NONNEGATIVE, POSITIVE):
            continue
        if node.op == ADD and all(
            a.is_scalar and a.varies and a in space.blocks for a in node.args
        ):
            places = [space.blocks[arg].span.start for arg in node.args]
            rows.append((places, [nearest_double(c) for c in node.data[1]]))
            offsets.append(nearest_double(node.data[0]))
        elif count <= _MAX_PROBED_VARIABLES:
            probes = np.tile(point, (count + 1, 1))
            probes[:, :count] = np.eye(count + 1, count)
            values = region.evaluate((node,), probes)[0].reshape(count + 1, -1)
            rows += [(np.flatnonzero(row), row[row != 0]) for row in (values[:-1] - values[-1]).T]
            offsets += values[-1].tolist()
        sources += [each] * (len(rows) - len(sources))
    columns, entries = (np.concatenate([[], *[row[part] for row in rows]]) for part in (0, 1))
    starts = np.cumsum([0, *[len(row[0]) for row in rows]])
    slopes = sparse.csr_array((entries, columns.astype(int), starts), shape=(len(rows), count))
    equal = np.array([each.relation == IS_ZERO for each in sources], dtype=bool)
    return Rows(slopes, np.array(offsets), equal, sources)


def inner_point(space: Space, rows: Rows, point: Array) -> Array | None:
    """`point` with its variables moved into the relative interior of the box and the rows.

    Inequalities that can only hold with equality are put to `space` as equalities.
    """
    count = space.variables
    axes = sparse.eye_array(count, format="csr")
    lows, highs = (np.flatnonzero(np.isfinite(ends[:count])) for ends in (space.low, space.high))
    slopes = sparse.vstack([rows.slopes, axes[lows], -axes[highs]], format="csr")
    offsets = np.concatenate([rows.offsets, -space.low[lows], space.high[highs]])
    equal = np.concatenate([rows.equal, space.fixed[lows], space.fixed[highs]])
    if not (np.isfinite(slopes.data).all() and np.isfinite(offsets).all()):
        return None
    centre = _centre(slopes, offsets, equal)
    if centre is not None and centre[-1] < _THIN:
        tight = _always_tight(slopes, offsets, equal)
        centre = _centre(slopes, offsets, equal | tight)
        places: list[Any] = [
            *rows.sources,
            *[(1, i) for i in lows.tolist()],
            *[(-1, i) for i in highs.tolist()],
        ]
        for place in (places[i] for i in np.flatnonzero(tight)):
            if not isinstance(place, Condition):
                space.pin(*place)
            elif place.node.is_scalar:
                space.conditions[space.conditions.index(place)] = Condition(IS_ZERO, place.node)
    if centre is None:
        return None
    return np.where(space.fixed, space.low, np.concatenate([centre[:-1], point[count:]]))


def _centre(slopes: Any, offsets: Array, equal: Array) -> Array | None:
    """The variables, then the margin (up to 1) that they leave in every inequality."""
    margins = np.where(equal, 0, np.asarray(abs(slopes).max(axis=1).todense()).ravel())
    matrix = sparse.hstack([slopes, -margins[:, None]], format="csr")
    bounds = [(None, None)] * slopes.shape[1] + [(0, 1)]
    return _maximised(np.arange(len(bounds)) == len(bounds) - 1, matrix, offsets, equal, bounds)


def _always_tight(slopes: Any, offsets: Array, equal: Array) -> Array:
    """Scale the polytope up at will: every slack that can be positive can then be 1."""
    height, count = slopes.shape
    slack = sparse.diags_array(np.where(equal, 0.0, -1.0))
    matrix = sparse.hstack([slopes, offsets[:, None], slack], format="csr")
    bounds = [(None, None)] * count + [(1, None)] + [(0, 1)] * height
    best = _maximised(np.arange(len(bounds)) > count, matrix, np.zeros(height), equal, bounds)
    return np.zeros(height, bool) if best is None else (best[count + 1 :] < 0.5) & ~equal


def _maximised(
    gains: Array, matrix: Any, offsets: Array, equal: Array, bounds: Any
) -> Array | None:
    check_deadline()
    result = linprog(
        -gains.astype(float),
        A_ub=-matrix[~equal],
        b_ub=offsets[~equal],
        A_eq=-matrix[equal],
        b_eq=offsets[equal],
        bounds=bounds,
        options={"time_limit": min(1e6, max(0.01, seconds_left()))},
    )
    check_deadline()
    return np.asarray(result.x) if result.status == 0 else None
