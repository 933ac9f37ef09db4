"""What a refutation hands back."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.numbers import Rational

# By name: a number, a list or a list of rows, as the name was declared.
Values = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Counterexample:
    """Two points of the domain, and a point between them that breaks a claim.

    The point between is (1-t)a + tb, or that far along the geodesic from `a` to `b`.
    `a`, `b`, `t` and `parameters` are exact: ints and Fractions, and floats for given data.
    """

    a: Values
    b: Values
    t: Rational
    # Large arrays of given data are left out.
    parameters: Values
    sizes: Mapping[str, int]
    # Exact on a segment; on a geodesic, floats where it is irrational.
    between: Values
    # f(a), f(b) and f(between), rounded. The last is NaN if the path leaves the domain.
    values: tuple[float, float, float]
    # How far f(between) is on the wrong side, as a decimal; "" if the path leaves the domain.
    excess: str = ""
    # The condition that fails at the point between.
    leaves_domain: Condition | None = None
    # Whether it fails at an irrational point, which `t` and `between` only approximate.
    approximate: bool = False
    # For an array constraint, the row and column (from 0) of the entry that `values` are about.
    entry: tuple[int, int] | None = None
    # The claim refuted: 1 for convex, -1 for concave.
    sign: int = 1
    geodesic: bool = False
    # Whether it was also confirmed with each number rounded to a double.
    survives_rounding: bool = False

    def to_dict(self) -> dict[str, Any]:
        """Ready for JSON. Where its numbers cannot carry the points, "exact" has fractions."""
        points = {"a": self.a, "b": self.b, "t": self.t, "parameters": self.parameters}
        result: dict[str, Any] = {**_mapped(points, _json_number), "sizes": dict(self.sizes)}
        if not all(map(self._is_carried, _numbers(points))):
            result["exact"] = _mapped(points, lambda number: str(Fraction(number)))
        return result

    def _is_carried(self, number: Rational | float) -> bool:
        if isinstance(number, float):
            return True
        double = nearest_double(number)
        readings = (double == number, Fraction(repr(double)) == number)
        return any(readings) if self.survives_rounding else all(readings)


def nearest_double(number: Rational | float) -> float:
    """The nearest finite one."""
    try:
        return float(number)
    except OverflowError:
        return math.nextafter(math.inf if number > 0 else -math.inf, 0)


def _json_number(number: Rational | float) -> int | float:
    return number if isinstance(number, int) and abs(number) < 2**53 else nearest_double(number)


def _mapped(value: Any, convert: Callable[[Any], Any]) -> Any:
    if isinstance(value, Mapping):
        return {name: _mapped(item, convert) for name, item in value.items()}
    if isinstance(value, list):
        return [_mapped(item, convert) for item in value]
    return convert(value)


def _numbers(value: Any) -> Iterator[Rational | float]:
    if isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _numbers(item)
    else:
        yield value
