"""What must be proved of a problem that is quasiconvex, invex or a convex difference."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from hessian_cert.certificate.properties import (
    DC,
    GEODESIC_DC,
    INVEX,
    QUASICONVEX,
    Requirement,
    geodesic_functions,
)
from hessian_cert.expr.algebra import scale
from hessian_cert.expr.conditions import IS_ZERO, NONNEGATIVE, POSITIVE, Condition
from hessian_cert.expr.problem import Function, Problem, Role
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.context import Setting
from hessian_cert.prove.weaker import claims

OBJECTIVES = (Role.EXPRESSION, Role.MINIMIZE, Role.MAXIMIZE)


def weaker_requirements(problem: Problem, name: str, setting: Setting) -> Iterator[Requirement]:
    def required(kind: str, function: Function, sign: int) -> Requirement:
        goal = Claim(kind, scale(sign, function.node), setting.context(function.conditions))
        return Requirement(function, sign, None if function.unsupported else goal)

    functions = list(geodesic_functions(problem) if name == GEODESIC_DC else problem.functions)
    objectives = [function for function in functions if function.role in OBJECTIVES]
    if name != QUASICONVEX and len(objectives) != 1:
        yield from (Requirement(function, 1, None) for function in functions[:1])
    elif name in (DC, GEODESIC_DC):
        yield required(claims.DIFFERENCE if name == DC else claims.G_DIFFERENCE, objectives[0], 1)
    elif name == INVEX and (whole := on_feasible_set(problem)):
        yield required(claims.INVEX, whole, whole.role.curvatures[0])
    else:
        # A pseudoconvex objective is invex on any convex set.
        kind = claims.PSEUDOCONVEX_FUNCTION if name == INVEX else claims.QUASICONVEX_FUNCTION
        for function in functions:
            for sign in function.role.curvatures:
                yield required(kind if function in objectives else claims.SUBLEVEL, function, sign)


def on_feasible_set(problem: Problem, *, inner: bool = False) -> Function | None:
    """The objective with all constraints among its conditions. None where that set is not known:
    the functions of a model leave out the bounds that do not bear on their curvature.

    A function does not say whether its inequality is strict. The set is the larger one, of which
    the other is an open part, or with `inner` one that is no larger than the true one.
    """
    functions = problem.functions
    objectives = [function for function in functions if function.role in OBJECTIVES]
    if len(objectives) != 1 or any(function.unsupported for function in functions):
        return None
    if objectives[0].role is not Role.EXPRESSION and problem.source.get("kind") != "text":
        return None
    stated = {condition for function in functions for condition in function.conditions}
    conditions: list[Condition] = []
    for function in functions:
        conditions += function.conditions
        if function.role is Role.EQUAL:
            conditions.append(Condition(IS_ZERO, function.node))
        elif function.role not in OBJECTIVES:
            slack = scale(-function.role.curvatures[0], function.node)
            # The reader hands an affine constraint to the other functions just as it was typed.
            is_weak = not inner or (slack.is_affine and Condition(NONNEGATIVE, slack) in stated)
            conditions.append(Condition(NONNEGATIVE if is_weak else POSITIVE, slack))
    return replace(objectives[0], conditions=tuple(dict.fromkeys(conditions)))
