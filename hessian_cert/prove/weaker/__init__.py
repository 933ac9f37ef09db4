"""Properties weaker than convexity: quasiconvex, invex, and a difference of convex functions.

The catalog leaves this package out, so that a question about convexity does not load it.
"""

from hessian_cert.prove.kernel import Rule, rules_in
from hessian_cert.prove.weaker import (
    coordinates,
    implications,
    invex,
    joins,
    origin,
    outer,
    ratios,
    splits,
    valleys,
)

_MODULES = (implications, ratios, valleys, joins, coordinates, outer, invex, splits, origin)

RULES: tuple[Rule, ...] = rules_in(*_MODULES)
TACTICS = (
    *(tactic for module in _MODULES for tactic in module.TACTICS),
    *implications.LAST_TACTICS,
)
