"""Convexity along geodesics: of positive definite matrices, and of positive scalars and vectors.

The tactics marked `dcp` are the rules of disciplined geodesically convex programming (Cheng, Dixit
and Weber), corrected. The others go beyond them.
"""

from hessian_cert.prove.geodesic import (
    comparisons,
    composition,
    declared,
    dgcp,
    domain,
    flat,
    functionals,
    hessian,
    identities,
    level_sets,
    logarithms,
    maps,
    spectra,
    spectral_functions,
    sums,
)
from hessian_cert.prove.kernel import rules_in

_MODULES = (
    domain,
    level_sets,
    dgcp,
    logarithms,
    maps,
    spectra,
    declared,
    comparisons,
    identities,
    functionals,
    sums,
    composition,
    spectral_functions,
    flat,
    hessian,
)

RULES = rules_in(*_MODULES)
TACTICS = tuple(tactic for module in _MODULES for tactic in module.TACTICS)
