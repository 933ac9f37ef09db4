"""The stages that only sample: chords between round points, and chords at every scale."""

from __future__ import annotations

import numpy as np

from hessian_cert.refute.chart import Chart
from hessian_cert.refute.counterexample import Counterexample
from hessian_cert.refute.hunt import Hunt
from hessian_cert.refute.space import Array

# Below this share of points in the domain, the others are repaired.
_THIN = 0.25
_MAX_REPAIRED = 60


def round_chords(hunt: Hunt, count: int) -> Counterexample | None:
    """`count` chords. Ends outside the domain only waste their place."""
    sampler = hunt.sampler
    a, b = sampler.round(2 * count).reshape(2, count, -1)
    a[: count // 3] = sampler.round_numbers[:, 0]
    a[: count // 3, hunt.space.variables :] = b[: count // 3, hunt.space.variables :]
    return hunt.try_chords(_paired(hunt, a, _partly(hunt, a, b)))


def wild_chords(hunt: Hunt, count: int, repair: bool = True) -> Counterexample | None:
    """Far apart and close together, from fresh points of the domain."""
    a = domain_points(hunt, count, repair)
    if not len(a):
        return None
    rng, space = hunt.rng, hunt.space
    a = np.resize(a, (max(len(a), count // 2), space.size))
    far = _paired(hunt, a, _partly(hunt, a, rng.permutation(a)))
    chart = Chart(space, a)
    steps = _partly(hunt, np.zeros_like(a), rng.normal(size=a.shape))[:, None, : space.variables]
    steps = chart.along_equalities(hunt.region, steps * 10 ** rng.uniform(-2, 0.5, (len(a), 1, 1)))
    if hunt.region.has_equalities:
        far = far[:_MAX_REPAIRED]
        far[:, 1] = hunt.sampler.repaired(far[:, 1], with_parameters=False)
    return hunt.try_chords(np.concatenate([far, chart.move(steps * [[-1], [1]])]))


def domain_points(hunt: Hunt, count: int, repair: bool = True) -> Array:
    """Up to about `count` fresh points that floats place in the domain."""
    sampler = hunt.sampler
    drawn = np.concatenate([sampler.round(count // 4 + 1), sampler.wild(count - count // 4)])
    points = hunt.keep(drawn)
    if len(points) >= _THIN * count or not (repair or hunt.region.has_equalities):
        return points
    affordable = hunt.region.affordable(3_000 / hunt.space.size, _MAX_REPAIRED)
    more = [sampler.repaired(hunt.rng.permutation(drawn)[:affordable])]
    if len(hunt.pool) and not hunt.region.has_equalities:
        seeds = hunt.rng.choice(hunt.pool, count)
        steps = 10 ** hunt.rng.uniform(-3, 0, (count, 1))
        more.append(sampler.nudged(seeds, steps, np.ones((count, 1))))
    return np.concatenate([points, hunt.keep(np.concatenate(more))])


def _partly(hunt: Hunt, a: Array, b: Array) -> Array:
    """`b`, but in half of the rows equal to `a` in all but a few variables."""
    rng, count = hunt.rng, hunt.space.variables
    changed = rng.random(a.shape) < np.where(rng.random((len(a), 1)) < 0.5, 1, 1 / count)
    changed[np.arange(len(a)), rng.integers(count, size=len(a))] = True
    return np.where(changed, b, a)


def _paired(hunt: Hunt, a: Array, b: Array) -> Array:
    chords = np.stack([a, b], axis=1)
    chords[:, 1, hunt.space.variables :] = a[:, hunt.space.variables :]
    return chords
