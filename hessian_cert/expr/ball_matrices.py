"""Rigorous linear algebra on rows of `balls.Entry`. Call it inside `numbers.working_precision`."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations
from typing import Any, NamedTuple

from flint import arb, arb_mat, ctx, fmpq, fmpq_mat

from hessian_cert.deadline import check_deadline
from hessian_cert.expr.balls import (
    Entry,
    Rows,
    is_exact,
    larger,
    nonnegative_raised,
    raised,
    settled,
    sum_of,
)

# Exact elimination takes one library call, so its input is bounded (order times bits).
_MAX_EXACT_WORK = 8_000
_MAX_EXACT_ORDER = 80
# Past this order, eigenvectors come from LAPACK and enclosures have about double precision.
_MAX_JACOBI_ORDER = 16
_MAX_SWEEPS = 30


class CannotEnclose(ArithmeticError):
    """The value is undefined, or could not be enclosed at this precision."""


def transposed(rows: Rows) -> Rows:
    return [list(column) for column in zip(*rows, strict=True)]


def _all_exact(rows: Rows) -> bool:
    return all(is_exact(entry) for row in rows for entry in row)


def _can_eliminate_exactly(rows: Rows) -> bool:
    if len(rows) > _MAX_EXACT_ORDER or not _all_exact(rows):
        return False
    bits: int = max(entry.height_bits() for row in rows for entry in row)
    return len(rows) <= 6 or len(rows) * bits <= _MAX_EXACT_WORK


def _for_elimination(rows: Rows) -> Any:
    return fmpq_mat(rows) if _can_eliminate_exactly(rows) else arb_mat(rows)


def _rows(matrix: Any) -> Rows:
    return [[settled(entry) for entry in row] for row in matrix.tolist()]


def multiplied(left: Rows, right: Rows) -> Rows:
    check_deadline()
    kind: Any = fmpq_mat if _all_exact(left) and _all_exact(right) else arb_mat
    return _rows(kind(left) * kind(right))


def inverse(rows: Rows) -> Rows:
    try:
        return _rows(_for_elimination(rows).inv())
    except ZeroDivisionError:
        raise CannotEnclose from None


def determinant(rows: Rows) -> Entry:
    return _for_elimination(rows).det()


def exponential(rows: Rows) -> Rows:
    return _rows(arb_mat(rows).exp())


class _Decomposition(NamedTuple):
    """For some orthogonal U in `basis`, U'*M*U is within `error` of diag(`values`) (Frobenius)."""

    basis: Any
    values: list[Any]
    error: Any


def _decomposed(rows: Rows) -> _Decomposition:
    """Of a matrix known to be symmetric, from approximate eigenvectors Q.

    If |Q'Q - I| <= d < 1, the orthogonal polar factor U of Q has |U - Q| <= d, since each singular
    value s has |s - 1| <= |s^2 - 1|. The rest is ball arithmetic on U'*M*U.
    """
    matrix: Any = arb_mat(rows)
    order = len(rows)
    guess = _jacobi(matrix.mid().tolist()) if order <= _MAX_JACOBI_ORDER else _lapack(matrix)
    vectors: Any = arb_mat(guess)
    defect = _distance_to_diagonal(vectors.transpose() * vectors, [1] * order)
    if not defect < 1:
        raise CannotEnclose
    basis: Any = arb_mat([[arb(entry, defect) for entry in row] for row in guess])
    turned = basis.transpose() * matrix * basis
    values = [turned[i, i].mid() for i in range(order)]
    error = _distance_to_diagonal(turned, values)
    if not error.is_finite():
        raise CannotEnclose
    return _Decomposition(basis, values, error)


def _distance_to_diagonal(matrix: Any, diagonal: list[Any]) -> Any:
    """An upper bound in the Frobenius norm."""
    squares = arb(0)
    for i, row in enumerate(matrix.tolist()):
        for j, entry in enumerate(row):
            squares += (entry - diagonal[i] if i == j else entry).abs_upper() ** 2
    return squares.upper().sqrt().upper()


def _jacobi(rows: Rows) -> Rows:
    """Approximate eigenvectors, as columns. Nothing rigorous rests on them."""
    order = len(rows)
    vectors: Rows = [[arb(int(i == j)) for j in range(order)] for i in range(order)]
    negligible = max(abs(entry) for row in rows for entry in row) * arb(2) ** (2 - ctx.prec)
    for _ in range(_MAX_SWEEPS):
        check_deadline()
        pairs = list(combinations(range(order), 2))
        if not any(abs(rows[p][q]) > negligible for p, q in pairs):
            break
        for p, q in pairs:
            if abs(rows[p][q]) > negligible:
                ratio = ((rows[q][q] - rows[p][p]) / (2 * rows[p][q])).mid()
                tangent = (-1 if ratio < 0 else 1) / (abs(ratio) + (ratio * ratio + 1).sqrt())
                cosine = (tangent * tangent + 1).rsqrt()
                turn = (p, q, cosine.mid(), (tangent * cosine).mid())
                rows = _rotated(transposed(_rotated(rows, *turn)), *turn)
                rows[p][q] = rows[q][p] = arb(0)
                vectors = _rotated(vectors, *turn)
    return transposed(vectors)


def _rotated(rows: Rows, p: int, q: int, cosine: Entry, sine: Entry) -> Rows:
    pairs = list(zip(rows[p], rows[q], strict=True))
    rows[p] = [(cosine * a - sine * b).mid() for a, b in pairs]
    rows[q] = [(sine * a + cosine * b).mid() for a, b in pairs]
    return rows


def _lapack(matrix: Any) -> Rows:
    import numpy

    floats = numpy.array([[float(entry) for entry in row] for row in matrix.tolist()])
    if not numpy.isfinite(floats).all():
        raise CannotEnclose
    return [[arb(entry) for entry in row] for row in numpy.linalg.eigh(floats)[1].tolist()]


def eigenvalues(rows: Rows) -> list[Entry]:
    """Of a matrix known to be symmetric, in ascending order, by Weyl's inequality."""
    if _is_exact_diagonal(rows):
        return sorted(row[i] for i, row in enumerate(rows))
    _, values, error = _decomposed(rows)
    return [arb(value, error) for value in sorted(values)]


def _is_exact_diagonal(rows: Rows) -> bool:
    return _all_exact(rows) and all(
        i == j or entry == 0 for i, row in enumerate(rows) for j, entry in enumerate(row)
    )


def singular_values(rows: Rows) -> list[Entry]:
    """In ascending order."""
    wide = rows if len(rows) <= len(rows[0]) else transposed(rows)
    squares = eigenvalues(multiplied(wide, transposed(wide)))
    return [nonnegative_raised(square, fmpq(1, 2)) for square in squares]


def _spectral_function(
    rows: Rows, function: Callable[[Entry], Entry], slope: Callable[[Entry], Entry]
) -> Rows:
    """f of a positive definite matrix, for an f whose |f'| is monotone on the positive numbers.

    For symmetric B and D, |f(B) - f(D)| <= L*|B - D| in the Frobenius norm, where L bounds |f'|
    on an interval that holds both spectra.
    """
    basis, values, error = _decomposed(rows)
    low, high = min(values) - error, max(values) + error
    if not low > 0:
        raise CannotEnclose
    reach = larger(abs(slope(low)), abs(slope(high))) * error
    return _recomposed(basis, [function(value) for value in values], reach)


def _recomposed(basis: Any, diagonal: list[Entry], reach: Entry) -> Rows:
    if not arb(reach).is_finite():
        raise CannotEnclose
    blur = arb(0, arb(reach).abs_upper())
    order = range(len(diagonal))
    middle = arb_mat([[blur + diagonal[i] if i == j else blur for j in order] for i in order])
    return _rows(basis * middle * basis.transpose())


def logarithm(rows: Rows) -> Rows:
    return _spectral_function(rows, arb.log, lambda t: 1 / t)


def real_power(rows: Rows, p: Entry) -> Rows:
    return _spectral_function(rows, lambda t: raised(t, p), lambda t: p * raised(t, p - 1))


def square_root(rows: Rows) -> Rows:
    """Of a matrix known to be PSD. For PSD B and D, |sqrt(B) - sqrt(D)|^2 <= |B - D| (spectral)."""
    try:
        return real_power(rows, fmpq(1, 2))
    except CannotEnclose:
        basis, values, error = _decomposed(rows)
    # A negative value is within `error` of zero, so clipping at most doubles the distance.
    roots = [value.sqrt() if value > 0 else arb(0) for value in values]
    return _recomposed(basis, roots, (2 * error).sqrt())


def riemannian_distance(x: Rows, y: Rows) -> Entry:
    if _all_exact(x) and _all_exact(y) and x == y:
        return fmpq(0)
    whitening = real_power(x, fmpq(-1, 2))
    logs = [arb(v).log() for v in eigenvalues(multiplied(multiplied(whitening, y), whitening))]
    return nonnegative_raised(sum_of(value * value for value in logs), fmpq(1, 2))


def is_definite(rows: Rows, strictly: bool) -> bool | None:
    """Whether a matrix known to be symmetric is positive (semi)definite.

    The roots of det(t*I + M) are real, so none is positive just when no coefficient is negative.
    """
    if _can_eliminate_exactly(rows):
        signs: list[Entry] = (-fmpq_mat(rows)).charpoly().coeffs()
    else:
        signs = eigenvalues(rows)[:1]
    if all(value > 0 if strictly else value >= 0 for value in signs):
        return True
    return False if any(value <= 0 if strictly else value < 0 for value in signs) else None
