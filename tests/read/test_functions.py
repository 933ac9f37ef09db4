"""The functions taken over from CVXPY and NumPy have the values that those libraries give them."""

import cvxpy as cp
import numpy as np
import pytest

from hessian_cert.expr.evaluate import evaluate
from hessian_cert.read.text import read_expression, read_text

RNG = np.random.default_rng(0)
ROOT = RNG.normal(size=(3, 3))
VALUES = {
    "x": RNG.normal(size=3),
    "p": RNG.uniform(0.5, 2, 3),
    "A": RNG.normal(size=(3, 4)),
    "S": ROOT @ ROOT.T + np.eye(3),
}
SYMBOLS = read_text("t, x, p: vector(3), A: matrix(3, 4), S: spd(3)").symbols
LIBRARIES = {"cp": cp, "np": np}
CALLS = [
    *[("cp", name, "x") for name in ("pos", "neg", "logistic", "huber", "tv", "std", "var", "ptp")],
    *[("cp", name, "p") for name in ("inv_pos", "xexp", "entr", "inv_prod", "harmonic_mean")],
    *[("cp", name, "A") for name in ("norm", "norm1", "norm_inf", "normNuc", "sigma_max", "tv")],
    *[("cp", name, "S") for name in ("log_det", "tr_inv", "lambda_min")],
    *[("cp", name, "x", 2) for name in ("sum_largest", "sum_smallest", "quad_over_lin")],
    ("cp", "lambda_sum_smallest", "S", 2),
    ("cp", "matrix_frac", "x", "S"),
    ("cp", "mixed_norm", "A", 2, 1),
    ("cp", "pnorm", "p", 0.5),
    ("cp", "pnorm", "A", 3),
    ("cp", "norm", "A", 1),
    ("cp", "norm", "A", "inf"),
    ("cp", "cvar", "x", 0.5),
    ("cp", "von_neumann_entr", "S"),
    ("np", "kron", "S", "A"),
    ("cp", "scalene", "x", 2, 3),
    *[("np", name, "A", axis) for name in ("sum", "mean", "max", "cumsum") for axis in (0, 1)],
    *[("np", name, "x", "p") for name in ("hypot", "logaddexp", "outer", "dot", "maximum")],
    ("np", "diff", "A", 2, 1),
    ("np", "dot", "x", "A"),
    ("np", "ravel", "A"),
    ("np", "clip", "x", 0, 0.5),
]


@pytest.mark.parametrize("call", CALLS, ids=str)
def test_value_agrees_with_the_library(call):
    library, name, *args = call
    wrap = cp.Constant if library == "cp" else np.asarray
    given = [wrap(VALUES[arg]) if arg in VALUES else arg for arg in args]
    expected = getattr(LIBRARIES[library], name)(*given)
    node = read_expression(f"{library}.{name}({', '.join(map(str, args))})", SYMBOLS)
    value = evaluate(node, {key: array.reshape(3, -1) for key, array in VALUES.items()}, {})
    np.testing.assert_allclose(np.squeeze(value), np.squeeze(getattr(expected, "value", expected)))


@pytest.mark.parametrize(
    ("name", "weights"),
    [
        ("dotsort", [2, -1]),
        ("dotsort", [1, 3, 1]),
        ("geo_mean", [1, 0, 2]),
        ("geo_mean", [1, 99, 7]),
    ],
)
def test_weighted_functions_agree_with_cvxpy(name, weights):
    expected = getattr(cp, name)(cp.Constant(VALUES["p"]), weights).value
    node = read_expression(f"{name}(p, {weights})", SYMBOLS)
    np.testing.assert_allclose(evaluate(node, {"p": VALUES["p"].reshape(3, 1)}, {}), expected)
