"""Log-convex and log-concave functions (Boyd and Vandenberghe, Convex Optimization, 3.5)."""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import factors_of, linear, mul, split_coefficient, terms_of
from hessian_cert.expr.atoms import apply
from hessian_cert.prove import claims
from hessian_cert.prove.claims import Claim, curved, log_curved, nonnegative, positive, sign_of
from hessian_cert.prove.curvature.dcp import CURVED, weights_and_core
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

LOG_CURVED = (claims.LOG_CONVEX, claims.LOG_CONCAVE)


@rule("log-of", *CURVED, reason="it is the logarithm of a log-{curved} function")
def log_of(claim: Claim) -> Premises:
    if claim.node.op != "log":
        return None
    return [log_curved(sign_of(claim), claim.node.args[0], claim.context)]


@rule("log-convex", claims.CONVEX, reason="a log-convex function is convex")
def from_log_convex(claim: Claim) -> Premises:
    return [log_curved(1, claim.node, claim.context)]


@rule("log-constant", *LOG_CURVED, reason="it holds no variable")
def log_constant(claim: Claim) -> Premises:
    return None if claim.node.varies else [nonnegative(claim.node, claim.context)]


@rule("log-concave", claims.LOG_CONCAVE, reason="a nonnegative concave function is log-concave")
def from_concave(claim: Claim) -> Premises:
    return [nonnegative(claim.node, claim.context), curved(-1, claim.node, claim.context)]


@rule("log-exponential", *LOG_CURVED, reason="its logarithm is {curved}")
def log_exponential(claim: Claim) -> Premises:
    """The definition, for a positive function."""
    node, context = claim.node, claim.context
    if node.op == "pow":
        base, exponent = node.args
        logarithm = mul(exponent, apply("log", base))
        return [positive(base, context), curved(sign_of(claim), logarithm, context)]
    return [positive(node, context), curved(sign_of(claim), apply("log", node), context)]


@rule("log-product", *LOG_CURVED, reason="the logarithm of a product is the sum of the logarithms")
def log_product(claim: Claim) -> Premises:
    """A negative exponent flips the factor's log-curvature; its base is not zero where defined."""
    coefficient, core = split_coefficient(claim.node)
    sign, context = sign_of(claim), claim.context
    if core.op == "prod" and coefficient > 0:
        return [log_curved(sign, core.args[0], context)]
    if coefficient <= 0 or (core is claim.node and core.op != ops.MUL):
        return None
    return [log_curved(sign if e > 0 else -sign, base, context) for base, e in factors_of(core)]


@rule("log-sum", claims.LOG_CONVEX, reason="sums and maxima of log-convex functions are log-convex")
def log_sum(claim: Claim) -> Premises:
    """By Hölder's inequality, also with nonnegative weights."""
    if claim.node.op in ("max", "maximum"):
        return [log_curved(1, arg, claim.context) for arg in claim.node.args]
    return log_convex_parts(claim, log_curved)


def log_convex_parts(claim: Claim, claim_of: claims.Curvature) -> Premises:
    """For a sum or a matrix product: that its constant is nonnegative and its parts log-convex."""
    node, context = claim.node, claim.context
    if node.op == ops.ADD:
        terms = terms_of(node)
        fixed = [(c, term) for c, term in terms if not term.varies]
        if any(c < 0 for c, term in terms if term.varies):
            return None
        constant = [nonnegative(linear(fixed), context)] if fixed else []
        return [*constant, *[claim_of(1, arg, context) for arg in node.args if arg.varies]]
    if node.op in ops.LINEAR_OPS or node.op == ops.MATMUL:
        return [claim_of(1, arg, context) for arg in node.args]
    return None


@rule("log-minimum", claims.LOG_CONCAVE, reason="a minimum of log-concave functions is log-concave")
def log_minimum(claim: Claim) -> Premises:
    if claim.node.op not in ("min", "minimum"):
        return None
    return [log_curved(-1, arg, claim.context) for arg in claim.node.args]


def _propose_structure(claim: Claim, search: Search) -> Iterator[Move]:
    node = claim.node
    if not node.varies:
        yield log_constant()
    elif node.op in ("exp", "pow"):
        yield log_exponential()
    else:
        yield from (log_product(), log_sum(), log_minimum(), from_concave())


def _propose_logarithm(claim: Claim, search: Search) -> Iterator[Move]:
    if claim.node.varies and not claim.node.is_affine:
        yield log_exponential()


def _propose_use(claim: Claim, search: Search) -> Iterator[Move]:
    node = claim.node
    if node.op == "log":
        yield log_of()
    elif node.op in (ops.MUL, "pow") and not weights_and_core(node):
        yield from_log_convex()


TACTICS = (
    Tactic(CURVED, _propose_use, needs=1),
    Tactic(LOG_CURVED, _propose_structure),
    Tactic(LOG_CURVED, _propose_logarithm, cost=1, needs=2),
)
