"""Piecewise reasoning. Every kink is first written with `abs`."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from hessian_cert.calculus import derivative, smoothness
from hessian_cert.expr import conditions as relations
from hessian_cert.expr.algebra import add, const, linear, power, scale, shift, sub, symbol
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.lowering import lower
from hessian_cert.expr.node import Node, fold, variables_in, walk
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.transform import natural_domain, rebuild, restated, substitute
from hessian_cert.prove import claims
from hessian_cert.prove.blocks import is_one_block
from hessian_cert.prove.claims import Claim, curved, holds, sign_of, signed
from hessian_cert.prove.context import Context
from hessian_cert.prove.curvature.breakpoints import rational_roots
from hessian_cert.prove.curvature.dcp import CURVED, SIGNS
from hessian_cert.prove.hessians.second_derivative import curved_pointwise
from hessian_cert.prove.intervals import interval_of
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

KINKED = frozenset({"abs", "relu", "maximum", "minimum", "huber"})

_MAX_CROSSING_KINKS = 3
_MAX_KINKS_ON_A_LINE = 10
_HALF = Fraction(1, 2)


def with_abs(root: Node) -> Node:
    """The same function with `abs` as its only elementwise kink."""
    return fold(lower(root), _with_abs)


def _with_abs(node: Node, args: Sequence[Node]) -> Node:
    if node.op in ("maximum", "minimum"):
        result, side = args[0], _HALF if node.op == "maximum" else -_HALF
        for arg in args[1:]:
            result = linear([(_HALF, result), (_HALF, arg), (side, apply("abs", sub(result, arg)))])
        return result
    if node.op == "huber":
        value, threshold = args
        excess = sub(apply("abs", value), threshold)
        return sub(power(value, 2), power(scale(_HALF, add(excess, apply("abs", excess))), 2))
    return rebuild(node, args)


def _kinks(node: Node) -> list[Node]:
    return [part for part in walk(node) if part.op == "abs" and part.varies]


def _branch(
    root: Node, sides: Mapping[Node, int], fixed: Mapping[Node, Node] | None = None
) -> dict[Node, Node]:
    """The image of each node of `root` when `abs(u)` is read as `side*u`, or as in `fixed`."""
    images = dict(fixed or {})

    def step(node: Node, args: Sequence[Node]) -> Node:
        return scale(sides[node], args[0]) if node in sides else rebuild(node, args)

    fold(root, step, images)
    return images


def _hold_at(
    needs: Sequence[Condition], values: Mapping[Node, Node], where: Context
) -> list[Claim]:
    return [holds(c, where) for r, node in needs for c in restated(r, substitute(node, values))]


@rule("resolve-kink", *CURVED, claims.MONOTONE, reason="the kink is never crossed")
def resolve_kink(claim: Claim, kink: Node, side: int) -> Premises:
    node = with_abs(claim.node)
    if side not in SIGNS or kink not in _kinks(node):
        return None
    resolved = substitute(node, {kink: scale(side, kink.args[0])})
    return [signed(side, kink.args[0], claim.context), claim._replace(node=resolved)]


@rule(
    "kinks", *CURVED, reason="each smooth piece is {curved}, and the slope only jumps the right way"
)
def across_kinks(claim: Claim) -> Premises:
    """Let `f = F(x, |u1|, ..., |uk|)` be smooth but for its `abs`. Along a segment it is piecewise
    analytic, and where `ui` passes zero its slope jumps by at least `2*|ui'|*dF/d|ui|`. So `f` is
    convex if each piece has a PSD Hessian and `dF/d|ui| >= 0` at the zeros of `ui`."""
    node, sign, context = with_abs(claim.node), sign_of(claim), claim.context
    kinks = _kinks(node)
    if not 0 < len(kinks) <= _MAX_CROSSING_KINKS or not all(n.is_scalar for n in (node, *kinks)):
        return None
    bump = symbol(next(context.fresh_names(node)))
    premises: list[Claim] = []
    for signs in itertools.product(SIGNS, repeat=len(kinks)):
        sides = dict(zip(kinks, signs, strict=True))
        piece = _branch(node, sides)
        region = context.assuming(
            *[Condition(relations.NONNEGATIVE, piece[kink]) for kink in kinks]
        )
        if _is_empty([piece[kink] for kink in kinks], context):
            continue
        premises += curved_pointwise(sign, piece[node], region)
        for kink in kinks:
            bumped = _branch(node, sides, {kink: bump})[node]
            at_zero = region.assuming(Condition(relations.IS_ZERO, piece[kink]))
            needs = smoothness(bumped, [bump, *variables_in(bumped)])
            premises += _hold_at(needs, {bump: piece[kink]}, region)
            rate = substitute(derivative(bumped, bump), {bump: const(0)})
            premises.append(signed(sign, rate, at_zero))
    return list(dict.fromkeys(premises))


def _is_empty(sides: Sequence[Node], context: Context) -> bool:
    """Whether intervals show that a side is negative wherever those before it are not."""
    for side in sides:
        if interval_of(side, context).is_negative:
            return True
        context = context.assuming(Condition(relations.NONNEGATIVE, side))
    return False


@rule("pieces", *CURVED, reason="each piece is {curved}, and the slopes at the joins are in order")
def pieces(claim: Claim, joins: tuple[Rational, ...], *signs: tuple[int, ...]) -> Premises:
    """A continuous function of one variable is convex if it is so between the joins, and at each
    join the slope from the left is at most that from the right."""
    node, sign, context = with_abs(claim.node), sign_of(claim), claim.context
    variables, kinks = variables_in(node), _kinks(node)
    if len(variables) != 1 or not variables[0].is_scalar or len(signs) != len(joins) + 1:
        return None
    if any(a >= b for a, b in itertools.pairwise(joins)) or not node.is_scalar:
        return None
    (variable,) = variables
    premises, formulas = [], []
    for i, chosen in enumerate(signs):
        if len(chosen) != len(kinks) or not set(chosen) <= set(SIGNS):
            return None
        region = _between(context, variable, joins, i)
        piece = _branch(node, dict(zip(kinks, chosen, strict=True)))
        premises += [claims.nonnegative(piece[kink], region) for kink in kinks]
        premises.append(curved(sign, piece[node], region))
        formulas.append(piece[node])
    for join, (left, right) in zip(joins, itertools.pairwise(formulas), strict=True):
        at_join = {variable: const(join)}
        needs = [c for side in (left, right) for c in (*natural_domain(side), *smoothness(side))]
        premises += _hold_at(needs, at_join, context)
        jump = sub(derivative(right, variable), derivative(left, variable))
        premises.append(signed(sign, substitute(jump, at_join), context))
    return list(dict.fromkeys(premises))


def _between(context: Context, variable: Node, joins: Sequence[Rational], i: int) -> Context:
    sides = [shift(variable, -joins[i - 1])] if i else []
    sides += [sub(const(joins[i]), variable)] if i < len(joins) else []
    return context.assuming(*[Condition(relations.NONNEGATIVE, side) for side in sides])


def _propose_pieces(node: Node, context: Context, search: Search) -> Iterator[Move]:
    """Resolve the kinks from the inside out, adding a join at each rational root on the way."""
    (variable,) = variables_in(node)
    kinks, extent = _kinks(node), interval_of(variable, context)
    joins: list[Rational] = []
    signs: list[tuple[int, ...]] = []
    while len(signs) <= len(joins):
        i = len(signs)
        sides: dict[Node, int] = {}
        for kink in kinks:
            inner = _branch(kink.args[0], sides)[kink.args[0]]
            lo, hi = joins[i - 1] if i else extent.lo, joins[i] if i < len(joins) else extent.hi
            roots = [root for root in rational_roots(inner, variable) if lo < root < hi]
            joins[i:i] = roots[:1]
            region = _between(context, variable, joins, i)
            side = next((s for s in SIGNS if search.holds(signed(s, inner, region))), None)
            if side is None:
                return
            sides[kink] = side
        signs.append(tuple(sides.values()))
    yield pieces(tuple(joins), *signs)


def _has_kinks(node: Node) -> bool:
    return any(part.op in KINKED and part.varies for part in walk(node))


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    if (
        not claim.node.is_scalar
        or not _has_kinks(claim.node)
        or lower(claim.node) is not claim.node
    ):
        return
    if claim.kind in CURVED and not is_one_block(claim.node):
        return
    node, context = with_abs(claim.node), claim.context
    kinks = _kinks(node)
    if len(kinks) > _MAX_KINKS_ON_A_LINE:
        return
    for kink, side in itertools.product(kinks, SIGNS):
        if search.holds(signed(side, kink.args[0], context), 2):
            yield resolve_kink(kink, side)
            return
    variables = variables_in(node)
    if claim.kind in CURVED and all(variable.is_scalar for variable in variables):
        if len(variables) == 1:
            yield from _propose_pieces(node, context, search)
        yield across_kinks()


TACTICS = (Tactic((*CURVED, claims.MONOTONE), _propose, needs=2),)
