"""Functions of symmetric matrices whose first two derivatives hold at repeated eigenvalues.

Eigenvectors have no derivative there, so they are frozen, and JAX differentiates the function's
second-order Taylor polynomial in their basis. Its coefficients are divided differences: Bhatia,
Matrix Analysis, theorem V.3.3, and Lewis and Sendov, Twice Differentiable Spectral Functions.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

# Relative gaps below which a difference quotient gives way to its limit.
_CLOSE = 1e-5
_TIED = 1e-7


def _frozen(matrix: Any) -> tuple[Any, Any, Any]:
    """The eigenvalues, the eigenvectors, and in their basis a zero that carries the derivatives."""
    matrix = (matrix + matrix.T) / 2
    fixed = jax.lax.stop_gradient(matrix)
    values, vectors = jnp.linalg.eigh(fixed)
    return values, vectors, vectors.T @ (matrix - fixed) @ vectors


def _quotient(rise: Any, run: Any, close: Any, limit: Any) -> Any:
    return jnp.where(close, limit, rise / jnp.where(close, 1.0, run))


def of_eigenvalues(function: Callable[[Any], Any], matrix: Any) -> Any:
    """`function` maps the vector of eigenvalues to a number, whatever their order."""
    values, _, change = _frozen(matrix)
    slopes, bends = jax.grad(function)(values), jax.hessian(function)(values)
    rise, gap = slopes[:, None] - slopes, values[:, None] - values
    tied = (abs(gap) <= _TIED * abs(values).max()) & (abs(rise) <= _TIED * abs(slopes)) | (gap == 0)
    turning = jax.lax.stop_gradient(_quotient(rise, gap, tied, jnp.diag(bends) - bends))
    return function(values + jnp.diag(change)) + jnp.sum(turning * change**2) / 2


def matrix_function(function: Callable[[Any], Any], matrix: Any) -> Any:
    """The matrix with the same eigenvectors and `function` of each eigenvalue."""
    values, vectors, change = _frozen(matrix)

    def slope(points: Any) -> Any:
        return jax.jvp(function, (points,), (jnp.ones_like(points),))[1]

    images, gap = function(values), values[:, None] - values
    close = abs(gap) <= _CLOSE * abs(values)
    first = _quotient(images[:, None] - images, gap, close, slope((values[:, None] + values) / 2))
    bends = jax.jvp(slope, (values,), (jnp.ones_like(values),))[1]
    doubled = _quotient(jnp.diag(first)[:, None] - first, gap, close, bends[:, None] / 2)
    # The second divided difference at i, k, j is (first[i, k] - first[k, j]) / gap[i, j].
    linear = first * change
    second = _quotient(linear @ change - change @ linear, gap, close, (doubled * change) @ change)
    return vectors @ (jnp.diag(images) + linear + second) @ vectors.T
