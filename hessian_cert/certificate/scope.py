"""Whether the expressions that a certificate hands to a rule make sense beside the claim.

The constructors take some things on trust that a reader would have checked: a name means one
thing, a size is at least 1, and a slice lies within its vector.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from hessian_cert.expr.node import SELECT, SYMBOL, Node, walk
from hessian_cert.expr.problem import Problem
from hessian_cert.expr.shapes import Dim
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.context import Context


class _Vocabulary:
    def __init__(self, roots: Iterable[Node]) -> None:
        self.nodes = set(walk(*roots))
        self.names = {node.data.name for node in self.nodes if node.op == SYMBOL}
        self.dims = {dim for node in self.nodes for dim in node.shape}


def _of_context(context: Context) -> _Vocabulary:
    return _Vocabulary(condition.node for condition in context.conditions)


def check_scope(arguments: tuple[object, ...], claim: Claim, problem: Problem) -> None:
    """Raises `ValueError` for a symbol that is neither the claim's nor fresh, and the like."""
    roots = list(_nodes_in(arguments))
    if not roots:
        return
    here = _Vocabulary([claim.node, *(node for node, _ in claim.about)])
    around = claim.context.derived(_of_context)
    fresh: dict[str, Node] = {}
    for node in walk(*roots):
        if node in here.nodes or node in around.nodes:
            continue
        if node.op == SYMBOL:
            name = node.data.name
            taken = name in here.names or name in around.names
            given = name in problem.data and node is not problem.symbols[name].node
            if taken or given or fresh.setdefault(name, node) is not node:
                raise ValueError(f"it gives the name {name!r:.40} a second meaning")
        if node.op == SELECT and not _selects_within(node):
            raise ValueError("it takes entries that may not exist")
        for dim in node.shape:
            if not (_never_negative(dim - 1) or dim in here.dims or dim in around.dims):
                raise ValueError(f"it uses the size {dim}, which may be below 1")


def _nodes_in(value: object) -> Iterator[Node]:
    if isinstance(value, Node):
        yield value
    elif isinstance(value, tuple):
        for item in value:
            yield from _nodes_in(item)


def _selects_within(selector: Node) -> bool:
    (first, step), (length, size) = selector.data, selector.shape
    last = first + (length - 1) * step
    low, high = (first, last) if step > 0 else (last, first)
    return _never_negative(low) and _never_negative(size - 1 - high)


def _never_negative(dim: Dim) -> bool:
    if isinstance(dim, int):
        return dim >= 0
    counts = [count for _, count in dim.terms]
    return min(counts) > 0 and dim.offset + sum(counts) >= 0
