from fractions import Fraction

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.sparse
from flint import arb, arb_mat, ctx, fmpq

from hessian_cert.errors import ShapeError, UndefinedError
from hessian_cert.expr.algebra import ONE, ZERO, const, neg, power, sub, symbol
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import INVERTIBLE, PD, PSD, SYMMETRIC, Condition
from hessian_cert.expr.enclose import decide, enclose
from hessian_cert.expr.evaluate import evaluate
from hessian_cert.expr.matrices import Slice, matmul, select, trace, transpose, triangle
from hessian_cert.expr.numbers import working_precision

x, y = symbol("x", variable=True), symbol("y", variable=True)
X = symbol("X", (3, 3), variable=True)
# Its eigenvalues are 1, 1 and 4.
REPEATED = {"X": [[2, 1, 1], [1, 2, 1], [1, 1, 2]]}


def holds_tightly(ball, expected, radius=1e-30):
    return ball.contains(expected) and ball.rad() < radius


@pytest.mark.parametrize(
    ("node", "expected"),
    [
        (apply("eigmin", X), 1),
        (apply("eigsummax", X, const(2)), 5),
        (apply("schatten_norm", X, ONE), 6),
        (trace(apply("sqrtm", X)), 4),
        (trace(apply("matrix_power", X, const(Fraction(-3, 2)))), fmpq(17, 8)),
        (apply("exp", trace(apply("logm", X))), 4),
    ],
)
def test_repeated_eigenvalues_are_enclosed(node, expected):
    assert holds_tightly(enclose(node, REPEATED, {})[0][0], expected)


def test_a_singular_matrix_has_a_square_root_but_no_logarithm():
    at = {"X": [[3] * 3] * 3}
    assert holds_tightly(enclose(apply("sqrtm", X), at, {})[0][1], 1, 1e-15)
    assert not enclose(apply("logm", X), at, {})[0][0].is_finite()


def test_a_large_matrix_is_enclosed():
    matrix = symbol("M", (20, 20), symmetric=True)
    assert holds_tightly(
        enclose(apply("eigmax", matrix), {"M": np.eye(20) + 1}, {})[0][0], 21, 1e-9
    )


def test_wide_balls_enclose_each_of_their_points():
    wide = {"X": [[arb(entry, 0.01) for entry in row] for row in REPEATED["X"]]}
    node = apply("logm", symbol("X", (3, 3), symmetric=True))
    corner = {
        "X": np.array(REPEATED["X"]) + 0.0099 * np.array([[1, -1, 1], [-1, 1, 1], [1, 1, -1]])
    }
    assert arb_mat(enclose(node, wide, {})).contains(arb_mat(enclose(node, corner, {})))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (REPEATED["X"], [True, True, True, True]),
        ([[1] * 3] * 3, [False, True, True, False]),
        ([[1, 1, 0], [1, 1 - Fraction(1, 10**80), 0], [0, 0, 1]], [False, False, True, True]),
        ([[2, 1, 0], [0, 2, 0], [0, 0, 2]], [False, False, False, True]),
    ],
)
def test_matrix_relations_are_decided_exactly(rows, expected):
    relations = (PD, PSD, SYMMETRIC, INVERTIBLE)
    assert [decide(Condition(r, X), {"X": rows}, {}) for r in relations] == expected


def test_exact_values_stay_exact_and_mix_with_balls():
    at = {"x": [[Fraction(4, 9)]], "y": [[0.5]]}
    assert enclose(sub(power(x, Fraction(3, 2)), y), at, {}) == [[Fraction(-11, 54)]]
    assert enclose(apply("minimum", x, apply("exp", y)), at, {}) == [[Fraction(4, 9)]]
    assert float(enclose(apply("huber", apply("exp", y), x), at, {})[0][0]) == pytest.approx(
        1.268, 1e-3
    )
    assert not enclose(power(x, Fraction(1, 2)), {"x": [[arb(0, 1e-9)]]}, {})[0][0].is_finite()


def test_the_callers_precision_is_neither_used_nor_changed():
    with working_precision(10):
        assert enclose(apply("exp", x), {"x": [[1]]}, {})[0][0].rad() < 1e-30
        assert ctx.prec == 10


def test_structured_matrices_act_like_dense_ones():
    v, matrix = symbol("v", (5, 1)), symbol("A", (5, 5))
    entries = np.triu(np.arange(25.0).reshape(5, 5))
    at = {"v": np.arange(10.0).reshape(2, 5, 1), "A": scipy.sparse.csr_array(entries)}
    backward = select(Slice(4, 3, -2), 5)
    node = matmul(transpose(backward), backward, transpose(triangle(5)), transpose(matrix), v)
    expected = np.diag([1, 0, 1, 0, 1]) @ np.tri(5).T @ entries.T @ at["v"]
    assert evaluate(node, at, {}) == pytest.approx(expected)
    assert np.asarray(evaluate(node, at, {}, jnp)) == pytest.approx(expected)
    assert enclose(node, at | {"v": at["v"][1]}, {}) == expected[1].tolist()


def test_large_arguments_do_not_overflow():
    v = symbol("v", (2, 1))
    at = {"v": [[1000.0], [-1000.0]]}
    assert evaluate(apply("softplus", v), at, {}).tolist() == [[1000], [0]]
    assert evaluate(apply("logsumexp", v), at, {}).item() == 1000
    assert evaluate(apply("norm", v, const(5000)), at, {}).item() == pytest.approx(1000 * 2**0.0002)


def test_the_distance_has_a_gradient_at_the_identity():
    node = power(apply("distance", X, symbol("A", (3, 3))), 2)
    at = {"A": np.diag([1.0, 2.0, 3.0])}
    gradient = jax.jit(jax.grad(lambda m: evaluate(node, at | {"X": m}, {}, jnp)[0, 0]))(jnp.eye(3))
    assert np.asarray(gradient) == pytest.approx(np.diag(-2 * np.log([1, 2, 3])), abs=1e-5)


def test_atoms_have_one_normal_form():
    assert apply("abs", sub(x, y)) is apply("abs", sub(y, x))
    assert apply("abs", sub(y, x)) is power(power(sub(x, y), 2), Fraction(1, 2))
    assert apply("maximum", x, apply("maximum", y, x)) is apply("maximum", y, x)
    assert apply("cos", apply("pi")) is neg(ONE)


def test_bad_arguments_name_the_function():
    with pytest.raises(ShapeError, match="`logdet`: a square matrix is needed"):
        apply("logdet", symbol("v", (2, 1)))
    with pytest.raises(ShapeError, match="`huber` takes 2 arguments, not 1"):
        apply("huber", x)
    with pytest.raises(UndefinedError, match="`log`"):
        apply("log", ZERO)
    with pytest.raises(UndefinedError, match="`eigsummax`"):
        apply("eigsummax", X, const(4))
