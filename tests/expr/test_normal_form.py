"""The normal form, floats and balls all agree with an independent evaluation of the raw tree."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.trees import SIZES, random_point, random_tree

from hessian_cert.expr.enclose import decide, enclose
from hessian_cert.expr.evaluate import evaluate
from hessian_cert.expr.lowering import lower
from hessian_cert.expr.node import walk


@pytest.mark.parametrize("kind", ["scalar", "vector", "matrix"])
@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(seed=st.integers(0, 2**32), positive=st.booleans())
def test_the_value_is_kept(kind, seed, positive):
    tree, point = random_tree(seed, kind), random_point(seed, positive)
    expected = tree.function(point, np)
    if not (np.abs(expected) < 1e6).all():
        return
    close = pytest.approx(expected, rel=1e-6, abs=1e-6)
    assert evaluate(tree.node, point, SIZES) == close, tree.text
    assert evaluate(lower(tree.node), point, SIZES) == close, tree.text
    if all(decide(condition, point, SIZES) for condition in tree.conditions):
        assert np.array(enclose(tree.node, point, SIZES), dtype=float) == close, tree.text
    for node in walk(tree.node):
        if node.symmetric:
            value = evaluate(node, point, SIZES)
            assert value == pytest.approx(value.T, nan_ok=True), tree.text


@pytest.mark.parametrize("seed", range(60))
def test_a_batch_gives_the_values_of_its_points(seed):
    tree = random_tree(seed, ["scalar", "vector", "matrix"][seed % 3])
    points = [random_point(0), random_point(0) | {n: random_point(1)[n] for n in "stxyX"}]
    batch = points[0] | {name: np.stack([point[name] for point in points]) for name in "stxyX"}
    singly = np.stack([evaluate(tree.node, point, SIZES) for point in points])
    assert evaluate(tree.node, batch, SIZES) == pytest.approx(singly, nan_ok=True)
