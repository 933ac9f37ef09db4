"""The verdict on an algebraic model: many questions, of which one refuted settles it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from itertools import count

from hessian_cert.certificate.properties import CONVEX
from hessian_cert.expr.problem import Problem, Role
from hessian_cert.prove.prover import Prover
from hessian_cert.refute import Counterexample
from hessian_cert.verdicts.analysis import Analysis
from hessian_cert.verdicts.members import restated
from hessian_cert.verdicts.schedule import Question, Verdict

# Takes what is being done. The block calls its value with the parts done and their number.
Progress = Callable[[str], AbstractContextManager[Callable[[int, int], None]]]

# The part of the time limit that one attempt gets in the first round. It doubles with each round.
_FIRST_SHARE = 0.04


class ModelAnalysis(Analysis):
    def __init__(
        self, problem: Problem, tol: float, timeout: float, spent: float, progress: Progress
    ) -> None:
        super().__init__(problem, tol, timeout, spent)
        self._progress = progress

    @property
    def counterexample(self) -> Counterexample | None:
        if self.convex is not False:
            return None
        return self._once("counterexample", lambda: next(self._counterexamples()))

    def _counterexamples(self) -> Iterator[Counterexample]:
        for question in self.verdict(CONVEX).questions:
            if question.counterexample and self.problem.model:
                first = self.problem.model.members[question.function][0]
                yield restated(question.counterexample, first, first)

    def _new_verdict(self, name: str) -> Verdict:
        if name != CONVEX:
            return super()._new_verdict(name)
        questions = self._questions(name, self._first_prover)
        return ModelVerdict(self._first_prover, questions, self._seconds, self._progress)


class ModelVerdict(Verdict):
    """Takes the likeliest offenders first. Rows of one model tend to be alike, so whichever of
    prover and refuter decided the last question starts on the next."""

    def __init__(
        self, prover: Prover, questions: Sequence[Question], seconds: float, progress: Progress
    ) -> None:
        super().__init__(prover, questions, seconds)
        self._progress = progress
        self._expect_proof = False

    def _rounds(self, until_refuted: bool) -> None:
        waiting = sorted(self.questions, key=_suspicion)
        with self._progress("checking") as show:
            for round_number in count():
                waiting = [question for question in waiting if question.is_open]
                if not waiting:
                    return
                seconds = self._seconds * _FIRST_SHARE * 2.0 ** min(round_number, 10)
                done = len(self.questions) - len(waiting)
                for question in waiting:
                    show(done, len(self.questions))
                    self._turns(question, seconds)
                    done += not question.is_open
                    if question.counterexample:
                        self._refuted = True
                        if until_refuted:
                            return

    def _turns(self, question: Question, seconds: float) -> None:
        prove, refute = self._prover_turn, self._refuter_turn
        self._dcp_turn(question, seconds)
        for turn in (prove, prove, refute) if self._expect_proof else (refute, prove, prove):
            if question.value is None:
                turn(question, seconds)
        if not question.by_dcp:
            self._expect_proof = question.value is True


def _suspicion(question: Question) -> tuple[bool, int]:
    """A nonlinear equality next to never passes, and small domains are searched fastest."""
    return question.function.role is not Role.EQUAL, len(question.function.conditions)
