"""Functions of one variable: those that first fall and then rise."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from hessian_cert.calculus import derivative, smoothness
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    div,
    factors_of,
    product,
    scale,
    shift,
    split_coefficient,
    sub,
)
from hessian_cert.expr.conditions import NONNEGATIVE, POSITIVE, Condition
from hessian_cert.expr.node import Node, fold, variables_in, walk
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.transform import natural_domain, rebuild
from hessian_cert.prove.claims import (
    MONOTONE,
    Claim,
    at_least,
    curved,
    holds,
    nonnegative,
    positive,
)
from hessian_cert.prove.context import Context
from hessian_cert.prove.curvature.abstraction import varying_terms
from hessian_cert.prove.curvature.dcp import SIGNS
from hessian_cert.prove.curvature.kinks import with_abs
from hessian_cert.prove.hessians.second_derivative import continuity
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic, always
from hessian_cert.prove.signs.probes import sampled_signs
from hessian_cert.prove.signs.simplify import simplified
from hessian_cert.prove.weaker.claims import (
    ALONG_SEGMENTS,
    PSEUDOCONVEX,
    QUASICONVEX,
    lone_variable,
)

# Where a piece begins or ends. The outermost may be "", for no bound.
End = Node | str


class Piece(NamedTuple):
    # 1 if it rises, -1 if it falls, 0 if it is convex.
    direction: int
    # If positive, a bound on the size of its slope, which then need not exist at its ends.
    least_slope: Rational
    # The sign of each `abs`'s argument.
    sides: tuple[int, ...]


def kinks_of(node: Node) -> list[Node]:
    """Inner ones first."""
    return [part for part in walk(node) if part.op == "abs" and part.varies]


def resolved(root: Node, sides: Mapping[Node, int]) -> Node:
    """With `side*u` for each `abs(u)` in `sides`."""
    return fold(root, lambda n, args: scale(sides[n], args[0]) if n in sides else rebuild(n, args))


def between(
    context: Context, x: Node, lo: End, hi: End, is_open: tuple[bool, bool] = (False, False)
) -> Context:
    return context.assuming(
        *[
            Condition(POSITIVE if strictly else NONNEGATIVE, scale(side, sub(x, end)))
            for end, side, strictly in zip((lo, hi), SIGNS, is_open, strict=True)
            if isinstance(end, Node)
        ]
    )


@rule("valley", *ALONG_SEGMENTS, MONOTONE, reason="by the sign of its derivative on each piece")
def valley(
    claim: Claim, ends: tuple[End, ...], *given: tuple[int, Rational, tuple[int, ...]]
) -> Premises:
    """A continuous function that falls, then is convex or constant, and then rises, is quasiconvex.

    It is pseudoconvex if the slope of each falling or rising piece stays away from zero, also at
    the piece's ends, except at an end that is a minimum.
    """
    node, context = with_abs(claim.node), claim.context
    x, kinks, pieces = lone_variable(node), kinks_of(node), [Piece(*each) for each in given]
    if x is None or not pieces or len(ends) != len(pieces) + 1:
        return None
    if any(len(piece.sides) != len(kinks) or set(piece.sides) - set(SIGNS) for piece in pieces):
        return None
    sides = [dict(zip(kinks, piece.sides, strict=True)) for piece in pieces]
    formulas = [resolved(node, each) for each in sides]
    middle = [f for f, piece in zip(formulas, pieces, strict=True) if not piece.direction]
    has_bowl = any(formula.varies for formula in middle)
    ordered = _in_order(ends, x, context)
    if ordered is None or not _is_shaped(claim, x, pieces, has_bowl):
        return None
    premises = [*continuity(node, context), *ordered]
    for i, (piece, formula) in enumerate(zip(pieces, formulas, strict=True)):
        closed = between(context, x, ends[i], ends[i + 1])
        premises += [nonnegative(resolved(kink, sides[i]), closed) for kink in kinks]
        direction = piece.direction
        if not direction:
            premises += [curved(1, formula, closed)] if formula.varies else []
            continue
        slope, kind, is_open = scale(direction, derivative(formula, x)), NONNEGATIVE, (True, True)
        if piece.least_slope:
            slope = shift(slope, -piece.least_slope)
        elif claim.kind == PSEUDOCONVEX:
            lower = pieces[:i] if direction > 0 else pieces[i + 1 :]
            from_minimum = not has_bowl and all(other.direction != direction for other in lower)
            kind, is_open = (
                POSITIVE,
                (from_minimum and direction > 0, from_minimum and direction < 0),
            )
        inside = between(context, x, ends[i], ends[i + 1], is_open)
        premises += [*[holds(c, inside) for c in smoothness(formula)], Claim(kind, slope, inside)]
    return list(dict.fromkeys(premises))


def _is_shaped(claim: Claim, x: Node, pieces: Sequence[Piece], has_bowl: bool) -> bool:
    directions = [piece.direction for piece in pieces]
    if set(directions) - {0, *SIGNS} or directions != sorted(directions):
        return False
    if any(not isinstance(p.least_slope, int | Fraction) or p.least_slope < 0 for p in pieces):
        return False
    if claim.kind == MONOTONE:
        about = dict(claim.about)
        return about.keys() == {x} and not has_bowl and set(directions) <= {0, about[x]}
    return not has_bowl or directions.count(0) == 1


def _in_order(ends: Sequence[End], x: Node, context: Context) -> list[Claim] | None:
    """That the ends exist and are in order, and that the outermost enclose the context."""
    places = [end for end in ends if isinstance(end, Node)]
    if not all(isinstance(end, Node) for end in ends[1:-1]):
        return None
    if any(place.varies or not place.is_scalar for place in places):
        return None
    pairs = [*pairwise(places), (ends[0], x), (x, ends[-1])]
    return [
        *[holds(c, context) for place in places for c in natural_domain(place)],
        *[at_least(b, a, context) for a, b in pairs if isinstance(a, Node) and isinstance(b, Node)],
    ]


@rule("one-crossing", *ALONG_SEGMENTS, reason="its derivative has the sign of a rising function")
def one_crossing(claim: Claim, factor: Node) -> Premises:
    """Let `f' = p*q` with `p > 0` and `q` rising. Then `f` falls while `q < 0`, is at its minimum
    where `q = 0`, and rises after that. The place need not be known."""
    node, context = claim.node, claim.context
    x = lone_variable(node)
    if x is None or not factor.is_scalar or set(variables_in(factor)) - {x}:
        return None
    rest = simplified(div(derivative(node, x), factor), context)
    return [
        *[holds(c, context) for c in (*smoothness(node), *natural_domain(factor))],
        positive(factor, context),
        *[holds(c, context) for c in smoothness(rest)],
        nonnegative(derivative(rest, x), context),
    ]


@rule("from-monotone", QUASICONVEX, reason="it is monotone")
def from_monotone(claim: Claim, direction: int) -> Premises:
    x = lone_variable(claim.node)
    bound = variables_in(*[condition.node for condition in claim.context.conditions])
    if x is None or direction not in SIGNS or set(bound) - {x}:
        return None
    return [Claim(MONOTONE, claim.node, claim.context, ((x, direction),))]


@rule("monotone-parts", MONOTONE, reason="sums, maxima and minima of monotone functions are")
def monotone_parts(claim: Claim) -> Premises:
    node = claim.node
    if node.op in ("maximum", "minimum"):
        parts = [arg for arg in node.args if arg.varies]
    elif node.op == ops.ADD and len(node.args) > 1:
        parts = [scale(c, term) for term, c in varying_terms(node).items()]
    else:
        return None
    return [claim._replace(node=part) for part in parts]


def _propose_crossing(claim: Claim, search: Search) -> Iterator[Move]:
    context = claim.context
    if (x := lone_variable(claim.node)) is None:
        return
    core = split_coefficient(simplified(derivative(claim.node, x), context))[1]
    kept = [
        (scale(min(signs), base), exponent)
        for base, exponent in factors_of(core)
        if len(signs := sampled_signs(base, context)) == 1
    ]
    if kept:
        yield one_crossing(product(kept))


TACTICS = (
    Tactic(ALONG_SEGMENTS, _propose_crossing, needs=2),
    Tactic((QUASICONVEX,), lambda claim, search: map(from_monotone, SIGNS), needs=2),
    always(monotone_parts, needs=1),
)
