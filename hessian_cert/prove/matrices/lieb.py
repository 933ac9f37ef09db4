"""Joint curvature of traces in two matrices: the theorems of Lieb, Ando, Lindblad and Uhlmann."""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ONE, add, const, linear, scale, split_scalar, terms_of
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.expand import expand
from hessian_cert.expr.matrices import matmul, trace
from hessian_cert.expr.node import Node, walk
from hessian_cert.prove.claims import (
    CONCAVE,
    CONVEX,
    Claim,
    at_least,
    curved,
    matrix_curved,
    nonnegative,
    sign_of,
)
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.matrices.loewner import exponent_of
from hessian_cert.prove.matrices.parts import (
    cycle_of,
    definite,
    has_square_part,
    is_index,
    mirror_premises,
    peel,
    psd,
    symmetry,
)
from hessian_cert.prove.search import Search, Tactic, always


@rule("lieb-ando", CONVEX, CONCAVE, reason="the concavity theorem of Lieb and Ando")
def two_powers(claim: Claim) -> Premises:
    """tr(K'*X^p*K*Y^q) for concave definite X and Y.

    It is concave if p, q >= 0 and p + q <= 1, and convex if p and q lie between -1 and 0.
    """
    cycle, context, sign = cycle_of(claim.node), claim.context, sign_of(claim)
    places = [i for i, factor in enumerate(cycle) if factor.varies]
    if len(places) != 2:
        return None
    one, other = places
    between, around = cycle[one + 1 : other], cycle[other + 1 :] + cycle[:one]
    premises = mirror_premises(between, around, context) if len(between) == len(around) else None
    if premises is None:
        return None
    sizes = []
    for factor in (cycle[one], cycle[other]):
        exponent = const(-1) if factor.op == ops.INV else exponent_of(factor)
        if exponent is None:
            return None
        sizes.append(scale(-sign, exponent))
        premises += [nonnegative(sizes[-1], context), matrix_curved(-1, factor.args[0], context)]
        premises += [definite(factor.args[0], context)] if factor.op == ops.INV else []
    bounded = sizes if sign > 0 else [add(*sizes)]
    return premises + [at_least(ONE, size, context) for size in bounded]


@rule("lieb-exponential", CONCAVE, reason="Lieb's theorem on tr(expm(H + logm(X)))")
def exponential_of_logarithms(claim: Claim) -> Premises:
    """tr(expm(H + sum of p*logm(X))) is concave for concave X and weights p >= 0 of sum <= 1."""
    node, context = claim.node, claim.context
    if node.op != ops.TRACE or node.args[0].op != "expm":
        return None
    terms = terms_of(node.args[0].args[0])
    parts = [split_scalar(scale(c, term)) for c, term in terms if term.varies]
    if any(weight.varies or core.op != "logm" for weight, core in parts):
        return None
    premises = [at_least(ONE, add(*[weight for weight, _ in parts]), context)]
    for weight, core in parts:
        premises += [nonnegative(weight, context), matrix_curved(-1, core.args[0], context)]
    return premises + symmetry(linear([pair for pair in terms if not pair[1].varies]), context)


@rule("fidelity", CONCAVE, reason="the fidelity is jointly concave and increasing (Uhlmann)")
def fidelity(claim: Claim) -> Premises:
    """tr(sqrtm(sqrtm(X)*Y*sqrtm(X))) for concave semidefinite X and Y."""
    node, context = claim.node, claim.context
    if node.op != ops.TRACE or node.args[0].op != "sqrtm":
        return None
    peeled = peel(node.args[0].args[0], 1, context)
    if peeled is None or peeled[0] is None or peeled[1].op != "sqrtm":
        return None
    concave = [matrix_curved(-1, matrix, context) for matrix in (peeled[0], peeled[1].args[0])]
    return [*peeled[2], psd(peeled[0], context), *concave]


def _cross_entropy(term: Node) -> tuple[Node, Node] | None:
    """`(X, Y)` if the term is tr(X*logm(Y)) with X affine and Y another matrix that varies."""
    cycle = cycle_of(term)
    for left, right in (cycle, cycle[::-1]) if len(cycle) == 2 else ():
        if left.degree == 1 and right.op == "logm" and right.varies and right.args[0] is not left:
            return left, right.args[0]
    return None


def _as_sum(node: Node) -> Node:
    return node if any(_cross_entropy(term) for _, term in terms_of(node)) else expand(node)


@rule("relative-entropy", CONVEX, CONCAVE, reason="the quantum relative entropy is jointly convex")
def relative_entropy(claim: Claim, position: int) -> Premises:
    """tr(X*logm(X)) - tr(X*logm(Y)) is convex for an affine definite X and a concave Y.

    The term at `position` is the second trace. What is left of the sum must have the curvature.
    """
    node, sign, context = _as_sum(claim.node), sign_of(claim), claim.context
    terms = terms_of(node)
    if not node.is_scalar or not is_index(position, len(terms)):
        return None
    amount, term = terms[position]
    pair = _cross_entropy(term)
    if pair is None or sign * amount > 0:
        return None
    state, reference = pair
    entropy = trace(matmul(state, apply("logm", state)))
    rest = linear([(1, node), (-amount, term), (amount, entropy)])
    concave = matrix_curved(-1, reference, context)
    return [definite(state, context), concave, curved(sign, rest, context)]


def _propose_entropy(claim: Claim, search: Search) -> Iterator[Move]:
    node = claim.node
    if node.op not in (ops.ADD, ops.TRACE) or not has_square_part(node, claim.context):
        return
    if node.is_scalar and sum(part.op == "logm" for part in walk(node)) > 1:
        terms = terms_of(_as_sum(node))
        if found := [i for i, (_, term) in enumerate(terms) if _cross_entropy(term)]:
            yield relative_entropy(found[0])


TACTICS = (
    always(two_powers),
    always(fidelity),
    always(exponential_of_logarithms),
    Tactic((CONVEX, CONCAVE), _propose_entropy, needs=1),
)
