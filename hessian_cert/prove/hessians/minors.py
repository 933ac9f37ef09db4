"""PSD tests for a small matrix whose entries are expressions: the Hessian in scalar variables."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import add, div, is_zero, mul, sub
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import IS_ZERO, PSD
from hessian_cert.expr.entries import Grid, entries, from_entries, principal_minors
from hessian_cert.expr.node import Node, walk
from hessian_cert.prove.blocks import connected_groups
from hessian_cert.prove.claims import Claim, nonnegative, positive, semidefinite
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic
from hessian_cert.prove.signs.simplify import simplified

_MAX_SIZE_FOR_MINORS = 3


def _upper_triangle(claim: Claim) -> tuple[Grid, list[Claim]]:
    """The matrix with its upper triangle mirrored, and the claims that this changes nothing."""
    grid = entries(claim.node, claim.context.setting.data, keep_scalars=True)
    size = range(len(grid))
    gaps = [sub(grid[i][j], grid[j][i]) for i in size for j in range(i)]
    mirrored = [[grid[min(i, j)][max(i, j)] for j in size] for i in size]
    return mirrored, [Claim(IS_ZERO, gap, claim.context) for gap in gaps if not is_zero(gap)]


def is_written_out(node: Node) -> bool:
    """Whether the entries need no symbol for an entry of an array, about which nothing is known."""
    leaves = (part for part in walk(node, stop=lambda n: n.is_scalar) if not part.is_scalar)
    is_square = node.shape[0] == node.shape[1] and isinstance(node.shape[0], int)
    return is_square and not any(part.op == ops.SYMBOL for part in leaves)


@rule("minors", PSD, reason="all its principal minors are nonnegative")
def by_minors(claim: Claim) -> Premises:
    if not is_written_out(claim.node):
        return None
    grid, premises = _upper_triangle(claim)
    return [*premises, *[nonnegative(minor, claim.context) for minor in principal_minors(grid)]]


@rule("diagonal-blocks", PSD, reason="it is block diagonal, and each block is PSD")
def by_blocks(claim: Claim) -> Premises:
    if not is_written_out(claim.node):
        return None
    grid, premises = _upper_triangle(claim)
    links = [[i, *[j for j, e in enumerate(row) if not is_zero(e)]] for i, row in enumerate(grid)]
    groups = connected_groups(links)
    blocks = [from_entries([[grid[i][j] for j in group] for i in group]) for group in groups]
    return [*premises, *[semidefinite(1, b, claim.context) for b in blocks]] if groups[1:] else None


@rule("pivot", PSD, reason="a diagonal entry is positive, and its Schur complement is PSD")
def by_pivot(claim: Claim, k: int) -> Premises:
    if not is_written_out(claim.node):
        return None
    context = claim.context
    grid, premises = _upper_triangle(claim)
    if not 0 <= k < len(grid):
        return None
    rest = [i for i in range(len(grid)) if i != k]
    upper = {
        (i, j): simplified(sub(grid[i][j], div(mul(grid[i][k], grid[k][j]), grid[k][k])), context)
        for i in rest
        for j in rest
        if i <= j
    }
    complement = from_entries([[upper[min(i, j), max(i, j)] for j in rest] for i in rest])
    return [*premises, positive(grid[k][k], context), semidefinite(1, complement, context)]


@rule("dominant-diagonal", PSD, reason="each diagonal entry outweighs the rest of its row")
def by_dominance(claim: Claim) -> Premises:
    """Gershgorin's theorem."""
    if not is_written_out(claim.node):
        return None
    grid, premises = _upper_triangle(claim)
    for i, row in enumerate(grid):
        others = [apply("abs", entry) for j, entry in enumerate(row) if j != i]
        premises.append(nonnegative(sub(row[i], add(*others)), claim.context))
    return premises


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    if not is_written_out(claim.node):
        return
    context = claim.context
    grid, _ = _upper_triangle(claim)
    diagonal = [row[i] for i, row in enumerate(grid)]
    if not all(search.holds(nonnegative(entry, context)) for entry in diagonal):
        return
    yield by_blocks()
    if len(grid) > 2:
        simplest = sorted(range(len(grid)), key=lambda i: sum(1 for _ in walk(diagonal[i])))
        pivots = (k for k in simplest if search.holds(positive(diagonal[k], context)))
        yield from map(by_pivot, itertools.islice(pivots, 1))
    if len(grid) <= _MAX_SIZE_FOR_MINORS:
        yield by_minors()
    if search.fuel > 1:
        yield by_dominance()


TACTICS = (Tactic((PSD,), _propose, needs=1),)
