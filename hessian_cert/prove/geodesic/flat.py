"""Positive scalars and vectors: with `x = exp(u)`, their geodesics are straight lines in `u`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from hessian_cert.expr.algebra import symbol
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import POSITIVE, Condition
from hessian_cert.expr.node import Node, symbols_in, variables_in
from hessian_cert.expr.transform import natural_domain, restated, substitute
from hessian_cert.prove import claims as euclidean
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.context import Context
from hessian_cert.prove.geodesic import claims
from hessian_cert.prove.geodesic.geometry import is_positive_variable, variables_of
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

_KINDS = {
    claims.G_CONVEX: euclidean.CONVEX,
    claims.G_CONCAVE: euclidean.CONCAVE,
    claims.G_LEVEL: euclidean.SIGN_CONCAVE,
}


class _Chart(NamedTuple):
    images: dict[Node, Node]
    # The conditions in which only positive variables occur, in terms of their logarithms.
    context: Context
    is_complete: bool


def _chart(context: Context) -> _Chart:
    variables = context.derived(variables_of)
    symbols = symbols_in(*[condition.node for condition in context.conditions])
    taken = {known.data.name for known in symbols} | set(context.setting.data)
    images = {}
    for variable in variables:
        if is_positive_variable(variable, context):
            name = f"log_{variable.data.name}"
            while name in taken:
                name += "_"
            taken.add(name)
            logarithm = symbol(name, variable.shape, variable=True, symmetric=variable.symmetric)
            images[variable] = apply("exp", logarithm)
    conditions: list[Condition] = []
    for relation, node in context.conditions:
        if (
            not (relation == POSITIVE and node in images)
            and set(variables_in(node)) <= images.keys()
        ):
            conditions += restated(relation, substitute(node, images))
    return _Chart(images, context.setting.context(conditions), len(images) == len(variables))


@rule("log-coordinates", *_KINDS, reason="it is so in the logarithms of its variables")
def log_coordinates(claim: Claim) -> Premises:
    """If the context has matrix variables too, the conditions on them are dropped, and what is left
    is proved convex anew."""
    chart = claim.context.derived(_chart)
    if not set(variables_in(claim.node)) <= chart.images.keys():
        return None
    fresh = {image.args[0].data.name for image in chart.images.values()}
    if any(known.data.name in fresh for known in symbols_in(claim.node)):
        return None
    node = substitute(claim.node, chart.images)
    if chart.is_complete:
        return [Claim(_KINDS[claim.kind], node, chart.context)]
    if claim.kind == claims.G_LEVEL:
        return None
    wider = chart.context.assuming(*natural_domain(node))
    return [euclidean.curved_function(claims.sign_of(claim), node, wider)]


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    if claim.node.varies:
        yield log_coordinates()


TACTICS = (Tactic(tuple(_KINDS), _propose, needs=1),)
