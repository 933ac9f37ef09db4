"""Frank-Wolfe along geodesics: Weber and Sra, Riemannian Optimization via Frank-Wolfe."""

from __future__ import annotations

from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np
import scipy.optimize

from hessian_cert.errors import InputError
from hessian_cert.solve.driver import Steps
from hessian_cert.solve.program import Vector
from hessian_cert.solve.solution import CONVERGED, STALLED
from hessian_cert.solve.task import Task


def frank_wolfe_steps(
    task: Task,
    z: Vector,
    *,
    oracle: Callable[[Any, Any], Any] | None = None,
    line_search: bool = True,
    tolerance: float = 1e-9,
) -> Steps:
    """Move toward the feasible y with the least <gradient, Log_x(y)>, until that is near zero.

    `oracle(x, Euclidean gradient)` gives y. With no line search, step k goes 2/(k + 2) of the way.
    """
    program, geometry = task.program, task.geometry()
    if oracle is None and task.is_open:
        raise InputError("Frank-Wolfe needs closed constraints, or the option `oracle`")
    solve = None if oracle else task.subsolver(geometry, lambda *_: 0.0, geometry.pairing)
    for iteration in count():
        slope = task.gradient(z)
        if solve:
            corner = solve(z, z, slope)
        elif oracle:
            corner = program.taken(oracle(program.shown(z), program.shown(slope)))
        if corner is None:
            return STALLED
        if oracle and not iteration and not program.given:
            # Only the oracle knows a feasible point.
            yield (z := corner)
            continue
        way = geometry.apply("log", z, corner)
        if -slope @ way <= tolerance * max(task.unit, abs(task.value(z))):
            break

        def along(share: float, z: Vector = z, way: Vector = way) -> Vector:
            return geometry.apply("exp", z, share * way)

        share = _best_share(task, along) if line_search else 2 / (iteration + 2)
        if not share:
            return STALLED
        yield (z := along(share))
    return CONVERGED


def _best_share(task: Task, along: Callable[[float], Vector]) -> float:
    def value(share: float) -> float:
        return min(task.value(along(share)), np.finfo(float).max)

    if value(1.0) < min(value(0.0), value(1 - 1e-4)):
        return 1.0
    inner = scipy.optimize.minimize_scalar(value, bounds=(0, 1), options={"xatol": 1e-12}).x
    return min((1.0, float(inner), 0.0), key=value)
