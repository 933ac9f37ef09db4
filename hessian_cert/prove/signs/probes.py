"""Values at a few points of a context, so that tactics do not work on claims that are false.

Each leaf is given one number, as if it were a free scalar. Nothing here is trusted.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from flint import arb

from hessian_cert.errors import InputError
from hessian_cert.expr import node as ops
from hessian_cert.expr.atoms import ATOMS
from hessian_cert.expr.conditions import (
    INTEGER,
    IS_ZERO,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    Condition,
)
from hessian_cert.expr.interval import from_ball
from hessian_cert.expr.node import Node, fold
from hessian_cert.expr.numbers import Rational, to_flint, working_precision
from hessian_cert.expr.transform import is_elementwise
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.context import Context
from hessian_cert.prove.intervals import interval_of, is_contradictory
from hessian_cert.prove.kernel import Move
from hessian_cert.prove.signs.effort import spend
from hessian_cert.prove.signs.inequalities import entry_bounds
from hessian_cert.prove.signs.sampling import SAMPLE_CHOICES, spread_over
from hessian_cert.prove.signs.surroundings import leaves, nearby

Values = dict[Node, arb]

_POINTS = 24
_BITS = 64
_RELATIONS = (POSITIVE, NONNEGATIVE, NONZERO, IS_ZERO)
_METHODS = (
    "exp log log1p expm1 sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh erf erfc"
)
_FUNCTIONS: dict[str, Callable[..., arb]] = {
    **{name: getattr(arb, name) for name in (*_METHODS.split(), "gamma", "lgamma")},
    "abs": abs,
    "pi": arb.pi,
    "pow": lambda base, exponent: base**exponent,
    "normcdf": lambda u: (-u / arb(2).sqrt()).erfc() / 2,
    "normpdf": lambda u: (-u * u / 2).exp() / (2 * arb.pi()).sqrt(),
}


def ball(value: Rational) -> arb:
    return arb(value if isinstance(value, int) else to_flint(value))


def value_at(node: Node, values: Values) -> arb:
    """`values` holds each leaf, and keeps what is computed."""
    if node not in values:
        with working_precision(_BITS):
            fold(node, _value, values)
    return values[node]


def _value(node: Node, args: Sequence[arb]) -> arb:
    if node.op == ops.ADD:
        result = ball(node.data[0])
        for coefficient, arg in zip(node.data[1], args, strict=True):
            result += arg if coefficient == 1 else ball(coefficient) * arg
        return result
    if node.op == ops.MUL:
        result = arb(1)
        for exponent, arg in zip(node.data, args, strict=True):
            result *= arg if exponent == 1 else arg ** ball(exponent)
        return result
    if node.op == ops.CONST:
        return ball(node.data)
    if node.op in _FUNCTIONS:
        return _FUNCTIONS[node.op](*args)
    if not is_elementwise(node) or not all(arg.is_finite() for arg in args):
        return arb.nan()
    lo, hi, _, _ = ATOMS[node.op].range(node, [from_ball(arg) for arg in args])
    return arb.nan() if isinstance(lo, float) or isinstance(hi, float) else ball(lo).union(ball(hi))


def _breaks(relation: str, value: arb) -> bool:
    if relation == POSITIVE:
        return bool(value <= 0)
    if relation == NONNEGATIVE:
        return bool(value < 0)
    return bool(value == 0) if relation == NONZERO else bool(value > 0 or value < 0)


class _Points:
    """Points for some leaves, found as they are asked for."""

    def __init__(self, context: Context, roots: Sequence[Node]) -> None:
        conditions = nearby(context, roots)
        self._conditions = [c for c in conditions if c.relation in _RELATIONS]
        self._leaves = leaves(*roots, *[c.node for c in self._conditions])
        for leaf in self._leaves:
            for gap in entry_bounds(leaf, context):
                if set(leaves(gap)) <= set(self._leaves):
                    self._conditions.append(Condition(NONNEGATIVE, gap))
        whole = {c.node for c in conditions if c.relation == INTEGER}
        self._grids = [
            _grid(leaf, context, leaf in whole or leaf.op == ops.SIZE) for leaf in self._leaves
        ]
        self._ranges = {leaf: interval_of(leaf, context) for leaf in self._leaves}
        choices = SAMPLE_CHOICES if len(self._leaves) > 1 else [(i,) for i in range(_POINTS)]
        self._choices = iter(choices)
        self._seen: set[tuple[int, ...]] = set()
        self._found: list[Values] = []

    def __iter__(self) -> Iterator[Values]:
        for i in range(_POINTS):
            if i == len(self._found) and not self._find():
                return
            yield self._found[i]

    def _find(self) -> bool:
        for choices in self._choices:
            at = tuple(choices[i % len(choices)] % len(grid) for i, grid in enumerate(self._grids))
            if at in self._seen:
                continue
            self._seen.add(at)
            values = {leaf: g[i] for leaf, g, i in zip(self._leaves, self._grids, at, strict=True)}
            if self._meets_conditions(values):
                self._found.append(values)
                return True
        return False

    def _meets_conditions(self, values: Values) -> bool:
        for relation, node in self._conditions:
            if relation == IS_ZERO and node.op == ops.ADD:
                self._solve(node, values)
        for relation, node in self._conditions:
            value = value_at(node, values)
            if not value.is_finite() or _breaks(relation, value):
                return False
            if relation in (POSITIVE, NONZERO) and value.contains(0):
                return False
        return True

    def _solve(self, equation: Node, values: Values) -> None:
        for coefficient, term in zip(equation.data[1], equation.args, strict=True):
            if term in self._ranges:
                solved = values[term] - value_at(equation, dict(values)) / ball(coefficient)
                if not self._ranges[term].meet(from_ball(solved)).is_empty:
                    values[term] = solved
                return


def _grid(leaf: Node, context: Context, whole: bool) -> list[arb]:
    values = interval_of(leaf, context)
    spread = spread_over(values)
    if whole:
        spread = [k for k in dict.fromkeys(map(round, spread)) if values.holds(k)] or spread
    return [ball(value) for value in spread]


def _points_so_far(context: Context) -> dict[frozenset[Node], _Points]:
    return {}


def samples(node: Node, context: Context) -> Iterator[Values]:
    known, found = context.derived(_points_so_far), leaves(node)
    if (key := frozenset(found)) not in known:
        known[key] = _Points(context, found)
    return iter(known[key])


def sampled_signs(node: Node, context: Context) -> set[int]:
    values = (value_at(node, point) for point in samples(node, context))
    return {1 if value > 0 else -1 for value in values if value > 0 or value < 0}


def is_visibly_false(claim: Claim) -> bool:
    kind, node, context, _ = claim
    if kind not in _RELATIONS or is_contradictory(context):
        return False
    if kind == NONZERO and len(sampled_signs(node, context)) == 2:
        # It may be true, across a gap in the context, but no tactic here would show it.
        return True
    return any(_breaks(kind, value_at(node, point)) for point in samples(node, context))


def is_plausible(move: Move, claim: Claim) -> bool:
    spend(claim.context, 10)
    try:
        premises = move.premises(claim)
        return premises is not None and not any(map(is_visibly_false, premises))
    except InputError:
        return False
