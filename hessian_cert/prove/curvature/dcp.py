"""The rules of disciplined convex programming (Grant, Boyd and Ye, 2006), with signs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import factors_of, neg, product
from hessian_cert.expr.atoms import ATOMS
from hessian_cert.expr.atoms.spec import Behaviour, Slope
from hessian_cert.expr.conditions import NONNEGATIVE, Condition
from hessian_cert.expr.matrices import matmul
from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import Rational
from hessian_cert.prove.claims import (
    CONCAVE,
    CONVEX,
    Claim,
    Curvature,
    curved,
    holds,
    matrix_curved,
    sign_of,
    signed,
)
from hessian_cert.prove.context import Context
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

CURVED = (CONVEX, CONCAVE)
SIGNS = (1, -1)


@rule("affine", *CURVED, reason="it is affine")
def affine(claim: Claim) -> Premises:
    return [] if claim.node.is_affine else None


@rule("sum", *CURVED, reason="each term, with its sign, is {curved}")
def termwise(claim: Claim) -> Premises:
    """A sum of convex terms with positive coefficients and concave ones with negative is convex."""
    node, sign = claim.node, sign_of(claim)
    if node.op != ops.ADD:
        return None
    terms = zip(node.data[1], node.args, strict=True)
    return [
        curved(sign if c > 0 else -sign, term, claim.context)
        for c, term in terms
        if not term.is_affine
    ]


@rule("entrywise", *CURVED, reason="adding up or rearranging entries keeps the curvature")
def entrywise(claim: Claim) -> Premises:
    """Each entry of a sum, trace, stack, ... is a sum of entries of the arguments."""
    node = claim.node
    if node.op == ops.ADD or node.op not in ops.LINEAR_OPS:
        return None
    return [curved(sign_of(claim), arg, claim.context) for arg in node.args if not arg.is_affine]


def split_weight(node: Node) -> tuple[Node, Node]:
    """An elementwise product as (the factors without variables, the others)."""
    factors = factors_of(node)
    weight = product([factor for factor in factors if not factor[0].varies])
    return weight, product([factor for factor in factors if factor[0].varies])


def weights_and_core(node: Node) -> tuple[list[Node], Node] | None:
    """A product in which a varying core stands among weights that hold no variable."""
    if node.op == ops.MUL and not all(base.varies for base in node.args):
        weight, core = split_weight(node)
        return [weight], core
    if node.op == ops.MATMUL:
        varying = [i for i, factor in enumerate(node.args) if factor.varies]
        if len(varying) == 1:
            sides = node.args[: varying[0]], node.args[varying[0] + 1 :]
            return [matmul(*side) for side in sides if side], node.args[varying[0]]
    return None


@rule("weighted", *CURVED, reason="weights of one sign keep or flip the curvature")
def weighted(claim: Claim, *signs: int) -> Premises:
    """`w.*g` and `A*g*B` are convex for convex `g` and entrywise nonnegative weights."""
    return weighted_premises(claim, signs, curved)


def weighted_premises(claim: Claim, signs: Sequence[int], claim_of: Curvature) -> Premises:
    split = weights_and_core(claim.node)
    if split is None or len(signs) != len(split[0]) or not set(signs) <= set(SIGNS):
        return None
    weights, core = split
    direction = sign_of(claim) * (-1) ** signs.count(-1)
    premises = [signed(s, weight, claim.context) for s, weight in zip(signs, weights, strict=True)]
    return [*premises, claim_of(direction, core, claim.context)]


def power_behaviours(base: Node, exponent: Rational) -> list[Behaviour]:
    """The curvature and slope of `base^exponent`, read off `exponent*(exponent - 1)`."""
    if not isinstance(exponent, int):
        curvature = -1 if 0 < exponent < 1 else 1
        return [Behaviour(curvature, (Slope.UP if exponent > 0 else Slope.DOWN,))]
    even = exponent % 2 == 0
    right = (Slope.UP if exponent > 0 else Slope.DOWN,)
    left = (Slope.DOWN if (exponent > 0) == even else Slope.UP,)
    everywhere = [Behaviour(1, (Slope.ANY,))] if even and exponent > 0 else []
    return [
        *everywhere,
        Behaviour(1, right, (Condition(NONNEGATIVE, base),)),
        Behaviour(1 if even else -1, left, (Condition(NONNEGATIVE, neg(base)),)),
    ]


def behaviours_of(node: Node) -> Sequence[Behaviour]:
    if node.op == ops.MUL and len(node.args) == 1:
        return power_behaviours(node.args[0], node.data[0])
    return ATOMS[node.op].behaviours(*node.args) if node.op in ATOMS else ()


def _behaviours(claim: Claim) -> Sequence[Behaviour]:
    known = claim.context.setting.table("behaviours")
    if claim.node not in known:
        known[claim.node] = behaviours_of(claim.node)
    behaviours: Sequence[Behaviour] = known[claim.node]
    return behaviours


@rule("atom", *CURVED, reason="a {curved} atom, of arguments that the DCP rules allow")
def atom(claim: Claim, choice: int) -> Premises:
    """A convex function is convex of arguments that are affine, convex where it increases, or
    concave where it decreases. `choice` picks one of the atom's declared behaviours."""
    node, sign, context = claim.node, sign_of(claim), claim.context
    behaviours = _behaviours(claim)
    if not 0 <= choice < len(behaviours) or behaviours[choice].curvature == -sign:
        return None
    premises = [holds(condition, context) for condition in behaviours[choice].where]
    for arg, slope in zip(node.args, behaviours[choice].slopes, strict=True):
        needed = _asked_of_argument(arg, slope, sign, context)
        if needed is None:
            return None
        premises += needed
    return premises


def _asked_of_argument(arg: Node, slope: Slope, sign: int, context: Context) -> Premises:
    if slope is Slope.FIXED:
        return None if arg.varies else []
    if arg.is_affine:
        return []
    if slope is Slope.ANY:
        return None
    direction = sign if slope in (Slope.UP, Slope.LOEWNER_UP) else -sign
    claim_of = curved if slope in (Slope.UP, Slope.DOWN) else matrix_curved
    return [claim_of(direction, arg, context)]


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    node = claim.node
    if node.is_affine:
        yield affine()
    elif node.op == ops.ADD:
        yield termwise()
    elif node.op in ops.LINEAR_OPS:
        yield entrywise()
    elif split := weights_and_core(node):
        signs = [
            next((s for s in SIGNS if search.holds(signed(s, weight, claim.context))), 1)
            for weight in split[0]
        ]
        yield weighted(*signs)
    else:
        yield from map(atom, range(len(_behaviours(claim))))


def _propose_for_sums(claim: Claim, search: Search) -> Iterator[Move]:
    yield from (affine(), termwise())


TACTICS = (Tactic(CURVED, _propose, dcp=True),)
# The Hessian of a sum is the sum of the Hessians, so the Hessian pass may use this much alone.
SUM_TACTIC = Tactic(CURVED, _propose_for_sums)
