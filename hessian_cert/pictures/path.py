"""A function's values along the path of a counterexample. They only illustrate it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb

from hessian_cert.deadline import check_deadline
from hessian_cert.expr.enclose import decide, enclose
from hessian_cert.expr.evaluate import evaluate
from hessian_cert.expr.node import Node, symbols_in
from hessian_cert.expr.numbers import Rational, to_flint, working_precision
from hessian_cert.expr.problem import Function, Problem
from hessian_cert.expr.shapes import resolve
from hessian_cert.refute.counterexample import Counterexample, nearest_double
from hessian_cert.refute.paths import geodesic_of

_PRECISIONS = (256, 1024, 4096)
_doubles = np.vectorize(nearest_double, otypes=[float])


class Path:
    def __init__(self, problem: Problem, function: Function, found: Counterexample) -> None:
        self._node, self._found = function.node, found
        self._entry = found.entry or (0, 0)
        geodesic = geodesic_of(function) if found.geodesic else None
        self._matrices = geodesic.matrices if geodesic else frozenset()
        broken = [found.leaves_domain.node] if found.leaves_domain else []
        self._fixed: dict[str, Any] = {}
        self._ends: dict[Node, tuple[Any, Any]] = {}
        for symbol in symbols_in(function.node, *broken):
            name = symbol.data.name
            if symbol.varies:
                self._ends[symbol] = self._array(symbol, found.a), self._array(symbol, found.b)
            elif name in problem.data:
                self._fixed[name] = problem.data[name]
            else:
                self._fixed[name] = self._array(symbol, found.parameters)

    def values(self, times: Sequence[Rational]) -> list[float]:
        """In floats: NaN where it is undefined, or the counterexample's condition fails."""
        fixed = {
            name: _doubles(value) if value.dtype == object else value
            for name, value in self._fixed.items()
        }
        broken, sizes, values = self._found.leaves_domain, self._found.sizes, []
        for t in times:
            check_deadline()
            point = self._point(t)
            if broken and decide(broken, self._fixed | point, sizes) is False:
                values.append(math.nan)
                continue
            rounded = {name: _doubles(value) for name, value in point.items()}
            values.append(float(evaluate(self._node, fixed | rounded, sizes)[self._entry]))
        return values

    def gaps(self, times: Sequence[Rational]) -> list[float]:
        """The function less its chord, in units of the counterexample's gap, however small or
        large that is. `times` run from 0 to 1."""
        for precision in _PRECISIONS:
            with working_precision(precision):
                balls = [self._ball(t, precision) for t in times]
                unit = arb(self._found.excess)
                gaps = [
                    (ball - balls[0] - (balls[-1] - balls[0]) * to_flint(t)) / unit
                    for t, ball in zip(times, balls, strict=True)
                ]
                if all(gap.rad() < 0.001 for gap in gaps):
                    break
        return [float(gap) if gap.rad() < 0.001 else math.nan for gap in gaps]

    def _ball(self, t: Rational, precision: int) -> arb:
        rows = enclose(self._node, self._fixed | self._point(t), self._found.sizes, precision)
        value = rows[self._entry[0]][self._entry[1]]
        return value if isinstance(value, arb) else arb(to_flint(value))

    def _array(self, symbol: Node, values: Mapping[str, Any]) -> Any:
        shape = [resolve(dim, self._found.sizes) for dim in symbol.shape]
        return np.array(values[symbol.data.name], dtype=object).reshape(shape)

    def _point(self, t: Rational) -> dict[str, Any]:
        return {v.data.name: self._between(v, a, b, t) for v, (a, b) in self._ends.items()}

    def _between(self, variable: Node, a: Any, b: Any, t: Rational) -> Any:
        """Exact on a segment."""
        if not self._found.geodesic or t in (0, 1):
            return a + (b - a) * Fraction(t)
        a, b = _doubles(a), _doubles(b)
        if variable not in self._matrices:
            return a ** float(1 - t) * b ** float(t)
        root, inverse_root = _power(a, 0.5), _power(a, -0.5)
        point = root @ _power(inverse_root @ b @ inverse_root, float(t)) @ root
        return (point + point.T) / 2


def _power(matrix: Any, exponent: float) -> Any:
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return (vectors * eigenvalues**exponent) @ vectors.T
