"""Where a failed search got stuck, for an answer of unknown."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from hessian_cert.deadline import OutOfTime, time_limit
from hessian_cert.expr import conditions
from hessian_cert.expr.node import CONST, walk
from hessian_cert.prove import claims
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.search import Search
from hessian_cert.prove.signs.probes import is_visibly_false
from hessian_cert.verdicts.schedule import TOO_LARGE

_CURVATURES = (claims.CONVEX, claims.CONCAVE)
_SIGNS = (conditions.NONNEGATIVE, conditions.POSITIVE)
_INEQUALITIES = (*_SIGNS, conditions.PSD, conditions.PD)
_MAX_PARTS = 50
_SECONDS = 0.2


class Obstacle(NamedTuple):
    # The smallest part of the function, or its domain, whose claim was not proved.
    part: Claim
    # An inequality at which a rule for that part stopped.
    needed: Claim | None


def resisting_part(search: Search, goal: Claim) -> Obstacle:
    """The smallest part that failed at an inequality which may well be true.

    That one term of a sum is not convex explains nothing, and a false inequality misleads.
    """
    domain = next((p for p in _failed_premises(search, goal) if p.kind == claims.CONVEX_SET), None)
    with suppress(OutOfTime, *TOO_LARGE), time_limit(_SECONDS):
        for part in [domain] if domain else sorted(_failed_parts(search, goal), key=_size):
            for needed in _needed_inequalities(search, part):
                if not _fails_visibly(search, needed):
                    return Obstacle(part, needed)
    return Obstacle(domain or goal, None)


def _failed_parts(search: Search, goal: Claim) -> list[Claim]:
    parts = [goal]
    for part in parts:
        for premise in _failed_premises(search, part):
            is_part = premise.kind in _CURVATURES and premise.context is goal.context
            if is_part and len(parts) < _MAX_PARTS and premise not in parts:
                parts.append(premise)
    return parts


def _size(claim: Claim) -> int:
    return sum(1 for _ in walk(claim.node))


def _fails_visibly(search: Search, claim: Claim) -> bool:
    """At a sample point. A matrix is judged by the signs that its PSD tests asked for."""
    if claim.kind in _SIGNS:
        return is_visibly_false(claim)
    signs = [premise for premise in _failed_premises(search, claim) if premise.kind in _SIGNS]
    return bool(signs) and all(map(is_visibly_false, signs))


def _failed_premises(search: Search, claim: Claim) -> list[Claim]:
    return [premise for _, premise in search.obstacles.get(claim, ())]


def _needed_inequalities(search: Search, part: Claim) -> Iterator[Claim]:
    """The nearest first. Later tactics are the more general, so theirs say the most."""
    level, seen = [part], {part}
    while level:
        below = [p for claim in level for p in _failed_premises(search, claim) if p not in seen]
        yield from (p for p in reversed(below) if p.kind in _INEQUALITIES and p.node.op != CONST)
        seen.update(below)
        level = [p for p in dict.fromkeys(below) if p.kind not in _INEQUALITIES]
