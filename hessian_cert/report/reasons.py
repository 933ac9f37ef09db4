"""Why one function got its verdict."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from hessian_cert.certificate.wording import state
from hessian_cert.deadline import OutOfTime, time_limit
from hessian_cert.errors import InputError
from hessian_cert.expr.atoms import ATOMS
from hessian_cert.expr.entries import entries, from_entries
from hessian_cert.expr.node import walk
from hessian_cert.expr.printing import show
from hessian_cert.prove import claims
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.curvature.composition import compose, stand_ins
from hessian_cert.prove.curvature.domain import FUNCTION_KINDS
from hessian_cert.prove.hessians.minors import is_written_out
from hessian_cert.prove.kernel import Step, steps_in_order
from hessian_cert.prove.matrices.constants import by_factorization
from hessian_cert.prove.signs.simplify import simplified
from hessian_cert.report.points import counterexample_lines
from hessian_cert.report.reading import WIDTH
from hessian_cert.verdicts.obstacles import resisting_part
from hessian_cert.verdicts.schedule import TOO_LARGE, Question

_MAX_REASONS = 3
_TIDYING_SECONDS = 0.2
_CURVATURES = (claims.CONVEX, claims.CONCAVE)
# Rules that only hand the question on to the parts, or to another form of the function.
_PASSING_RULES = frozenset(
    {
        "affine",
        "atom",
        "definitions",
        "entries",
        "entrywise",
        "interior",
        "multiply-out",
        "one-fraction",
        "one-sum",
        "regroup",
        "sum",
        "weighted",
    }
)
_SECOND_DERIVATIVE_RULES = ("hessian", "second-differential")


def reason_lines(question: Question, timeout: float) -> list[str]:
    if question.proof:
        return _proof_lines(question.proof, question.by_dcp)
    if question.counterexample:
        return counterexample_lines(question.counterexample)
    return _unknown_lines(question, timeout)


def uses_tol(proofs: Iterable[Step]) -> bool:
    return any(step.move.rule.name.endswith("within-tol") for step in steps_in_order(*proofs))


def caveats(proofs: list[Step], tol: float) -> list[str]:
    """What the proofs take on trust."""
    lines = []
    if tol and uses_tol(proofs):
        lines.append(f"a numeric matrix passed as positive semidefinite only within tol={tol:g}")
    if any(atom.registered for atom in ATOMS.values()):
        used = {node.op for node in walk(*[step.claim.node for step in steps_in_order(*proofs)])}
        for name in sorted(name for name in used if name in ATOMS and ATOMS[name].registered):
            lines.append(f"the proof trusts what was declared for the registered atom `{name}`")
    return lines


def second_derivative_of(step: Step) -> Step | None:
    """For a step of the Hessian pass, the premise about the second derivative."""
    if step.move.rule.name.startswith(_SECOND_DERIVATIVE_RULES) and step.premises:
        return step.premises[-1]
    return None


def substitution(step: Step) -> str:
    """For a step of composition, what the outer function's variables stand for."""
    parts: Any = step.move.arguments
    pairs = [
        f"{name} {'=' if part.is_scalar else 'an entry of'} {show(part, WIDTH // 2)}"
        for name, part in stand_ins(step.claim, parts)
    ]
    return f"with {' and '.join(pairs)}"


def _proof_lines(proof: Step, by_dcp: bool) -> list[str]:
    if proof.claim.node.is_affine:
        return ["it is affine"]
    if by_dcp:
        return ["by the DCP rules"]
    lines = [_step_line(step, proof) for step in _key_steps(proof)]
    if len(lines) > _MAX_REASONS:
        lines[_MAX_REASONS:] = [f"and {len(lines) - _MAX_REASONS:,} more parts"]
    return lines or ["by the composition rules, with signs and a domain that needed more than DCP"]


def _key_steps(proof: Step) -> list[Step]:
    """The outermost curvature steps that do more than DCP or restating the function would."""
    found: dict[Step, None] = {}
    seen, pending = {proof}, [proof]
    while pending:
        step = pending.pop()
        name = step.move.rule.name
        if step.claim.kind in _CURVATURES and name not in _PASSING_RULES:
            found[step] = None
            continue
        inner = [p for p in step.premises if p.claim.kind in _CURVATURES and p not in seen]
        inner += [p for p in step.premises if p.claim.kind == step.claim.kind and p not in seen]
        seen.update(inner)
        pending += reversed(dict.fromkeys(inner))
    return list(found)


def _step_line(step: Step, proof: Step) -> str:
    whole = step.claim.node is proof.claim.node
    subject = "" if whole else f"{state(step.claim, WIDTH // 2)}: "
    if step.move.rule is compose:
        outer = next(p for p in step.premises if p.claim.kind in FUNCTION_KINDS).premises[-1]
        return f"{subject}{substitution(step)}, {state(outer.claim, WIDTH // 2)}: {outer.reason}"
    premise = second_derivative_of(step)
    lead = ": " if claims.sign_of(step.claim) > 0 else "; negated, "
    detail = lead + _shortest_form(premise.claim) if premise else ""
    numeric = (s for s in steps_in_order(step) if s.move.rule is by_factorization)
    if not premise and (tested := next(numeric, None)):
        detail = f", {tested.reason}"
    return f"{subject}{step.reason}{detail}"


def _shortest_form(claim: Claim) -> str:
    """The claim, with its expression simplified if that reads better."""
    forms = [claim]
    node, context = claim.node, claim.context
    with suppress(OutOfTime, InputError, *TOO_LARGE), time_limit(_TIDYING_SECONDS):
        if node.is_scalar:
            forms.append(claim._replace(node=simplified(node, context)))
        elif is_written_out(node):
            grid = entries(node, context.setting.data, keep_scalars=True)
            tidy = from_entries([[simplified(entry, context) for entry in row] for row in grid])
            forms.append(claim._replace(node=tidy))
    return min((state(form, WIDTH) for form in forms), key=len)


def _unknown_lines(question: Question, timeout: float) -> list[str]:
    if question.function.unsupported:
        return [question.function.unsupported]
    lines = []
    if question.failed_search and question.goal:
        part, needed = resisting_part(question.failed_search, question.goal)
        if part.kind == claims.CONVEX_SET or part.node is not question.goal.node:
            lines.append(f"not shown: {state(part, WIDTH)}")
        if needed:
            lines.append(f"a proof was stuck at: {state(needed, WIDTH)}")
    if question.limit:
        lines.append(f"a search stopped early: {question.limit}")
    if question.is_open:
        return [*lines, f"time ran out after {timeout:g} s; a longer timeout may decide it"]
    return [*lines, "every search ran to its end and found no proof and no counterexample"]
