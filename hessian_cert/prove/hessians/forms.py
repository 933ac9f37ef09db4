"""Signs of quadratics in vectors of any size."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from hessian_cert.calculus import gradients, hessian_of
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ZERO,
    add,
    const,
    div,
    factors_of,
    is_zero,
    scale,
    sub,
    terms_of,
)
from hessian_cert.expr.conditions import NONNEGATIVE, PD, Condition
from hessian_cert.expr.entries import from_entries
from hessian_cert.expr.matrices import inv, matmul, transpose
from hessian_cert.expr.node import Node, variables_in
from hessian_cert.expr.transform import substitute
from hessian_cert.prove.claims import Claim, holds, nonnegative, semidefinite
from hessian_cert.prove.hessians.second_derivative import curved_pointwise
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

_MAX_VECTORS = 4


@rule("lowest-at-zero", NONNEGATIVE, reason="it is a convex quadratic that is lowest at 0")
def lowest_at_zero(claim: Claim) -> Premises:
    """A quadratic with no slope at 0 is `f(0) + x'*H*x/2`, where its Hessian `H` is constant."""
    node, context = claim.node, claim.context
    if not node.is_scalar or node.degree != 2:
        return None
    origin = {variable: const(0, variable.shape) for variable in variables_in(node)}
    if not all(is_zero(substitute(slope, origin)) for slope in gradients(node, origin).values()):
        return None
    return [nonnegative(substitute(node, origin), context), *curved_pointwise(1, node, context)]


@rule("lowest-value", NONNEGATIVE, reason="it is a strictly convex quadratic, at its lowest value")
def lowest_value(claim: Claim) -> Premises:
    """For a definite `H`, the least of `c + g'*x + x'*H*x/2` is `c - g'*inv(H)*g/2`."""
    node, context = claim.node, claim.context
    variables = variables_in(node)
    if not node.is_scalar or node.degree != 2 or len(variables) != 1:
        return None
    hessian = hessian_of(node, variables, context.fresh_names(node))
    if hessian.matrix is None:
        return None
    origin = {variables[0]: const(0, variables[0].shape)}
    slope = substitute(hessian.gradients[variables[0]], origin)
    drop = scale(Fraction(1, 2), matmul(transpose(slope), inv(hessian.matrix), slope))
    least = sub(substitute(node, origin), drop)
    return [holds(Condition(PD, hessian.matrix), context), nonnegative(least, context)]


def _bilinear_factor(term: Node) -> Node | None:
    found = [b for b, k in factors_of(term) if k == 1 and b.op == ops.MATMUL and len(b.args) > 2]
    return found[0] if len(found) == 1 else None


@rule("bilinear-forms", NONNEGATIVE, reason="its weights and the matrix of its forms are PSD")
def bilinear_forms(claim: Claim) -> Premises:
    """For a PSD matrix `M`, the numbers `ui'*M*uj` make a Gram matrix. So their sum with weights
    `C[i, j]` is nonnegative if `C` is PSD."""
    node, context = claim.node, claim.context
    if node.op != ops.ADD or not node.is_scalar:
        return None
    others = []
    by_matrix: dict[Node, dict[tuple[Node, Node], Node]] = {}
    for c, term in terms_of(node):
        if (form := _bilinear_factor(term)) is None:
            others.append(scale(c, term))
            continue
        u, v = transpose(form.args[0]), form.args[-1]
        weights = by_matrix.setdefault(matmul(*form.args[1:-1]), {})
        for pair in ((u, v), (v, u)):
            weights[pair] = add(weights.get(pair, ZERO), scale(Fraction(c, 2), div(term, form)))
    premises = [nonnegative(add(*others), context)] if others else []
    for matrix, weights in by_matrix.items():
        vectors = sorted({u for u, _ in weights}, key=lambda u: u.key)
        if len(vectors) > _MAX_VECTORS:
            return None
        grid = [[weights.get((u, v), ZERO) for v in vectors] for u in vectors]
        premises += [semidefinite(1, each, context) for each in (matrix, from_entries(grid))]
    return premises if any(len(weights) > 1 for weights in by_matrix.values()) else None


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    node = claim.node
    if node.op == ops.ADD and node.is_scalar:
        yield bilinear_forms()
        if node.degree == 2 and not all(variable.is_scalar for variable in variables_in(node)):
            yield from (lowest_at_zero(), lowest_value())


TACTICS = (Tactic((NONNEGATIVE,), _propose, needs=1),)
