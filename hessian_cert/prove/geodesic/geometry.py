"""Which geodesics a variable moves along."""

from __future__ import annotations

from hessian_cert.expr.conditions import PD, POSITIVE, PSD, Condition
from hessian_cert.expr.node import SYMBOL, Node, variables_in
from hessian_cert.prove.context import Context


def is_definite_variable(node: Node, context: Context) -> bool:
    if node.op != SYMBOL or not node.varies or node.is_scalar:
        return False
    return context.states(Condition(PD, node))


def is_positive_variable(node: Node, context: Context) -> bool:
    """Whether it is a variable that moves entry by entry."""
    if node.op != SYMBOL or not node.varies or is_definite_variable(node, context):
        return False
    return context.states(Condition(POSITIVE, node))


def has_definite_variable(node: Node, context: Context) -> bool:
    return any(is_definite_variable(variable, context) for variable in variables_in(node))


def variables_of(context: Context) -> list[Node]:
    return variables_in(*[condition.node for condition in context.conditions])


def manifold(node: Node, context: Context) -> list[Condition]:
    """For each variable of the node or the context, what gives it geodesics."""
    variables = variables_in(node, *context.derived(variables_of))
    return [Condition(_relation(variable, context), variable) for variable in variables]


def _relation(variable: Node, context: Context) -> str:
    if variable.is_scalar:
        return POSITIVE
    if context.states(Condition(PD, variable)) or context.states(Condition(PSD, variable)):
        return PD
    entrywise = context.states(Condition(POSITIVE, variable)) or not variable.symmetric
    return POSITIVE if entrywise else PD
