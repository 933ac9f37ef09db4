"""The proof that a domain holds the geodesics between its points. `x + y >= 1` does not."""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.expr import conditions as relations
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ZERO, neg, split_coefficient
from hessian_cert.expr.conditions import Condition, condition
from hessian_cert.expr.transform import natural_domain
from hessian_cert.prove.claims import Claim, holds
from hessian_cert.prove.context import Context
from hessian_cert.prove.geodesic import claims
from hessian_cert.prove.geodesic.geometry import manifold
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic, always

# How one condition is dealt with.
IMPLIED = "implied"  # the set so far implies it
CUT = "cut"  # it cuts a geodesically convex set out of that set
ABOVE = "above"  # `u != 0`, where `u >= 0` on the whole domain: it is the cut `u > 0`
BELOW = "below"
# Before a way: the set so far takes in all earlier cuts. Without it they are taken in only to make
# the condition defined, so that a thousand independent cuts share one context.
THEN = "then "

_SHARPENS = {
    relations.NONZERO: (relations.NONNEGATIVE, relations.POSITIVE),
    relations.INVERTIBLE: (relations.PSD, relations.PD),
}


@rule(
    "geodesic-function",
    *claims.G_FUNCTIONS,
    reason="its domain is geodesically convex and it is g-{curved} there",
)
def function(claim: Claim) -> Premises:
    node, context = claim.node, claim.context
    unstated = [need for need in manifold(node, context) if not context.states(need)]
    charted = context.assuming(*unstated) if unstated else context
    return [
        *[holds(need, context) for need in unstated],
        Claim(claims.G_CONVEX_SET, ZERO, charted),
        claims.g_curved(claims.sign_of(claim), node, charted),
    ]


def _factors(whole: Condition) -> list[Condition]:
    """Conditions that together say the same: a product is regular if each factor is."""
    relation, node = whole
    coefficient, core = split_coefficient(node)
    if relation == relations.NONZERO and core.op in (ops.MUL, "abs") and coefficient:
        return [Condition(relation, base) for base in core.args]
    if relation == relations.NONZERO and core.op == "det" and coefficient:
        return [condition(relations.INVERTIBLE, core.args[0])]
    if relation == relations.INVERTIBLE and core.op == ops.MATMUL and not core.symmetric:
        all_square = all(factor.shape == node.shape for factor in core.args)
        return [Condition(relation, factor) for factor in core.args if all_square]
    return []


def _sorted_out(context: Context) -> tuple[list[Condition], list[Condition]]:
    """(the manifold and the conditions on parameters, the others in order)."""
    plain = dict.fromkeys(manifold(ZERO, context))
    others: dict[Condition, None] = {}
    pending = list(reversed(context.conditions))
    while pending:
        current = pending.pop()
        if not current.node.varies:
            plain[current] = None
        elif factors := _factors(current):
            pending += reversed(factors)
        elif current not in plain:
            others[current] = None
    # Bounds go first: they may imply a condition that is not convex on its own.
    return list(plain), sorted(others, key=lambda other: not _is_bound(other))


def _is_bound(candidate: Condition) -> bool:
    node = candidate.node
    return node.op == ops.ADD and len(node.args) == 1 and node.args[0].op == ops.SYMBOL


def _cut_premises(cut: Condition, before: Context) -> Premises:
    relation, node = cut
    match relation:
        case relations.POSITIVE | relations.NONNEGATIVE:
            return [Claim(claims.G_LEVEL, node, before)]
        case relations.IS_ZERO:
            return [Claim(claims.G_LEVEL, side, before) for side in (node, neg(node))]
        case relations.PD | relations.PSD:
            return [Claim(claims.G_MATRIX_LEVEL, node, before)]
        case relations.NONZERO:
            # It is then zero all along a geodesic or nowhere on it; so too a matrix is singular.
            return [claims.log_g_curved(1, node, before)]
        case relations.INVERTIBLE:
            return [claims.geometric(1, node, before)]
        case relations.SYMMETRIC:
            return [claims.loewner_g_curved(1, node, before)]
        case relations.POWER_DEFINED if node.op == "pow" and not node.args[1].varies:
            # Depending on the parameters, this says nothing or that the base is positive.
            return [Claim(claims.G_LEVEL, node.args[0], before)]
    return None


class _Intersection:
    """The geodesically convex set so far, as the conditions are taken one by one."""

    def __init__(self, whole: Context) -> None:
        plain, self.others = whole.derived(_sorted_out)
        self._whole = whole
        self._before = whole.setting.context(plain) if self.others else whole
        self._implied: set[Condition] = set()
        self._waiting: list[Condition] = []

    def ways(self) -> list[str]:
        ways = [IMPLIED, CUT, ABOVE, BELOW]
        return [*ways, *[THEN + way for way in ways if self._waiting]]

    def premises(self, current: Condition, way: str) -> Premises:
        before = self._context(current, way)
        way = way.removeprefix(THEN)
        if way == IMPLIED:
            return [holds(current, before)]
        if way == CUT:
            return _cut_premises(current, before)
        if way not in (ABOVE, BELOW) or current.relation not in _SHARPENS:
            return None
        weak, strict = _SHARPENS[current.relation]
        node = current.node if way == ABOVE else neg(current.node)
        cut = _cut_premises(Condition(strict, node), before)
        return cut and [holds(Condition(weak, node), self._whole), *cut]

    def take(self, current: Condition, way: str) -> None:
        before = self._context(current, way)
        if before is not self._before:
            self._before, self._waiting = before, []
        way = way.removeprefix(THEN)
        if way == IMPLIED:
            self._implied.add(current)
        elif way == CUT:
            self._waiting.append(current)
        else:
            node = current.node if way == ABOVE else neg(current.node)
            self._waiting += [current, Condition(_SHARPENS[current.relation][1], node)]

    def _context(self, current: Condition, way: str) -> Context:
        if self._waiting and (way.startswith(THEN) or not self._is_defined(current)):
            return self._before.assuming(*self._waiting)
        return self._before

    def _is_defined(self, current: Condition) -> bool:
        needs = (condition(*need) for need in natural_domain(current.node))
        return all(self._before.states(need) or need in self._implied for need in needs)


@rule(
    "geodesic-domain",
    claims.G_CONVEX_SET,
    reason="it is an intersection of geodesically convex sets",
)
def domain(claim: Claim, *ways: str) -> Premises:
    """The whole manifold is geodesically convex. Each other condition, in order, is implied by the
    set so far or cuts a geodesically convex one out of it."""
    whole = claim.context
    so_far = _Intersection(whole)
    if len(ways) != len(so_far.others) or not all(map(whole.states, manifold(ZERO, whole))):
        return None
    premises: list[Claim] = []
    for current, way in zip(so_far.others, ways, strict=True):
        needed = so_far.premises(current, way)
        if needed is None:
            return None
        premises += needed
        so_far.take(current, way)
    return premises


def _way(so_far: _Intersection, current: Condition, search: Search) -> str | None:
    for fuel in dict.fromkeys((0, min(1, search.fuel), search.fuel)):
        for way in so_far.ways():
            premises = so_far.premises(current, way)
            if premises and all(search.holds(premise, fuel) for premise in premises):
                return way
    return None


def _propose_ways(claim: Claim, search: Search) -> Iterator[Move]:
    so_far = _Intersection(claim.context)
    ways: list[str] = []
    for current in so_far.others:
        way = _way(so_far, current, search)
        if way is None:
            # The move fails, and so records the condition at which it did.
            ways += [CUT if so_far.premises(current, CUT) else IMPLIED]
            ways += [IMPLIED] * (len(so_far.others) - len(ways))
            break
        so_far.take(current, way)
        ways.append(way)
    yield domain(*ways)


TACTICS = (always(function, dcp=True), Tactic((claims.G_CONVEX_SET,), _propose_ways, dcp=True))
