"""Runs a method, and does not let it rest where a closer look shows no minimum."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from hessian_cert.errors import InputError, LimitError
from hessian_cert.solve.barrier import WARM
from hessian_cert.solve.conic import conic_run
from hessian_cert.solve.driver import Run, size_of
from hessian_cert.solve.merit import DENSE_SIZE
from hessian_cert.solve.methods import AUTO, CVXPY, DC, INVEX, NEWTON, RULES, SCIPY, chosen
from hessian_cert.solve.probes import lower_nearby, steepest_bend
from hessian_cert.solve.program import Vector
from hessian_cert.solve.smooth import scipy_method
from hessian_cert.solve.solution import (
    CONVERGED,
    INFEASIBLE,
    ITERATION_LIMIT,
    NOT_ATTAINED,
    STALLED,
    UNBOUNDED,
)
from hessian_cert.solve.start import clear_of_holes, guesses
from hessian_cert.solve.task import Task

_RESTARTS = 8
# The most unknowns for which Newton's method refines an answer that nothing casts doubt on.
_REFINED_SIZE = 400
# When `auto` chose a first-order method, Newton's method takes over after this many steps.
_PATIENCE = 100


class Solver:
    def __init__(self, task: Task, method: str, options: Mapping[str, Any], limit: int) -> None:
        self.task, self.method, self.options, self.limit = task, method, options, limit
        self.program, self.is_auto = task.program, method == AUTO
        # Whether the run keeps to a set that the user gave as code, of which nothing is proved.
        self.is_confined = "oracle" in options or "project" in options
        if task.has_own_manifold:
            if not (task.is_open or self.is_confined):
                raise InputError("on your own manifold, constraints need an `oracle` or `project`")
            self.is_confined |= task.geometry().dim < self.program.size

    def run(self) -> Run:
        run = self._by_cvxpy()
        if run is None:
            if self.task.start is None:
                return Run(self.program, next(guesses(self.program)), 1.0, INFEASIBLE, [NEWTON])
            self.method = chosen(self.task) if self.is_auto else self.method
            if self.method == SCIPY and not scipy_method(self.program):
                hint = "leave the method to `auto`"
                raise InputError("SciPy has no method for its kinks, cones or size", hint=hint)
            run = self._by_rule(Run(self.program, self.task.start.point, self.task.unit))
        for _ in range(_RESTARTS):
            lower = self._way_down(run) if run.status == CONVERGED else None
            if lower is None:
                return self._tidied(run)
            self.method = NEWTON if self.method == CVXPY else self.method
            run.restart_at(lower)
            run = self._by_rule(run) if self.task.start else run
        run.status = STALLED if run.status == CONVERGED else run.status
        return run

    def _by_cvxpy(self) -> Run | None:
        wanted = self.method == CVXPY
        if not wanted and not (self.is_auto and self.task.manifold is None):
            return None
        if not (self.task.analysis.convex if wanted else self.task.convexity is self.task.analysis):
            if wanted:
                raise InputError("CVXPY needs a problem that is proved convex")
            return None
        found = None
        with suppress(*(() if wanted else (InputError,))):
            found = conic_run(self.task, self.limit)
        if found is None:
            self.method = NEWTON if wanted else self.method
            return None
        run, is_quadratic = found
        self.method = CVXPY
        is_sure = run.status != CONVERGED or (is_quadratic and self._is_feasible(run))
        if self.program.size > _REFINED_SIZE and is_sure:
            return run
        with suppress(LimitError):
            return self._refined(run, is_trusted=True)
        return self._unrefined(run)

    def _by_rule(self, run: Run) -> Run:
        task, method, limit = self.task, self.method, self.limit
        if self.is_auto and method in (DC, INVEX) and self.program.size <= DENSE_SIZE:
            limit = min(limit, run.iterations + _PATIENCE)
        name = f"{SCIPY} {scipy_method(self.program)}" if method == SCIPY else method
        run.drive(name, RULES[method](task, run.point, **self.options), limit)
        is_asked = not self.is_auto and method != SCIPY
        if method == NEWTON or self.is_confined or run.iterations >= self.limit:
            return run
        # These stop on the gradient itself, so that there is nothing left to refine.
        is_exact = task.is_smooth and method != SCIPY
        if (is_asked and run.status != CONVERGED) or (is_exact and run.has_settled()):
            return run
        if self.program.size > (_REFINED_SIZE if is_asked and is_exact else DENSE_SIZE):
            return self._unrefined(run)
        return self._refined(run, is_trusted=name.endswith("L-BFGS-B"))

    def _refined(self, run: Run, is_trusted: bool) -> Run:
        """Newton's method confirms an answer that has settled, and starts afresh on any other."""
        task, has_settled = self.task, run.has_settled() and self._is_feasible(run)
        if has_settled and is_trusted and self.program.size > _REFINED_SIZE:
            return run
        if task.start is None:
            # With no interior there is nothing for a barrier to work in.
            return self._unrefined(run)
        is_slow = run.status == ITERATION_LIMIT
        origin = run.point if is_slow else task.start.point if self.method == CVXPY else run.origin
        check = self._by_newton(run.point, WARM, self.limit) if has_settled else None
        if check and check.status == CONVERGED:
            # A drift that has gone far enough shows only as a flat direction.
            if task.last_model and task.last_model.is_singular:
                model = task.last_model
                fresh = self._by_newton(origin, None, self.limit)
                if fresh.status in (NOT_ATTAINED, UNBOUNDED):
                    return fresh
                task.barrier.model = model
            return run.followed_by(check)
        fresh = self._by_newton(origin, None, self.limit - run.iterations * is_slow)
        if fresh.status in (STALLED, ITERATION_LIMIT) and self.method == CVXPY:
            # CVXPY's answer stands unless Newton's method found something against it.
            if check and check.status == NOT_ATTAINED:
                return check
            best = min(
                [each.value for each in (check, fresh) if each and self._is_feasible(each)]
                + [np.inf]
            )
            if run.status == UNBOUNDED or (has_settled and best >= run.value - 1e-7 * run.scale):
                return run
        return run.followed_by(fresh) if is_slow else fresh

    def _by_newton(self, z: Vector, level: float | None, limit: int) -> Run:
        run = Run(self.program, z, self.task.unit)
        path = self.task.barrier.path(z, level, run.unit) if level else RULES[NEWTON](self.task, z)
        run.drive(NEWTON, path, limit)
        return run

    def _unrefined(self, run: Run) -> Run:
        """With no second opinion to be had, only a late drift counts."""
        if run.status == CONVERGED and not run.has_settled(1e-10):
            run.status = NOT_ATTAINED
        return run

    def _way_down(self, run: Run) -> Vector | None:
        if "oracle" in self.options or "project" in self.options:
            return None
        if self.is_confined:
            geometry = self.task.geometry()
            return lower_nearby(
                run, steepest_bend(self.task.gradient, run.point, geometry), geometry
            )
        if model := self.task.last_model:
            return lower_nearby(run, [model.softest()[1]])
        if self.task.convexity:
            return lower_nearby(run)
        return lower_nearby(run, steepest_bend(self.task.gradient, run.point))

    def _is_feasible(self, run: Run) -> bool:
        return bool(self.program.violation(run.point) <= 1e-8 * size_of(run.point))

    def _tidied(self, run: Run) -> Run:
        """A barrier stops just short of a bound. The point is put on it if that costs nothing."""
        program, z = self.program, run.point
        if run.status != CONVERGED:
            return run
        open_slacks = program.slacks(z)[program.is_open]
        if not self.is_confined and not (self._is_feasible(run) and np.isfinite(run.value)):
            run.status = STALLED
        elif not clear_of_holes(program, z, 1e-10) or (open_slacks < 1e-14 * abs(z).max()).any():
            run.status = NOT_ATTAINED
        lower, upper, _ = program.bounds
        for gap in () if self.is_confined else (1e-4, 1e-9):
            snapped = np.where(z - lower < gap, lower, np.where(upper - z < gap, upper, z))
            value, allowed = program.value(snapped), program.violation(z) + 1e-10
            if value <= run.value + 1e-13 * run.scale and program.violation(snapped) <= allowed:
                run.replace_point(snapped)
                break
        return run
