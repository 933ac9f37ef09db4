"""The constraints as terms of one function, and that function's derivatives."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import scipy.linalg

from hessian_cert.errors import LimitError
from hessian_cert.solve.newton import Model
from hessian_cert.solve.program import Program, Vector
from hessian_cert.solve.spectra import of_eigenvalues

# The most unknowns for which a Hessian is written out.
DENSE_SIZE = 2500


class Merit:
    """A compiled function of the point and of further arguments, on an affine subspace."""

    def __init__(self, program: Program, function: Callable[..., Any], equalities: Any) -> None:
        """`equalities` marks the slacks that are held at zero; the affine ones are eliminated."""
        if program.size > DENSE_SIZE:
            raise LimitError(
                f"this problem needs Newton's method, which takes up to {DENSE_SIZE:,} unknowns, "
                f"not {program.size:,}",
                hint="larger ones must be smooth with bounds only, or convex with cvxpy installed",
            )
        matrix, offsets = (part[equalities[program.is_affine]] for part in program.affine_rows)
        lengths = np.maximum(np.linalg.norm(matrix, axis=1), 1e-300)
        self._matrix, self._offsets = matrix / lengths[:, None], offsets / lengths
        self._normals = self._matrix
        if len(matrix):
            factor, order = scipy.linalg.qr(self._matrix.T, mode="r", pivoting=True)
            self._normals = self._matrix[order[: np.sum(abs(np.diag(factor)) > 1e-11)]]

        def expansion(z: Vector, *arguments: Any) -> tuple[Any, Any]:
            gradient, times = jax.linearize(lambda y: jax.grad(function)(y, *arguments), z)
            return gradient, jax.vmap(times)(jnp.eye(len(z)))

        self._value, self._expansion = jax.jit(function), jax.jit(expansion)

    def value(self, z: Vector, *arguments: Any) -> float:
        value = float(self._value(z, *arguments))
        return np.inf if np.isnan(value) else value

    def model(self, z: Vector, scale: float, *arguments: Any) -> Model | None:
        gradient, hessian = map(np.asarray, self._expansion(z, *arguments))
        if not (np.isfinite(gradient).all() and np.isfinite(hessian).all()):
            return None
        return Model(z, gradient, (hessian + hessian.T) / 2, self._normals, scale)

    def on_subspace(self, z: Vector) -> Vector:
        if not len(self._matrix):
            return z
        return z - np.linalg.lstsq(self._matrix, self._matrix @ z + self._offsets, rcond=None)[0]


def over_slacks(
    program: Program, z: Vector, width: Any, term: Callable[[Any, Any], Any], chosen: Any = None
) -> Any:
    """The sum of `term(slacks, their positions)` over the rows, and each cone's eigenvalues.

    `chosen` marks the slacks that are defined, if not all are.
    """
    chosen = np.ones(len(program.is_open), dtype=bool) if chosen is None else chosen
    arrays = program.traced([c.node for c in program.rows + program.cones], z, width)
    total, position, parts, places = jnp.zeros(()), 0, [], []
    for array in arrays[: len(program.rows)]:
        span = np.arange(position, position := position + array.size)
        if chosen[span].all():
            parts.append(array.ravel())
            places.append(span)
    if parts:
        total += jnp.sum(term(jnp.concatenate(parts), np.concatenate(places)))
    for place, matrix in enumerate(arrays[len(program.rows) :], position):
        if chosen[place]:
            total += of_eigenvalues(lambda t, at=place: jnp.sum(term(t, at)), matrix)  # type: ignore[misc]
    return total
