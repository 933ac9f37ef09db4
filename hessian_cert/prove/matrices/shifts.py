"""Definiteness of a matrix plus a multiple of the identity."""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    add,
    const,
    mul,
    power,
    scale,
    split_coefficient,
    split_scalar,
    sub,
    terms_of,
)
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import (
    PD,
    PSD,
)
from hessian_cert.expr.matrices import chain_of, eye, matmul, transpose
from hessian_cert.expr.node import Node, walk
from hessian_cert.prove.claims import Claim, at_least
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.matrices.definite import KINDS, entrywise_sign, selects_distinct_rows
from hessian_cert.prove.matrices.parts import (
    is_index,
    is_square,
    symmetry,
)
from hessian_cert.prove.ranges import is_gram
from hessian_cert.prove.search import Search, Tactic


def _eigenvalue_floors(matrix: Node) -> list[Node]:
    """Lower bounds on the eigenvalues of a symmetric matrix."""
    coefficient, core = split_coefficient(matrix)
    extreme = apply("eigmin" if coefficient > 0 else "eigmax", core)
    norms = [apply("spectral_norm", core), apply("norm", core, const(2))]
    size = max(coefficient, -coefficient)
    if is_gram(core):
        norms.append(power(apply("spectral_norm", matmul(*core.args[len(core.args) // 2 :])), 2))
    return [scale(coefficient, extreme), *[scale(-size, norm) for norm in norms]]


def _shifted(node: Node) -> tuple[Node, Node]:
    """`(M, s)` with `node = M + s*I`."""
    weights = (split_scalar(scale(c, term)) for c, term in terms_of(node))
    shift = add(*[scalar for scalar, core in weights if core.op == ops.EYE])
    return sub(node, mul(shift, eye(node.shape[0]))), shift


@rule("psd-shift", *KINDS, reason="the multiple of the identity outweighs the lowest eigenvalue")
def shifted(claim: Claim, floor: int) -> Premises:
    """The eigenvalues of M + s*I are those of the symmetric M, moved by s."""
    matrix, shift = _shifted(claim.node)
    floors = _eigenvalue_floors(matrix)
    if not is_index(floor, len(floors)):
        return None
    lowest = entrywise_sign(claim.kind == PD, 1, add(floors[floor], shift), claim.context)
    return [*symmetry(split_coefficient(matrix)[1], claim.context), lowest]


def _propose_shifts(claim: Claim, search: Search) -> Iterator[Move]:
    """With a bound that the assumptions or the shift speak of."""
    if claim.node.op == ops.ADD and is_square(claim.node):
        matrix, shift = _shifted(claim.node)
        named = set(walk(shift, *[condition.node for condition in claim.context.about(matrix)]))
        if not any(node.op in ("eigmin", "eigmax", "spectral_norm", "norm") for node in named):
            return
        for i, floor in enumerate(_eigenvalue_floors(matrix)):
            if split_coefficient(floor)[1] in named:
                yield shifted(i)


@rule("psd-selections", PSD, reason="the identity outweighs the terms that only move entries")
def selections(claim: Claim) -> Premises:
    """A product of matrices that pick distinct entries, or put them back, lengthens no vector."""
    matrix, shift = _shifted(claim.node)
    terms = terms_of(matrix)
    factors = (factor for _, term in terms for factor in chain_of(term))
    if not all(selects_distinct_rows(f) or selects_distinct_rows(transpose(f)) for f in factors):
        return None
    reach = const(sum(max(c, -c) for c, _ in terms))
    return [*symmetry(matrix, claim.context), at_least(shift, reach, claim.context)]


def _propose_selections(claim: Claim, search: Search) -> Iterator[Move]:
    if claim.node.op == ops.ADD and any(term.op == ops.MATMUL for term in claim.node.args):
        yield selections()


TACTICS = (Tactic(KINDS, _propose_shifts), Tactic((PSD,), _propose_selections))
