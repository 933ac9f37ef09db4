"""One search at fixed sizes: takes the chords that the stages propose to a counterexample."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from hessian_cert.expr.numbers import Rational, exact
from hessian_cert.refute.chart import Chart
from hessian_cert.refute.chords import FAINT, coordinate_costs, costs, judge
from hessian_cert.refute.confirm import confirm
from hessian_cert.refute.counterexample import Counterexample, nearest_double
from hessian_cert.refute.equalities import settled
from hessian_cert.refute.region import Region
from hessian_cert.refute.sampling import Sampler
from hessian_cert.refute.shrink import dyadic_roundings, roundings, simpler_chords, widened
from hessian_cert.refute.sizes import entries
from hessian_cert.refute.space import Array, Space

Numbers = list[Rational]
# Whether a confirmed pair of points is to be let off.
Excuse = Callable[["Hunt", Numbers, Numbers, Counterexample], bool]

_SHORTLIST = 48
_ATTEMPTS = 3
_DEAR_ENTRIES = 2_000
_WORK_PER_CONFIRMATION, _WORK_PER_CONFIRMED_NODE = 300, 60
_STEPS = 2.0 ** np.concatenate([np.arange(5, -12, -1), np.arange(-12, -36, -3)])
_BLIND_STEPS = np.array([0.5, 1e-2, 1e-5, 1e-9])


class Hunt:
    def __init__(self, space: Space, rng: np.random.Generator, excuse: Excuse | None) -> None:
        self.space, self.claim, self.rng = space, space.claim, rng
        self.region = Region(space)
        self.sampler = Sampler(self.region, rng)
        self._excuse = excuse
        # Points of the domain that were met on the way.
        self.pool = np.zeros((0, space.size))

    def keep(self, points: Array) -> Array:
        """Those of `points` that are in the domain. They join the pool."""
        points = points[np.isfinite(self.region.probe(points).values).any(axis=1)]
        self.pool = np.concatenate([points, self.pool])[: max(len(points), 2000)]
        return points

    def try_chords(self, chords: Array) -> Counterexample | None:
        """`chords` is (count, 2, coordinates); the two ends of each share their parameters."""
        if not len(chords):
            return None
        gaps, faintness = judge(self.region, chords)
        seen = np.flatnonzero(np.isfinite(faintness))
        if not len(seen):
            return None
        seen = seen[np.argsort(faintness[seen], kind="stable")[: 4 * _SHORTLIST]]
        totals = faintness[seen] + coordinate_costs(chords[seen, 0], chords[seen, 1]).sum(axis=1)
        best, *others = seen[np.argsort(totals, kind="stable")[:_SHORTLIST]]
        if found := self._shrunk(chords[best]):
            return found
        for chord in self._steady(chords[others], gaps[others])[:_ATTEMPTS]:
            if found := self._shrunk(chord):
                return found
        return None

    def try_directions(self, centres: Array, steps: Array, blind: int = 0) -> Counterexample | None:
        """Chords of many lengths about `centres`, along `steps` in their charts.

        The first `blind` of them are also tried at lengths where floats see nothing.
        """
        chart = Chart(self.space, centres)
        if found := self.try_chords(
            _chords_about(chart, steps, _STEPS).reshape(-1, 2, self.space.size)
        ):
            return found
        for ladder in _chords_about(chart, steps, _BLIND_STEPS)[:blind]:
            for chord in ladder[self.region.probe(ladder).inside.all(axis=1)]:
                if found := self._confirmed(chord):
                    return self.plainer(chord) or self._first_confirmed(roundings(chord)) or found
        return None

    def try_as_it_is(self, chord: Array) -> Counterexample | None:
        """Without shrinking, and only if its gap is not faint."""
        is_plain = judge(self.region, chord[None]).faintness[0] <= FAINT
        return self._confirmed(chord) if is_plain else None

    def plainer(self, chord: Array) -> Counterexample | None:
        """Near a counterexample that floats cannot see, one that they can."""
        if np.isfinite(costs(self.region, (chord := widened(self.sampler, chord))[None])[1][0]):
            return self._shrunk(chord)
        return None

    def try_exactly(self, a: Numbers, b: Numbers) -> Counterexample | None:
        space = self.space
        self.region.work += _WORK_PER_CONFIRMATION + _WORK_PER_CONFIRMED_NODE * (
            len(self.claim.nodes) + space.size
        )
        found = confirm(self.claim, space.sizes, space.named(a), space.named(b))
        if found is None or (self._excuse and self._excuse(self, a, b, found)):
            return None
        return found

    def _confirmed(self, chord: Array) -> Counterexample | None:
        if not np.isfinite(chord).all() or (chord[0] == chord[1]).all():
            return None
        decimal, binary = (self._exact(chord, reading) for reading in (True, False))
        if not (found := self.try_exactly(*decimal)):
            return None if binary == decimal else self.try_exactly(*binary)
        doubles = [[exact(Fraction(nearest_double(number))) for number in end] for end in decimal]
        if doubles == decimal or (not self._is_dear_to_confirm() and self.try_exactly(*doubles)):
            return replace(found, survives_rounding=True)
        return found

    def _exact(self, chord: Array, decimal: bool) -> list[Numbers]:
        ends = [self.space.exact(end, decimal) for end in chord]
        return [settled(self.space, end) for end in ends] if self.region.has_equalities else ends

    def _first_confirmed(self, chords: Iterable[Array]) -> Counterexample | None:
        """Of those that either reading of the numbers confirms, if there is one."""
        fallback = None
        for chord in chords:
            found = self._confirmed(chord)
            if found and found.survives_rounding:
                return found
            fallback = fallback or found
        return fallback

    def _shrunk(self, chord: Array) -> Counterexample | None:
        if self._is_dear_to_confirm() and not self.region.has_equalities:
            chords = [*simpler_chords(self.sampler, chord)[:1], chord]
            return next(filter(None, map(self._confirmed, chords)), None)
        if not (found := self._confirmed(chord)):
            return None
        trail = []
        if self.region.has_equalities:
            trail = self._on_dyadic_grid(chord)
        trail = simpler_chords(self.sampler, trail[0] if trail else chord) + trail
        simpler = self._first_confirmed(trail[:2] + trail[2:][-2:])
        if simpler and (simpler.survives_rounding or not found.survives_rounding):
            return simpler
        return found

    def _is_dear_to_confirm(self) -> bool:
        varying = (node for node in self.claim.nodes if node.varies)
        return sum(entries(node, self.space.sizes) for node in varying) > _DEAR_ENTRIES

    def _on_dyadic_grid(self, chord: Array) -> list[Array]:
        """Rounding breaks equalities, so they are solved again before floats judge the chord."""
        grids = np.where(self.space.fixed, chord, dyadic_roundings(chord))
        for rounded in grids[:: 1 if self.space.size < 100 else 3]:
            ends = np.array([[*map(nearest_double, end)] for end in self._exact(rounded, False)])
            if np.isfinite(costs(self.region, ends[None])[1][0]):
                return [ends]
        return []

    def _steady(self, chords: Array, gaps: Array) -> Array:
        """Without those whose gap changes with the last digits of the points."""
        if not len(chords):
            return chords
        shaken = chords * (1 + 1e-13 * self.rng.normal(size=(len(chords), 1, self.space.size)))
        unsteady = np.abs(judge(self.region, shaken).gap - gaps) > 0.05 * gaps
        return np.asarray(chords[~unsteady])


def _chords_about(chart: Chart, steps: Array, lengths: Array) -> Array:
    """(centres, lengths, 2, coordinates)."""
    signed = np.outer(lengths, (-1, 1)).reshape(1, -1, 1) * steps[:, None]
    return chart.move(signed).reshape(len(steps), len(lengths), 2, -1)
