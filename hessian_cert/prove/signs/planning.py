"""The search for a polynomial proof. Nothing here is trusted: `reductions.proves` decides."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from fractions import Fraction
from itertools import combinations, tee
from typing import Any

from flint import fmpq

from hessian_cert.errors import LimitError
from hessian_cert.expr.conditions import IS_ZERO, POSITIVE
from hessian_cert.expr.interval import Interval
from hessian_cert.expr.numbers import from_flint, to_flint
from hessian_cert.prove.signs.boxes import (
    Box,
    has_no_negative_term,
    inner_point,
    stride_of,
)
from hessian_cert.prove.signs.goals import Fact, Goal
from hessian_cert.prove.signs.polynomials import Poly, coefficients_in, factored, variables_of
from hessian_cert.prove.signs.reductions import reduce_by
from hessian_cert.prove.signs.sampling import SAMPLE_CHOICES, spread_over

PolynomialStep = tuple[Any, ...]
Proof = list[PolynomialStep]

_MAX_DEPTH = 12
_SAMPLES = 28
_MAX_SPLIT_VARIABLES = 4
# A large goal uses up more of the budget.
_TERMS_PER_UNIT = 40
# Roots in sample points are rounded.
_ROOT_BITS = 160
_ROUNDING = fmpq(1, 1 << 90)


class Planner:
    """Depth-first, leaving any goal that a sample point shows to be false."""

    def __init__(self, budget: int) -> None:
        self.budget = budget
        self._grids: dict[Interval, list[fmpq]] = {}
        self._samples: dict[tuple[int, ...], tuple[Goal, Iterator[list[fmpq]]]] = {}

    def plan(self, goal: Goal, depth: int = _MAX_DEPTH) -> Proof | None:
        if has_no_negative_term(goal.poly, goal.box, goal.strict):
            return [("terms",)]
        self.budget -= 1 + len(goal.poly) // _TERMS_PER_UNIT
        if self.budget < 0 or not depth or self._is_false(goal):
            return None
        try:
            for step in self._steps(goal):
                if self.budget < 0:
                    break
                if (proof := self._follow(goal, step, depth - 1)) is not None:
                    return proof
        except LimitError:
            self.budget -= 10
        return None

    def _follow(self, goal: Goal, step: PolynomialStep, depth: int) -> Proof | None:
        goals = reduce_by(goal, step)
        if goals is None or (len(goals) > 1 and any(map(self._is_false, goals))):
            return None
        proof = [step]
        for subgoal in goals:
            if (rest := self.plan(subgoal, depth)) is None:
                return None
            proof += rest
        return proof

    def _points(self, goal: Goal) -> Iterator[list[fmpq]]:
        """Points of the box that meet the facts that bear on the goal."""
        relevant = _relevant(goal)
        key = (id(goal.box), id(goal.facts), *relevant)
        if key not in self._samples:
            points = self._sample(goal, [goal.facts[i] for i in relevant])
            # The goal is kept so that the ids stay its own.
            self._samples[key] = (goal, tee(points, 1)[0])
        return copy(self._samples[key][1])

    def _sample(self, goal: Goal, facts: Sequence[Fact]) -> Iterator[list[fmpq]]:
        equations = _solving_order(goal, [fact.poly for fact in facts if fact.relation == IS_ZERO])
        if equations is None:
            return
        facts = [fact for fact in facts if fact.relation != IS_ZERO]
        for values in goal.box:
            if values not in self._grids:
                self._grids[values] = [to_flint(value) for value in spread_over(values)]
        grids = [self._grids[values] for values in goal.box]
        for choices in SAMPLE_CHOICES[:_SAMPLES]:
            at = [grid[choice % len(grid)] for grid, choice in zip(grids, choices, strict=False)]
            if not all(_solve(equation, at, goal.box, choices[-1]) for equation in equations):
                continue
            if all(_meets(poly(*at), relation == POSITIVE) for relation, poly in facts):
                yield at

    def _is_false(self, goal: Goal) -> bool:
        if goal.poly.is_constant() and goal.poly.leading_coefficient() > 0:
            return False
        if any(fact.relation == IS_ZERO for fact in goal.facts):
            return any(goal.poly(*at) < -_ROUNDING for at in self._points(goal))
        return not all(_meets(goal.poly(*at), goal.strict) for at in self._points(goal))

    def _steps(self, goal: Goal) -> Iterator[PolynomialStep]:
        yield from (("impossible", i) for i in range(len(goal.facts)))
        variables = variables_of(goal.poly)
        if not variables:
            return
        _, factors = factored(goal.poly)
        if len(factors) > 1 or factors[0][1] > 1:
            needed = [factor for factor, k in factors if k % 2 or goal.strict]
            signs = [self._likely_sign(goal, factor) for factor in needed]
            if all(signs):
                yield ("factors", *signs)
                if any(goal.facts[i].relation == IS_ZERO for i in _relevant(goal)):
                    yield from self._other_signs(signs)
                return
        if len(variables) == 1:
            yield ("roots",)
        relevant = _relevant(goal)
        if len(variables) > 1 and any(goal.facts[i].relation == IS_ZERO for i in relevant):
            # Ignoring what radicals stand for is often enough, and much cheaper.
            yield ("forget",)
        if relevant:
            yield from _by_facts(goal, variables, relevant)
        if len(variables) > 1:
            yield from _by_shape(goal, variables)
        if (len(variables) > 1 or relevant) and len(variables) <= _MAX_SPLIT_VARIABLES:
            yield from _by_cases(goal, variables, bool(relevant))

    def _likely_sign(self, goal: Goal, factor: Poly) -> int:
        signs = {value > 0 for at in self._points(goal) if abs(value := factor(*at)) > _ROUNDING}
        if not signs:
            return -1 if has_no_negative_term(-factor, goal.box, False) else 1
        return 0 if len(signs) == 2 else 1 if True in signs else -1

    def _other_signs(self, signs: Sequence[int]) -> Iterator[PolynomialStep]:
        """With no sample to go by, one or two of the guesses may be wrong."""
        for count in (1, 2):
            for wrong in combinations(range(len(signs))[-3:], count):
                yield ("factors", *[-s if i in wrong else s for i, s in enumerate(signs)])


_Equation = tuple[int, list[Poly]]


def _solving_order(goal: Goal, equations: Sequence[Poly]) -> list[_Equation] | None:
    """For each equation, a variable that occurs in it as one power, and in no earlier one."""
    order = []
    fixed: set[int] = set()
    for poly in sorted(equations, key=lambda poly: len(variables_of(poly))):
        free = [v for v in variables_of(poly) if v not in fixed]
        pure = [v for v in free if stride_of(poly, v) == poly.degrees()[v]]
        if not pure:
            return None
        chosen = max(pure, key=lambda v: (goal.box[v].lo >= 0, poly.degrees()[v], v))
        order.append((chosen, coefficients_in(poly, chosen)))
        fixed.update(free)
    return order


def _solve(equation: _Equation, at: list[fmpq], box: Box, choice: int) -> bool:
    variable, coefficients = equation
    degree, leading = len(coefficients) - 1, coefficients[-1](*at)
    if not leading or ((value := -coefficients[0](*at) / leading) < 0 and degree % 2 == 0):
        return False
    root = fmpq((abs(value) * (1 << _ROOT_BITS * degree)).floor().root(degree), 1 << _ROOT_BITS)
    for sign in (-1 if value < 0 else 1,) if degree % 2 else (1, -1) if choice % 2 else (-1, 1):
        if box[variable].holds(from_flint(sign * root)):
            at[variable] = sign * root
            return True
    return False


def _meets(value: fmpq, strict: bool) -> bool:
    return bool(value > 0 if strict else value >= 0)


def _relevant(goal: Goal) -> list[int]:
    """The facts linked to the goal by shared variables, but for those that only define a radical
    which occurs nowhere else."""
    used = [set(variables_of(fact.poly)) for fact in goal.facts]
    reached = set(variables_of(goal.poly))
    useful = [
        i
        for i, fact in enumerate(goal.facts)
        if fact.relation != IS_ZERO
        or not any(
            fact.poly.degrees()[v] > 1 and sum(v in other for other in used) == 1
            for v in used[i] - reached
        )
    ]
    found: list[int] = []
    while new := [i for i in useful if i not in found and used[i] & reached]:
        found += new
        reached.update(*[used[i] for i in new])
    return found


def _slope_sign(goal: Goal, fact: Fact, variable: int) -> int:
    if fact.poly.degrees()[variable] != 1:
        return 0
    slope = coefficients_in(fact.poly, variable)[1]
    return next((s for s in (1, -1) if has_no_negative_term(s * slope, goal.box, True)), 0)


def _by_facts(
    goal: Goal, variables: Sequence[int], relevant: Sequence[int]
) -> Iterator[PolynomialStep]:
    equations = [i for i in relevant if goal.facts[i].relation == IS_ZERO]
    for i in relevant:
        for term in range(min(len(goal.facts[i].poly), 4)):
            rest = reduce_by(goal, step := ("subtract", i, term))
            if rest and has_no_negative_term(rest[0].poly, goal.box, rest[0].strict):
                yield step
    for i in equations:
        involved = variables_of(goal.facts[i].poly)
        if solved := [(v, s) for v in involved if (s := _slope_sign(goal, goal.facts[i], v))]:
            # Solving an equation loses nothing, so no other step need be tried.
            yield ("slack", solved[-1][0], i, solved[-1][1])
            return
    yield from _eliminations(goal, variables, [i for i in relevant if i not in equations])
    for i in equations:
        for v in reversed(variables):
            if goal.facts[i].poly.degrees()[v] == 2:
                if goal.poly.degrees()[v] > 1:
                    yield ("radical", v, i, 2)
                else:
                    yield from (("radical", v, i, larger) for larger in (1, 0))
    for v in variables:
        strides = [stride_of(p, v) for p in (goal.poly, *[goal.facts[i].poly for i in relevant])]
        if strides[0] > 1 and any(strides[1:]) and not any(s % strides[0] for s in strides):
            yield ("deflate", v, strides[0])


def _eliminations(
    goal: Goal, variables: Sequence[int], inequalities: Sequence[int]
) -> Iterator[PolynomialStep]:
    """Best first: the steps after which the fewest facts are left."""
    ranked = []
    for v in reversed(variables):
        facts = [*goal.facts, *goal.bounds(v)]
        involved = [i for i, fact in enumerate(facts) if fact.poly.degrees()[v] > 0]
        signs = {i: _slope_sign(goal, facts[i], v) for i in involved}
        for i in inequalities:
            if not signs.get(i):
                continue
            opposite = [k for k in involved if signs[k] == -signs[i]]
            size = (len(involved), int(goal.poly.degrees()[v]))
            for k in opposite:
                if k not in inequalities or signs[i] > 0:
                    pair = (i, k) if signs[i] > 0 else (k, i)
                    ranked.append((1, size, ("between", v, *pair)))
            ranked.append((2 if opposite else 0, size, ("slack", v, i, signs[i])))
    ranked.sort(key=lambda entry: entry[:2])
    return (step for _, _, step in ranked[:5])


def _by_shape(goal: Goal, variables: Sequence[int]) -> Iterator[PolynomialStep]:
    degrees = goal.poly.degrees()
    by_degree = sorted(variables, key=lambda v: (degrees[v], -v))
    for v in by_degree:
        if degrees[v] == 1 and not _is_constant(goal.box[v]):
            yield ("coefficients", v)
            break
    for v in reversed(by_degree):
        if (scaled := reduce_by(goal, step := ("scale", v))) and scaled[0].poly != goal.poly:
            yield step
            break
    yield from (("quadratic", v) for v in by_degree if degrees[v] == 2)
    yield from (("coefficients", v) for v in by_degree if degrees[v] > 1)
    for v in variables:
        if (stride := stride_of(goal.poly, v)) > 1:
            yield ("deflate", v, stride)
            break


def _is_constant(values: Interval) -> bool:
    """Whether the interval is the enclosure of a constant such as pi."""
    return values.width < 1e-9


def _by_cases(goal: Goal, variables: Sequence[int], has_facts: bool) -> Iterator[PolynomialStep]:
    box = goal.box
    free = [v for v in variables if not _is_constant(box[v])]
    for v in free:
        if box[v].lo < 0 < box[v].hi:
            yield ("split", v, 0, 1)
            return
    if not has_facts:
        for v, w in combinations(free, 2):
            if box[v] == box[w] and goal.poly.degrees()[v] == goal.poly.degrees()[w]:
                yield ("order", v, w)
                break
    if free:
        v = max(
            free,
            key=lambda v: min(box[v].width, Fraction(4, 1 + abs(Fraction(inner_point(box[v]))))),
        )
        cut = Fraction(inner_point(box[v])).limit_denominator(1 << 12)
        yield ("split", v, cut.numerator, cut.denominator)
