"""Rebuilding nodes from new arguments, and the rewritings that follow from that."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from hessian_cert.expr import matrices
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import factors_of, linear, product, spread
from hessian_cert.expr.atoms import ATOMS, apply
from hessian_cert.expr.atoms.spec import Form
from hessian_cert.expr.conditions import (
    INVERTIBLE,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    POWER_DEFINED,
    Condition,
)
from hessian_cert.expr.node import Node, fold, walk
from hessian_cert.expr.numbers import Rational

CONSTRUCTORS: dict[str, Callable[..., Node]] = {
    ops.MATMUL: matrices.matmul,
    ops.TRANSPOSE: matrices.transpose,
    ops.SUM: matrices.total,
    ops.TRACE: matrices.trace,
    ops.DIAG: matrices.diag,
    ops.DIAGONAL: matrices.diagonal,
    ops.STACK: matrices.stack,
    ops.INV: matrices.inv,
}


def rebuild(node: Node, args: Sequence[Node]) -> Node:
    """The operation of `node` on other arguments of the same shapes, in normal form."""
    if tuple(args) == node.args:
        return node
    if node.op == ops.ADD:
        return linear(zip(node.data[1], args, strict=True), node.data[0], node.shape)
    if node.op == ops.MUL:
        return product(zip(args, node.data, strict=True))
    if node.op == ops.RESHAPE:
        return matrices.reshape(args[0], node.shape)
    if node.op in CONSTRUCTORS:
        return CONSTRUCTORS[node.op](*args)
    return apply(node.op, *args, data=node.data)


def substitute(root: Node, replacements: Mapping[Node, Node]) -> Node:
    """Replace nodes by others of the same shape, all at once."""
    return fold(root, rebuild, dict(replacements))


def is_elementwise(node: Node) -> bool:
    """Whether each entry depends only on the same entry of each argument (or on a scalar one)."""
    if node.op in (ops.ADD, ops.MUL):
        return True
    return node.op in ATOMS and bool(node.args) and ATOMS[node.op].form is Form.ELEMENTWISE


def power_domain(base: Node, exponent: Rational) -> list[Condition]:
    if isinstance(exponent, int):
        return [Condition(NONZERO, base)] if exponent < 0 else []
    return [Condition(POSITIVE if exponent < 0 else NONNEGATIVE, base)]


def natural_domain(root: Node) -> list[Condition]:
    """Exactly where `root` is defined as it stands. Inner conditions come first."""
    conditions: list[Condition] = []
    for node in walk(root):
        if node.op == ops.MUL:
            for base, exponent in factors_of(node):
                conditions += power_domain(base, exponent)
        elif node.op == ops.INV:
            conditions.append(Condition(INVERTIBLE, node.args[0]))
        elif node.op in ATOMS:
            conditions += ATOMS[node.op].domain(*node.args)
    return list(dict.fromkeys(conditions))


def on_entries(node: Node, args: Sequence[Node]) -> Node:
    """The elementwise operation of `node` on arguments of any one shape, such as single entries."""
    if node.op == ops.ADD:
        return linear(zip(node.data[1], args, strict=True), node.data[0])
    return rebuild(node, args)


def transposed_inside(root: Node) -> Node:
    """The transpose, taken of the operands of elementwise operations and not around them."""
    flipped: dict[Node, Node] = {}
    for node in walk(root, stop=lambda n: n.is_scalar or not is_elementwise(n)):
        if node.is_scalar or not is_elementwise(node):
            flipped[node] = matrices.transpose(node)
        else:
            flipped[node] = spread(
                on_entries(node, [flipped[a] for a in node.args]), node.shape[::-1]
            )
    return flipped[root]


def restated(relation: str, node: Node) -> list[Condition]:
    """A condition after a substitution, which may have turned its `pow` into something else."""
    return natural_domain(node) if relation == POWER_DEFINED else [Condition(relation, node)]
