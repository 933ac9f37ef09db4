"""What must be proved for a problem to have a property. The search and replay both start here."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from hessian_cert.expr.problem import Function, Problem, Role
from hessian_cert.prove.claims import Claim, curved_function
from hessian_cert.prove.context import Setting

CONVEX = "convex"
CONCAVE = "concave"

# For each property, its claim about one function, and its sign for a function on its own.
PROPERTIES = {CONVEX: (curved_function, 1), CONCAVE: (curved_function, -1)}


class Requirement(NamedTuple):
    function: Function
    sign: int
    # None if it cannot be stated, and so cannot be proved.
    goal: Claim | None


def requirements(problem: Problem, name: str, setting: Setting) -> Iterator[Requirement]:
    claim, direction = PROPERTIES[name]
    for function in problem.functions:
        applies = not function.unsupported and (direction > 0 or function.role is Role.EXPRESSION)
        context = setting.context(function.conditions)
        for curvature in function.role.curvatures:
            sign = direction * curvature
            goal = claim(sign, function.node, context) if applies else None
            yield Requirement(function, sign, goal)
