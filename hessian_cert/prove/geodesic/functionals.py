"""A scalar that is affine in one matrix is `tr(G*F) + c`, however its terms were written."""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import const, symbol
from hessian_cert.expr.node import Node, variables_in, walk
from hessian_cert.expr.transform import substitute
from hessian_cert.prove.claims import Claim, nonnegative, semidefinite
from hessian_cert.prove.geodesic.chains import is_square
from hessian_cert.prove.geodesic.claims import (
    G_CURVED,
    LOG_G_CONVEX,
    geometric,
    loewner_g_curved,
    sign_of,
)
from hessian_cert.prove.geodesic.geometry import is_definite_variable
from hessian_cert.prove.geodesic.hessian import symmetric_gradient
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

_KINDS = (*G_CURVED, LOG_G_CONVEX)
_MAX_TERMS = 50


@rule("positive-functional", *_KINDS, reason="it is tr(G*F) + c with a semidefinite G")
def functional(claim: Claim, matrix: Node) -> Premises:
    """`F` is the matrix. For a sub-geometric `F`, `tr(G*F)` is log-g-convex if `G` is PSD."""
    node, context = claim.node, claim.context
    if not node.is_scalar or matrix.is_scalar or not is_square(matrix) or matrix not in walk(node):
        return None
    name = next(context.fresh_names(node, stems="Z"))
    stand_in = symbol(name, matrix.shape, variable=True, symmetric=True)
    affine = substitute(node, {matrix: stand_in})
    if not affine.is_affine or variables_in(affine) != [stand_in]:
        return None
    weight = semidefinite(sign_of(claim), symmetric_gradient(affine, stand_in), context)
    if claim.kind in G_CURVED:
        return [weight, loewner_g_curved(1, matrix, context)]
    offset = substitute(affine, {stand_in: const(0, matrix.shape)})
    return [weight, nonnegative(offset, context), geometric(1, matrix, context)]


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    node = claim.node
    if node.op == ops.ADD and 1 < len(node.args) <= _MAX_TERMS:
        for part in walk(node, stop=lambda n: n.op == ops.INV or not n.varies):
            if (part.op == ops.INV and part.varies) or is_definite_variable(part, claim.context):
                yield functional(part)


TACTICS = (Tactic(_KINDS, _propose, needs=1),)
