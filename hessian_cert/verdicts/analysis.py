"""The verdicts on one problem. Each is worked out when it is first asked for."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from hessian_cert.certificate import write_certificate
from hessian_cert.certificate.properties import CONCAVE, CONVEX, INVEX, QUASICONVEX, requirements
from hessian_cert.deadline import OutOfTime, time_limit
from hessian_cert.expr.algebra import ZERO
from hessian_cert.expr.problem import Function, Problem, Role
from hessian_cert.prove.claims import CONVEX_SET, Claim
from hessian_cert.prove.kernel import Step
from hessian_cert.prove.prover import Prover
from hessian_cert.refute import EFFORTS, Counterexample, find_counterexample
from hessian_cert.verdicts.emptiness import require_points
from hessian_cert.verdicts.schedule import TOO_LARGE, Question, Verdict

if TYPE_CHECKING:
    from hessian_cert.verdicts.geodesic import GeodesicAnalysis
    from hessian_cert.verdicts.kernel import Kernel
    from hessian_cert.verdicts.weaker import Split, WeakerAnalysis

T = TypeVar("T")

# Reading and the check for an empty domain get this long even under a shorter time limit.
READING_SECONDS = 0.4
# The most that the hints of one answer may take together.
_HINT_SECONDS = 2.0


class Analysis:
    """Thread-safe. Verdicts share no state, so none depends on which was asked for first."""

    # Before "convex" and "concave", where they are not meant in the ordinary sense.
    adverb = ""

    def __init__(self, problem: Problem, tol: float, timeout: float, spent: float = 0.0) -> None:
        """`spent` is the time that reading took. It counts against the limit of each verdict."""
        self.problem = problem
        self.tol = tol
        self.timeout = timeout
        self._spent = spent
        self._seconds = timeout - spent
        self._kept: dict[str, Any] = {}
        self._locks: dict[str, threading.Lock] = {}
        self._first_prover = Prover(problem, tol)
        self._require_points()

    def _require_points(self) -> None:
        with suppress(OutOfTime, *TOO_LARGE), time_limit(READING_SECONDS):
            require_points(self.problem, self._first_prover)

    @property
    def is_expression(self) -> bool:
        """Whether the input is a function on its own, and not a constraint or a problem."""
        return [function.role for function in self.problem.functions] == [Role.EXPRESSION]

    def has_convex_domain(self) -> bool:
        """Whether a short search shows that of each function."""
        prover = Prover(self.problem, self.tol)
        contexts = (prover.setting.context(each.conditions) for each in self.problem.functions)
        with suppress(OutOfTime, *TOO_LARGE), time_limit(READING_SECONDS):
            return all(prover.prove(Claim(CONVEX_SET, ZERO, each), 1) for each in contexts)
        return False

    def verdict(self, name: str) -> Verdict:
        """On the property `name`, one of `certificate.properties`."""
        return self._once(name, partial(self._new_verdict, name))

    @property
    def convex(self) -> bool | None:
        return self.verdict(CONVEX).value

    @property
    def concave(self) -> bool | None:
        return self.verdict(CONCAVE).value if self.is_expression else None

    @property
    def dcp(self) -> bool:
        def verdict() -> Verdict:
            prover = Prover(self.problem, self.tol)
            questions = self._questions(CONVEX, prover)
            for question in questions:
                question.fuels.clear()
                question.efforts.clear()
            return Verdict(prover, questions, self._seconds)

        return self._once("dcp", verdict).value is True

    @property
    def geodesic(self) -> GeodesicAnalysis | None:
        from hessian_cert.verdicts.geodesic import geodesic_analysis

        return self._once("geodesic", partial(geodesic_analysis, self))

    def weaker(self, name: str, *, haste: int = 0) -> WeakerAnalysis:
        """On a property that is weaker than convexity. With `haste` it tries less, unless
        the full search was asked for before."""
        from hessian_cert.verdicts.weaker import WeakerAnalysis

        haste = 0 if f"{name} 0" in self._kept else haste
        make = partial(
            WeakerAnalysis, self.problem, self.tol, self.timeout, self._spent, name, haste
        )
        return self._once(f"{name} {haste}", make)

    @property
    def quasiconvex(self) -> bool | None:
        return self.weaker(QUASICONVEX).value

    @property
    def invex(self) -> bool | None:
        return self.weaker(INVEX).value

    @property
    def kernel(self) -> Kernel | None:
        """The eta of an invex function, where its proof gives one."""
        from hessian_cert.verdicts.kernel import kernel_of

        return kernel_of(self.weaker(INVEX).objective_proof) if self.invex else None

    @property
    def dc_split(self) -> Split | None:
        from hessian_cert.verdicts.weaker import split_of

        return self._once("split", partial(split_of, self))

    @property
    def proved(self) -> str | None:
        """The property that the certificate and the printed proof are about."""
        return CONVEX if self.convex else CONCAVE if self.concave else None

    @property
    def counterexample(self) -> Counterexample | None:
        if self.convex is not False:
            return None
        questions = self.verdict(CONVEX).questions
        found = (q.counterexample for q in questions if q.counterexample)
        return self._once("counterexample", lambda: next(found))

    def proofs(self, name: str) -> list[Step]:
        return [question.proof for question in self.verdict(name).questions if question.proof]

    def certificate(self) -> dict[str, Any] | None:
        name = self.proved
        return write_certificate(self.problem, name, self.tol, self.proofs(name)) if name else None

    @property
    def hints(self) -> dict[Question, list[str]]:
        """For each part of the convexity verdict that was not proved."""
        return self._once("hints", self._find_hints)

    def _find_hints(self) -> dict[Question, list[str]]:
        unproved = [q for q in self.verdict(CONVEX).settled() if q.goal and not q.proof]
        if not unproved:
            return {}
        from hessian_cert.verdicts.hints import hints_for

        seconds = min(_HINT_SECONDS, self.timeout / 2)
        if any(question.is_open for question in unproved):
            # The time limit is used up, and may be passed by only a little.
            seconds = min(seconds, READING_SECONDS)
        with time_limit(seconds):
            return {q: hints_for(self.problem, q.function, q.sign, self.tol) for q in unproved}

    def _new_verdict(self, name: str) -> Verdict:
        prover = self._first_prover if name == CONVEX else Prover(self.problem, self.tol)
        return Verdict(prover, self._questions(name, prover), self._seconds)

    def _questions(self, name: str, prover: Prover) -> list[Question]:
        return [
            Question(function, sign, goal, self._refuter(function, sign), list(EFFORTS))
            for function, sign, goal in requirements(self.problem, name, prover.setting)
        ]

    def _refuter(self, function: Function, sign: int) -> Callable[[int], Counterexample | None]:
        return partial(find_counterexample, self.problem, function, sign, tol=self.tol)

    def _once(self, key: str, make: Callable[[], T]) -> T:
        with self._locks.setdefault(key, threading.Lock()):
            if key not in self._kept:
                self._kept[key] = make()
        value: T = self._kept[key]
        return value
