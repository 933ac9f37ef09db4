"""Signs by interval arithmetic on the pieces of a box."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from hessian_cert.calculus import NotDifferentiable, derivative, smoothness
from hessian_cert.deadline import check_deadline
from hessian_cert.expr import node as ops
from hessian_cert.expr.conditions import NONNEGATIVE, NONZERO, Condition
from hessian_cert.expr.interval import INF, REALS, Interval, interval, point
from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import Rational, exact
from hessian_cert.expr.transform import is_elementwise, natural_domain
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.context import Context
from hessian_cert.prove.intervals import RANGES, interval_of
from hessian_cert.prove.kernel import Argument, Move, Premises, rule
from hessian_cert.prove.ranges import range_of
from hessian_cert.prove.search import Search, Tactic
from hessian_cert.prove.signs.algebraic import is_ripe
from hessian_cert.prove.signs.boxes import Box, inner_point, is_finite
from hessian_cert.prove.signs.canonical import parts
from hessian_cert.prove.signs.cases import cases
from hessian_cert.prove.signs.effort import bounded, spend
from hessian_cert.prove.signs.monotone import anchors
from hessian_cert.prove.signs.probes import ball, value_at
from hessian_cert.prove.signs.structure import SIGNS
from hessian_cert.prove.signs.surroundings import is_free_symbol, leaves, nearby

_MAX_SYMBOLS = 3
# In nodes evaluated.
_WORK = 6000
_MAX_DEPTH = 22
_FAR = 1 << 10
_TAIL = 8
_NEAR = Fraction(1, 2)


class _Enclosure:
    """The claim's node on boxes of some of its leaves."""

    def __init__(self, claim: Claim, symbols: Sequence[Node]) -> None:
        self.work = 0
        self._claim, self._symbols = claim, symbols
        node, context = claim.node, claim.context
        self.box = tuple(interval_of(x, context) for x in symbols)
        stated = nearby(context, [node], 8)
        self._limits = [c for c in stated if c.relation in RANGES and len(leaves(c.node)) > 1]
        self._slopes: list[Node] = []
        self._smooth: list[Condition] = []
        if all(not leaf.args for leaf in leaves(node)):
            try:
                self._smooth = natural_domain(node) + smoothness(node, symbols)
                self._slopes = [derivative(node, x) for x in symbols]
            except NotDifferentiable:
                pass
        self._orders: dict[Node, list[Node]] = {}

    def _range(self, node: Node, known: dict[Node, Interval]) -> Interval:
        """Holds on the whole box, inside the context or not, wherever the node is defined."""
        if node not in self._orders:
            self._orders[node] = parts(node)
        for part in self._orders[node]:
            if part not in known:
                self.work += 1
                if is_elementwise(part):
                    values = range_of(part, [known[arg] for arg in part.args], known.__getitem__)
                    known[part] = REALS if values.is_empty else values
                else:
                    known[part] = interval_of(part, self._claim.context)
        return known[node]

    def on(self, box: Box) -> Interval:
        return self._range(self._claim.node, dict(zip(self._symbols, box, strict=True)))

    def settles(self, box: Box) -> bool:
        check_deadline()
        wanted, known = RANGES[self._claim.kind], dict(zip(self._symbols, box, strict=True))
        if _within(self._range(self._claim.node, known), wanted):
            return True
        if any(self._range(node, known).meet(RANGES[r]).is_empty for r, node in self._limits):
            return True
        if not self._slopes or not all(is_finite(b.lo) and is_finite(b.hi) for b in box):
            return False
        for relation, node in self._smooth:
            values = self._range(node, known)
            if (
                values.holds(0)
                if relation == NONZERO
                else not _within(values, RANGES.get(relation))
            ):
                return False
        # The mean value theorem, from the middle of the box.
        middle = [inner_point(values) for values in box]
        values = self.on(tuple(map(point, middle)))
        for slope, side, centre in zip(self._slopes, box, middle, strict=True):
            values = values.plus(self._range(slope, known).times(side.plus(point(-centre))))
        return _within(values, wanted)


def _within(values: Interval, wanted: Interval | None) -> bool:
    return wanted is not None and values.meet(wanted) == values


def _halves(box: Box, position: int, cut: Rational) -> list[Box]:
    sides = (box[position].meet(half) for half in (interval(cut, INF), interval(-INF, cut)))
    return [(*box[:position], side, *box[position + 1 :]) for side in sides if not side.is_empty]


@rule("bisection", *SIGNS, reason="by interval arithmetic on each piece of the range")
def bisection(claim: Claim, symbols: Argument, cuts: Argument) -> Premises:
    """The box of the symbols' bounds is cut into pieces. On each, interval arithmetic, directly or
    through the mean value theorem, shows the claim or shows that a condition fails.

    `cuts` acts on the first open piece: (position of a symbol, number) cuts it, and () closes it.
    """
    if not isinstance(symbols, tuple) or not isinstance(cuts, tuple) or not claim.node.is_scalar:
        return None
    chosen = [x for x in symbols if isinstance(x, Node) and is_free_symbol(x, claim.context)]
    if len(set(chosen)) != len(symbols):
        return None
    enclosure = _Enclosure(claim, chosen)
    pending = [enclosure.box]
    for cut in cuts:
        match cut:
            case () if pending and enclosure.settles(pending.pop()):
                pass
            case (int(i), int() | Fraction() as at) if pending and 0 <= i < len(chosen):
                pending += _halves(pending.pop(), i, at)
            case _:
                return None
    return None if pending else []


def _cut(values: Interval) -> Rational:
    """A round number near the middle, or further out if the interval is unbounded."""
    lo, hi = values[:2]
    if lo < 0 < hi:
        return 0
    if hi <= 0:
        return -_cut(values.negated())
    assert not isinstance(lo, float)
    if isinstance(hi, float) or hi > 16 * max(lo, 1):
        return 2 * int(lo) + 1 if isinstance(hi, float) else 4 * int(lo) + 1
    unit = Fraction(1)
    while 4 * unit > hi - lo:
        unit /= 2
    return exact(round((lo + hi) / (2 * unit)) * unit)


def _plan(enclosure: _Enclosure) -> tuple[Argument, ...] | None:
    cuts: list[Argument] = []
    pending = [(enclosure.box, 0)]
    while pending:
        box, depth = pending.pop()
        if enclosure.settles(box):
            cuts.append(())
            continue
        far = any(values.lo > _FAR or values.hi < -_FAR for values in box)
        if far or depth > _MAX_DEPTH + 4 * len(box) or enclosure.work > _WORK:
            return None
        position = max(range(len(box)), key=lambda i: _relative_width(box[i]))
        if box[position].is_point:
            return None
        cuts.append((position, at := _cut(box[position])))
        pending += [(half, depth + 1) for half in _halves(box, position, at)]
    return tuple(cuts)


def _relative_width(values: Interval) -> float | Rational:
    size = values.absolute().lo
    return Fraction(4, 1 + int(size)) if values.width == INF else values.width / Fraction(1 + size)


def _symbols(claim: Claim) -> list[Node]:
    found = leaves(claim.node)
    fit = claim.node.is_scalar and all(is_free_symbol(x, claim.context) for x in found)
    curved = any(
        n.args and (n.op not in (ops.ADD, ops.MUL) or len(found) > 1 or _is_radical(n))
        for n in parts(claim.node)
    )
    return found if fit and curved and len(found) <= _MAX_SYMBOLS and is_ripe(claim) else []


def _is_radical(node: Node) -> bool:
    return node.op == ops.MUL and not all(isinstance(k, int) for k in node.data)


def _touching_points(claim: Claim, x: Node) -> list[Rational]:
    """Rational points of the closed range at which the node is zero or undefined."""
    lo, hi = interval_of(x, claim.context)[:2]
    places = [a.data for a in anchors(claim, x) if a.op == ops.CONST and lo <= a.data <= hi]
    return sorted(at for at in places if value_at(claim.node, {x: ball(at)}).contains(0))


def _plans_so_far(context: Context) -> dict[tuple[str, Node], tuple[Argument, ...] | None]:
    return {}


def _by_bisection(claim: Claim, search: Search) -> Iterator[Move]:
    if symbols := _symbols(claim):
        if len(symbols) == 1 and claim.kind == NONNEGATIVE and _touching_points(claim, symbols[0]):
            return
        plans, key = claim.context.derived(_plans_so_far), (claim.kind, claim.node)
        if key not in plans:
            enclosure = _Enclosure(claim, symbols)
            plans[key] = _plan(enclosure)
            spend(claim.context, enclosure.work // 10)
        if plans[key] is not None:
            yield bisection(tuple(symbols), plans[key] or ())


def _by_pieces(claim: Claim, search: Search) -> Iterator[Move]:
    """Sets apart what bisection cannot reach: the tails, and the points where the node is zero."""
    if len(symbols := _symbols(claim)) != 1:
        return
    (x,) = symbols
    lo, hi = interval_of(x, claim.context)[:2]
    cuts: set[Rational] = {
        at + side * _NEAR for at in _touching_points(claim, x) for side in (-1, 1)
    }
    cuts |= {end for end, tail in ((-_TAIL, lo == -INF), (_TAIL, hi == INF)) if tail}
    if inside := sorted(exact(cut) for cut in cuts if lo < cut < hi):
        yield cases(x, tuple(inside))


TACTICS = (Tactic(SIGNS, bounded(_by_bisection), needs=1),)
LAST_TACTICS = (Tactic(SIGNS, bounded(_by_pieces), cost=1, needs=2),)
