"""`minimize`: certify first, then solve with a method that suits what was proved."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import jax
import numpy as np

from hessian_cert.errors import InputError
from hessian_cert.inputs import Clauses, Data, analyse
from hessian_cert.options import DEFAULT_TIMEOUT
from hessian_cert.solve.methods import AUTO, check_options
from hessian_cert.solve.program import Program
from hessian_cert.solve.solution import Solution
from hessian_cert.solve.solver import Solver
from hessian_cert.solve.statement import goal_of
from hessian_cert.solve.task import Task
from hessian_cert.solve.verdict import solution_of

__all__ = ["Solution", "minimize"]


def minimize(
    function: object,
    *examples: object,
    wrt: Clauses = None,
    assume: Clauses = None,
    data: Data = None,
    tol: float = 0.0,
    timeout: float | None = DEFAULT_TIMEOUT,
    start: Any = None,
    method: str = AUTO,
    options: Mapping[str, Any] | None = None,
    max_iterations: int = 10_000,
) -> Solution:
    """Minimize a function, or solve a `minimize` or `maximize` problem.

    The arguments up to `timeout` are those of `certify`, and every parameter needs data.
    `start` gives first values by name, or that of the only variable. A JAX function starts at its
    example arguments. `method` and its `options` override the choice that the verdicts suggest.

    Raises `InputError` if the input cannot be read, or lacks numbers or sizes.
    """
    options = {} if options is None else options
    check_options(method, options)
    if not isinstance(max_iterations, Integral) or max_iterations < 1:
        raise InputError(f"`max_iterations` must be a positive integer, not {max_iterations!r:.40}")
    analysis = analyse(
        function, examples, wrt=wrt, assume=assume, data=data, tol=tol, timeout=timeout
    )
    goal = goal_of(analysis.problem)
    if start is not None and not isinstance(start, Mapping):
        names = [node.data.name for node in goal.problem.variables]
        if len(names) != 1:
            raise InputError("`start` must give its values by name", hint=", ".join(names[:20]))
        start = {names[0]: start}
    own_options = {name: value for name, value in options.items() if name != "manifold"}
    with jax.enable_x64(True), np.errstate(all="ignore"):
        task = Task(analysis, Program(goal, start or {}), options.get("manifold"))
        solver = Solver(task, method, own_options, int(max_iterations))
        return solution_of(task, solver.run(), solver.is_confined)
