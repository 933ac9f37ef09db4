"""Hessians of `sum(g(x)) - g(sum(x))`: a function of the shares against that of their total."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from hessian_cert.calculus import derivative, smoothness
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import add, const, mul, symbol
from hessian_cert.expr.conditions import POSITIVE, PSD, Condition
from hessian_cert.expr.matrices import total
from hessian_cert.expr.node import Node, fold, walk
from hessian_cert.expr.transform import is_elementwise, natural_domain, on_entries, substitute
from hessian_cert.prove.claims import Claim, holds, nonnegative, positive, signed
from hessian_cert.prove.hessians.low_rank import as_low_rank
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic


def _array_leaves(node: Node) -> list[Node]:
    def is_leaf(part: Node) -> bool:
        return part.is_scalar or not is_elementwise(part)

    leaves = (part for part in walk(node, stop=is_leaf) if is_leaf(part))
    return [leaf for leaf in leaves if not leaf.is_scalar and leaf.op != ops.CONST]


@rule("shares", PSD, reason="`t*p(t)` does not rise, so Cauchy-Schwarz applies to the shares")
def by_shares(claim: Claim) -> Premises:
    """Let `p >= 0` and `t*p(t)` not rise for `t > 0`, and let `u > 0` have the sum `S`. Then
    `p(u) >= S*p(S)./u`, so `diag(p(u)) + c*ones` is PSD for every `c >= -p(S)`."""
    context = claim.context
    parts = as_low_rank(claim.node, False)
    ones = const(1, parts.diagonal.shape)
    leaves = _array_leaves(parts.diagonal)
    if parts.vectors != [ones] or len(leaves) != 1:
        return None
    t = symbol(next(context.fresh_names(claim.node)), variable=True)

    def step(node: Node, args: Sequence[Node]) -> Node:
        if node.is_scalar:
            return node
        return const(node.data) if node.op == ops.CONST else on_entries(node, args)

    profile = fold(parts.diagonal, step, {leaves[0]: t})
    ray = context.assuming(Condition(POSITIVE, t))
    at_total = substitute(profile, {t: total(leaves[0])})
    return [
        positive(leaves[0], context),
        *[holds(c, ray) for c in (*natural_domain(profile), *smoothness(profile, [t]))],
        nonnegative(add(at_total, parts.weight(ones, ones)), context),
        nonnegative(profile, ray),
        signed(-1, derivative(mul(t, profile), t), ray),
        *parts.side_claims(context),
    ]


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    if claim.node.op == ops.ADD and any(part.op == ops.DIAG for part in walk(claim.node)):
        yield by_shares()


TACTICS = (Tactic((PSD,), _propose, needs=3),)
