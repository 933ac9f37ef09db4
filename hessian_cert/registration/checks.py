"""What each declared fact says about two points, and how its failure is put into words."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from hessian_cert.registration.calling import Array, UserFunction, shown
from hessian_cert.registration.spaces import Space

_HALVINGS = 20
# Farther out, rounding alone can put a value on an open end of the range, as with erf(6).
_STRICT_REACH = 2


class Check(ABC):
    def __init__(self, function: UserFunction, space: Space) -> None:
        self.function = function
        self.space = space

    @cached_property
    def _usual_size(self) -> float:
        points = (self.space.point(np.full(self.space.shape, z)) for z in (-1.1, 0.2, 0.9))
        return max((abs(v) for v in map(self.function.at, points) if math.isfinite(v)), default=0)

    def pair(self, z: Array, step: Array) -> tuple[Array, Array]:
        return self.space.point(z), self.space.point(z + step)

    @abstractmethod
    def excess(self, a: Array, b: Array) -> float:
        """How far the fact fails at these points, in units of what rounding may explain."""

    @abstractmethod
    def fault(self, a: Array, b: Array) -> str: ...

    def promise(self, a: Array, b: Array, step: Array) -> float:
        """What the search makes large. It must not grow just because the points close in."""
        return self.excess(a, b)

    def is_broken(self, a: Array, b: Array) -> bool:
        return self.space.holds(a) and self.space.holds(b) and self.excess(a, b) > 1

    def _noise(self, *values: float) -> float:
        size = sum(map(abs, values)) + self._usual_size
        return math.sqrt(self.function.epsilon) * size + 1e-300

    def _equation(self, point: Array) -> str:
        return f"{self.function.name}({shown(point)}) = {self.function.at(point):.9g}"


class Range(Check):
    """It also finds where the function is not defined."""

    def excess(self, a: Array, b: Array) -> float:
        value, bounds = self.function.at(a), self.function.facts.values
        outside = max(float(bounds.lo) - value, value - float(bounds.hi))
        if outside == 0 and not bounds.holds(value) and abs(a).max() <= _STRICT_REACH:
            is_landmark = any((a == point).all() for point in self.space.landmarks())
            return math.inf if is_landmark else 0
        return outside / self._noise(value)

    def fault(self, a: Array, b: Array) -> str:
        return f"leaves the range {self.function.facts.values}: {self._equation(a)}"


class Slope(Check):
    def pair(self, z: Array, step: Array) -> tuple[Array, Array]:
        return self.space.ordered(z, step)

    def excess(self, a: Array, b: Array) -> float:
        at_a, at_b = self.function.at(a), self.function.at(b)
        return self.function.facts.slope * (at_a - at_b) / self._noise(at_a, at_b)

    def promise(self, a: Array, b: Array, step: Array) -> float:
        distance = min(1.0, float(np.linalg.norm(b - a) / (np.linalg.norm(a) + 1e-300)))
        return (self.excess(a, b) - 1) / distance if distance else -math.inf

    def is_broken(self, a: Array, b: Array) -> bool:
        return self.space.is_ordered(a, b) and super().is_broken(a, b)

    def fault(self, a: Array, b: Array) -> str:
        word = self.function.facts.monotonicity
        return f"is not {word}: {self._equation(a)}, but further up {self._equation(b)}"


class Curvature(Check):
    """Midpoints are enough, since the function is continuous."""

    def __init__(self, function: UserFunction, space: Space, sign: int, *, geodesic: bool) -> None:
        super().__init__(function, space)
        self._sign = sign
        self._geodesic = geodesic
        self._logarithmic = geodesic and function.facts.is_logarithmic

    def _middle(self, a: Array, b: Array) -> Array:
        return self.space.geometric_mean(a, b) if self._geodesic else np.asarray((a + b) / 2)

    def _mean(self, at_a: float, at_b: float) -> float:
        if self._logarithmic:
            return math.sqrt(max(at_a, 0)) * math.sqrt(max(at_b, 0))
        return at_a / 2 + at_b / 2

    def excess(self, a: Array, b: Array) -> float:
        ends = self.function.at(a), self.function.at(b)
        middle = self.function.at(self._middle(a, b))
        # A geometric mean magnifies the error of a value near zero.
        lenient = [end + self._sign * self._noise(end) * self._logarithmic for end in ends]
        return self._sign * (middle - self._mean(*lenient)) / self._noise(*ends, middle)

    def promise(self, a: Array, b: Array, step: Array) -> float:
        return (self.excess(a, b) - 1) / min(1.0, float(np.sum(step**2)))

    def fault(self, a: Array, b: Array) -> str:
        facts, middle = self.function.facts, self._middle(a, b)
        word = f"geodesically {facts.geodesic}" if self._geodesic else facts.curvature
        mean = self._mean(self.function.at(a), self.function.at(b))
        return (
            f"is not {word}: {self._equation(a)} and {self._equation(b)}, but halfway"
            f"{' along the geodesic' * self._geodesic} {self._equation(middle)} lies "
            f"{'above' if self._sign > 0 else 'below'} their "
            f"{'geometric ' * self._logarithmic}mean, {mean:.9g}"
        )


class Continuity(Check):
    """A segment is halved towards the larger change, which at a jump or a pole does not shrink."""

    def _narrowed(self, a: Array, b: Array) -> tuple[Array, Array, float, float]:
        at_a, at_b = self.function.at(a), self.function.at(b)
        for _ in range(_HALVINGS):
            middle = np.asarray((a + b) / 2)
            value = self.function.at(middle)
            if abs(value - at_a) >= abs(at_b - value):
                b, at_b = middle, value
            else:
                a, at_a = middle, value
        return a, b, at_a, at_b

    def excess(self, a: Array, b: Array) -> float:
        a, b, at_a, at_b = self._narrowed(a, b)
        before = abs(at_b - at_a)
        if not before > self._noise(at_a, at_b):
            return 0
        _, _, at_a, at_b = self._narrowed(a, b)
        after = abs(at_b - at_a)
        return after / self._noise(at_a, at_b) / 100 if after > 0.9 * before else 0

    def fault(self, a: Array, b: Array) -> str:
        a, _, at_a, at_b = self._narrowed(*self._narrowed(a, b)[:2])
        return f"is not continuous: near {shown(a.round(9))} it jumps from {at_a:.9g} to {at_b:.9g}"
