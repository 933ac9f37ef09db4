"""The verdicts along geodesics: the same questions, asked of other paths."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from hessian_cert.certificate import write_certificate
from hessian_cert.certificate.properties import GEODESIC, geodesic_functions
from hessian_cert.deadline import OutOfTime, time_limit
from hessian_cert.expr.conditions import PD
from hessian_cert.expr.problem import Function, Problem
from hessian_cert.prove.claims import holds
from hessian_cert.prove.geodesic.geometry import manifold
from hessian_cert.prove.prover import Prover
from hessian_cert.refute import Counterexample, find_counterexample
from hessian_cert.verdicts.analysis import READING_SECONDS, Analysis
from hessian_cert.verdicts.schedule import TOO_LARGE, Question

# The fuel and the time for showing that the variables are positive where that is not stated.
_FUEL = 1
_SECONDS = 1.0


class GeodesicAnalysis(Analysis):
    """Its `convex`, `concave` and `dcp` are meant along geodesics."""

    adverb = GEODESIC

    def __init__(self, problem: Problem, tol: float, timeout: float, has_matrices: bool) -> None:
        super().__init__(problem, tol, timeout)
        self.has_matrices = has_matrices

    def within(self, seconds: float) -> GeodesicAnalysis:
        """The same questions under a limit that is no longer than `seconds`."""
        if self.timeout <= seconds:
            return self
        make = partial(GeodesicAnalysis, self.problem, self.tol, seconds, self.has_matrices)
        return self._once(f"within {seconds}", make)

    def _require_points(self) -> None:
        """The Euclidean analysis has done so."""

    def certificate(self) -> dict[str, Any] | None:
        name = self.proved
        if name is None:
            return None
        return write_certificate(self.problem, GEODESIC + name, self.tol, self.proofs(name))

    def _find_hints(self) -> dict[Question, list[str]]:
        return {}

    def _questions(self, name: str, prover: Prover) -> list[Question]:
        return super()._questions(GEODESIC + name, prover)

    def _refuter(self, function: Function, sign: int) -> Callable[[int], Counterexample | None]:
        return partial(
            find_counterexample, self.problem, function, sign, geodesic=True, tol=self.tol
        )


def geodesic_analysis(analysis: Analysis) -> GeodesicAnalysis | None:
    """None unless every variable is shown to be positive definite, or positive, on the domain."""
    problem = analysis.problem
    if not problem.variables or all(function.unsupported for function in problem.functions):
        return None
    prover = Prover(problem, analysis.tol)
    seconds = max(READING_SECONDS, min(_SECONDS, analysis.timeout))
    relations = {}
    with suppress(OutOfTime, *TOO_LARGE), time_limit(seconds):
        for function in geodesic_functions(problem):
            context = prover.setting.context(function.conditions)
            for need in manifold(function.node, context):
                if not (context.states(need) or prover.prove(holds(need, context), _FUEL)):
                    return None
                relations[need.node] = need.relation
        if relations:
            has_matrices = PD in relations.values()
            return GeodesicAnalysis(problem, analysis.tol, analysis.timeout, has_matrices)
    return None
