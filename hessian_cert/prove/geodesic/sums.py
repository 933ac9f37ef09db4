"""Sums that fail term by term: the terms that are fine alone are set aside."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import linear
from hessian_cert.expr.node import Node
from hessian_cert.prove.blocks import blocks_of
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.geodesic.claims import G_CURVED
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

_MAX_HELPERS = 6
_MAX_PAIRED = 12


def _varying(node: Node) -> list[int]:
    return [i for i, term in enumerate(node.args) if term.varies]


def _part(node: Node, positions: Iterable[int]) -> Node:
    return linear([(node.data[1][i], node.args[i]) for i in positions])


@rule("g-regroup", *G_CURVED, reason="each group of terms is")
def regroup(claim: Claim, *groups: tuple[int, ...]) -> Premises:
    node = claim.node
    if node.op != ops.ADD or sorted(i for group in groups for i in group) != _varying(node):
        return None
    return [claim._replace(node=_part(node, group)) for group in groups]


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    node = claim.node
    if node.op != ops.ADD or len(node.args) < 3 or not node.varies:
        return
    positions = _varying(node)
    if len(blocks := blocks_of(node, positions)) > 1:
        yield regroup(*blocks)
        return

    def is_fine(*group: int) -> bool:
        return search.holds(claim._replace(node=_part(node, group)))

    fine = [i for i in positions if is_fine(i)]
    hard = tuple(i for i in positions if i not in fine)
    for helpers in ([], *([i] for i in fine[:_MAX_HELPERS])):
        if len(helpers) < len(fine):
            yield regroup((*hard, *helpers), *[(i,) for i in fine if i not in helpers])
    if len(hard) > 1 and len(positions) <= _MAX_PAIRED:
        pairs = []
        for i in hard:
            helper = next((j for j in fine if is_fine(i, j)), None)
            if helper is None:
                return
            fine.remove(helper)
            pairs.append((i, helper))
        yield regroup(*pairs, *[(i,) for i in fine])


TACTICS = (Tactic(G_CURVED, _propose, needs=2),)
