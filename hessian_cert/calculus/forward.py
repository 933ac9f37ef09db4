"""Directional derivatives."""

from __future__ import annotations

from collections.abc import Mapping

from hessian_cert.calculus.partials import depending_on, partial
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ONE, add, const, linear, mul, neg, spread
from hessian_cert.expr.lowering import lower
from hessian_cert.expr.matrices import inner, matmul
from hessian_cert.expr.node import Node
from hessian_cert.expr.transform import is_elementwise, rebuild


def differential(root: Node, directions: Mapping[Node, Node]) -> Node:
    """d/dt of `root` at t = 0, as each symbol `s` moves to `s + t*directions[s]`."""
    root = lower(root)
    changes = dict(directions)
    for node in depending_on(root, directions):
        if node not in changes:
            changes[node] = spread(_change(node, changes), node.shape)
    return changes.get(root, const(0, root.shape))


def derivative(root: Node, symbol: Node) -> Node:
    """By a scalar symbol, variable or parameter."""
    return differential(root, {symbol: ONE})


def _change(node: Node, changes: Mapping[Node, Node]) -> Node:
    args = node.args
    moved = [(i, changes[arg]) for i, arg in enumerate(args) if arg in changes]
    if node.op == ops.ADD:
        return linear([(node.data[1][i], change) for i, change in moved])
    if node.op in ops.LINEAR_OPS:
        return rebuild(node, [changes.get(arg) or const(0, arg.shape) for arg in args])
    if node.op == ops.MATMUL:
        return add(*[matmul(*args[:i], change, *args[i + 1 :]) for i, change in moved])
    if node.op == ops.INV:
        return neg(matmul(node, moved[0][1], node))
    combine = mul if is_elementwise(node) else inner
    return add(*[combine(partial(node, i), change) for i, change in moved])
