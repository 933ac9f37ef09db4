"""The only source of refutations of invexity. It uses exact and ball arithmetic alone.

From the search it takes numbers, in the layout of its `Space`: the variables, then the parameters.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from flint import arb, arb_mat

from hessian_cert.calculus import derivative, smoothness
from hessian_cert.expr.algebra import is_zero, scale
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import IS_ZERO, NONNEGATIVE, POSITIVE, Condition
from hessian_cert.expr.enclose import decide_each, enclose, enclose_all
from hessian_cert.expr.node import Node, variables_in, walk
from hessian_cert.expr.numbers import Rational, to_flint, working_precision
from hessian_cert.refute.describe import describe
from hessian_cert.refute.space import Space
from hessian_cert.refute.weaker import stationary
from hessian_cert.refute.weaker.equations import Equations, exactly_at, step_name
from hessian_cert.refute.weaker.stationary import StationaryPoint

_BITS = 256
# Any ball around a point will do to show that it is inside the domain.
_MARGIN = 2.0**-100

Numbers = Sequence[Any]


class Enclosure(NamedTuple):
    """A stationary point of the domain is within `radius` of `centre` in the `moving` entries."""

    centre: Sequence[Rational]
    radius: float
    moving: Sequence[int]
    reason: str


def _ball(value: Any) -> arb:
    return value if isinstance(value, arb) else arb(to_flint(value))


def _box(numbers: Numbers, radius: float, moving: Iterable[int]) -> list[Any]:
    box = list(numbers)
    for i in moving if radius else ():
        # A little wider and off centre, since flint takes no powers of a ball around exactly 0.
        box[i] = _ball(box[i]) + arb(radius / 1021, radius * 1.002)
    return box


class Judge:
    """Each method returns None unless it has proved what it returns."""

    def __init__(self, space: Space) -> None:
        self.space, self.claim, self.sizes = space, space.claim, space.sizes
        self.node = scale(self.claim.sign, self.claim.function.node)

    def values(self, numbers: Numbers, equations: Equations | None = None) -> dict[str, Any]:
        """Numbers after the space's own are multipliers."""
        values = {**self.space.named(numbers), **self.claim.problem.data}
        if equations:
            extra = zip(equations.multipliers, numbers[self.space.size :], strict=True)
            values |= {multiplier.data.name: [[value]] for multiplier, value in extra}
            values |= {kink.data.name: [[0]] for kink in equations.branch.kinks}
        return values

    def value(self, node: Node, numbers: Numbers) -> arb:
        return _ball(enclose(node, self.values(numbers), self.sizes, _BITS)[0][0])

    def refutation(self, found: Enclosure, better: Sequence[Rational]) -> StationaryPoint | None:
        space = self.space
        if list(better[space.variables :]) != list(found.centre[space.variables :]):
            return None
        with working_precision(_BITS):
            box = _box(found.centre, found.radius, found.moving)
            here, there = self.value(self.node, box), self.value(self.node, better)
            if not (
                there < here and self._hold(self.claim.function.conditions, self.values(better))
            ):
                return None
        points = (space.named(found.centre), space.named(better), space.named(better))
        ends = [self.claim.sign * value for value in (here, there)]
        shown = describe(self.claim, self.sizes, points, 0, ends)
        return StationaryPoint(
            shown.a,
            found.radius,
            shown.b,
            shown.parameters,
            shown.sizes,
            shown.values[:2],
            found.reason,
        )

    def solution(
        self, equations: Equations, numbers: Sequence[Rational], radius: float
    ) -> Enclosure | None:
        """The numbers solve the equations; with a radius, some numbers that near to them do."""
        space, branch = self.space, equations.branch
        unknowns = [*range(space.variables), *range(space.size, len(numbers))]
        with working_precision(_BITS):
            box = _box(numbers, radius, unknowns)
            values = self.values(box, equations)
            signs = zip(equations.active, box[space.size :], strict=True)
            if not all(each.condition.relation == IS_ZERO or weight >= 0 for each, weight in signs):
                return None
            if not self._is_feasible(equations, values):
                return None
            if not self._hold([*branch.conditions, *equations.smooth], values):
                return None
            if branch.kinks and (radius or equations.active or not self._is_inside(numbers)):
                return None
            residual = self._flat(equations, equations.nodes, self.values(numbers, equations))
            if radius:
                is_solved = self._contracts(equations, values, residual, radius, unknowns)
            else:
                is_solved = all(entry == 0 for entry in residual)
        plain = stationary.KINK if branch.kinks else stationary.ZERO_GRADIENT
        reason = stationary.KKT if equations.active else plain
        found = Enclosure(numbers[: space.size], radius, range(space.variables), reason)
        return found if is_solved else None

    def crossing(
        self, factor: Node, centre: Sequence[Rational], i: int, radius: float
    ) -> Enclosure | None:
        """One of the `vanishing_factors` changes its sign along entry `i`."""
        with working_precision(_BITS):
            needs = [*self.claim.function.conditions, *smoothness(self.node)]
            left, right = (self.value(factor, end) for end in _ends(centre, i, radius))
            if left * right < 0 and self._hold(needs, self.values(_box(centre, radius, [i]))):
                return Enclosure(centre, radius, [i], stationary.ZERO_GRADIENT)
        return None

    def multiple_of_pi(
        self, turns: Rational, centre: Sequence[Rational], radius: float
    ) -> Enclosure | None:
        """The derivative by the one scalar variable is zero at `turns*pi`, as in `x + sin(x)`."""
        x, *others = variables_in(
            self.node, *[each.node for each in self.claim.function.conditions]
        )
        place = scale(turns, apply("pi"))
        if others or not x.is_scalar or not is_zero(exactly_at(derivative(self.node, x), x, place)):
            return None
        with working_precision(_BITS):
            needs = [*self.claim.function.conditions, *smoothness(self.node)]
            is_near = abs(self.value(place, centre) - _ball(centre[0])) < radius
            if is_near and self._hold(needs, self.values(_box(centre, radius, [0]))):
                return Enclosure(centre, radius, [0], stationary.ZERO_GRADIENT)
        return None

    def extremum(self, centre: Sequence[Rational], radius: float) -> Enclosure | None:
        """A continuous function of one number is higher, or lower, than on both sides."""
        powers = [n.args[0] for n in walk(self.node) if n.op == "pow" and n.args[1].varies]
        needs = [*self.claim.function.conditions, *[Condition(POSITIVE, base) for base in powers]]
        with working_precision(_BITS):
            middle = self.value(self.node, centre)
            left, right = (self.value(self.node, end) - middle for end in _ends(centre, 0, radius))
            is_in_domain = self._hold(needs, self.values(_box(centre, radius, [0])))
            if self.space.variables == 1 and left * right > 0 and is_in_domain:
                return Enclosure(centre, radius, [0], stationary.EXTREMUM)
        return None

    def _hold(self, conditions: Iterable[Condition], values: dict[str, Any]) -> bool:
        return all(decide_each(conditions, values, self.sizes, _BITS))

    def _is_inside(self, numbers: Numbers) -> bool:
        around = _box(numbers, _MARGIN, range(self.space.variables))
        return self._hold(self.claim.function.conditions, self.values(around))

    def _is_feasible(self, equations: Equations, values: dict[str, Any]) -> bool:
        """Whether the conditions hold, but for the active entries: the equations make those 0."""
        touched = dict.fromkeys(each.condition for each in equations.active)
        conditions = self.claim.function.conditions
        for each in touched:
            if each not in conditions or each.relation not in (NONNEGATIVE, IS_ZERO):
                return False
            for i, row in enumerate(enclose(each.node, values, self.sizes, _BITS)):
                for j, entry in enumerate(row):
                    holds = entry == 0 if each.relation == IS_ZERO else entry >= 0
                    if not holds and (each, i, j) not in equations.active:
                        return False
        return self._hold([each for each in conditions if each not in touched], values)

    def _flat(
        self, equations: Equations, nodes: Sequence[Node], values: dict[str, Any]
    ) -> list[Any]:
        """One number for each coordinate of the variables, and then for each active entry."""
        arrays = enclose_all(nodes, values, self.sizes, _BITS)
        flat: list[Any] = [0] * self.space.variables
        for variable, rows in zip(equations.variables, arrays, strict=False):
            block = self.space.blocks[variable]
            for cells, row in zip(block.cells.tolist(), rows, strict=True):
                for cell, entry in zip(cells, row, strict=True):
                    i = block.span.start + cell
                    are_exact = isinstance(entry, Rational) and isinstance(flat[i], Rational)
                    flat[i] = flat[i] + entry if are_exact else _ball(flat[i]) + _ball(entry)
        return flat + [rows[0][0] for rows in arrays[len(equations.variables) :]]

    def _contracts(
        self,
        equations: Equations,
        values: dict[str, Any],
        residual: list[Any],
        radius: float,
        unknowns: list[int],
    ) -> bool:
        """Krawczyk's test: if `z - Y*F(z)` maps the box into its inside, `F` has a zero there."""
        size, columns = self.space.size + len(equations.active), []
        for unknown in unknowns:
            unit = self.values([int(i == unknown) for i in range(size)], equations)
            steps = {step_name(name): rows for name, rows in unit.items()}
            columns.append([*map(_ball, self._flat(equations, equations.changes, values | steps))])
        jacobian = arb_mat(columns).transpose()
        try:
            inverse = jacobian.mid().inv().mid()
        except ZeroDivisionError:
            return False
        offsets = arb_mat([[arb(0, radius)] for _ in unknowns])
        identity = arb_mat([[int(i == j) for j in unknowns] for i in unknowns])
        step = inverse * arb_mat([[_ball(entry)] for entry in residual])
        image = (identity - inverse * jacobian) * offsets - step
        return all(abs(entry) < radius for entry in image.entries())


def _ends(centre: Sequence[Rational], i: int, radius: float) -> list[list[Rational]]:
    return [[*centre[:i], centre[i] + s * Fraction(radius), *centre[i + 1 :]] for s in (-1, 1)]
