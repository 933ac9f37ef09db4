"""Looks in floats for a stationary point and a better one. `confirm` decides."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import chain, combinations, islice
from typing import NamedTuple

import numpy as np

from hessian_cert.errors import InputError
from hessian_cert.expr.conditions import IS_ZERO, NONNEGATIVE
from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import Rational, exact
from hessian_cert.expr.shapes import resolve
from hessian_cert.refute.claim import Claim
from hessian_cert.refute.equalities import settled
from hessian_cert.refute.region import Region
from hessian_cert.refute.rounding import complexity, significant
from hessian_cert.refute.sampling import Sampler
from hessian_cert.refute.sizes import SizeChoices, entries
from hessian_cert.refute.space import Array, Space
from hessian_cert.refute.weaker.confirm import Enclosure, Judge
from hessian_cert.refute.weaker.equations import (
    Active,
    Branch,
    Equations,
    branch_of,
    is_kinked,
    vanishing_factors,
)
from hessian_cert.refute.weaker.newton import residuals, solved
from hessian_cert.refute.weaker.stationary import StationaryPoint


class Plan(NamedTuple):
    # How many choices of sizes, of parameters and of active constraints.
    sizes: int
    parameters: int
    active_sets: int
    # For Newton's method.
    starts: int
    rounds: int


_PLANS = (Plan(2, 2, 1, 16, 12), Plan(3, 4, 12, 32, 40), Plan(5, 10, 60, 100, 60))
_MAX_ENTRIES, _MAX_UNKNOWNS = 1_000_000, 30
_POOL, _BRANCHES, _ATTEMPTS, _LINE = 200, 6, 3, 600
_RADII = (2.0**-40, 2.0**-30)
_LINE_RADIUS = 2.0**-17
_TURNS = sorted({exact(Fraction(k, 4)) for k in range(-8, 9) if k}, key=abs)


def search(claim: Claim, effort: int) -> StationaryPoint | None:
    plan, rng = _PLANS[effort], np.random.default_rng(effort)
    with np.errstate(all="ignore"):
        for sizes in islice(SizeChoices(claim).small(), plan.sizes):
            free = sum(entries(node, sizes) for node in claim.free_symbols if node.varies)
            too_large = max(entries(node, sizes) for node in claim.nodes) > _MAX_ENTRIES
            if too_large or not 0 < free <= _MAX_UNKNOWNS**2:
                break
            sampler = Sampler(Region(Space(claim, sizes)), rng)
            for parameters in _parameter_choices(sampler)[: plan.parameters]:
                if found := next(filter(None, _Hunt(sampler, parameters, plan).outcomes()), None):
                    return found
    return None


def _simplest_first(points: Array) -> Array:
    points = np.unique(points + 0.0, axis=0)
    return np.asarray(points[np.argsort(complexity(points).sum(axis=1), kind="stable")])


def _parameter_choices(sampler: Sampler) -> list[Array]:
    """Some of the simplest, in turn with others: the simplest are often degenerate."""
    space = sampler.space
    if space.variables == space.size:
        return [np.zeros(0)]
    points = np.concatenate([sampler.round(_POOL), significant(sampler.wild(_POOL), 2)])
    if not (inside := sampler.region.probe(points).inside).any():
        points = sampler.repaired(points)
        inside = sampler.region.probe(points).inside
    choices = _simplest_first(points[inside, space.variables :])
    nonzero = choices[(choices != 0).all(axis=1)]
    return list(
        chain.from_iterable(
            zip(
                nonzero if len(nonzero) else choices, sampler.rng.permutation(choices), strict=False
            )
        )
    )


class _Hunt:
    """At fixed sizes and parameters."""

    def __init__(self, sampler: Sampler, parameters: Array, plan: Plan) -> None:
        self.sampler, self.plan = sampler, plan
        self.region, self.space = sampler.region, sampler.space
        self.judge = Judge(self.space)
        self.variables = [node for node in self.space.blocks if node.varies]
        rounds, wilds = sampler.round(_POOL), significant(sampler.wild(_POOL), 3)
        rounds[:, self.space.variables :] = wilds[:, self.space.variables :] = parameters
        self.rounds = _simplest_first(rounds)
        pool = np.concatenate([self.rounds, wilds, sampler.repaired(wilds, with_parameters=False)])
        self.pool = pool[np.isfinite(self._values(pool))]

    def outcomes(self) -> Iterator[StationaryPoint | None]:
        if not len(self.pool):
            return
        branches = self._branches()
        active_sets = list(islice(self._active_sets(), self.plan.active_sets))
        for number, active in enumerate(active_sets):
            for branch in branches:
                with suppress(InputError):
                    yield from self._solutions(Equations(branch, self.variables, active))
            if number == 0:
                yield from self._along_lines()
                yield from self._at_multiples_of_pi()

    def _values(self, points: Array) -> Array:
        return self.space.claim.sign * self.region.probe(points).values[:, 0]

    def _at(self, node: Node, points: Array) -> Array:
        return self.region.evaluate((node,), points)[0][:, 0, 0]

    def _branches(self) -> list[Branch]:
        node = self.judge.node
        if not is_kinked(node):
            return [Branch(node)]
        found: dict[Branch, None] = {}
        for point in self.pool[: 3 * _BRANCHES]:

            def sign_of(part: Node, point: Array = point) -> int:
                return int(np.sign(np.nan_to_num(self._at(part, point[None])[0])))

            with suppress(InputError, KeyError):
                found[branch_of(node, sign_of)] = None
        return list(found)[:_BRANCHES]

    def _active_sets(self) -> Iterator[list[Active]]:
        """The equalities alone; then with one inequality, with as many as fix a point, and so on."""
        sizes = self.space.sizes
        listed: dict[str, list[Active]] = {IS_ZERO: [], NONNEGATIVE: []}
        for each in self.space.claim.function.conditions:
            if each.node.varies and each.relation in listed:
                rows, columns = (resolve(dim, sizes) for dim in each.node.shape)
                cells = islice(np.ndindex(rows, columns), _MAX_UNKNOWNS)
                listed[each.relation] += [Active(each, int(i), int(j)) for i, j in cells]
        room = max(0, self.space.variables - len(listed[IS_ZERO]))
        for count in dict.fromkeys([0, room, *range(1, room)]):
            for chosen in combinations(listed[NONNEGATIVE], count):
                yield [*listed[IS_ZERO], *chosen]

    def _solutions(self, equations: Equations) -> Iterator[StationaryPoint | None]:
        space, count = self.space, self.plan.starts // 2
        spread = self.pool[self.sampler.rng.integers(len(self.pool), size=count)]
        starts = np.concatenate([self.rounds[:count], spread])
        is_small = space.variables + len(equations.active) <= _MAX_UNKNOWNS
        rounds = self.plan.rounds if is_small and not equations.branch.kinks else 0
        points = solved(self.region, equations, starts, rounds)
        errors = np.abs(residuals(self.region, equations, points)).max(axis=1)
        is_inequality = [each.condition.relation != IS_ZERO for each in equations.active]
        is_signed = (points[:, space.size :][:, is_inequality] >= -1e-9).all(axis=1)
        points = points[(errors < 1e-7) & is_signed]
        rough = np.where(np.abs(points) < 1e-9, 0, significant(points, 9))
        if not len(points):
            return
        values = self._at(self.judge.node, rough[:, : space.size])
        kept = np.isfinite(values) & self._is_nearly_inside(rough[:, : space.size])
        rough, points, values = rough[kept], points[kept], values[kept]
        self._keep(significant(rough[:, : space.size], 4))
        first = np.unique(rough, axis=0, return_index=True)[1]
        order = first[np.argsort(complexity(rough[first]).sum(axis=1), kind="stable")]
        best = np.nanmin(self._values(self.pool))
        order = sorted(order, key=lambda i: not _is_below(best, values[i]))
        for i in order[: _ATTEMPTS * (2 if equations.active else 1)]:
            if len(better := self._better(rough[i, : space.size], values[i])):
                yield self._refutation(self._enclosed(equations, points[i], rounds > 0), better)

    def _is_nearly_inside(self, points: Array) -> Array:
        slacks, equal = self.region.slacks(points)
        sides = [
            np.where(equal, -np.abs(slacks), slacks),
            points - self.space.low,
            self.space.high - points,
        ]
        return np.asarray((np.concatenate(sides, axis=1) > -1e-6).all(axis=1))

    def _enclosed(self, equations: Equations, point: Array, inexactly: bool) -> Enclosure | None:
        space = self.space
        parameters = self._exact(point[: space.size])[space.variables :]

        def with_parameters(numbers: list[Rational]) -> list[Rational]:
            return [*numbers[: space.variables], *parameters, *numbers[space.size :]]

        for most in (1000, 10**6):
            simple = [exact(Fraction(value).limit_denominator(most)) for value in point.tolist()]
            if found := self.judge.solution(equations, with_parameters(simple), 0):
                return found
        near = with_parameters([exact(Fraction(repr(value))) for value in point.tolist()])
        scale = 2.0 ** np.ceil(np.log2(np.abs(point).max() + 1))
        tries = (self.judge.solution(equations, near, float(scale * r)) for r in _RADII)
        return next(filter(None, tries), None) if inexactly else None

    def _along_lines(self) -> Iterator[StationaryPoint | None]:
        """Sign changes of a factor of the gradient, and the extrema of a function of one number."""
        base, factors = self.pool[0], []
        with suppress(InputError):
            factors = list(dict.fromkeys(vanishing_factors(self.judge.node)))[:_ATTEMPTS]
        for i in range(min(self.space.variables, _ATTEMPTS)):
            seen = self.pool[:, i]
            even = np.linspace(max(seen.min(), -10), min(seen.max(), 10), _LINE)
            places = np.unique(significant(np.concatenate([seen, even]), 6))
            line = np.tile(base, (len(places), 1))
            line[:, i] = places
            line = line[np.isfinite(self._values(line))]
            self._keep(significant(line[:: _LINE // 100], 3))
            for factor in (
                [*factors, *[None] * (self.space.variables == 1)] if len(line) > 2 else ()
            ):
                for point in self._turning_points(factor, line, i):
                    if len(better := self._better(point, self._values(point[None])[0])):
                        yield self._refutation(self._turn(factor, point, i), better)

    def _turning_points(self, factor: Node | None, line: Array, i: int) -> Iterator[Array]:
        """Where the factor, or without one the function's slope, changes its sign."""

        def changes(points: Array) -> Array:
            heights = self._at(factor, points) if factor else np.diff(self._values(points))
            signed = np.flatnonzero(np.nan_to_num(heights))
            turns = np.flatnonzero(np.diff(np.sign(heights[signed])))
            return np.stack([signed[turns], signed[turns + 1] + (factor is None)], axis=1)

        for start, end in sorted(changes(line), key=lambda ends: abs(line[ends[0], i]))[
            : 2 * _ATTEMPTS
        ]:
            points = line[[start, end]]
            while points[1, i] - points[0, i] > _LINE_RADIUS / 8 * abs(points[0, i]) + 1e-9:
                finer = np.linspace(points[0], points[1], 33)
                if not len(ends := changes(finer)) or np.diff(ends[0]) > 16:
                    break
                points = finer[ends[0]]
            middle = points.mean(axis=0)
            middle[i] = significant(middle[i], 7) if abs(middle[i]) > 1e-8 else 0
            yield middle

    def _turn(self, factor: Node | None, point: Array, i: int) -> Enclosure | None:
        centre = self._exact(point)
        radius = float(_LINE_RADIUS * 2.0 ** np.ceil(np.log2(abs(point[i]) + 2.0**-7)))
        with suppress(InputError):
            if factor:
                return self.judge.crossing(factor, centre, i, radius)
            return self.judge.extremum(centre, radius)
        return None

    def _at_multiples_of_pi(self) -> Iterator[StationaryPoint | None]:
        is_periodic = any(node.op in ("sin", "cos") for node in self.space.claim.nodes)
        for turns in _TURNS if is_periodic and self.space.variables == 1 else ():
            point, found = np.concatenate([[turns * np.pi], self.pool[0, 1:]]), None
            with suppress(InputError):
                found = self.judge.multiple_of_pi(turns, self._exact(point), _RADII[1])
            if found and len(better := self._better(point, self._values(point[None])[0])):
                yield self._refutation(found, better)

    def _keep(self, points: Array) -> None:
        """The parameters stay exactly as they are."""
        points = points.copy()
        points[:, self.space.variables :] = self.pool[0, self.space.variables :]
        if len(points):
            self.pool = np.concatenate([self.pool, points[np.isfinite(self._values(points))]])

    def _better(self, point: Array, value: float) -> Array:
        """Points of the domain that seem better, the simplest first."""
        if not _is_below(self._values(self.pool), value).any():
            steps = 10 ** self.sampler.rng.uniform(-3, 0.5, (_POOL, 1))
            noise = steps * self.sampler.rng.normal(size=(_POOL, len(point)))
            self._keep(significant(point + noise * (np.abs(point) + 0.1), 5))
        return _simplest_first(self.pool[_is_below(self._values(self.pool), value)])

    def _exact(self, point: Array) -> list[Rational]:
        point = np.concatenate(
            [point[: self.space.variables], self.pool[0, self.space.variables :]]
        )
        numbers = self.space.exact(point)
        return settled(self.space, numbers) if self.region.has_equalities else numbers

    def _refutation(self, found: Enclosure | None, better: Array) -> StationaryPoint | None:
        if found is None:
            return None
        tried = [*better[:_ATTEMPTS], better[np.argmin(self._values(better))]]
        return next(
            filter(None, (self.judge.refutation(found, self._exact(p)) for p in tried)), None
        )


def _is_below(values: Array, level: float) -> Array:
    return np.asarray(values < level - 1e-9 * abs(level) - 1e-14)
