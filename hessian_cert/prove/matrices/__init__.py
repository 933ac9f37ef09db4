"""Rules and tactics for matrices: definiteness, signs of traces, and curvature in matrices."""

from hessian_cert.prove.kernel import Rule, rules_in
from hessian_cert.prove.matrices import (
    constants,
    definite,
    determinants,
    forms,
    gram,
    identities,
    lieb,
    loewner,
    mixtures,
    regular,
    shifts,
    spectral,
)
from hessian_cert.prove.search import Tactic

_MODULES = (
    definite,
    shifts,
    regular,
    constants,
    forms,
    loewner,
    mixtures,
    determinants,
    gram,
    lieb,
    spectral,
)

RULES: tuple[Rule, ...] = (*rules_in(*_MODULES), *identities.RULES)
TACTICS: tuple[Tactic, ...] = tuple(
    tactic for module in (*_MODULES, identities) for tactic in module.TACTICS
)
