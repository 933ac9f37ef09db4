"""Verdicts on JAX functions."""

import json
import subprocess
import sys
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax, nn
from support.jax_losses import BINARY, COVARIANCE, LOSSES, W0, X, Y
from support.libraries import TIMEOUT, assert_same_as_jax, replays, value_of

from hessian_cert import InputError, certify
from hessian_cert.expr.node import walk
from hessian_cert.read.jax import read_jax

where = jnp.where
ONES, EYE = np.ones(3), np.eye(3)
SHAPE = jax.ShapeDtypeStruct((3, 3), np.float32)


def verdict(function, *args, **options):
    result = certify(function, *args, timeout=TIMEOUT, **options)
    assert not result.convex or replays(result)
    return result.convex


@pytest.mark.parametrize("name", LOSSES)
def test_a_loss_is_read_and_decided(name):
    function, convex, args, assume, geodesic = LOSSES[name]
    assert_same_as_jax(function, args, assume, spread=0.5)
    result = certify(function, *args, assume=assume, timeout=TIMEOUT)
    assert result.convex is convex
    assert not convex or replays(result)
    if geodesic:
        assert result.geodesic.convex and replays(result.geodesic)


@pytest.mark.parametrize("size", [1, 2, 3])
@pytest.mark.parametrize(
    "function",
    [
        lambda X: -jnp.linalg.slogdet(X)[1],
        lambda X: -jnp.log(jnp.linalg.det(X)),
        lambda X: jnp.trace(jnp.linalg.inv(X)),
        lambda X: jnp.sum(jnp.linalg.solve(X, jnp.ones(len(X)))),
        lambda X: -jnp.sum(jnp.log(jnp.diag(jnp.linalg.cholesky(X)))),
        lambda X: jnp.linalg.eigvalsh(X)[-1],
    ],
    ids=["slogdet", "det", "inv", "solve", "cholesky", "eigvalsh"],
)
def test_a_small_matrix_is_read_whole(function, size):
    result = certify(function, np.eye(size), assume="X: spd", timeout=TIMEOUT)
    assert result.convex and result.geodesic.convex


@pytest.mark.parametrize("name", ["small_network", "zero_one"])
def test_a_counterexample_holds_for_the_function_itself(name):
    function, _, (example, *data), _, _ = LOSSES[name]
    found = certify(function, example, *data, timeout=TIMEOUT).counterexample.to_dict()
    names = [node.data.name for node in read_jax(function, [example, *data]).variables]
    tree, t = jax.tree.structure(example), found["t"]

    def f(share):
        point = [
            (1 - share) * np.array(found["a"][n]) + share * np.array(found["b"][n]) for n in names
        ]
        return function(tree.unflatten(point), *data)

    with jax.enable_x64(True):
        assert f(t) > (1 - t) * f(0) + t * f(1)


@pytest.mark.parametrize(
    ("function", "assume", "convex"),
    [
        (lambda x: where(x > 0, x**2 + 1, x**2), None, False),
        (lambda x: where(x > 100, x**2 + 1e-6, x**2), None, False),
        (lambda x: where(x > 0, 1.0, 0.0), "x >= 0", False),
        (lambda x: where(x > 0, 0.0, 1.0), "x >= 0", True),
        (lambda x: where(x > 0, x**2, 5.0), "x > 1", True),
        (lambda x: where(x == 0, 1.0, x**2), None, False),
        (lambda x: where(x < 0, x**2, -x), None, False),
        (lambda x: where(x > 0, x * jnp.sqrt(x), 0.0), None, True),
        # The other branch takes over where the logarithm ends, so the domain is not just x > 0.
        (lambda x: where(x > 0, -jnp.log(x), 5.0), None, False),
        (lambda x: where(x > 0, x * jnp.log(x), 0.0), None, False),
        (lambda x: where(x == 0, 0.0, x * jnp.log(x)), None, True),
        (lambda x: where(x > 0, -jnp.log(x), jnp.inf), None, True),
        (lambda x: where(abs(x) >= 1, x * x, jnp.inf), None, False),
        (lambda x: where(x**2 < 0.7**2, x**2 / 2, 0.7**2 / 2 + 0.7 * (abs(x) - 0.7)), None, True),
        (lambda x: where(abs(x) < 1, x**2, abs(x)), None, False),
        (lambda x: lax.cond(x > 0, lambda: x**2, lambda: -x), None, True),
        (lambda x: x * x / x, None, False),
        (lambda x: -lax.stop_gradient(x) * x, None, False),
        (lambda x: jnp.maximum(x, 0) - 2 * nn.softplus(-abs(x)), None, False),
        (jax.grad(lambda x: x**5), None, True),
    ],
)
def test_functions_of_one_number(function, assume, convex):
    assert verdict(function, 1.0, assume=assume) is convex


def test_a_jump_that_is_no_rounded_square_stays():
    problem = read_jax(lambda x: where(abs(x) < 1, x**2, 2 * abs(x) - 1 + 1e-15), [1.0])
    assert "0^relu" in problem.reading


def test_whole_exponents_in_data_allow_a_negative_base():
    assert verdict(lambda x, p: jnp.sum(x ** (p + 1)), np.ones(30), np.arange(30.0) % 3) is False


def test_what_is_undefined_in_every_branch_may_be_tested():
    def huber_of_logarithm(x):
        r = jnp.log(x)
        return where(abs(r) < 1, r**2, 2 * abs(r) - 1).sum() + nn.logsumexp(jnp.logaddexp(r, 1))

    assert_same_as_jax(huber_of_logarithm, [ONES])


def test_a_custom_derivative_changes_nothing():
    forward, backward = jax.custom_jvp(lambda x: jnp.sin(x)), jax.custom_vjp(lambda x: x**2)
    forward.defjvp(lambda x, dx: (x[0] ** 2, 2 * x[0] * dx[0]))
    backward.defvjp(lambda x: (x**2, x), lambda x, g: (-g * x,))
    assert (verdict(forward, 1.0), verdict(backward, 1.0)) == (False, True)


def test_a_users_function_is_not_taken_for_jaxs_of_that_name():
    @jax.jit
    def hypot(a, b):
        return a * b

    assert verdict(lambda x: hypot(x[0], x[1]), ONES) is False


def test_an_entry_that_is_dropped_need_not_be_defined():
    problem = read_jax(lambda x: jnp.triu(1 / (x[:, None] - x), 1).sum() + jnp.log(x)[0], [ONES])
    assert "x[1] > 0" in str(certify(lambda x: -jnp.log(x)[0], ONES))
    assert all(c.node.shape in ((1, 1), (3, 1)) for c in problem.functions[0].conditions)


def test_numbers_are_read_as_they_were_meant():
    assert verdict(lambda x: -(x[0] ** 0.1) * x[1] ** 0.9, ONES)
    assert verdict(lambda x, d: d @ x**2 - 0.3 * x @ x, ONES, np.array([0.3, 0.5, 0.7]))
    weights = np.random.default_rng(0).random(30)
    assert verdict(lambda x: weights @ x**2 - float(weights.min()) * x @ x, np.ones(30))


def test_names_come_from_the_signature_the_pytree_and_the_closure():
    def loss(params, labels, scale):
        return scale * jnp.sum((X @ params["w"] + params["inner"][0] - labels) ** 2)

    answer = certify(loss, {"w": W0, "inner": [0.0]}, Y, 2.0, assume="w > 0, scale > 0").to_dict()
    assert answer["variables"] == {"params_inner_0": "scalar", "w": "vector(4)"}
    assert answer["parameters"] == {"X": "matrix(24, 4)", "labels": "vector(24)"}


def test_wrt_chooses_arguments_or_leaves():
    def fit(p, target):
        return jnp.sum((p["U"] @ p["V"] - target) ** 2)

    args = ({"U": EYE, "V": EYE}, EYE)
    assert [verdict(fit, *args, wrt=wrt) for wrt in (None, "U", "V, target")] == [False, True, True]


def test_an_argument_without_a_value_is_any_array_of_its_shape():
    assert verdict(lambda x, A: x @ A @ x, ONES, SHAPE) is False
    assert verdict(lambda x, A: x @ A @ x, ONES, SHAPE, assume="A: psd")


def test_other_kinds_of_argument():
    assert verdict(lambda w, X, y: jnp.sum((X[y == 1] @ w) ** 2), W0, X, BINARY)
    assert verdict(lambda x, mode, p: jnp.sum(abs(x) ** p) if mode == "a" else 0, ONES, "a", 3)
    assert verdict(lambda x, *, weight: weight * x @ x, ONES, data={"weight": -2}) is False
    assert verdict(partial(lambda S, w: w @ S @ w, jnp.asarray(COVARIANCE)), jnp.ones(4))


def test_random_numbers_are_those_of_the_users_precision():
    key = jax.random.key(0)
    drawn = jax.random.uniform(key, (20,))
    problem = read_jax(lambda x, key: jax.random.uniform(key, (20,)) @ x, [np.ones(20), key])
    assert value_of(problem, {"x": np.ones(20)}).item() == pytest.approx(float(drawn.sum()))


def test_the_expression_does_not_grow_with_the_rows():
    def size(name, repeats):
        function, _, (example, *data), _, _ = LOSSES[name]
        problem = read_jax(function, [example, *[np.repeat(x, repeats, axis=0) for x in data]])
        return len(list(walk(problem.functions[0].node)))

    for name in ("cross_entropy_of_a_sigmoid", "softmax_by_vmap", "huber"):
        assert size(name, 1) == size(name, 100)


def test_centring_makes_no_square_array():
    problem = read_jax(lambda w, X: jnp.sum(((X - X.mean(0)) @ w) ** 2), [W0, X.repeat(9, 0)])
    assert all(node.shape != (216, 216) for node in walk(problem.functions[0].node))


@pytest.mark.parametrize(
    ("function", "args", "message"),
    [
        (jnp.floor, [1.0], "`floor` is not supported"),
        (lambda x: x[jnp.argmax(x)], [ONES], "`argmax`"),
        (lambda x: (x > 0).sum() // 2 * 1.0, [ONES], "not supported"),
        (lambda x: jnp.linalg.cholesky(x)[1, 0], [EYE], "Cholesky factor"),
        (lambda x: jnp.nan_to_num(-jnp.log(x)), [1.0], "replaces NaN"),
        (lambda x: jnp.fmax(-jnp.log(x), 0), [1.0], "replaces NaN"),
        (lambda x: where(jnp.sqrt(x) >= 0, x * x, -7), [1.0], "replaces NaN"),
        (lambda x: where(jnp.isfinite(f := jnp.log(x).sum()), f, 1e9), [ONES], "replaces NaN"),
        (lambda x: where(x > 0, x * x, -jnp.inf).max(), [ONES], "may be infinite"),
        (lambda x: jnp.exp(where(x > 0, -jnp.inf, x).sum()), [ONES], "may be infinite"),
        (lambda x: jnp.sum(x ** np.array([3, 2, 0.5])), [ONES], "exponents are all whole"),
        (lambda x: where(x[0] > 0, jnp.log(x[1]), 0), [ONES], "not defined everywhere"),
        (lambda x: lax.while_loop(lambda v: v > 1, jnp.sqrt, x), [1.0], "while_loop"),
        (lambda x: x if x > 0 else -x, [1.0], "use `jnp.where`"),
        (lambda x: np.exp(x), [1.0], "use `jax.numpy`"),
        (lambda x: x, [ONES], r"returns the shape \(3,\)"),
        (lambda x: (x, x), [1.0], "returns a `tuple`"),
        (lambda x: x, [], "needs example arguments"),
        (lambda x, y: x, [1.0], "missing a required argument: 'y'"),
        (lambda x: x, [1j], "complex"),
        (lambda x, y: jnp.sum((x - 2 * y) ** 2), [ONES, np.array([1, np.nan, 2])], "`y` holds NaN"),
        (lambda x, y: jnp.sum(x**2 / y), [ONES, np.array([1.0, 0, 2])], "y != 0, which is false"),
    ],
)
def test_what_cannot_be_read_is_named(function, args, message):
    with pytest.raises(InputError, match=message):
        certify(function, *args)


def test_what_the_value_does_not_need_may_be_unsupported():
    assert verdict(lambda x: (jnp.floor(x), x**2)[1], 1.0)


def test_the_settings_stay_and_a_certificate_needs_no_jax(tmp_path):
    before = jax.config.jax_enable_x64
    result = certify(LOSSES["logistic"].function, W0, X, Y, timeout=TIMEOUT)
    assert jax.config.jax_enable_x64 == before
    (path := tmp_path / "proof.json").write_text(json.dumps(result.certificate))
    script = (
        "import sys, hessian_cert; print(hessian_cert.check(sys.argv[1]), 'jax' in sys.modules)"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", script, path], text=True) == "True False\n"
    )
