"""What CVXPY and NumPy lack. Printed code carries the source of those that it calls."""

from __future__ import annotations

from typing import Any

import numpy as np


def entrywise(atom: Any, *arrays: Any, **options: Any) -> Any:
    """A scalar atom of each entry."""
    import cvxpy as cp

    shape = arrays[0].shape
    entries = [atom(*[array[i] for array in arrays], **options) for i in np.ndindex(shape)]
    return cp.reshape(cp.hstack(entries), shape, order="C")


def matrix_function(function: Any, matrix: Any, *more: Any) -> Any:
    """A function of the eigenvalues of a positive semidefinite matrix."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * function(np.maximum(values, 0), *more)) @ vectors.T


def majorizes(z: Any, matrix: Any) -> list[Any]:
    """The eigenvalues of the matrix are an average of permutations of z."""
    import cvxpy as cp

    sums = [cp.lambda_sum_largest(matrix, k) <= cp.sum(z[:k]) for k in range(1, z.size)]
    return [*sums, cp.trace(matrix) == cp.sum(z)]


def hankel(moments: Any) -> Any:
    """The matrix whose entry (i, j) is moments[i + j]."""
    import cvxpy as cp

    size = (moments.size + 1) // 2
    return cp.vstack([moments[i : i + size] for i in range(size)])
