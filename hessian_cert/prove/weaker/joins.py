"""Looks for the pieces of a valley. It goes by samples, and nothing here is trusted."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

from hessian_cert.calculus import derivative
from hessian_cert.expr.algebra import const, factors_of, split_coefficient, sub
from hessian_cert.expr.interval import Interval
from hessian_cert.expr.node import CONST, Node, symbols_in
from hessian_cert.expr.numbers import Rational, exact
from hessian_cert.prove.claims import MONOTONE, Claim
from hessian_cert.prove.context import Context
from hessian_cert.prove.curvature.breakpoints import rational_roots
from hessian_cert.prove.curvature.kinks import with_abs
from hessian_cert.prove.intervals import interval_of
from hessian_cert.prove.kernel import Move
from hessian_cert.prove.search import Search, Tactic
from hessian_cert.prove.signs.monotone import root_in
from hessian_cert.prove.signs.probes import ball, sampled_signs, value_at
from hessian_cert.prove.signs.simplify import simplified
from hessian_cert.prove.weaker.claims import ALONG_SEGMENTS, PSEUDOCONVEX, lone_variable
from hessian_cert.prove.weaker.valleys import End, Piece, between, kinks_of, resolved, valley

_MAX_PIECES = 12
_HALVINGS = 40
_LEAST_SLOPE = Fraction(1, 2**20)
_DISTANCES = sorted({Fraction(m) * Fraction(2) ** k for k in range(-12, 14) for m in (2, 3)})


class _NoValley(Exception):
    """The samples show that there is none, or no join was found."""


class _Cutter:
    """Cuts a function's domain where a kink is crossed or the slope changes its sign.

    With `bowls`, the bottom is always a convex piece. Otherwise it is one only where no exact
    root of the slope is found.
    """

    def __init__(self, node: Node, x: Node, context: Context, bowls: bool) -> None:
        self.node, self.x, self.context, self.bowls = node, x, context, bowls
        self.kinks = kinks_of(node)
        self.ends: list[End] = []
        self.pieces: list[Piece] = []

    def cut(self, lo: End, hi: End, depth: int = 0) -> None:
        if depth + len(self.pieces) > _MAX_PIECES:
            raise _NoValley
        x, region = self.x, between(self.context, self.x, lo, hi, (True, True))
        sides: dict[Node, int] = {}
        for kink in self.kinks:
            inner = resolved(kink.args[0], sides)
            if root := self._root(inner, region):
                self.cut(lo, root, depth + 1)
                return self.cut(root, hi, depth + 1)
            sides[kink] = self._sign(inner, region) or 1
        slope, chosen = derivative(resolved(self.node, sides), x), tuple(sides.values())
        root = self._root(slope, region)
        bowl = None if root and not self.bowls else self._bowl(slope, region)
        if bowl:
            extent = interval_of(x, region)
            if bowl[0] > extent.lo:
                self._add(lo, -1, chosen)
                lo = const(bowl[0])
            self._add(lo, 0, chosen)
            if bowl[1] < extent.hi:
                self._add(const(bowl[1]), 1, chosen)
        elif root:
            self.cut(lo, root, depth + 1)
            self.cut(root, hi, depth + 1)
        else:
            self._add(lo, self._sign(slope, region), chosen)
        return None

    def _add(self, lo: End, direction: int, sides: tuple[int, ...]) -> None:
        self.ends.append(lo)
        self.pieces.append(Piece(direction, 0, sides))

    def _sign(self, node: Node, region: Context) -> int:
        signs = sampled_signs(node, region) - {0}
        if len(signs) > 1:
            raise _NoValley
        return sum(signs)

    def _root(self, node: Node, region: Context) -> Node | None:
        """An exact zero strictly inside the region."""
        x, extent = self.x, interval_of(self.x, region)
        core = split_coefficient(simplified(node, region))[1]
        for base, exponent in factors_of(core):
            if exponent < 0 or not base.varies:
                continue
            known = [r for r in (0, 1) if self._at(base, r) == 0] + rational_roots(base, x)
            for root in [*map(const, known), *filter(None, [root_in(base, x, region)])]:
                if root.op == CONST and extent.lo < root.data < extent.hi:
                    return root
                if root.op != CONST and {1, -1} <= sampled_signs(sub(x, root), region):
                    return root
        return None

    def _at(self, node: Node, place: Rational) -> int | None:
        """The sign there, if the node holds no parameter and the sign is clear."""
        if symbols_in(node) != [self.x]:
            return None
        value = value_at(node, {self.x: ball(place)})
        return 1 if value > 0 else -1 if value < 0 else 0 if value == 0 else None

    def _bowl(self, slope: Node, region: Context) -> tuple[Rational, Rational] | None:
        """Short numbers on both sides of the minimum, between which the function looks convex."""
        extent = interval_of(self.x, region)
        signed = [(p, sign) for p in _grid(extent) if (sign := self._at(slope, p))]
        changes = [(a, b, sign) for (a, other), (b, sign) in pairwise(signed) if other != sign]
        if not changes:
            return None
        lo, hi, sign = changes[0]
        if len(changes) > 1 or sign < 0:
            raise _NoValley
        for _ in range(_HALVINGS):
            middle = Fraction(lo + hi, 2)
            lo, hi = (lo, middle) if self._at(slope, middle) == 1 else (middle, hi)
        curvature = derivative(slope, self.x)
        for halvings in range(_HALVINGS):
            step = Fraction(1, 2**halvings)
            places = [(round(lo / step) + Fraction(k, 4)) * step for k in range(-4, 5)]
            if all(extent.holds(p) and self._at(curvature, p) == 1 for p in places):
                return exact(places[0]), exact(places[-1])
        raise _NoValley


def _grid(extent: Interval) -> list[Rational]:
    ends = [end for end in extent[:2] if not isinstance(end, float)]
    places = {c + side * d for c in (0, *ends) for side in (1, -1) for d in _DISTANCES}
    if len(ends) == 2:
        places |= {ends[0] + (ends[1] - ends[0]) * Fraction(k, 32) for k in range(32)}
    return sorted(place for place in places if extent.lo < place < extent.hi)


def _without_ledges(pieces: list[Piece]) -> list[Piece]:
    """A constant piece away from the bottom counts as falling or rising."""
    directions = [piece.direction for piece in pieces]
    return [
        piece._replace(direction=-1 if -1 in directions[i:] else 1 if 1 in directions[:i] else 0)
        if not piece.direction
        else piece
        for i, piece in enumerate(pieces)
    ]


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    node = with_abs(claim.node)
    x = lone_variable(node)
    if x is None or len(kinks_of(node)) > _MAX_PIECES:
        return
    extent = interval_of(x, claim.context)
    lo, hi = ("" if isinstance(end, float) else const(end) for end in extent[:2])
    tried = []
    for bowls in (False, True) if claim.kind != MONOTONE and search.fuel > 1 else (False,):
        cutter = _Cutter(node, x, claim.context, bowls)
        try:
            cutter.cut(lo, hi)
        except _NoValley:
            return
        ends, pieces = (*cutter.ends, hi), _without_ledges(cutter.pieces)
        if (move := valley(ends, *map(tuple, pieces))) not in tried:
            tried.append(move)
            yield move
            if claim.kind == PSEUDOCONVEX and lo and hi and search.fuel > 1:
                yield valley(
                    ends, *[(piece.direction, _LEAST_SLOPE, piece.sides) for piece in pieces]
                )


TACTICS = (Tactic((*ALONG_SEGMENTS, MONOTONE), _propose),)
