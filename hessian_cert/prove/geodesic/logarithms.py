"""Functions whose logarithm is convex or concave along geodesics: posynomials and their kin."""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ONE, factors_of, mul, product
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.node import Node
from hessian_cert.prove.claims import Claim, nonnegative, positive, signed
from hessian_cert.prove.curvature.dcp import SIGNS
from hessian_cert.prove.curvature.logarithms import log_convex_parts
from hessian_cert.prove.geodesic.claims import (
    G_CONVEX,
    G_CURVED,
    LOG_G_CONCAVE,
    LOG_G_CONVEX,
    LOG_G_CURVED,
    g_curved,
    log_g_curved,
    sign_of,
)
from hessian_cert.prove.geodesic.geometry import is_positive_variable
from hessian_cert.prove.hessians.second_derivative import continuity
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

# Atoms that rise in the nonnegative entries of their arguments, by the curvature of
# `log(atom(exp(u)))`. Those of the second table have a parameter as their second argument.
_RISING = {
    1: {"max", "maximum", "norm_inf", "abs", "relu", "prod", "geo_mean"},
    -1: {"min", "minimum", "harmonic_mean", "abs", "relu", "prod", "geo_mean"},
}
_RISING_WITH_PARAMETER = ("norm", "sum_largest")


@rule("positive-variable", *LOG_G_CURVED, reason="its logarithm is linear along its geodesics")
def variable(claim: Claim) -> Premises:
    return [] if is_positive_variable(claim.node, claim.context) else None


@rule("log-g-constant", *LOG_G_CURVED, reason="it holds no variable")
def constant(claim: Claim) -> Premises:
    return None if claim.node.varies else [nonnegative(claim.node, claim.context)]


@rule("g-log-of", *G_CURVED, reason="it is the logarithm of a function with that log-curvature")
def log_of(claim: Claim) -> Premises:
    if claim.node.op != "log":
        return None
    return [log_g_curved(sign_of(claim), claim.node.args[0], claim.context)]


@rule("log-g-convex", G_CONVEX, reason="a geometric mean is at most the arithmetic mean")
def from_log_convex(claim: Claim) -> Premises:
    return [log_g_curved(1, claim.node, claim.context)]


@rule("log-g-concave", LOG_G_CONCAVE, reason="it is nonnegative and geodesically concave")
def from_concave(claim: Claim) -> Premises:
    node, context = claim.node, claim.context
    return [g_curved(-1, node, context), nonnegative(node, context), *continuity(node, context)]


@rule("log-g-exponential", *LOG_G_CURVED, reason="its logarithm is g-{curved}")
def exponential(claim: Claim) -> Premises:
    """The definition, for a positive function."""
    node, sign, context = claim.node, sign_of(claim), claim.context
    premises = continuity(node, context)
    if node.op == "exp":
        return [g_curved(sign, node.args[0], context), *premises]
    if node.op == "pow":
        base, exponent = node.args
        logarithm = mul(exponent, apply("log", base))
        return [positive(base, context), g_curved(sign, logarithm, context), *premises]
    return [positive(node, context), g_curved(sign, apply("log", node), context), *premises]


@rule("log-g-product", *LOG_G_CURVED, reason="the logarithm of a product is a sum of logarithms")
def log_product(claim: Claim) -> Premises:
    """A negative exponent flips the factor's log-curvature; its base is not zero where defined."""
    node, sign, context = claim.node, sign_of(claim), claim.context
    if node.op == ops.ADD and len(node.args) == 1 and not node.data[0] and node.data[1][0] > 0:
        return [log_g_curved(sign, node.args[0], context)]
    if node.op != ops.MUL:
        return None
    factors = factors_of(node)
    weight = product([factor for factor in factors if not factor[0].varies])
    return [
        *([] if weight is ONE else [nonnegative(weight, context)]),
        *[log_g_curved(sign if e > 0 else -sign, b, context) for b, e in factors if b.varies],
    ]


@rule("log-g-power", *LOG_G_CURVED, reason="a power multiplies the logarithm by its exponent")
def log_power(claim: Claim, exponent_sign: int) -> Premises:
    """For an exponent without variables, of the given sign. With 0 it may have any sign."""
    node, sign, context = claim.node, sign_of(claim), claim.context
    if node.op not in ("pow", "integer_pow") or node.args[1].varies:
        return None
    base, exponent = node.args
    if exponent_sign not in SIGNS:
        return [log_g_curved(s, base, context) for s in SIGNS]
    base_claim = log_g_curved(sign * exponent_sign, base, context)
    return [signed(exponent_sign, exponent, context), base_claim]


@rule("log-g-sum", LOG_G_CONVEX, reason="a sum of log-g-convex functions is log-g-convex")
def log_sum(claim: Claim) -> Premises:
    """By Hölder's inequality, also with nonnegative weights."""
    return log_convex_parts(claim, log_g_curved)


@rule("log-g-entries", LOG_G_CONCAVE, reason="each entry is one of its argument's")
def log_entries(claim: Claim) -> Premises:
    node = claim.node
    if node.op in (ops.TRANSPOSE, ops.DIAGONAL, ops.STACK, ops.RESHAPE):
        return [log_g_curved(-1, arg, claim.context) for arg in node.args]
    moving = [arg for arg in node.args if not _is_selection(arg)]
    if node.op != ops.MATMUL or len(moving) != 1:
        return None
    place = node.args.index(moving[0])
    rows, columns = node.args[:place], node.args[place + 1 :]
    if all(f.op == ops.SELECT for f in rows) and all(f.op == ops.TRANSPOSE for f in columns):
        return [log_g_curved(-1, moving[0], claim.context)]
    return None


def _is_selection(node: Node) -> bool:
    return (node.args[0] if node.op == ops.TRANSPOSE else node).op == ops.SELECT


@rule("log-g-atom", *LOG_G_CURVED, reason="a rising atom that is {curved} in log-log scale")
def log_atom(claim: Claim) -> Premises:
    node, sign, context = claim.node, sign_of(claim), claim.context
    if node.op in _RISING[sign]:
        return [log_g_curved(sign, arg, context) for arg in node.args]
    if sign > 0 and node.op in _RISING_WITH_PARAMETER and not node.args[1].varies:
        return [positive(node.args[1], context), log_g_curved(1, node.args[0], context)]
    return None


def _is_weighting(node: Node) -> bool:
    """Whether it scales or inverts one part, which a 1 by 1 map may do in the DGCP rules."""
    exponents = [exponent for base, exponent in factors_of(node) if base.varies]
    return exponents in ([1], [-1])


def _propose_plain(claim: Claim, search: Search) -> Iterator[Move]:
    node = claim.node
    if not node.varies:
        yield constant()
    elif node.op == ops.SYMBOL:
        yield variable()
    elif node.op == ops.ADD:
        yield from (log_product(), log_sum())
    elif node.op == ops.MUL and _is_weighting(node):
        yield log_product()


def _propose_structure(claim: Claim, search: Search) -> Iterator[Move]:
    node = claim.node
    if not node.varies or node.op == ops.SYMBOL:
        return
    if node.op in ("pow", "integer_pow"):
        yield from map(log_power, (*SIGNS, 0))
    if node.op in ("exp", "pow"):
        yield exponential()
    yield from (log_product(), log_sum(), log_entries(), log_atom(), from_concave())


def _propose_logarithm(claim: Claim, search: Search) -> Iterator[Move]:
    if claim.node.varies and claim.node.op not in (ops.SYMBOL, "exp", "pow"):
        yield exponential()


def _propose_use(claim: Claim, search: Search) -> Iterator[Move]:
    if claim.node.op == "log":
        yield log_of()
    elif claim.node.op != ops.ADD and claim.node.varies:
        yield from_log_convex()


TACTICS = (
    Tactic(G_CURVED, _propose_use, dcp=True),
    Tactic(LOG_G_CURVED, _propose_plain, dcp=True),
    Tactic(LOG_G_CURVED, _propose_structure),
    Tactic(LOG_G_CURVED, _propose_logarithm, cost=1, needs=2),
)
