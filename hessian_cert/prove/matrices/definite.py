"""Definiteness from structure: multiples, sums, congruences, inverses and Schur products."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    add,
    const,
    factors_of,
    linear,
    mul,
    neg,
    scale,
    split_coefficient,
    split_scalar,
    sub,
    terms_of,
)
from hessian_cert.expr.conditions import (
    INVERTIBLE,
    NONNEGATIVE,
    PD,
    POSITIVE,
    PSD,
    Condition,
)
from hessian_cert.expr.expand import expand
from hessian_cert.expr.matrices import chain_of, diag, matmul, transpose
from hessian_cert.expr.node import Node, walk
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.transform import transposed_inside
from hessian_cert.prove.claims import Claim, holds
from hessian_cert.prove.context import Context
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.matrices.constants import by_factorization, is_numeric, may_be_tolerated
from hessian_cert.prove.matrices.parts import (
    definite,
    is_index,
    is_sign,
    is_square,
    ordered,
    peel,
    psd,
    signed_core,
    symmetry,
    without_stacks,
)
from hessian_cert.prove.matrices.regular import has_stated_determinant
from hessian_cert.prove.search import Search, Tactic, always

KINDS = (PSD, PD)

_WRITTEN_OUT = frozenset({ops.STACK, ops.TRANSPOSE, ops.ADD, ops.CONST, ops.LITERAL})
# Power series with nonnegative coefficients.
_ABSOLUTELY_MONOTONE = frozenset({"exp", "expm1", "cosh", "sinh"})


def entrywise_sign(strict: bool, sign: int, node: Node, context: Context) -> Claim:
    return Claim(POSITIVE if strict else NONNEGATIVE, scale(sign, node), context)


@rule("psd-evident", *KINDS, reason="this matrix is positive semidefinite by its form")
def evident(claim: Claim) -> Premises:
    """I is definite; zero and the matrix of ones are semidefinite; diag(v) has the sign of v."""
    strict = claim.kind == PD
    sign, core = signed_core(claim.node)
    if core.op == ops.DIAG:
        return [entrywise_sign(strict, sign, core.args[0], claim.context)]
    if sign < 0 or not is_square(core):
        return None
    return [] if core.op == ops.EYE or (core.op == ops.CONST and not strict) else None


@rule("psd-scale", *KINDS, reason="a nonnegative multiple of a semidefinite matrix is semidefinite")
def scaling(claim: Claim, sign: int) -> Premises:
    """s*M is (semi)definite if `sign*s` is positive (nonnegative) and `sign*M` (semi)definite."""
    scalar, core = split_scalar(claim.node)
    if not is_sign(sign) or scale(sign, core) is claim.node:
        return None
    strict, context = claim.kind == PD, claim.context
    matrix = ordered(strict, core, context, sign)
    if scalar.op == ops.CONST:
        return [matrix] if sign * scalar.data > 0 else None
    return [matrix, entrywise_sign(strict, sign, scalar, context)]


@rule("psd-congruence", *KINDS, reason="B'*M*B is semidefinite if M is")
def congruence(claim: Claim, depth: int) -> Premises:
    """B'*M*B is semidefinite with M, and definite if M is and B has independent columns."""
    strict, context = claim.kind == PD, claim.context
    sign, core = signed_core(claim.node)
    peeled = peel(core, depth, context)
    if peeled is None:
        return None
    middle, outer, premises = peeled
    if middle is not None:
        premises.append(ordered(strict, middle, context, sign))
    elif sign < 0:
        return None
    if strict and is_square(outer):
        premises.append(holds(Condition(INVERTIBLE, outer), context))
    elif strict and not selects_distinct_rows(transpose(outer)):
        if middle is None:
            return None
        premises.append(definite(matmul(transpose(outer), outer), context))
    return premises


def selects_distinct_rows(node: Node) -> bool:
    return node.op == ops.SELECT and node.data[1] != 0


@rule("psd-function", *KINDS, reason="this operation keeps a matrix semidefinite")
def function(claim: Claim) -> Premises:
    """The inverse and the transpose keep the sign; expm, sqrtm and powers give none below zero."""
    strict, context = claim.kind == PD, claim.context
    sign, core = signed_core(claim.node)
    if core.op == ops.INV:
        return [ordered(may_be_tolerated(core, context), core.args[0], context, sign)]
    if core.op == ops.TRANSPOSE:
        return [ordered(strict, core.args[0], context, sign)]
    if sign > 0 and core.op == "expm":
        return symmetry(core.args[0], context)
    if sign > 0 and core.op in ("sqrtm", "matrix_power"):
        return [ordered(strict or core.op != "sqrtm", core.args[0], context)]
    return None


@rule("psd-schur-product", *KINDS, reason="Schur's product theorem")
def schur_product(claim: Claim) -> Premises:
    """Entrywise products of (semi)definite matrices are so, as are sums of such powers."""
    node, strict = claim.node, claim.kind == PD
    if node.op in _ABSOLUTELY_MONOTONE:
        return [ordered(strict, node.args[0], claim.context)]
    if node.op != ops.MUL or any(base.is_scalar for base in node.args):
        return None
    if not all(isinstance(exponent, int) and exponent > 0 for _, exponent in factors_of(node)):
        return None
    return [ordered(strict, base, claim.context) for base in node.args]


def _summands(node: Node, grouped: bool, context: Context) -> list[Node]:
    """Parts that add up to `node`: its terms, or groups of the numeric, diagonal and like ones."""
    terms = [scale(coefficient, term) for coefficient, term in terms_of(node)]
    if not grouped:
        return terms
    numeric = [term for term in terms if is_numeric(term, context)]
    if all(split_scalar(term)[1].op == ops.EYE for term in numeric):
        numeric = []
    weights: dict[Node, list[Node]] = {}
    on_diagonal = []
    for term in terms:
        scalar, core = split_scalar(term)
        if term in numeric:
            continue
        if core.op in (ops.EYE, ops.DIAG):
            entries = core.args[0] if core.args else const(1, (node.shape[0], 1))
            on_diagonal.append(mul(scalar, entries))
        else:
            weights.setdefault(core, []).append(scalar)
    groups = [mul(add(*scalars), core) for core, scalars in weights.items()]
    groups += [diag(add(*on_diagonal))] if on_diagonal else []
    return [*groups, add(*numeric)] if numeric else groups


@rule("psd-sum", *KINDS, reason="a sum of semidefinite matrices is semidefinite")
def summation(claim: Claim, grouped: int, strict_part: int) -> Premises:
    """A sum of semidefinite matrices is semidefinite, and definite if one of them is."""
    parts = _summands(claim.node, bool(grouped), claim.context)
    if not is_index(strict_part, len(parts)) or parts == [claim.node]:
        return None
    premises = [psd(part, claim.context) for part in parts]
    if claim.kind == PD:
        if may_be_tolerated(claim.node, claim.context):
            return None
        del premises[strict_part]
        premises.insert(0, definite(parts[strict_part], claim.context))
    return premises


def _propose_sums(claim: Claim, search: Search) -> Iterator[Move]:
    if len(terms_of(claim.node)) < 2:
        return
    if may_be_tolerated(claim.node, claim.context):
        yield by_factorization()
    for grouped in (1, 0) if claim.context.setting.tol else (0, 1):
        parts = _summands(claim.node, bool(grouped), claim.context)
        if parts == [claim.node]:
            continue
        if claim.kind == PSD:
            yield summation(grouped, 0)
            continue
        found = (i for i, part in enumerate(parts) if search.holds(definite(part, claim.context)))
        if (first := next(found, None)) is not None:
            yield summation(grouped, first)


@rule("psd-stated-part", *KINDS, reason="it is at least a matrix that is stated to be semidefinite")
def stated_part(claim: Claim, part: Node, weight: Rational) -> Premises:
    """`weight*part + rest`, for a stated `part`, a positive weight and a semidefinite rest."""
    context = claim.context
    if not isinstance(weight, int | Fraction) or weight <= 0 or not isinstance(part, Node):
        return None
    # A stated matrix equals its transpose, whether or not its form shows that.
    forms = (part, transposed_inside(part))
    stated = {r for r in KINDS for n in forms if context.states(Condition(r, n))}
    if part.shape != claim.node.shape or not stated:
        return None
    strict = PD in stated
    rest = sub(claim.node, scale(weight, part))
    return [ordered(claim.kind == PD and not strict, rest, context)]


def _stated_by_term(context: Context) -> dict[Node, list[tuple[Node, Rational]]]:
    table: dict[Node, list[tuple[Node, Rational]]] = {}
    for relation, stated in context.conditions:
        for part in dict.fromkeys((stated, transposed_inside(stated))) if relation in KINDS else ():
            for coefficient, term in terms_of(part):
                table.setdefault(term, []).append((part, coefficient))
    return table


def _stated_parts(claim: Claim) -> Iterator[tuple[Node, Rational]]:
    table = claim.context.derived(_stated_by_term)
    for coefficient, term in terms_of(claim.node):
        for part, share in table.get(term, ()):
            if coefficient * share > 0:
                yield part, Fraction(coefficient, share)


def _propose_multiples(claim: Claim, search: Search) -> Iterator[Move]:
    """Only where whole terms are left, so that the claim gets smaller."""
    count = len(terms_of(claim.node))
    for part, weight in dict.fromkeys(_stated_parts(claim)):
        used = len(terms_of(part))
        left = len(terms_of(sub(claim.node, scale(weight, part))))
        if left == count - used and (used > 1 or not left):
            yield stated_part(part, weight)


def _propose_differences(claim: Claim, search: Search) -> Iterator[Move]:
    for part, weight in dict.fromkeys(_stated_parts(claim)):
        if len(terms_of(part)) > 1:
            yield stated_part(part, weight)


@rule("pd-nonsingular", PD, reason="a semidefinite matrix that is invertible is definite")
def nonsingular(claim: Claim) -> Premises:
    if may_be_tolerated(claim.node, claim.context):
        return None
    return [Claim(INVERTIBLE, claim.node, claim.context), psd(claim.node, claim.context)]


def _propose_nonsingular(claim: Claim, search: Search) -> Iterator[Move]:
    node, context = claim.node, claim.context
    if context.states(Condition(INVERTIBLE, node)) or has_stated_determinant(node, context):
        yield nonsingular()


@rule("psd-expanded", *KINDS, reason="multiplied out")
def expanded(claim: Claim) -> Premises:
    node = expand(without_stacks(claim.node))
    return None if node is claim.node else [Claim(claim.kind, node, claim.context)]


@rule("psd-common-factor", *KINDS, reason="B'*M*B + B'*N*B is B'*(M + N)*B")
def common_factor(claim: Claim) -> Premises:
    """Terms with the same outer factors are joined."""
    middles: dict[tuple[Node, Node], list[Node]] = {}
    others = []
    for coefficient, term in terms_of(claim.node):
        scalar, core = split_scalar(term)
        chain = chain_of(core)
        if len(chain) > 1 and chain[0] is transpose(chain[-1]) and chain[0].shape[1] != 1:
            unit = diag(const(1, (chain[0].shape[1], 1)))
            middle = mul(scale(coefficient, scalar), matmul(unit, *chain[1:-1]))
            middles.setdefault((chain[0], chain[-1]), []).append(middle)
        else:
            others.append(scale(coefficient, term))
    if all(len(group) == 1 for group in middles.values()):
        return None
    joined = [matmul(left, add(*group), right) for (left, right), group in middles.items()]
    node = linear([(1, part) for part in joined + others], 0, claim.node.shape)
    return [Claim(claim.kind, node, claim.context)]


@rule("psd-inverse-order", *KINDS, reason="inversion reverses the order of definite matrices")
def inverse_order(claim: Claim) -> Premises:
    """inv(A) - inv(B) is (semi)definite if A is definite and B - A (semi)definite."""
    terms = sorted(terms_of(claim.node), key=lambda pair: pair[0])
    if len(terms) != 2 or not terms[0][0] < 0 < terms[1][0]:
        return None
    if not all(term.op in (ops.INV, ops.EYE) for _, term in terms):
        return None
    larger, smaller = (scale(1 / abs(Fraction(c)), (*term.args, term)[0]) for c, term in terms)
    if larger.op == smaller.op == ops.EYE:
        return None
    gap = ordered(claim.kind == PD, add(larger, neg(smaller)), claim.context)
    return [definite(smaller, claim.context), gap]


def _propose_scalings(claim: Claim, search: Search) -> Iterator[Move]:
    if split_coefficient(claim.node)[0] not in (1, -1) or (
        split_scalar(claim.node)[0].op != ops.CONST
    ):
        yield from (scaling(1), scaling(-1))


def _propose_congruences(claim: Claim, search: Search) -> Iterator[Move]:
    half = len(chain_of(signed_core(claim.node)[1])) // 2
    return map(congruence, range(1, half + 1) if claim.kind == PD else range(1, min(half, 1) + 1))


def _propose_expanding(claim: Claim, search: Search) -> Iterator[Move]:
    """A matrix of scalar entries is better left to its minors."""
    arrays = (n for n in walk(claim.node, stop=lambda n: n.is_scalar) if not n.is_scalar)
    if any(array.op not in _WRITTEN_OUT for array in arrays):
        yield expanded()


TACTICS = (
    always(evident, dcp=True),
    Tactic(KINDS, _propose_multiples, dcp=True),
    Tactic(KINDS, _propose_scalings, dcp=True),
    Tactic(KINDS, _propose_congruences, dcp=True),
    always(function, dcp=True),
    Tactic(KINDS, _propose_sums, dcp=True),
    Tactic((PD,), _propose_nonsingular, dcp=True),
    always(schur_product),
    always(inverse_order),
    always(common_factor, cost=1),
    Tactic(KINDS, _propose_differences, cost=1),
    Tactic(KINDS, _propose_expanding, cost=1),
)
