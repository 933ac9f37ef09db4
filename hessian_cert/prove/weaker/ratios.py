"""Quotients and products, through their sublevel sets (Agrawal and Boyd, 2020, and more)."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ONE,
    div,
    factors_of,
    is_zero,
    mul,
    neg,
    power,
    product,
    scale,
    split_coefficient,
    sub,
    symbol,
)
from hessian_cert.expr.atoms.facts import bounds
from hessian_cert.expr.conditions import NONNEGATIVE, POSITIVE, Condition
from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import Rational, ratio
from hessian_cert.prove.claims import Claim, at_least, curved, positive, signed
from hessian_cert.prove.context import Context
from hessian_cert.prove.curvature.dcp import SIGNS
from hessian_cert.prove.intervals import interval_of, sign_by_interval
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic
from hessian_cert.prove.signs.probes import is_visibly_false
from hessian_cert.prove.signs.simplify import simplified
from hessian_cert.prove.signs.surroundings import defined
from hessian_cert.prove.weaker.claims import ALONG_SEGMENTS, PSEUDOCONVEX
from hessian_cert.prove.weaker.implications import continuous_if_needed

_MAX_DEGREES = 3
_HALF = Fraction(1, 2)


@rule("ratio", *ALONG_SEGMENTS, reason="it is N/D, and N - t*D is convex for each of its values t")
def by_levels(
    claim: Claim, top: Node, bottom: Node, sign: int, degree: Rational, capped: int
) -> Premises:
    """With `D > 0`, the set `N/D <= t` is `N - t*D <= 0`, and `N/D` descends where `N - t*D` does.

    So convex over affine will do; or convex over concave if `N >= 0` (`sign` 1); or convex over
    convex if `N <= 0` (`sign` -1). With a sign, the `degree`-th roots of both may be taken first.
    If `capped`, the ratio is at most 1.
    """
    node, context = claim.node, claim.context
    if not isinstance(degree, int | Fraction) or degree <= 0 or sign not in (0, *SIGNS):
        return None
    quotient = div(top, bottom)
    if quotient.shape != node.shape or (degree != 1 and not sign):
        return None
    if quotient is not node and not is_zero(simplified(sub(quotient, node), context)):
        return None
    premises = [
        *defined(claim, top, bottom),
        *continuous_if_needed(claim._replace(node=sub(top, bottom))),
    ]
    premises.append(positive(bottom, context))
    level = symbol(next(context.fresh_names(node, top, bottom)))
    facts = []
    if sign:
        # A power of the ratio is flat at zero, which is then its maximum.
        strictly = claim.kind == PSEUDOCONVEX and sign < 0 and degree != 1
        premises.append(Claim(POSITIVE if strictly else NONNEGATIVE, scale(sign, top), context))
        facts.append(Condition(NONNEGATIVE, scale(sign, level)))
        top = scale(sign, power(scale(sign, top), ratio(1, degree)))
        bottom = power(bottom, ratio(1, degree))
    if capped:
        premises.append(at_least(bottom, top, context))
        facts.append(Condition(NONNEGATIVE, sub(ONE, level)))
    facts += bounds(level, interval_of(div(top, bottom), context))
    return [*premises, curved(1, sub(top, mul(level, bottom)), context.assuming(*facts))]


def _fraction(node: Node, context: Context, search: Search) -> tuple[Node, Node] | None:
    coefficient, core = split_coefficient(node)
    if core.op != ops.MUL:
        return None
    below = [(base, -e) for base, e in factors_of(core) if e < 0 and base.varies]
    top = product([(base, e) for base, e in factors_of(core) if e > 0 or not base.varies])
    top, bottom = scale(coefficient, top), product(below)
    if search.holds(positive(bottom, context)):
        return top, bottom
    return (neg(top), neg(bottom)) if search.holds(positive(neg(bottom), context)) else None


def _degrees(top: Node, bottom: Node, sign: int) -> list[Rational]:
    """The roots that make one side homogeneous of degree 1 in its factors."""
    sides = (top, bottom) if sign > 0 else (bottom, top)
    totals = [
        sum(e for base, e in factors_of(split_coefficient(side)[1]) if base.varies)
        for side in sides
    ]
    found = dict.fromkeys([1, *[ratio(total, 1) for total in totals if total > 0], 2])
    return list(found)[:_MAX_DEGREES]


def _moves(form: Node, context: Context, search: Search) -> Iterator[Move]:
    if not (fraction := _fraction(form, context, search)):
        return
    top, bottom = fraction
    shown = (s for s in SIGNS if search.holds(signed(s, top, context)))
    sign = sign_by_interval(top, context) or next(shown, 0)
    if bottom.varies:
        if sign > 0 and not is_visibly_false(at_least(bottom, top, context)):
            # A ratio of distances, on the side of the nearer point.
            yield by_levels(top, bottom, sign, _HALF, 1)
        yield by_levels(top, bottom, 0, 1, 0)
    for degree in _degrees(top, bottom, sign) if sign else ():
        if bottom.varies or (degree != 1 and sign < 0):
            yield by_levels(top, bottom, sign, degree, 0)


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    yield from _moves(claim.node, claim.context, search)


def _propose_one_fraction(claim: Claim, search: Search) -> Iterator[Move]:
    if (form := simplified(claim.node, claim.context)) is not claim.node:
        yield from _moves(form, claim.context, search)


TACTICS = (
    Tactic(ALONG_SEGMENTS, _propose),
    Tactic(ALONG_SEGMENTS, _propose_one_fraction, needs=3),
)
