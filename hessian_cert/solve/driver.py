"""The one loop that runs every method, and the record that it keeps."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass, field

import numpy as np

from hessian_cert.solve.program import Program, Vector
from hessian_cert.solve.solution import CONVERGED, ITERATION_LIMIT, STALLED, UNBOUNDED

# A step rule yields its iterates, and returns the status that it ends with.
Steps = Generator[Vector, None, str]

# A run whose point or value grows by these factors is taken to be unbounded.
_FAR = 1e30
_LOW = 1e100
_KEPT_POINTS = 256


def size_of(z: Vector) -> float:
    return 1.0 + float(abs(z).max(initial=0.0))


@dataclass
class Run:
    program: Program
    point: Vector
    # A change of the objective that counts as large where its value is near zero.
    unit: float
    status: str = STALLED
    methods: list[str] = field(default_factory=list)
    history: list[float] = field(default_factory=list)
    iterations: int = 0
    # A less exact answer, from a method that shows no steps.
    rough: Vector | None = None
    _trail: list[tuple[float, Vector]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.restart_at(self.point)

    def restart_at(self, z: Vector) -> None:
        self.origin = z
        self.move_to(z)

    def replace_point(self, z: Vector) -> None:
        """By one so close that it is no step."""
        del self.history[-1]
        self.move_to(z)

    def followed_by(self, other: Run) -> Run:
        """The other run's steps count unless they only confirm this one's value."""
        if self.status == CONVERGED and abs(other.value - self.value) <= 1e-7 * self.scale:
            self.replace_point(other.point)
            return self
        other.methods[:0] = [name for name in self.methods if name not in other.methods]
        other.history[:1] = self.history
        other.iterations += self.iterations
        return other

    def move_to(self, z: Vector) -> None:
        self.point, self.value = z, float(self.program.value(z))
        self.history.append(self.value)
        self._trail.append((self.value, z))
        if len(self._trail) > _KEPT_POINTS:
            del self._trail[1 : _KEPT_POINTS // 2 : 2]

    @property
    def scale(self) -> float:
        return max(self.unit, abs(self.value))

    def drive(self, method: str, steps: Steps, limit: int) -> None:
        """Take steps until the rule ends, the run has taken `limit` in all, or it runs away."""
        self.methods += [] if method in self.methods else [method]
        self._trail, self.rough = self._trail[-1:], None
        while True:
            try:
                z = next(steps)
            except StopIteration as end:
                self.status = end.value
                return
            if self.iterations >= limit or not np.isfinite(z).all():
                self.status = ITERATION_LIMIT if self.iterations >= limit else STALLED
                return
            self.iterations += 1
            self.move_to(z)
            is_far = size_of(z) > _FAR * size_of(self.origin) and self.value < self.history[0]
            is_lost = is_far or self.value < -_LOW * max(1.0, abs(self.history[0]))
            if is_lost:
                self.status = UNBOUNDED
                return

    def has_settled(self, gap: float = 1e-6) -> bool:
        """Whether it converged and the point came to rest along with the value.

        On the way to an infimum that is not attained, the point goes on moving, or goes on closing
        in on an open boundary, after the value is within `gap` of its limit.
        """
        if self.status != CONVERGED or not np.isfinite(self.value):
            return False
        close = (z for value, z in self._trail if abs(value - self.value) <= gap * self.scale)
        early = next(close) if self.rough is None else self.rough
        is_open = self.program.is_open
        before, now = (self.program.slacks(z)[is_open] for z in (early, self.point))
        is_still = abs(early - self.point) <= 1e-2 + 1e-3 * abs(self.point)
        return bool(is_still.all() and (now > np.maximum(before / 2, 1e-9)).all())


def outcome(steps: Steps, z: Vector) -> tuple[Vector, str]:
    """The last point and the status of an inner run from `z`, of which no record is kept."""
    while True:
        try:
            z = next(steps)
        except StopIteration as end:
            return z, end.value
