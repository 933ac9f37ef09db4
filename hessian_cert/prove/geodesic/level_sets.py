"""When `g > 0`, `g >= 0`, or the definiteness of a matrix, holds all along a geodesic."""

from __future__ import annotations

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import linear, mul, terms_of
from hessian_cert.expr.conditions import PD, Condition
from hessian_cert.expr.matrices import eye
from hessian_cert.expr.node import Node
from hessian_cert.prove.claims import Claim, holds
from hessian_cert.prove.geodesic.claims import (
    G_LEVEL,
    G_MATRIX_LEVEL,
    g_curved,
    geometric,
    loewner_g_curved,
    log_g_curved,
    preserving,
)
from hessian_cert.prove.kernel import Premises, rule
from hessian_cert.prove.search import always


def sides_of(node: Node) -> tuple[Node, Node]:
    """`(P, N)` with `node = P - N`, by the signs of the coefficients."""
    terms = terms_of(node)
    return (
        linear([(c, term) for c, term in terms if c > 0], 0, node.shape),
        linear([(-c, term) for c, term in terms if c < 0], 0, node.shape),
    )


@rule("g-concave-level", G_LEVEL, G_MATRIX_LEVEL, reason="it is geodesically concave")
def concave_level(claim: Claim) -> Premises:
    curved = g_curved if claim.kind == G_LEVEL else loewner_g_curved
    return [curved(-1, claim.node, claim.context)]


@rule(
    "constant-rank-level",
    G_LEVEL,
    G_MATRIX_LEVEL,
    reason="it is degenerate all along a geodesic or nowhere on it",
)
def constant_rank(claim: Claim) -> Premises:
    """A log-g-convex function with a zero is zero on every open geodesic from there and so, being
    continuous, at its far end. For a sub-geometric matrix take `v'*F*v`, with `v` in its kernel."""
    curved = log_g_curved if claim.kind == G_LEVEL else geometric
    return [curved(1, claim.node, claim.context)]


@rule(
    "geometric-level",
    G_LEVEL,
    G_MATRIX_LEVEL,
    reason="one side stays above its geometric mean and the other below",
)
def compare_means(claim: Claim) -> Premises:
    """`P(m) >= P(a) # P(b) >= N(a) # N(b) >= N(m)`, strictly if `P > N` at both ends. Entries of
    `N` without a variable may have any sign."""
    context = claim.context
    upper, lower = sides_of(claim.node)
    if claim.kind == G_MATRIX_LEVEL:
        return [geometric(-1, upper, context), geometric(1, lower, context)]
    below = [log_g_curved(1, lower, context)] if lower.varies else []
    return [log_g_curved(-1, upper, context), *below]


@rule("geometric-bound", G_LEVEL, reason="a log-g-concave function is compared with a constant")
def above_constant(claim: Claim) -> Premises:
    """`P + c`, where `c` holds no variable and may have any sign."""
    node = claim.node
    varying = linear([(c, term) for c, term in terms_of(node) if term.varies], 0, node.shape)
    return [log_g_curved(-1, varying, claim.context)]


@rule(
    "eigenvalue-level", G_LEVEL, reason="a bound on the smallest eigenvalue is a matrix inequality"
)
def smallest_eigenvalue(claim: Claim) -> Premises:
    """`eigmin(F) + c` has the sign of `F + c*eye`, where `c` holds no variable."""
    node = claim.node
    varying = [(c, term) for c, term in terms_of(node) if term.varies]
    if not node.is_scalar or len(varying) != 1 or varying[0][0] < 0 or varying[0][1].op != "eigmin":
        return None
    coefficient, smallest = varying[0]
    matrix, offset = smallest.args[0], linear([(1, node), (-coefficient, smallest)])
    shifted = linear([(coefficient, matrix), (1, mul(offset, eye(matrix.shape[0])))])
    return [Claim(G_MATRIX_LEVEL, shifted, claim.context)]


@rule(
    "commuting-level",
    G_MATRIX_LEVEL,
    reason="the matrices that commute with a given one hold their geodesics",
)
def commuting(claim: Claim) -> Premises:
    """For positive definite `F` and `C`, the product `F*C` is PD or PSD exactly if they commute."""
    node, context = claim.node, claim.context
    if node.op != ops.MATMUL or len(node.args) != 2:
        return None
    fixed, moving = sorted(node.args, key=lambda factor: factor.varies)
    if fixed.varies or fixed.shape != node.shape or moving.shape != node.shape:
        return None
    return [holds(Condition(PD, fixed), context), preserving(moving, context)]


TACTICS = (
    always(constant_rank, dcp=True),
    always(concave_level, dcp=True),
    always(compare_means, dcp=True),
    always(above_constant, needs=1),
    always(smallest_eigenvalue, needs=1),
    always(commuting, needs=1),
)
