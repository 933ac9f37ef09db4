"""Points of the domain at fixed sizes and parameters: starts, and rivals of a stationary point."""

from __future__ import annotations

import numpy as np

from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import Rational
from hessian_cert.refute.equalities import settled
from hessian_cert.refute.rounding import complexity, significant
from hessian_cert.refute.sampling import Sampler
from hessian_cert.refute.space import Array
from hessian_cert.refute.weaker.confirm import Enclosure, Judge
from hessian_cert.refute.weaker.stationary import StationaryPoint

SAMPLES = 200
# How many candidates of one kind go to the judge.
ATTEMPTS = 3


class Pool:
    def __init__(self, sampler: Sampler, parameters: Array) -> None:
        self.sampler, self.region, self.space = sampler, sampler.region, sampler.space
        self.judge = Judge(self.space)
        rounds, wilds = sampler.round(SAMPLES), significant(sampler.wild(SAMPLES), 3)
        rounds[:, self.space.variables :] = wilds[:, self.space.variables :] = parameters
        self.rounds = simplest_first(rounds)
        pool = np.concatenate([self.rounds, wilds, sampler.repaired(wilds, with_parameters=False)])
        self.points = pool[np.isfinite(self.values(pool))]

    def values(self, points: Array) -> Array:
        return self.space.claim.sign * self.region.probe(points).values[:, 0]

    def at(self, node: Node, points: Array) -> Array:
        return self.region.evaluate((node,), points)[0][:, 0, 0]

    def keep(self, points: Array) -> None:
        """The parameters stay exactly as they are."""
        points = points.copy()
        points[:, self.space.variables :] = self.points[0, self.space.variables :]
        if len(points):
            self.points = np.concatenate([self.points, points[np.isfinite(self.values(points))]])

    def better(self, point: Array, value: float) -> Array:
        """Points of the domain that seem better, the simplest first."""
        if not is_below(self.values(self.points), value).any():
            steps = 10 ** self.sampler.rng.uniform(-3, 0.5, (SAMPLES, 1))
            noise = steps * self.sampler.rng.normal(size=(SAMPLES, len(point)))
            self.keep(significant(point + noise * (np.abs(point) + 0.1), 5))
        return simplest_first(self.points[is_below(self.values(self.points), value)])

    def exact(self, point: Array) -> list[Rational]:
        point = np.concatenate(
            [point[: self.space.variables], self.points[0, self.space.variables :]]
        )
        numbers = self.space.exact(point)
        return settled(self.space, numbers) if self.region.has_equalities else numbers

    def refutation(self, found: Enclosure | None, better: Array) -> StationaryPoint | None:
        if found is None:
            return None
        tried = [*better[:ATTEMPTS], better[np.argmin(self.values(better))]]
        return next(
            filter(None, (self.judge.refutation(found, self.exact(p)) for p in tried)), None
        )


def simplest_first(points: Array) -> Array:
    points = np.unique(points + 0.0, axis=0)
    return np.asarray(points[np.argsort(complexity(points).sum(axis=1), kind="stable")])


def is_below(values: Array, level: Array | float) -> Array:
    return np.asarray(values < level - 1e-9 * np.abs(level) - 1e-14)
