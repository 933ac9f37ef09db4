"""Sums, products and reductions along axes, in the forms that the provers know best."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from hessian_cert.expr import algebra, matrices
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import const, factors_of, linear, mul, scale, split_scalar, terms_of
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.atoms.spec import BY_ROW
from hessian_cert.expr.matrices import matmul, total, transpose
from hessian_cert.expr.node import Node
from hessian_cert.read.recorder import Recorder
from hessian_cert.read.tensors.movement import (
    entry_along,
    joined,
    permuted,
    repeated_along,
    reshaped,
)
from hessian_cert.read.tensors.tensor import (
    Axes,
    Need,
    Tensor,
    broadcast,
    entrywise,
    laid_out,
    long_axes,
    open_conditions,
    placed,
    settled,
)

# Takes a recorder, a matrix, and the `data` of a reduction: BY_ROW or ().
Reducer = Callable[[Recorder, Node, Any], Node]

_MATRIX_OPS = frozenset({ops.MATMUL, ops.INV, ops.TRANSPOSE, "logm", "sqrtm", "expm"})


def at_most_zero(node: Node) -> Node:
    """1 where it is, else 0. The power is the one atom that may jump."""
    return apply("pow", algebra.ZERO, apply("relu", node))


def is_jump(node: Node) -> bool:
    return node.op == "pow" and node.args[0] is algebra.ZERO and node.args[1].op == "relu"


def added(*terms: Tensor) -> Tensor:
    return entrywise(lambda _, *nodes: algebra.add(*nodes), *terms)


def subtracted(left: Tensor, right: Tensor) -> Tensor:
    return entrywise(lambda _, a, b: algebra.sub(a, b), left, right)


def applied(atom: str, *operands: Tensor) -> Tensor:
    return entrywise(lambda recorder, *nodes: recorder.apply(atom, *nodes), *operands)


def multiplied(left: Tensor, right: Tensor) -> Tensor:
    """Entry by entry. What is a matrix product in disguise is written as one."""
    left, right = broadcast(left, right)
    for a, b in ((left, right), (right, left)):
        if a.axes and b.axes and (found := _as_matrix_product(a, b)):
            return found.needing(left.needs, right.needs)
    return entrywise(lambda _, a, b: mul(a, b), left, right)


def _as_matrix_product(a: Tensor, b: Tensor) -> Tensor | None:
    scalar, core = split_scalar(a.node)
    if core.op == ops.EYE and set(b.axes) <= set(a.axes):
        if b.axes in (a.rows, a.columns):
            diagonal = laid_out(b, b.axes, ())
        else:
            diagonal = matrices.diagonal(laid_out(b, a.rows, a.columns))
        return a.holding(mul(scalar, matrices.diag(diagonal)), a.rows, a.columns)
    is_outer = not a.columns and not b.columns and not set(a.rows) & set(b.rows)
    if is_outer and a.node.is_affine and b.node.is_affine:
        a, b = sorted((a, b), key=lambda x: x.rows)
        return a.holding(matmul(a.node, transpose(b.node)), a.rows, b.rows)
    return None


def _as_factor(node: Node) -> Node:
    """Within a matrix product, `d[:, None] * X` is `diag(d)*X`."""
    if node.op == ops.TRANSPOSE:
        return transpose(_as_factor(node.args[0]))
    scalar, core = split_scalar(node)
    if core.op != ops.MUL or 1 in core.shape:
        return node
    rest = []
    scales: tuple[list[Node], list[Node]] = ([], [])
    for base, exponent in factors_of(core):
        lines = [repeated_along(base, axis) for axis in (1, 0)]
        if found := [(side, line) for side, line in zip(scales, lines, strict=True) if line]:
            found[0][0].append(matrices.diag(algebra.power(found[0][1], exponent)))
        else:
            rest.append((base, exponent))
    if len(rest) != 1 or rest[0][1] != 1:
        return node
    return matmul(scalar, *scales[0], rest[0][0], *scales[1])


def reduced(x: Tensor, axes: Iterable[int], reduce: Reducer) -> Tensor:
    """The axes are dropped."""
    dropped = set(axes)
    kept = tuple(axis for axis in x.axes if axis not in dropped)
    order = dict.fromkeys([*x.axes, *long_axes(x.shape)])
    along = tuple(axis for axis in order if axis in dropped)
    recorder = Recorder()
    if kept:
        node = reduce(recorder, laid_out(x, kept, along), BY_ROW)
    else:
        layout = (x.rows, x.columns) if x.axes == along else (along, ())
        node = reduce(recorder, laid_out(x, *layout), ())
    own = dict.fromkeys(map(Need, open_conditions(recorder.conditions)))
    return _without(x.holding(node, kept), dropped).needing(settled(x), own)


def _without(x: Tensor, dropped: set[int]) -> Tensor:
    left = [axis for axis in range(len(x.shape)) if axis not in dropped]
    places = {axis: place for place, axis in enumerate(left)}
    return placed(x, tuple(x.shape[axis] for axis in left), places)


def by_atom(atom: str, *others: Node) -> Reducer:
    return lambda recorder, node, data: recorder.apply(atom, node, *others, data=data)


def sum_of(_: Recorder, node: Node, data: Any) -> Node:
    if data:
        return matmul(_as_factor(node) if node.is_affine else node, const(1, (node.shape[1], 1)))
    return linear([(c, _total(term)) for c, term in terms_of(node)])


def _total(node: Node) -> Node:
    """`sum(A .* B)` of matrix expressions is `tr(A'*B)`."""
    scalar, core = split_scalar(node)
    if core.op == ops.MATMUL and core.args[-1] is const(1, (core.args[-1].shape[0], 1)):
        return mul(scalar, sum_of(Recorder(), matmul(*core.args[:-1]), ()))
    factors = factors_of(core)
    if len(factors) == 2 and all(power == 1 for _, power in factors):
        a, b = core.args
        is_linear_algebra = all(x.is_affine or x.op in _MATRIX_OPS for x in (a, b))
        if is_linear_algebra and not core.is_affine and {a.op, b.op} & _MATRIX_OPS:
            return mul(scalar, matrices.inner(a, b))
    return total(node)


def summed(x: Tensor, axes: Iterable[int], reduce: Reducer = sum_of) -> Tensor:
    dropped = set(axes)
    repeats = x.count(dropped - set(x.axes))
    shape = tuple(1 if a in dropped and a not in x.axes else n for a, n in enumerate(x.shape))
    once = Tensor(x.constants, shape, scale(repeats, x.node), x.rows, x.columns, x.needs)
    return reduced(once, dropped, reduce)


def contracted(
    left: Tensor, right: Tensor, paired: Sequence[Axes], batched: Sequence[Axes] = ((), ())
) -> Tensor:
    """As `tensordot` with batch axes, which come first; then the free axes of each side."""
    shape = [left.shape[axis] for axis in batched[0]]
    places = [{axis: place for place, axis in enumerate(axes)} for axes in batched]
    for x, own, inner in zip((left, right), places, paired, strict=True):
        for axis, size in enumerate(x.shape):
            if axis not in own and axis not in inner:
                own[axis] = len(shape)
                shape.append(size)
    dropped = range(len(shape), len(shape) + len(paired[0]))
    shape += [left.shape[axis] for axis in paired[0]]
    a, b = (
        placed(x, tuple(shape), own | dict(zip(inner, dropped, strict=True)))
        for x, own, inner in zip((left, right), places, paired, strict=True)
    )
    rows, columns = (tuple(axis for axis in x.axes if axis not in dropped) for x in (a, b))
    is_square = a.node is b.node and a.axes == b.axes and not a.node.is_affine
    is_trace = not rows and not columns and a.columns and b.columns
    if set(rows) & set(columns) or is_square or is_trace or not (a.axes and b.axes):
        return summed(multiplied(a, b), dropped)
    along = tuple(k for k in dict.fromkeys([*a.axes, *long_axes(a.shape)]) if k in dropped)
    product = matmul(*map(_as_factor, (laid_out(a, rows, along), laid_out(b, along, columns))))
    return _without(a.holding(product, rows, columns), set(dropped)).needing(settled(a, b))


def matrix_product(left: Tensor, right: Tensor) -> Tensor:
    """As `@`."""
    if not left.shape or not right.shape:
        return multiplied(left, right)
    if len(left.shape) == 1 or len(right.shape) <= 2:
        return contracted(left, right, ((len(left.shape) - 1,), (max(len(right.shape) - 2, 0),)))
    batch = np.broadcast_shapes(left.shape[:-2], right.shape[:-2])
    a, b = (broadcast(x, shape=batch + x.shape[-2:])[0] for x in (left, right))
    axes = tuple(range(len(batch)))
    return contracted(a, b, ((len(batch) + 1,), (len(batch),)), (axes, axes))


def running_sum(x: Tensor, axis: int, *, backward: bool = False) -> Tensor:
    if x.shape[axis] == 1:
        return x
    others = tuple(each for each in x.axes if each != axis)
    triangle = matrices.triangle(x.shape[axis])
    sums = matmul(transpose(triangle) if backward else triangle, laid_out(x, (axis,), others))
    return x.holding(sums, (axis,), others).needing(settled(x))


def running(x: Tensor, axis: int, reduce: Reducer, *, backward: bool = False) -> Tensor:
    """The reduction of every leading part along `axis`, or of every trailing part."""
    size, parts = x.shape[axis], []
    for end in range(size):
        span = range(end, size) if backward else range(end + 1)
        parts.append(reduced(entry_along(x, axis, span), [axis], reduce))
    return stacked(parts, axis)


def stacked(parts: Sequence[Tensor], axis: int) -> Tensor:
    """As `numpy.stack`."""
    return joined([reshaped(x, (*x.shape[:axis], 1, *x.shape[axis:])) for x in parts], axis)


def transposed(x: Tensor) -> Tensor:
    return permuted(x, range(len(x.shape))[::-1])
