"""What must be proved for a problem to have a property. The search and replay both start here."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from hessian_cert.expr.algebra import ZERO, neg
from hessian_cert.expr.conditions import IS_ZERO, NONNEGATIVE, PD, POSITIVE, Condition
from hessian_cert.expr.node import SYMBOL, Node, variables_in
from hessian_cert.expr.problem import Function, Problem, Role
from hessian_cert.prove.catalog import RULES
from hessian_cert.prove.claims import Claim, curved_function
from hessian_cert.prove.context import Setting
from hessian_cert.prove.geodesic.claims import g_curved_function
from hessian_cert.prove.kernel import Rule

CONVEX = "convex"
CONCAVE = "concave"
# Before either, for the same property along geodesics.
GEODESIC = "geodesically "

# For each property, its claim about one function, and its sign for a function on its own.
_CURVATURES = {
    CONVEX: (curved_function, 1),
    CONCAVE: (curved_function, -1),
    GEODESIC + CONVEX: (g_curved_function, 1),
    GEODESIC + CONCAVE: (g_curved_function, -1),
}

QUASICONVEX = "quasiconvex"
INVEX = "invex"
DC = "a difference of convex functions"
GEODESIC_DC = "a difference of geodesically convex functions"

PROPERTIES = (*_CURVATURES, QUASICONVEX, INVEX, DC, GEODESIC_DC)


class Requirement(NamedTuple):
    function: Function
    sign: int
    # None if it cannot be stated, and so cannot be proved.
    goal: Claim | None


def rule_named(name: str) -> Rule | None:
    known: Rule | None = RULES.get(name)
    if known:
        return known
    from hessian_cert.prove.weaker import RULES as WEAKER_RULES

    return next((rule for rule in WEAKER_RULES if rule.name == name), None)


def requirements(problem: Problem, name: str, setting: Setting) -> Iterator[Requirement]:
    if name not in _CURVATURES:
        from hessian_cert.certificate.weaker import weaker_requirements

        yield from weaker_requirements(problem, name, setting)
        return
    claim, direction = _CURVATURES[name]
    for function in geodesic_functions(problem) if name.startswith(GEODESIC) else problem.functions:
        applies = not function.unsupported and (direction > 0 or function.role is Role.EXPRESSION)
        context = setting.context(function.conditions)
        for curvature in function.role.curvatures:
            sign = direction * curvature
            goal = claim(sign, function.node, context) if applies else None
            yield Requirement(function, sign, goal)


def geodesic_functions(problem: Problem) -> Iterator[Function]:
    """A constraint stands for its set here, as in geometric programming: `x*y >= 1` is g-convex,
    though `x*y` is not g-concave. A variable that is positive for one function is so for all."""
    stated = (condition for function in problem.functions for condition in function.conditions)
    shared = dict.fromkeys(
        c for c in stated if c.relation in (POSITIVE, PD) and c.node.op == SYMBOL and c.node.varies
    )
    by_variable: dict[Node, list[Condition]] = {}
    for condition in shared:
        by_variable.setdefault(condition.node, []).append(condition)
    for function in problem.functions:
        node, role = function.node, function.role
        variables = variables_in(node, *[condition.node for condition in function.conditions])
        conditions = [*function.conditions, *[c for v in variables for c in by_variable.get(v, ())]]
        if role in (Role.AT_MOST, Role.AT_LEAST, Role.EQUAL):
            relation = IS_ZERO if role is Role.EQUAL else NONNEGATIVE
            conditions.append(Condition(relation, neg(node) if role is Role.AT_MOST else node))
            node, role = ZERO, Role.AT_MOST
        yield replace(function, node=node, role=role, conditions=tuple(dict.fromkeys(conditions)))
