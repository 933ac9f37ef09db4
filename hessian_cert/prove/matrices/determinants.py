"""The curvature of determinants, of their powers and of differences of their logarithms."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import islice

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ONE,
    const,
    div,
    linear,
    mul,
    scale,
    size_of,
    split_scalar,
    sub,
    terms_of,
)
from hessian_cert.expr.expand import expand
from hessian_cert.expr.matrices import chain_of, matmul, transpose
from hessian_cert.expr.node import Node
from hessian_cert.prove import claims
from hessian_cert.prove.claims import (
    Claim,
    at_least,
    curved,
    matrix_curved,
    nonnegative,
    positive,
    sign_of,
)
from hessian_cert.prove.context import Context
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.matrices.parts import is_index, peel, psd, varying_span
from hessian_cert.prove.matrices.regular import identity_plus_product
from hessian_cert.prove.search import Search, Tactic, always

_CURVED = (claims.CONVEX, claims.CONCAVE)
_MAX_PAIRS = 64


def _concave_and_psd(matrix: Node, context: Context) -> list[Claim]:
    return [psd(matrix, context), matrix_curved(-1, matrix, context)]


@rule(
    "determinant",
    claims.LOG_CONCAVE,
    claims.SIGN_CONCAVE,
    reason="det(Z)^(1/n) is concave and increasing (Minkowski)",
)
def determinant(claim: Claim) -> Premises:
    if claim.node.op != "det":
        return None
    return _concave_and_psd(claim.node.args[0], claim.context)


@rule("determinant-root", claims.CONCAVE, reason="det(Z)^p is concave for 0 < p <= 1/n (Minkowski)")
def determinant_root(claim: Claim) -> Premises:
    node, context = claim.node, claim.context
    if node.op == ops.MUL and len(node.args) == 1:
        base, exponent = node.args[0], const(node.data[0])
    elif node.op == "pow":
        base, exponent = node.args
    else:
        return None
    if base.op != "det" or exponent.varies or not node.is_scalar:
        return None
    matrix = base.args[0]
    small = at_least(ONE, mul(exponent, size_of(matrix.shape[0])), context)
    return [positive(exponent, context), small, *_concave_and_psd(matrix, context)]


def _varying_terms(matrix: Node) -> list[Node]:
    return [scale(c, term) for c, term in terms_of(matrix) if term.varies]


def _is_image(upper: Node, lower: Node, depth: int, context: Context) -> Premises:
    """What makes `upper = C + s*B'*lower*B`, with B of `depth` factors, C and s semidefinite."""
    uppers, lowers = _varying_terms(upper), _varying_terms(lower)
    if not uppers or not lowers:
        return None
    scalar, core = split_scalar(uppers[0])
    image, premises = lower, []
    if depth:
        peeled = peel(core, depth, context)
        if peeled is None or peeled[0] is None or peeled[1].varies:
            return None
        core, outer, premises = peeled[0], peeled[1], peeled[2]
        if outer.shape[0] != lower.shape[0]:
            return None
        image = matmul(transpose(outer), lower, outer)
    shares = [share for share, other in map(split_scalar, lowers) if other is core]
    # Dividing by a parameter could leave the quotient undefined; equal ones cancel.
    share = shares[0] if shares else ONE
    if share is not scalar and share.op != ops.CONST:
        return None
    weight = div(scalar, share)
    if weight.varies or image.shape != upper.shape:
        return None
    rest = expand(sub(upper, mul(weight, image)))
    return None if rest.varies else [*premises, nonnegative(weight, context), psd(rest, context)]


def _is_degraded(upper: Node, lower: Node, context: Context) -> Premises:
    """c*I + s*G'*Z*G is such an image of d*I + t*H'*Z*H if (s/c)*G*G' <= (t/d)*H*H' (Douglas)."""
    gains, middles, premises = [], set(), []
    for matrix in (upper, lower):
        parts = identity_plus_product(matrix)
        if parts is None or parts[0].varies or parts[1].varies:
            return None
        unit, scalar, chain = parts
        peeled = peel(matmul(*chain), varying_span(chain)[0], context)
        if peeled is None or peeled[1].varies:
            return None
        middles.add(peeled[0])
        gains.append(mul(div(scalar, unit), matmul(peeled[1], transpose(peeled[1]))))
        premises += [*peeled[2], positive(unit, context), nonnegative(scalar, context)]
    return [*premises, psd(sub(gains[1], gains[0]), context)] if len(middles) == 1 else None


@rule("logdet-difference", *_CURVED, reason="logdet(C + B'*Z*B) - logdet(Z) is convex")
def logdet_difference(claim: Claim, first: int, second: int, depth: int) -> Premises:
    """For a semidefinite parameter C and a concave Z; the rest of the sum must have the curvature.

    If C is definite, the difference is logdet(C) + logdet(inv(Z) + B*inv(C)*B'); otherwise it is a
    limit of these. B has `depth` factors, or follows from a comparison of gains if `depth` is -1.
    """
    node, sign, context = claim.node, sign_of(claim), claim.context
    terms = terms_of(node)
    if not node.is_scalar or not is_index(first, len(terms)) or not is_index(second, len(terms)):
        return None
    (amount, plus), (other, minus) = terms[first], terms[second]
    if not plus.op == minus.op == "logdet" or sign * amount < 0 or sign * other > 0:
        return None
    upper, lower = plus.args[0], minus.args[0]
    if depth == -1:
        related = _is_degraded(upper, lower, context)
    else:
        related = _is_image(upper, lower, depth, context)
    if related is None:
        return None
    shared = sign * min(abs(Fraction(amount)), abs(Fraction(other)))
    rest = linear([(1, node), (-shared, plus), (shared, minus)])
    return [*related, matrix_curved(-1, lower, context), curved(sign, rest, context)]


def _propose_differences(claim: Claim, search: Search) -> Iterator[Move]:
    if claim.node.op != ops.ADD or not claim.node.is_scalar:
        return
    sign = sign_of(claim)
    found = [
        (i, sign * c > 0, term.args[0])
        for i, (c, term) in enumerate(terms_of(claim.node))
        if term.op == "logdet" and term.varies
    ]
    first = next(((i, matrix) for i, is_upper, matrix in found if is_upper), None)
    if first is None:
        return
    half = len(chain_of(split_scalar(_varying_terms(first[1])[0])[1])) // 2
    for second in islice((i for i, is_upper, _ in found if not is_upper), _MAX_PAIRS):
        for depth in (*range(half + 1), -1):
            yield logdet_difference(first[0], second, depth)


TACTICS = (
    always(determinant),
    always(determinant_root),
    Tactic(_CURVED, _propose_differences, needs=1),
)
