"""Curvature from an expression's structure, and the convexity of its domain."""

from hessian_cert.prove.curvature import (
    composition,
    dcp,
    domain,
    identities,
    interior,
    kinks,
    level_sets,
    logarithms,
    monotone,
    perspective,
    powers,
    rows,
    sums,
)
from hessian_cert.prove.kernel import rules_in

_MODULES = (
    dcp,
    domain,
    level_sets,
    monotone,
    sums,
    powers,
    logarithms,
    identities,
    composition,
    interior,
    kinks,
    perspective,
    rows,
)

RULES = rules_in(*_MODULES)
TACTICS = (*[tactic for module in _MODULES for tactic in module.TACTICS], *identities.LAST_TACTICS)
