"""The Hessian pass: a smooth function with a PSD Hessian on a convex set is convex."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from hessian_cert.calculus import Hessian, hessian_of, smoothness
from hessian_cert.calculus.collect import collect
from hessian_cert.errors import LimitError
from hessian_cert.expr import conditions as relations
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import add, div, factors_of, power, scale, split_coefficient, sub
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.expand import expand
from hessian_cert.expr.lowering import lower
from hessian_cert.expr.matrices import matmul
from hessian_cert.expr.node import Node, variables_in, walk
from hessian_cert.prove import claims
from hessian_cert.prove.blocks import is_one_block
from hessian_cert.prove.claims import CONCAVE, CONVEX, Claim, holds, sign_of
from hessian_cert.prove.context import Context
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

# Past this many variables the Hessian is not written out as a dense matrix.
MAX_DENSE_VARIABLES = 10


def continuity(node: Node, context: Context) -> list[Claim]:
    """Every atom is continuous on its domain, except `u^v` where both reach zero."""
    return [
        claims.positive(add(*[power(arg, 2) for arg in part.args]), context)
        for part in walk(node)
        if part.op == "pow" and part.args[1].varies and part.args[0] is not part.args[1]
    ]


def _hessian(node: Node, context: Context) -> tuple[Hessian, list[Claim]]:
    """The Hessian, and the claims that make it exist."""
    variables = variables_in(node)
    if not node.is_scalar or len(variables) > MAX_DENSE_VARIABLES:
        raise LimitError("too many variables for a dense Hessian")
    smooth = [holds(condition, context) for condition in smoothness(node)]
    return hessian_of(node, variables, context.fresh_names(node, stems="hk")), smooth


def curved_pointwise(sign: int, node: Node, context: Context) -> list[Claim]:
    """That the scalar `node` is smooth, with a semidefinite Hessian, throughout the context."""
    if node.is_affine:
        return []
    hessian, smooth = _hessian(node, context)
    all_scalar = all(variable.is_scalar for variable in hessian.variables)
    if (all_scalar or len(hessian.variables) == 1) and hessian.matrix is not None:
        return [*smooth, claims.semidefinite(sign, hessian.matrix, context)]
    return [*smooth, claims.signed(sign, expand(hessian.form), context)]


@rule("hessian", CONVEX, CONCAVE, reason="it is smooth and its Hessian is semidefinite")
def by_hessian(claim: Claim) -> Premises:
    return curved_pointwise(sign_of(claim), claim.node, claim.context)


@rule(
    "second-differential",
    CONVEX,
    CONCAVE,
    reason="its second derivative shows it {curved} on every line",
)
def by_second_differential(claim: Claim, multiply_out: int) -> Premises:
    hessian, smooth = _hessian(claim.node, claim.context)
    form = lower(expand(hessian.form) if multiply_out else hessian.form)
    return [*smooth, claims.signed(sign_of(claim), form, claim.context)]


@rule(
    "hessian-schur", CONVEX, CONCAVE, reason="the Schur complement in its Hessian is semidefinite"
)
def by_schur_complement(claim: Claim) -> Premises:
    """For one vector and some scalar variables: `[M, b; b', c]` is PSD if `c > 0` and `M - b*b'/c`
    is PSD. The scalars are eliminated in turn."""
    context = claim.context
    hessian, premises = _hessian(claim.node, context)
    left = sorted(range(len(hessian.variables)), key=lambda i: hessian.variables[i].is_scalar)
    if len(left) < 2 or not hessian.variables[left[1]].is_scalar:
        return None
    blocks = {(i, j): scale(sign_of(claim), hessian.block(i, j)) for i in left for j in left}
    while len(left) > 1:
        k = left.pop()
        premises.append(claims.positive(blocks[k, k], context))
        for i, j in itertools.product(left, repeat=2):
            blocks[i, j] = sub(blocks[i, j], div(matmul(blocks[i, k], blocks[k, j]), blocks[k, k]))
    return [*premises, claims.semidefinite(1, collect(blocks[left[0], left[0]]), context)]


@rule(
    "hessian-where-positive", CONVEX, reason="it is nonnegative, with a PSD Hessian where positive"
)
def by_hessian_where_positive(claim: Claim) -> Premises:
    """Along a segment, a continuous `f >= 0` that is convex on each stretch where it is positive
    has no such stretch between two zeros. So it falls to zero, rests, and rises, and is convex.
    This covers the tip of a cone such as `sqrt(x'*x)`."""
    node, context = claim.node, claim.context
    bases = [
        Condition(relations.NONZERO if isinstance(exponent, int) else relations.POSITIVE, base)
        for base, exponent in factors_of(split_coefficient(node)[1])
    ]
    where_positive = context.assuming(*bases, Condition(relations.POSITIVE, node))
    return [
        *continuity(node, context),
        claims.nonnegative(node, context),
        *curved_pointwise(1, node, where_positive),
    ]


def _is_ready(node: Node) -> bool:
    """Whether the node is a scalar in basic terms, with no plain constant factor in front."""
    return node.is_scalar and split_coefficient(node)[0] == 1 and lower(node) is node


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    if _is_ready(claim.node) and is_one_block(claim.node):
        yield by_hessian()


def _propose_other_forms(claim: Claim, search: Search) -> Iterator[Move]:
    node = claim.node
    if not _is_ready(node) or not is_one_block(node):
        return
    if split_coefficient(node)[1].op == ops.MUL and smoothness(node):
        yield by_hessian_where_positive()
    if not all(variable.is_scalar for variable in variables_in(node)):
        yield from (by_schur_complement(), by_second_differential(0), by_second_differential(1))


TACTICS = (
    Tactic((CONVEX, CONCAVE), _propose, needs=1),
    Tactic((CONVEX, CONCAVE), _propose_other_forms, cost=1, needs=3),
)
