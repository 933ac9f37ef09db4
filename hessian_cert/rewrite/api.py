"""`to_cvxpy`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from hessian_cert.errors import InputError
from hessian_cert.files import read_file
from hessian_cert.inputs import Clauses, comes_from
from hessian_cert.options import DEFAULT_TIMEOUT, checked_timeout, checked_tol


def to_cvxpy(
    function: Any,
    leaves: Mapping[str, Any] | None = None,
    *,
    assume: Clauses = None,
    tol: float = 0.0,
    timeout: float | None = DEFAULT_TIMEOUT,
) -> Any:
    """The same function, constraint or problem in a form that passes CVXPY's DCP check.

    `function` is a text, for which `leaves` gives each name a CVXPY variable, parameter or
    expression, or numbers; or it is a CVXPY object. A function gives an expression that equals it
    on its domain. A constraint gives a list of constraints and a problem a problem, and both keep
    the domain. Raises `NoRewrite` where no such form is found.
    """
    from hessian_cert.rewrite.outcomes import require_cvxpy

    tol, timeout = checked_tol(tol), checked_timeout(timeout)
    require_cvxpy()
    from hessian_cert.rewrite.sources import from_cvxpy, from_text

    if comes_from("cvxpy", function):
        if leaves:
            raise InputError("a CVXPY object has its own leaves", hint="`leaves` is for a text")
        return from_cvxpy(function, assume, tol, timeout)
    text = read_file(function) if isinstance(function, os.PathLike) else function
    if not isinstance(text, str):
        hint = "give a text, or a CVXPY expression, constraint or problem"
        raise InputError(f"cannot rewrite a `{type(function).__name__}`", hint=hint)
    if not isinstance(leaves, Mapping | None) or not all(isinstance(k, str) for k in leaves or ()):
        raise InputError("`leaves` must map names to CVXPY expressions or numbers")
    return from_text(text, leaves or {}, assume, tol, timeout)
