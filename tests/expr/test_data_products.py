from fractions import Fraction

import numpy as np
import pytest
from flint import arb, fmpq
from scipy import sparse

from hessian_cert.expr.algebra import symbol
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.balls import raised
from hessian_cert.expr.enclose import enclose
from hessian_cert.expr.matrices import matmul, transpose
from hessian_cert.expr.numbers import to_flint, working_precision

X, W = symbol("X", (40, 30)), symbol("w", (30, 1))


def array(spread):
    rng = np.random.default_rng(spread)
    values = rng.normal(size=(40, 30)) * 2.0 ** rng.integers(-spread, spread + 1, (40, 30))
    return values * (rng.random((40, 30)) < 0.7)


def times(rows, vector):
    return [sum(Fraction(a) * b for a, b in zip(row, vector, strict=True)) for row in rows.tolist()]


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array, sparse.coo_matrix])
@pytest.mark.parametrize("spread", [0, 40, 1020])
def test_products_with_data_are_exact(store, spread):
    data, vector = array(spread), [Fraction((-7) ** i * (i % 4), 3 + i) for i in range(30)]
    values = {"X": store(data), "w": [[entry] for entry in vector]}
    expected = times(data, vector)
    assert enclose(matmul(X, W), values, {}) == [[entry] for entry in expected]
    back = enclose(matmul(transpose(X), X, W), values, {})
    assert back == [[entry] for entry in times(data.T, expected)]


def test_the_largest_slices_do_not_round():
    data, vector = np.full((40, 30), 2.0 - 2.0**-52), [2**70 - 1] * 30
    result = enclose(matmul(X, W), {"X": data, "w": [[entry] for entry in vector]}, {})
    assert result == [[entry] for entry in times(data, vector)]


def test_a_vector_of_balls_gives_tight_balls_that_hold_the_value():
    data, values = array(3), [[Fraction(i - 9, 7)] for i in range(30)]
    result = enclose(matmul(X, apply("exp", W)), {"X": data, "w": values}, {})
    with working_precision(1000):
        for (ball,), row in zip(result, data.tolist(), strict=True):
            terms = zip(row, values, strict=True)
            assert ball.contains(sum(arb(a) * arb(to_flint(v)).exp() for a, (v,) in terms))
            assert ball.rad() < 1e-30


@pytest.mark.parametrize("power", [0, 2, 3])
def test_a_whole_power_of_a_ball_around_zero(power):
    with working_precision(64):
        result = arb(raised(arb(0, 0.5), fmpq(power)))
        assert result.is_finite() and all(result.contains(arb(x**power)) for x in (-0.5, 0.0, 0.5))
