"""Symmetry and invertibility."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import add, const, is_zero, scale, split_scalar, sub, terms_of
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import (
    INVERTIBLE,
    NONZERO,
    PD,
    POSITIVE,
    PSD,
    SYMMETRIC,
    Condition,
)
from hessian_cert.expr.entries import entries
from hessian_cert.expr.expand import expand
from hessian_cert.expr.matrices import chain_of, transpose
from hessian_cert.expr.node import Node
from hessian_cert.expr.shapes import entry_count
from hessian_cert.expr.transform import is_elementwise
from hessian_cert.prove.claims import Claim, holds, positive
from hessian_cert.prove.context import Context
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.matrices.parts import (
    is_sign,
    is_square,
    ordered,
    peel,
    psd,
    split_cycle,
    splits,
    symmetrized,
    symmetry,
    without_stacks,
)
from hessian_cert.prove.search import Search, Tactic, always

MATRIX_FUNCTIONS = frozenset({"logm", "sqrtm", "expm", "matrix_power"})

_MAX_COMPARED_ENTRIES = 400


@rule("symmetric-form", SYMMETRIC, reason="it is symmetric by its form")
def symmetric_form(claim: Claim) -> Premises:
    """Entrywise operations, inverses, matrix functions and congruences keep symmetry."""
    node, context = claim.node, claim.context
    if node.symmetric or any(context.states(Condition(kind, node)) for kind in (PSD, PD)):
        return []
    if not is_square(node):
        return None
    if is_elementwise(node) or node.op in MATRIX_FUNCTIONS or node.op in (ops.INV, ops.TRANSPOSE):
        return [premise for arg in node.args for premise in symmetry(arg, context)]
    if peeled := peel(node, 1, context):
        middle, _, premises = peeled
        return premises if middle is None else premises + symmetry(middle, context)
    return None


@rule("symmetric-expanded", SYMMETRIC, reason="multiplied out, it equals its transpose")
def symmetric_expanded(claim: Claim) -> Premises:
    node = claim.node
    if not is_square(node):
        return None
    flat = expand(without_stacks(node))
    if is_zero(expand(sub(flat, transpose(flat)))):
        return []
    if (entry_count(node.shape) or _MAX_COMPARED_ENTRIES) >= _MAX_COMPARED_ENTRIES:
        return None
    grid = entries(node, claim.context.setting.data)
    mirrored = all(entry is grid[j][i] for i, row in enumerate(grid) for j, entry in enumerate(row))
    return [] if mirrored else None


@rule("invertible-form", INVERTIBLE, reason="it is a product of invertible matrices")
def invertible_form(claim: Claim) -> Premises:
    """Products of square invertible factors; inverses; a matrix with a nonzero determinant."""
    node, context = claim.node, claim.context
    if not is_square(node):
        return None
    if node.op in (ops.EYE, ops.INV, ops.TRIANGLE, "expm") or context.states(Condition(PD, node)):
        return []
    if node.op == ops.DIAG:
        return [Claim(NONZERO, node.args[0], context)]
    scalar, core = split_scalar(node)
    if scalar is not const(1):
        parts: Sequence[Node] = (core, scalar)
    elif node.op in (ops.MATMUL, ops.TRANSPOSE, "sqrtm") and all(map(is_square, node.args)):
        parts = node.args
    else:
        return None
    return [holds(Condition(INVERTIBLE, part), context) for part in parts]


def has_stated_determinant(matrix: Node, context: Context) -> bool:
    determinant = apply("det", matrix)
    if determinant.op != "det" or determinant.args != (matrix,):
        return False
    return any(context.states(Condition(kind, determinant)) for kind in (POSITIVE, NONZERO))


@rule("invertible-determinant", INVERTIBLE, reason="its determinant is stated not to be zero")
def stated_determinant(claim: Claim) -> Premises:
    return [] if has_stated_determinant(claim.node, claim.context) else None


@rule("invertible-definite", INVERTIBLE, reason="a definite matrix is invertible")
def definite_part(claim: Claim, sign: int) -> Premises:
    """A matrix whose symmetric part is positive or negative definite has no null vector."""
    if not is_sign(sign) or not is_square(claim.node):
        return None
    return [ordered(True, symmetrized(claim.node), claim.context, sign)]


def identity_plus_product(node: Node) -> tuple[Node, Node, tuple[Node, ...]] | None:
    """`(c, s, chain)` with `node = c*I + s*chain` for scalars c and s and two or more factors."""
    parts = [split_scalar(scale(c, term)) for c, term in terms_of(node)]
    units = [scalar for scalar, core in parts if core.op == ops.EYE]
    others = [(scalar, core) for scalar, core in parts if core.op != ops.EYE]
    if not units or len(others) != 1 or others[0][1].op != ops.MATMUL:
        return None
    return add(*units), others[0][0], chain_of(others[0][1])


@rule(
    "identity-plus-psd-product",
    INVERTIBLE,
    POSITIVE,
    reason="a product of two semidefinite matrices has no negative eigenvalue",
)
def identity_plus_psd_product(claim: Claim, start: int, length: int) -> Premises:
    """c*I + s*P*Q has positive eigenvalues if c > 0, s >= 0 and P and Q are semidefinite.

    So it is invertible and its determinant is positive. Rotating a product changes only how often
    zero is an eigenvalue.
    """
    parts = identity_plus_product(_matrix_in(claim))
    if parts is None or not (split := split_cycle(parts[2], start, length)):
        return None
    factors = [psd(factor, claim.context) for factor in (*split, parts[1]) if factor is not None]
    return [*factors, positive(parts[0], claim.context)]


def _matrix_in(claim: Claim) -> Node:
    if claim.kind == INVERTIBLE:
        return claim.node
    return claim.node.args[0] if claim.node.op == "det" else const(0)


def _propose_products(claim: Claim, search: Search) -> Iterator[Move]:
    if parts := identity_plus_product(_matrix_in(claim)):
        for start, length, matrix, weight in splits(parts[2], claim.context):
            if matrix.symmetric and (weight is None or weight.symmetric):
                yield identity_plus_psd_product(start, length)


TACTICS = (
    always(symmetric_form, dcp=True),
    always(symmetric_expanded, dcp=True),
    always(invertible_form, dcp=True),
    always(stated_determinant, dcp=True),
    Tactic((INVERTIBLE,), lambda claim, search: map(definite_part, (1, -1)), dcp=True),
    Tactic((INVERTIBLE, POSITIVE), _propose_products),
)
