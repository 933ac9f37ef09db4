"""Each primitive and library function has JAX's own value at random points."""

from pathlib import Path

import jax
import jax.numpy as jnp
import jax.scipy.linalg as jsl
import numpy as np
import pytest
from jax import lax, nn
from jax.scipy import special, stats
from support.libraries import assert_same_as_jax

RNG = np.random.default_rng(0)
NAMES = {"jax": jax, "jnp": jnp, "jsl": jsl, "lax": lax, "nn": nn, "np": np}
NAMES |= {"special": special, "stats": stats}
NAMES |= {"A": RNG.normal(size=(3, 4)), "Q": RNG.normal(size=(4, 4)), "i": np.array([2, 0, 2])}
GENERAL = {"s": 0.0, "x": np.ones(4), "y": np.ones(4), "X": np.ones((3, 4)), "M": np.ones((4, 4))}
GENERAL["T"] = np.ones((2, 3, 4))

# The cases of one line are compiled together. Those after the blank line are of a definite S.
ARRAYS, DEFINITE = Path(__file__).with_name("jax_values.txt").read_text().split("\n\n")


def weighted(line, names):
    """A random linear function of all entries of all cases of the line."""
    rng, scope = np.random.default_rng(2), {**NAMES, **names, "eigvalsh": jnp.linalg.eigvalsh}
    arrays = [eval(text, scope) for text in line.split(" ; ")]
    return sum(jnp.sum(rng.normal(size=jnp.shape(array)) * array) for array in arrays)


@pytest.mark.parametrize("line", ARRAYS.strip().splitlines())
def test_the_value_is_jaxs(line):
    assert_same_as_jax(lambda v: weighted(line, v), [GENERAL])


@pytest.mark.parametrize("line", DEFINITE.strip().splitlines())
def test_functions_of_a_definite_matrix(line):
    assert_same_as_jax(lambda S: weighted(line, {"S": S}), [np.eye(4)], "S: spd")
