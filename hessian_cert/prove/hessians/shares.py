"""Hessians of `sum(g(x)) - g(sum(x))`: a function of the shares against that of their total."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from hessian_cert.calculus import derivative, smoothness
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import add, const, mul, sub, symbol
from hessian_cert.expr.conditions import POSITIVE, PSD, Condition
from hessian_cert.expr.entries import entries
from hessian_cert.expr.matrices import total
from hessian_cert.expr.node import Node, fold, variables_in, walk
from hessian_cert.expr.transform import is_elementwise, natural_domain, on_entries, substitute
from hessian_cert.prove.claims import Claim, holds, nonnegative, positive, signed
from hessian_cert.prove.context import Context
from hessian_cert.prove.hessians.low_rank import as_low_rank
from hessian_cert.prove.hessians.minors import is_written_out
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
    weight = parts.weight(ones, ones)
    return [
        positive(leaves[0], context),
        *_on_profile(profile, t, total(leaves[0]), weight, context),
        *parts.side_claims(context),
    ]


def _on_profile(profile: Node, t: Node, whole: Node, weight: Node, context: Context) -> list[Claim]:
    ray = context.assuming(Condition(POSITIVE, t))
    return [
        *[holds(c, ray) for c in (*natural_domain(profile), *smoothness(profile, [t]))],
        nonnegative(add(substitute(profile, {t: whole}), weight), context),
        nonnegative(profile, ray),
        signed(-1, derivative(mul(t, profile), t), ray),
    ]


@rule("scalar-shares", PSD, reason=by_shares.reason)
def by_scalar_shares(claim: Claim) -> Premises:
    """The same theorem for a matrix that is written out, with a variable for each share."""
    context = claim.context
    if not is_written_out(claim.node) or claim.node.is_scalar:
        return None
    grid = entries(claim.node, context.setting.data, keep_scalars=True)
    weight = grid[0][1]
    if any(e is not weight for i, row in enumerate(grid) for e in row[:i] + row[i + 1 :]):
        return None
    diagonal = [sub(row[i], weight) for i, row in enumerate(grid)]
    shares = [variables_in(entry) for entry in diagonal]
    if any(len(each) != 1 or not each[0].is_scalar for each in shares):
        return None
    t = symbol(next(context.fresh_names(claim.node)), variable=True)
    profile, *others = {substitute(d, {u: t}) for d, (u,) in zip(diagonal, shares, strict=True)}
    if others:
        return None
    whole = add(*[u for (u,) in shares])
    positives = [positive(u, context) for (u,) in shares]
    return [*positives, *_on_profile(profile, t, whole, weight, context)]


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    if claim.node.op == ops.ADD and any(part.op == ops.DIAG for part in walk(claim.node)):
        yield by_shares()
    elif claim.node.op in (ops.STACK, ops.TRANSPOSE):
        yield by_scalar_shares()


TACTICS = (Tactic((PSD,), _propose, needs=3),)
