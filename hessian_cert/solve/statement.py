"""From a problem as it is certified to what a solver needs: an objective and conditions."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from hessian_cert.deadline import OutOfTime, time_limit
from hessian_cert.errors import InputError
from hessian_cert.expr import conditions as relations
from hessian_cert.expr.algebra import ZERO, linear, sub
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.matrices import transpose
from hessian_cert.expr.node import SYMBOL, Node
from hessian_cert.expr.problem import Declaration, Function, Problem, Role
from hessian_cert.prove.claims import holds
from hessian_cert.prove.prover import Prover
from hessian_cert.read.model import Statement
from hessian_cert.verdicts.schedule import TOO_LARGE

_OBJECTIVES = (Role.EXPRESSION, Role.MINIMIZE, Role.MAXIMIZE)
_PRUNING_SECONDS = 5.0


class Goal(NamedTuple):
    """Minimize `sign * objective` where all of `conditions` hold."""

    problem: Problem
    objective: Node
    sign: int
    conditions: list[Condition]
    # Whether integer variables are taken as continuous.
    relaxed: bool
    # The variables of a model that its bounds fix.
    fixed: dict[str, float]


def goal_of(problem: Problem) -> Goal:
    if unread := [function for function in problem.functions if function.unsupported]:
        raise InputError(f"cannot solve it: {unread[0].unsupported}")
    relaxed = problem.relaxed or bool(problem.model and problem.model.discrete)
    problem, fixed = _with_all_rows(problem) if problem.model else (problem, {})
    objectives = [function for function in problem.functions if function.role in _OBJECTIVES]
    if len(objectives) != 1:
        hint = "write `minimize f subject to ...`; for any feasible point, `minimize 0 subject to`"
        raise InputError(f"there must be one objective, not {len(objectives)}", hint=hint)
    conditions: dict[Condition, None] = {}
    for function in problem.functions:
        conditions |= dict.fromkeys(function.conditions)
        if function.role not in _OBJECTIVES:
            stated = Statement(function.node, function.role, strict=function.strict)
            conditions[_as_cone(stated.condition)] = None
    relaxed |= any(c.relation == relations.INTEGER and c.node.varies for c in conditions)
    sign = -1 if objectives[0].role is Role.MAXIMIZE else 1
    return Goal(problem, objectives[0].node, sign, _needed(problem, conditions), relaxed, fixed)


def _as_cone(condition: Condition) -> Condition:
    """`eigmin(M) >= 0` has a kink wherever M is singular twice over, and the cone has none."""
    cones = {relations.POSITIVE: relations.PD, relations.NONNEGATIVE: relations.PSD}
    if condition.node.op == "eigmin" and condition.relation in cones:
        return Condition(cones[condition.relation], condition.node.args[0])
    return condition


def _needed(problem: Problem, conditions: Iterable[Condition]) -> list[Condition]:
    """Without those that the earlier ones are proved to imply, as `1 + exp(x) > 0` always is."""
    stated = [c for c in conditions if c.relation != relations.POWER_DEFINED]
    stated = [c for c in stated if c.relation != relations.INTEGER or not c.node.varies]
    plain = [c for c in stated if _is_plain(c)]
    prover, implied = Prover(problem), set()
    context = prover.setting.context(tuple(plain))
    with suppress(OutOfTime, *TOO_LARGE), time_limit(_PRUNING_SECONDS):
        for condition in stated:
            if not _is_plain(condition) and prover.prove(holds(condition, context), 1):
                implied.add(condition)
    kept = []
    for relation, node in (c for c in stated if c not in implied):
        is_matrix = relation in (relations.PD, relations.PSD, relations.SYMMETRIC)
        if is_matrix and node.varies and not node.symmetric:
            kept.append(Condition(relations.IS_ZERO, sub(node, transpose(node))))
        if relation != relations.SYMMETRIC:
            kept.append(Condition(relation, node))
    return kept


def _is_plain(condition: Condition) -> bool:
    relation, node = condition
    if not node.varies or relation == relations.IS_ZERO or node.op == SYMBOL:
        return relation not in (relations.NONZERO, relations.INVERTIBLE)
    return node.is_affine and relation in (relations.POSITIVE, relations.NONNEGATIVE)


def _with_all_rows(problem: Problem) -> tuple[Problem, dict[str, float]]:
    """A model is certified by the nonlinear parts of its rows. Here they are whole again."""
    from hessian_cert.read.nl import names_in
    from hessian_cert.read.nl.rows import Rows
    from hessian_cert.read.nl.segments import parse
    from hessian_cert.read.nl.source import content_of

    contents = parse(content_of(problem.source), problem.source["name"])
    if contents.header.logical or None in contents.ranges or contents.suffixes & {"sos", "sosno"}:
        raise InputError("cannot solve a model with logical, complementarity or SOS constraints")
    rows = Rows(contents, names_in(contents, problem.source, [])[0])
    functions = []
    for row in range(contents.row_count):
        body, needs = rows.built(contents.expressions[row])
        terms = [(rows.doubles[c], rows.variable(i)) for i, c in contents.terms.get(row, ())]
        if row >= contents.first_objective:
            role = Role.MAXIMIZE if row in contents.maximized else Role.MINIMIZE
            functions.append(Function(linear([(1, body), *terms]), needs, role))
        elif row not in rows.absorbed:
            conditions = (*needs, *rows.row_conditions(row, body))
            functions.append(Function(ZERO, conditions, Role.AT_MOST))
    bounds = [c for index in list(rows.symbols) for c in rows.bound_conditions(index)]
    functions.insert(0, Function(ZERO, tuple(bounds), Role.AT_MOST))
    nodes = [rows.symbols[index] for index in sorted(rows.symbols)]
    symbols = {node.data.name: Declaration(node, 0, "scalar") for node in nodes}
    fixed = {rows.names[index]: float(rows.bounds[index][0]) for index in sorted(rows.fixed)}
    return replace(problem, functions=tuple(functions), symbols=symbols), fixed
