"""Definiteness from a floating Cholesky factorization with a rigorous bound on its error.

If the factorization of a float matrix B of order n runs to its end, in any order of operations,
then R'R = B + E with |E| <= g |R'||R| and g = (n+1)u/(1 - (n+1)u), so ||E|| <= g/(1 - g) tr(B)
(Demmel's bound). Hence A is definite if A minus that multiple of the identity can be factored
(Rump's test). The shift used here is twice as large, and covers four more roundings of each entry:
its conversion, its symmetrization, the shift itself and a division done as a multiplication.
The diagonal is first scaled to about 1 by powers of two, which makes underflow negligible.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from hessian_cert.prove.matrices.elimination import Rows

UNIT_ROUNDOFF = 2.0**-53
# One factorization cannot be interrupted, so its size is bounded.
MAX_DENSE_ORDER = 6000
_MAX_EIGENVALUE_ORDER = 3000
_MAX_BAND_ENTRIES = 30_000_000
_SAFE_RANGE = 2.0**400
_POWER_STEPS = 60
# A matrix that this many shifts in the other direction do not make definite is given up.
_HOPELESS = -8.0


def decide(array: Any, *, radius: float = 0.0, tol: float = 0.0) -> bool | None:
    """About the symmetric part of each matrix within `radius` of `array` in the spectral norm.

    True: it is definite, once `tol` times its largest eigenvalue is added to the diagonal.
    False: it is too far from that for an exact test to be worth its time. None: floats cannot tell.
    """
    if len(array) > MAX_DENSE_ORDER:
        return None
    with np.errstate(all="ignore"):
        if not np.array_equal(array, array.T):
            array = (array + array.T) / 2
        diagonal = array.diagonal()
        if radius or tol:
            radius += 2 * UNIT_ROUNDOFF * len(array) * float(np.abs(array).max())
            slack = tol * max(0.0, _largest_eigenvalue_from_below(array) - 2 * radius)
            diagonal = diagonal + (slack * (1 - 2.0**-30) - 2 * radius)
        if not _in_safe_range(diagonal):
            return False if diagonal.min() < -4 * radius else None
        scales = _scales(diagonal)
        scaled = array * scales
        scaled *= scales[:, None]

        def factor(shifted: Any) -> Any:
            np.fill_diagonal(scaled, shifted)
            return np.linalg.cholesky(scaled).diagonal()

        answer = _try_shifts(factor, diagonal * scales * scales)
    return None if radius and not tol and not answer else answer


def decide_rows(rows: Rows) -> bool | None:
    """`decide` for a rational matrix. A large sparse one is reordered into a band."""
    triples = _triples(rows)
    if triples is None:
        return None
    i, j, values = triples
    size = len(rows)
    if size <= 1000 or (size <= MAX_DENSE_ORDER and 20 * len(values) > size * size):
        dense = np.zeros((size, size))
        dense[i, j] = values
        answer = decide(dense)
        unrounded = all(float(value) == value for row in rows.values() for value in row.values())
        return False if answer is None and unrounded and looks_indefinite(dense) else answer

    from scipy.linalg import cholesky_banded
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    place = np.argsort(reverse_cuthill_mckee(csr_matrix((values, (i, j))), symmetric_mode=True))
    lower = place[i] >= place[j]
    i, j, values = place[i][lower], place[j][lower], values[lower]
    width = int((i - j).max()) + 1
    diagonal = np.zeros(size)
    diagonal[i[i == j]] = values[i == j]
    if width * size > _MAX_BAND_ENTRIES or not _in_safe_range(diagonal):
        return None
    scales = _scales(diagonal)
    band = np.zeros((width, size))

    def factor(shifted: Any) -> Any:
        band[0] = shifted
        return cholesky_banded(band, lower=True, check_finite=False)[0]

    with np.errstate(all="ignore"):
        band[i - j, j] = values * scales[i] * scales[j]
        return _try_shifts(factor, diagonal * scales * scales)


def looks_indefinite(array: Any) -> bool:
    """Whether extended precision shows a negative direction, which spares an exact test."""
    if len(array) > _MAX_EIGENVALUE_ORDER:
        return False
    with np.errstate(all="ignore"):
        basis = np.linalg.eigh(array / 2 + array.T / 2)[1][:, :8].astype(np.longdouble)
        forms = basis.T @ (array @ basis)
        noise = 4 * np.finfo(np.longdouble).eps * np.abs(array).sum(axis=0).max()
        forms = (forms / 2 + forms.T / 2).astype(float)
        return bool(np.isfinite(forms).all() and np.linalg.eigvalsh(forms)[0] < -noise)


def _in_safe_range(diagonal: Any) -> bool:
    return bool(((diagonal > 1 / _SAFE_RANGE) & (diagonal < _SAFE_RANGE)).all())


def _scales(diagonal: Any) -> Any:
    return np.ldexp(1.0, -(np.frexp(diagonal)[1] // 2))


def _try_shifts(factor: Callable[[Any], Any], diagonal: Any) -> bool | None:
    shift = 2 * (len(diagonal) + 5) * UNIT_ROUNDOFF * float(diagonal.sum())

    def completes(times: float) -> bool:
        try:
            pivots = factor(diagonal - times * shift)
        except np.linalg.LinAlgError:
            return False
        # An overflow or a NaN anywhere in the factor reaches its diagonal.
        return bool((np.isfinite(pivots) & (pivots > 0)).all())

    return True if completes(1.0) else None if completes(_HOPELESS) else False


def _triples(rows: Rows) -> tuple[Any, Any, Any] | None:
    position = {i: place for place, i in enumerate(rows)}
    try:
        values = np.array([float(value) for row in rows.values() for value in row.values()])
    except OverflowError:
        return None
    first = np.repeat(np.arange(len(rows)), [len(row) for row in rows.values()])
    return first, np.array([position[j] for row in rows.values() for j in row]), values


def _power_iteration(multiply: Callable[[Any], Any], size: int) -> Any:
    vector = np.random.default_rng(0).standard_normal(size)
    for _ in range(_POWER_STEPS):
        vector = multiply(vector)
        vector /= np.abs(vector).max()
    return np.nan_to_num(vector, posinf=0.0, neginf=0.0)


def _largest_eigenvalue_from_below(array: Any) -> float:
    """A Rayleigh quotient, less a generous bound on its rounding error."""
    size = len(array)
    vector = _power_iteration(array.dot, size)
    bound = float(array.diagonal().max())
    error = 8 * (size + 2) * UNIT_ROUNDOFF * size * np.abs(array).max()
    quotient = float(vector @ (array @ vector) / (vector @ vector) - error)
    return quotient if 1 / _SAFE_RANGE < bound < quotient < _SAFE_RANGE else bound


def leading_direction(rows: Rows) -> dict[int, int]:
    """A guess, in whole numbers, at the eigenvector of the largest eigenvalue."""
    triples = _triples(rows)
    if triples is None:
        return dict.fromkeys(rows, 0)
    i, j, values = triples
    with np.errstate(all="ignore"):
        vector = _power_iteration(lambda v: np.bincount(i, values * v[j], len(rows)), len(rows))
    return {row: int(weight * 2**16) for row, weight in zip(rows, vector.tolist(), strict=True)}


def extreme_eigenvalues(matrix: Any, size: int | None) -> tuple[float, float] | None:
    """Estimates for the symmetric part of an array, or of a dict of entries of order `size`."""
    if (matrix.shape[0] if size is None else size) > _MAX_EIGENVALUE_ORDER:
        return None
    if size is None:
        dense = matrix.toarray() if hasattr(matrix, "toarray") else matrix
    else:
        dense = np.zeros((size, size))
        try:
            for position, value in matrix.items():
                dense[position] = float(value)
        except OverflowError:
            return None
    eigenvalues = np.linalg.eigvalsh(dense / 2 + dense.T / 2)
    extremes = float(eigenvalues[0]), float(eigenvalues[-1])
    return extremes if np.isfinite(extremes).all() else None
