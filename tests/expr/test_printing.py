from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.trees import SIZES, random_point, random_tree

from hessian_cert.expr.algebra import add, const, mul, symbol
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.evaluate import evaluate
from hessian_cert.expr.node import symbols_in
from hessian_cert.expr.printing import show, show_condition
from hessian_cert.expr.problem import Declaration
from hessian_cert.read.text import read_expression, read_text

N = symbol("unused", random_tree(0, "vector").node.shape)


def read_back(node):
    symbols = {each.data.name: Declaration(each, 2, "") for each in [N, *symbols_in(node)]}
    return read_expression(show(node), symbols)


@pytest.mark.parametrize(
    "text",
    [
        "x*exp(x) + 2*exp(x)",
        "x^2 + 2*x*y + y^2",
        "1/x",
        "1 - x",
        "x/(2*y)",
        "0.3*sqrt(x) + 1e-30",
        "x^(1/3)",
        "2*x'*A'*A*x",
        "c'*x",
        "norm(x[2:end]) - x[1]",
        "X[1, 2]",
        "sum(diff(x).^2)",
        "sum(cumsum(x).^2)",
        "sum(max(X, axis=1))",
        'norm(X, "nuc")',
        "vector_norm(X, 1)",
        "polygamma(1, x)",
    ],
)
def test_natural_text_prints_as_typed(text):
    assert show(read_text(text).functions[0].node) == text


@pytest.mark.parametrize("clause", ["x > 0", "x + y <= 1", "X: spd", "X: nsd", "x != y"])
def test_conditions_print_as_clauses(clause):
    (condition,) = read_text(f"x + y + tr(X), {clause}").functions[0].conditions
    assert show_condition(condition) == clause


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6), st.sampled_from(["scalar", "vector", "matrix"]))
def test_printed_text_reads_back_to_the_same_value(seed, kind):
    node, point = random_tree(seed, kind).node, random_point(seed, positive=True)
    again = read_back(node)
    assert again.shape == node.shape
    expected = evaluate(node, point, SIZES)
    defined = np.isfinite(expected)
    np.testing.assert_allclose(
        evaluate(again, point, SIZES)[defined], expected[defined], 1e-6, 1e-9
    )


def test_a_shared_dag_prints_in_linear_size_and_reads_back():
    node = symbol("d1", variable=True)
    for _ in range(200):
        node = add(mul(node, apply("exp", node)), apply("sin", node))
    assert len(show(node)) < 10_000
    assert read_back(node) is node
    assert len(show(node, limit=50)) == 50


def test_deep_nodes_and_huge_numbers_read_back():
    node = add(symbol("x"), const(Fraction(7**9000, 3)))
    for _ in range(1500):
        node = apply("sin", node)
    assert read_back(node) is node
