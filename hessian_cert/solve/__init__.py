"""`minimize`: certify first, then solve with a method that suits what was proved."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import jax
import numpy as np

from hessian_cert.errors import InputError
from hessian_cert.expr.problem import Problem
from hessian_cert.inputs import Clauses, Data, analyse, comes_from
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
    if comes_from("cvxpy", function):
        data = _with_parameter_values(function, data)
    analysis = analyse(
        function, examples, wrt=wrt, assume=assume, data=data, tol=tol, timeout=timeout
    )
    goal = goal_of(analysis.problem)
    if start is not None and not isinstance(start, Mapping):
        names = [node.data.name for node in goal.problem.variables]
        if len(names) != 1:
            raise InputError("`start` must give its values by name", hint=", ".join(names[:20]))
        start = {names[0]: start}
    if examples:
        start = _example_values(function, examples, wrt, data, goal.problem) | dict(start or {})
    own_options = {name: value for name, value in options.items() if name != "manifold"}
    with jax.enable_x64(True), np.errstate(all="ignore"):
        task = Task(analysis, Program(goal, start or {}), options.get("manifold"))
        solver = Solver(task, method, own_options, int(max_iterations))
        return solution_of(task, solver.run(), solver.is_confined)


def _with_parameter_values(source: Any, data: Data) -> Data:
    """To `certify` a CVXPY Parameter stands for any value. Here it has the one that it holds."""
    given = {key if isinstance(key, str) else key.name() for key in data or {}}
    held = [p for p in source.parameters() if p.value is not None and p.name() not in given]
    return {**{parameter: parameter.value for parameter in held}, **(data or {})}


def _example_values(
    function: Any, examples: Any, wrt: Clauses, data: Data, problem: Problem
) -> dict[str, Any]:
    from hessian_cert.read.jax.arguments import Arguments

    shapes: dict[str, Any] = {node.data.name: node.shape for node in problem.variables}
    return {
        leaf.name: np.reshape(leaf.value, shapes[leaf.name])
        for leaf in Arguments(function, examples, wrt, data or {}).leaves
        if leaf.is_variable and leaf.name in shapes
        if not isinstance(leaf.value, jax.ShapeDtypeStruct)
    }
