"""The local derivative of one elementwise operation or atom, and where it exists."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from hessian_cert.errors import InputError
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import factors_of, product, scale
from hessian_cert.expr.atoms import ATOMS
from hessian_cert.expr.atoms.spec import BY_ROW, Form
from hessian_cert.expr.conditions import POSITIVE, Condition
from hessian_cert.expr.lowering import lower
from hessian_cert.expr.node import Node, walk


class NotDifferentiable(InputError):
    """An atom without a derivative formula stands above a variable."""


def depending_on(root: Node, symbols: Collection[Node] | None) -> list[Node]:
    """The nodes in which one of `symbols` (None: any variable) occurs, arguments first."""
    only_variables = symbols is None or all(symbol.varies for symbol in symbols)
    found: dict[Node, None] = {}
    for node in walk(root, stop=lambda n: only_variables and not n.varies):
        if symbols is None:
            depends = node.varies
        else:
            depends = node in symbols or any(arg in found for arg in node.args)
        if depends:
            found[node] = None
    return list(found)


def partial(node: Node, position: int) -> Node:
    """For a product or an atom, the entrywise derivative or the gradient by one argument."""
    if node.op == ops.MUL:
        factors = factors_of(node)
        base, exponent = factors[position]
        factors[position] = (base, exponent - 1)
        return scale(exponent, product(factors))
    partials = _partials(node)
    if position >= len(partials):
        raise NotDifferentiable(f"`{node.op}` has no derivative by its argument {position + 1}")
    return lower(partials[position])


def _partials(node: Node) -> Sequence[Node]:
    atom = ATOMS[node.op]
    if atom.partials is None or atom.form is Form.MATRIX or node.data == BY_ROW:
        raise NotDifferentiable(f"`{node.op}` has no derivative formula")
    return atom.partials(node)


def smoothness(root: Node, symbols: Collection[Node] | None = None) -> list[Condition]:
    """Conditions under which `root`, where defined, is twice continuously differentiable.

    Its first and second derivatives, as this package writes them, are then defined too.
    """
    conditions: list[Condition] = []
    for node in (dependent := dict.fromkeys(depending_on(lower(root), symbols))):
        if node.op == ops.MUL:
            conditions += [
                Condition(POSITIVE, base)
                for base, exponent in factors_of(node)
                if base in dependent and not isinstance(exponent, int) and 0 < exponent < 2
            ]
        elif node.op in ATOMS:
            _partials(node)
            conditions += ATOMS[node.op].smooth(*node.args)
    return list(dict.fromkeys(conditions))
