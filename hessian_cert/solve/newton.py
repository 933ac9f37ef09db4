"""One damped Newton step, for a Hessian that may be indefinite, singular or badly scaled."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy.linalg

from hessian_cert.solve.driver import size_of
from hessian_cert.solve.program import Vector

# After scaling, an eigenvalue below this is lost in rounding.
_FLAT = 1e-14
# How far a value may seem to rise, relative to its scale, from rounding alone.
_ROUNDING = 4e-15


class Model:
    """The quadratic model at `z`, along the directions that `equalities` maps to zero."""

    def __init__(
        self, z: Vector, gradient: Vector, hessian: Vector, equalities: Vector, scale: float
    ) -> None:
        self.z, self.scale = z, scale
        sizes = abs(hessian)
        # The diagonal, unless an indefinite Hessian has larger entries beside it.
        weights = np.max(sizes * (sizes / np.maximum(np.maximum(np.diag(sizes), sizes), 1e-300)), 1)
        basis = np.diag(np.where(weights > 1e-280, weights, scale / size_of(z) ** 2) ** -0.5)
        if len(equalities):
            basis = _null_space(equalities, np.diag(basis))
        self.curvatures, axes = np.linalg.eigh(basis.T @ hessian @ basis)
        self.axes = basis @ axes
        slopes = gradient @ self.axes
        self._reach = 2 * size_of(z) / abs(self.axes).max(axis=0)
        bends = abs(self.curvatures)
        flat = bends <= _FLAT * max(1.0, bends.max(initial=0.0))
        moves = np.clip(-slopes / np.maximum(bends, _FLAT), -self._reach, self._reach)
        moves[flat & (abs(slopes * moves) <= 1e-13 * scale)] = 0.0
        self.is_singular = bool(flat.any())
        self.step = self.axes @ moves
        # Twice the decrease that the model expects.
        self.decrement = float(-slopes @ moves)

    def descend(self, merit: Callable[[Vector], float], value: float) -> Vector | None:
        """Armijo's rule. Near a minimum the gradient sees more than the value, and is trusted."""
        allowance = _ROUNDING * max(self.scale, abs(value))
        for length in 0.5 ** np.arange(60):
            trial = self.z + length * self.step
            if merit(trial) <= value - 1e-4 * length * self.decrement + allowance:
                return trial if (trial != self.z).any() else None
        return None

    def escape(self, merit: Callable[[Vector], float], value: float) -> Vector | None:
        """A lower point along the most negative curvature, if there is any."""
        if not len(self.curvatures) or self.curvatures[0] > -1e-9:
            return None
        for length in self._reach[0] * 0.25 ** np.arange(2, 12):
            for trial in (self.z + length * self.axes[:, 0], self.z - length * self.axes[:, 0]):
                if merit(trial) < value - 1e-12 * self.scale:
                    return trial
        return None

    def softest(self) -> tuple[float, Vector]:
        """The least curvature in the point's own units, and its direction."""
        if not len(self.curvatures):
            return np.inf, np.zeros_like(self.z)
        spread = self.axes / np.sqrt(np.maximum(self.curvatures, _FLAT))
        directions, lengths, _ = np.linalg.svd(spread, full_matrices=False)
        return (lengths[0] ** -2.0 if self.curvatures[0] > _FLAT else 0.0), directions[:, 0]


def _null_space(equalities: Vector, scaling: Vector) -> Vector:
    """Eliminates the entries with the least curvature. The rows must be independent."""
    rank, size = equalities.shape
    order = scipy.linalg.qr(equalities * scaling, mode="r", pivoting=True)[1]
    basic, free = order[:rank], order[rank:]
    basis = np.zeros((size, size - rank))
    basis[free, np.arange(size - rank)] = scaling[free]
    solved = np.linalg.lstsq(equalities[:, basic], equalities[:, free], rcond=None)[0]
    basis[basic] = -np.where(abs(solved) > 1e-14, solved, 0.0) * scaling[free]
    return basis
