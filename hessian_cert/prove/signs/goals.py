"""A polynomial sign claim over a box, with polynomial side facts."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from flint import fmpq

from hessian_cert.expr.conditions import IS_ZERO, NONNEGATIVE, POSITIVE
from hessian_cert.expr.interval import INF, Interval, interval
from hessian_cert.expr.numbers import from_flint
from hessian_cert.prove.signs.boxes import Box, constant, has_no_negative_term, is_finite
from hessian_cert.prove.signs.polynomials import Poly, coefficients_in, factored, variables_of


class Fact(NamedTuple):
    relation: str  # POSITIVE, NONNEGATIVE or IS_ZERO
    poly: Poly


class Goal(NamedTuple):
    """`poly >= 0` (`> 0` if strict) at every point of the box at which the facts hold."""

    poly: Poly
    strict: bool
    box: Box
    facts: tuple[Fact, ...]

    def asking(self, poly: Poly, strict: bool) -> Goal:
        return Goal(poly, strict, self.box, self.facts)

    def within(self, variable: int, values: Interval) -> Goal:
        return self._replace(box=(*self.box[:variable], values, *self.box[variable + 1 :]))

    def bounds(self, variable: int) -> list[Fact]:
        """The finite ends of a variable's interval, as facts."""
        lo, hi, lo_open, hi_open = self.box[variable]
        generator = self.poly.context().gen(variable)
        return [
            Fact(
                POSITIVE if is_open else NONNEGATIVE, sign * (generator - constant(generator, end))
            )
            for sign, end, is_open in ((1, lo, lo_open), (-1, hi, hi_open))
            if is_finite(end)
        ]

    def knowing(self, facts: Iterable[Fact]) -> Goal:
        """With more facts: stripped of factors of known sign, and made bounds where they can be."""
        goal = self
        for stated in facts:
            fact = _stripped(stated, goal.box)
            if fact is None or fact in goal.facts:
                continue
            if fact.poly.total_degree() == 1 and len(variables := variables_of(fact.poly)) == 1:
                sharper = goal.box[variables[0]].meet(_as_bound(fact, variables[0]))
                if not sharper.is_empty:
                    goal = goal.within(variables[0], sharper)
                    continue
            goal = goal._replace(facts=(*goal.facts, fact))
        return goal


def _stripped(fact: Fact, box: Box) -> Fact | None:
    """What follows from the fact, more simply put; None if the box says as much."""
    relation, poly = fact
    if poly.is_zero():
        return fact if relation == POSITIVE else None
    if relation != IS_ZERO and has_no_negative_term(poly, box, relation == POSITIVE):
        return None
    coefficient, factors = factored(poly)
    rest = constant(poly, 1 if coefficient > 0 else -1)
    for factor, exponent in factors:
        # A factor of something positive is nonzero, so its weak sign is enough.
        needs_strict = relation != POSITIVE
        if has_no_negative_term(factor, box, needs_strict):
            continue
        if has_no_negative_term(-factor, box, needs_strict):
            rest *= (-1) ** exponent
        elif exponent % 2 or relation == IS_ZERO:
            rest *= factor
        elif relation == NONNEGATIVE:
            rest *= factor * factor
    return Fact(relation, rest)


def _as_bound(fact: Fact, variable: int) -> Interval:
    offset, slope = (sum(c.coeffs(), fmpq()) for c in coefficients_in(fact.poly, variable))
    end, is_open = from_flint(-offset / slope), fact.relation == POSITIVE
    if fact.relation == IS_ZERO:
        return interval(end, end)
    return interval(end, INF, is_open) if slope > 0 else interval(-INF, end, True, is_open)
