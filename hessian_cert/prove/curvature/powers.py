"""Products of powers, and roots of sums of powers: means and norms, however they are written."""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ONE,
    add,
    const,
    factors_of,
    mul,
    neg,
    scale,
    split_coefficient,
    terms_of,
)
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.matrices import total
from hessian_cert.expr.node import Node
from hessian_cert.prove import claims
from hessian_cert.prove.claims import Claim, at_least, curved, nonnegative, positive, sign_of
from hessian_cert.prove.context import Context
from hessian_cert.prove.curvature.dcp import CURVED, split_weight, weights_and_core
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic


def _powers(node: Node, context: Context) -> tuple[list[tuple[Node, Node]], list[Claim]]:
    """`node` as (base, exponent without variables) pairs, and what that reading needs."""
    pairs, needs = [], []
    pending = [(node, ONE)]
    while pending:
        base, exponent = pending.pop()
        coefficient, core = split_coefficient(base)
        if core.op == ops.MUL and coefficient > 0 and (base is node or len(core.args) > 1):
            # Splitting a product under a power is right, as every base is shown to be nonnegative.
            pending += [(inner, scale(e, exponent)) for inner, e in factors_of(core)]
        elif base.op == "pow" and not base.args[1].varies:
            pending.append((base.args[0], mul(exponent, base.args[1])))
        elif not base.varies:
            needs.append(nonnegative(base, context))
        else:
            pairs.append((base, exponent))
    return pairs, needs


@rule("power-product", *CURVED, reason="a product of powers with such exponents is {curved}")
def power_product(claim: Claim, leading: int = -1) -> Premises:
    """For bases `ui >= 0` and exponents `ai`, the product of the `ui^ai` is
    - concave if all `ai >= 0`, their sum is at most 1, and the `ui` are concave;
    - convex if the `leading` base is convex, the others are positive and concave with `ai <= 0`,
      and the sum of all exponents is at least 1. An even leading power may have any affine base.
    """
    context = claim.context
    pairs, premises = _powers(claim.node, context)
    if not pairs or pairs[0][0] is claim.node:
        return None
    if sign_of(claim) < 0:
        pairs = [_under_product(*pair) for pair in pairs]
        premises.append(at_least(ONE, add(*[count for _, count in pairs]), context))
        for base, exponent in pairs:
            premises += [nonnegative(exponent, context), nonnegative(base, context)]
        return [*premises, *[curved(-1, base, context) for base, _ in pairs]]
    if not 0 <= leading < len(pairs):
        return None
    premises.append(at_least(add(*[exponent for _, exponent in pairs]), ONE, context))
    lead, lead_exponent = pairs.pop(leading)
    is_even = lead_exponent.op == ops.CONST and lead_exponent.data % 2 == 0
    if is_even and lead.is_affine and dict(factors_of(claim.node)).get(lead) == lead_exponent.data:
        lead = apply("abs", lead)
    for base, exponent in pairs:
        premises += [nonnegative(neg(exponent), context), positive(base, context)]
    premises += [nonnegative(lead, context), curved(1, lead, context)]
    return [*premises, *[curved(-1, base, context) for base, _ in pairs]]


def _under_product(base: Node, exponent: Node) -> tuple[Node, Node]:
    """`prod(u)^a` as the entries of `u` and the sum of their exponents."""
    if base.op != "prod" or base.data:
        return base, exponent
    return base.args[0], mul(exponent, total(const(1, base.args[0].shape)))


def _as_power(node: Node) -> tuple[Node, Node] | None:
    if node.op == ops.MUL and len(node.args) == 1:
        return node.args[0], const(node.data[0])
    if node.op == "pow" and not node.args[1].varies and node.args[1].is_scalar:
        return node.args[0], node.args[1]
    return None


def _raised(term: Node, exponent: Node) -> Node:
    if term.op == "pow" and mul(term.args[1], exponent) is ONE:
        return term.args[0]
    return apply("pow", term, exponent)


@rule("power-sum", *CURVED, reason="Minkowski's inequality, on the roots of its terms")
def power_sum(claim: Claim, direction: int = 1) -> Premises:
    """Let `S` be a sum of terms `wi*Ti` with `wi, Ti >= 0`, and `r` an exponent. `S^r` is convex if
    `0 < r <= 1` and each `Ti^r` is convex. It is concave if each `Ti^r` is concave, and `r >= 1`
    or (direction -1) `r < 0` with `S` and all `Ti` positive."""
    sign, context = sign_of(claim), claim.context
    split = _as_power(claim.node)
    if split is None or split[0].op not in (ops.ADD, ops.SUM):
        return None
    whole, exponent = split
    if sign > 0:
        premises = [positive(exponent, context), at_least(ONE, exponent, context)]
    elif direction > 0:
        premises = [at_least(exponent, ONE, context)]
    else:
        premises = [positive(neg(exponent), context), positive(whole, context)]
    allowed = nonnegative if sign > 0 or direction > 0 else positive
    fixed = [mul(const(c), term) for c, term in terms_of(whole) if not term.varies]
    premises += [nonnegative(add(*fixed), context)] if fixed else []
    roots = []
    for c, term in terms_of(whole):
        if not term.varies:
            continue
        weight, core = split_weight(term)
        if core.op == ops.SUM:
            inner_weight, core = split_weight(core.args[0])
            premises.append(nonnegative(inner_weight, context))
        premises += [nonnegative(scale(c, weight), context), allowed(core, context)]
        roots.append(curved(sign, _raised(core, exponent), context))
    return [*[p for p in premises if p.node is not ONE], *roots]


@rule("root-of-quadratic", claims.CONVEX, reason="the root of a quadratic that is nowhere negative")
def root_of_quadratic(claim: Claim) -> Premises:
    """Such a quadratic is `norm(A*x + b)^2` for some `A` and `b`."""
    node = claim.node
    if node.op != ops.MUL or len(node.args) != 1 or 2 * node.data[0] < 1:
        return None
    if node.args[0].degree > 2:
        return None
    everywhere = claim.context.setting.context(claim.context.on_parameters())
    return [nonnegative(node.args[0], everywhere)]


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    node = claim.node
    if node.op not in (ops.MUL, "pow") or weights_and_core(node):
        return
    if _as_power(node):
        yield from (power_sum(), power_sum(-1), root_of_quadratic())
    pairs, _ = _powers(node, claim.context)
    if sign_of(claim) < 0:
        yield power_product()
    elif len(pairs) > 1:
        rising = [i for i, (_, e) in enumerate(pairs) if e.op != ops.CONST or e.data > 0]
        yield from map(power_product, rising[:3])


TACTICS = (Tactic(CURVED, _propose, needs=1),)
