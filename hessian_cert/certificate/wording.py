"""Claims in words. Certificates carry these texts and replay compares them."""

from __future__ import annotations

from hessian_cert.expr import conditions as relations
from hessian_cert.expr.printing import show
from hessian_cert.prove import claims
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.geodesic import claims as geodesic

CLAIM_WIDTH = 200

_PREDICATES = {
    relations.POSITIVE: "> 0",
    relations.NONNEGATIVE: ">= 0",
    relations.NONZERO: "!= 0",
    relations.IS_ZERO: "== 0",
    relations.INTEGER: "is an integer",
    relations.POWER_DEFINED: "is defined",
    relations.PD: "is positive definite",
    relations.PSD: "is positive semidefinite",
    claims.MATRIX_CONVEX: "is convex in the Loewner order",
    claims.MATRIX_CONCAVE: "is concave in the Loewner order",
    claims.SIGN_CONCAVE: "has the sign of a concave function",
    claims.CONVEX_FUNCTION: "is convex on a convex domain",
    claims.CONCAVE_FUNCTION: "is concave on a convex domain",
    **geodesic.PREDICATES,
}
_DIRECTIONS = {1: "increasing in", -1: "decreasing in", 0: "constant in"}


def state(claim: Claim, width: int = CLAIM_WIDTH) -> str:
    """The claim without its context, with the expression cut to about `width` characters."""
    if claim.kind == claims.CONVEX_SET:
        return "the domain is a convex set"
    if claim.kind == geodesic.G_CONVEX_SET:
        return "the domain is geodesically convex"
    subject = show(claim.node, width)
    if claim.kind == claims.MONOTONE and claim.about:
        slopes = (f"{_DIRECTIONS[sign]} {show(node, width)}" for node, sign in claim.about)
        return f"{subject} is {' and '.join(slopes)}"
    return f"{subject} {_PREDICATES.get(claim.kind) or f'is {claim.kind}'}"
