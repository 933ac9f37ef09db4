"""The Hessian pass, and the PSD tests for the matrices that it produces."""

from hessian_cert.prove.hessians import (
    forms,
    low_rank,
    minors,
    quadratic,
    second_derivative,
    shares,
)
from hessian_cert.prove.kernel import rules_in

_MODULES = (quadratic, second_derivative, minors, low_rank, shares, forms)

RULES = rules_in(*_MODULES)
TACTICS = tuple(tactic for module in _MODULES for tactic in module.TACTICS)
