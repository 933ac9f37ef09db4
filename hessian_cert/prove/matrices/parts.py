"""Reading the structure of matrix expressions: signs, mirrored chains, traces and their splits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from hessian_cert.deadline import check_deadline
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import add, const, factors_of, neg, split_coefficient
from hessian_cert.expr.conditions import PD, PSD, SYMMETRIC, Condition
from hessian_cert.expr.expand import expand
from hessian_cert.expr.matrices import block_selectors, chain_of, matmul, transpose
from hessian_cert.expr.node import Node, fold
from hessian_cert.expr.transform import rebuild
from hessian_cert.prove.claims import Claim, holds, semidefinite
from hessian_cert.prove.context import Context

Chain = tuple[Node, ...]

# Longer products are split in a few ways only.
_MAX_FREELY_SPLIT = 8


def is_square(node: Node) -> bool:
    return node.shape[0] == node.shape[1]


def is_sign(value: object) -> bool:
    return type(value) is int and value in (1, -1)


def is_index(value: object, length: int) -> bool:
    return type(value) is int and 0 <= value < length


def signed_core(node: Node) -> tuple[int, Node]:
    """`(sign, core)` such that `node` is a positive multiple of `sign * core`."""
    coefficient, core = split_coefficient(node)
    return (1 if coefficient > 0 else -1, core) if coefficient else (1, node)


def ordered(strict: bool, node: Node, context: Context, sign: int = 1) -> Claim:
    """That `sign * node` is positive definite (`strict`) or semidefinite."""
    return holds(Condition(PD if strict else PSD, node if sign > 0 else neg(node)), context)


def definite(node: Node, context: Context) -> Claim:
    return ordered(True, node, context)


def psd(node: Node, context: Context) -> Claim:
    return semidefinite(1, node, context)


def symmetry(node: Node, context: Context) -> list[Claim]:
    """What is left to prove for `node` to be symmetric."""
    return [] if node.symmetric else [Claim(SYMMETRIC, node, context)]


def symmetrized(matrix: Node) -> Node:
    """A positive multiple of the symmetric part."""
    return matrix if matrix.symmetric else add(matrix, transpose(matrix))


def are_transposes(left: Node, right: Node) -> bool:
    if left.shape != right.shape[::-1]:
        return False
    flipped = transpose(right)
    if flipped is left:
        return True
    return ops.ADD in (left.op, right.op) and expand(flipped) is expand(left)


def mirror_premises(left: Chain, right: Chain, context: Context) -> list[Claim] | None:
    """What makes the product `left` the transpose of the product `right`, factor by factor."""
    premises = []
    for one, other in zip(left, reversed(right), strict=True):
        if not are_transposes(one, other):
            if one is not other or not is_square(one):
                return None
            premises += symmetry(one, context)
    return premises


def peel(node: Node, depth: int, context: Context) -> tuple[Node | None, Node, list[Claim]] | None:
    """`node` as `B'*M*B`, where B has `depth` factors: M (None for the identity), B, premises."""
    chain = chain_of(node)
    if not is_index(depth, len(chain) // 2 + 1) or not depth:
        return None
    premises = mirror_premises(chain[:depth], chain[-depth:], context)
    if premises is None:
        return None
    middle = chain[depth:-depth]
    return matmul(*middle) if middle else None, matmul(*chain[-depth:]), premises


def cycle_of(node: Node) -> Chain:
    """Factors of which the scalar `node` is the trace of the product; () if it is no trace."""
    if not node.is_scalar:
        return ()
    if node.op == ops.MATMUL:
        return node.args
    if node.op == ops.TRACE:
        return chain_of(node.args[0])
    if node.op != ops.SUM:
        return ()
    array = node.args[0]
    if array.op == ops.MUL and array.data == (1, 1):
        left, right = array.args
        if left.shape == right.shape:
            return (*chain_of(transpose(left)), *chain_of(right))
    if array.op == ops.MUL and array.shape[1] != 1 and factors_of(array) == [(array.args[0], 2)]:
        return (*chain_of(transpose(array.args[0])), *chain_of(array.args[0]))
    if is_square(array):
        ones = const(1, (array.shape[0], 1))
        return (transpose(ones), *chain_of(array), ones)
    return ()


def split_cycle(cycle: Chain, start: int, length: int) -> tuple[Node, Node | None] | None:
    """`(P, Q)`, both square, with the trace of `P*Q` that of the cycle. P has `length` factors."""
    if not is_index(start, len(cycle)) or not is_index(length, len(cycle) + 1) or not length:
        return None
    turned = cycle[start:] + cycle[:start]
    if turned[0].shape[0] != turned[length - 1].shape[1]:
        return None
    return matmul(*turned[:length]), matmul(*turned[length:]) if turned[length:] else None


def varying_span(cycle: Chain) -> tuple[int, int]:
    """The arguments for `split_cycle` that make P as short as can be with no variable in Q."""
    places = [i for i, factor in enumerate(cycle) if factor.varies]
    spans = ((at, (places[k - 1] - at) % len(cycle) + 1) for k, at in enumerate(places))
    return min(spans, key=lambda span: span[1], default=(0, 0))


def has_square_part(node: Node, context: Context) -> bool:
    """A quick test that keeps the matrix tactics away from scalar and vector problems."""

    def step(part: Node, args: Sequence[bool]) -> bool:
        return any(args) or (is_square(part) and not part.is_scalar)

    return bool(fold(node, step, context.setting.table("square")))


class Split(NamedTuple):
    start: int
    length: int
    matrix: Node
    weight: Node | None


def splits(cycle: Chain, context: Context) -> list[Split]:
    """The distinct results of `split_cycle` in which P is no scalar, the longest P first."""
    table = context.setting.table("splits")
    if cycle not in table:
        count = len(cycle)
        lengths = (
            range(count, 0, -1) if count <= _MAX_FREELY_SPLIT else (count, count - 1, count - 2)
        )
        found: dict[tuple[Node, Node | None], Split] = {}
        for length in lengths:
            for start in range(count):
                check_deadline()
                if (pair := split_cycle(cycle, start, length)) and not pair[0].is_scalar:
                    found.setdefault(pair, Split(start, length, *pair))
        table[cycle] = list(found.values())
    return list(table[cycle])


def without_stacks(root: Node) -> Node:
    """Each block matrix as a sum of its blocks, put in place by constant factors."""

    def step(node: Node, args: Sequence[Node]) -> Node:
        if node.op != ops.STACK:
            return rebuild(node, args)
        pairs = zip(block_selectors(node), args, strict=True)
        return add(*[matmul(transpose(selector), block) for selector, block in pairs])

    return fold(root, step)
