"""Invex functions whose sublevel sets need not be convex in any known coordinates."""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.calculus import differential, smoothness
from hessian_cert.expr import conditions as relations
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import add, const, linear, mul, scale, spread, sub, symbol
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.lowering import lower
from hessian_cert.expr.node import Node, variables_in
from hessian_cert.expr.transform import natural_domain, substitute
from hessian_cert.prove.blocks import connected_groups
from hessian_cert.prove.claims import Claim, at_least, holds, positive
from hessian_cert.prove.curvature.abstraction import Abstraction, varying_terms
from hessian_cert.prove.curvature.dcp import split_weight
from hessian_cert.prove.hessians.second_derivative import continuity
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic, always
from hessian_cert.prove.weaker.claims import INVEX, is_open


@rule("open-part", INVEX, reason="it is so on a larger domain, of which this is an open part")
def open_part(claim: Claim) -> Premises:
    """Being stationary is a local matter, and a minimum of the whole is one of the part."""
    context = claim.context
    closed = [c for c in context.conditions if not (c.node.varies and is_open(c, context))]
    if len(closed) == len(context.conditions):
        return None
    kept = [needed for each in closed for needed in (*natural_domain(each.node), each)]
    wider = context.setting.context([*kept, *natural_domain(claim.node)])
    return (
        [claim._replace(context=wider)]
        if set(wider.conditions) != set(context.conditions)
        else None
    )


@rule("separable", INVEX, reason="it is a sum of such functions in separate variables")
def separable(claim: Claim) -> Premises:
    """No term and no condition joins two blocks of variables. So a point that is no minimum is none
    for some block, and the sum descends with that block."""
    context = claim.context
    terms = [(c, term) for term, c in varying_terms(claim.node).items()]
    conditions = [each for each in context.conditions if each.node.varies]
    nodes = [term for _, term in terms] + [each.node for each in conditions]
    premises = []
    for group in connected_groups([variables_in(node) for node in nodes]):
        if block := [terms[i] for i in group if i < len(terms)]:
            own = [conditions[i - len(terms)] for i in group if i >= len(terms)]
            where = context.setting.context([*context.on_parameters(), *own])
            premises.append(Claim(INVEX, linear(block), where))
    return [*continuity(claim.node, context), *premises] if len(premises) > 1 else None


@rule("entry-by-entry", INVEX, reason="it is a sum of such functions, one of each entry")
def entry_by_entry(claim: Claim) -> Premises:
    """As `separable`, for `sum(phi(x))` where each closed condition is about single entries."""
    node, context = lower(claim.node), claim.context
    variables = variables_in(node)
    if len(variables) != 1 or variables[0].symmetric:
        return None
    (x,) = variables
    summands = []
    for term, coefficient in varying_terms(node).items():
        weight, core = split_weight(term)
        if core.op != ops.SUM or core.args[0].shape != x.shape:
            return None
        summands.append(scale(coefficient, mul(weight, core.args[0])))
    summand = spread(add(*summands), x.shape)
    names = context.fresh_names(node)
    abstraction = Abstraction(summand, {x: symbol(next(names), variable=True)}, context, names)
    if (phi := abstraction.image(summand)) is None:
        return None
    for each in context.conditions:
        if x in variables_in(each.node) and not is_open(each, context):
            is_entrywise = each.relation in (relations.NONNEGATIVE, relations.IS_ZERO)
            if not is_entrywise or abstraction.image(each.node) is None:
                return None
    lemma = abstraction.context_for(summand, phi, [], curved_too=True)
    return [*continuity(node, context), Claim(INVEX, phi, lemma)]


@rule("radial", INVEX, reason="above its minimum, it grows along each ray from the origin")
def radial(claim: Claim, least: Node, proportional: int) -> Premises:
    """Let `f >= m`. Where `f > m`, let the domain be open, and let `f` be smooth with
    `<grad f(x), x>` positive, or even at least `f - m`. The gradient is then not zero there."""
    node, context = claim.node, claim.context
    if least.varies or not least.is_scalar:
        return None
    excess = sub(node, least)
    above = context.assuming(Condition(relations.POSITIVE, excess))
    premises = [holds(each, context) for each in natural_domain(least)]
    premises += [*continuity(node, context), at_least(node, least, context)]
    for each in context.conditions:
        if each.node.varies and not is_open(each, context):
            strict = Condition(relations.POSITIVE, each.node)
            if each.relation != relations.NONNEGATIVE or not is_open(strict, context):
                return None
            premises.append(holds(strict, above))
    premises += [holds(each, above) for each in smoothness(node)]
    slope = differential(node, {x: x for x in variables_in(node)})
    return [*premises, at_least(slope, excess, above) if proportional else positive(slope, above)]


def _propose_radial(claim: Claim, search: Search) -> Iterator[Move]:
    least = substitute(claim.node, {x: const(0, x.shape) for x in variables_in(claim.node)})
    yield from (radial(least, 1), radial(least, 0))


TACTICS = (
    always(separable),
    always(entry_by_entry, needs=1),
    always(open_part, cost=1, needs=2),
    Tactic((INVEX,), _propose_radial, needs=3),
)
