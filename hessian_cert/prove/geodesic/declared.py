"""The geodesic facts that a user declared of a registered atom."""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.expr.atoms import ATOMS
from hessian_cert.expr.atoms.declared import DeclaredAtom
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
    and if it falls, a super-geometric one. An atom of a scalar must be defined for positive
    arguments to have a geodesic fact, and needs a positive one here."""
    node, sign, context = claim.node, sign_of(claim), claim.context
    atom = ATOMS.get(node.op)
    if not isinstance(atom, DeclaredAtom):
        return None
    facts = atom.declaration
    if sign not in facts.geodesic_signs or facts.is_logarithmic != (claim.kind in LOG_G_CURVED):
        return None
    (argument,) = node.args
    if facts.takes_matrix:
        if facts.slope:
            return [geometric(sign * facts.slope, argument, context)]
        return [preserving(argument, context)]
    sides = (sign * facts.slope,) if facts.slope else SIGNS
    return [positive(argument, context), *[log_g_curved(s, argument, context) for s in sides]]


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    if claim.node.varies and isinstance(ATOMS.get(claim.node.op), DeclaredAtom):
        yield declared()


TACTICS = (Tactic(_KINDS, _propose, dcp=True),)
