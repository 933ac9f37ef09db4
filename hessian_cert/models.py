"""The way in for algebraic models: Pyomo objects and `.nl` files."""

from __future__ import annotations

import math
import os
import time
from typing import Any

from hessian_cert.deadline import OutOfTime, time_limit
from hessian_cert.expr.algebra import ZERO
from hessian_cert.expr.problem import Function, Problem, Role
from hessian_cert.options import DefaultSeconds
from hessian_cert.read.collector import collector_paused
from hessian_cert.read.nl import read_model, source_of_file
from hessian_cert.report.progress import progress_bar
from hessian_cert.verdicts.analysis import READING_SECONDS, Analysis
from hessian_cert.verdicts.models import ModelAnalysis

__all__ = ["analysis_of", "read_model", "source_of"]

# The default time limit grows by a second for this many bytes of a model's `.nl` file.
_BYTES_PER_SECOND = 100_000


def analysis_of(model: object, tol: float, timeout: float) -> Analysis:
    """`timeout` is for the whole model, reading included. Only the default grows with its size."""
    start = time.monotonic()
    grows = isinstance(timeout, DefaultSeconds)
    limit = math.inf if grows else timeout
    try:
        with progress_bar("reading"), collector_paused(), time_limit(max(limit, READING_SECONDS)):
            source = source_of(model)
            limit = timeout + _size(source) // _BYTES_PER_SECOND if grows else timeout
            with time_limit(max(limit, READING_SECONDS)):
                problem = read_model(source)
    except OutOfTime:
        reason = "time ran out while the model was being read"
        problem = Problem((Function(ZERO, (), Role.AT_MOST, "the model", reason),), {}, {})
    spent = time.monotonic() - start
    if problem.model is None:
        return Analysis(problem, tol, limit, spent)
    return ModelAnalysis(problem, tol, limit, spent, progress_bar)


def source_of(model: object) -> dict[str, Any]:
    if isinstance(model, os.PathLike):
        return source_of_file(model)
    from hessian_cert.read.pyomo import source_of_pyomo

    return source_of_pyomo(model)


def _size(source: dict[str, Any]) -> int:
    return len(source.get("text") or source.get("base64", ""))
