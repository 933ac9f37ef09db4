"""Sums, weights and atoms: the composition rules for geodesically convex scalars."""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.expr import node as ops
from hessian_cert.expr.atoms.spec import Slope
from hessian_cert.expr.node import Node
from hessian_cert.prove.claims import Claim, holds, signed
from hessian_cert.prove.context import Context
from hessian_cert.prove.curvature.dcp import (
    SIGNS,
    behaviours_of,
    weighted_premises,
    weights_and_core,
)
from hessian_cert.prove.geodesic.claims import (
    G_CONVEX,
    G_CURVED,
    g_curved,
    loewner_g_curved,
    preserving,
    sign_of,
)
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

DIVERGENCES = ("distance", "sdiv")


def g_linear(node: Node, context: Context) -> list[Claim]:
    return [g_curved(sign, node, context) for sign in SIGNS]


@rule("g-constant", *G_CURVED, reason="it holds no variable")
def constant(claim: Claim) -> Premises:
    return None if claim.node.varies else []


@rule("g-termwise", *G_CURVED, reason="each term, with its sign, is g-{curved}")
def termwise(claim: Claim) -> Premises:
    """A negative coefficient flips the curvature that its term needs."""
    node, sign = claim.node, sign_of(claim)
    if node.op != ops.ADD:
        return None
    terms = zip(node.data[1], node.args, strict=True)
    return [g_curved(sign if c > 0 else -sign, t, claim.context) for c, t in terms if t.varies]


@rule("g-entrywise", *G_CURVED, reason="adding up or rearranging entries keeps the curvature")
def entrywise(claim: Claim) -> Premises:
    node = claim.node
    if node.op == ops.ADD or node.op not in ops.LINEAR_OPS:
        return None
    return [g_curved(sign_of(claim), arg, claim.context) for arg in node.args if arg.varies]


@rule("g-weighted", *G_CURVED, reason="weights of one sign keep or flip the curvature")
def weighted(claim: Claim, *signs: int) -> Premises:
    """`w.*g` and `A*g*B` are g-convex for g-convex `g` and entrywise nonnegative weights."""
    return weighted_premises(claim, signs, g_curved)


@rule("g-linear", *G_CURVED, reason="any weights keep a function linear along geodesics")
def weighted_linear(claim: Claim) -> Premises:
    split = weights_and_core(claim.node)
    return None if split is None else g_linear(split[1], claim.context)


@rule("g-atom", *G_CURVED, reason="a {curved} atom, of arguments that the DGCP rules allow")
def atom(claim: Claim, choice: int) -> Premises:
    """A function that is convex in the ordinary sense is g-convex of arguments that are g-linear,
    g-convex where it increases, or g-concave where it decreases; a matrix argument with a Loewner
    slope must be so in the Loewner order. `choice` picks one of the atom's behaviours."""
    node, sign, context = claim.node, sign_of(claim), claim.context
    behaviours = behaviours_of(node)
    if not 0 <= choice < len(behaviours) or behaviours[choice].curvature == -sign:
        return None
    premises = []
    for arg, slope in zip(node.args, behaviours[choice].slopes, strict=True):
        if not arg.varies:
            continue
        if slope is Slope.FIXED:
            return None
        if slope is Slope.ANY:
            premises += g_linear(arg, context)
        else:
            direction = sign if slope in (Slope.UP, Slope.LOEWNER_UP) else -sign
            curved = g_curved if slope in (Slope.UP, Slope.DOWN) else loewner_g_curved
            premises.append(curved(direction, arg, context))
    return [*[holds(condition, context) for condition in behaviours[choice].where], *premises]


@rule("divergence", G_CONVEX, reason="it is jointly g-convex, and its arguments keep geodesics")
def divergence(claim: Claim) -> Premises:
    """The Riemannian distance and the S-divergence are not monotone, so sub-geometric arguments
    will not do: `distance(X + A, B)` is not g-convex."""
    if claim.node.op not in DIVERGENCES:
        return None
    return [preserving(arg, claim.context) for arg in claim.node.args]


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    node = claim.node
    if not node.varies:
        yield constant()
    elif node.op == ops.ADD:
        yield termwise()
    elif node.op in ops.LINEAR_OPS:
        yield entrywise()
    elif node.op in DIVERGENCES:
        yield divergence()
    elif split := weights_and_core(node):
        signs = [
            next((s for s in SIGNS if search.holds(signed(s, weight, claim.context))), 1)
            for weight in split[0]
        ]
        yield from (weighted(*signs), weighted_linear())
    else:
        behaviours = behaviours_of(node)
        # A monotone behaviour asks less of the arguments, so it goes first.
        order = sorted(range(len(behaviours)), key=lambda i: Slope.ANY in behaviours[i].slopes)
        yield from map(atom, order)


TACTICS = (Tactic(G_CURVED, _propose, dcp=True),)
