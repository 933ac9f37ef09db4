"""Newton's method along a path of smooth problems, which also tells whether a minimum is attained.

At each stage the inequalities are a barrier, the nonlinear equalities a quadratic penalty and the
kinks are rounded. All three tighten tenfold from one stage to the next (Fiacco and McCormick).
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import Any

import jax.numpy as jnp
import numpy as np

from hessian_cert.solve.driver import Steps, size_of
from hessian_cert.solve.merit import Merit, over_slacks
from hessian_cert.solve.newton import Model
from hessian_cert.solve.program import Program, Vector
from hessian_cert.solve.solution import CONVERGED, NOT_ATTAINED, STALLED, UNBOUNDED

# A stage is known by its level: the barrier's weight relative to the objective's scale.
COLD, WARM = 1.0, 1e-7
_LAST = 1e-12
# Rounding may end the path early. It has converged if it got this far.
_ENOUGH = 1e-8
_STEPS_PER_STAGE = 300
# The first stage starts over when the value outgrows its scale by this factor.
_GROWTH = 30
_HUGE = 1e150
# A trend counts once it has held for this many stages.
_TREND = 4


def _barrier(u: Any) -> Any:
    """-log(u) near 0, convex and falling, and 0 from 1 on, so it pushes nothing to infinity."""
    u = jnp.minimum(u, 1.0)
    return -jnp.log(u) + (u - 1) * (3 - u) / 2


class Barrier:
    """Minimizes `objective(z, width, *parameters)` under the program's constraints."""

    def __init__(
        self, program: Program, objective: Callable[..., Any], inside: Vector, equalities: Any
    ) -> None:
        """`inside` meets the slacks marked in `equalities`, and the others strictly."""
        self.program, self._inside, self._equalities = program, inside, equalities
        reach = 3 * np.maximum(program.slacks(inside), 1.0)
        penalized = equalities & ~program.is_affine
        self.model: Model | None = None

        def merit(z: Vector, weight: Any, penalty: Any, width: Any, *parameters: Any) -> Any:
            def term(slacks: Any, at: Any) -> Any:
                inner = _barrier(jnp.where(equalities[at], 1.0, slacks / reach[at]))
                return weight * inner + penalty * penalized[at] * slacks**2

            return objective(z, width, *parameters) + over_slacks(program, z, width, term)

        self._merit = Merit(program, merit, equalities)

    def path(self, z: Vector, level: float, unit: float, *parameters: Any) -> Steps:
        """`unit` is the objective's scale where its value is near zero."""

        def objective(point: Vector, width: float = _LAST) -> float:
            return self._merit.value(point, 0.0, 0.0, width, *parameters)

        self.model = None
        ends: list[Model] = []
        start, done, weight, widest = z, np.inf, np.inf, self._widest(parameters)
        z = self._off_the_boundary(z, level)
        while level > _LAST / 2:
            width = min(level, widest)
            z = self._pulled_inside(z, level, (1.0, 0.0, width, *parameters))
            scale = max(unit, abs(objective(z, width)))
            if not np.isfinite(scale):
                return STALLED
            weight = float(np.clip(level * scale, weight / 20, weight)) if ends else level * scale
            arguments = (weight, scale * (scale / weight), width, *parameters)
            if len(ends) > 1:
                # Close to its end the path is nearly straight in the level.
                ahead = z + (z - ends[-2].z) / 10
                if self._merit.value(ahead, *arguments) < self._merit.value(z, *arguments):
                    yield (z := ahead)
            tolerance = weight * (1e-3 if level > 2 * _LAST else 1e-6)
            floor = -np.inf if ends else -_GROWTH * scale
            z, model = yield from self._stage(z, scale, tolerance, floor, arguments)
            if model:
                ends.append(model)
                self.model = model
                if weight <= 1.01 * level * scale:
                    done, level = level, level / 10
            elif not -_HUGE < self._merit.value(z, *arguments) < floor:
                break
        if done <= 2 * _ENOUGH and objective(z) >= objective(ends[-1].z) - 1e-6 * scale:
            # What drifts is idle if it can be put back at no cost.
            back = np.where(drifting := _drifting(ends), self._inside, z)
            if drifting.any():
                is_feasible = self.program.violation(back) <= self.program.violation(z)
                if not (is_feasible and objective(back) <= objective(z)):
                    return NOT_ATTAINED
                yield back
            return NOT_ATTAINED if self._is_closing_in(ends) else CONVERGED
        is_far = size_of(z) > 1e9 * size_of(start)
        is_far |= bool((self._open_slacks(z) < 1e-13 * self._open_slacks(start)).any())
        return UNBOUNDED if is_far and objective(z) < objective(start) - 10 * unit else STALLED

    def _stage(
        self, z: Vector, scale: float, tolerance: float, floor: float, arguments: tuple[Any, ...]
    ) -> Generator[Vector, None, tuple[Vector, Model | None]]:
        """Ends without a model if it fails, or falls below `floor` and so needs another scale."""

        def merit(point: Vector) -> float:
            return self._merit.value(point, *arguments)

        least = np.inf
        for _ in range(_STEPS_PER_STAGE):
            model, value = self._merit.model(z, scale, *arguments), merit(z)
            if model is None or not floor <= value < np.inf:
                break
            # The value is too coarse to confirm a decrease this small.
            is_slight = model.decrement <= max(tolerance, 1e-13 * scale)
            is_still = (abs(model.step) <= 1e-15 * abs(z)).all()
            is_done = (is_still and model.decrement <= _ENOUGH * scale) or (
                is_slight and least < np.inf and not tolerance < model.decrement < 0.9 * least
            )
            least = min(least, model.decrement)
            following = None if is_done or is_still else model.descend(merit, value)
            if following is None and (is_done or is_slight):
                following = model.escape(merit, value)
                if following is None:
                    return z, model
            if following is None:
                break
            yield (z := following)
        return z, None

    def _widest(self, parameters: tuple[Any, ...]) -> float:
        """Kinks rounded too widely would leave no feasible point."""
        for width in 0.1 ** np.arange(12):
            if np.isfinite(
                self._merit.value(self._inside, 1.0, 0.0, 2 * float(width), *parameters)
            ):
                break
        return float(width)

    def _off_the_boundary(self, z: Vector, level: float) -> Vector:
        """Newton's method is slow to leave a boundary that it starts against."""
        z = self._merit.on_subspace(z)
        here, inside = (self.program.slacks(p)[~self._equalities] for p in (z, self._inside))
        return z if (here > 1e-6 * level * inside).all() else z + level * (self._inside - z)

    def _pulled_inside(self, z: Vector, level: float, arguments: tuple[Any, ...]) -> Vector:
        for share in [0.0, *np.minimum(level * 10.0 ** np.arange(14), 1.0)]:
            point = z + share * (self._inside - z)
            if np.isfinite(self._merit.value(point, *arguments)):
                break
        return point

    def _open_slacks(self, z: Vector) -> Any:
        return self.program.slacks(z)[..., self.program.is_open]

    def _is_closing_in(self, ends: list[Model]) -> bool:
        """Whether the path heads for a boundary that is excluded."""
        slacks = self._open_slacks(np.array([model.z for model in ends[-3:]]))
        return bool((slacks[1:] < 0.95 * slacks[:-1]).all(axis=0).any())


def _drifting(ends: list[Model]) -> Any:
    """The entries that head for infinity.

    Toward a minimum, the Newton step that is left at the end of each stage shrinks. On `exp(x)` it
    stays -1, until the curvature is lost in rounding and the Hessian turns singular.
    """
    steps, points = np.array([end.step for end in ends]), np.array([end.z for end in ends])
    persists = steps[1:] * steps[:-1] >= 0.87 * steps[:-1] ** 2
    persists &= abs(steps[1:]) > 1e-7 + 1e-5 * abs(points[1:])
    trends = [persists[i : i + _TREND].all(axis=0) for i in range(len(ends) - _TREND)]
    return np.any(trends if ends[-1].is_singular else trends[-1:], axis=0)
