"""Makes a chord that floats see as a counterexample simpler and plainer."""

from __future__ import annotations

import numpy as np

from hessian_cert.refute.chords import FAINT, coordinate_costs, costs, judge
from hessian_cert.refute.rounding import leading_place, significant, to_place
from hessian_cert.refute.sampling import Sampler
from hessian_cert.refute.space import Array, Space

_ROUNDS = 8
_WORK_PER_ROUND, _MAX_WORK = 20_000, 400_000
_MAX_COORDINATES_PER_ROUND = 32
_STRETCHES = np.array([1, 0.5, 2, 4, 16])
# A chord that costs no more than this in each coordinate has only small whole numbers.
_ROUND_ALREADY = 3.0


def simpler_chords(sampler: Sampler, chord: Array) -> list[Array]:
    """Chords (2, coordinates) that seem to be counterexamples too, the best first."""
    region = sampler.region
    plainer = widened(sampler, chord)
    trail = [] if plainer is chord else [plainer]
    chord, cost = plainer, costs(region, plainer[None])[1][0]
    end, most = region.work + _MAX_WORK, region.affordable(_MAX_WORK / 12, 10_000)
    for _ in range(_ROUNDS if sampler.space.size <= 100 else 2):
        before = cost
        for propose in (_wholesale, _entry_by_entry):
            if region.work > end or not len(proposals := propose(sampler, chord)):
                continue
            proposals = proposals[:: 1 + len(proposals) // (most + 8)]
            totals = costs(region, proposals)[1]
            if totals.min() < cost - 1e-9:
                chord, cost = proposals[totals.argmin()], totals.min()
                trail.append(chord)
        if cost == before:
            break
    return trail[::-1]


def widened(sampler: Sampler, chord: Array) -> Array:
    """While the gap is faint, slides the ends along their line and tries their neighbours."""
    region, rng, space = sampler.region, sampler.rng, sampler.space
    faintness = judge(region, chord[None]).faintness[0]
    count = region.affordable(_WORK_PER_ROUND / 10, 200)
    for _ in range(_ROUNDS):
        if faintness <= FAINT:
            break
        reach = 10 ** rng.uniform(-0.5, 2 if np.isfinite(faintness) else 9, (count, 1, 1))
        slid = chord + reach * rng.normal(size=(count, 2, 1)) * (chord[1] - chord[0])
        steps = 10 ** rng.uniform(-4, 0, (count, 1))
        centres = np.tile(chord.mean(axis=0), (count, 1))
        shifts = sampler.nudged(centres, steps, np.ones((count, 1))) - centres
        proposals = np.concatenate([slid, chord + shifts[:, None]])
        seen = judge(region, np.clip(proposals, space.low, space.high, out=proposals)).faintness
        if seen.min() < faintness - 1e-3:
            chord, faintness = proposals[seen.argmin()], seen.min()
        elif np.isinf(faintness):
            break
    return chord


def roundings(chord: Array) -> Array:
    """The chord in ever more digits."""
    digits = np.array([1, 2, 3, 4, 5, 6, 8, 10, 11, 12, 14])[:, None, None]
    return significant(chord, digits)


def dyadic_roundings(chord: Array) -> Array:
    """The chord on ever finer grids on which floats add exactly."""
    top = np.ceil(np.log2(np.abs(chord).max()))
    units = 2.0 ** (top - np.array([1, 2, 3, 4, 6, 8, 11, 15, 20, 30]))[:, None, None]
    return np.asarray(np.round(chord / units) * units + 0.0)


def _wholesale(sampler: Sampler, chord: Array) -> Array:
    """Stretched and rounded as a whole, with fewer moving coordinates, or with a plain array."""
    space = sampler.space
    if (
        coordinate_costs(*chord).max() <= _ROUND_ALREADY
        and space.size <= _MAX_COORDINATES_PER_ROUND
    ):
        return chord[None][:0]
    middle, half = chord.mean(axis=0), (chord[1] - chord[0]) / 2
    stretched = middle + _STRETCHES[:, None, None] * np.stack([-half, half])
    stretched[0] = chord
    places = leading_place(np.abs(half).max()) + np.arange(1, -5, -1)[:, None, None]
    proposals = [
        _with_fewer_moves(chord, sampler.round_numbers[:, 0]),
        _with_plain_array(space, chord),
    ]
    for each in stretched[: 1 if space.size > 200 else None]:
        proposals += [to_place(each, places), roundings(each)[:6], dyadic_roundings(each)[:6]]
    rounded = np.concatenate(proposals)
    return np.where(space.fixed, chord, rounded)


def _with_fewer_moves(chord: Array, plainest: Array) -> Array:
    ranks = np.argsort(np.argsort(-np.abs(chord[1] - chord[0]), kind="stable"))
    counts = np.unique(np.round(1.6 ** np.arange(np.log(len(ranks)) / np.log(1.6) + 1)))
    kept = (ranks < counts[:, None])[:, None]
    return np.concatenate([np.where(kept, chord, rest) for rest in (chord[0], plainest)])


def _with_plain_array(space: Space, chord: Array) -> Array:
    proposals = [chord]
    for block in space.arrays[:8]:
        rows, columns = block.cells.shape
        for plain in () if space.tied else (np.eye(rows, columns), 0.0, 1.0):
            proposals.append(chord.copy())
            block.store(proposals[-1], np.asarray(plain))
    return np.array(proposals)


def _entry_by_entry(sampler: Sampler, chord: Array) -> Array:
    """The best simpler value of each coordinate alone; then those applied one after another."""
    region, space = sampler.region, sampler.space
    present = coordinate_costs(*chord)
    most = region.affordable(_WORK_PER_ROUND / 150, _MAX_COORDINATES_PER_ROUND)
    chosen = np.argsort(-present * ~space.fixed, kind="stable")[:most]
    pairs = _replacements(sampler.round_numbers[chosen], *chord[:, chosen, None])
    savings = present[chosen, None] - coordinate_costs(pairs[0], pairs[1])
    allowed = (chosen < space.variables)[:, None] | (pairs[0] == pairs[1])
    rows, options = np.nonzero(allowed & (savings > 1e-9))
    if not len(rows):
        return chord[None][:0]
    stride = 1 + len(rows) // region.affordable(_MAX_WORK / 12, 100_000)
    rows, options = rows[::stride], options[::stride]
    singles = np.repeat(chord[None], len(rows), axis=0)
    singles[np.arange(len(rows)), :, chosen[rows]] = pairs[:, rows, options].T
    totals = judge(region, singles).faintness - savings[rows, options]
    order = np.argsort(totals, kind="stable")[: np.isfinite(totals).sum()]
    firsts = order[np.sort(np.unique(rows[order], return_index=True)[1])]
    proposals = np.repeat(chord[None], len(firsts), axis=0)
    for position, single in enumerate(firsts):
        proposals[position:, :, chosen[rows[single]]] = pairs[:, rows[single], options[single]]
    return proposals


def _replacements(round_numbers: Array, a: Array, b: Array) -> Array:
    """(2, coordinates, options): new values for one end, for both, or for the two together."""
    digits = np.array([1, 2, 3, 5])
    near_a, near_b = significant(a, digits), significant(b, digits)
    values = np.concatenate([round_numbers, near_a, near_b], axis=1)
    at_a, at_b = np.broadcast_to(a, values.shape), np.broadcast_to(b, values.shape)
    mirrored = np.where(a == b, values, significant(a + b - values, 12))
    first = np.concatenate([values, at_a, values, values, near_a], axis=1)
    second = np.concatenate([at_b, values, values, mirrored, near_b], axis=1)
    return np.stack([first, second])
