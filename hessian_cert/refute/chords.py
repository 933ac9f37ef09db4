"""Judges pairs of points in floats."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hessian_cert.expr.evaluate import evaluate
from hessian_cert.refute.chart import midpoint
from hessian_cert.refute.claim import VALUE_NAMES
from hessian_cert.refute.paths import HALF
from hessian_cert.refute.region import Region
from hessian_cert.refute.rounding import complexity
from hessian_cert.refute.space import Array

# A relative gap below this may be rounding; one above the next is plain to any reader.
_NOISE = 3e-14
_PLAIN_DIGITS = 3
# In the units of `complexity`: for each digit that a gap is fainter, for a path that leaves the
# domain (three values say more), and for each coordinate in which the ends differ.
_PER_FAINT_DIGIT, _FOR_LEAVING, _PER_MOVE = 2.0, 2.5, 0.3
# The faintness of a gap of a millionth.
FAINT = 6.0


class Judgement(NamedTuple):
    # By how much the midpoint breaks the inequality, in the entry where that is plainest.
    gap: Array
    # Infinite where floats see no violation; otherwise the plainer it is, the lower.
    faintness: Array


def judge(region: Region, chords: Array) -> Judgement:
    """`chords` is (count, 2, coordinates)."""
    middles = midpoint(region.space, chords[:, 0], chords[:, 1])
    values, inside, outside = region.probe(np.concatenate([chords, middles[:, None]], axis=1))
    named = {name: values[:, i, :, None, None] for i, name in enumerate(VALUE_NAMES)}
    gaps = evaluate(region.claim.excess(HALF), named, {})[..., 0, 0]
    scale = np.abs(values).sum(axis=1)
    plainness = np.where(gaps > _NOISE * scale, gaps / (1 + scale), 0)
    rows, entry = np.arange(len(chords)), plainness.argmax(axis=1)
    digits = np.maximum(0, -np.log10(plainness[rows, entry]) - _PLAIN_DIGITS)
    faintness = _PER_FAINT_DIGIT * (digits + 2 * np.maximum(0, digits - _PLAIN_DIGITS))
    leaves = inside[:, 0] & inside[:, 1] & outside[:, 2]
    return Judgement(gaps[rows, entry], np.where(leaves, _FOR_LEAVING, faintness))


def coordinate_costs(a: Array, b: Array) -> Array:
    """What each coordinate of a chord asks of a reader."""
    both = complexity(np.stack([a, b]))
    return np.asarray(both[0] + both[1] + _PER_MOVE * (a != b))


def costs(region: Region, chords: Array) -> tuple[Array, Array]:
    """Each chord's gap, and its cost as a counterexample: infinite if it seems to be none."""
    gap, total = judge(region, chords)
    seen = np.isfinite(total)
    if seen.any():
        total[seen] += coordinate_costs(chords[seen, 0], chords[seen, 1]).sum(axis=1)
    return gap, total
