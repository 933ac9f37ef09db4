"""The weaker properties from stronger ones."""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.expr import conditions as relations
from hessian_cert.expr.algebra import neg
from hessian_cert.prove import claims
from hessian_cert.prove.claims import Claim, curved, curved_function, log_curved, positive
from hessian_cert.prove.geodesic.claims import g_curved_function
from hessian_cert.prove.geodesic.geometry import manifold
from hessian_cert.prove.hessians.second_derivative import continuity
from hessian_cert.prove.intervals import interval_of
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic, always
from hessian_cert.prove.weaker.claims import (
    ALONG_SEGMENTS,
    INVEX,
    ORDINAL,
    PSEUDOCONVEX,
    PSEUDOCONVEX_FUNCTION,
    QUASICONVEX,
    QUASICONVEX_FUNCTION,
    SUBLEVEL,
    convex_set,
)

_ON_DOMAIN = {QUASICONVEX_FUNCTION: QUASICONVEX, PSEUDOCONVEX_FUNCTION: PSEUDOCONVEX}


def continuous_if_needed(claim: Claim) -> list[Claim]:
    return [] if claim.kind == QUASICONVEX else continuity(claim.node, claim.context)


@rule("on-convex-domain", *_ON_DOMAIN, reason="its domain is convex, and it is so there")
def function(claim: Claim) -> Premises:
    return [convex_set(claim.context), claim._replace(kind=_ON_DOMAIN[claim.kind])]


@rule("quasiconvex-sublevel", SUBLEVEL, reason="it is quasiconvex")
def sublevel(claim: Claim) -> Premises:
    return [claim._replace(kind=QUASICONVEX_FUNCTION)]


@rule("signed-sublevel", SUBLEVEL, reason="it has the sign of a convex function")
def signed_sublevel(claim: Claim) -> Premises:
    return [convex_set(claim.context), Claim(claims.SIGN_CONCAVE, neg(claim.node), claim.context)]


@rule("from-convex", *ORDINAL, reason="it is convex")
def from_convex(claim: Claim) -> Premises:
    if claim.kind == INVEX:
        return [curved_function(1, claim.node, claim.context)]
    return [*continuous_if_needed(claim), curved(1, claim.node, claim.context)]


@rule("from-geodesic", INVEX, reason="it is geodesically convex")
def from_geodesic(claim: Claim) -> Premises:
    """It descends along the geodesic to any lower point."""
    return [g_curved_function(1, claim.node, claim.context)]


@rule("from-pseudoconvex", INVEX, reason="it descends straight towards any lower point")
def from_pseudoconvex(claim: Claim) -> Premises:
    return [convex_set(claim.context), claim._replace(kind=PSEUDOCONVEX)]


@rule("from-log-concave", *ALONG_SEGMENTS, reason="its negative is log-concave")
def from_log_concave(claim: Claim) -> Premises:
    """It is `-exp(-u)` for a convex `u`. At a zero, where `u` is infinite, it need not descend."""
    size, context = neg(claim.node), claim.context
    strictly = [positive(size, context)] if claim.kind == PSEUDOCONVEX else []
    return [*strictly, *continuous_if_needed(claim), log_curved(-1, size, context)]


def _stronger(claim: Claim) -> Iterator[Move]:
    yield from_convex()
    context = claim.context
    if claim.kind != INVEX:
        yield from_log_concave()
    elif all(
        need.relation == relations.PD or interval_of(need.node, context).is_positive
        for need in manifold(claim.node, context)
    ):
        yield from_geodesic()


def _propose_easy(claim: Claim, search: Search) -> Iterator[Move]:
    """A long search for a curvature that is not there would hold up the cheap rules."""
    for move in _stronger(claim):
        if all(search.holds(premise, 1) for premise in move.premises(claim) or ()):
            yield move


TACTICS = (
    always(function, dcp=True),
    always(sublevel, dcp=True),
    Tactic(ORDINAL, _propose_easy),
    always(signed_sublevel),
    always(from_pseudoconvex),
)
LAST_TACTICS = (Tactic(ORDINAL, lambda claim, search: _stronger(claim), dcp=True),)
