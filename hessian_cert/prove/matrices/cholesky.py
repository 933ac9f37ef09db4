"""Definiteness from a floating Cholesky factorization with a rigorous bound on its error.

If the factorization of a float matrix B of order n runs to its end, in any order of operations,
then R'R = B + E with |E| <= g |R'||R| and g = (n+1)u/(1 - (n+1)u), so ||E|| <= g/(1 - g) tr(B)
(Demmel's bound). Hence A is definite if A minus that multiple of the identity can be factored
(Rump's test). The shift used here is twice as large, and covers four more roundings of each entry:
its conversion, its symmetrization, the shift itself and a division done as a multiplication.
Where that shift is too large, `_passes_by_residual` measures E instead.
The diagonal is first scaled to about 1 by powers of two, which makes underflow negligible.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from hessian_cert.deadline import check_deadline
from hessian_cert.expr.numbers import Rational
from hessian_cert.prove.matrices.elimination import Rows

UNIT_ROUNDOFF = 2.0**-53
# One factorization cannot be interrupted, so its size is bounded.
MAX_DENSE_ORDER = 6000
_MAX_EIGENVALUE_ORDER = 3000
_MAX_BAND_ENTRIES = 40_000_000
_SAFE_RANGE = 2.0**400
_POWER_STEPS = 40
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
            slack = tol and tol * max(0.0, _largest_eigenvalue_from_below(array) - 2 * radius)
            diagonal = diagonal + (slack * (1 - 2.0**-30) - 2 * radius)
        if not _in_safe_range(diagonal):
            return False if diagonal.min() < -4 * radius else None
        scales = _scales(diagonal)
        scaled = array * scales
        scaled *= scales[:, None]

        def factor(shifted: Any) -> Any:
            np.fill_diagonal(scaled, shifted)
            return np.linalg.cholesky(scaled).diagonal()

        diagonal = diagonal * scales * scales
        answer = _try_shifts(factor, diagonal)
        if answer is None and len(array) <= _MAX_EIGENVALUE_ORDER:
            answer = _passes_by_residual(scaled, diagonal) or None
    if answer is False and radius and not tol:
        # It may have been the radius that failed the test.
        return False if decide(array + 2 * radius * np.eye(len(array))) is False else None
    return answer


def decide_rows(rows: Rows) -> bool | None:
    """`decide` for a rational matrix. A large sparse one is reordered into a band."""
    triples = _triples(rows)
    if triples is None:
        return None
    i, j, values = triples
    size = len(rows)
    if not fits_densely(size, len(values)):
        from scipy.sparse import csr_array

        return decide_sparse(csr_array((values, (i, j)), shape=(size, size)))
    dense = np.zeros((size, size))
    dense[i, j] = values
    if (answer := decide(dense)) is not None:
        return answer
    finer = dense.astype(np.longdouble)
    finer[i, j] += [_rounding_of(value) for row in rows.values() for value in row.values()]
    return False if looks_indefinite(finer) else None


def fits_densely(size: int, nonzeros: int) -> bool:
    return size <= 1000 or (size <= MAX_DENSE_ORDER and 20 * nonzeros > size * size)


def decide_sparse(matrix: Any, tol: float = 0.0) -> bool | None:
    """`decide` for a SciPy matrix: by its dominant diagonal, or else reordered into a band."""
    from scipy.linalg import cholesky_banded
    from scipy.sparse import csr_array, tril
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    size = matrix.shape[0]
    with np.errstate(all="ignore"):
        matrix = csr_array((matrix + matrix.T) / 2)
        diagonal, sums = matrix.diagonal(), abs(matrix).sum(axis=1)
        # Bounds, row by row, all that rounding did to the entries and to their sums.
        errors = 2 * (np.diff(matrix.indptr) + 4) * UNIT_ROUNDOFF * sums + 1 / _SAFE_RANGE
        if tol:
            largest = _largest_eigenvalue_from_below(matrix) - errors.max()
            diagonal = diagonal + (tol * max(0.0, largest) * (1 - 2.0**-30) - errors.max())
        if not _in_safe_range(diagonal):
            return False if diagonal.min() < -errors.max() else None
        if (diagonal - (sums - abs(matrix.diagonal())) > errors).all():
            return True
        order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
        lower, diagonal = tril(matrix[order][:, order], format="coo"), diagonal[order]
        width = int((lower.row - lower.col).max(initial=0)) + 1
        if width * size > _MAX_BAND_ENTRIES:
            return None
        scales, band = _scales(diagonal), np.zeros((width, size), order="F")
        band[lower.row - lower.col, lower.col] = lower.data * scales[lower.row] * scales[lower.col]

        def factor(shifted: Any) -> Any:
            band[0] = shifted
            return cholesky_banded(band, lower=True, check_finite=False)[0]

        return _try_shifts(factor, diagonal * scales * scales)


def looks_indefinite(array: Any) -> bool:
    """Whether extended precision shows a negative direction, which spares an exact test."""
    if len(array) > _MAX_EIGENVALUE_ORDER:
        return False
    with np.errstate(all="ignore"):
        halved = array.astype(float) / 2
        basis = np.linalg.eigh(halved + halved.T)[1][:, :8].astype(np.longdouble)
        forms = basis.T @ (array @ basis)
        noise = 4 * np.finfo(np.longdouble).eps * np.abs(array).sum(axis=0).max()
        forms = (forms / 2 + forms.T / 2).astype(float)
        return bool(np.isfinite(forms).all() and np.linalg.eigvalsh(forms)[0] < -noise)


def _rounding_of(value: Rational) -> float:
    """What the nearest double lacks."""
    top, bottom = float(value).as_integer_ratio()
    return (value.numerator * bottom - top * value.denominator) / (value.denominator * bottom)


def _in_safe_range(diagonal: Any) -> bool:
    return bool(((diagonal > 1 / _SAFE_RANGE) & (diagonal < _SAFE_RANGE)).all())


def _scales(diagonal: Any) -> Any:
    return np.ldexp(1.0, -(np.frexp(diagonal)[1] // 2))


def _safe_shift(diagonal: Any) -> float:
    return 2 * (len(diagonal) + 5) * UNIT_ROUNDOFF * float(diagonal.sum())


def _passes_by_residual(scaled: Any, diagonal: Any) -> bool:
    """A is definite if A - s*I is within s of some L*L'. Measuring that distance allows a shift s
    about as many times smaller than the safe one as A has rows. Overwrites `scaled`."""
    np.fill_diagonal(scaled, diagonal)
    # Twice what rounding the entries, and the shifted diagonal, can have done.
    inherited = 8 * UNIT_ROUNDOFF * (float(np.linalg.norm(scaled)) + 2)
    shift = inherited + 4 * UNIT_ROUNDOFF * len(scaled)
    np.fill_diagonal(scaled, diagonal - shift)
    check_deadline()
    try:
        factor = np.linalg.cholesky(scaled)
    except np.linalg.LinAlgError:
        return False
    # Rows shorter than 2 on this grid have exact products: each partial sum has 52 bits at most.
    high = np.trunc(factor * 2.0**25) / 2.0**25
    if not (np.einsum("ij,ij->i", high, high) < 3).all():
        return False
    check_deadline()
    low, rest = factor - high, scaled - high @ high.T
    factor += high
    check_deadline()
    cross = factor @ low.T
    sizes = np.linalg.norm(factor) * np.linalg.norm(low) + np.linalg.norm(rest)
    distance = np.linalg.norm(rest - (cross + cross.T) / 2)
    error = 2 * (len(scaled) + 5) * UNIT_ROUNDOFF * sizes
    return bool(1.01 * (distance + error) + inherited < shift)


def _try_shifts(factor: Callable[[Any], Any], diagonal: Any) -> bool | None:
    shift = _safe_shift(diagonal)

    def completes(times: float) -> bool:
        check_deadline()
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
    size = array.shape[0]
    vector = _power_iteration(array.dot, size)
    bound = float(array.diagonal().max())
    error = 8 * (size + 2) * UNIT_ROUNDOFF * abs(array).sum(axis=1).max()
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
