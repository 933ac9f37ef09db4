"""Follows the Hessian's most negative direction, and walks to where it is most negative."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hessian_cert.calculus import NotDifferentiable, hessian_of
from hessian_cert.errors import InputError
from hessian_cert.expr.node import Node
from hessian_cert.refute.chart import Chart
from hessian_cert.refute.claim import Claim
from hessian_cert.refute.counterexample import Counterexample
from hessian_cert.refute.hunt import Hunt
from hessian_cert.refute.paths import SEGMENT
from hessian_cert.refute.region import finite_or_zero
from hessian_cert.refute.scatter import domain_points
from hessian_cert.refute.space import Array

# With more variables than this, the Hessian is taken in a random subspace.
_MAX_DIRECTIONS = 16
_MAX_DIFFERENTIATED_NODES = 150
_DIFFERENCE_STEP = 2.0**-9
_ROUNDING = 4e-16
_WALKERS, _CHILDREN = 12, 6


class SecondDifferential(NamedTuple):
    form: Node
    # For each variable, the name of its direction in `form`.
    directions: dict[Node, str]


def second_differential(claim: Claim) -> SecondDifferential | None:
    """Floats read curvature far more finely from this than from differences."""
    if claim.path is not SEGMENT or len(claim.nodes) > _MAX_DIFFERENTIATED_NODES:
        return None
    variables = [node for node in claim.free_symbols if node.varies]
    names = (f"direction {i}" for i in range(len(variables)))
    try:
        hessian = hessian_of(claim.function.node, variables, names)
        return SecondDifferential(
            hessian.form, {v: d.data.name for v, d in hessian.directions.items()}
        )
    except (NotDifferentiable, InputError):
        return None


class Bends(NamedTuple):
    """At each point, the direction of least curvature, and that curvature plus its likely error."""

    steps: Array
    # Against the curvature along the axes, and in the function's own units. Below 0: a violation.
    relative: Array
    absolute: Array


class Descent:
    def __init__(self, hunt: Hunt, differential: SecondDifferential | None) -> None:
        self.hunt, self.differential = hunt, differential
        self._count = min(hunt.space.variables, _MAX_DIRECTIONS)
        self._pairs = np.triu_indices(self._count, 1)
        self._entry = int(hunt.rng.integers(1 << 30))

    def run(self, work: float) -> Counterexample | None:
        """One survey of the domain, then an evolution strategy from its most promising points."""
        hunt, rng = self.hunt, self.hunt.rng
        end = hunt.region.work + work
        per_point = 2 * (self._count + 1) ** 2
        points = domain_points(hunt, max(4, hunt.region.affordable(work / 4 / per_point, 400)))
        if not len(points):
            return None
        bends = self._bends(points)
        if found := self._follow(points, bends):
            return found
        count = max(2, hunt.region.affordable(work / 20 / _CHILDREN / per_point, _WALKERS))
        # The absolute measure finds narrow dips, but would gladly scale the function away.
        absolute = np.arange(count) % 2 < (2 if self._count == 1 else 1) * (np.arange(count) > 0)
        ranked = [np.argsort(score, kind="stable") for score in (bends.relative, bends.absolute)]
        ranks = (rng.random(count) ** 2 * len(points)).astype(int)
        chosen = np.where(absolute, ranked[1][ranks], ranked[0][ranks])
        scores = np.where(absolute, bends.absolute[chosen], bends.relative[chosen])
        return self._evolve(points[chosen], scores, absolute, end)

    def _evolve(
        self, walkers: Array, scores: Array, absolute: Array, end: float
    ) -> Counterexample | None:
        hunt, rng, count = self.hunt, self.hunt.rng, len(walkers)
        strides = np.full(count, 0.3)
        with_parameters = np.repeat(~absolute | (rng.random(count) < 0.5), _CHILDREN)[:, None]
        parents, every = np.repeat(np.arange(count), _CHILDREN), np.arange(count)
        # A walker that claimed a violation in vain is lost in rounding errors.
        alive = scores >= 0
        while hunt.region.work < end and alive.any():
            steps = strides[parents] * np.exp(rng.normal(size=len(parents)))
            children = hunt.sampler.nudged(walkers[parents], steps[:, None], with_parameters)
            if hunt.region.has_equalities:
                children = hunt.sampler.repaired(children)
            bends = self._bends(children)
            measured = np.where(absolute[parents], bends.absolute, bends.relative)
            best = every * _CHILDREN + measured.reshape(count, -1).argmin(axis=1)
            better = alive & (measured[best] < scores)
            walkers[better], scores[better] = children[best[better]], measured[best[better]]
            strides = np.where(better, np.minimum(1, 1.2 * steps[best]), strides / 2)
            if len(claims := best[better & (scores < 0)]):
                if found := self._follow(
                    children[claims], Bends(*[part[claims] for part in bends])
                ):
                    return found
                alive &= scores >= 0
        return None

    def _follow(self, points: Array, bends: Bends) -> Counterexample | None:
        negative = np.flatnonzero(bends.relative < 0)
        if not len(negative):
            return None
        # Points of extreme size are the likeliest to be misjudged, and the least welcome.
        extremity = np.abs(np.log10(np.abs(points[negative]) + (points[negative] == 0))).max(axis=1)
        chosen = negative[np.argsort(extremity, kind="stable")[:6]]
        return self.hunt.try_directions(points[chosen], bends.steps[chosen], blind=1)

    def _bends(self, points: Array) -> Bends:
        hunt, count, (first, second) = self.hunt, self._count, self._pairs
        chart = Chart(hunt.space, points)
        basis = self._basis(chart)
        both = np.concatenate([basis, basis[:, first] + basis[:, second]], axis=1)
        curvatures, _ = self._curvatures(chart, both)
        hessians = np.zeros((len(points), count, count))
        axes = hessians[:, np.arange(count), np.arange(count)] = curvatures[:, :count]
        mixed = (curvatures[:, count:] - axes[:, first] - axes[:, second]) / 2
        hessians[:, first, second] = hessians[:, second, first] = mixed
        lengths = np.sqrt(np.abs(axes) + 1e-9 * np.abs(hessians).max(axis=(1, 2))[:, None] + 1e-300)
        balanced = hessians / lengths[:, None] / lengths[..., None]
        # A direction in which nothing changes would hide every small positive eigenvalue.
        idle = np.abs(balanced).max(axis=2) < 1e-12
        balanced, finite = finite_or_zero(balanced + idle[..., None] * np.eye(count))
        least = np.linalg.eigh(balanced)[1][..., 0] / lengths
        steps = least[:, None] @ basis
        size = np.abs(steps).max(axis=2, keepdims=True)
        steps = steps / size
        # Measured again along that direction: at a kink, the matrix alone can mislead.
        again, error = self._curvatures(chart, steps * [[1], [0.7]])
        safe = again[:, 0] + error[:, 0] + 4 * np.abs(again[:, 0] - again[:, 1] / 0.49)
        relative = safe * size[:, 0, 0] ** 2 + 1e-14
        absolute = relative / ((chart.tangent(steps * size) ** 2).sum(axis=(1, 2)))
        known = finite & np.isfinite(absolute) & ~idle.all(axis=1)
        hunt.region.work += 600 + len(points) * (2 + count**2 / 3)
        return Bends(
            steps[:, 0], np.where(known, relative, np.inf), np.where(known, absolute, np.inf)
        )

    def _basis(self, chart: Chart) -> Array:
        hunt, count = self.hunt, self.hunt.space.variables
        basis = np.eye(count) if count == self._count else np.zeros((self._count, count))
        if count > self._count:
            basis[np.arange(self._count), hunt.rng.choice(count, self._count, replace=False)] = 1
            basis[0] = 1
        shape = (len(chart.centres), *basis.shape)
        return chart.along_equalities(hunt.region, np.broadcast_to(basis, shape))

    def _curvatures(self, chart: Chart, steps: Array) -> tuple[Array, Array]:
        """The second derivative along each step, times the claim's sign, and its rounding."""
        region, space = self.hunt.region, self.hunt.space
        sign, (count, each, _) = region.claim.sign, steps.shape
        if self.differential is None:
            moves = _DIFFERENCE_STEP * np.concatenate([0 * steps[:, :1], steps, -steps], axis=1)
            values = region.probe(chart.move(moves)).values
            values = values[..., self._entry % values.shape[-1]]
            ends = values[:, 1 : each + 1] + values[:, each + 1 :]
            error = 8 * _ROUNDING * (np.abs(ends) + np.abs(values[:, :1]))
            return sign * (
                ends - 2 * values[:, :1]
            ) / _DIFFERENCE_STEP**2, error / _DIFFERENCE_STEP**2
        tangents = chart.tangent(steps).reshape(count * each, -1)
        named = {
            name: space.blocks[v].array(tangents)
            for v, name in self.differential.directions.items()
        }
        centres = np.repeat(chart.centres, each, axis=0)
        values = region.evaluate((self.differential.form,), centres, named)[0].reshape(
            count, each, -1
        )
        curvatures = sign * values[..., self._entry % values.shape[-1]]
        if each == 2 and space.conditions:
            curvatures[~region.probe(chart.centres).inside] = np.nan
        return curvatures, np.zeros_like(curvatures)
