"""Counterexamples: looked for in floats, shrunk, then confirmed rigorously (see `confirm`)."""

from __future__ import annotations

from hessian_cert.expr.problem import Function, Problem
from hessian_cert.refute.claim import Claim
from hessian_cert.refute.counterexample import Counterexample
from hessian_cert.refute.paths import SEGMENT, geodesic_of

__all__ = ["EFFORTS", "Counterexample", "find_counterexample"]

EFFORTS = (0, 1, 2)


def find_counterexample(
    problem: Problem,
    function: Function,
    sign: int,
    effort: int,
    *,
    geodesic: bool = False,
    tol: float = 0.0,
) -> Counterexample | None:
    """A confirmed counterexample to "`function` is convex" (`sign` 1) or "concave" (-1), or None.

    Effort 0 takes milliseconds, 1 about a tenth of a second and 2 a few seconds. Each searches
    anew, and the same call gives the same answer. A violation that `tol` explains does not count.
    Raises `OutOfTime` when the enclosing time limit passes.
    """
    from hessian_cert.refute.search import search  # imports NumPy

    path = geodesic_of(function) if geodesic else SEGMENT
    if path is None or function.unsupported:
        return None
    return search(Claim(problem, function, sign, path), effort, tol)
