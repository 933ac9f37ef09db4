"""The arguments of a user's function, reached from free coordinates, and the paths between them."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from hessian_cert.expr.interval import Interval
from hessian_cert.registration.calling import Array

# Entries lie within exp(14) of 0, and eigenvalues within exp(6) of 1.
_REACH = 14.0
_MATRIX_REACH = 6.0


class Entries:
    """Numbers (the shape is `()`) or vectors, with each entry in an interval."""

    def __init__(self, shape: tuple[int, ...], domain: Interval) -> None:
        self.shape = shape
        self._domain = domain
        self._lo, self._hi = float(domain.lo), float(domain.hi)

    def point(self, z: Array) -> Array:
        lo, hi, z = self._lo, self._hi, np.clip(z, -_REACH, _REACH)
        if math.isinf(lo) and math.isinf(hi):
            return np.asarray(np.sinh(z))
        if math.isinf(hi):
            return np.asarray(lo + np.exp(z) * max(1, abs(lo)))
        if math.isinf(lo):
            return np.asarray(hi - np.exp(-z) * max(1, abs(hi)))
        return np.asarray(lo + (hi - lo) / (1 + np.exp(-z)))

    def landmarks(self) -> list[Array]:
        """Where formulas tend to break, and random points never fall."""
        numbers = (0.0, 1.0, -1.0, 2.0, -2.0, 0.5, -0.5, self._lo, self._hi)
        return [point for x in numbers if self.holds(point := np.full(self.shape, x))]

    def holds(self, point: Array) -> bool:
        above = point > self._lo if self._domain.lo_open else point >= self._lo
        below = point < self._hi if self._domain.hi_open else point <= self._hi
        return bool((above & below).all())

    def ordered(self, z: Array, step: Array) -> tuple[Array, Array]:
        return self.point(z), self.point(z + np.maximum(step, 0) if z.ndim else z + abs(step))

    def is_ordered(self, a: Array, b: Array) -> bool:
        return bool((a <= b).all())

    def geometric_mean(self, a: Array, b: Array) -> Array:
        return np.asarray(np.sqrt(a * b))


class Definite:
    """Positive definite matrices."""

    def __init__(self, size: int) -> None:
        self.shape = (size, size)

    def point(self, z: Array) -> Array:
        # Smoothly bounded, so that large coordinates do not all give the same eigenvalues.
        return _spectral(z, lambda u: np.exp(_MATRIX_REACH * np.tanh(u / _MATRIX_REACH)))

    def landmarks(self) -> list[Array]:
        return [np.eye(self.shape[0])]

    def holds(self, point: Array) -> bool:
        return bool(np.linalg.eigvalsh(point)[0] > math.exp(-_MATRIX_REACH - 1))

    def ordered(self, z: Array, step: Array) -> tuple[Array, Array]:
        """Every increase is a sum of increases of rank one."""
        a = self.point(z)
        return a, a + np.outer(step[0], step[0])

    def is_ordered(self, a: Array, b: Array) -> bool:
        values = np.linalg.eigvalsh(b - a)
        return bool(values[0] >= -1e-14 * abs(b).max())

    def geometric_mean(self, a: Array, b: Array) -> Array:
        root = np.linalg.cholesky(a)
        whitened = np.linalg.solve(root, np.linalg.solve(root, b).T)
        mean = root @ _spectral(whitened, np.sqrt) @ root.T
        return np.asarray((mean + mean.T) / 2)


Space = Entries | Definite


def _spectral(matrix: Array, function: Callable[[Array], Array]) -> Array:
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    result = (vectors * function(values)) @ vectors.T
    return np.asarray((result + result.T) / 2)
