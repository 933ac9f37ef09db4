"""Numbers for parameters, as a user gives them."""

import re

import numpy as np
import pytest
from scipy import sparse

from hessian_cert import certify, check

FORM = "x'*S*x"


def judged(text, tol=0, **data):
    return certify(text, data=data, tol=tol, timeout=120)


def covariance(size, samples):
    return np.cov(np.random.default_rng(size).normal(size=(samples, size)), rowvar=False)


def grid_laplacian(side):
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side))
    return sparse.csr_array(sparse.kronsum(line, line))


def gap(function, result):
    found = result.counterexample.to_dict()
    a, b = (np.array(*found[end].values(), float) for end in "ab")
    return function((a + b) / 2) - (function(a) + function(b)) / 2


@pytest.mark.parametrize(
    "matrix", [covariance(150, 400), grid_laplacian(40), grid_laplacian(40) @ grid_laplacian(40)]
)
def test_a_definite_matrix_is_proved_without_tol(matrix):
    result = judged(FORM, tol=1e-8, S=matrix)
    assert result.convex and not result.to_dict()["tol_used"] and "tol" not in str(result)
    assert check(result.certificate)


@pytest.mark.parametrize(
    "matrix",
    [
        covariance(450, 900) - 0.1 * np.eye(450),
        grid_laplacian(55) - 0.0065 * sparse.identity(55 * 55),
    ],
)
def test_a_large_matrix_with_few_negative_directions_is_refuted(matrix):
    result = judged(FORM, S=matrix)
    assert result.convex is False and gap(lambda x: x @ (matrix @ x), result) > 0
    assert "rounding" not in str(result)


@pytest.mark.parametrize(
    "text, matrix",
    [
        (FORM, covariance(5, 3)),
        (FORM, covariance(120, 30)),
        (FORM, covariance(40, 10).round(6)),
        ("maximize x'*(-S)*x subject to sum(x) == 1, x >= 0", covariance(30, 10)),
    ],
)
def test_a_covariance_that_is_indefinite_by_rounding_is_reported_as_that(text, matrix):
    result = judged(text, S=matrix)
    pattern = r"`S` is indefinite only by rounding: .* about (\S+) to (\S+); \w+ with tol=(\S+)"
    least, largest, tol = map(float, re.search(pattern, str(result)).groups())
    assert result.convex is False
    assert [least, largest] == pytest.approx(np.linalg.eigvalsh(matrix)[[0, -1]], 0.01, 1e-14)
    accepted = judged(text, tol=tol, S=matrix)
    assert accepted.convex and accepted.to_dict()["tol_used"]
    assert f"only within tol={tol:g}" in str(accepted)


def test_rounded_coefficients_get_the_same_hint():
    (hint,) = certify("x^2 + 2.000000002*x*y + y^2", timeout=120).hints[:1]
    assert hint.startswith("its Hessian is indefinite only by rounding")
    assert hint.endswith("convex with tol=1e-09")


def test_a_loss_over_thousands_of_rows_is_refuted():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(2000, 10)), rng.integers(2, size=2000)
    result = judged("sum((sigmoid(X*w) - y).^2)", X=X, y=y)
    assert gap(lambda w: ((1 / (1 + np.exp(-X @ w)) - y) ** 2).sum(), result) > 0


def test_the_answer_leaves_out_the_data_and_the_zeros():
    matrix = np.eye(30)
    matrix[20, 20] = -1
    answer = str(judged(FORM, S=matrix))
    assert "x = zeros(30) but for 1 at [21]" in answer and "with S" not in answer
