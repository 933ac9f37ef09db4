"""Domains that hold no point, on which every claim would be true and none would mean anything."""

from __future__ import annotations

from bisect import bisect_left

from hessian_cert.errors import InputError
from hessian_cert.expr import conditions as relations
from hessian_cert.expr.algebra import neg
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.node import SYMBOL
from hessian_cert.expr.printing import show_condition
from hessian_cert.expr.problem import Problem
from hessian_cert.prove.claims import holds
from hessian_cert.prove.context import Context
from hessian_cert.prove.intervals import interval_of, is_contradictory
from hessian_cert.prove.prover import Prover
from hessian_cert.prove.ranges import has_entries

# If the negated node has the second relation, the node cannot have the first.
_EXCLUDED_BY = {
    relations.POSITIVE: relations.NONNEGATIVE,
    relations.NONNEGATIVE: relations.POSITIVE,
    relations.NONZERO: relations.IS_ZERO,
    relations.IS_ZERO: relations.NONZERO,
    relations.PD: relations.PSD,
    relations.PSD: relations.PD,
}
_MAX_LISTED = 6


def require_points(problem: Problem, prover: Prover) -> None:
    """Raise an `InputError` if a cheap argument shows that a function's domain is empty."""
    for stated in dict.fromkeys(f.conditions for f in problem.functions if not f.unsupported):
        if not stated:
            continue
        context = prover.setting.context(stated)
        if broken := _impossible_condition(context, prover):
            raise _error(problem, broken, context)
        if is_contradictory(context):
            raise _error(problem, _first_contradiction(context), context)


def _first_contradiction(context: Context) -> Condition:
    conditions = context.conditions

    def is_empty_up_to(last: int) -> bool:
        return is_contradictory(context.setting.context(conditions[: last + 1]))

    return conditions[bisect_left(range(len(conditions) - 1), True, key=is_empty_up_to)]


def _impossible_condition(context: Context, prover: Prover) -> Condition | None:
    """A condition that provably fails wherever all the conditions hold."""
    conditions = [c for c in reversed(context.conditions) if has_entries(c.node)]
    for condition in conditions:
        if _outside_its_range(condition, context):
            return condition
    if len({node for _, node in conditions if node.op == SYMBOL}) == len(conditions):
        # The common case: one plain condition on each of some names.
        return None
    for relation, node in conditions:
        opposite = _EXCLUDED_BY.get(relation)
        if opposite and prover.by_dcp(holds(Condition(opposite, neg(node)), context)):
            return Condition(relation, node)
    return None


def _outside_its_range(condition: Condition, context: Context) -> bool:
    relation, node = condition
    if relation in relations.MATRIX_RELATIONS or relation == relations.POWER_DEFINED:
        return False
    entries = interval_of(node, context)
    if relation == relations.POSITIVE:
        return entries.hi <= 0
    if relation == relations.NONNEGATIVE:
        return entries.is_negative
    if relation == relations.NONZERO:
        return entries.lo == entries.hi == 0
    if relation == relations.INTEGER and not isinstance(entries.lo, float):
        below = entries.lo // 1
        return not (entries.holds(below) or entries.holds(below + 1))
    return relation == relations.IS_ZERO and not entries.holds(0)


def _error(problem: Problem, broken: Condition, context: Context) -> InputError:
    related = context.about(broken.node) or [broken]
    listed = [f"`{show_condition(condition)}`" for condition in related[:_MAX_LISTED]]
    listed += ["the other conditions"] if len(related) > _MAX_LISTED else []
    if len(listed) == 1:
        hint = f"it needs {listed[0]}, which never holds"
    else:
        hint = f"{', '.join(listed[:-1])} and {listed[-1]} cannot hold together"
    span = problem.spans.get(broken.node) if broken.node.op != SYMBOL else None
    return InputError("the domain is empty", problem.text if span else None, span, hint)
