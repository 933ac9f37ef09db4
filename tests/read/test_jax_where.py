"""Random piecewise programs have NumPy's value and NumPy's domain, also on their thresholds."""

import itertools
import random

import jax.numpy as jnp
import numpy as np
import pytest

from hessian_cert import InputError
from hessian_cert.expr.evaluate import evaluate
from hessian_cert.read.jax import read_jax

TOTAL = "x ; y ; -x ; x - 1 ; x - y ; x**2 ; abs(x) ; 2 * abs(x) - 1 ; 0.0 ; 1.0 ; np.maximum(x, 0)"
OTHERS = "x * y ; np.minimum(x, 1) ; np.expm1(x) ; np.sqrt(abs(x)) ; x**2 / 2 + 0.5 ; np.sign(x)"
PARTIAL = "np.log(x) ; np.sqrt(x) ; 1 / x ; np.sqrt(1 - x) ; np.sqrt(np.maximum(x, 0)) ; x**1.5"
COMPARED = "x ; x ; x ; abs(x) ; x**2 ; x - y ; y"
GRID = np.array(list(itertools.product([-2, -1, -0.5, 0, 0.5, 1, 2], [-1, 0, 0.5, 1])))
HOLDS = {"positive": np.greater, "nonnegative": np.greater_equal, "nonzero": np.not_equal}


def program(rng, depth):
    def pick(*lists):
        return rng.choice(" ; ".join(lists).split(" ; "))

    if not depth:
        return pick(TOTAL, TOTAL, OTHERS, PARTIAL)
    a, b = (program(rng, rng.randrange(depth)) for _ in range(2))
    test = f"{pick(COMPARED)} {pick('< ; <= ; > ; >= ; > ; == ; !=')} {pick('0 ; 0 ; 1 ; -1')}"
    choice = f"np.where({test}, {a}, {b})"
    return rng.choice([choice, choice, f"({choice} + {pick(TOTAL)})", f"({choice} * x)"])


def compare(text):
    """Whether it was read. The reader may refuse, but not misread."""
    try:
        problem = read_jax(
            lambda x, y: eval(text, {"np": jnp, "x": x, "y": y}), [1.0, 1.0], wrt="x y"
        )
    except InputError:
        return False
    (function,) = problem.functions
    points = {"x": GRID[:, :1, None], "y": GRID[:, 1:, None]}

    def at_points(node):
        return np.broadcast_to(evaluate(node, points, {}).ravel(), len(GRID))

    found = at_points(function.node)
    inside = np.isfinite(found)
    for relation, node in function.conditions:
        inside &= HOLDS[relation](at_points(node), 0) if relation in HOLDS else True
    with np.errstate(all="ignore"):
        expected = eval(text, {"np": np, "x": GRID[:, 0], "y": GRID[:, 1]})
    assert (inside == np.isfinite(expected)).all(), (text, problem.reading)
    assert np.allclose(found[inside], expected[inside]), (text, problem.reading)
    return True


@pytest.mark.parametrize("seed", range(3))
def test_random_programs(seed):
    rng = random.Random(seed)
    assert sum(compare(program(rng, 2)) for _ in range(40)) >= 25
