"""The blocks of a sum's Hessian: the connected parts of the graph of interacting variables."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence

from hessian_cert.expr import node as ops
from hessian_cert.expr.node import Node, variables_in

Groups = tuple[tuple[int, ...], ...]


def curved_positions(node: Node) -> list[int]:
    return [i for i, term in enumerate(node.args) if not term.is_affine]


def connected_groups(links: Sequence[Iterable[Hashable]]) -> list[list[int]]:
    """The positions of `links`, grouped so that two which share an item stand together."""
    leader = list(range(len(links)))

    def find(i: int) -> int:
        while leader[i] != i:
            leader[i] = leader[leader[i]]
            i = leader[i]
        return i

    first_seen: dict[Hashable, int] = {}
    for position, items in enumerate(links):
        for item in items:
            leader[find(position)] = find(first_seen.setdefault(item, position))
    groups: dict[int, list[int]] = {}
    for position in range(len(links)):
        groups.setdefault(find(position), []).append(position)
    return list(groups.values())


def blocks_of(node: Node, positions: Sequence[int]) -> Groups:
    """Terms that share no variable do not interact."""
    groups = connected_groups([variables_in(node.args[i]) for i in positions])
    return tuple(tuple(positions[k] for k in group) for group in groups)


def is_one_block(node: Node) -> bool:
    """Whether regrouping has nothing left to do, so that dearer tactics should take over."""
    if node.op != ops.ADD:
        return True
    positions = curved_positions(node)
    if len(node.args) == 1:
        return False
    return len(positions) == len(node.args) and len(blocks_of(node, positions)) == 1
