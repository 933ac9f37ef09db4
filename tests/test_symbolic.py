import networkx
import numpy as np
import pytest

from hessian_cert import InputError, hessian

RANDOM = np.random.default_rng(0)


def test_least_squares():
    found = hessian("(X*w - y)'*(X*w - y), wrt w")
    X = RANDOM.normal(size=(5, 3))
    assert str(found) == repr(found) == "2*X'*X"
    np.testing.assert_allclose(found(X=X), 2 * X.T @ X)
    np.testing.assert_allclose(found.evaluate({"X": X, "w": np.ones(3)}), 2 * X.T @ X)


def test_a_sum_of_quadratic_forms_has_a_matrix():
    assert sorted(str(hessian("x'*A*x + x'*B*x")).split(" + ")) == ["A", "A'", "B", "B'"]


def test_several_variables_give_one_matrix():
    found = hessian("x^2*y + y^3")
    assert found.variables == ("x", "y")
    np.testing.assert_allclose(found(x=2, y=3), [[6, 4], [4, 18]])


def test_a_vector_and_a_scalar():
    found = hessian("x'*x/t, wrt x, t")
    x, t = np.array([1.0, 2.0]), 2.0
    expected = np.block(
        [[2 / t * np.eye(2), -2 * x[:, None] / t**2], [-2 * x / t**2, 2 * x @ x / t**3]]
    )
    order = [0, 1, 2] if found.variables == ("x", "t") else [2, 0, 1]
    np.testing.assert_allclose(found(x=x, t=t), expected[np.ix_(order, order)])


def test_a_matrix_variable():
    found = hessian("tr(X'*A'*A*X), wrt X")
    A = RANDOM.normal(size=(4, 3))
    assert str(found).startswith("dX -> ")
    np.testing.assert_allclose(found(A=A, X=np.ones((3, 2))), np.kron(2 * A.T @ A, np.eye(2)))


def test_a_symmetric_variable_moves_among_symmetric_matrices():
    X, H = np.array([[2.0, 1.0], [1.0, 3.0]]), np.array([[1.0, 2.0], [2.0, -1.0]])
    matrix = hessian("-logdet(X), X: spd")(X=X)
    step = np.linalg.solve(X, H)
    np.testing.assert_allclose(H.ravel() @ matrix @ H.ravel(), np.trace(step @ step))
    np.testing.assert_allclose(matrix, matrix.T)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({}, "no value was given for `X`"),
        ({"X": np.ones((2, 3)), "w": np.ones(4)}, "but was read as"),
        ({"X": np.ones((2, 3)), "q": 1}, "no name `q`"),
        ({"X": "1"}, "real number"),
        ({"X": np.ones((2, 2, 2))}, "has the shape"),
    ],
)
def test_bad_values(values, cause):
    with pytest.raises(InputError, match=cause):
        hessian("(X*w - y)'*(X*w - y), wrt w")(**values)


def test_a_size_that_no_value_gives():
    with pytest.raises(InputError, match="give a value for `x`"):
        hessian("x'*x")()
    np.testing.assert_allclose(hessian("x'*x")(x=[1, 2, 3]), 2 * np.eye(3))


def test_a_constraint_has_none():
    with pytest.raises(InputError, match="constraint"):
        hessian("x^2 <= y")


def test_the_graph_shares_equal_parts():
    found = hessian("log(sum(exp(x)))")
    graph = found.to_networkx()
    labels = dict(graph.nodes(data="label"))
    assert networkx.is_directed_acyclic_graph(graph)
    assert list(labels.values()).count("exp(x)") == 1
    assert [labels[root] for root in graph.graph["roots"]] == [str(found)]
