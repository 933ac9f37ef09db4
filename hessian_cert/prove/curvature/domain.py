"""The proof that a domain is a convex set. A PSD Hessian says nothing without it: see `1/x^2`."""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.expr import conditions as relations
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ZERO, neg, split_coefficient
from hessian_cert.expr.conditions import Condition
from hessian_cert.prove import claims
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.context import Context
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic, always

FUNCTION_KINDS = (claims.CONVEX_FUNCTION, claims.CONCAVE_FUNCTION)

# How one condition that is not convex on its face is dealt with.
IMPLIED = "implied"  # the conditions before it imply it
CUT = "cut"  # it cuts a convex set out of what they leave
ABOVE = "above"  # `u != 0`, where `u >= 0` on the whole domain: it is the cut `u > 0`
BELOW = "below"

_CONVEX_WHEN_AFFINE = frozenset(
    {relations.POSITIVE, relations.NONNEGATIVE, relations.IS_ZERO}
    | {relations.PD, relations.PSD, relations.SYMMETRIC}
)
# For a condition that excludes zero: what it sharpens, and to what.
_SHARPENS = {
    relations.NONZERO: (relations.NONNEGATIVE, relations.POSITIVE),
    relations.INVERTIBLE: (relations.PSD, relations.PD),
}


@rule("function", *FUNCTION_KINDS, reason="its domain is convex and it is {curved} there")
def function(claim: Claim) -> Premises:
    domain = Claim(claims.CONVEX_SET, ZERO, claim.context)
    return [domain, claims.curved(claims.sign_of(claim), claim.node, claim.context)]


def is_plainly_convex(condition: Condition) -> bool:
    relation, node = condition
    return not node.varies or (node.is_affine and relation in _CONVEX_WHEN_AFFINE)


def _sorted_out(context: Context) -> tuple[list[Condition], list[Condition]]:
    """(plainly convex conditions, the others in order). `u*v != 0` counts as two conditions."""
    plain, others = [], []
    pending = list(reversed(context.conditions))
    while pending:
        relation, node = condition = pending.pop()
        core = split_coefficient(node)[1] if relation == relations.NONZERO else node
        if relation == relations.NONZERO and core.op in (ops.MUL, "abs"):
            pending += [Condition(relation, base) for base in reversed(core.args)]
        elif is_plainly_convex(condition):
            plain.append(condition)
        else:
            others.append(condition)
    return plain, list(dict.fromkeys(others))


def _sharpened(condition: Condition, way: str) -> tuple[Condition, Condition]:
    weak, strict = _SHARPENS[condition.relation]
    node = condition.node if way == ABOVE else neg(condition.node)
    return Condition(weak, node), Condition(strict, node)


def _cut_premise(condition: Condition, before: Context) -> Claim | None:
    relation, node = condition
    if relation in (relations.POSITIVE, relations.NONNEGATIVE):
        return Claim(claims.SIGN_CONCAVE, node, before)
    if relation in (relations.PD, relations.PSD):
        return claims.matrix_curved(-1, node, before)
    if relation == relations.POWER_DEFINED and node.op == "pow" and not node.args[1].varies:
        # Depending on the parameters, this says nothing or that the base is positive.
        return Claim(claims.SIGN_CONCAVE, node.args[0], before)
    return None


@rule("domain", claims.CONVEX_SET, reason="it is an intersection of convex sets")
def domain(claim: Claim, *ways: str) -> Premises:
    """Affine conditions describe a convex set. Each other condition, in order, is implied by that
    set or cuts a convex one out of it. The order keeps each node defined on the set so far."""
    whole = claim.context
    plain, others = whole.derived(_sorted_out)
    if len(ways) != len(others):
        return None
    premises, remaining, affine_cuts = [], [], []
    for condition, way in zip(others, ways, strict=True):
        if way in (ABOVE, BELOW) and condition.relation in _SHARPENS:
            weak, condition = _sharpened(condition, way)
            premises.append(claims.holds(weak, whole))
            way = CUT
        if is_plainly_convex(condition):
            affine_cuts.append(condition)
        else:
            remaining.append((condition, way))
    before = whole.setting.context([*plain, *affine_cuts]) if remaining else whole
    for condition, way in remaining:
        if way == IMPLIED:
            premises.append(claims.holds(condition, before))
        elif way == CUT and (premise := _cut_premise(condition, before)):
            premises.append(premise)
            before = before.assuming(condition)
        else:
            return None
    return premises


def _propose_ways(claim: Claim, search: Search) -> Iterator[Move]:
    whole = claim.context
    plain, others = whole.derived(_sorted_out)
    if not others:
        yield domain()
        return
    ways: dict[Condition, str] = {}
    affine_cuts = []
    for condition in others:
        if condition.node.is_affine and (way := _side(condition, whole, search)):
            ways[condition] = way
            affine_cuts.append(_sharpened(condition, way)[1])
    before = whole.setting.context([*plain, *affine_cuts])
    for condition in others:
        if condition not in ways:
            ways[condition], cut = _way(condition, before, whole, search)
            if cut:
                before = before.assuming(cut)
    yield domain(*[ways[condition] for condition in others])


def _side(condition: Condition, whole: Context, search: Search) -> str | None:
    if condition.relation in _SHARPENS:
        for fuel in (0, search.fuel):
            for way in (ABOVE, BELOW):
                if search.holds(claims.holds(_sharpened(condition, way)[0], whole), fuel):
                    return way
    return None


def _way(
    condition: Condition, before: Context, whole: Context, search: Search
) -> tuple[str, Condition | None]:
    """The way, and the cut that it makes. Failing all, the one whose failure explains the most."""
    premise = _cut_premise(condition, before)
    for fuel in (0, search.fuel):
        if search.holds(claims.holds(condition, before), fuel):
            return IMPLIED, None
        if premise and search.holds(premise, fuel):
            return CUT, condition
    if way := _side(condition, whole, search):
        return way, _sharpened(condition, way)[1]
    return (CUT, condition) if premise else (IMPLIED, None)


TACTICS = (always(function, dcp=True), Tactic((claims.CONVEX_SET,), _propose_ways, dcp=True))
