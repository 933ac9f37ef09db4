"""The symbolic Hessian against `jax.hessian` of an independent evaluation."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support.trees import SIZES, random_point, random_tree

from hessian_cert import hessian
from hessian_cert.calculus import hessian_of
from hessian_cert.errors import LimitError
from hessian_cert.expr.evaluate import evaluate
from hessian_cert.expr.expand import expand
from hessian_cert.expr.lowering import lower

SEEDS = st.integers(0, 2**32)
MODERATE = 1e4


def reference(tree, names, point):
    """Over the entries of the named variables, row by row."""
    ends = np.cumsum([point[name].size for name in names])

    def value(flat):
        pieces = zip(names, jnp.split(flat, ends[:-1]), strict=True)
        return tree.function(point | {k: v.reshape(point[k].shape) for k, v in pieces})[0, 0]

    with jax.enable_x64():
        flat = np.concatenate([point[name].ravel() for name in names])
        return np.asarray(jax.jit(jax.hessian(value))(flat))


def inner_point(tree, seed):
    point = random_point(seed, positive=seed % 2)
    assume(abs(tree.function(point, np)).max() < MODERATE)
    return point


@settings(max_examples=50, deadline=None, derandomize=True)
@given(SEEDS)
def test_it_equals_that_of_jax(seed):
    tree = random_tree(seed, depth=4, smooth=True)
    point = inner_point(tree, seed)
    found = hessian(tree.text)
    expected = reference(tree, found.variables, point)
    assume(abs(expected).max() < MODERATE)
    values = {name: point[name] for name in tree.names}
    np.testing.assert_allclose(found(**values), expected, rtol=1e-6, atol=1e-7)

    # The provers read the same Hessian in two more forms.
    symbolic = hessian_of(tree.node, tree.variables)
    steps = {v.data.name: random_point(seed + 1)[v.data.name] for v in tree.variables}
    along = point | {d.data.name: steps[v.data.name] for v, d in symbolic.directions.items()}
    step = np.concatenate([steps[name].ravel() for name in found.variables])
    forms = [evaluate(symbolic.form, along, SIZES)[0, 0]]
    if symbolic.matrix is not None:
        own = np.concatenate([steps[v.data.name].ravel() for v in tree.variables])
        forms.append(own @ evaluate(symbolic.matrix, point, SIZES) @ own)
    np.testing.assert_allclose(forms, step @ expected @ step, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("rewrite", [expand, lower])
@settings(max_examples=300, deadline=None, derandomize=True)
@given(seed=SEEDS)
def test_other_forms_keep_the_value(rewrite, seed):
    tree = random_tree(seed)
    point = inner_point(tree, seed)
    try:
        node = rewrite(tree.node)
    except LimitError:
        assume(False)
    expected = tree.function(point, np)
    np.testing.assert_allclose(evaluate(node, point, SIZES), expected, rtol=1e-6, atol=1e-6)
