"""Looks in floats for a stationary point and a better one. `confirm` decides."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import chain, combinations, islice
from typing import NamedTuple

import numpy as np

from hessian_cert.errors import InputError
from hessian_cert.expr.conditions import IS_ZERO, NONNEGATIVE, POSITIVE
from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import Rational, exact
from hessian_cert.expr.shapes import resolve
from hessian_cert.refute.claim import Claim
from hessian_cert.refute.region import Region
from hessian_cert.refute.rounding import complexity, significant
from hessian_cert.refute.sampling import Sampler
from hessian_cert.refute.sizes import SizeChoices, entries
from hessian_cert.refute.space import Array, Space
from hessian_cert.refute.weaker.confirm import Enclosure
from hessian_cert.refute.weaker.equations import (
    Active,
    Branch,
    Equations,
    branch_of,
    is_kinked,
)
from hessian_cert.refute.weaker.lines import along_lines, at_multiples_of_pi
from hessian_cert.refute.weaker.newton import residuals, solved
from hessian_cert.refute.weaker.pool import ATTEMPTS, SAMPLES, Pool, is_below, simplest_first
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
_BRANCHES = 6
_RADII = (2.0**-40, 2.0**-30)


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
                if found := next(
                    filter(None, _Hunt(Pool(sampler, parameters), plan).outcomes()), None
                ):
                    return found
    return None


def _parameter_choices(sampler: Sampler) -> list[Array]:
    """Some of the simplest, in turn with others: the simplest are often degenerate."""
    space = sampler.space
    if space.variables == space.size:
        return [np.zeros(0)]
    points = np.concatenate([sampler.round(SAMPLES), significant(sampler.wild(SAMPLES), 2)])
    if not (inside := sampler.region.probe(points).inside).any():
        points = sampler.repaired(points)
        inside = sampler.region.probe(points).inside
    choices = simplest_first(points[inside, space.variables :])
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

    def __init__(self, pool: Pool, plan: Plan) -> None:
        self.pool, self.plan = pool, plan
        self.region, self.space, self.judge = pool.region, pool.space, pool.judge
        self.variables = [node for node in self.space.blocks if node.varies]

    def outcomes(self) -> Iterator[StationaryPoint | None]:
        if not len(self.pool.points):
            return
        branches = self._branches()
        active_sets = list(islice(self._active_sets(), self.plan.active_sets))
        for number, active in enumerate(active_sets):
            for branch in branches:
                with suppress(InputError):
                    yield from self._solutions(Equations(branch, self.variables, active))
            if number == 0:
                yield from along_lines(self.pool)
                yield from at_multiples_of_pi(self.pool)

    def _branches(self) -> list[Branch]:
        node = self.judge.node
        if not is_kinked(node):
            return [Branch(node)]
        found: dict[Branch, None] = {}
        for point in self.pool.points[: 3 * _BRANCHES]:

            def sign_of(part: Node, point: Array = point) -> int:
                return int(np.sign(np.nan_to_num(self.pool.at(part, point[None])[0])))

            with suppress(InputError, KeyError):
                found[branch_of(node, sign_of)] = None
        return list(found)[:_BRANCHES]

    def _active_sets(self) -> Iterator[list[Active]]:
        """The equalities alone; then with as many inequalities as fix a point; then with fewer."""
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
        spread = self.pool.points[self.pool.sampler.rng.integers(len(self.pool.points), size=count)]
        starts = np.concatenate([self.pool.rounds[:count], spread])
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
        values = self.pool.at(self.judge.node, rough[:, : space.size])
        kept = np.isfinite(values) & self._is_nearly_inside(rough[:, : space.size])
        for relation, node in equations.branch.conditions:
            if relation == POSITIVE and not equations.branch.kinks and node.is_scalar:
                kept &= self.pool.at(node, rough[:, : space.size]) > 0
        rough, points, values = rough[kept], points[kept], values[kept]
        self.pool.keep(significant(rough[:, : space.size], 4))
        first = np.unique(rough, axis=0, return_index=True)[1]
        order = first[np.argsort(complexity(rough[first]).sum(axis=1), kind="stable")]
        best = np.nanmin(self.pool.values(self.pool.points))
        order = order[np.argsort(~is_below(best, values[order]), kind="stable")]
        for i in order[: ATTEMPTS * (2 if equations.active else 1)]:
            if len(better := self.pool.better(rough[i, : space.size], values[i])):
                yield self.pool.refutation(self._enclosed(equations, points[i], rounds > 0), better)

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
        parameters = self.pool.exact(point[: space.size])[space.variables :]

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
