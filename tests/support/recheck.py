"""Re-evaluates a counterexample from its JSON in floats, with none of the confirmation code."""

import json

import numpy as np
import scipy.linalg

from hessian_cert.expr.evaluate import evaluate
from hessian_cert.expr.shapes import resolve

_SLACK = 1e-12


def recheck(problem, function, sign, counterexample, geodesic=False):
    """Asserts that both ends are in the domain, and that the point between breaks the claim."""
    found = json.loads(json.dumps(counterexample.to_dict(), allow_nan=False))
    sizes, t = found["sizes"], found["t"]

    def arrays(values):
        shapes = {name: problem.symbols[name].node.shape for name in values}
        return {
            name: np.array(value, float).reshape([resolve(dim, sizes) for dim in shapes[name]])
            for name, value in values.items()
        }

    fixed = {**arrays(found["parameters"]), **problem.data}
    a, b = arrays(found["a"]), arrays(found["b"])
    between = {name: _between(problem, name, a[name], b[name], t, geodesic) for name in a}
    points = [{**fixed, **point} for point in (a, b, between)]
    inside = [all(_holds(c, point, sizes) for c in function.conditions) for point in points]
    assert inside == [True, True, counterexample.leaves_domain is None]
    if inside[2]:
        entry = counterexample.entry or (0, 0)
        at_a, at_b, at_between = (evaluate(function.node, p, sizes)[entry] for p in points)
        gap = sign * (at_between - (1 - t) * at_a - t * at_b)
        assert gap > 0
        np.testing.assert_allclose(gap, float(counterexample.excess), rtol=0.1)


def _between(problem, name, a, b, t, geodesic):
    if not geodesic:
        return (1 - t) * a + t * b
    if not problem.symbols[name].node.symmetric:
        return a ** (1 - t) * b**t
    mean = a @ scipy.linalg.fractional_matrix_power(np.linalg.solve(a, b), t).real
    return (mean + mean.T) / 2


def _holds(condition, point, sizes):
    value = evaluate(condition.node, point, sizes)
    scale = np.abs(value).max()
    if not np.isfinite(scale):
        return False
    symmetric = lambda: np.abs(value - value.T).max() <= _SLACK * scale  # noqa: E731
    tests = {
        "positive": lambda: (value > 0).all(),
        "nonnegative": lambda: (value >= 0).all(),
        "nonzero": lambda: (value != 0).all(),
        "zero": lambda: scale <= _SLACK,
        "integer": lambda: (value == np.round(value)).all(),
        "power-defined": lambda: True,
        "symmetric": symmetric,
        "pd": lambda: symmetric() and np.linalg.eigvalsh(value)[0] > 1e-15 * scale,
        "psd": lambda: symmetric() and np.linalg.eigvalsh(value)[0] >= -_SLACK * scale,
        "invertible": lambda: np.linalg.matrix_rank(value) == len(value),
    }
    return bool(tests[condition.relation]())
