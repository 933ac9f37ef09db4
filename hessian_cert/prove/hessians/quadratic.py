"""Quadratics with numeric coefficients in many scalar variables: one sparse, rigorous PSD test."""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.deadline import check_deadline
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ONE, factors_of, terms_of
from hessian_cert.expr.conditions import NONNEGATIVE
from hessian_cert.expr.expand import expand
from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import Rational
from hessian_cert.prove.blocks import is_one_block
from hessian_cert.prove.claims import CONCAVE, CONVEX, Claim, sign_of
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.matrices.numeric import is_semidefinite, is_semidefinite_within
from hessian_cert.prove.search import Search, Tactic

Entries = dict[tuple[int, int], Rational]

_KINDS = (CONVEX, CONCAVE, NONNEGATIVE)


def _monomial(term: Node) -> list[Node] | None:
    """The two factors of a monomial of degree at most 2, with 1 for a missing one."""
    factors: list[Node] = []
    for base, exponent in factors_of(term) if term is not ONE else ():
        if base.op != ops.SYMBOL or not base.varies or exponent not in (1, 2):
            return None
        factors += [base] * int(exponent)
    return [*factors, ONE, ONE][:2] if len(factors) <= 2 else None


def _coefficients(claim: Claim) -> tuple[Entries, int] | None:
    """Twice the symmetric `Q` with `node = z'*Q*z`, where `z` holds the variables and 1.

    For a curvature claim, the 1 is left out and the sign is applied: this is the Hessian.
    """
    if not claim.node.is_scalar or claim.node.degree != 2:
        return None
    whole = claim.kind == NONNEGATIVE
    sign = 1 if whole else sign_of(claim)
    places: dict[Node, int] = {}
    entries: Entries = {}
    for outer, term in terms_of(claim.node):
        check_deadline()
        for inner, part in [(1, term)] if _monomial(term) else terms_of(expand(term)):
            if part.is_affine and not whole:
                continue
            if (pair := _monomial(part)) is None:
                return None
            i, j = (places.setdefault(factor, len(places)) for factor in pair)
            for place in ((i, j), (j, i)):
                entries[place] = entries.get(place, 0) + sign * outer * inner
    return {place: value for place, value in entries.items() if value}, len(places)


@rule("quadratic", *_KINDS, reason="it is a quadratic whose matrix passes a rigorous PSD test")
def quadratic(claim: Claim) -> Premises:
    matrix = _coefficients(claim)
    return [] if matrix and is_semidefinite(*matrix) else None


@rule(
    "quadratic-within-tol",
    *_KINDS,
    reason="it is a quadratic whose matrix is PSD within `tol`",
)
def quadratic_within_tol(claim: Claim) -> Premises:
    """A sign claim must be about a pure form: `tol` excuses no constant and no linear term."""
    tol = claim.context.setting.tol
    if (
        tol
        and claim.kind == NONNEGATIVE
        and any(t.is_affine for _, t in terms_of(expand(claim.node)))
    ):
        return None
    matrix = _coefficients(claim) if tol else None
    return [] if matrix and is_semidefinite_within(*matrix, tol) else None


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    if claim.node.op == ops.ADD and claim.node.degree == 2:
        yield quadratic()
        if is_one_block(claim.node):
            yield quadratic_within_tol()


TACTICS = (Tactic(_KINDS, _propose, needs=1),)
