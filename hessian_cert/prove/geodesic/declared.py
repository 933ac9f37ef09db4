"""The geodesic facts that a user declared of a registered atom."""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.expr.atoms.declared import SPD, facts_of
from hessian_cert.prove.claims import Claim, positive
from hessian_cert.prove.curvature.dcp import SIGNS
from hessian_cert.prove.geodesic.claims import (
    G_CURVED,
    LOG_G_CURVED,
    geometric,
    log_g_curved,
    preserving,
    sign_of,
)
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

_KINDS = (*G_CURVED, *LOG_G_CURVED)


@rule("declared-geodesic", *_KINDS, reason="it was declared so, and its argument suits its slope")
def declared(claim: Claim) -> Premises:
    """A g-convex atom takes a map that keeps geodesics; if it rises, a sub-geometric one will do,
    and if it falls, a super-geometric one. The geodesic fact of an atom of scalars or vectors
    speaks of positive arguments only."""
    node, sign, context = claim.node, sign_of(claim), claim.context
    facts = facts_of(node.op)
    if facts is None:
        return None
    if sign not in facts.geodesic_signs or facts.is_logarithmic != (claim.kind in LOG_G_CURVED):
        return None
    (argument,) = node.args
    if facts.argument == SPD:
        if facts.slope:
            return [geometric(sign * facts.slope, argument, context)]
        return [preserving(argument, context)]
    sides = (sign * facts.slope,) if facts.slope else SIGNS
    return [positive(argument, context), *[log_g_curved(s, argument, context) for s in sides]]


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    if claim.node.varies and facts_of(claim.node.op):
        yield declared()


TACTICS = (Tactic(_KINDS, _propose, dcp=True),)
