"""The geodesic verdict, in words and as JSON."""

from __future__ import annotations

from typing import Any

from hessian_cert.certificate.properties import CONVEX
from hessian_cert.certificate.wording import state
from hessian_cert.deadline import unlimited
from hessian_cert.expr.problem import Function, Role
from hessian_cert.prove.geodesic import claims
from hessian_cert.prove.kernel import Step
from hessian_cert.report.plain import plain, shortened
from hessian_cert.report.proof import proof_text
from hessian_cert.report.reading import WIDTH, headline, reading_lines
from hessian_cert.report.reasons import caveats, reason_lines
from hessian_cert.verdicts.analysis import Analysis
from hessian_cert.verdicts.geodesic import GeodesicAnalysis
from hessian_cert.verdicts.schedule import Question

_WORDS = {
    True: "geodesically convex",
    False: "not geodesically convex",
    None: "geodesic convexity unknown",
}
_IN_LOGS = {True: "convex (geodesically convex)", False: "not convex (not geodesically convex)"}
_MAX_REASONS = 3
_MAX_FUNCTIONS = 5
# Most who ask about positive scalars want the Euclidean answer, and should not wait for the other.
_ASIDE_SECONDS = 1.5
# Rules that only hand the question on to the parts, or to another form of the function.
_PASSING_RULES = frozenset(
    {"geodesic-function", "g-termwise", "g-entrywise", "g-weighted", "g-regroup", "g-identity"}
    | {"g-multiply-out", "g-atom", "g-log-of", "log-g-convex", "g-linear"}
)


def answer(analysis: GeodesicAnalysis) -> str:
    verdict, details = _WORDS[analysis.convex], _details(analysis)
    with unlimited():
        lines = [headline(verdict, analysis.problem), *reading_lines(analysis.problem), *details]
        return plain("\n  ".join(lines))


def beside(euclidean: Analysis) -> GeodesicAnalysis | None:
    """The analysis to print beside the Euclidean one."""
    analysis = None if euclidean.problem.model else euclidean.geodesic
    return analysis if not analysis or analysis.has_matrices else analysis.within(_ASIDE_SECONDS)


def aside_lines(euclidean: Analysis) -> list[str]:
    analysis = beside(euclidean)
    if analysis is None:
        return []
    verdict = _WORDS[analysis.convex]
    if analysis.has_matrices:
        return [f"{verdict}, along X #t Y", *[f"  {line}" for line in _details(analysis)]]
    return (
        []
        if analysis.convex is None
        else [f"in the logarithms of its variables it is {_IN_LOGS[analysis.convex]}"]
    )


def proof_beside(euclidean: Analysis) -> str | None:
    """Left out where it would only repeat, for positive scalars, that the function is convex."""
    analysis = beside(euclidean)
    if analysis is None or (euclidean.convex and not analysis.has_matrices):
        return None
    return proof_text(analysis)


def summary(analysis: GeodesicAnalysis) -> dict[str, Any]:
    fields = {"convex": analysis.convex, "concave": analysis.concave, "dgcp": analysis.dcp}
    found, details = analysis.counterexample, _details(analysis)
    questions = analysis.verdict(CONVEX).questions
    with unlimited():
        return {
            "verdict": _WORDS[analysis.convex],
            **fields,
            "reason": details,
            "timed_out": analysis.convex is None and any(q.is_open for q in questions),
            "counterexample": found.to_dict() if found else None,
            "certificate": analysis.certificate(),
        }


def _details(analysis: GeodesicAnalysis) -> list[str]:
    value = analysis.convex
    telling = [q for q in analysis.verdict(CONVEX).questions if q.value is value]
    lines = []
    with unlimited():
        if value and len(telling) > 1:
            by_dgcp = all(question.by_dcp for question in telling)
            lines.append(f"each part is, {'by' if by_dgcp else 'with more than'} the DGCP rules")
            telling = []
        for question in telling[:_MAX_FUNCTIONS]:
            lines += [] if analysis.is_expression else [_subject(question.function)]
            lines += _reasons(question, analysis.timeout)
        return lines + (caveats(analysis.proofs(CONVEX), analysis.tol) if value else [])


def _subject(function: Function) -> str:
    is_objective = function.role in (Role.MINIMIZE, Role.MAXIMIZE)
    what = "the objective" if is_objective else "the set where"
    return f"for {what} {shortened(function.label, WIDTH)}:"


def _reasons(question: Question, timeout: float) -> list[str]:
    if question.proof is None:
        return reason_lines(question, timeout)
    if question.by_dcp:
        return ["by the DGCP rules"]
    steps = _key_steps(question.proof)
    lines = [f"{state(step.claim, WIDTH // 2)}: {step.reason}" for step in steps]
    if len(lines) > _MAX_REASONS:
        lines[_MAX_REASONS:] = [f"and {len(lines) - _MAX_REASONS:,} more parts"]
    return ["with more than the DGCP rules", *lines]


def _key_steps(proof: Step) -> list[Step]:
    """The outermost curvature steps that do more than pass the question on."""
    kinds = (*claims.G_CURVED, *claims.LOG_G_CURVED)
    found, seen, pending = [], {proof}, [proof]
    while pending:
        step = pending.pop()
        if step.move.rule.name not in _PASSING_RULES:
            found += [step] if step.claim.node.varies else []
            continue
        inner = dict.fromkeys(p for p in step.premises if p.claim.kind in kinds and p not in seen)
        seen.update(inner)
        pending += reversed(inner)
    return found
