"""The steps of a polynomial proof. Each returns the goals from which its goal follows, or None.

A proof is a flat sequence of `(name, *whole numbers)`, each step acting on the first open goal.
Variables are counted in the ring's order. Facts are counted in the goal's order, followed by the
ends of the interval of the step's variable.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from flint import fmpz_mat

from hessian_cert.deadline import check_deadline
from hessian_cert.expr.conditions import IS_ZERO, NONNEGATIVE, POSITIVE
from hessian_cert.expr.interval import (
    INF,
    NONNEGATIVE_REALS,
    POSITIVE_REALS,
    REALS,
    Interval,
    interval,
    point,
)
from hessian_cert.expr.numbers import ratio
from hessian_cert.prove.signs.boxes import (
    constant,
    deflated,
    has_no_negative_term,
    has_no_root_inside,
    shifted,
    stride_of,
)
from hessian_cert.prove.signs.goals import Fact, Goal
from hessian_cert.prove.signs.polynomials import (
    Poly,
    coefficients_in,
    factored,
    horner,
    raised,
    times,
    variables_of,
)

Goals = list[Goal] | None

_SLACKS = {POSITIVE: POSITIVE_REALS, NONNEGATIVE: NONNEGATIVE_REALS, IS_ZERO: point(0)}


def terms(goal: Goal) -> Goals:
    """No term is negative once the variables are shifted to their bounds."""
    return [] if has_no_negative_term(goal.poly, goal.box, goal.strict) else None


def roots(goal: Goal) -> Goals:
    """A polynomial in one variable keeps its sign between its roots."""
    return [] if has_no_root_inside(goal.poly, goal.box, goal.strict) else None


def impossible(goal: Goal, fact: int) -> Goals:
    """The fact holds nowhere in the box, so there is nothing to prove."""
    relation, poly = goal.facts[fact]
    return [] if has_no_negative_term(-poly, goal.box, relation != POSITIVE) else None


def forget(goal: Goal) -> Goals:
    """The goal holds even without the equations."""
    return [goal._replace(facts=tuple(f for f in goal.facts if f.relation != IS_ZERO))]


def factors(goal: Goal, *signs: int) -> Goals:
    """The signs of the factors multiply. A square needs no sign unless the goal is strict."""
    coefficient, found = factored(goal.poly)
    found = [(factor, k) for factor, k in found if k % 2 or goal.strict]
    if len(signs) != len(found) or any(abs(sign) != 1 for sign in signs):
        return None
    for (_, k), sign in zip(found, signs, strict=True):
        coefficient *= sign**k
    goals = [goal.asking(s * f, goal.strict) for (f, _), s in zip(found, signs, strict=True)]
    return goals if coefficient > 0 else None


def subtract(goal: Goal, fact: int, term: int) -> Goals:
    """Take away the nonnegative multiple of a fact that cancels one of the fact's terms."""
    relation, poly = goal.facts[fact]
    multiple = goal.poly[poly.monomial(term)] / poly.coefficient(term)
    if multiple <= 0 and relation != IS_ZERO:
        return None
    return [goal.asking(goal.poly - multiple * poly, goal.strict and relation != POSITIVE)]


def _substituted(goal: Goal, variable: int, top: Poly, bottom: Poly, values: Interval) -> Goal:
    """The variable is `top/bottom`, with `bottom > 0`, and its place goes to one in `values`."""
    if values.is_point:
        top = horner(coefficients_in(top, variable), constant(top, values.lo), constant(top, 1))

    def put(poly: Poly) -> Poly:
        return horner(coefficients_in(poly, variable), top, bottom)

    kept = tuple(fact for fact in goal.facts if fact.poly.degrees()[variable] <= 0)
    moved = [fact for fact in goal.facts if fact not in kept] + goal.bounds(variable)
    result = Goal(put(goal.poly), goal.strict, goal.box, kept).within(variable, values)
    return result.knowing(Fact(relation, put(poly)) for relation, poly in moved)


def _linear(goal: Goal, variable: int, fact: int) -> tuple[str, Poly, Poly] | None:
    relation, poly = [*goal.facts, *goal.bounds(variable)][fact]
    if poly.degrees()[variable] != 1:
        return None
    offset, slope = coefficients_in(poly, variable)
    return relation, offset, slope


def slack(goal: Goal, variable: int, fact: int, sign: int) -> Goals:
    """A fact `a*v + b`, with `a` of the given sign, takes the place of `v` as a variable."""
    if abs(sign) != 1 or not (found := _linear(goal, variable, fact)):
        return None
    relation, offset, slope = found
    top = sign * (goal.poly.context().gen(variable) - offset)
    changed = _substituted(goal, variable, top, sign * slope, _SLACKS[relation])
    return [goal.asking(sign * slope, True), changed]


def between(goal: Goal, variable: int, lower: int, upper: int) -> Goals:
    """Between two facts `F = a*v + b` and `G = d - c*v`, some t in [0, 1] has (1-t)*F = t*G."""
    below, above = _linear(goal, variable, lower), _linear(goal, variable, upper)
    if not below or not above:
        return None
    (low, b, a), (high, d, minus_c) = below, above
    t, c = goal.poly.context().gen(variable), -minus_c
    values = Interval(0, 1, low == POSITIVE, high == POSITIVE)
    changed = _substituted(goal, variable, t * d - (1 - t) * b, (1 - t) * a + t * c, values)
    width = Fact(POSITIVE if POSITIVE in (low, high) else NONNEGATIVE, times(a, d) + times(b, c))
    return [goal.asking(a, True), goal.asking(c, True), changed.knowing([width])]


def _square(goal: Goal, variable: int, fact: int) -> tuple[Poly, Poly] | None:
    """`(n, d)` if the fact is the equation `d*v^2 = n`."""
    relation, poly = goal.facts[fact]
    found = coefficients_in(poly, variable)
    if relation != IS_ZERO or len(found) != 3 or not found[1].is_zero():
        return None
    sign = 1 if found[2].leading_coefficient() > 0 else -1
    return -sign * found[0], sign * found[2]


def radical(goal: Goal, variable: int, fact: int, larger: int) -> Goals:
    """With `v^2 = n/d` and `d > 0`, the goal is `A + B*v`. The `larger` term (0 or 1) is
    nonnegative and has the greater square. With `larger` = 2, just go on with that form."""
    if not (square := _square(goal, variable, fact)) or larger > 2:
        return None
    n, d = square
    found = coefficients_in(goal.poly, variable)
    found += [constant(n, 0)] * (len(found) % 2)
    a, b = horner(found[::2], n, d), horner(found[1::2], n, d)
    v = n.context().gen(variable)
    if larger == 2:
        return [goal.asking(d, True), goal.asking(a + b * v, goal.strict)]
    gap = (times(raised(a, 2), d) - times(raised(b, 2), n)) * (-1 if larger else 1)
    leading = goal.asking(b * v if larger else a, False)
    return [goal.asking(d, True), leading, goal.asking(gap, goal.strict)]


def quadratic(goal: Goal, variable: int) -> Goals:
    """`a*v^2 + b*v + c` is nonnegative if `a`, `c` and `4*a*c - b^2` are."""
    found = coefficients_in(goal.poly, variable)
    if len(found) != 3:
        return None
    c, b, a = found
    gap = 4 * times(a, c) - times(b, b)
    return [goal.asking(a, False), goal.asking(c, False), goal.asking(gap, goal.strict)]


def coefficients(goal: Goal, variable: int) -> Goals:
    """Each coefficient of a variable, shifted to its bounds, is nonnegative."""
    if not (result := shifted(goal.poly, variable, goal.box[variable])):
        return None
    found = {k: c for k, c in enumerate(coefficients_in(result[0], variable)) if not c.is_zero()}
    strict = (result[1] or list(found)[:1]) if goal.strict else []
    if not found or any(k not in found for k in strict):
        return None
    return [goal.asking(c, k in strict) for k, c in found.items()]


def deflate(goal: Goal, variable: int, stride: int) -> Goals:
    """A power of the variable takes its place. Facts that do not allow this are dropped."""
    if stride < 2 or stride_of(goal.poly, variable) % stride or stride > goal.poly.total_degree():
        return None
    facts = [
        Fact(relation, deflated(poly, variable, stride))
        for relation, poly in goal.facts
        if stride_of(poly, variable) % stride == 0
    ]
    result = Goal(deflated(goal.poly, variable, stride), goal.strict, goal.box, ())
    return [result.within(variable, goal.box[variable].power(stride)).knowing(facts)]


def scale(goal: Goal, variable: int) -> Goals:
    """A polynomial that is homogeneous for some weights keeps its sign if the variables are scaled
    to make one of nonzero weight 1 or -1. Only the signs of the others are kept; a variable that
    may be zero is covered by continuity."""
    values = goal.box[variable]
    if values.lo < 0 < values.hi or values.is_point or (goal.strict and values.holds(0)):
        return None
    first, *others = goal.poly.monoms()
    rows = [[int(a - b) for a, b in zip(row, first, strict=True)] for row in others]
    without = [[0 if i == variable else k for i, k in enumerate(row)] for row in rows]
    if not rows or fmpz_mat(rows).rank() != fmpz_mat(without).rank():
        return None
    unit = constant(goal.poly, 1 if values.lo >= 0 else -1)
    poly = horner(coefficients_in(goal.poly, variable), unit, unit * unit)
    return [Goal(poly, goal.strict, tuple(map(_cone, goal.box)), ())]


def _cone(values: Interval) -> Interval:
    if values.lo >= 0:
        return POSITIVE_REALS if values.is_positive else NONNEGATIVE_REALS
    return _cone(values.negated()).negated() if values.hi <= 0 else REALS


def split(goal: Goal, variable: int, numerator: int, denominator: int) -> Goals:
    """The variable is at most, or at least, a number."""
    if denominator <= 0:
        return None
    cut = ratio(numerator, denominator)
    halves = [goal.box[variable].meet(h) for h in (interval(-INF, cut), interval(cut, INF))]
    return [goal.within(variable, half) for half in halves if not half.is_empty]


def order(goal: Goal, variable: int, other: int) -> Goals:
    """One of two variables is the greater."""
    if other not in variables_of(goal.poly):
        return None
    gap = goal.poly.context().gen(variable) - goal.poly.context().gen(other)
    return [goal.knowing([Fact(NONNEGATIVE, sign * gap)]) for sign in (1, -1)]


_STEPS: dict[str, Callable[..., Goals]] = {
    step.__name__: step
    for step in (
        *(terms, roots, impossible, forget, factors, subtract, slack, between, radical),
        *(quadratic, coefficients, deflate, scale, split, order),
    )
}
_WITHOUT_VARIABLE = frozenset({"terms", "roots", "impossible", "forget", "factors", "subtract"})


def reduce_by(goal: Goal, step: object) -> Goals:
    """The goals after one step, which may come from a certificate."""
    check_deadline()
    if not isinstance(step, tuple) or not step or step[0] not in _STEPS:
        return None
    name, *numbers = step
    if not all(isinstance(number, int) for number in numbers):
        return None
    if name not in _WITHOUT_VARIABLE and not (numbers and 0 <= numbers[0] < len(goal.box)):
        return None
    if name == "radical" and numbers[-1] < 0:
        return None
    try:
        return _STEPS[name](goal, *numbers)
    except (IndexError, OverflowError, TypeError):
        # The step has the wrong number of arguments, or names a fact or a term that is not there.
        return None


def proves(goal: Goal, proof: Sequence[object]) -> bool:
    pending = [goal]
    for step in proof:
        if not pending or (goals := reduce_by(pending.pop(), step)) is None:
            return False
        pending += reversed(goals)
    return not pending
