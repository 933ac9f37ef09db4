"""Mixtures of inverses: sums of semidefinite parameters and of terms B*inv(Z)*B'.

Here B is a parameter, and Z is definite and concave in the Loewner order. For such a sum M,
u'*inv(M)*u is the least value of the sum of v'*Z*v over all ways to write u as the sum of B*v, so
inv(M) is concave. The null space of M depends on the parameters alone. A scalar mixture is zero or
the reciprocal of a positive concave function.
"""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ONE,
    factors_of,
    linear,
    power,
    product,
    shift,
    split_scalar,
    terms_of,
)
from hessian_cert.expr.conditions import INVERTIBLE, PD
from hessian_cert.expr.node import Node, walk
from hessian_cert.expr.transform import natural_domain
from hessian_cert.prove.claims import (
    CONCAVE,
    CONVEX,
    CONVEX_SET,
    LOG_CONVEX,
    MATRIX_CONCAVE,
    SIGN_CONCAVE,
    Claim,
    curved,
    matrix_curved,
    nonnegative,
    positive,
    signed,
)
from hessian_cert.prove.context import Context
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.matrices.parts import (
    cycle_of,
    has_square_part,
    is_index,
    is_square,
    peel,
    psd,
    split_cycle,
    varying_span,
)
from hessian_cert.prove.search import Search, Tactic, always

_LARGEST_EIGENVALUE = ("eigmax", "spectral_norm")

_Reduction = tuple[list[Node], list[Claim]]


def mixture_premises(root: Node, context: Context) -> list[Claim] | None:
    """What makes the square matrix or scalar `root` a mixture of inverses."""
    premises: list[Claim] = []
    pending, seen = [root], {root}
    while pending:
        node = pending.pop()
        reduced = _reduce(node, context) if node.varies else ([], [psd(node, context)])
        if reduced is None:
            return None
        fresh = [part for part in dict.fromkeys(reduced[0]) if part not in seen]
        seen.update(fresh)
        pending += fresh
        premises += reduced[1]
    return premises


def _reduce(node: Node, context: Context) -> _Reduction | None:
    """Smaller parts and other claims: if they are mixtures and hold, `node` is a mixture."""
    if not node.is_scalar and (factors := split_scalar(node))[0] is not ONE:
        return None if all(factor.varies for factor in factors) else (list(factors), [])
    if node.op == ops.ADD:
        terms = terms_of(node)
        if any(coefficient < 0 for coefficient, term in terms if term.varies):
            return None
        fixed = [pair for pair in terms if not pair[1].varies]
        return [term for _, term in terms if term.varies] + ([linear(fixed)] if fixed else []), []
    if node.is_scalar:
        return _reduce_scalar(node, context)
    if node.op == ops.INV:
        return [], [psd(node.args[0], context), matrix_curved(-1, node.args[0], context)]
    if node.op == "matrix_power" and not node.args[1].varies:
        base, exponent = node.args
        in_range = [signed(-1, exponent, context), nonnegative(shift(exponent, 1), context)]
        return [], [*in_range, matrix_curved(-1, base, context)]
    if node.op == ops.DIAG:
        return [], _reciprocal_is_concave(node.args[0], context)
    if (peeled := peel(node, 1, context)) and peeled[0] is not None and not peeled[1].varies:
        return [peeled[0]], peeled[2]
    return None


def _reduce_scalar(node: Node, context: Context) -> _Reduction | None:
    if node.op in _LARGEST_EIGENVALUE and is_square(node.args[0]):
        return [node.args[0]], []
    if node.op == ops.MUL and not all(base.varies for base in node.args):
        pairs = factors_of(node)
        return [product([p for p in pairs if p[0].varies is side]) for side in (False, True)], []
    cycle = cycle_of(node)
    if (split := split_cycle(cycle, *varying_span(cycle))) and not split[0].is_scalar:
        return [factor for factor in split if factor is not None], []
    return None if node.is_affine else ([], _reciprocal_is_concave(node, context))


def _reciprocal_is_concave(node: Node, context: Context) -> list[Claim]:
    return [positive(node, context), curved(-1, power(node, -1), context)]


@rule("inverse-of-mixture", MATRIX_CONCAVE, CONCAVE, reason="parallel sums are concave")
def inverse_of_mixture(claim: Claim) -> Premises:
    """The inverse of a mixture is concave; for a scalar, so is each power between -1 and 0."""
    node = claim.node
    if claim.kind == MATRIX_CONCAVE:
        return mixture_premises(node.args[0], claim.context) if node.op == ops.INV else None
    if node.op != ops.MUL or len(node.args) != 1 or not -1 <= node.data[0] < 0:
        return None
    return _entries_are_mixtures(node.args[0], claim.context)


def _entries_are_mixtures(node: Node, context: Context) -> Premises:
    if node.op == ops.DIAGONAL:
        return mixture_premises(node.args[0], context)
    return mixture_premises(node, context) if node.is_scalar else None


@rule("log-convex-mixture", LOG_CONVEX, reason="its reciprocal is concave")
def log_convex_mixture(claim: Claim) -> Premises:
    return _entries_are_mixtures(claim.node, claim.context)


@rule("determinant-of-mixture", LOG_CONVEX, CONVEX, reason="its argument has a concave inverse")
def determinant_of_mixture(claim: Claim) -> Premises:
    """logdet(M) = -logdet(inv(M)) is convex for a mixture M, and so det(M) is log-convex."""
    if claim.node.op == "det" or (claim.node.op == "logdet" and claim.kind == CONVEX):
        return mixture_premises(claim.node.args[0], claim.context)
    return None


@rule("mixture-sign", SIGN_CONCAVE, reason="its sign depends on the parameters alone")
def sign_of_determinant(claim: Claim) -> Premises:
    return mixture_premises(claim.node.args[0], claim.context) if claim.node.op == "det" else None


@rule("mixture-rank", CONVEX_SET, reason="one condition depends on the parameters alone")
def rank_condition(claim: Claim, position: int) -> Premises:
    """Whether a mixture is definite does not vary over a convex set on which it is one.

    The other conditions must not need this one in order to be defined.
    """
    conditions = claim.context.conditions
    if not is_index(position, len(conditions)):
        return None
    relation, matrix = conditions[position]
    others = conditions[:position] + conditions[position + 1 :]
    if relation not in (PD, INVERTIBLE) or matrix in walk(*[other.node for other in others]):
        return None
    rest = claim.context.setting.context([*others, *natural_domain(matrix)])
    premises = mixture_premises(matrix, rest)
    return None if premises is None else [*premises, Claim(CONVEX_SET, claim.node, rest)]


def _propose_ranks(claim: Claim, search: Search) -> Iterator[Move]:
    for position, (relation, matrix) in enumerate(claim.context.conditions):
        if relation in (PD, INVERTIBLE) and not matrix.is_affine:
            move = rank_condition(position)
            premises = move.premises(claim)
            if premises and all(map(search.holds, premises[:-1])):
                yield move
                return


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    node = claim.node
    if not has_square_part(node, claim.context):
        return
    if claim.kind == MATRIX_CONCAVE:
        yield inverse_of_mixture()
    elif claim.kind == CONCAVE:
        if node.op == ops.MUL and any(part.op in (ops.INV, "matrix_power") for part in walk(node)):
            yield inverse_of_mixture()
    elif node.op in ("det", "logdet"):
        yield determinant_of_mixture()
    elif claim.kind == LOG_CONVEX and (
        node.op in (*_LARGEST_EIGENVALUE, ops.DIAGONAL) or cycle_of(node)
    ):
        yield log_convex_mixture()


TACTICS = (
    Tactic((MATRIX_CONCAVE, CONCAVE, LOG_CONVEX, CONVEX), _propose),
    always(sign_of_determinant),
    Tactic((CONVEX_SET,), _propose_ranks),
)
