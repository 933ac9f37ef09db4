"""Exact tests of definiteness for symmetric rational matrices, within bounds on the work."""

from __future__ import annotations

import heapq

from flint import fmpq, fmpq_mat, fmpz_mat

from hessian_cert.deadline import check_deadline
from hessian_cert.expr.numbers import Rational, to_flint

# The nonzero entries of each row of a symmetric matrix.
Rows = dict[int, dict[int, Rational]]

# Counted in updated entries, long ones more than once. The answer must not depend on the clock.
_MAX_WORK = 2_000_000
# Order times bits of a dense matrix that one library call may get.
_MAX_DENSE_ORDER = 200
_MAX_DENSE_BITS = 14_000


def passes(rows: Rows, strict: bool) -> bool:
    """LDL' with the sparsest row as each pivot: the matrix is as definite as its pivots."""
    left = {i: {j: to_flint(value) for j, value in row.items()} for i, row in rows.items()}
    queue = [(len(row), i) for i, row in left.items()]
    heapq.heapify(queue)
    work = 0
    while queue:
        length, i = heapq.heappop(queue)
        if i not in left or length != len(left[i]):
            continue
        row = left.pop(i)
        pivot = row.pop(i, fmpq(0))
        if pivot < 0 or (pivot == 0 and (strict or row)):
            return False
        work += length * length * (1 + pivot.height_bits() // 128)
        if work > _MAX_WORK:
            return False
        for j, value in row.items():
            check_deadline()
            target, factor = left[j], value / pivot
            del target[i]
            for k, other in row.items():
                if (updated := target.pop(k, 0) - factor * other) != 0:
                    target[k] = updated
            heapq.heappush(queue, (len(target), j))
    return True


def is_sparse(rows: Rows) -> bool:
    return sum(map(len, rows.values())) < 8 * len(rows)


def nonsingular_core(rows: Rows) -> Rows | None:
    """The principal submatrix on a basis of the columns; None if the matrix is large or sparse.

    A symmetric matrix is congruent to this core padded with zeros, so it is semidefinite exactly
    when the core is definite.
    """
    order = list(rows)
    if len(order) > _MAX_DENSE_ORDER or is_sparse(rows):
        return None
    whole: fmpz_mat = fmpq_mat(
        [[to_flint(rows[i].get(j, 0)) for j in order] for i in order]
    ).numer_denom()[0]
    if len(order) * max(entry.bit_length() for entry in whole.entries()) > _MAX_DENSE_BITS:
        return None
    echelon, _, rank = whole.rref()
    basis = {next(j for c, j in enumerate(order) if echelon[r, c] != 0) for r in range(rank)}
    return {i: {j: value for j, value in rows[i].items() if j in basis} for i in sorted(basis)}
