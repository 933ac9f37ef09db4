"""The Riemannian Hessian: the second derivative along a geodesic, from the ordinary calculus.

The geodesic through `X` with velocity `H` is `X + t*H + t^2/2*H*inv(X)*H + ...`, and that through a
positive `x` is `x.*exp(t*h)`.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from hessian_cert.calculus import derivative, differential, gradient, smoothness
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import add, mul, scale, symbol
from hessian_cert.expr.conditions import PD, Condition
from hessian_cert.expr.entries import from_entries
from hessian_cert.expr.expand import expand
from hessian_cert.expr.matrices import inv, matmul, transpose
from hessian_cert.expr.node import Node, variables_in
from hessian_cert.expr.transform import natural_domain, restated, substitute
from hessian_cert.prove.claims import Claim, curved_function, holds, semidefinite, signed
from hessian_cert.prove.context import Context
from hessian_cert.prove.geodesic.claims import G_CURVED, sign_of
from hessian_cert.prove.geodesic.geometry import is_definite_variable, is_positive_variable
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

_MAX_VARIABLES = 6


def _smooth(claim: Claim) -> list[Claim]:
    return [holds(condition, claim.context) for condition in smoothness(claim.node)]


def symmetric_gradient(node: Node, variable: Node) -> Node:
    slope = gradient(node, variable)
    return slope if slope.symmetric else scale(Fraction(1, 2), add(slope, transpose(slope)))


def second_derivative(node: Node, velocities: dict[Node, Node], context: Context) -> Node:
    """Along the geodesic with velocity `H` for a definite `X`, and `x.*h` for a positive `x`."""
    definite = {x: h for x, h in velocities.items() if is_definite_variable(x, context)}
    tangents = {x: h if x in definite else mul(x, h) for x, h in velocities.items()}
    bends = {x: matmul(h, inv(x), h) for x, h in definite.items()}
    return add(differential(differential(node, tangents), tangents), differential(node, bends))


@rule(
    "riemannian-hessian",
    *G_CURVED,
    reason="its second derivative shows it {curved} on every geodesic",
)
def by_second_derivative(claim: Claim, whiten: int) -> Premises:
    """With `whiten`, each definite `X` is written `R*R` and its velocity `R*S*R`, where `R` is
    positive definite and `S` symmetric. That turns many terms into traces of squares."""
    node, context = claim.node, claim.context
    variables = variables_in(node)
    definite = [x for x in variables if is_definite_variable(x, context)]
    if not node.is_scalar or not all(
        x in definite or is_positive_variable(x, context) for x in variables
    ):
        return None
    names = context.fresh_names(node, stems="HKLM")
    velocities = {
        x: symbol(next(names), x.shape, symmetric=x in definite or x.symmetric) for x in variables
    }
    form = second_derivative(node, velocities, context)
    if whiten:
        roots = {x: symbol(next(names), x.shape, symmetric=True) for x in definite}
        images = {}
        for x, root in roots.items():
            images[x], images[inv(x)] = matmul(root, root), matmul(inv(root), inv(root))
            images[velocities[x]] = matmul(root, velocities[x], root)
        form = substitute(form, images)
        known = [Condition(PD, root) for root in roots.values()]
        known += [c for r, n in context.conditions for c in restated(r, substitute(n, images))]
        context = context.setting.context(known)
    return [*_smooth(claim), signed(sign_of(claim), expand(form), context)]


@rule(
    "log-hessian",
    *G_CURVED,
    reason="its Hessian in the logarithms of its variables is semidefinite",
)
def by_scalar_hessian(claim: Claim) -> Premises:
    """For positive scalars the derivative by `log(x)` is `x` times that by `x`, which keeps a
    rational function rational."""
    node, context = claim.node, claim.context
    variables = variables_in(node)
    if not node.is_scalar or not 0 < len(variables) <= _MAX_VARIABLES:
        return None
    if not all(x.is_scalar and is_positive_variable(x, context) for x in variables):
        return None
    slopes = [differential(node, {x: x}) for x in variables]
    size = range(len(variables))
    upper = {
        (i, j): mul(variables[j], derivative(slopes[i], variables[j]))
        for j in size
        for i in size
        if i <= j
    }
    matrix = from_entries([[upper[min(i, j), max(i, j)] for j in size] for i in size])
    return [*_smooth(claim), semidefinite(sign_of(claim), matrix, context)]


@rule(
    "convex-and-rising",
    *G_CURVED,
    reason="it is {curved} on lines, and monotone the right way",
)
def convex_and_rising(claim: Claim) -> Premises:
    """`A #t B <= (1-t)*A + t*B`, so a convex function that rises in the Loewner order, on a convex
    set that holds the context, is g-convex."""
    node, sign, context = claim.node, sign_of(claim), claim.context
    variables = variables_in(node)
    if not node.is_scalar or not all(is_definite_variable(x, context) for x in variables):
        return None
    cone = [*context.on_parameters(), *[Condition(PD, x) for x in variables]]
    lemma = context.setting.context([*cone, *natural_domain(node)])
    premises = [holds(condition, lemma) for condition in smoothness(node)]
    premises += [semidefinite(sign, symmetric_gradient(node, x), lemma) for x in variables]
    return [*premises, curved_function(sign, node, lemma)]


def _is_worth_trying(node: Node) -> bool:
    if not node.is_scalar or (node.op == ops.ADD and len(node.args) == 1):
        return False
    return 0 < len(variables_in(node)) <= _MAX_VARIABLES


def _propose_first(claim: Claim, search: Search) -> Iterator[Move]:
    if _is_worth_trying(claim.node):
        yield from (by_scalar_hessian(), convex_and_rising())


def _propose_second(claim: Claim, search: Search) -> Iterator[Move]:
    if _is_worth_trying(claim.node):
        variables = variables_in(claim.node)
        if any(is_definite_variable(x, claim.context) for x in variables):
            yield from (by_second_derivative(0), by_second_derivative(1))


TACTICS = (
    Tactic(G_CURVED, _propose_first, needs=2),
    Tactic(G_CURVED, _propose_second, cost=1, needs=4),
)
