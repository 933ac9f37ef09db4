"""The float Hessian of a function of scalars at one point, in a few passes over its nodes.

With `J` the gradients of the arguments of the nonlinear nodes, and `W` those nodes' own second
derivatives weighted by their influence on the result, the chain rule gives `J' W J`.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from hessian_cert.calculus import NotDifferentiable, derivative
from hessian_cert.deadline import check_deadline
from hessian_cert.errors import InputError
from hessian_cert.expr.algebra import symbol
from hessian_cert.expr.atoms import ATOMS, apply
from hessian_cert.expr.evaluate import evaluate_all
from hessian_cert.expr.node import ADD, CONST, MUL, Node, walk

# Stands in for a factor that is zero, so that a product's derivatives can be had by division.
_NEARLY_ZERO = 1e-30

# The value, the derivative by each argument, and the second derivatives as (i, j <= i, value).
_Local = tuple[float, Sequence[float], Sequence[tuple[int, int, float]]]


def scalar_hessian(root: Node, places: Mapping[Node, int], point: Sequence[float]) -> Any:
    """Sparse, over the coordinates that `places` gives to the symbols. None if it cannot be had."""
    try:
        return _Sweep(places, point).hessian(root)
    except (ArithmeticError, ValueError, InputError, NotDifferentiable):
        return None


class _Sweep:
    def __init__(self, places: Mapping[Node, int], point: Sequence[float]) -> None:
        self._places, self._size = places, len(point)
        self._values = {node: point[place] for node, place in places.items()}
        self._formulas: dict[tuple[Any, ...], list[Node]] = {}

    def hessian(self, root: Node) -> Any:
        local: dict[Node, _Local] = {}
        for node in walk(root):
            if node not in self._places:
                local[node] = self._local(node)
                self._values[node] = local[node][0]
        influence = {root: 1.0}
        rows: dict[Node, int] = {}
        weights: list[tuple[int, int, float]] = []
        for node, (_, slopes, bends) in reversed(local.items()):
            weight, args = influence[node], node.args
            for arg, slope in zip(args, slopes, strict=True):
                influence[arg] = influence.get(arg, 0.0) + weight * slope
            for i, j, bend in bends:
                first, second = (
                    rows.setdefault(args[i], len(rows)),
                    rows.setdefault(args[j], len(rows)),
                )
                weights.append((first, second, weight * bend / (1 + (i == j))))
        gradients = self._gradients(list(rows), local)
        slopes_of = [(i, j, v) for node, i in rows.items() for j, v in gradients[node].items()]
        jacobian = _matrix(slopes_of, (len(rows), self._size))
        half = jacobian.T @ _matrix(weights, (len(rows), len(rows))) @ jacobian
        return sparse.csr_array(half + half.T) if np.isfinite(half.data).all() else None

    def _gradients(
        self, roots: list[Node], local: Mapping[Node, _Local]
    ) -> dict[Node, dict[int, float]]:
        gradients: dict[Node, dict[int, float]] = {}
        for node in walk(*roots):
            gradient = gradients[node] = {self._places[node]: 1.0} if node in self._places else {}
            for arg, slope in zip(node.args, local[node][1] if node.args else (), strict=True):
                for place, value in gradients[arg].items():
                    gradient[place] = gradient.get(place, 0.0) + slope * value
        return gradients

    def _local(self, node: Node) -> _Local:
        if not node.is_scalar or not (node.op in (ADD, MUL, CONST) or node.op in ATOMS):
            raise ValueError("not a function of scalars")
        if node.op == CONST:
            return float(node.data), (), ()
        inputs = [self._values[arg] for arg in node.args]
        if node.op == ADD:
            slopes = [c.numerator / c.denominator for c in node.data[1]]
            return float(node.data[0]) + sum(map(float.__mul__, slopes, inputs)), slopes, ()
        if node.data == (1, 1) and node.op == MUL:
            return inputs[0] * inputs[1], inputs[::-1], ((1, 0, 1.0),)
        check_deadline()
        return _product(inputs, node.data) if node.op == MUL else self._atom(node, inputs)

    def _atom(self, node: Node, inputs: list[float]) -> _Local:
        moving = [i for i, arg in enumerate(node.args) if arg.varies]
        pairs = [(i, j) for i in moving for j in moving if j <= i]
        key = (node.op, node.data, len(inputs), *moving)
        if key not in self._formulas:
            args = [symbol(str(i), variable=i in moving) for i in range(len(inputs))]
            value = apply(node.op, *args, data=node.data)
            firsts = {i: derivative(value, args[i]) for i in moving}
            seconds = [derivative(firsts[i], args[j]) for i, j in pairs]
            self._formulas[key] = [value, *firsts.values(), *seconds]
        named = {str(i): np.array([[each]]) for i, each in enumerate(inputs)}
        results = (float(each[0, 0]) for each in evaluate_all(self._formulas[key], named, {}))
        result, slopes = next(results), {i: next(results) for i in moving}
        bends = [(i, j, next(results)) for i, j in pairs]
        return result, [slopes.get(i, 0.0) for i in range(len(inputs))], bends


def _product(bases: list[float], exponents: Sequence[Any]) -> _Local:
    bases, powers = [base or _NEARLY_ZERO for base in bases], list(map(float, exponents))
    value = math.prod(map(math.pow, bases, powers))
    rates = [power / base for power, base in zip(powers, bases, strict=True)]
    slopes = [value * rate for rate in rates]
    bends = [(i, j, slope * rates[j]) for i, slope in enumerate(slopes) for j in range(i)]
    bends += [(i, i, slopes[i] * (p - 1) / bases[i]) for i, p in enumerate(powers) if p != 1]
    return value, slopes, bends


def _matrix(entries: list[tuple[int, int, float]], shape: tuple[int, int]) -> Any:
    table = np.array(entries, dtype=float).reshape(-1, 3)
    return sparse.csr_array((table[:, 2], table[:, :2].T.astype(np.intp)), shape=shape)
