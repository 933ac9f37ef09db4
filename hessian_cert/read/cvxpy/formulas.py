"""The atoms of CVXPY that are more than one of ours. Each follows CVXPY's value and domain."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from hessian_cert.expr import matrices
from hessian_cert.expr.algebra import ONE, add, const, mul, neg, power, scale, sub
from hessian_cert.expr.conditions import NONNEGATIVE, PD, POSITIVE, Condition
from hessian_cert.expr.matrices import matmul, trace, transpose
from hessian_cert.expr.node import CONST, Node
from hessian_cert.expr.numbers import Rational, ratio
from hessian_cert.read.language.spelled_out import largest
from hessian_cert.read.recorder import Recorder
from hessian_cert.read.tensors.movement import entry_along, rearranged, reshaped
from hessian_cert.read.tensors.operations import (
    Reducer,
    by_atom,
    matrix_product,
    multiplied,
    reduced,
    sum_of,
)
from hessian_cert.read.tensors.tensor import Tensor, Unsupported, dims, entrywise, placed

_HALF = Fraction(1, 2)
_MAX_REPEATS = 1024


def symmetric_part(matrix: Node) -> Node:
    return matrix if matrix.symmetric else scale(_HALF, add(matrix, transpose(matrix)))


def within(relation: str, recorder: Recorder, node: Node) -> Node:
    recorder.require(Condition(relation, node))
    return node


def p_norm(p: Rational) -> Reducer:
    def below_zero(recorder: Recorder, x: Node, data: Any) -> Node:
        if p == -1:
            count = dims(x)[1] if data else math.prod(dims(x))
            return scale(ratio(1, count), recorder.apply("harmonic_mean", x, data=data))
        powers = power(within(POSITIVE, recorder, x), p)
        return recorder.power(sum_of(recorder, powers, data), const(ratio(1, p)))

    def below_one(recorder: Recorder, x: Node, data: Any) -> Node:
        return recorder.apply("norm", within(NONNEGATIVE, recorder, x), const(p), data=data)

    return below_zero if p < 0 else below_one if p < 1 else by_atom("norm", const(p))


def weighted_mean(x: Tensor, weights: Sequence[Rational]) -> Tensor:
    """The geometric mean along the last axis: that of entries repeated by their weights."""
    shares = [Fraction(weight) / sum(weights) for weight in weights]
    common = math.lcm(*[share.denominator for share in shares])
    if common <= max(_MAX_REPEATS, len(shares)):
        repeats = [int(share * common) for share in shares]
        repeated = rearranged(x, lambda p: p.repeat(repeats, axis=-1))
        return reduced(repeated, [len(x.shape) - 1], by_atom("geo_mean"))

    def product(recorder: Recorder, *bases: Node) -> Node:
        return mul(*[recorder.power(b, const(s)) for b, s in zip(bases, shares, strict=True)])

    return entrywise(product, *[entry_along(x, -1, i) for i in range(len(shares))])


def sum_largest(k: Rational) -> Reducer:
    def whole(recorder: Recorder, x: Node) -> Node:
        size = math.prod(dims(x))
        return largest(lambda n: recorder.apply("sum_largest", x, const(n)), k, size)

    def reduce(recorder: Recorder, x: Node, data: Any) -> Node:
        if not data:
            return whole(recorder, x)
        rows = [matrices.index(x, matrices.Slice(i, 1)) for i in range(dims(x)[0])]
        return matrices.stack(*[whole(recorder, row) for row in rows])

    return reduce


def kron(a: Tensor, b: Tensor) -> Tensor:
    rank = max(len(a.shape), len(b.shape))
    a, b = (reshaped(x, (1,) * (rank - len(x.shape)) + x.shape) for x in (a, b))
    pairs = list(zip(a.shape, b.shape, strict=True))
    shape = tuple(size for pair in pairs for size in pair)
    product = multiplied(
        placed(a, shape, range(0, 2 * rank, 2)), placed(b, shape, range(1, 2 * rank, 2))
    )
    return reshaped(product, tuple(m * n for m, n in pairs))


def convolution(a: Tensor, b: Tensor) -> Tensor:
    a, b = (reshaped(x, (x.size,)) for x in (a, b))
    (m,), (n,) = a.shape, b.shape
    offsets = np.arange(m + n - 1)[:, None] - np.arange(n)
    toeplitz = rearranged(a, lambda p: np.where((offsets >= 0) & (offsets < m), p[offsets % m], 0))
    return matrix_product(toeplitz, b)


def over_scalar(y: Tensor) -> Reducer:
    def reduce(recorder: Recorder, x: Node, data: Any) -> Node:
        if y.node.op != CONST and not data:
            return recorder.apply("quad_over_lin", x, y.node)
        squares = sum_of(recorder, power(x, 2), data)
        return recorder.divide(squares, within(POSITIVE, recorder, y.node))

    return reduce


def matrix_frac(recorder: Recorder, x: Node, matrix: Node) -> Node:
    return recorder.apply("matrix_frac", x, matrix if matrix.varies else symmetric_part(matrix))


def tr_inv(recorder: Recorder, x: Node) -> Node:
    return trace(matrices.inv(within(PD, recorder, x)))


def condition_number(recorder: Recorder, x: Node) -> Node:
    x = within(PD, recorder, x)
    return recorder.divide(recorder.apply("eigmax", x), recorder.apply("eigmin", x))


def gen_lambda_max(recorder: Recorder, a: Node, b: Node) -> Node:
    root = recorder.inv(recorder.apply("sqrtm", within(PD, recorder, b)))
    return recorder.apply("eigmax", matmul(root, a, root))


def von_neumann_entr(recorder: Recorder, x: Node) -> Node:
    return neg(trace(matmul(x, recorder.apply("logm", x))))


def quantum_rel_entr(recorder: Recorder, x: Node, y: Node) -> Node:
    x, y = symmetric_part(x), symmetric_part(y)
    return sub(neg(von_neumann_entr(recorder, x)), trace(matmul(x, recorder.apply("logm", y))))


def dist_ratio(recorder: Recorder, x: Node, a: Node, b: Node) -> Node:
    near, far = (recorder.apply("norm", sub(x, point), const(2)) for point in (a, b))
    recorder.require(Condition(NONNEGATIVE, _nearer(x, a, b)))
    return recorder.divide(near, far)


def _nearer(x: Node, a: Node, b: Node) -> Node:
    """|x - b|^2 - |x - a|^2, which is affine in x."""
    return matrices.inner(sub(a, b), sub(scale(2, x), add(a, b)))


def one_minus_pos(recorder: Recorder, x: Node) -> Node:
    return within(POSITIVE, recorder, sub(ONE, x))


def numbers(expression: Any, atom: str) -> Any:
    if not expression.is_constant() or expression.parameters():
        raise Unsupported(f"`{atom}` is supported only with weights that are numbers")
    return np.ravel(expression.value)
