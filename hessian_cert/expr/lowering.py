"""Writing an expression in basic terms, the form that the calculus and the provers work on."""

from __future__ import annotations

from collections.abc import Sequence

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import mul
from hessian_cert.expr.atoms import ATOMS
from hessian_cert.expr.matrices import total
from hessian_cert.expr.node import Node, fold
from hessian_cert.expr.transform import rebuild


def lower(root: Node) -> Node:
    """Replace atoms by their definitions, and `u'*v` by `sum(u.*v)`.

    The result equals `root`, and is defined, wherever `root` is defined.
    """
    lowered: dict[Node, Node] = {}

    def step(node: Node, args: Sequence[Node]) -> Node:
        rebuilt = rebuild(node, args)
        simpler = _in_basic_terms(rebuilt)
        if simpler is None:
            # Rebuilding can turn one atom into another, which may have a definition of its own.
            if rebuilt.op == node.op or rebuilt in args:
                return rebuilt
            simpler = rebuilt
        lowered.update({arg: arg for arg in args})
        return fold(simpler, step, lowered)

    return fold(root, step, lowered)


def _in_basic_terms(node: Node) -> Node | None:
    if node.op in ATOMS and (definition := ATOMS[node.op].definition):
        return definition(node)
    if node.op == ops.MATMUL and node.is_scalar and len(node.args) == 2:
        row, column = node.args
        if row.op == ops.TRANSPOSE:
            return total(mul(row.args[0], column))
    return None
