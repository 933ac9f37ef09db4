"""Points to try: round ones, wild ones at many scales, and their repair into the domain."""

from __future__ import annotations

import numpy as np

from hessian_cert.expr.conditions import PD
from hessian_cert.refute.chart import magnitudes, room
from hessian_cert.refute.region import Region, finite_or_zero
from hessian_cert.refute.rounding import complexity, significant
from hessian_cert.refute.sizes import constants_in
from hessian_cert.refute.space import Array, Block, Space

_ROUND_NUMBERS = (
    0,
    1,
    -1,
    2,
    -2,
    3,
    -3,
    0.5,
    -0.5,
    4,
    -4,
    5,
    -5,
    0.25,
    -0.25,
    10,
    -10,
    0.75,
    -0.75,
)
_ROUND_CHOICES = 12
# The spread of a wild point's scale, in powers of ten.
_SPREADS = (0.2, 0.4, 0.4, 0.7, 0.7, 1.0, 1.5, 3.0, 8.0)
_MAX_REPAIRED_COORDINATES = 400
_REPAIR_ROUNDS = 6


class Sampler:
    def __init__(self, region: Region, rng: np.random.Generator) -> None:
        self.region, self.space, self.rng = region, region.space, rng
        self.round_numbers = _round_numbers(region.space)
        self._anchors = np.array([1.0, *constants_in(region.claim)[:40]])

    def round(self, count: int) -> Array:
        """Simple numbers, the simplest most often."""
        rng, size = self.rng, self.space.size
        choices = rng.integers(2, _ROUND_CHOICES + 1, (count, 1))
        points: Array = self.round_numbers[
            np.arange(size), (rng.random((count, size)) * choices).astype(int)
        ]
        for block in self.space.cones:
            block.store(points, self._whole_gram(block, count))
        return points

    def wild(self, count: int) -> Array:
        rng, space = self.rng, self.space
        shape = (count, space.size)
        spread = rng.choice(_SPREADS, (count, 1))
        own = rng.choice((0.0, 0.3, 1.0), (count, 1)) * rng.normal(size=shape)
        for block in space.arrays:
            own[:, block.span] += rng.normal(size=(count, 1)) / 2
        scales = 10 ** (spread * (rng.normal(size=(count, 1)) + own))
        points = scales * rng.normal(size=shape)
        anchored = self._chance(0.25, count) & self._chance(0.6, *shape)
        anchors = rng.choice(self._anchors, shape) ** rng.choice((1, 1, 1, -1, 0.5), shape)
        near = np.where(self._chance(0.5, count), anchors * points, points)
        points = np.where(anchored, anchors * rng.choice((-1, 1), shape) + near, points)
        points = np.where(self._chance(0.3, count), np.abs(points), points)
        for block in space.arrays:
            rest = slice(block.span.start + 1, block.span.stop)
            points[:, rest] = np.where(
                self._chance(0.15, count), points[:, rest][:, :1], points[:, rest]
            )
        for block in space.cones:
            block.store(points, self._wild_gram(block, scales[:, block.span.start]))
        return self._into_box(points)

    def nudged(self, points: Array, steps: Array, with_parameters: Array) -> Array:
        """Random neighbours, at the relative distance `steps`. Arguments are by row."""
        rng, space = self.rng, self.space
        noise = steps * rng.normal(size=points.shape)
        kept = self._chance(0.4, len(points)) & self._chance(0.6, *points.shape)
        noise[kept] = 0
        noise[:, space.variables :] *= with_parameters
        moved = points + noise * np.where(
            self._chance(0.6, len(points)), magnitudes(space, points), room(space, points)
        )
        for block in space.cones:
            factor = np.eye(len(block.cells)) + block.array(noise) / 2
            block.store(moved, factor @ block.array(points) @ factor)
        return self._held_back(points, moved)

    def repaired(self, points: Array, with_parameters: bool = True) -> Array:
        """Newton steps from the points outside the domain to somewhere just inside it."""
        space = self.space
        count = space.size if with_parameters else space.variables
        if not space.conditions or count > _MAX_REPAIRED_COORDINATES:
            return points
        points = points.copy()
        margins = 10 ** -self.rng.exponential(1.0, (len(points), 1))
        rows = np.arange(len(points))
        for _ in range(_REPAIR_ROUNDS):
            slacks, equal = self.region.slacks(points[rows])
            broken = np.where(equal, np.abs(slacks) > 1e-13, slacks < 0)
            needed = broken.any(axis=1)
            rows, slacks, broken = rows[needed], slacks[needed], broken[needed]
            if not len(rows):
                break
            wanted = np.where(broken, -slacks * np.where(equal, 1, 1 + margins[rows]), 0)
            change = self._newton_step(points[rows], count, slacks, broken | equal, wanted)
            points[rows] = self._held_back(points[rows], points[rows] + change)
        return points

    def _newton_step(
        self, points: Array, count: int, slacks: Array, active: Array, wanted: Array
    ) -> Array:
        """The least change, measured against each coordinate's room, that gives `wanted`."""
        weights = np.sqrt(room(self.space, points)[:, :count])
        steps = 2.0 ** np.round(np.log2(magnitudes(self.space, points)[:, :count]) - 20)
        probes = points[:, None] + steps[..., None] * np.eye(count, self.space.size)
        slopes = (self.region.slacks(probes)[0] - slacks[:, None]) / steps[..., None]
        slopes = np.where(active[:, None] & np.isfinite(slopes), slopes, 0) * weights[..., None]
        inverse = np.linalg.pinv(finite_or_zero(slopes)[0], rcond=1e-12)
        self.region.work += len(points) * (5 + slopes[0].size / 4)
        change = np.zeros_like(points)
        change[:, :count] = weights * (wanted[:, None] @ inverse)[:, 0]
        return change

    def _chance(self, probability: float, rows: int, columns: int = 1) -> Array:
        return self.rng.random((rows, columns)) < probability

    def _held_back(self, points: Array, moved: Array) -> Array:
        """A coordinate that crossed a bound goes most of the way to it instead."""
        low, high = self.space.low, self.space.high
        share = 10 ** -self.rng.exponential(1.0, (len(points), 1))
        moved = np.where(moved <= low, low + (points - low) * share, moved)
        moved = np.where(moved >= high, high - (high - points) * share, moved)
        return np.where(self.space.whole, np.round(moved), moved)

    def _into_box(self, points: Array) -> Array:
        low, high = self.space.low, self.space.high
        count, distance = len(points), np.abs(points)
        even = self._chance(0.5, count)
        depth = (high - low) * np.where(
            even, self.rng.random(points.shape), distance / (1 + distance)
        )
        depth = np.where(np.isfinite(depth), depth, distance)
        from_low = np.isfinite(low) & (np.isinf(high) | self._chance(0.5, *points.shape))
        placed = np.where(from_low, low + depth, high - depth)
        kept = (low < points) & (points < high) & (np.isinf(placed) | self._chance(0.5, count))
        points = np.where(kept, points, placed)
        return np.where(self.space.whole, np.round(points), points)

    def _whole_gram(self, block: Block, count: int) -> Array:
        """Small whole matrices, so that a singular one is exactly semidefinite."""
        rng, size = self.rng, len(block.cells)
        reach = rng.integers(1, 4, (count, 1, 1))
        factors = rng.integers(-reach, reach + 1, (count, size, size))
        factors *= np.arange(size) < rng.integers(0, size + 1, (count, 1, 1))
        shifts = rng.choice((1, 1, 2, 4) if block.cone == PD else (0, 0, 0, 1), (count, 1, size))
        scales = rng.choice((1, 1, 1, 0.5, 0.25, 0.125), (count, 1, 1))
        return np.asarray(scales * (factors @ factors.mT + shifts * np.eye(size)))

    def _wild_gram(self, block: Block, scales: Array) -> Array:
        rng, size, count = self.rng, len(block.cells), len(scales)
        tilt = rng.choice((0.1, 1.0, 10.0, 10.0), (count, 1, 1))
        axes = np.linalg.qr(np.eye(size) + tilt * rng.normal(size=(count, size, size)))[0]
        spread = rng.choice((0.3, 0.7, 1.5), (count, 1, 1))
        matrices = (axes * 10 ** (spread * rng.normal(size=(count, 1, size)))) @ axes.mT
        chosen = np.where(
            self._chance(0.2, count)[..., None], self._whole_gram(block, count), matrices
        )
        return np.asarray(chosen * 2 ** np.round(np.log2(scales))[:, None, None])


def _round_numbers(space: Space) -> Array:
    """For each coordinate, the simplest numbers in its box, simplest first."""
    columns = (space.low, space.high, space.low_open, space.high_open, space.whole)
    boxes = list(zip(*[column.tolist() for column in columns], strict=True))
    choices = {box: _round_numbers_in(*box) for box in set(boxes)}
    return np.array([choices[box] for box in boxes])


def _round_numbers_in(
    low: float, high: float, low_open: bool, high_open: bool, whole: bool
) -> Array:
    numbers = np.array(_ROUND_NUMBERS, dtype=float)
    if low > -10 or high < 10:
        across = low + (high - low) * np.arange(9) / 8
        near = np.concatenate([np.floor(low) + np.arange(6), np.ceil(high) - np.arange(6)])
        doubled = np.outer((low, high), (0.5, 1, 2, 3)).ravel()
        fine = across if high - low < 1e-2 * abs(low) else significant(across, 3)
        more = [near, significant(doubled, 1), significant(across, 1), fine]
        numbers = np.concatenate([numbers, *more])
    numbers = np.array(list(dict.fromkeys((np.round(numbers) if whole else numbers).tolist())))
    above = numbers > low if low_open else numbers >= low
    below = numbers < high if high_open else numbers <= high
    numbers = numbers[above & below & np.isfinite(numbers)]
    if not len(numbers):
        numbers = np.array([low if np.isfinite(low) else high])
    return np.resize(numbers[np.argsort(complexity(numbers), kind="stable")], _ROUND_CHOICES)
