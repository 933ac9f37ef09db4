"""Denominators such as the risk in a Sharpe ratio, which vanish only where `x` does."""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.expr import conditions as relations
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import const, neg, power
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.matrices import matmul, total, transpose
from hessian_cert.expr.node import Node
from hessian_cert.expr.transform import substitute
from hessian_cert.prove.claims import Claim, holds
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

_MAX_CONDITIONS = 20
# For a relation of `c`, one of `-c` that contradicts it.
_CONTRARY = {
    relations.POSITIVE: relations.NONNEGATIVE,
    relations.NONNEGATIVE: relations.POSITIVE,
    relations.IS_ZERO: relations.NONZERO,
}


def _size_of(node: Node) -> tuple[Node, list[Condition]] | None:
    """The variable `x` that the node is a norm or a definite form of, and what that takes."""
    if node.op in ("norm", "norm_inf") and node.is_scalar:
        return node.args[0], []
    if node.op == ops.SUM and node.args[0].args and node is total(power(node.args[0].args[0], 2)):
        return node.args[0].args[0], []
    if node.op == ops.MATMUL and node.is_scalar and node.args[0] is transpose(node.args[-1]):
        middle = node.args[1:-1]
        return node.args[-1], [Condition(relations.PD, matmul(*middle))] if middle else []
    return None


@rule("off-origin", relations.POSITIVE, relations.NONZERO, reason="an affine condition excludes 0")
def off_origin(claim: Claim, relation: str, affine: Node) -> Premises:
    """A norm or a positive definite form is positive unless `x = 0`, where the condition fails."""
    context, size = claim.context, _size_of(claim.node)
    if size is None or size[0].op != ops.SYMBOL or not size[0].varies or not affine.is_affine:
        return None
    if relation not in _CONTRARY or not context.states(Condition(relation, affine)):
        return None
    at_origin = substitute(affine, {size[0]: const(0, size[0].shape)})
    return [holds(c, context) for c in (*size[1], Condition(_CONTRARY[relation], neg(at_origin)))]


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    if size := _size_of(claim.node):
        stated = claim.context.about(size[0])[:_MAX_CONDITIONS]
        yield from (off_origin(*each) for each in stated if each.node.is_affine)


TACTICS = (Tactic(off_origin.kinds, _propose),)
