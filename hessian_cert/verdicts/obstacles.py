"""Where a failed search got stuck, for an answer of unknown."""

from __future__ import annotations

from typing import NamedTuple

from hessian_cert.expr import conditions
from hessian_cert.expr.node import CONST, Node, walk
from hessian_cert.prove import claims
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.search import Search

_CURVATURES = (claims.CONVEX, claims.CONCAVE)
_INEQUALITIES = (conditions.NONNEGATIVE, conditions.POSITIVE, conditions.PSD, conditions.PD)
_MAX_DESCENT = 50


class Obstacle(NamedTuple):
    # The smallest part of the function, or its domain, whose claim was not proved.
    part: Claim
    # An inequality at which a rule for that part stopped.
    needed: Claim | None


def find_obstacle(search: Search, goal: Claim) -> Obstacle:
    part = goal
    seen = {goal}
    for _ in range(_MAX_DESCENT):
        inner = _failed_part(search, part, seen)
        if inner is None:
            break
        seen.add(part := inner)
    return Obstacle(part, _needed_inequality(search, part))


def _failed_premises(search: Search, claim: Claim) -> list[Claim]:
    return [premise for _, premise in search.obstacles.get(claim, ())]


def _failed_part(search: Search, claim: Claim, seen: set[Claim]) -> Claim | None:
    pieces: set[Node] | None = None
    for premise in _failed_premises(search, claim):
        if premise in seen or premise.context is not claim.context:
            continue
        if premise.kind == claims.CONVEX_SET:
            return premise
        if premise.kind in _CURVATURES and claim.kind != claims.CONVEX_SET:
            pieces = pieces or set(walk(claim.node))
            if premise.node in pieces:
                return premise
    return None


def _needed_inequality(search: Search, part: Claim) -> Claim | None:
    """The nearest one. Later tactics are the more general, so theirs says the most."""
    level, seen = [part], {part}
    while level:
        below = [p for claim in level for p in _failed_premises(search, claim) if p not in seen]
        for premise in reversed(below):
            if premise.kind in _INEQUALITIES and premise.node.op != CONST:
                return premise
        seen.update(below)
        level = [p for p in dict.fromkeys(below) if p.kind not in _INEQUALITIES]
    return None
