"""The plan: which stages run at which sizes, and how much work each gets."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from hessian_cert.expr.node import SYMBOL
from hessian_cert.refute.claim import Claim, Sizes
from hessian_cert.refute.confirm import confirm
from hessian_cert.refute.counterexample import Counterexample, nearest_double
from hessian_cert.refute.descent import Descent, second_differential
from hessian_cert.refute.fewer import with_smaller_sizes
from hessian_cert.refute.fine import fine_chords
from hessian_cert.refute.holes import holes
from hessian_cert.refute.hunt import Hunt
from hessian_cert.refute.many import along_least_curvature, term_chords
from hessian_cert.refute.paths import Geodesic, Point
from hessian_cert.refute.scatter import round_chords, wild_chords
from hessian_cert.refute.sizes import SizeChoices, entries
from hessian_cert.refute.space import Space
from hessian_cert.refute.tolerance import Tolerance

Outcomes = Iterator[Counterexample | None]


class Plan(NamedTuple):
    # How many choices of small and of large sizes.
    small: int
    large: int
    # In the units of `Region.work`: for a batch of chords, for all descents, for ball arithmetic.
    batch: float
    descents: float
    fine: float
    # How often the sizes are gone through.
    rounds: int
    # The largest matrix at a large size.
    matrix_entries: int


_PLANS = (
    Plan(small=2, large=0, batch=600, descents=0, fine=0, rounds=0, matrix_entries=0),
    Plan(small=6, large=4, batch=2_000, descents=60_000, fine=15_000, rounds=1, matrix_entries=300),
    Plan(
        small=16,
        large=14,
        batch=6_000,
        descents=1_200_000,
        fine=150_000,
        rounds=4,
        matrix_entries=3_000,
    ),
)
# Nothing is searched that needs a larger array, or more entries in the free symbols together.
_MAX_ENTRIES, _MAX_FREE_ENTRIES = 10_000_000, 300_000
# With more coordinates, each array gets two distinct values only.
_MAX_COORDINATES = 20_000
# From this many variables on, a function counts as one of many.
_MANY = 17


def search(claim: Claim, effort: int, tol: float) -> Counterexample | None:
    if not any(node.varies for node in claim.free_symbols):
        return None
    with np.errstate(all="ignore"):
        return _Search(claim, effort, tol).run()


class _Search:
    def __init__(self, claim: Claim, effort: int, tol: float) -> None:
        self.claim, self.effort, self.plan = claim, effort, _PLANS[effort]
        self.rng = np.random.default_rng(effort)
        self.excuse = Tolerance(claim, tol).explains if tol > 0 else None
        self.choices = SizeChoices(claim)

    def run(self) -> Counterexample | None:
        hunts: list[Hunt] = []
        found = next(filter(None, self._outcomes(hunts)), None)
        if found is None or found.approximate or max(found.sizes.values(), default=1) == 1:
            return found
        found = with_smaller_sizes(self.claim, found, self._confirmed)
        smaller = [h for h in hunts if sum(h.space.sizes.values()) < sum(found.sizes.values())]
        if self.effort and max(found.sizes.values()) > 2:
            return next(filter(None, self._descents(smaller, 0, _PLANS[1].descents)), found)
        return found

    def _confirmed(self, sizes: Sizes, a: Point, b: Point) -> Counterexample | None:
        """The counterexample at these points, if floats see it too."""
        if not self.choices.allows(sizes) or not confirm(self.claim, sizes, a, b):
            return None
        hunt = Hunt(Space(self.claim, sizes), self.rng, self.excuse)
        ends = [[*map(nearest_double, hunt.space.numbers(end))] for end in (a, b)]
        return hunt.try_as_it_is(np.array(ends))

    def _outcomes(self, hunts: list[Hunt]) -> Outcomes:
        """Each stage's result in turn, the cheap stages and the small sizes first."""
        for sizes in islice(self.choices.small(), self.plan.small):
            if hunt := self._hunt(sizes):
                hunts.append(hunt)
                yield from self._sampling(hunt)
        for turn in range(self.plan.rounds):
            yield from self._descents(hunts, turn, self.plan.descents / self.plan.rounds)
            if turn == 0:
                yield from self._rare_kinds(hunts)

    def _sampling(self, hunt: Hunt) -> Outcomes:
        count = self._batch(hunt, (60, 300, 1000)[self.effort])
        if hunt.space.variables >= _MANY:
            yield term_chords(hunt, count)
        yield round_chords(hunt, count)
        yield wild_chords(hunt, count, repair=self.effort > 0)
        if hunt.space.variables >= _MANY and self.effort:
            yield along_least_curvature(hunt, thorough=self.effort > 1)

    def _descents(self, hunts: list[Hunt], turn: int, work: float) -> Outcomes:
        hunts = [hunt for hunt in hunts if len(hunt.pool) or turn == 1]
        # Differences see what a formula for the curvature misses at kinks, so the two take turns.
        differential = second_differential(self.claim) if hunts and turn != 2 else None
        shares = 1 / np.arange(2, len(hunts) + 2)
        for hunt, share in zip(hunts, shares / shares.sum(), strict=True):
            if turn:
                yield wild_chords(hunt, self._batch(hunt, 1000))
            if hunt.space.variables <= 400:
                yield Descent(hunt, differential).run(share * work)

    def _rare_kinds(self, hunts: list[Hunt]) -> Outcomes:
        for hunt in [hunt for hunt in hunts if len(hunt.pool)][: self.effort]:
            yield holes(hunt)
            yield fine_chords(hunt, self.plan.fine / self.effort)
        large = (self._hunt(sizes, tied=True) for sizes in self.choices.large())
        declared = [
            self._hunt(h.space.sizes, tied=True) for h in hunts[:1] if h.space.variables >= _MANY
        ]
        for tied in islice(filter(None, (*declared, *large)), self.plan.large):
            count = self._batch(tied, 200)
            yield round_chords(tied, count)
            yield wild_chords(tied, count, repair=self.effort > 1)
            if self.effort > 1 and count > 50:
                yield Descent(tied, None).run(self.plan.batch)

    def _batch(self, hunt: Hunt, most: int) -> int:
        return max(6, hunt.region.affordable(self.plan.batch / 3, most))

    def _hunt(self, sizes: Sizes, tied: bool = False) -> Hunt | None:
        """None if the arrays would be too large."""
        claim = self.claim
        given = claim.problem.data
        free = sum(entries(node, sizes) for node in claim.free_symbols)
        made = [n for n in claim.nodes if not (n.op == SYMBOL and n.data.name in given)]
        if max(entries(node, sizes) for node in made) > _MAX_ENTRIES or free > _MAX_FREE_ENTRIES:
            return None
        if tied and isinstance(claim.path, Geodesic) and claim.path.matrices:
            return None
        matrices = [entries(node, sizes) for node in made if 1 not in node.shape]
        if tied and claim.size_names and max(matrices, default=0) > self.plan.matrix_entries:
            return None
        return Hunt(Space(claim, sizes, tied or free > _MAX_COORDINATES), self.rng, self.excuse)
