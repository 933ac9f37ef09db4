"""The step rules with what a user supplies, and the derivatives that they rest on."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pytest import approx

from hessian_cert import minimize
from hessian_cert.inputs import read
from hessian_cert.solve.geometry import load_pymanopt
from hessian_cert.solve.program import Program
from hessian_cert.solve.statement import goal_of

ENTROPY = "x'*log(x) + [1, 2]*x"


@pytest.mark.parametrize(
    "options",
    [
        {"mirror": lambda x: jnp.sum(x * jnp.log(x))},
        {"eta": lambda y, x: np.log(y / x)},
        {"update": lambda x, v: x * np.exp(v)},
    ],
    ids=lambda options: next(iter(options)),
)
def test_mirror_descent_solves_entropy_in_one_step(options):
    found = minimize(ENTROPY, method="invex", options={"step": 1, **options}, timeout=120)
    assert found.x["x"] == approx(np.exp([-2, -3]))
    assert found.iterations == 1 and found.is_global


@pytest.mark.parametrize("method", ["invex", "frank-wolfe"])
def test_stated_constraints_need_no_projection_or_oracle(method):
    text = "minimize (x - 2)^2 + (y - 2)^2 subject to x^2 + y^2 <= 2"
    found = minimize(text, method=method, timeout=120)
    assert found.x == approx({"x": 1, "y": 1})
    assert found.is_global and found.method == method


def test_a_sphere_is_left_at_a_saddle_and_nothing_is_claimed():
    sphere = load_pymanopt().manifolds.Sphere(3)
    data, options = {"A": np.diag([1.0, 2, 3])}, {"manifold": sphere}
    found = minimize("x'*A*x", data=data, start=[0, 1, 0], options=options, timeout=120)
    assert abs(found.x["x"]) == approx([1, 0, 0], abs=1e-8)
    assert not found.is_global


def test_dc_with_kinks_in_both_parts():
    found = minimize("x^2 + abs(x) - 3*abs(x - 1)", method="dc", start=0.5, timeout=120)
    assert (found.x["x"], found.value) == approx((-1, -4))


@pytest.mark.parametrize(
    "text",
    [
        "tr(A*logm(X))",
        "tr(A*sqrtm(X))",
        "distance(X, 2*eye)^2",
        "schatten_norm(X, 3)",
    ],
)
def test_two_derivatives_at_repeated_eigenvalues(text):
    """Against differences of NumPy's values, which share none of the code under test."""
    random = np.random.default_rng(0)
    data = {"A": random.normal(size=(3, 3))} if "A" in text else None
    program = Program(goal_of(read(f"{text}, X: spd(3)", data=data)), {})
    z, v, h = program.pack([np.diag([1, 1, 3])]), random.normal(size=6), 1e-4
    function = program.function(program.objective)
    with jax.enable_x64(True):
        slope, bend = jax.jit(lambda: jax.jvp(jax.grad(function), (z,), (v,)))()
    behind, here, ahead = program.value(np.array([z - h * v, z, z + h * v]))
    assert np.asarray(slope) @ v == approx((ahead - behind) / (2 * h), rel=1e-6)
    assert np.asarray(bend) @ v == approx((ahead - 2 * here + behind) / h**2, rel=1e-4)


def test_every_kink_is_rounded_from_the_safe_side():
    terms = (
        "sum(abs(X)); sum(relu(X)); sum(max(X, 0.5)); -sum(min(X, 2*X)); max(X); -min(X);"
        "norm(X[:, 1], 3); norm(X[:, 1], inf); sum_largest(X, 2); eigmax(X); -eigmin(X);"
        'eigsummax(X, 2); norm(X, 2); norm(X, "nuc"); sum(max(X, axis=1))'
    )
    z = np.random.default_rng(0).normal(size=6)
    problems = [read(f"{term}, X: symmetric(3)") for term in terms.split(";")]
    program, nodes = Program(goal_of(problems[0]), {}), [p.functions[0].node for p in problems]
    with jax.enable_x64(True):
        rounded = jax.jit(lambda width: jnp.array(program.traced(nodes, z, width)))
        narrow, wide = np.asarray(rounded(1e-9)), np.asarray(rounded(1.0))
    exact = np.array(program.evaluate(nodes, z))
    assert narrow == approx(exact, abs=1e-7)
    assert (wide > exact).all()
