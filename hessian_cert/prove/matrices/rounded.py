"""Sums and products of large dense arrays in floats, with a rigorous bound on the error."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hessian_cert.errors import LimitError
from hessian_cert.expr import node as ops
from hessian_cert.expr.node import Node, fold
from hessian_cert.expr.shapes import resolve
from hessian_cert.prove.matrices import cholesky
from hessian_cert.prove.matrices.cholesky import MAX_DENSE_ORDER, UNIT_ROUNDOFF

# Covers every underflow, and the factor every rounding in the bounds themselves.
_TINY = 2.0**-450
_ROOM = 1.001


class _Ball(NamedTuple):
    """The exact matrix is within `radius` of `middle` in the Frobenius norm."""

    middle: Any
    radius: float = 0.0

    def norm(self) -> float:
        return float(np.linalg.norm(self.middle)) * _ROOM + _TINY


def decide_expression(root: Node, data: Mapping[str, Any], tol: float) -> bool | None:
    """`cholesky.decide` for a numeric node."""
    try:
        with np.errstate(all="ignore"):
            ball = fold(root, lambda node, args: _enclose(node, args, data))
    except (LimitError, OverflowError):
        return None
    if not np.isfinite(ball.radius):
        return None
    return cholesky.decide(ball.middle, radius=ball.radius, tol=tol)


def _enclose(node: Node, args: Sequence[_Ball], data: Mapping[str, Any]) -> _Ball:
    shape = resolve(node.shape[0], {}), resolve(node.shape[1], {})
    if shape[0] * shape[1] > MAX_DENSE_ORDER**2:
        raise LimitError("the matrix is too large to write out")
    if node.op == ops.SYMBOL:
        array = data[node.data.name]
        return _Ball(np.asarray(array.toarray() if hasattr(array, "toarray") else array, float))
    if node.op == ops.EYE:
        return _Ball(np.eye(shape[0]))
    if node.op == ops.TRANSPOSE:
        return _Ball(args[0].middle.T, args[0].radius)
    if node.op == ops.DIAG:
        return _Ball(np.diag(args[0].middle[:, 0]), args[0].radius)
    if node.op in (ops.CONST, ops.LITERAL):
        return _number(node.data, shape)
    if node.op == ops.ADD:
        total = _number(node.data[0], shape)
        for weight, arg in zip(node.data[1], args, strict=True):
            term = _times(_number(weight, (1, 1)), _spread(arg, shape))
            error = total.radius + term.radius + UNIT_ROUNDOFF * (total.norm() + term.norm())
            total = _Ball(total.middle + term.middle, error * _ROOM)
        return total
    if node.op == ops.MATMUL or (node.op == ops.MUL and set(node.data) == {1}):
        result = args[0]
        for factor in args[1:]:
            result = _times(result, factor, entrywise=node.op == ops.MUL)
        return result
    raise LimitError("no error bound is known for this operation")


def _number(value: Any, shape: tuple[int, int]) -> _Ball:
    middle = np.broadcast_to(np.array(value, dtype=float), shape)
    return _Ball(middle, 2 * UNIT_ROUNDOFF * _Ball(middle).norm())


def _spread(ball: _Ball, shape: tuple[int, int]) -> _Ball:
    if ball.middle.shape == shape:
        return ball
    return _Ball(np.broadcast_to(ball.middle, shape), ball.radius * max(shape) * _ROOM)


def _times(left: _Ball, right: _Ball, entrywise: bool = True) -> _Ball:
    """The Frobenius norm is submultiplicative for both kinds of product."""
    middle = left.middle * right.middle if entrywise else left.middle @ right.middle
    roundings = 1 if entrywise else len(right.middle) + 1
    one, other = left.norm(), right.norm()
    inherited = one * right.radius + left.radius * (other + right.radius)
    return _Ball(middle, (inherited + roundings * UNIT_ROUNDOFF * one * other + _TINY) * _ROOM)
