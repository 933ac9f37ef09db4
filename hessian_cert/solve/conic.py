"""A convex problem in its DCP form, solved by CVXPY."""

from __future__ import annotations

import warnings

import numpy as np

from hessian_cert.errors import InputError
from hessian_cert.solve.driver import Run
from hessian_cert.solve.merit import DENSE_SIZE
from hessian_cert.solve.solution import CONVERGED, INFEASIBLE, UNBOUNDED
from hessian_cert.solve.task import Task

# Two answers, since an infimum that is not attained shows only in how far they lie apart.
_TOLERANCES = (1e-6, 1e-10)
# Where Newton's method cannot settle a doubt, fewer are raised.
_LARGE_TOLERANCES = (1e-8, 1e-10)
_ACCEPTED = 1e-7


def conic_run(task: Task, limit: int) -> tuple[Run, bool] | None:
    """The run, and whether it is a quadratic program. Raises an `InputError` if CVXPY is missing
    or there is no DCP form; None if its solver fails."""
    from hessian_cert.rewrite import NoRewrite, cvxpy_problem

    if task.analysis.problem.model:
        raise InputError("a model is not handed to CVXPY")
    try:
        problem, variables = cvxpy_problem(task.analysis)
    except NoRewrite as error:
        raise InputError(str(error)) from None
    import cvxpy

    program, points = task.program, []
    is_quadratic = problem.is_qp() and not program.is_open.any()
    tolerances = _TOLERANCES if program.size <= DENSE_SIZE else _LARGE_TOLERANCES
    for tolerance in tolerances[is_quadratic:]:
        loosest = max(tolerance, _ACCEPTED)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                problem.solve(
                    cvxpy.CLARABEL,
                    max_iter=min(limit, 200),
                    tol_gap_abs=tolerance * task.unit,
                    tol_gap_rel=tolerance,
                    tol_feas=tolerance,
                    reduced_tol_gap_abs=loosest * task.unit,
                    reduced_tol_gap_rel=loosest,
                    reduced_tol_feas=loosest,
                )
        except cvxpy.SolverError:
            return None
        status = {cvxpy.INFEASIBLE: INFEASIBLE, cvxpy.UNBOUNDED: UNBOUNDED}.get(problem.status)
        if status is None and problem.status not in (cvxpy.OPTIMAL, cvxpy.OPTIMAL_INACCURATE):
            return None
        values = [getattr(variables.get(name), "value", None) for name in program.names]
        pairs = zip(values, program.shapes, strict=True)
        z = program.pack([np.zeros(shape) if value is None else value for value, shape in pairs])
        points.append(np.clip(z, *program.bounds[:2]))
    run = Run(program, points[-1], task.unit, status or CONVERGED, ["cvxpy"], rough=points[0])
    run.iterations = problem.solver_stats.num_iters or 0
    return run, is_quadratic
