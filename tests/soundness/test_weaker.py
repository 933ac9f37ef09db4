"""Random texts. What is proved must survive the refuters and NumPy; what is refuted, the prover."""

import os
import random
from contextlib import suppress

import numpy as np
import pytest
from scipy.optimize import minimize
from support import trees

from hessian_cert import InputError, check
from hessian_cert.certificate.properties import INVEX, QUASICONVEX
from hessian_cert.deadline import OutOfTime, time_limit
from hessian_cert.expr.evaluate import evaluate
from hessian_cert.inputs import analyse
from hessian_cert.refute.weaker.stationary import ZERO_GRADIENT
from hessian_cert.result import Result
from hessian_cert.verdicts.weaker import BRIEFLY, HASTILY, split_of

COUNT = int(os.environ.get("HESSIAN_CERT_SOUNDNESS_TEXTS", "18"))

NAMES = {name: getattr(np, name) for name in ("exp", "log", "sqrt", "sin", "tanh", "abs")}
NAMES |= {"atan": np.arctan, "max": np.maximum, "min": np.minimum}
FORMS = [
    *["({} + {})", "({} - {})", "({}*{})", "({}/{})", "max({}, {})", "min({}, {})"] * 2,
    *["({}^2)", "(-{})", "({} + 1)", "({} - 1)"] * 2,
    *["({}^3)", "(2*{})", "(1/{})", "log(1 + {}^2)", "min({}, 1)", "max({}, 0)"],
    *[name + "({})" for name in ("exp", "log", "sqrt", "sin", "tanh", "atan", "abs")],
]
# As a clause, and as the box that the samples come from.
RANGES = [
    *[("", -3, 3)] * 3,
    ("{} > 0", 1e-3, 4),
    ("{} >= 0", 0, 4),
    ("{} <= 0", -4, 0),
    ("{} >= 1", 1, 5),
    ("-1 <= {} <= 2", -1, 2),
]


class Formula:
    """A function of one or two scalars, which NumPy evaluates from its text."""

    def __init__(self, seed):
        self.choose = random.Random(seed).choice
        self.expression = self._grow(self.choose(["x", "xy", "xy"]), self.choose([2, 2, 3]))
        self.names = [name for name in "xy" if f"[{name}]" in self.expression]
        self.expression = self.expression.replace("[", "").replace("]", "")
        ranges = [self.choose(RANGES) for _ in self.names]
        clauses = [r[0].format(name) for name, r in zip(self.names, ranges, strict=True) if r[0]]
        self.text = ", ".join([self.expression, *clauses])
        self.box = np.array([r[1:] for r in ranges], dtype=float)
        self._code = compile(self.expression.replace("^", "**"), "formula", "eval")

    def _grow(self, names, depth):
        if depth <= 0:
            return f"[{self.choose(names)}]"
        parts = [self._grow(names, depth - self.choose([1, 1, 2])) for _ in range(2)]
        return self.choose(FORMS).format(*parts)

    def __call__(self, points):
        columns = dict(zip(self.names, np.asarray(points, dtype=float).T, strict=True))
        with np.errstate(all="ignore"):
            values = eval(self._code, dict(NAMES), columns)
        return np.where(np.abs(values) < 1e6, values, np.nan)

    def samples(self, count, rng):
        points = rng.uniform(*self.box.T, (count, len(self.names)))
        return points[np.isfinite(self(points))]

    def slope(self, point, direction):
        return (self(point + 1e-6 * direction) - self(point - 1e-6 * direction)) / 2e-6

    def named(self, point):
        return dict(zip(self.names, point, strict=True))

    def at(self, values):
        return np.array([float(values[name]) for name in self.names])


def settled(text):
    """The verdicts, after each has also faced the searches of the other side."""
    try:
        analysis = analyse(text)
    except InputError:
        return None, {}
    verdicts = {name: analysis.weaker(name, haste=BRIEFLY) for name in (QUASICONVEX, INVEX)}
    for name, weaker in verdicts.items():
        if weaker.value:
            assert check(weaker.certificate())
        verdict = weaker.verdict(name)
        (question,) = verdict.questions
        with suppress(OutOfTime), time_limit(3):
            if weaker.value:
                assert not (question.refute(0) or question.refute(1)), name
            elif weaker.value is False:
                assert not verdict._prover.prove(question.goal, 3), name
    return analysis, verdicts


def assert_no_peak(f, a, b, middle):
    highest = np.maximum(f(a), f(b))
    assert not (f(middle) > highest + 1e-7 * (1 + np.abs(highest))).any()


def assert_no_trap(f, points):
    """Descent comes to rest nowhere above the lowest sample, unless the function is nearly flat."""
    for start in points[:4]:
        end = minimize(
            lambda p: np.nan_to_num(f(p), nan=1e9), start, bounds=f.box, method="Nelder-Mead"
        ).x
        steps = np.random.default_rng(0).normal(size=(400, len(end))) * 1e-2
        around = f(end + steps) - f(end)
        if ((around > 1e-9) & (around < 1)).all() and (np.abs(end[:, None] - f.box) > 0.1).all():
            assert f(end) <= f(points).min() + 1e-3


def assert_kernel(f, eta, points):
    for x, y in zip(points[:5], points[5:], strict=False):
        with suppress(InputError):
            step = f.at({**dict.fromkeys(f.names, 0), **eta(f.named(y), f.named(x))})
            size = np.abs(step).max()
            promised = size * f.slope(x, step / size) if size else 0
            assert not f(y) - f(x) < promised - 1e-3 * (1 + abs(promised)) - 1e-7 * size


@pytest.mark.parametrize("seed", range(COUNT))
def test_verdicts_on_scalar_formulas_agree_with_numpy(seed):
    f, rng = Formula(seed), np.random.default_rng(seed)
    analysis, verdicts = settled(f.text)
    points = f.samples(2000, rng)
    if analysis is None or len(points) < 10:
        pytest.skip("the domain is all but empty")
    others = rng.permutation(points)
    if verdicts[QUASICONVEX].value:
        assert_no_peak(f, points, others, 0.3 * points + 0.7 * others)
    elif (peak := verdicts[QUASICONVEX].refutation) and not peak.leaves_domain:
        at_a, at_b, between = (f(f.at(point)) for point in (peak.a, peak.b, peak.between))
        assert not between < np.maximum(at_a, at_b) - 1e-9
    if verdicts[INVEX].value:
        assert_no_trap(f, points)
        if eta := Result(analysis).eta:
            assert_kernel(f, eta, points)
    elif found := verdicts[INVEX].refutation:
        point = f.at(found.point)
        assert not f(f.at(found.better)) > f(point) + 1e-9
        if found.reason == ZERO_GRADIENT:
            assert not any(abs(f.slope(point, unit)) > 1e-2 for unit in np.eye(len(point)))
    if split := split_of(analysis, HASTILY):
        values = {name: column[:, None, None] for name, column in f.named(points.T).items()}
        g, h = (evaluate(part, values, {})[..., 0, 0] for part in (split.g, split.h))
        assert (np.abs(g - h - f(points)) <= 1e-7 * (1 + np.abs(g) + np.abs(h))).all()
        assert check(split.certificate())


@pytest.mark.parametrize("seed", range(COUNT // 3))
def test_verdicts_on_array_expressions_agree_with_numpy(seed):
    tree = trees.random_tree(seed, depth=2)
    _, verdicts = settled(tree.text)
    if not verdicts:
        pytest.skip("the domain is empty")
    moving = [variable.data.name for variable in tree.variables]
    for k in range(50 if verdicts[QUASICONVEX].value else 0):
        a, other = (trees.random_point(2 * k + i, positive=k % 2) for i in (0, 1))
        b = a | {name: other[name] for name in moving}
        middle = {name: (a[name] + b[name]) / 2 for name in a}
        assert_no_peak(lambda point: tree.function(point, np), a, b, middle)
