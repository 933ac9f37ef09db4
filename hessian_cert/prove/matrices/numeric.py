"""Rigorous tests of definiteness for matrices of numbers.

True is a proof. False means that the matrix fails the test, or is too large to tell.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from hessian_cert.deadline import check_deadline
from hessian_cert.expr.numbers import Rational
from hessian_cert.prove.matrices import elimination
from hessian_cert.prove.matrices.elimination import Rows

# The entries of both triangles, counted from 0. What is left out is zero.
Entries = Mapping[tuple[int, int], Rational]

# Up to this order, exact elimination is quicker than importing NumPy.
SMALL_ORDER = 24
# The most array entries that are turned into rationals.
MAX_EXACT_ENTRIES = 400_000


def is_semidefinite(entries: Entries, size: int) -> bool:
    """Whether the matrix is symmetric and positive semidefinite."""
    rows = _rows(entries)
    return rows is not None and _passes(rows, strict=False)


def is_definite(entries: Entries, size: int) -> bool:
    """Whether the matrix is symmetric and positive definite."""
    rows = _rows(entries)
    return rows is not None and len(rows) == size and _passes(rows, strict=True)


def is_semidefinite_within(entries: Entries, size: int, tol: float) -> bool:
    """Whether the matrix is symmetric with `smallest eigenvalue >= -tol * largest eigenvalue`."""
    rows = _rows(entries)
    if rows is None or not 0 <= tol < math.inf:
        return False
    if not rows:
        return True
    slack = Fraction(tol) * max(0, _largest_eigenvalue_from_below(rows))
    for i, row in rows.items():
        if shifted := row.pop(i, 0) + slack:
            row[i] = shifted
    return _passes(rows, strict=False, thorough=not slack)


def is_semidefinite_array(array: Any, *, strict: bool = False) -> bool:
    """The test for the symmetric part of a square float array, dense or SciPy sparse."""
    if array.shape[0] > SMALL_ORDER:
        from hessian_cert.prove.matrices import cholesky

        if not strict and _is_whole_and_dominant(array):
            return True
        if (answer := _by_floats(array, 0.0)) is not None:
            return answer
        if not hasattr(array, "tocoo") and (
            (array != 0).sum() > MAX_EXACT_ENTRIES or cholesky.looks_indefinite(array)
        ):
            return False
    entries = entries_of(array)
    test = is_definite if strict else is_semidefinite
    return entries is not None and test(symmetric_part(entries), array.shape[0])


def is_semidefinite_array_within(array: Any, tol: float) -> bool:
    """`is_semidefinite_within` for the symmetric part of a square float array."""
    if array.shape[0] > SMALL_ORDER and 0 < tol < math.inf:
        return _by_floats(array, tol) is True
    entries = entries_of(array)
    size = array.shape[0]
    return entries is not None and is_semidefinite_within(symmetric_part(entries), size, tol)


def _by_floats(array: Any, tol: float) -> bool | None:
    from hessian_cert.prove.matrices import cholesky

    if not hasattr(array, "tocoo"):
        return cholesky.decide(array, tol=tol)
    if cholesky.fits_densely(array.shape[0], array.nnz):
        return cholesky.decide(array.toarray(), tol=tol)
    return cholesky.decide_sparse(array, tol)


def _is_whole_and_dominant(array: Any) -> bool:
    """Gershgorin for a sparse matrix, such as a graph's Laplacian, whose float sums are exact."""
    if not hasattr(array, "tocoo") or (array.tocoo().data % 2.0**-10).any():
        return False
    sums = abs(array).sum(axis=0).ravel() + abs(array).sum(axis=1).ravel()
    return bool(sums.max() < 2**40 and (sums <= 4 * array.diagonal()).all())


def entries_of(array: Any) -> dict[tuple[int, int], Rational] | None:
    """The exact nonzero entries of a float array, or None if there are too many."""
    if hasattr(array, "tocoo"):
        sparse = array.tocoo(copy=True)
        sparse.sum_duplicates()
        rows, columns, values = sparse.row, sparse.col, sparse.data
    else:
        rows, columns = array.nonzero()
        values = array[rows, columns]
    if len(values) > MAX_EXACT_ENTRIES:
        return None
    triples = zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True)
    return {(i, j): int(v) if v == int(v) else Fraction(v) for i, j, v in triples if v}


def is_symmetric(entries: Entries) -> bool:
    return all(entries.get((j, i), 0) == value for (i, j), value in entries.items())


def symmetric_part(entries: Entries) -> Entries:
    if is_symmetric(entries):
        return entries
    part: dict[tuple[int, int], Rational] = {}
    for (i, j), value in entries.items():
        part[i, j] = part[j, i] = Fraction(value + entries.get((j, i), 0), 2)
    return part


def _rows(entries: Entries) -> Rows | None:
    if not is_symmetric(entries):
        return None
    rows: Rows = {}
    for (i, j), value in entries.items():
        if value:
            rows.setdefault(i, {})[j] = value
    return rows


def _passes(rows: Rows, strict: bool, thorough: bool = True) -> bool:
    """Unless `thorough`, a large block at the very edge of the test is given up."""
    if any(row and row.get(i, 0) <= 0 for i, row in rows.items()):
        return False
    return all(_block_passes(block, strict, thorough) for block in _connected_blocks(rows))


def _connected_blocks(rows: Rows) -> Iterator[Rows]:
    seen: set[int] = set()
    for first in sorted(rows):
        if first not in seen:
            check_deadline()
            seen.add(first)
            members = [first]
            for member in members:
                fresh = sorted(rows[member].keys() - seen)
                seen.update(fresh)
                members += fresh
            yield {i: rows[i] for i in members}


def _block_passes(block: Rows, strict: bool, thorough: bool) -> bool:
    if _is_dominant(block, strict):
        return True
    if len(block) > SMALL_ORDER:
        from hessian_cert.prove.matrices import cholesky

        if (answer := cholesky.decide_rows(block)) is not None:
            return answer
        if not thorough and not elimination.is_sparse(block):
            return False
        if not strict and (core := elimination.nonsingular_core(block)) is not None:
            return _passes(core, strict=True)
    return elimination.passes(block, strict)


def _is_dominant(block: Rows, strict: bool) -> bool:
    """Gershgorin; and by Taussky's theorem one strict row makes a connected block definite."""
    some_margin = False
    for i, row in block.items():
        margin = 2 * row.get(i, 0) - sum(max(value, -value) for value in row.values())
        if margin < 0:
            return False
        some_margin = some_margin or margin > 0
    return some_margin or not strict


def _largest_eigenvalue_from_below(rows: Rows) -> Rational:
    """The exact Rayleigh quotient of a guessed vector, or a diagonal entry if that is larger."""
    from hessian_cert.prove.matrices import cholesky

    guess = cholesky.leading_direction(rows)
    bound = max(row.get(i, 0) for i, row in rows.items())
    if length := sum(weight * weight for weight in guess.values()):
        form = sum(guess[i] * sum(v * guess[j] for j, v in row.items()) for i, row in rows.items())
        quotient = Fraction(form, length)
        # A short number keeps the exact elimination that may follow cheap.
        unit = Fraction(2) ** (quotient.numerator.bit_length() - quotient.denominator.bit_length())
        bound = max(bound, math.floor(quotient / unit * 2**20) * unit / 2**20)
    return bound
