"""The slopes of an outer function."""

from __future__ import annotations

from hessian_cert.calculus import derivative, smoothness
from hessian_cert.prove.claims import MONOTONE, Claim, holds, signed
from hessian_cert.prove.kernel import Premises, rule
from hessian_cert.prove.search import always


@rule("slopes", MONOTONE, reason="its partial derivatives have those signs")
def slopes(claim: Claim) -> Premises:
    """The segment between the two points stays in the context, and the node rises along it."""
    node, context = claim.node, claim.context
    smooth = smoothness(node, [variable for variable, _ in claim.about])
    return [
        *[holds(condition, context) for condition in smooth],
        *[signed(sign, derivative(node, variable), context) for variable, sign in claim.about],
    ]


TACTICS = (always(slopes),)
