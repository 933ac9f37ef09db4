"""Convexity in the Loewner order, and the scalar functions that inherit it."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ONE,
    const,
    linear,
    mul,
    shift,
    split_scalar,
    sub,
    terms_of,
)
from hessian_cert.expr.expand import expand
from hessian_cert.expr.matrices import chain_of, eye
from hessian_cert.expr.node import Node
from hessian_cert.prove.claims import (
    CONCAVE,
    CONVEX,
    MATRIX_CONCAVE,
    MATRIX_CONVEX,
    Claim,
    at_least,
    curved,
    matrix_curved,
    nonnegative,
    semidefinite,
    sign_of,
    signed,
)
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.matrices.mixtures import mixture_premises
from hessian_cert.prove.matrices.parts import (
    cycle_of,
    is_sign,
    peel,
    psd,
    split_cycle,
    splits,
    symmetrized,
    symmetry,
    varying_span,
    without_stacks,
)
from hessian_cert.prove.search import Search, Tactic, always

MATRIX_CURVED = (MATRIX_CONVEX, MATRIX_CONCAVE)
CURVED = (CONVEX, CONCAVE)


@rule("matrix-affine", *MATRIX_CURVED, reason="it is affine and symmetric")
def affine(claim: Claim) -> Premises:
    return symmetry(claim.node, claim.context) if claim.node.is_affine else None


@rule(
    "matrix-sum",
    *MATRIX_CURVED,
    reason="each term, with its sign, is {curved} in the Loewner order",
)
def summation(claim: Claim) -> Premises:
    node, sign, context = claim.node, sign_of(claim), claim.context
    if node.op != ops.ADD or node.is_affine:
        return None
    terms = terms_of(node)
    if terms == [(1, node)]:
        return None
    flat = linear([pair for pair in terms if pair[1].is_affine], 0, node.shape)
    bent = [(sign if c > 0 else -sign, term) for c, term in terms if not term.is_affine]
    return [*symmetry(flat, context), *[matrix_curved(s, term, context) for s, term in bent]]


@rule("matrix-scale", *MATRIX_CURVED, reason="one factor is a parameter of known sign")
def scaling(claim: Claim, fixed_sign: int) -> Premises:
    """s*F(x) for a scalar parameter s, and f(x)*A for a semidefinite parameter A."""
    scalar, core = split_scalar(claim.node)
    if not is_sign(fixed_sign) or scalar is ONE:
        return None
    sign, context = sign_of(claim) * fixed_sign, claim.context
    if not scalar.varies:
        return [signed(fixed_sign, scalar, context), matrix_curved(sign, core, context)]
    if not core.varies:
        return [semidefinite(fixed_sign, core, context), curved(sign, scalar, context)]
    return None


@rule("matrix-positive-map", *MATRIX_CURVED, reason="a positive linear map keeps the Loewner order")
def positive_map(claim: Claim) -> Premises:
    """B'*F*B, diag(f), F' and the Schur product of F with a semidefinite parameter."""
    node, sign, context = claim.node, sign_of(claim), claim.context
    if node.op == ops.DIAG:
        return [curved(sign, node.args[0], context)]
    if node.op == ops.TRANSPOSE:
        return [matrix_curved(sign, node.args[0], context)]
    if node.op == ops.MUL and node.data == (1, 1) and node.args[0].shape == node.args[1].shape:
        weight, inner = sorted(node.args, key=lambda factor: factor.varies)
        if weight.varies:
            return None
        return [psd(weight, context), matrix_curved(sign, inner, context)]
    peeled = peel(node, 1, context)
    if peeled is None or peeled[0] is None or peeled[1].varies:
        return None
    return [*peeled[2], matrix_curved(sign, peeled[0], context)]


@rule(
    "matrix-fraction",
    *MATRIX_CURVED,
    *CURVED,
    reason="a matrix fraction is jointly convex, by its Schur complement",
)
def fraction(claim: Claim, depth: int) -> Premises:
    """Y'*M*Y is convex for an affine Y if M is a semidefinite parameter or a mixture of inverses.

    It is concave if -M is such. On a scalar this is ordinary convexity.
    """
    node, context = claim.node, claim.context
    if (claim.kind in CURVED) != node.is_scalar:
        return None
    scalar, core = (ONE, node) if node.is_scalar else split_scalar(node)
    peeled = peel(core, depth, context)
    if peeled is None or not peeled[1].is_affine:
        return None
    middle, outer, premises = peeled
    middle = mul(const(sign_of(claim)), scalar, eye(outer.shape[0]) if middle is None else middle)
    if node.is_scalar and not middle.varies:
        middle = symmetrized(middle)
    inner = mixture_premises(middle, context)
    return None if inner is None else premises + inner


@rule("quadratic-form", *CURVED, reason="it is a quadratic form whose matrix is semidefinite")
def quadratic_form(claim: Claim, depth: int) -> Premises:
    """The case of `fraction` in which M holds no variable."""
    return fraction.theorem(claim, depth) if claim.node.degree == 2 else None


@rule("matrix-inverse", *MATRIX_CURVED, reason="the inverse is operator convex and decreasing")
def inverse(claim: Claim) -> Premises:
    """inv(Z) is convex for a concave definite Z, and concave for a convex negative definite Z."""
    if claim.node.op != ops.INV:
        return None
    argument, sign, context = claim.node.args[0], sign_of(claim), claim.context
    return [semidefinite(sign, argument, context), matrix_curved(-sign, argument, context)]


def exponent_of(node: Node) -> Node | None:
    """The fixed exponent of a fractional matrix power."""
    if node.op == "sqrtm":
        return const(Fraction(1, 2))
    return node.args[1] if node.op == "matrix_power" and not node.args[1].varies else None


@rule("loewner-heinz", *MATRIX_CURVED, reason="the Loewner-Heinz theorem")
def loewner_heinz(claim: Claim, of_mixture: int) -> Premises:
    """Of a concave Z, logm(Z) and Z^p for 0 <= p <= 1 are concave, and Z^-p is convex.

    A mixture of inverses is the inverse of such a Z, or a limit of these.
    """
    node, context = claim.node, claim.context
    increasing = (sign_of(claim) < 0) != bool(of_mixture)
    if (exponent := exponent_of(node)) is not None:
        size = mul(const(1 if increasing else -1), exponent)
        premises = [nonnegative(size, context), at_least(ONE, size, context)]
    elif node.op == "logm" and increasing:
        premises = []
    else:
        return None
    if not of_mixture:
        return [*premises, matrix_curved(-1, node.args[0], context)]
    inner = mixture_premises(node.args[0], context)
    return None if inner is None else premises + inner


@rule("operator-convex", MATRIX_CONVEX, reason="this function is operator convex")
def operator_convex(claim: Claim) -> Premises:
    """Z^p for 1 <= p <= 2 and Z*logm(Z), of an affine Z in their domain."""
    node, context = claim.node, claim.context
    if (exponent := exponent_of(node)) is not None and node.args[0].is_affine:
        bounds = (shift(exponent, -1), sub(const(2), exponent))
        return [nonnegative(bound, context) for bound in bounds]
    chain = chain_of(node)
    for base, other in (chain, chain[::-1]) if len(chain) == 2 else ():
        if other.op in ("logm", "sqrtm") and other.args[0] is base and base.is_affine:
            return []
    return None


@rule("matrix-expanded", *MATRIX_CURVED, reason="multiplied out")
def expanded(claim: Claim) -> Premises:
    node = expand(without_stacks(claim.node))
    return None if node is claim.node else [Claim(claim.kind, node, claim.context)]


@rule(
    "weighted-trace", *CURVED, reason="a trace with a PSD weight keeps a matrix's Loewner curvature"
)
def weighted_trace(claim: Claim, start: int, length: int, weight_sign: int) -> Premises:
    """Also u'*F*u and sum(F). Only the symmetric part of the parameter A counts."""
    split = split_cycle(cycle_of(claim.node), start, length)
    if split is None or not is_sign(weight_sign) or split[0] is claim.node:
        return None
    matrix, weight = split
    if weight is None:
        return [matrix_curved(sign_of(claim), matrix, claim.context)]
    if weight.varies:
        return None
    return [
        semidefinite(weight_sign, symmetrized(weight), claim.context),
        matrix_curved(sign_of(claim) * weight_sign, matrix, claim.context),
    ]


@rule("diagonal-entries", *CURVED, reason="a diagonal entry has the matrix's Loewner curvature")
def diagonal_entries(claim: Claim) -> Premises:
    if claim.node.op != ops.DIAGONAL:
        return None
    return [matrix_curved(sign_of(claim), claim.node.args[0], claim.context)]


def _propose_fractions(claim: Claim, search: Search) -> Iterator[Move]:
    node = claim.node
    chain = chain_of(node if node.is_scalar else split_scalar(node)[1])
    for depth in range(1, len(chain) // 2 + 1):
        if any(factor.varies for factor in chain[:depth]):
            yield (quadratic_form if node.is_scalar and node.degree == 2 else fraction)(depth)


def _propose_traces(claim: Claim, search: Search) -> Iterator[Move]:
    cycle = () if claim.node.is_affine else cycle_of(claim.node)
    if not any(factor.varies and 1 not in factor.shape for factor in cycle):
        return
    shortest = varying_span(cycle)
    first = split_cycle(cycle, *shortest)
    spans = {shortest: first[1]} if first and not first[0].is_scalar else {}
    for start, length, matrix, weight in splits(cycle, claim.context):
        if matrix.symmetric and not (weight and weight.varies):
            spans[start, length] = weight
    for span, weight in spans.items():
        for weight_sign in (1,) if weight is None else (1, -1):
            yield weighted_trace(*span, weight_sign)


TACTICS = (
    always(affine, dcp=True),
    always(summation),
    Tactic(MATRIX_CURVED, lambda claim, search: map(scaling, (1, -1))),
    always(positive_map),
    always(inverse),
    Tactic(fraction.kinds, _propose_fractions),
    Tactic(MATRIX_CURVED, lambda claim, search: map(loewner_heinz, (0, 1))),
    always(operator_convex),
    Tactic(CURVED, _propose_traces),
    always(diagonal_entries),
    always(expanded, cost=1),
)
