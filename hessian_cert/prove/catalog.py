"""Every rule, and every tactic in the order in which it is tried."""

from __future__ import annotations

from hessian_cert.prove import curvature, geodesic, hessians, matrices, signs
from hessian_cert.prove.claims import CONCAVE, CONVEX
from hessian_cert.prove.curvature import dcp, identities, interior
from hessian_cert.prove.search import by_kind

PACKAGES = (signs, curvature, matrices, hessians, geodesic)

RULES = {rule.name: rule for package in PACKAGES for rule in package.RULES}

# Cheap tactics first; among equals, the order of the packages holds.
ALL_TACTICS = sorted(
    (tactic for package in PACKAGES for tactic in package.TACTICS),
    key=lambda tactic: (not tactic.dcp, max(tactic.needs, tactic.cost)),
)
TACTICS = by_kind(ALL_TACTICS)
DCP_TACTICS = by_kind(tactic for tactic in ALL_TACTICS if tactic.dcp)

# The Hessian pass on its own: no composition rule and no declared curvature of an atom.
_FOR_HESSIANS = {
    *hessians.TACTICS,
    *identities.TACTICS,
    *identities.LAST_TACTICS,
    *interior.TACTICS,
}
HESSIAN_TACTICS = TACTICS | dict.fromkeys(
    (CONVEX, CONCAVE),
    [dcp.SUM_TACTIC, *[tactic for tactic in TACTICS[CONVEX] if tactic in _FOR_HESSIANS]],
)
