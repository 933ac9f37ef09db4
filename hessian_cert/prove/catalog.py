"""Every rule, and every tactic in the order in which it is tried."""

from __future__ import annotations

from hessian_cert.prove import curvature, geodesic, hessians, matrices, signs
from hessian_cert.prove.search import by_kind

_PACKAGES = (signs, curvature, matrices, hessians, geodesic)

RULES = {rule.name: rule for package in _PACKAGES for rule in package.RULES}

# Cheap tactics first; among equals, the order of the packages holds.
ALL_TACTICS = sorted(
    (tactic for package in _PACKAGES for tactic in package.TACTICS),
    key=lambda tactic: (not tactic.dcp, max(tactic.needs, tactic.cost)),
)
TACTICS = by_kind(ALL_TACTICS)
DCP_TACTICS = by_kind(tactic for tactic in ALL_TACTICS if tactic.dcp)
