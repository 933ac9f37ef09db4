import random
import subprocess
import sys
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from flint import fmpz_mat
from scipy import sparse

from hessian_cert.prove.matrices import cholesky
from hessian_cert.prove.matrices.numeric import (
    entries_of,
    is_definite,
    is_semidefinite,
    is_semidefinite_array,
    is_semidefinite_array_within,
    is_semidefinite_within,
)


def as_entries(rows):
    return {(i, j): value for i, row in enumerate(rows) for j, value in enumerate(row)}


def gram(size, rank, seed=0):
    factor = np.random.default_rng(seed).integers(-9, 10, (size, rank)).astype(float)
    return factor @ factor.T


def second_differences(size):
    steps = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], shape=(size - 2, size))
    return (steps.T @ steps).tocsr()


def test_small_matrices_agree_with_their_principal_minors():
    rng = random.Random(0)
    outcomes = set()
    for _ in range(600):
        size = rng.randint(1, 4)
        factor = np.array([[rng.randint(-2, 2) for _ in range(3)] for _ in range(size)])
        matrix = factor @ factor.T
        i, j = rng.randrange(size), rng.randrange(size)
        matrix[i, j] = matrix[j, i] = matrix[i, j] + rng.randint(-1, 1)
        subsets = [s for k in range(1, size + 1) for s in combinations(range(size), k)]
        least = min(fmpz_mat(matrix[np.ix_(s, s)].tolist()).det() for s in subsets)
        entries = as_entries(matrix.tolist())
        assert is_semidefinite(entries, size) == (least >= 0)
        assert is_definite(entries, size) == (least > 0)
        outcomes.add((least >= 0, least > 0))
    assert len(outcomes) == 3


def test_an_unsymmetric_matrix_is_not_semidefinite():
    assert not is_semidefinite({(0, 0): 2, (1, 1): 2, (0, 1): 1}, 2)


def test_a_missing_row_is_zero():
    assert is_semidefinite({(0, 0): 1}, 2)
    assert not is_definite({(0, 0): 1}, 2)


def test_small_exact_tests_do_not_import_numpy():
    script = (
        "import sys; from hessian_cert.prove.matrices.numeric import is_semidefinite as test;"
        "assert test({(0, 0): 1, (0, 1): 2, (1, 0): 2, (1, 1): 4}, 2);"
        "assert 'numpy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_singular_matrix_is_decided_exactly():
    entries = entries_of(gram(40, 25))
    assert is_semidefinite(entries, 40)
    assert not is_definite(entries, 40)
    entries[0, 0] -= Fraction(1, 10**30)
    assert not is_semidefinite(entries, 40)


def test_floats_never_accept_a_singular_matrix():
    accepted_by_plain_cholesky = 0
    for seed in range(60):
        matrix = gram(30, 29, seed)
        assert cholesky.decide(matrix) is None
        try:
            np.linalg.cholesky(matrix)
            accepted_by_plain_cholesky += 1
        except np.linalg.LinAlgError:
            pass
    assert accepted_by_plain_cholesky


def test_bad_scaling_does_not_hide_a_definite_matrix():
    scales = 2.0 ** np.arange(-150, 150)
    assert cholesky.decide(gram(300, 400) * scales * scales[:, None]) is True


@pytest.mark.parametrize("magnitude", [1e-320, 1e-200, 1e200, 1e307])
def test_extreme_magnitudes(magnitude):
    matrix = np.full((30, 30), magnitude)
    assert is_semidefinite_array(matrix)
    assert not is_semidefinite_array(matrix, strict=True)
    matrix[0, 1] = matrix[1, 0] = 2 * magnitude
    assert not is_semidefinite_array(matrix)


def test_only_the_symmetric_part_of_an_array_counts():
    for size in (3, 60):
        upper = np.triu(np.ones((size, size)), 1)
        assert is_semidefinite_array(np.eye(size) + 50 * (upper - upper.T), strict=True)
        assert not is_semidefinite_array(np.eye(size) + 3 * upper)


def test_a_large_sparse_matrix_that_is_not_dominant():
    matrix, unit = second_differences(3000), sparse.identity(3000)
    assert is_semidefinite_array(matrix)
    assert not is_semidefinite_array(matrix, strict=True)
    assert is_semidefinite_array(matrix + 1e-3 * unit, strict=True)
    assert not is_semidefinite_array(matrix - 1e-3 * unit)


def test_the_tolerance_is_relative_to_the_largest_eigenvalue():
    # The eigenvalues are 2000 and -2.
    entries = as_entries([[999, 1001], [1001, 999]])
    assert is_semidefinite_within(entries, 2, 1.01e-3)
    assert not is_semidefinite_within(entries, 2, 0.99e-3)
    assert not is_semidefinite_within({(0, 0): -1}, 1, 100.0)
    large = np.kron(np.eye(20), [[999.0, 1001], [1001, 999]])
    assert is_semidefinite_array_within(large, 1.01e-3)
    assert not is_semidefinite_array_within(large, 0.99e-3)


def test_a_kernel_matrix_with_a_tiny_jitter_passes_by_its_residual():
    points = np.linspace(0, 1, 400)
    kernel = np.exp(-(np.subtract.outer(points, points) ** 2))
    assert cholesky.decide(kernel + 2e-12 * np.eye(400)) is True
    assert not cholesky.decide(kernel)


@pytest.mark.parametrize("seed", range(20))
def test_the_residual_test_refuses_what_is_indefinite_by_one_unit(seed):
    factor = np.random.default_rng(seed).integers(-(2**22), 2**22, (40, 39)).astype(float)
    matrix = factor @ factor.T
    matrix[0, 0] -= 1
    assert not cholesky.decide(matrix)
    assert cholesky.decide(matrix + 2**8 * np.eye(40))


def weighted_laplacian(size):
    weights = sparse.random(size, size, 3 / size, random_state=0, format="csr")
    weights = weights + weights.T
    return sparse.csr_array(sparse.diags(np.ravel(weights.sum(axis=1))) - weights)


def test_a_dominant_sparse_matrix_needs_no_factorization(monkeypatch):
    monkeypatch.setattr(cholesky, "_MAX_BAND_ENTRIES", 0)
    matrix, unit = weighted_laplacian(2000), sparse.identity(2000)
    assert cholesky.decide_sparse(matrix + 1e-9 * unit) is True
    assert is_semidefinite_array_within(matrix, 1e-12)
    assert not cholesky.decide_sparse(matrix)
    assert not is_semidefinite_array_within(matrix - 1e-9 * unit, 1e-12)


def test_the_laplacian_of_a_large_graph_is_semidefinite_and_no_more():
    steps = sparse.diags([1.0, -1.0], [0, 1], shape=(199_999, 200_000))
    matrix = sparse.csr_array(steps.T @ steps)
    assert is_semidefinite_array(matrix)
    assert not is_semidefinite_array(matrix, strict=True)
    matrix[0, 0] -= 2.0**-10
    assert not is_semidefinite_array(matrix)
