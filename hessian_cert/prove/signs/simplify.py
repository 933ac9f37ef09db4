"""One cancelled and factored fraction for an elementwise expression. Rules may trust it."""

from __future__ import annotations

from hessian_cert.errors import InputError
from hessian_cert.expr.algebra import product, scale, spread
from hessian_cert.expr.node import Node
from hessian_cert.prove.context import Context
from hessian_cert.prove.signs.canonical import ring_of


def simplified(node: Node, context: Context) -> Node:
    """A node of the same shape that is defined and equal wherever `node` is defined in the context.

    It is `node` itself if that is too large. Operations that are not elementwise are left whole.
    """
    known = context.derived(_simplified_so_far)
    if node not in known:
        known[node] = _simplified(node, context)
    return known[node]


def _simplified_so_far(context: Context) -> dict[Node, Node]:
    return {}


def _simplified(node: Node, context: Context) -> Node:
    try:
        ring, (root,) = ring_of([node], context)
        constant, factors = ring.factors(root)
        return spread(scale(constant, product(factors)), node.shape)
    except InputError:
        return node
