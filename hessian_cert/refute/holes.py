"""Aims the point between at a hole in the domain, which sampling would never hit."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from hessian_cert.expr import conditions as relations
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.node import symbols_in
from hessian_cert.expr.numbers import exact
from hessian_cert.refute.confirm import confirm_crossing
from hessian_cert.refute.counterexample import Counterexample
from hessian_cert.refute.hunt import Hunt
from hessian_cert.refute.paths import SEGMENT
from hessian_cert.refute.region import finite_or_zero
from hessian_cert.refute.space import Array

# Those that fail on a thin set as soon as something touches zero.
_STRICT = (relations.NONZERO, relations.INVERTIBLE, relations.POSITIVE, relations.PD)
_LINES, _GRID, _ZOOMS = 12, 33, 11
_MAX_CONDITIONS = 6
_WIDTHS = (1, Fraction(1, 8), Fraction(1, 1000), Fraction(1, 10**7))


def holes(hunt: Hunt) -> Counterexample | None:
    strict = [
        each
        for each in hunt.space.conditions
        if each.relation in _STRICT and each.node.varies
        if not each.node.is_affine or each.relation in _STRICT[:2]
    ]
    if hunt.claim.path is not SEGMENT or not len(hunt.pool):
        return None
    for each in strict[:_MAX_CONDITIONS]:
        if found := _holes_of(hunt, each):
            return found
    return None


def _holes_of(hunt: Hunt, condition: Condition) -> Counterexample | None:
    """Along lines parallel to an axis, zooms in on where the condition is nearest zero."""
    space, rng, lines = hunt.space, hunt.rng, np.arange(_LINES)
    spans = [space.blocks[node].span for node in symbols_in(condition.node) if node.varies]
    axes = rng.choice([i for span in spans for i in range(span.start, span.stop)], _LINES)
    starts = np.resize(
        np.concatenate([hunt.keep(hunt.sampler.round(30)), hunt.pool]), (_LINES, space.size)
    )
    reach = np.resize([4.0, 4.0, 64.0, 4096.0], _LINES) * (1 + np.abs(starts[lines, axes]))
    low = np.maximum(space.low[axes], starts[lines, axes] - reach)
    high = np.minimum(space.high[axes], starts[lines, axes] + reach)
    points, largest = np.repeat(starts[:, None], _GRID, axis=1), np.zeros(_LINES)
    for _ in range(_ZOOMS):
        grid = points[lines, :, axes] = np.linspace(low, high, _GRID, axis=1)
        sizes = _distance_from_zero(hunt, condition, points)
        largest = np.maximum(largest, np.where(np.isfinite(sizes), sizes, 0).max(axis=1))
        best = sizes.argmin(axis=1)
        low, high = (
            grid[lines, np.maximum(best - 1, 0)],
            grid[lines, np.minimum(best + 1, _GRID - 1)],
        )
    roots, touches = grid[lines, best], sizes[lines, best] < 1e-7 * largest
    seen = set()
    for line in np.flatnonzero(touches).tolist():
        key = (axes[line], f"{roots[line]:.6g}")
        if key not in seen and (
            found := _across(hunt, condition, starts[line], axes[line], roots[line])
        ):
            return found
        seen.add(key)
    return None


def _distance_from_zero(hunt: Hunt, condition: Condition, points: Array) -> Array:
    (arrays,) = hunt.region.evaluate((condition.node,), points.reshape(-1, hunt.space.size))
    if condition.relation in relations.MATRIX_RELATIONS:
        clean, finite = finite_or_zero(arrays)
        sizes = np.where(finite, np.linalg.svd(clean, compute_uv=False)[:, -1], np.inf)
    else:
        sizes = np.abs(arrays).min(axis=(1, 2))
    return np.where(np.isnan(sizes), np.inf, sizes).reshape(points.shape[:-1])


def _across(
    hunt: Hunt, condition: Condition, start: Array, axis: int, root: float
) -> Counterexample | None:
    space = hunt.space
    numbers = space.exact(start)
    guesses = [Fraction(root).limit_denominator(limit) for limit in (100, 10**5)]
    guesses = list(dict.fromkeys([Fraction(f"{root:.10g}"), *guesses]))

    def at(value: Fraction) -> list[int | Fraction]:
        return [*numbers[:axis], exact(value), *numbers[axis + 1 :]]

    # From 0 to twice the root, the midpoint is right in floats too.
    for guess in guesses:
        if guess * 1024 % 1 and (found := hunt.try_exactly(at(0 * guess), at(2 * guess))):
            return found
    for width in _WIDTHS:
        ends = np.array([start, start])
        ends[:, axis] = root - float(width), root + float(width)
        if not hunt.region.probe(ends).inside.all():
            continue
        for guess in guesses:
            if found := hunt.try_exactly(at(guess - width), at(guess + width)):
                return found
        left = Fraction(round(Fraction(root) / width * 2), 2) * width - width
        a, b = space.named(at(left)), space.named(at(left + 2 * width))
        near = Fraction(repr(float((Fraction(root) - left) / (2 * width))))
        return confirm_crossing(hunt.claim, space.sizes, a, b, condition, near)
    return None
