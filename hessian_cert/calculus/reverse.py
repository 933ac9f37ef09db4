"""Gradients: one pass from the root gives them for all symbols."""

from __future__ import annotations

from collections.abc import Collection

from hessian_cert.calculus.partials import depending_on, partial
from hessian_cert.deadline import check_deadline
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ONE, add, const, mul, neg, scale, spread
from hessian_cert.expr.lowering import lower
from hessian_cert.expr.matrices import (
    block_selectors,
    diag,
    diagonal,
    eye,
    matmul,
    reshape,
    total,
    transpose,
)
from hessian_cert.expr.node import Node
from hessian_cert.expr.transform import is_elementwise, transposed_inside


def gradients(root: Node, symbols: Collection[Node]) -> dict[Node, Node]:
    """The gradient of the scalar `root`, in each symbol's shape, for the symbols that occur.

    That of a symmetric symbol is right along symmetric directions, but need not be symmetric.
    """
    root = lower(root)
    order = depending_on(root, symbols)
    received: dict[Node, list[Node]] = {node: [] for node in order}
    received[root] = [ONE]
    found = {}
    for node in reversed(order):
        check_deadline()
        weight = spread(add(*received[node]), node.shape)
        if node in symbols:
            found[node] = weight
            continue
        for position, arg in enumerate(node.args):
            if arg in received:
                received[arg].append(_passed_down(node, position, weight))
    return found


def gradient(root: Node, symbol: Node) -> Node:
    return gradients(root, {symbol}).get(symbol) or const(0, symbol.shape)


def _passed_down(node: Node, position: int, weight: Node) -> Node:
    arg = node.args[position]
    if is_elementwise(node):
        if node.op == ops.ADD:
            share = scale(node.data[1][position], weight)
        else:
            share = mul(weight, partial(node, position))
        return total(share) if arg.is_scalar else share
    match node.op:
        case ops.MATMUL:
            before = [transpose(factor) for factor in reversed(node.args[:position])]
            after = [transpose(factor) for factor in reversed(node.args[position + 1 :])]
            return matmul(*before, weight, *after)
        case ops.TRANSPOSE:
            return transposed_inside(weight) if weight.shape[0] == 1 else transpose(weight)
        case ops.SUM:
            return spread(weight, arg.shape)
        case ops.TRACE:
            return mul(weight, eye(arg.shape[0]))
        case ops.DIAG:
            return diagonal(weight)
        case ops.DIAGONAL:
            return diag(weight)
        case ops.STACK:
            return matmul(block_selectors(node)[position], weight)
        case ops.RESHAPE:
            return reshape(weight, arg.shape)
        case ops.INV:
            return neg(matmul(transpose(node), weight, transpose(node)))
    return mul(weight, partial(node, position))
