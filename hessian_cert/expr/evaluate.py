"""Values in floating point, for batches of points, with NumPy or jax.numpy. No proof uses them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from operator import mul
from typing import Any

import numpy

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import ShapeError
from hessian_cert.expr import conditions as relations
from hessian_cert.expr import node as ops
from hessian_cert.expr import operators
from hessian_cert.expr.atoms import ATOMS, linalg
from hessian_cert.expr.atoms.linalg import flipped
from hessian_cert.expr.atoms.spec import BY_ROW, Form
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.node import Node, fold
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.operators import Operator
from hessian_cert.expr.shapes import resolve

# In units of rounding: how far a computed matrix may be from symmetric, or from PSD.
_ASYMMETRY = 2**20
_INDEFINITENESS = 2**6

_ENTRY_TESTS = {
    relations.POSITIVE: lambda x: x > 0,
    relations.NONNEGATIVE: lambda x: x >= 0,
    relations.NONZERO: lambda x: abs(x) > 0,
    relations.IS_ZERO: lambda x: x == 0,
    relations.INTEGER: lambda x: x % 1 == 0,
}


def evaluate(
    node: Node, values: Mapping[str, Any], sizes: Mapping[str, int], xp: Any = numpy
) -> Any:
    """An array of shape (..., rows, columns), NaN outside the domain.

    Each value has the shape (..., rows, columns), or is a SciPy sparse matrix. The leading axes
    of the values that occur are broadcast together.
    """
    return evaluate_all([node], values, sizes, xp)[0]


def evaluate_all(
    nodes: Sequence[Node], values: Mapping[str, Any], sizes: Mapping[str, int], xp: Any = numpy
) -> list[Any]:
    """Like `evaluate`; what the nodes share is computed once."""
    evaluation = Evaluation(values, sizes, xp)
    with numpy.errstate(all="ignore"):
        return [evaluation.array(node) for node in nodes]


def _float(value: Rational) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


class Evaluation:
    """Remembers the value of each node. The solvers replace how atoms are computed."""

    def __init__(self, values: Mapping[str, Any], sizes: Mapping[str, int], xp: Any) -> None:
        self.values, self.sizes, self.xp = values, sizes, xp
        self.results: dict[Node, Any] = {}

    def array(self, node: Node) -> Any:
        return operators.dense(self.xp, fold(node, self._step, self.results))

    def _shape(self, node: Node) -> tuple[int, int]:
        return resolve(node.shape[0], self.sizes), resolve(node.shape[1], self.sizes)

    def _step(self, node: Node, args: list[Any]) -> Any:
        xp = self.xp
        if node.op == ops.MATMUL:
            return operators.multiplied(xp, args)
        if node.op == ops.TRANSPOSE:
            return args[0].transposed() if isinstance(args[0], Operator) else flipped(args[0])
        args = [operators.dense(xp, arg) for arg in args]
        if node.op in ATOMS:
            check_deadline()
            return self._atom(node, args)
        return self._structural(node, args) if args else self._leaf(node)

    def _leaf(self, node: Node) -> Any:
        xp, shape = self.xp, self._shape(node)
        match node.op:
            case ops.SYMBOL:
                return self._symbol(node.data.name, shape)
            case ops.CONST:
                return xp.full(shape, _float(node.data))
            case ops.SIZE:
                return xp.full(shape, float(self.sizes[node.data]))
            case ops.LITERAL:
                return xp.asarray([[_float(entry) for entry in row] for row in node.data])
            case ops.EYE:
                return operators.scaling(xp.ones((shape[0], 1)))
            case ops.SELECT:
                start, step = node.data
                return operators.selection(xp, resolve(start, self.sizes), step, shape)
        return operators.cumulative(xp, shape[0])

    def _symbol(self, name: str, shape: tuple[int, int]) -> Any:
        given = self.values[name]
        if hasattr(given, "tocoo"):
            value = operators.sparse(self.xp, given)
        else:
            value = self.xp.asarray(given, dtype=float)
        if tuple(value.shape[-2:]) != shape:
            raise ShapeError(f"the value of `{name}` has the shape {value.shape}, not {shape}")
        return value

    def _structural(self, node: Node, args: list[Any]) -> Any:
        xp, x = self.xp, args[0]
        match node.op:
            case ops.ADD:
                offset, weights = node.data
                terms = (_float(w) * arg for w, arg in zip(weights, args, strict=True))
                return self._spread(sum(terms, _float(offset)), self._shape(node))
            case ops.MUL:
                return reduce(mul, map(self._power, args, node.data))
            case ops.SUM:
                return xp.sum(x, axis=(-2, -1), keepdims=True)
            case ops.TRACE:
                return xp.trace(x, axis1=-2, axis2=-1)[..., None, None]
            case ops.DIAG:
                return operators.scaling(x)
            case ops.DIAGONAL:
                return xp.diagonal(x, axis1=-2, axis2=-1)[..., None]
            case ops.RESHAPE:
                return x.reshape(*x.shape[:-2], *self._shape(node))
            case ops.STACK:
                batch = numpy.broadcast_shapes(*[arg.shape[:-2] for arg in args])
                blocks = [xp.broadcast_to(arg, (*batch, *arg.shape[-2:])) for arg in args]
                return xp.concatenate(blocks, axis=-2)
        return linalg.inverse(xp, x)

    def _spread(self, x: Any, shape: tuple[int, int]) -> Any:
        return x if x.shape[-2:] == shape else self.xp.broadcast_to(x, (*x.shape[:-2], *shape))

    def _power(self, base: Any, exponent: Rational) -> Any:
        if exponent == 1:
            return base
        if not isinstance(exponent, int):
            inside = base >= 0 if exponent > 0 else base > 0
            return self.xp.where(inside, base ** _float(exponent), math.nan)
        value = base ** (exponent if abs(exponent) < 2**31 else _float(exponent))
        return value if exponent > 0 else self.xp.where(base != 0, value, math.nan)

    def _atom(self, node: Node, args: list[Any]) -> Any:
        atom, xp = ATOMS[node.op], self.xp
        if atom.numeric is None:
            assert atom.definition is not None
            value = self._spread(self.array(atom.definition(node)), self._shape(node))
        elif atom.form is Form.REDUCTION and node.data != BY_ROW:
            value = atom.numeric(xp, args[0].reshape(*args[0].shape[:-2], 1, -1), *args[1:])
        else:
            value = atom.numeric(xp, *args)
        for condition in atom.domain(*node.args):
            inside = self.holds(condition)
            if atom.form is not Form.ELEMENTWISE:
                inside = inside.all(axis=-1 if node.data == BY_ROW else (-2, -1), keepdims=True)
            value = xp.where(inside, value, math.nan)
        return value

    def holds(self, condition: Condition) -> Any:
        relation, node = condition
        if relation == relations.POWER_DEFINED:
            base, exponent = map(self.array, node.args)
            return (base != 0) | (exponent >= 0)
        xp, x = self.xp, self.array(node)
        if relation in _ENTRY_TESTS:
            return _ENTRY_TESTS[relation](x)
        if relation == relations.INVERTIBLE:
            return xp.isfinite(xp.linalg.slogdet(x)[1])[..., None, None]
        unit = xp.finfo(x.dtype).eps * xp.max(abs(x), axis=(-2, -1), keepdims=True)
        asymmetry = xp.max(abs(x - flipped(x)), axis=(-2, -1), keepdims=True)
        inside = node.symmetric | (asymmetry <= _ASYMMETRY * unit)
        if relation == relations.SYMMETRIC:
            return inside
        lowest = linalg.eigenvalues(xp, x)[..., :1]
        if relation == relations.PD:
            return inside & (lowest > 0)
        return inside & (lowest >= -_INDEFINITENESS * unit)
