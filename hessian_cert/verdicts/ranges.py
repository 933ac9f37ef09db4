"""The hint that names a range of the one variable. Floats propose its ends; a proof confirms."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from hessian_cert.calculus import differential, smoothness
from hessian_cert.expr import conditions as relations
from hessian_cert.expr.algebra import const, factors_of, scale, shift, split_coefficient, sub
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.evaluate import evaluate_all
from hessian_cert.expr.node import Node, symbols_in, variables_in
from hessian_cert.expr.numbers import Rational, exact
from hessian_cert.expr.shapes import resolve
from hessian_cert.verdicts.trial import WORDS, Trial, sizes_in

_SIGNED = (relations.POSITIVE, relations.NONNEGATIVE, relations.NONZERO)
_MAX_ENTRIES = 400
_MAX_TRIED, _MAX_SHOWN = 4, 2
_MAX_DENOMINATOR = 1000
_ROUNDED_DIGITS = 3


class _Range(NamedTuple):
    """None where there is no end, or the domain's own end will do."""

    low: float | None
    high: float | None
    inside: float


class _End(NamedTuple):
    value: Rational
    strict: bool


def proved_ranges(trial: Trial) -> Iterator[str]:
    function = trial.function
    symbols = symbols_in(function.node, *[condition.node for condition in function.conditions])
    variables = variables_in(function.node)
    if not function.node.is_scalar or len(symbols) != 1 or symbols != variables:
        return
    (variable,) = variables
    if variable.shape[1] != 1 or (
        isinstance(rows := variable.shape[0], int) and rows > _MAX_ENTRIES
    ):
        return
    line = _Line(trial, variable)
    shown = 0
    for candidate in sorted(line.ranges(), key=_distance_from_one)[:_MAX_TRIED]:
        if shown < _MAX_SHOWN and (text := _proved(trial, line, candidate)):
            shown += 1
            yield f"{WORDS[trial.sign]} for {text}"


def _distance_from_one(candidate: _Range) -> float:
    low = -math.inf if candidate.low is None else candidate.low
    high = math.inf if candidate.high is None else candidate.high
    return max(low - 1, 1 - high, 0)


class _Line:
    """The function where all entries of its variable are equal."""

    def __init__(self, trial: Trial, variable: Node) -> None:
        self.variable = variable
        node = trial.function.node
        along = {variable: const(1, variable.shape)}
        bend = scale(trial.sign, differential(differential(node, along), along))
        self._conditions = [c for c in trial.function.conditions if c.relation in _SIGNED]
        kinks = [condition.node for condition in smoothness(node) if condition.relation in _SIGNED]
        # A hole or a kink at an even power shows only in the sign of its base.
        places = [*kinks, *[condition.node for condition in self._conditions]]
        kinks += [base for each in places for base, _ in factors_of(split_coefficient(each)[1])]
        self._nodes = [bend, *[condition.node for condition in self._conditions], *kinks]
        self._sizes = dict.fromkeys(sizes_in(variable, *self._nodes), 3)

    def _signs(self, points: Sequence[float]) -> Any:
        """For each point, the signs of the second derivative, the conditions and the kinks."""
        import numpy as np

        rows = resolve(self.variable.shape[0], self._sizes)
        batch = np.asarray(points, dtype=float)[:, None, None] * np.ones((rows, 1))
        values = evaluate_all(self._nodes, {self.variable.data.name: batch}, self._sizes, np)
        lowest = [np.broadcast_to(np.min(v, axis=(-2, -1)), len(points)) for v in values]
        return np.sign(np.stack(lowest, axis=1))

    def _in_domain(self, signs: Any) -> bool:
        allowed = {
            relations.POSITIVE: (1,),
            relations.NONNEGATIVE: (0, 1),
            relations.NONZERO: (1, -1),
        }
        return all(
            s in allowed[c.relation] for c, s in zip(self._conditions, signs[1:], strict=False)
        )

    def holds(self, point: Rational) -> bool:
        return self._in_domain(self._signs([float(point)])[0])

    def _states(self, points: Sequence[float]) -> list[tuple[float, ...] | None]:
        """What stays the same along one candidate range; () outside the domain, and None where
        floats cannot tell."""
        return [
            () if not self._in_domain(s) else None if math.isnan(s[0]) else (s[0] >= 0, *s[1:])
            for s in self._signs(points)
        ]

    def ranges(self) -> list[_Range]:
        # The factor keeps the grid off the round numbers at which holes lie.
        steps = [1.0137 * 10 ** (k / 60) for k in range(-300, 241)]
        grid = [-step for step in reversed(steps)] + steps
        bends = self._signs(grid)[:, 0]
        known = [
            (x, s)
            for x, s, b in zip(grid, self._states(grid), bends, strict=True)
            if s == () or (s and b)
        ]
        inside = [x for x, state in known if state]
        found, start = [], 0
        for stop in range(1, len(known) + 1):
            if stop < len(known) and known[stop][1] == known[start][1]:
                continue
            (first, state), last = known[start], known[stop - 1][0]
            if state and state[0] and (first, last) != (inside[0], inside[-1]):
                low = self._edge(first, known[start - 1][0]) if first > inside[0] else None
                high = self._edge(last, known[stop][0]) if last < inside[-1] else None
                found.append(_Range(low, high, known[(start + stop) // 2][0]))
            start = stop
        return found

    def _edge(self, inside: float, outside: float) -> float:
        (state,) = self._states([inside])
        for _ in range(10):
            points = [inside + (outside - inside) * k / 32 for k in range(33)]
            states = self._states(points)
            change = next((k for k in range(1, 33) if states[k] != state), 32)
            inside, outside = points[change - 1], points[change]
        return inside


def _proved(trial: Trial, line: _Line, candidate: _Range) -> str | None:
    variable = line.variable
    tried = set()
    for attempt in ("exact", "strict", "rounded"):
        low = _end(line, candidate.low, 1, attempt)
        high = _end(line, candidate.high, -1, attempt)
        if (low, high) in tried or (low and high and low.value >= high.value):
            continue
        tried.add((low, high))
        bounds = [(low, shift(variable, -low.value))] if low else []
        bounds += [(high, sub(const(high.value), variable))] if high else []
        room = [Condition(relations.POSITIVE, node) for _, node in bounds]
        conditions = [
            Condition(relations.POSITIVE if end.strict else relations.NONNEGATIVE, node)
            for end, node in bounds
        ]
        if trial.proves(conditions) and trial.has_point(room, [Fraction(candidate.inside)]):
            return _range_text(variable.data.name, low, high)
    return None


def _end(line: _Line, edge: float | None, inward: int, attempt: str) -> _End | None:
    if edge is None:
        return None
    simple = Fraction(edge).limit_denominator(_MAX_DENOMINATOR)
    is_simple = abs(simple - Fraction(edge)) < 1e-9 * max(1, abs(edge))
    if is_simple and (attempt != "rounded" or not simple):
        return _End(exact(simple), attempt != "exact" or not line.holds(simple))
    unit = Fraction(10) ** (math.floor(math.log10(abs(edge))) + 1 - _ROUNDED_DIGITS)
    steps = math.floor(inward * (simple if is_simple else Fraction(edge)) / unit) + 1
    return _End(exact(inward * steps * unit), False)


def _range_text(name: str, low: _End | None, high: _End | None) -> str:
    upper = f" {'<' if high.strict else '<='} {_numeral(high.value)}" if high else ""
    if low and high:
        return f"{_numeral(low.value)} {'<' if low.strict else '<='} {name}{upper}"
    return f"{name} {'>' if low.strict else '>='} {_numeral(low.value)}" if low else name + upper


def _numeral(value: Rational) -> str:
    decimal = f"{float(value):.12g}"
    return decimal if Fraction(decimal) == value else str(value)
