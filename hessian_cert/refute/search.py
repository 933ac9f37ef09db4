"""The plan: which stages run at which sizes, and how much work each gets."""

from __future__ import annotations

from collections.abc import Container, Iterator
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hessian_cert.expr.algebra import ZERO
from hessian_cert.expr.atoms import ATOMS
from hessian_cert.expr.node import SYMBOL, TRANSPOSE, Node, walk
from hessian_cert.refute.claim import Claim, Sizes, above_chord
from hessian_cert.refute.confirm import confirm
from hessian_cert.refute.counterexample import Counterexample, nearest_double
from hessian_cert.refute.descent import Descent, second_differential
from hessian_cert.refute.faint import bolder
from hessian_cert.refute.fewer import with_smaller_sizes
from hessian_cert.refute.fine import fine_chords
from hessian_cert.refute.holes import holes
from hessian_cert.refute.hunt import Hunt
from hessian_cert.refute.many import along_least_curvature, term_chords
from hessian_cert.refute.paths import Geodesic, Point
from hessian_cert.refute.scatter import round_chords, wild_chords
from hessian_cert.refute.seams import across_seams
from hessian_cert.refute.sizes import SizeChoices, entries
from hessian_cert.refute.space import Space
from hessian_cert.refute.tolerance import Tolerance

if TYPE_CHECKING:
    from hessian_cert.refute.wide import Wide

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
        fine=300_000,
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
    if _is_registered_in(*[each.node for each in claim.function.conditions]):
        return None
    if _is_registered_in(claim.function.node):
        # No value of such an atom can be confirmed, but a hole in the domain can.
        claim = replace(claim, function=replace(claim.function, node=ZERO))
        return search(claim, effort, tol) if claim.function.conditions else None
    with np.errstate(all="ignore"):
        found = _Search(claim, effort, tol).run()
    if found is None or claim.inequality is not above_chord:
        return found
    return _in_order(found if tol else bolder(claim, found))


def _in_order(found: Counterexample) -> Counterexample:
    """With the smaller end first, as on a number line."""
    for name, value in found.a.items():
        if value != found.b[name]:
            if value < found.b[name]:
                break
            at_a, at_b, between = found.values
            return replace(found, a=found.b, b=found.a, t=1 - found.t, values=(at_b, at_a, between))
    return found


def _is_data(node: Node, given: Container[str]) -> bool:
    node = node.args[0] if node.op == TRANSPOSE else node
    return node.op == SYMBOL and node.data.name in given


def _is_registered_in(*roots: Node) -> bool:
    registered = {name for name, atom in ATOMS.items() if atom.registered}
    return bool(registered) and any(node.op in registered for node in walk(*roots))


class _Search:
    def __init__(self, claim: Claim, effort: int, tol: float) -> None:
        self.claim, self.effort, self.plan, self.tol = claim, effort, _PLANS[effort], tol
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
        if wide := self._wide():
            yield wide.counterexample()
            if wide.is_exhausted and wide.space.variables >= _MANY:
                return
        for sizes in islice(self.choices.small(), self.plan.small):
            if hunt := self._hunt(sizes):
                hunts.append(hunt)
                yield from self._sampling(hunt)
        for turn in range(self.plan.rounds):
            yield from self._descents(hunts, turn, self.plan.descents / self.plan.rounds)
            if turn == 0:
                yield from self._rare_kinds(hunts)

    def _wide(self) -> Wide | None:
        """The computed chord comes first for many variables, and after sampling for a few."""
        claim, symbols = self.claim, self.claim.free_symbols
        node = claim.function.node
        if claim.size_names or not (claim.is_convexity and node.is_scalar):
            return None
        if not all(symbol.varies for symbol in symbols):
            return None
        is_many = sum(entries(symbol, {}) for symbol in symbols) >= _MANY
        if node.degree == 2:
            applies = is_many or self.effort > 0
        else:
            applies = is_many and self.effort == 0 and all(n.is_scalar for n in claim.nodes)
        if not applies or not (hunt := self._hunt({}, most=_MAX_FREE_ENTRIES)) or hunt.space.cones:
            return None
        from hessian_cert.refute.wide import Wide  # SciPy is slow to import

        return Wide(hunt, self.tol)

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
        for hunt in ([hunt for hunt in hunts if len(hunt.pool)] or hunts)[: self.effort]:
            yield holes(hunt)
            yield across_seams(hunt)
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

    def _hunt(self, sizes: Sizes, tied: bool = False, most: int = _MAX_COORDINATES) -> Hunt | None:
        """None if the arrays would be too large."""
        claim = self.claim
        given = claim.problem.data
        free = sum(entries(node, sizes) for node in claim.free_symbols)
        made = [n for n in claim.nodes if not _is_data(n, given)]
        if max(entries(node, sizes) for node in made) > _MAX_ENTRIES or free > _MAX_FREE_ENTRIES:
            return None
        if tied and isinstance(claim.path, Geodesic) and claim.path.matrices:
            return None
        matrices = [entries(node, sizes) for node in made if 1 not in node.shape]
        if tied and claim.size_names and max(matrices, default=0) > self.plan.matrix_entries:
            return None
        return Hunt(Space(claim, sizes, tied or free > most), self.rng, self.excuse)
