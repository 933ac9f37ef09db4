"""Each kind of constraint as one function that is compared with 0."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np

from hessian_cert.errors import UndefinedError
from hessian_cert.expr import conditions as relations
from hessian_cert.expr.algebra import const
from hessian_cert.expr.conditions import Condition, condition
from hessian_cert.expr.printing import show
from hessian_cert.expr.problem import Role
from hessian_cert.read.cvxpy.formulas import symmetric_part, weighted_mean
from hessian_cert.read.cvxpy.leaves import finite_part
from hessian_cert.read.model import Statement
from hessian_cert.read.tensors.movement import entry_along, reshaped
from hessian_cert.read.tensors.operations import (
    added,
    applied,
    by_atom,
    reduced,
    stacked,
    subtracted,
    transposed,
)
from hessian_cert.read.tensors.symbols import Symbols
from hessian_cert.read.tensors.tensor import Tensor, Unsupported, as_matrix, broadcast, of_matrices

Read = Callable[[Any], Tensor]

_AGAINST_ZERO = {"NonPos": Role.AT_MOST, "NonNeg": Role.AT_LEAST, "Zero": Role.EQUAL}
_MAX_SIDE = 2_000


def statement_of(item: Any, read: Read, symbols: Symbols) -> tuple[Statement, list[Condition]]:
    """The statement, and a bound if it is a linear matrix inequality."""
    kind = type(item).__name__ if type(item).__module__.startswith("cvxpy.") else ""
    zero = symbols.constant(0)
    if kind == "PSD":
        return _semidefinite(read(item.args[0]))
    if kind in _AGAINST_ZERO:
        return _compared(read(item.args[0]), _AGAINST_ZERO[kind], zero), []
    if kind == "Equality":
        return _compared(read(item.args[0]), Role.EQUAL, read(item.args[1])), []
    if kind == "Inequality":
        left, right = _finite_sides(item, read, symbols) or (zero, zero)
        if right.node.varies and not left.node.varies:
            return _compared(right, Role.AT_LEAST, left), []
    elif kind == "SOC":
        right, x = map(read, item.args)
        left = reduced(x, [item.axis] if x.shape else [], by_atom("norm", const(2)))
    elif kind == "ExpCone":
        x, y, z = map(read, item.args)
        left, right = added(x, applied("rel_entr", y, z)), zero
    elif kind in ("PowCone3D", "PowCone3DApprox"):
        x, y, z = (reshaped(each, (each.size,)) for each in map(read, item.args))
        alpha = [symbols.number(each) for each in np.ravel(_fixed(item.alpha))]
        left, right = applied("abs", z), _means(stacked([x, y], 1), [[a, 1 - a] for a in alpha])
    elif kind == "PowConeND":
        bases, z = map(read, item.args)
        alpha = _fixed(item.alpha)
        if item.axis == 0:
            bases, alpha = transposed(bases), alpha.T
        weights = [[symbols.number(each) for each in row] for row in np.atleast_2d(alpha)]
        left = applied("abs", z)
        right = _means(reshaped(bases, np.atleast_2d(alpha).shape), weights)
    else:
        raise Unsupported(f"CVXPY's constraint `{type(item).__name__}` is not supported")
    return _compared(left, Role.AT_MOST, right), []


def _compared(left: Tensor, role: Role, right: Tensor) -> Statement:
    difference = subtracted(left, right)
    label = f"{show(left.node, _MAX_SIDE)} {role.value} {show(right.node, _MAX_SIDE)}"
    return Statement(difference.node, role, difference.conditions, label)


def _finite_sides(item: Any, read: Read, symbols: Symbols) -> tuple[Tensor, Tensor] | None:
    """An entry that is compared with infinity says nothing."""
    for side, harmless in ((1, np.inf), (0, -np.inf)):
        limit = item.args[side]
        if type(limit).__name__ in ("Promote", "broadcast_to"):
            limit = limit.args[0]
        is_dense = isinstance(limit, cp.Constant) and isinstance(limit.value, np.ndarray | float)
        if is_dense and np.isinf(limit.value).any():
            if (limit.value == -harmless).any():
                raise UndefinedError(f"a constraint asks for a value beyond {-harmless}")
            (other,) = broadcast(read(item.args[1 - side]), shape=item.shape)
            sides = finite_part(symbols, other, limit.value)
            return sides if side or not sides else sides[::-1]
    return read(item.args[0]), read(item.args[1])


def _semidefinite(x: Tensor) -> tuple[Statement, list[Condition]]:
    """CVXPY constrains the symmetric part."""
    if len(x.shape) > 2:
        raise Unsupported("a batch of semidefinite constraints is not supported")
    matrix = as_matrix(x)
    least = of_matrices(lambda recorder, m: recorder.apply("eigmin", symmetric_part(m)), (), x)
    label = f"{show(matrix, _MAX_SIDE)} >> 0"
    is_linear = matrix.is_affine and matrix.varies and not x.needs
    bounds = [condition(relations.PSD, symmetric_part(matrix))] if is_linear else []
    return Statement(least.node, Role.AT_LEAST, least.conditions, label), bounds


def _fixed(alpha: Any) -> Any:
    if alpha.parameters():
        raise Unsupported("a power cone whose exponent is a Parameter is not supported")
    return np.asarray(alpha.value)


def _means(bases: Tensor, weights: list[list[Any]]) -> Tensor:
    """The geometric mean of each row, under its weights."""
    if all(row == weights[0] for row in weights):
        return weighted_mean(bases, weights[0])
    rows = [entry_along(bases, 0, i) for i in range(len(weights))]
    return stacked([weighted_mean(*pair) for pair in zip(rows, weights, strict=True)], 0)
