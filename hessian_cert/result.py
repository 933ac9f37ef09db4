"""What `certify` returns."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from hessian_cert.certificate.properties import CONVEX, INVEX, QUASICONVEX
from hessian_cert.errors import InputError
from hessian_cert.refute import Counterexample
from hessian_cert.verdicts.analysis import Analysis

if TYPE_CHECKING:
    from hessian_cert.report.weaker_results import DCSplit, Eta, WeakerResult
    from hessian_cert.verdicts.geodesic import GeodesicAnalysis


class Result:
    """The verdicts on one input: True (proved), False (refuted) or None (unknown).

    Each is worked out when it is first asked for, and then kept. Threads may share a result.
    """

    __slots__ = ("_analysis", "_is_dcp")

    def __init__(self, analysis: Analysis, *, is_dcp: Callable[[], bool] | None = None) -> None:
        """Made by `certify`, not by users. `is_dcp` is CVXPY's own test, if the input is its."""
        self._analysis = analysis
        self._is_dcp = is_dcp

    @property
    def convex(self) -> bool | None:
        """For a constraint or a problem: whether each function has the curvature that it needs."""
        return self._analysis.convex

    @property
    def concave(self) -> bool | None:
        """None for a constraint or a problem, of which it cannot be asked."""
        return self._analysis.concave

    @property
    def dcp(self) -> bool:
        """Whether the rules of disciplined convex programming alone prove it convex."""
        return self._analysis.dcp

    @property
    def geodesic(self) -> GeodesicResult | None:
        """The verdicts along geodesics, if every variable is `spd` or positive on the domain."""
        analysis = self._analysis.geodesic
        return GeodesicResult(analysis) if analysis else None

    @property
    def quasiconvex(self) -> bool | None:
        """Whether the domain and all sublevel sets are convex."""
        return self._analysis.quasiconvex

    @property
    def invex(self) -> bool | None:
        """Whether every stationary point is a global minimum. None for a lone constraint."""
        return self._analysis.invex

    def why(self, name: str) -> WeakerResult:
        """The proof or the counterexample behind "quasiconvex" or "invex"."""
        from hessian_cert.report.weaker_results import WeakerResult

        if name not in (QUASICONVEX, INVEX):
            raise InputError(f'`why` takes "{QUASICONVEX}" or "{INVEX}", not {name!r:.40}')
        return WeakerResult(self._analysis.weaker(name))

    @property
    def eta(self) -> Eta | None:
        """The kernel of an invex function, where its proof gives one."""
        from hessian_cert.report.weaker_results import Eta

        kernel = self._analysis.kernel
        return Eta(self._analysis.weaker(INVEX), kernel) if kernel else None

    @property
    def dc_split(self) -> DCSplit | None:
        """The function as `g - h` with both parts proved convex, if such a split is found."""
        from hessian_cert.report.weaker_results import DCSplit

        split = self._analysis.dc_split
        return DCSplit(split) if split else None

    @property
    def certificate(self) -> dict[str, Any] | None:
        """The proof of convexity, or failing that of concavity, as JSON for `check`."""
        return self._analysis.certificate()

    @property
    def counterexample(self) -> Counterexample | None:
        """The points that refute convexity."""
        return self._analysis.counterexample

    @property
    def hints(self) -> list[str]:
        """Proved statements that say what would make it convex."""
        return [hint for hints in self._analysis.hints.values() for hint in hints]

    @property
    def proof(self) -> str | None:
        """The certificate's steps for a person to read."""
        from hessian_cert.report.proof import proof_text

        return proof_text(self._analysis)

    def to_dict(self) -> dict[str, Any]:
        """Everything, ready for JSON."""
        from hessian_cert.report.summary import summary

        fields = summary(self._analysis)
        return fields | {"rewrite": self._rewrite() if self._analysis.proved else None}

    def to_html(self) -> str:
        """A self-contained page with the proof and its Hessian, or the counterexample's plot."""
        from hessian_cert.pictures import page

        return page(self._analysis)

    def _repr_html_(self) -> str:
        from hessian_cert.pictures import fragment

        return fragment(self._analysis)

    def __bool__(self) -> bool:
        return self.convex is True

    def __str__(self) -> str:
        if model := self._analysis.problem.model:
            from hessian_cert.report.models import model_answer

            return model_answer(self._analysis, model)
        from hessian_cert.report.answer import answer, is_hinted_concave
        from hessian_cert.report.plain import plain

        analysis = self._analysis
        text = answer(analysis)
        line = self._rewrite() if analysis.convex or is_hinted_concave(analysis) else None
        return f"{text}\n  {plain(line)}" if line else text

    __repr__ = __str__

    def _rewrite(self) -> str | None:
        """How CVXPY can take a function that is proved convex or concave, if not as it stands."""
        analysis = self._analysis
        questions = analysis.verdict(analysis.proved or CONVEX).questions
        if analysis.problem.model or all(question.by_dcp for question in questions):
            return None
        from hessian_cert.rewrite import mention

        return mention(analysis, of_cvxpy=self._is_dcp is not None and not self._is_dcp())


class GeodesicResult:
    """The verdicts along `X #t Y`, which for positive scalars and vectors is `x^(1-t)*y^t`."""

    __slots__ = ("_analysis",)

    def __init__(self, analysis: GeodesicAnalysis) -> None:
        self._analysis = analysis

    @property
    def convex(self) -> bool | None:
        """For a problem: whether the objective has its curvature and each constraint's set is
        geodesically convex."""
        return self._analysis.convex

    @property
    def concave(self) -> bool | None:
        """None for a constraint or a problem, of which it cannot be asked."""
        return self._analysis.concave

    @property
    def dgcp(self) -> bool:
        """Whether the rules of disciplined geodesically convex programming alone prove it."""
        return self._analysis.dcp

    @property
    def certificate(self) -> dict[str, Any] | None:
        """The proof of geodesic convexity, or failing that of concavity, as JSON for `check`."""
        return self._analysis.certificate()

    @property
    def counterexample(self) -> Counterexample | None:
        """The ends of a geodesic that refutes convexity."""
        return self._analysis.counterexample

    @property
    def proof(self) -> str | None:
        """The certificate's steps for a person to read."""
        from hessian_cert.report.proof import proof_text

        return proof_text(self._analysis)

    def to_dict(self) -> dict[str, Any]:
        """What `Result.to_dict` holds under "geodesic"."""
        from hessian_cert.report.geodesic import summary

        return summary(self._analysis)

    def __bool__(self) -> bool:
        return self.convex is True

    def __str__(self) -> str:
        from hessian_cert.report.geodesic import answer

        return answer(self._analysis)

    __repr__ = __str__
