"""Signs of quadratic forms, traces, determinants and eigenvalues."""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import const, power, scale
from hessian_cert.expr.conditions import INVERTIBLE, NONNEGATIVE, NONZERO, POSITIVE, Condition
from hessian_cert.expr.matrices import chain_of, total, trace, transpose
from hessian_cert.expr.node import Node
from hessian_cert.prove.claims import SIGN_CONCAVE, Claim, holds, positive
from hessian_cert.prove.context import Context
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.matrices.parts import (
    Split,
    cycle_of,
    definite,
    is_sign,
    ordered,
    psd,
    signed_core,
    split_cycle,
    splits,
    symmetrized,
)
from hessian_cert.prove.search import Search, Tactic, always

SIGNS = (NONNEGATIVE, POSITIVE)

# Sums of some eigenvalues, so of the sign of a definite argument.
_EIGENVALUE_SUMS = frozenset({"eigmin", "eigmax", "eigsummax"})


def _cycle(node: Node) -> tuple[Node, ...]:
    if node.op == "quad_form":
        vector, matrix = node.args
        if vector.shape[1] == 1 and not vector.is_scalar:
            return (transpose(vector), *chain_of(matrix), vector)
    return cycle_of(node)


@rule("trace-of-psd", *SIGNS, reason="tr(P*Q) and u'*P*u are nonnegative for semidefinite P and Q")
def trace_sign(claim: Claim, start: int, length: int, weight_sign: int) -> Premises:
    """tr(P*Q) >= 0 if Q and the symmetric part of P are semidefinite, of the same sign.

    It is positive if that of P is definite and Q is not zero. u'*P*u is the case Q = u*u'.
    """
    strict, context = claim.kind == POSITIVE, claim.context
    sign, core = signed_core(claim.node)
    split = split_cycle(_cycle(core), start, length)
    if split is None or not is_sign(weight_sign):
        return None
    matrix, weight = split
    if matrix.is_scalar and weight is None:
        return None
    if weight is None:
        return [ordered(strict, symmetrized(matrix), context, sign)]
    premises = [
        ordered(False, weight, context, weight_sign),
        ordered(strict, symmetrized(matrix), context, sign * weight_sign),
    ]
    return [*premises, _not_zero(scale(weight_sign, weight), context)] if strict else premises


def _not_zero(weight: Node, context: Context) -> Claim:
    """That a semidefinite matrix is not zero."""
    chain = chain_of(weight)
    if len(chain) == 2 and chain[0].shape[1] == 1 and chain[1] is transpose(chain[0]):
        if chain[1].op == ops.SELECT:
            return positive(const(1), context)
        return positive(total(power(chain[0], 2)), context)
    return positive(trace(weight), context)


def _likely_splits(claim: Claim) -> Iterator[Split]:
    cycle = _cycle(signed_core(claim.node)[1])
    for split in splits(cycle, claim.context) if cycle else ():
        inner_only = cycle[0].shape[0] == 1 and split[:2] == (1, len(cycle) - 2)
        likely = split.matrix.symmetric or split.length == 1 or inner_only
        if likely and (split.weight is None or split.weight.symmetric):
            yield split


def _propose_traces(claim: Claim, search: Search) -> Iterator[Move]:
    for start, length, _, weight in _likely_splits(claim):
        for weight_sign in (1,) if weight is None else (1, -1):
            yield trace_sign(start, length, weight_sign)


@rule("sign-from-definite", *SIGNS, reason="the matrix is semidefinite")
def from_definite(claim: Claim) -> Premises:
    """Diagonal entries, eigenvalues and the determinant of a (semi)definite matrix."""
    strict, context = claim.kind == POSITIVE, claim.context
    sign, core = signed_core(claim.node)
    if core.op == ops.DIAGONAL or core.op in _EIGENVALUE_SUMS or (core.op == "det" and sign > 0):
        return [ordered(strict, core.args[0], context, sign)]
    return None


@rule("determinant-of-invertible", NONZERO, reason="the matrix is invertible")
def determinant_nonzero(claim: Claim) -> Premises:
    if claim.node.op != "det":
        return None
    return [holds(Condition(INVERTIBLE, claim.node.args[0]), claim.context)]


@rule("nonzero-if-positive-form", NONZERO, reason="it is positive")
def positive_form(claim: Claim) -> Premises:
    if claim.node.op in _EIGENVALUE_SUMS or claim.node.op in (ops.TRACE, ops.MATMUL):
        return [positive(claim.node, claim.context)] if claim.node.is_scalar else None
    return None


@rule("fixed-sign-of-trace", SIGN_CONCAVE, reason="its sign depends on the parameters alone")
def fixed_sign(claim: Claim, start: int, length: int) -> Premises:
    """For a definite P and a semidefinite parameter Q, tr(P*Q) has the sign of tr(Q)."""
    split = split_cycle(_cycle(signed_core(claim.node)[1]), start, length)
    if split is None or split[1] is None or split[1].varies:
        return None
    return [psd(split[1], claim.context), definite(split[0], claim.context)]


def _propose_fixed_signs(claim: Claim, search: Search) -> Iterator[Move]:
    for start, length, _, weight in _likely_splits(claim):
        if weight is not None and not weight.varies:
            yield fixed_sign(start, length)


TACTICS = (
    Tactic(SIGNS, _propose_traces, dcp=True),
    always(from_definite, dcp=True),
    always(determinant_nonzero, dcp=True),
    always(positive_form),
    Tactic((SIGN_CONCAVE,), _propose_fixed_signs),
)
