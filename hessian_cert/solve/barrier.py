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
# A trend counts once it has held for this many stages.
_TREND = 4


def _barrier(u: Any) -> Any:
    """-log(u) near 0, convex and falling, and 0 from 1 on, so that it pushes nothing to infinity."""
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
        start, done, weight = z, np.inf, np.inf
        ends: list[tuple[Model, Any]] = []
        widest = self._widest(parameters)
        while level > _LAST / 2:
            width = min(level, widest)
            z = self._pulled_inside(z, level, (1.0, 0.0, width, *parameters))
            scale = max(unit, abs(self._merit.value(z, 0.0, 0.0, width, *parameters)))
            if not np.isfinite(scale):
                return STALLED
            wanted = level * scale
            weight = np.clip(wanted, weight / 20, weight) if ends else wanted
            arguments = (float(weight), scale * (scale / weight), width, *parameters)
            if len(ends) > 1:
                # Close to its end the path is nearly straight in the level.
                ahead = z + (z - ends[-2][0].z) / 10
                z = min(z, ahead, key=lambda point: self._merit.value(point, *arguments))
            tolerance = weight * (1e-3 if level > 2 * _LAST else 1e-6)
            z, model = yield from self._stage(z, scale, tolerance, arguments)
            if model is None:
                break
            self.model = model
            ends.append((model, self.program.slacks(z)[self.program.is_open]))
            if weight <= 1.01 * wanted:
                done, level = level, level / 10
        if done <= 2 * _ENOUGH:
            return NOT_ATTAINED if _is_leaving(ends) else CONVERGED
        return UNBOUNDED if self._has_run_away(start, z, unit, parameters) else STALLED

    def _stage(
        self, z: Vector, scale: float, tolerance: float, arguments: tuple[Any, ...]
    ) -> Generator[Vector, None, tuple[Vector, Model | None]]:
        def merit(point: Vector) -> float:
            return self._merit.value(point, *arguments)

        for count in range(_STEPS_PER_STAGE):
            model, value = self._merit.model(z, scale, *arguments), merit(z)
            if model is None or not np.isfinite(value):
                break
            is_still = abs(model.step).max() <= 1e-15 * abs(z).max()
            is_done = is_still or (count > 0 and model.decrement <= tolerance)
            following = None if is_done else model.descend(merit, value)
            # The value is too coarse to confirm a decrease this small.
            if following is None and (is_done or model.decrement <= max(tolerance, 1e-13 * scale)):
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

    def _pulled_inside(self, z: Vector, level: float, arguments: tuple[Any, ...]) -> Vector:
        if self.model is None:
            z = self._merit.on_subspace(z)
        slacks = self.program.slacks(z)[~self._equalities]
        is_clear = slacks > 1e-6 * level * self.program.slacks(self._inside)[~self._equalities]
        shares = np.minimum(level * 10.0 ** np.arange(14), 1.0)
        for share in [0.0, *shares] if is_clear.all() or self.model is not None else shares:
            point = z + share * (self._inside - z)
            if np.isfinite(self._merit.value(point, *arguments)):
                break
        return point

    def _has_run_away(self, start: Vector, z: Vector, unit: float, parameters: Any) -> bool:
        """Whether a stalled path fell steeply, far out or against an open boundary."""
        first, last = (self._merit.value(p, 0.0, 0.0, _LAST, *parameters) for p in (start, z))
        before, now = (self.program.slacks(p)[self.program.is_open] for p in (start, z))
        is_far = size_of(z) > 1e9 * size_of(start) or (now < 1e-13 * before).any()
        return bool(is_far and last < first - 10 * unit)


def _is_leaving(ends: list[tuple[Model, Any]]) -> bool:
    """Whether the path heads for infinity or for an open boundary.

    Toward a minimum, the Newton step that is left at the end of each stage shrinks. On `exp(x)` it
    stays -1, until the curvature is lost in rounding and the Hessian turns singular.
    """
    steps = np.array([model.step for model, _ in ends])
    points = np.array([model.z for model, _ in ends])
    persists = (steps[1:] * steps[:-1] >= 0.87 * steps[:-1] ** 2) & (
        abs(steps[1:]) > 1e-7 + 1e-5 * abs(points[1:])
    )
    drifts = [persists[i : i + _TREND].all(axis=0).any() for i in range(len(ends) - _TREND)]
    if drifts and (drifts[-1] or (any(drifts) and ends[-1][0].is_singular)):
        return True
    slacks = np.array([open_slacks for _, open_slacks in ends[-3:]])
    return bool(((slacks[1:] < 0.95 * slacks[:-1]).all(axis=0)).any())
