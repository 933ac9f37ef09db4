"""Takes turns between proving and refuting, so that neither starves the other."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import TYPE_CHECKING

from hessian_cert.deadline import OutOfTime, check_deadline, seconds_left, time_limit
from hessian_cert.errors import LimitError
from hessian_cert.expr.problem import Function
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.kernel import Step
from hessian_cert.prove.prover import FUEL_LEVELS, Prover
from hessian_cert.prove.search import Search

if TYPE_CHECKING:
    from hessian_cert.refute import Counterexample

# What ends a search without saying anything about the function.
TOO_LARGE = (LimitError, RecursionError, MemoryError, OverflowError)

# The part of the time limit that one attempt gets in the first round. It doubles with each round.
_FIRST_SHARE = 0.1
# However many questions are open, one attempt's share is divided by no more than this.
_MAX_DIVISOR = 4


@dataclass(eq=False)
class Question:
    """One claim about one function, with the searches for and against it that are still to run."""

    function: Function
    sign: int
    # None if the function could not be read.
    goal: Claim | None
    # Takes an effort.
    refute: Callable[[int], Counterexample | None]
    efforts: list[int]
    fuels: list[int] = field(default_factory=lambda: list(FUEL_LEVELS))
    dcp_pending: bool = True

    proof: Step | None = None
    by_dcp: bool = False
    counterexample: Counterexample | None = None
    # The search that failed, which knows where.
    failed_search: Search | None = None
    # The size limit at which a search stopped, if one did.
    limit: str = ""

    @property
    def value(self) -> bool | None:
        return True if self.proof else False if self.counterexample else None

    @property
    def is_open(self) -> bool:
        """Whether more time could still decide it."""
        searches_left = self.dcp_pending or self.fuels or self.efforts
        return self.value is None and self.goal is not None and bool(searches_left)


class Verdict:
    """Whether all of some questions hold. It has a prover, a lock and a time budget of its own."""

    def __init__(self, prover: Prover, questions: Sequence[Question], seconds: float) -> None:
        self.questions = tuple(questions)
        self._prover = prover
        self._seconds = self._unspent = seconds
        self._refuted = False
        self._lock = threading.Lock()

    @property
    def value(self) -> bool | None:
        self._work(until_refuted=True)
        if self._refuted:
            return False
        return True if all(question.proof for question in self.questions) else None

    def settled(self) -> tuple[Question, ...]:
        """The questions, each taken as far as the time allows, even after one was refuted."""
        self._work(until_refuted=False)
        return self.questions

    def _work(self, *, until_refuted: bool) -> None:
        with self._lock:
            if self._unspent <= 0 or (until_refuted and self._refuted):
                return
            start = time.monotonic()
            try:
                with time_limit(self._unspent):
                    self._rounds(until_refuted)
            except OutOfTime:
                self._unspent = 0
            else:
                self._unspent -= time.monotonic() - start

    def _rounds(self, until_refuted: bool) -> None:
        waiting = self.questions
        for round_number in count():
            share = _FIRST_SHARE * 2.0 ** min(round_number, 10)
            for turn in (self._dcp_turn, self._prover_turn, self._refuter_turn):
                waiting = tuple(question for question in waiting if question.is_open)
                if not waiting:
                    return
                for question in waiting:
                    turn(question, self._seconds * share / min(len(waiting), _MAX_DIVISOR))
                    if question.counterexample:
                        self._refuted = True
                        if until_refuted:
                            return

    def _dcp_turn(self, question: Question, seconds: float) -> None:
        if question.dcp_pending and (goal := question.goal):

            def attempt() -> None:
                question.proof = self._prover.by_dcp(goal)
                question.by_dcp = question.proof is not None

            has_rival = bool(question.efforts)
            # The DCP pass is linear, so a long one is a large input and no runaway search.
            question.dcp_pending = not _ran(attempt, question, self._slice(5 * seconds, has_rival))

    def _prover_turn(self, question: Question, seconds: float) -> None:
        if question.fuels and (goal := question.goal):
            attempt = partial(self._search, question, goal)
            if _ran(attempt, question, self._slice(seconds, bool(question.efforts))):
                del question.fuels[0]

    def _search(self, question: Question, goal: Claim) -> None:
        search = self._prover.search
        question.proof = search.prove(goal, question.fuels[0])
        if question.proof is None:
            question.failed_search = search

    def _refuter_turn(self, question: Question, seconds: float) -> None:
        def attempt() -> None:
            question.counterexample = question.refute(question.efforts[0])

        if question.efforts and _ran(attempt, question, self._slice(seconds, bool(question.fuels))):
            del question.efforts[0]

    def _slice(self, seconds: float, has_rival: bool) -> float:
        if not has_rival and len(self.questions) == 1:
            return seconds_left()
        return min(seconds, max(seconds_left() / 2, self._seconds * _FIRST_SHARE))


def _ran(attempt: Callable[[], None], question: Question, seconds: float) -> bool:
    """Whether the attempt came to an end within its slice. If not, it gets another turn."""
    check_deadline()
    try:
        with time_limit(seconds):
            attempt()
    except OutOfTime:
        return False
    except TOO_LARGE as error:
        too_deep = "the expression is too deep or too large for one of the searches"
        question.limit = error.message if isinstance(error, LimitError) else too_deep
    return True
