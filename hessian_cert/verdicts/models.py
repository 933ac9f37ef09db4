"""The verdict on an algebraic model: many questions, of which one refuted settles it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from itertools import count

from hessian_cert.certificate.properties import CONVEX
from hessian_cert.deadline import OutOfTime, time_limit
from hessian_cert.errors import InputError
from hessian_cert.expr.conditions import NONZERO
from hessian_cert.expr.node import ADD, MUL, NONPOLYNOMIAL, SYMBOL, Node
from hessian_cert.expr.problem import Function, Problem, Role
from hessian_cert.prove.catalog import ALL_TACTICS
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.curvature import perspective, powers
from hessian_cert.prove.hessians import quadratic
from hessian_cert.prove.prover import Prover
from hessian_cert.prove.search import Search, by_kind
from hessian_cert.refute import Counterexample
from hessian_cert.verdicts.analysis import READING_SECONDS, Analysis
from hessian_cert.verdicts.emptiness import require_points
from hessian_cert.verdicts.members import restated
from hessian_cert.verdicts.schedule import TOO_LARGE, Question, Verdict

# Takes what is being done. The block calls its value with the parts done and their number.
Progress = Callable[[str], AbstractContextManager[Callable[[int, int], None]]]

# The part of the time limit that one attempt gets in the first round. It doubles with each round.
_FIRST_SHARE = 0.4
# Larger domains are not checked for emptiness.
_MAX_CHECKED_CONDITIONS = 40
# For a quadratic of this many terms, the first searches test the matrix and later ones add nothing.
_MANY_TERMS = 40

# Among a question's fuels, this stands for the tactics below. They prove nearly all convex rows of
# real models, and the whole search would try much else before them.
_USUAL = 0
_FOR_QUADRATICS = [
    *(tactic for tactic in ALL_TACTICS if tactic.dcp),
    *(replace(tactic, needs=0) for tactic in quadratic.TACTICS),
]
_FOR_OTHERS = [
    *_FOR_QUADRATICS,
    *(replace(tactic, needs=0) for tactic in powers.TACTICS),
    *(replace(tactic, cost=1, needs=1) for tactic in perspective.TACTICS),
]


class ModelAnalysis(Analysis):
    def __init__(
        self, problem: Problem, tol: float, timeout: float, spent: float, progress: Progress
    ) -> None:
        super().__init__(problem, tol, timeout, spent)
        self._progress = progress

    def _require_points(self) -> None:
        """Looks for a row that is defined nowhere. Feasibility is a solver's question."""
        with suppress(OutOfTime, *TOO_LARGE), time_limit(READING_SECONDS):
            for function in filter(_may_be_undefined, self.problem.functions):
                try:
                    require_points(replace(self.problem, functions=(function,)), self._first_prover)
                except InputError as error:
                    message = f"in `{function.label}`: {error.message}"
                    raise InputError(message, hint=error.hint) from None

    @property
    def counterexample(self) -> Counterexample | None:
        """Of the row that was refuted first, so that it stays the same as more of them are."""
        verdict, model = self.verdict(CONVEX), self.problem.model
        if self.convex is not False or not model or not isinstance(verdict, ModelVerdict):
            return None
        function, found = verdict.offenders[0]
        first = model.members[function][0]
        return self._once("counterexample", lambda: restated(found, first, first))

    def _new_verdict(self, name: str) -> Verdict:
        if name != CONVEX:
            return super()._new_verdict(name)
        questions = self._questions(name, self._first_prover)
        return ModelVerdict(self._first_prover, questions, self._seconds, self._progress)


class ModelVerdict(Verdict):
    """Takes the likeliest offenders first. Rows of one model tend to be alike, so after the cheap
    first round, whichever of prover and refuter decided the last question starts on the next."""

    def __init__(
        self, prover: Prover, questions: Sequence[Question], seconds: float, progress: Progress
    ) -> None:
        super().__init__(prover, questions, seconds)
        self._progress = progress
        self._expect_proof = False
        self.offenders: list[tuple[Function, Counterexample]] = []
        self._quadratics, self._others = map(Search, map(by_kind, (_FOR_QUADRATICS, _FOR_OTHERS)))
        for question in self.questions:
            node = question.function.node
            if node.degree == 2 and len(node.args) >= _MANY_TERMS:
                del question.fuels[1:], question.efforts[2:]
            question.fuels.insert(0, _USUAL)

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
                    for turn in self._turns(question, round_number):
                        if question.value is None:
                            turn(question, seconds)
                    done += not question.is_open
                    self._expect_proof = round_number > 0 and question.value is True
                    if question.counterexample:
                        self.offenders.append((question.function, question.counterexample))
                        self._refuted = True
                        if until_refuted:
                            return

    def _turns(self, question: Question, number: int) -> list[Callable[[Question, float], None]]:
        dcp, prove, refute = self._dcp_turn, self._prover_turn, self._refuter_turn
        if number:
            return [dcp, prove, refute] if self._expect_proof else [dcp, refute, prove]
        if _is_suspect(question):
            return [refute, dcp, prove, prove]
        return [dcp, prove, refute, prove]

    def _search(self, question: Question, goal: Claim) -> None:
        if question.fuels[0] == _USUAL:
            search = self._quadratics if goal.node.degree == 2 else self._others
            question.proof = search.prove(goal, 1)
        else:
            super()._search(question, goal)


def _may_be_undefined(function: Function) -> bool:
    is_small = len(function.conditions) <= _MAX_CHECKED_CONDITIONS
    return is_small and function.node.degree == NONPOLYNOMIAL


def _suspicion(question: Question) -> tuple[bool, int]:
    """Small domains are searched fastest."""
    return not _is_suspect(question), len(question.function.conditions)


def _is_suspect(question: Question) -> bool:
    """A nonlinear equality next to never passes, nor does a polynomial that is linear in a factor
    of one of its products, nor a function with many curved denominators."""
    function = question.function
    poles = sum(c.relation == NONZERO and not c.node.is_affine for c in function.conditions)
    return function.role is Role.EQUAL or poles >= _MANY_TERMS or _has_bare_factor(function.node)


def _has_bare_factor(node: Node) -> bool:
    terms = [term for term in (node.args if node.op == ADD else [node]) if not term.is_affine]
    if any(term.op != MUL for term in terms):
        return False
    bare: set[Node] = set()
    raised: set[Node] = set()
    for term in terms:
        for base, exponent in zip(term.args, term.data, strict=True):
            (bare if exponent == 1 else raised).add(base)
    return all(base.op == SYMBOL for base in raised) and any(b.op == SYMBOL for b in bare - raised)
