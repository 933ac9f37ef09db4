"""From the inside of a domain to its edge, where a function such as `sqrt` has no derivative."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from hessian_cert.calculus import derivative, smoothness
from hessian_cert.expr import conditions as relations
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import add, const, power, scale, shift, spread
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.matrices import total
from hessian_cert.expr.node import Node, variables_in
from hessian_cert.expr.transform import natural_domain, restated, substitute
from hessian_cert.prove import claims
from hessian_cert.prove.blocks import is_one_block
from hessian_cert.prove.claims import Claim, holds
from hessian_cert.prove.context import Context
from hessian_cert.prove.curvature.dcp import CURVED
from hessian_cert.prove.hessians.second_derivative import continuity
from hessian_cert.prove.intervals import interval_of
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

# New values for some variables, in terms of any point of the domain.
Witness = tuple[tuple[Node, Node], ...]

_MAX_EDGES = 12


@rule("interior", *CURVED, claims.MONOTONE, reason="it is continuous, so the inside is enough")
def interior(claim: Claim, *edges: tuple[Node, Witness]) -> Premises:
    """Let `g >= 0` on the domain have the sign of a concave function, and be positive at some point
    of it, the witness. Then `g > 0` on a convex and dense part of the domain, and a continuous
    function that is convex or monotone there is so on all of it."""
    context = claim.context
    premises = continuity(claim.node, context)
    for edge, witness in edges:
        if not context.states(Condition(relations.NONNEGATIVE, edge)):
            return None
        reached = _leaves_edge(claim, edge, witness)
        if reached is None:
            return None
        premises += [Claim(claims.SIGN_CONCAVE, edge, context), *reached]
    inside = context.assuming(*[Condition(relations.POSITIVE, edge) for edge, _ in edges])
    return [*premises, claim._replace(context=inside)]


def _leaves_edge(claim: Claim, edge: Node, witness: Witness) -> Premises:
    context = claim.context
    if not witness:
        # One scalar variable needs no witness: either it can move off the edge, or it is fixed.
        variables = variables_in(claim.node, edge)
        if len(variables) != 1 or not variables[0].is_scalar or not edge.is_affine:
            return None
        return [holds(Condition(relations.NONZERO, derivative(edge, variables[0])), context)]
    moved = dict(witness)
    for variable, value in moved.items():
        fits = value.shape == variable.shape and (value.symmetric or not variable.symmetric)
        if variable.op != ops.SYMBOL or not variable.varies or not fits:
            return None
    needed = [c for value in moved.values() for c in natural_domain(value)]
    for relation, node in context.about(*moved):
        needed += restated(relation, substitute(node, moved))
    needed.append(Condition(relations.POSITIVE, substitute(edge, moved)))
    return [holds(c, context) for c in dict.fromkeys(needed) if not context.states(c)]


def _inner_values(variable: Node, context: Context) -> Iterator[Node]:
    lo, hi, _, _ = interval_of(variable, context)
    if not isinstance(lo, float) and not isinstance(hi, float):
        yield const(Fraction(lo + hi, 2), variable.shape)
    yield shift(variable, 1)
    yield shift(variable, -1)
    yield const(0, variable.shape)
    yield scale(Fraction(1, 2), variable)


def _witnesses(edge: Node, context: Context) -> Iterator[Witness]:
    yield ()
    variables = variables_in(edge)
    for variable in variables[:3]:
        yield from (((variable, value),) for value in _inner_values(variable, context))
    linked = variables_in(*[c.node for c in context.about(*variables)])
    if len(linked) > _MAX_EDGES:
        return
    for share in (1, Fraction(1, 2)):
        # The centre of a simplex, or a point inside it.
        count = add(*[total(const(1, variable.shape)) for variable in linked])
        value = scale(share, power(count, -1))
        yield tuple((variable, spread(value, variable.shape)) for variable in linked)
    yield tuple((v, next(_inner_values(v, context))) for v in linked)
    for variable in variables[:3]:
        yield tuple((v, const(int(v is variable), v.shape)) for v in linked)


def _is_smooth(conditions: Sequence[Condition], context: Context, search: Search) -> bool:
    return all(search.holds(holds(condition, context), 1) for condition in conditions)


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    node, context = claim.node, claim.context
    if claim.kind in CURVED and (not node.is_scalar or not is_one_block(node)):
        return
    smooth = smoothness(node)
    rough = [c for c in smooth if not search.holds(holds(c, context), 1)]
    edges = [
        c.node
        for c in context.about(*variables_in(*[c.node for c in rough]))
        if c.relation == relations.NONNEGATIVE
        and c.node.varies
        and not interval_of(c.node, context).is_positive
    ]
    chosen = []
    for edge in edges[:_MAX_EDGES]:
        if not search.holds(Claim(claims.SIGN_CONCAVE, edge, context), 0 if edge.is_affine else 2):
            continue
        for witness in _witnesses(edge, context):
            move = interior((edge, witness))
            premises = move.premises(claim)
            if premises and all(search.holds(premise, 2) for premise in premises[:-1]):
                chosen.append((edge, witness))
                break
    inside = context.assuming(*[Condition(relations.POSITIVE, edge) for edge, _ in chosen])
    if chosen and _is_smooth(rough, inside, search):
        yield interior(*chosen)


TACTICS = (Tactic((*CURVED, claims.MONOTONE), _propose, needs=1),)
