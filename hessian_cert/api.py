"""The entry points."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from hessian_cert.deadline import OutOfTime, time_limit
from hessian_cert.errors import InputError
from hessian_cert.expr.algebra import ZERO
from hessian_cert.expr.problem import Function, Problem
from hessian_cert.files import is_nl_file, read_file
from hessian_cert.options import DEFAULT_TIMEOUT, checked_timeout, checked_tol
from hessian_cert.read.text import read_text
from hessian_cert.result import Result
from hessian_cert.verdicts.analysis import READING_SECONDS, Analysis

if TYPE_CHECKING:
    from hessian_cert.symbolic import SymbolicHessian

Input = str | os.PathLike[str]
Clauses = str | Iterable[str] | None


def certify(
    function: object,
    *,
    wrt: Clauses = None,
    assume: Clauses = None,
    data: Mapping[str, Any] | None = None,
    tol: float = 0.0,
    timeout: float | None = DEFAULT_TIMEOUT,
) -> Result:
    """Read a function, a constraint or a problem. The result works out each verdict on demand.

    `function` is a text such as "x*log(x/y), x > 0, y > 0", or the `Path` of a file that holds one.
    It may also be a Pyomo model or the `Path` of a `.nl` file; the verdict is then that of the
    model's continuous relaxation.
    `wrt` names the variables, `assume` adds clauses and `data` gives numbers for parameters.
    `tol` lets a numeric matrix pass as PSD if its eigenvalues are at least -tol times the largest.
    `timeout` is the seconds that each verdict may take before it is unknown.

    Raises `InputError` if the input cannot be read or its domain is found empty.
    """
    tol, timeout = checked_tol(tol), checked_timeout(timeout)
    if _is_model(function):
        from hessian_cert.models import analysis_of

        _refuse_clauses(wrt, assume, data)
        return Result(analysis_of(function, tol, timeout))
    start = time.monotonic()
    try:
        with time_limit(max(timeout, READING_SECONDS)):
            problem = _read(function, wrt, assume, data)
    except OutOfTime:
        unread = Function(ZERO, (), unsupported="time ran out while the input was being read")
        problem = Problem((unread,), {}, {})
    return Result(Analysis(problem, tol, timeout, time.monotonic() - start))


def hessian(
    function: Input,
    *,
    wrt: Clauses = None,
    assume: Clauses = None,
    data: Mapping[str, Any] | None = None,
) -> SymbolicHessian:
    """The Hessian of a function, to print, to evaluate on arrays or to export as a graph."""
    from hessian_cert.symbolic import SymbolicHessian

    return SymbolicHessian(_read(function, wrt, assume, data))


def _is_model(value: object) -> bool:
    """Whether it is the path of a `.nl` file or a Pyomo object. Imports nothing."""
    if isinstance(value, os.PathLike):
        return is_nl_file(value)
    return any(kind.__module__.partition(".")[0] == "pyomo" for kind in type(value).__mro__)


def _refuse_clauses(*clauses: object) -> None:
    if any(clause is not None for clause in clauses):
        raise InputError(
            "`wrt`, `assume` and `data` do not apply to a model",
            hint="it states its own variables, bounds and numbers",
        )


def _read(function: object, wrt: Clauses, assume: Clauses, data: object) -> Problem:
    """The one place that picks a reader by the kind of input."""
    if data is not None and not isinstance(data, Mapping):
        raise InputError(f"`data` must map names to numbers or arrays, not be a {_kind(data)}")
    if _is_model(function):
        from hessian_cert.models import read_model, source_of

        _refuse_clauses(wrt, assume, data)
        return read_model(source_of(function))
    if isinstance(function, os.PathLike):
        function = read_file(function)
    if isinstance(function, str):
        return read_text(function, wrt=wrt, assume=assume, data=data)
    raise InputError(f"expected a text or the path of a file, not a {_kind(function)}")


def _kind(value: object) -> str:
    return f"`{type(value).__name__}`"
