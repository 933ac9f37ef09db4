"""A derivation as numbered steps, each after those it uses."""

from __future__ import annotations

from hessian_cert.certificate.wording import state
from hessian_cert.deadline import unlimited
from hessian_cert.expr import conditions as relations
from hessian_cert.expr.algebra import scale
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.node import CONST, SYMBOL, variables_in
from hessian_cert.expr.printing import show, show_condition
from hessian_cert.expr.problem import Function, Problem
from hessian_cert.prove import claims
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.curvature.composition import compose
from hessian_cert.prove.curvature.domain import FUNCTION_KINDS
from hessian_cert.prove.kernel import Step, steps_in_order
from hessian_cert.report.plain import listed, plain, shortened
from hessian_cert.report.reading import WIDTH, domain_of
from hessian_cert.report.reasons import caveats, second_derivative_of, substitution
from hessian_cert.verdicts.analysis import Analysis

_STEP_WIDTH = 400
_MAX_CONDITIONS = 40


def proof_text(analysis: Analysis) -> str | None:
    name = analysis.proved
    if name is None:
        return None
    proofs: dict[Function, list[Step]] = {}
    for question in analysis.verdict(name).questions:
        assert question.proof
        proofs.setdefault(question.function, []).append(question.proof)
    lines = [f"Proof that {shortened(analysis.problem.reading, WIDTH)} is {analysis.adverb}{name}"]
    with unlimited():
        for function, roots in proofs.items():
            if not analysis.is_expression:
                lines.append(f"For {shortened(function.label, WIDTH)}")
            lines += [f"  {line}" for line in _function_lines(analysis.problem, function, roots)]
        lines += [f"  Note: {line}." for line in caveats(analysis.proofs(name), analysis.tol)]
    return plain("\n".join(lines))


def _function_lines(problem: Problem, function: Function, roots: list[Step]) -> list[str]:
    domain = domain_of(problem, function, _MAX_CONDITIONS)
    lines = [f"Throughout, {domain}."] if domain else []
    numbers: dict[Step, int] = {}
    numbers_by_text: dict[str, int] = {}
    for step, premises in _shown_steps(roots, bool(domain)).items():
        cited = sorted({numbers[premise] for premise in premises})
        using = f" [{', '.join(map(str, cited))}]" if cited else ""
        scope = _scope(step.claim, roots[0].claim)
        text = f"{scope}{state(step.claim, _STEP_WIDTH)}: {step.reason}{using}"
        if text not in numbers_by_text:
            numbers_by_text[text] = len(numbers_by_text) + 1
            lines.append(f"{len(numbers_by_text):>2}. {text}")
            lines += [f"      {line}" for line in _hessian_lines(step)]
            lines += [f"      {substitution(step)}"] if step.move.rule is compose else []
        numbers[step] = numbers_by_text[text]
    return lines


def _shown_steps(roots: list[Step], has_domain: bool) -> dict[Step, list[Step]]:
    """Each step worth showing, in order, with those of its premises that are."""
    shown: dict[Step, list[Step]] = {}
    wanted = set(roots if has_domain else map(_without_plain_domain, roots))
    for step in reversed(list(steps_in_order(*roots))):
        if step in wanted:
            premises = [_without_plain_domain(p) for p in step.premises if not _is_trivial(p)]
            if not has_domain:
                premises = [premise for premise in premises if not _is_plain_domain(premise)]
            shown[step] = [] if _is_plain_domain(step) else premises
            wanted.update(shown[step])
    return dict(reversed(shown.items()))


def _without_plain_domain(step: Step) -> Step:
    """The curvature alone, where the step adds only that a plain domain is convex."""
    joins = step.claim.kind in FUNCTION_KINDS and step.move.rule.name == "function"
    return step.premises[1] if joins and _is_plain_domain(step.premises[0]) else step


def _is_plain_domain(step: Step) -> bool:
    """Whether the domain is convex because each condition is affine or evidently holds."""
    return step.claim.kind == claims.CONVEX_SET and all(
        _is_trivial(premise) or not premise.premises for premise in step.premises
    )


def _is_trivial(step: Step) -> bool:
    """Whether a reader would see it at a glance: an assumption, a number's sign, an affine part."""
    kind, node, context, _ = step.claim
    if kind == claims.CONVEX_SET:
        return False
    if kind in (claims.CONVEX, claims.CONCAVE, claims.SIGN_CONCAVE):
        return node.is_affine
    is_stated = context.states(Condition(kind, node))
    return is_stated or (not step.premises and node.op in (CONST, SYMBOL))


def _scope(claim: Claim, goal: Claim) -> str:
    """What the claim's context adds to the function's domain."""
    if claim.context is goal.context:
        return ""
    added = [c for c in claim.context.conditions if not goal.context.states(c)]
    if not added:
        return ""
    return f"where {listed([show_condition(c, WIDTH) for c in added[:_MAX_CONDITIONS]], 6)}, "


def _hessian_lines(step: Step) -> list[str]:
    premise = second_derivative_of(step)
    if premise is None:
        return []
    variables = variables_in(step.claim.node)
    names = listed([variable.data.name for variable in variables], 10)
    if step.move.rule.name == "hessian-schur":
        what = "Schur complement of the Hessian"
    elif premise.claim.kind == relations.PSD or (len(variables) == 1 and variables[0].is_scalar):
        what = "Hessian"
    else:
        what = "second derivative along a direction"
    value = scale(claims.sign_of(step.claim), premise.claim.node)
    return [f"{what} in {names}: {show(value, _STEP_WIDTH)}"]
