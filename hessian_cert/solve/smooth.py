"""The step rules for smooth problems: SciPy in Euclidean space, pymanopt on a manifold."""

from __future__ import annotations

import warnings
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import scipy.optimize

from hessian_cert.errors import InputError
from hessian_cert.solve.driver import Steps, size_of
from hessian_cert.solve.program import Program, Vector
from hessian_cert.solve.solution import CONVERGED, STALLED
from hessian_cert.solve.task import Task
from hessian_cert.solve.trust_regions import TrustRegions

_SLSQP_SIZE = 300
# SciPy's bounds are closed, so an open one is moved in by this much.
_OPEN_MARGIN = 1e-10


def scipy_method(program: Program) -> str | None:
    """None if SciPy has no method that suits it."""
    if program.has_kinks or program.cones:
        return None
    if program.bounds[2].all():
        return "L-BFGS-B"
    return "SLSQP" if program.size <= _SLSQP_SIZE else None


def scipy_steps(task: Task, z: Vector) -> Steps:
    program, method = task.program, scipy_method(task.program)
    lower, upper, is_bound = program.bounds
    margin = _OPEN_MARGIN * (is_bound & program.is_open).any() * np.minimum(upper - lower, 1.0)
    lower, upper = lower + margin, upper - margin
    scale, worst = task.scale(z), task.value(z)

    def objective(point: Vector) -> tuple[float, Vector]:
        value, gradient = task.value(point), task.gradient(point)
        if np.isfinite(value) and np.isfinite(gradient).all():
            return value / scale, gradient / scale
        # The line searches back off from a high value, but not from NaN.
        return worst / scale + 1, np.zeros_like(z)

    points: list[Vector] = []
    least_slope = 1e-13 * task.unit / scale / size_of(z) / len(z)
    options = {"maxiter": 5000, "ftol": 0.0, "gtol": least_slope, "maxcor": 20, "maxls": 60}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = scipy.optimize.minimize(
            objective,
            z,
            jac=True,
            method=method,
            bounds=scipy.optimize.Bounds(lower, upper),
            constraints=_constraints(program, ~is_bound),
            callback=lambda point: points.append(point.copy()),
            options=options if method == "L-BFGS-B" else {"maxiter": 300, "ftol": 1e-13},
        )
    yield from points
    z = points[-1] if points else z
    if method == "SLSQP":
        return CONVERGED if result.status in (0, 8) and program.violation(z) < 1e-8 else STALLED
    gradient = task.gradient(z)
    free = np.where(gradient > 0, z > lower, z < upper)
    slope = abs(gradient[free]).max(initial=0.0) * size_of(z)
    is_level = slope <= 1e-5 * task.scale(z)
    return CONVERGED if is_level and result.status != 1 else STALLED


def _constraints(program: Program, chosen: Any) -> list[dict[str, Any]]:
    def slacks_at(places: Any) -> Any:
        nodes = [row.node for row in program.rows]
        return lambda z: jnp.concatenate([a.ravel() for a in program.traced(nodes, z)])[places]

    kinds = {"eq": chosen & program.is_equality, "ineq": chosen & ~program.is_equality}
    functions = {
        kind: slacks_at(np.flatnonzero(mask)) for kind, mask in kinds.items() if mask.any()
    }
    return [
        {"type": kind, "fun": jax.jit(function), "jac": jax.jit(jax.jacfwd(function))}
        for kind, function in functions.items()
    ]


def trust_region_steps(task: Task, z: Vector, *, tolerance: float = 1e-10) -> Steps:
    if not task.is_open:
        raise InputError("trust regions take no constraints", hint="leave the method to `auto`")
    regions = TrustRegions(task.geometry(task.analysis.geodesic is not None), task.objective)
    return regions.steps(z, tolerance * task.unit, task.scale(z))
