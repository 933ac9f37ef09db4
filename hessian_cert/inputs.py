"""Takes whatever a user passes to its reader, and starts the analysis."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from hessian_cert.deadline import OutOfTime, time_limit
from hessian_cert.errors import InputError
from hessian_cert.expr.algebra import ZERO
from hessian_cert.expr.problem import Function, Problem
from hessian_cert.files import is_nl_file, read_file
from hessian_cert.options import DEFAULT_TIMEOUT, checked_timeout, checked_tol
from hessian_cert.read.text import read_text
from hessian_cert.verdicts.analysis import READING_SECONDS, Analysis

Clauses = str | Iterable[str] | None
Data = Mapping[str, Any] | None


def analyse(
    function: object,
    examples: Sequence[object] = (),
    *,
    wrt: Clauses = None,
    assume: Clauses = None,
    data: Data = None,
    tol: float = 0.0,
    timeout: float | None = DEFAULT_TIMEOUT,
) -> Analysis:
    """The arguments are those of `certify`."""
    tol, timeout = checked_tol(tol), checked_timeout(timeout)
    if _is_model(function):
        from hessian_cert.models import analysis_of

        _refuse_clauses(examples or None, wrt, assume, data)
        return analysis_of(function, tol, timeout)
    start = time.monotonic()
    try:
        with time_limit(max(timeout, READING_SECONDS)):
            problem = read(function, examples, wrt=wrt, assume=assume, data=data)
    except OutOfTime:
        unread = Function(ZERO, (), unsupported="time ran out while the input was being read")
        problem = Problem((unread,), {}, {})
    return Analysis(problem, tol, timeout, time.monotonic() - start)


def read(
    function: object,
    examples: Sequence[object] = (),
    *,
    wrt: Clauses = None,
    assume: Clauses = None,
    data: Data = None,
) -> Problem:
    if data is not None and not isinstance(data, Mapping):
        raise InputError(f"`data` must map names to numbers or arrays, not be a {_kind(data)}")
    if _is_model(function):
        from hessian_cert.models import read_model, source_of

        _refuse_clauses(examples or None, wrt, assume, data)
        return read_model(source_of(function))
    is_cvxpy = comes_from("cvxpy", function)
    if callable(function) and not is_cvxpy:
        from hessian_cert.read.jax import read_jax

        return read_jax(function, examples, wrt=wrt, assume=assume, data=data)
    if examples:
        raise InputError(
            "only a JAX function takes example arguments", hint="give the others by keyword"
        )
    if is_cvxpy:
        from hessian_cert.read.cvxpy import read_cvxpy

        return read_cvxpy(function, wrt=wrt, assume=assume, data=data)
    if isinstance(function, os.PathLike):
        function = read_file(function)
    if isinstance(function, str):
        return read_text(function, wrt=wrt, assume=assume, data=data)
    raise InputError(
        f"cannot read a {_kind(function)}",
        hint="give a text, the path of a file, a JAX function, or a CVXPY or Pyomo object",
    )


def comes_from(library: str, value: object) -> bool:
    """Imports nothing."""
    return any(kind.__module__.partition(".")[0] == library for kind in type(value).__mro__)


def _is_model(value: object) -> bool:
    return is_nl_file(value) if isinstance(value, os.PathLike) else comes_from("pyomo", value)


def _refuse_clauses(*clauses: object) -> None:
    if any(clause is not None for clause in clauses):
        raise InputError(
            "`wrt`, `assume` and `data` do not apply to a model",
            hint="it states its own variables, bounds and numbers",
        )


def _kind(value: object) -> str:
    return f"`{type(value).__name__}`"
