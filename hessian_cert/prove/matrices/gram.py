"""Roots and powers of Gram matrices, which are unitarily invariant norms written out."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import const, linear, scale, split_scalar, terms_of
from hessian_cert.expr.matrices import chain_of
from hessian_cert.expr.node import Node
from hessian_cert.prove.claims import CONVEX, Claim, at_least, nonnegative
from hessian_cert.prove.context import Context
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.matrices.loewner import exponent_of
from hessian_cert.prove.matrices.parts import cycle_of, peel, psd, split_cycle
from hessian_cert.prove.search import Search, Tactic, always

_HALF = const(Fraction(1, 2))


def _gram_premises(matrix: Node, context: Context) -> list[Claim] | None:
    """What makes the matrix G'*G for an affine G: it is a sum of C and terms s*Y'*M*Y."""
    terms = terms_of(matrix)
    premises = [psd(linear([p for p in terms if not p[1].varies], 0, matrix.shape), context)]
    for scalar, core in (split_scalar(scale(c, term)) for c, term in terms if term.varies):
        depth = 1 + next((i for i, factor in enumerate(chain_of(core)) if factor.varies), -1)
        peeled = peel(core, depth, context)
        if scalar.varies or peeled is None or core.degree != 2:
            return None
        premises += [*peeled[2], nonnegative(scalar, context)]
        premises += [] if peeled[0] is None else [psd(peeled[0], context)]
    return premises


@rule("root-of-gram", CONVEX, reason="it is a power of a norm of an affine matrix")
def root_of_gram(claim: Claim) -> Premises:
    """For p >= 1/2, tr((G'*G)^p) and eigmax(G'*G)^p are powers of Schatten norms of G."""
    node, context = claim.node, claim.context
    inner = node.args[0] if len(node.args) == 1 else node
    if node.op == ops.TRACE:
        exponent = exponent_of(inner)
    elif node.op == "eigmax" and inner.op == "sqrtm":
        exponent = _HALF
    else:
        exponent = const(node.data[0]) if node.op == ops.MUL and inner.op == "eigmax" else None
    premises = None if exponent is None else _gram_premises(inner.args[0], context)
    if exponent is None or premises is None:
        return None
    return [at_least(exponent, _HALF, context), *premises]


@rule("power-of-gram", CONVEX, reason="it is a power of a Schatten norm of an affine matrix")
def power_of_gram(claim: Claim, start: int, length: int) -> Premises:
    """tr((G'*G)^k), written out as a product in which `length` factors repeat."""
    cycle = cycle_of(claim.node)
    split = split_cycle(cycle, start, length)
    if split is None or split[0].is_scalar or cycle[length:] != cycle[:-length]:
        return None
    return None if len(cycle) % length else _gram_premises(split[0], claim.context)


def _propose_powers(claim: Claim, search: Search) -> Iterator[Move]:
    cycle = cycle_of(claim.node) if claim.node.degree > 2 else ()
    for length in range(2, len(cycle) // 2 + 1):
        if cycle[length:] == cycle[:-length]:
            yield from (power_of_gram(start, length) for start in range(length))


TACTICS = (always(root_of_gram), Tactic((CONVEX,), _propose_powers))
