"""Whether the point where a run ended is a global optimum, and the words for that."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hessian_cert.certificate.properties import INVEX, QUASICONVEX
from hessian_cert.solve import solution
from hessian_cert.solve.driver import Run, size_of
from hessian_cert.solve.probes import is_on_plateau, rises_both_ways
from hessian_cert.solve.solution import CONVERGED, Solution
from hessian_cert.solve.task import Task

_MESSAGES = {
    solution.UNBOUNDED: "the value kept improving without limit",
    solution.NOT_ATTAINED: "the {best} seems not to be attained: "
    "the point heads for infinity or an excluded boundary",
    solution.STALLED: "no further progress could be made, and this is not known to be a {best}",
    solution.ITERATION_LIMIT: "the run was stopped at `max_iterations`",
}


def _guarantee(task: Task, run: Run) -> tuple[str, Callable[[], Any]] | None:
    """Why a local minimum, such as the run has found, is global; and the proof's certificate."""
    analysis = task.analysis
    if convexity := task.convexity:
        return f"the problem is {convexity.adverb}convex", convexity.certificate
    if analysis.problem.model:
        return None
    # A function that is not convex may be level in floating point far from its minimum.
    if analysis.invex and not is_on_plateau(run):
        return "the problem is invex", analysis.weaker(INVEX).certificate
    if _is_strict(task, run) and analysis.quasiconvex:
        reason = "the problem is quasiconvex and this optimum is strict"
        return reason, analysis.weaker(QUASICONVEX).certificate
    return None


def _is_strict(task: Task, run: Run) -> bool:
    """A strict local minimum of a quasiconvex function is global. A flat point need not be.

    In one variable it is enough that both sides are worse. In more, the Hessian must be positive
    definite and Newton's method must have converged quadratically, as it does not on `x^3`.
    """
    model, size = task.last_model, size_of(run.point)
    if task.program.size == 1:
        return rises_both_ways(run, np.ones(1))
    if model is None or task.program.has_kinks:
        return False
    curvature, direction = model.softest()
    is_here = max(abs(model.z - run.point).max(), abs(model.step).max()) <= 1e-8 * size
    return is_here and curvature * size**2 >= 1e-5 * run.scale and rises_both_ways(run, direction)


def solution_of(task: Task, run: Run, is_confined: bool) -> Solution:
    program, goal, status = task.program, task.program.goal, run.status
    best = "minimum" if goal.sign > 0 else "maximum"
    x = {n: v.copy() if v.ndim else float(v) for n, v in program.named(run.point).items()}
    x, value, headline, guarantee = x | goal.fixed, run.value, status, None
    if status == solution.INFEASIBLE:
        x, value, message = {}, math.inf, "no point meets all the constraints"
        if not task.analysis.convex:
            message = "no feasible point was found; since it is not convex, a start may help"
    elif status != CONVERGED:
        message = _MESSAGES[status].format(best=best)
        x, value = ({}, -math.inf) if status == solution.UNBOUNDED else (x, value)
    elif goal.relaxed:
        headline = f"{best} of the relaxation"
        message = "integer variables were taken as continuous"
    elif is_confined:
        headline = "stationary point"
        message = "nothing is proved about the set that you gave, so it may not be the best one"
    elif guarantee := _guarantee(task, run):
        headline, message = f"global {best}", f"{guarantee[0]}, so no point is better"
    else:
        headline = f"local {best}"
        message = "nothing that was proved makes it global: another start may do better"
    return Solution(
        x,
        program.as_typed(value),
        guarantee is not None,
        ", then ".join(run.methods),
        status,
        message,
        run.iterations,
        tuple(map(program.as_typed, run.history)),
        headline,
        guarantee[1] if guarantee else None,
    )
