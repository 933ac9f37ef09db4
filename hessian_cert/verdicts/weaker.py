"""The verdicts that are weaker than convexity: quasiconvex, invex, and a split into `g - h`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from hessian_cert.certificate.properties import DC, GEODESIC_DC, INVEX, QUASICONVEX
from hessian_cert.certificate.weaker import OBJECTIVES, on_feasible_set
from hessian_cert.deadline import time_limit
from hessian_cert.expr.node import Node
from hessian_cert.expr.problem import Function, Problem
from hessian_cert.prove import weaker
from hessian_cert.prove.catalog import ALL_TACTICS
from hessian_cert.prove.kernel import Step
from hessian_cert.prove.prover import Prover
from hessian_cert.prove.search import Search, by_kind
from hessian_cert.refute.weaker import find_peak, find_stationary_point
from hessian_cert.verdicts.analysis import Analysis
from hessian_cert.verdicts.schedule import Question, Verdict

_TACTICS = by_kind((*ALL_TACTICS, *weaker.TACTICS))
_DCP_TACTICS = by_kind(tactic for tactic in (*ALL_TACTICS, *weaker.TACTICS) if tactic.dcp)

# For each haste: how many levels of fuel and of effort, and the most seconds.
BRIEFLY, HASTILY = 1, 2
_HASTES = {BRIEFLY: (3, 2, 1.0), HASTILY: (2, 1, 0.5)}


class WeakerAnalysis(Analysis):
    """On the one property `name`."""

    def __init__(
        self, problem: Problem, tol: float, timeout: float, spent: float, name: str, haste: int
    ) -> None:
        if haste:
            timeout, spent = min(timeout, _HASTES[haste][2]), 0
        super().__init__(problem, tol, timeout, spent)
        self.name, self._haste = name, haste

    def _require_points(self) -> None:
        """The analysis of convexity has done so."""

    @property
    def value(self) -> bool | None:
        verdict = self.verdict(self.name)
        return verdict.value if verdict.questions else None

    @property
    def proved(self) -> str | None:
        return self.name if self.value else None

    @property
    def refutation(self) -> Any:
        """A `Counterexample` to quasiconvexity, or a `StationaryPoint` against invexity."""
        questions = self.verdict(self.name).questions if self.value is False else ()
        return next((q.counterexample for q in questions if q.counterexample), None)

    @property
    def objective_proof(self) -> Step:
        """Where the property was proved of an input with an objective."""
        questions = self.verdict(self.name).questions
        return next(q.proof for q in questions if q.proof and q.function.role in OBJECTIVES)

    @property
    def split(self) -> Split | None:
        """For the two kinds of difference."""
        if not self.value:
            return None
        (question,) = self.verdict(self.name).questions
        g, h = (premise.claim.node for premise in self.objective_proof.premises[-2:])
        return Split(g, h, self.name == GEODESIC_DC, question.function, self)

    def _new_verdict(self, name: str) -> Verdict:
        prover = Prover(self.problem, self.tol)
        prover.search, prover.dcp_search = Search(_TACTICS), Search(_DCP_TACTICS)
        questions = self._questions(name, prover)
        for question in questions:
            if name in (DC, GEODESIC_DC):
                question.efforts.clear()
            if self._haste:
                fuels, efforts, _ = _HASTES[self._haste]
                del question.fuels[fuels:], question.efforts[efforts:]
        return Verdict(prover, questions, self._seconds)

    def _refuter(self, function: Function, sign: int) -> Callable[[int], Any]:
        if self.name == QUASICONVEX:
            is_constraint = function.role not in OBJECTIVES
            return partial(find_peak, self.problem, function, sign, self.tol, is_constraint)
        whole = on_feasible_set(self.problem, inner=True) if self.name == INVEX else None
        # Data that `tol` lets pass as semidefinite may have a saddle point when taken exactly.
        if whole is None or (self.tol and self.problem.data):
            return lambda effort: None
        return partial(find_stationary_point, self.problem, whole, sign)

    def _find_hints(self) -> dict[Question, list[str]]:
        return {}


class Split(NamedTuple):
    """`function.node = g - h`, where both are convex on the function's domain."""

    g: Node
    h: Node
    geodesic: bool
    function: Function
    analysis: WeakerAnalysis

    def certificate(self) -> dict[str, Any] | None:
        """It proves both parts, and that they differ by the function."""
        return self.analysis.certificate()


def split_of(analysis: Analysis, haste: int = 0) -> Split | None:
    """Along geodesics first if there are positive definite variables, and otherwise last."""
    with time_limit(analysis.timeout):
        geometry = None if analysis.problem.model else analysis.geodesic
        names = [DC, GEODESIC_DC] if geometry else [DC]
        if geometry and geometry.has_matrices:
            names.reverse()
        for name in names:
            with time_limit(analysis.timeout / (1 if name == names[-1] else 2)):
                if split := analysis.weaker(name, haste=haste).split:
                    return split
    return None
