"""The verdicts that are weaker than convexity, in words and as JSON."""

from __future__ import annotations

from typing import Any

from hessian_cert.certificate.properties import CONVEX, INVEX, QUASICONVEX
from hessian_cert.certificate.weaker import OBJECTIVES
from hessian_cert.certificate.wording import state
from hessian_cert.deadline import unlimited
from hessian_cert.expr.problem import Function, Role
from hessian_cert.prove.kernel import Step
from hessian_cert.prove.weaker import claims
from hessian_cert.refute import Counterexample
from hessian_cert.refute.weaker import StationaryPoint
from hessian_cert.report.plain import plain, shortened
from hessian_cert.report.points import assignments, counterexample_lines
from hessian_cert.report.reading import WIDTH, headline, reading_lines
from hessian_cert.report.reasons import caveats, reason_lines
from hessian_cert.report.splits import split_fields
from hessian_cert.verdicts.analysis import Analysis
from hessian_cert.verdicts.schedule import Question
from hessian_cert.verdicts.weaker import BRIEFLY, HASTILY, WeakerAnalysis, split_of

_MAX_REASONS = 3
_MAX_FUNCTIONS = 5
# Each certificate carries the data. With more numbers than this, one is made only on request.
_MAX_REPEATED_DATA = 10_000
# Rules that only hand the question on.
_PASSING_RULES = frozenset(
    {"on-convex-domain", "quasiconvex-sublevel", "from-pseudoconvex", "rescaled"}
    | {"used-entries", "all-entries", "quasi-entries"}
)
_WEAKER_KINDS = (*claims.ORDINAL, claims.QUASICONVEX_FUNCTION)


def verdict_words(analysis: WeakerAnalysis) -> str:
    name = analysis.name
    return {True: name, False: f"not {name}", None: f"{name}ity unknown"}[analysis.value]


def answer(analysis: WeakerAnalysis) -> str:
    verdict, details = verdict_words(analysis), _details(analysis)
    with unlimited():
        lines = [headline(verdict, analysis.problem), *reading_lines(analysis.problem), *details]
        return plain("\n  ".join(lines))


def summary(analysis: WeakerAnalysis, *, certified: bool = True) -> dict[str, Any]:
    found, details = analysis.refutation, _details(analysis)
    questions = analysis.verdict(analysis.name).questions
    with unlimited():
        return {
            "verdict": verdict_words(analysis),
            analysis.name: analysis.value,
            "reason": details,
            "timed_out": analysis.value is None and any(q.is_open for q in questions),
            "counterexample": found.to_dict() if found else None,
            "certificate": analysis.certificate() if certified else None,
        }


def weaker_fields(analysis: Analysis) -> dict[str, Any]:
    """The keys for the JSON of a function that is not proved convex, from a short search."""
    quick = [analysis.weaker(name, haste=BRIEFLY) for name in (QUASICONVEX, INVEX)]
    split = split_of(analysis, HASTILY)
    certified = sum(array.size for array in analysis.problem.data.values()) <= _MAX_REPEATED_DATA
    return {
        **{each.name: each.value for each in quick},
        "dc_split": split_fields(split, certified=certified) if split else None,
        "weaker": {each.name: summary(each, certified=certified) for each in quick},
    }


def aside_lines(analysis: Analysis) -> list[str]:
    """What a hasty search proves of a function or a problem that is not convex."""
    if analysis.is_expression and not analysis.has_convex_domain():
        # Across a gap, as in 1/x, a word on stationary points would only confuse.
        return []
    roles = {question.function.role for question in analysis.verdict(CONVEX).questions}
    optimum = "maximum" if Role.MAXIMIZE in roles else "minimum"
    sets = "its sublevel sets are" if analysis.is_expression else "its feasible set is"
    if not analysis.is_expression and not roles.isdisjoint(OBJECTIVES):
        sets = "the feasible points that reach any given value form a set that is"
    meanings = {
        QUASICONVEX: f"{sets} convex",
        INVEX: f"every stationary point is a global {optimum}",
    }
    proved = [name for name in meanings if analysis.weaker(name, haste=HASTILY).value]
    return [f"{' and '.join(proved)}: {meanings[proved[-1]]}"] if proved else []


def _details(analysis: WeakerAnalysis) -> list[str]:
    value, name = analysis.value, analysis.name
    telling = [q for q in analysis.verdict(name).questions if q.value is value]
    lines = []
    with unlimited():
        for question in telling[:_MAX_FUNCTIONS]:
            lines += [] if analysis.is_expression else [_subject(question.function)]
            lines += _reasons(question, analysis.timeout)
        if rest := len(telling[_MAX_FUNCTIONS:]):
            lines.append(f"and {rest:,} more functions")
        return lines + (caveats(analysis.proofs(name), analysis.tol) if value else [])


def _subject(function: Function) -> str:
    what = "the objective" if function.role in OBJECTIVES else "the set where"
    return f"for {what} {shortened(function.label, WIDTH)}:"


def _reasons(question: Question, timeout: float) -> list[str]:
    found: object = question.counterexample
    if question.proof:
        return [f"{state(s.claim, WIDTH // 2)}: {s.reason}" for s in _key_steps(question.proof)]
    if isinstance(found, StationaryPoint):
        return _stationary_lines(found, question.sign)
    if isinstance(found, Counterexample):
        return _peak_lines(found, question.function)
    if question.goal is None and not question.function.unsupported:
        return ["there is no objective"]
    return reason_lines(question, timeout)


def _key_steps(proof: Step) -> list[Step]:
    """The outermost steps that do more than pass the question on."""
    found: list[Step] = []
    pending = [proof]
    while pending and len(found) < _MAX_REASONS:
        step = pending.pop()
        found += [] if step.move.rule.name in _PASSING_RULES else [step]
        inner = [premise for premise in step.premises if premise.claim.kind in _WEAKER_KINDS]
        pending += inner[:1]
    return found


def _parameter_lines(found: Counterexample | StationaryPoint) -> list[str]:
    return [f"with {assignments(found.parameters)}:"] if found.parameters else []


def _distinct(*values: float) -> list[str]:
    """With enough digits to tell them apart."""
    for digits in (4, 8, 12, 17):
        texts = [f"{value + 0.0:.{digits}g}" for value in values]
        if len(set(texts)) == len(set(values)):
            break
    return texts


def _peak_lines(found: Counterexample, function: Function) -> list[str]:
    if found.leaves_domain:
        return counterexample_lines(found)
    a, b, between = map(assignments, (found.a, found.b, found.between))
    if function.role in OBJECTIVES:
        at_a, at_b, at_between = _distinct(*found.values)
        side = "above" if found.sign > 0 else "below"
        lines = [
            f"f = {at_a} at {a} and f = {at_b} at {b}",
            f"but halfway, at {between}, f = {at_between} lies {side} both",
        ]
    else:
        holds = f"`{'<' if found.sign > 0 else '>'}` holds"
        lines = [f"{holds} at {a} and at {b}", f"but not halfway, at {between}"]
    return [*_parameter_lines(found), *lines]


def _stationary_lines(found: StationaryPoint, sign: int) -> list[str]:
    here, there = _distinct(*found.values)
    place = f"within {found.radius:.1g} of" if found.radius else "at"
    return [
        *_parameter_lines(found),
        f"{found.reason} {place} {assignments(found.point)}, where f = {here}",
        f"but f = {there} is {'lower' if sign > 0 else 'higher'}, at {assignments(found.better)}",
    ]
