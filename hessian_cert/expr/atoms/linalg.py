"""Linear algebra on batches of floats. A matrix that LAPACK would refuse gives NaN instead."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from hessian_cert.deadline import check_deadline
from hessian_cert.expr.atoms.unary import scientific


def flipped(x: Any) -> Any:
    return x.swapaxes(-1, -2)


def _where_usable(xp: Any, x: Any, usable: Any, function: Callable[[Any], Any]) -> Any:
    return xp.where(usable, function(xp.where(usable, x, xp.eye(*x.shape[-2:]))), xp.nan)


def _where_finite(xp: Any, x: Any, function: Callable[[Any], Any]) -> Any:
    return _where_usable(xp, x, xp.isfinite(x).all(axis=(-2, -1), keepdims=True), function)


def eigenvalues(xp: Any, x: Any) -> Any:
    """Of the symmetric part, as one ascending row."""
    return _where_finite(xp, x / 2 + flipped(x) / 2, lambda m: xp.linalg.eigvalsh(m)[..., None, :])


def singular_values(xp: Any, x: Any) -> Any:
    """As one descending row."""
    return _where_finite(xp, x, lambda m: xp.linalg.svd(m, compute_uv=False)[..., None, :])


def spectral_function(xp: Any, x: Any, function: Callable[[Any], Any]) -> Any:
    def compute(matrix: Any) -> Any:
        values, vectors = xp.linalg.eigh(matrix)
        return (vectors * function(values[..., None, :])) @ flipped(vectors)

    return _where_finite(xp, x / 2 + flipped(x) / 2, compute)


def inverse(xp: Any, x: Any) -> Any:
    regular = xp.isfinite(xp.linalg.slogdet(x)[1])[..., None, None]
    return _where_usable(xp, x, regular, xp.linalg.inv)


def exponential(xp: Any, x: Any) -> Any:
    expm = scientific(xp, "linalg").expm
    if xp.__name__.startswith("jax"):
        return _where_finite(xp, x, expm)
    if ((x == flipped(x)) | xp.isnan(x)).all():
        return spectral_function(xp, x, xp.exp)

    def one_by_one(batch: Any) -> Any:
        # SciPy loops too, and can take seconds on a batch, with no look at the clock.
        results = xp.empty(batch.shape)
        for at in xp.ndindex(batch.shape[:-2]):
            check_deadline()
            results[at] = expm(batch[at])
        return results

    return _where_finite(xp, x, one_by_one)


def riemannian_distance(xp: Any, x: Any, y: Any) -> Any:
    if xp.__name__.startswith("jax"):
        # Unlike eigenvectors, this factor has a derivative at repeated eigenvalues.
        whitening = xp.linalg.inv(xp.linalg.cholesky(x))
    else:
        whitening = spectral_function(xp, x, lambda values: values**-0.5)
    logs = xp.log(eigenvalues(xp, whitening @ y @ flipped(whitening)))
    return xp.sqrt(xp.sum(logs**2, axis=-1, keepdims=True))
