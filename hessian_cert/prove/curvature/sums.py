"""Sums that fail term by term: regrouping them so that the hard part is small."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import add, const, linear, mul, spread
from hessian_cert.expr.lowering import lower
from hessian_cert.expr.node import Node, variables_in
from hessian_cert.expr.shapes import Shape
from hessian_cert.prove.blocks import blocks_of, curved_positions, is_one_block
from hessian_cert.prove.claims import Claim, curved, sign_of
from hessian_cert.prove.curvature.dcp import CURVED, split_weight
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

# Past this many terms, asking about each on its own costs more than it is likely to bring.
_MAX_TERMS_TO_PROBE = 200


def _part(node: Node, positions: Iterable[int]) -> Node:
    return linear([(node.data[1][i], node.args[i]) for i in positions])


@rule("regroup", *CURVED, reason="it is a sum of {curved} groups of terms")
def regroup(claim: Claim, *groups: tuple[int, ...]) -> Premises:
    node = claim.node
    if node.op != ops.ADD or sorted(i for g in groups for i in g) != curved_positions(node):
        return None
    return [curved(sign_of(claim), _part(node, group), claim.context) for group in groups]


@rule("one-sum", *CURVED, reason="joined, its sums are one sum of {curved} entries")
def one_sum(claim: Claim) -> Premises:
    """`a*sum(u) + b*sum(v)` is `sum(a*u + b*v)` when `u` and `v` have one shape."""
    node = claim.node
    if node.op != ops.ADD or not node.is_scalar:
        return None
    summands: dict[Shape, list[Node]] = {}
    others = []
    for i in curved_positions(node):
        weight, core = split_weight(node.args[i])
        if core.op == ops.SUM:
            summand = mul(const(node.data[1][i]), weight, core.args[0])
            summands.setdefault(summand.shape, []).append(summand)
        else:
            others.append(i)
    if all(len(group) < 2 for group in summands.values()):
        return None
    parts = [spread(add(*group), shape) for shape, group in summands.items()]
    parts += [_part(node, others)] if others else []
    return [curved(sign_of(claim), part, claim.context) for part in parts]


def _propose_blocks(claim: Claim, search: Search) -> Iterator[Move]:
    node = claim.node
    if node.op == ops.ADD and len(positions := curved_positions(node)) > 1:
        if is_one_block(node):
            yield one_sum()
        else:
            yield regroup(*blocks_of(node, positions))


def _propose_peeling(claim: Claim, search: Search) -> Iterator[Move]:
    """Set aside the terms that are fine alone; or keep those together that share all variables."""
    node = claim.node
    if node.op != ops.ADD or len(node.args) < 3 or not is_one_block(node):
        return
    if lower(node) is not node:
        return
    positions = range(len(node.args))
    supports = [frozenset(variables_in(term)) for term in node.args]
    by_support: dict[frozenset[Node], list[int]] = {}
    for i in positions:
        by_support.setdefault(supports[i], []).append(i)
    if len(by_support) > 1:
        yield regroup(*map(tuple, by_support.values()))
    if len(node.args) > _MAX_TERMS_TO_PROBE:
        return
    sign, context = sign_of(claim), claim.context
    fine = [i for i in positions if search.holds(curved(sign, _part(node, [i]), context))]
    hard = tuple(i for i in positions if i not in fine)
    needed = frozenset().union(*[supports[i] for i in hard])
    supporting = [i for i in fine if supports[i] <= needed]
    for helpers in ([], supporting, *([i] for i in fine[:4])):
        if len(helpers) < len(fine):
            yield regroup((*hard, *helpers), *[(i,) for i in fine if i not in helpers])


TACTICS = (Tactic(CURVED, _propose_blocks), Tactic(CURVED, _propose_peeling, needs=2))
