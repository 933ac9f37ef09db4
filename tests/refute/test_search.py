"""The search as its callers use it."""

import json
import re
import subprocess
import sys
from dataclasses import replace
from decimal import Decimal, localcontext
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from support.recheck import recheck

from hessian_cert.deadline import OutOfTime, time_limit
from hessian_cert.expr.algebra import mul, symbol
from hessian_cert.expr.matrices import total
from hessian_cert.read.text import read_text
from hessian_cert.refute import EFFORTS, find_counterexample
from hessian_cert.report.points import counterexample_lines

HERE = Path(__file__).parent


def refute(text, sign=1, efforts=EFFORTS, data=None, check=True, **options):
    problem = read_text(text, data=data)
    function = problem.functions[0]
    for effort in efforts:
        if found := find_counterexample(problem, function, sign, effort, **options):
            if check:
                recheck(problem, function, sign, found, options.get("geodesic", False))
            return found
    return None


def labelled(name, label):
    cases = map(json.loads, (HERE.parent / "corpus" / name).read_text("utf-8").splitlines())
    return [
        pytest.param(case, sign, name.startswith("geodesic"), id=f"{key} {case['text']}")
        for case in cases
        for key, sign in (("convex", 1), ("concave", -1))
        if case[key] is label
    ]


def listed(name):
    return [line for line in (HERE / name).read_text("utf-8").splitlines() if line[0] != "#"]


CORPORA = ("euclidean.jsonl", "geodesic.jsonl")


@pytest.mark.parametrize("case, sign, geodesic", [c for n in CORPORA for c in labelled(n, False)])
def test_each_false_label_is_refuted(case, sign, geodesic):
    assert refute(case["text"], sign, geodesic=geodesic, check=not case.get("beyond_floats"))


@pytest.mark.parametrize("case, sign, geodesic", [c for n in CORPORA for c in labelled(n, True)])
def test_no_true_label_is_refuted(case, sign, geodesic):
    assert refute(case["text"], sign, efforts=[0], geodesic=geodesic) is None


# No double lies in these holes, so floats cannot repeat the finding.
UNSEEN_BY_FLOATS = ("(9*x^2 - 1)/(3*x - 1)", "(x^2 - 2)/(x^2 - 2) + x^2")
# Even their largest gap is less than a rounding error of their values.
TOO_FAINT = {
    "exp(-x^2), x >= 0.7071": 5e-17,
    "log(1 + x^2), -1 <= x <= 1.00001": 4e-17,
    "x^2 - 1e-9*abs(x - 0.3)": 1.2e-19,
}


@pytest.mark.parametrize("text", listed("not_convex.txt"))
def test_subtle_cases(text):
    found = refute(text, check=text not in (*UNSEEN_BY_FLOATS, *TOO_FAINT))
    assert found
    if text in TOO_FAINT:
        assert float(found.excess) > TOO_FAINT[text]


@pytest.mark.parametrize("text", ["x^3", "x*exp(x)", "sin(x)", "1/x", "sqrt(abs(x))"])
def test_the_smaller_end_comes_first(text):
    found = refute(text)
    assert found.a["x"] < found.between["x"] < found.b["x"]


@pytest.mark.parametrize("text", listed("not_geodesic.txt"))
def test_subtle_geodesic_cases(text):
    assert refute(text, geodesic=True)


@pytest.mark.parametrize(
    "text",
    [
        "x^4 + 6*x^2*y^2 + y^4",
        "x*exp(x), x >= -2",
        "-sin(x), 0 <= x <= pi",
        "log((exp(x) - 1)/x), x > 0",
        "x'*x - sum(x)^2/length(x), x: vector(n)",
        "sum(p.*x.^2) - sum(p.*x)^2, p >= 0, sum(p) == 1, x: vector(n), p: vector(n), wrt x",
        "x*y, x == y, wrt x, y",
        "1/(x^2 + 1e-30)*0 + x^2",
        "x^2 + 0/((x^2 - 2)^2 + 1e-40)",
    ],
)
def test_the_borderline_of_convexity_survives(text):
    assert refute(text, efforts=[0, 1]) is None


@pytest.mark.parametrize(
    "text, function, low",
    [
        ("x^4 - 1e-20*x^2", lambda x: x**4 - Decimal("1e-20") * x**2, "-inf"),
        ("exp(x) - 1e-400*exp(2*x)", lambda x: x.exp() - (2 * x).exp().scaleb(-400), "-inf"),
        ("x*exp(x), x >= -2.0000000001", lambda x: x * x.exp(), "-2.0000000001"),
        ("x*exp(x), x >= -2 - 1e-20", lambda x: x * x.exp(), "-2.00000000000000000001"),
    ],
)
def test_what_floats_cannot_see(text, function, low):
    found = refute(text, check=False).to_dict()
    numbers = found.get("exact", found)
    with localcontext(prec=200):
        fractions = [Fraction(str(numbers[end]["x"])) for end in "ab"]
        a, b = (Decimal(f.numerator) / f.denominator for f in fractions)
        assert min(a, b) >= Decimal(low)
        assert 2 * function((a + b) / 2) > function(a) + function(b)


@pytest.mark.parametrize(
    "text",
    [
        "exp(x) - 1e400*x^2",
        "(x - 1e30)^4 - (x - 1e30)^2",
        "-1e-400*x^2",
        "-exp(exp(x)), x > 50",
        "x^2 - 1e-400*x^4",
        "x^4 - 1e-400*x^2",
        "x^2 + y^2 - 1e-500*exp(y)",
        "x^2 + 0/(x^2 - 2)^2",
        "x^2 + 0*log(abs(x^3 - 2))",
    ],
)
def test_beyond_the_range_of_floats(text):
    found = refute(text, check=False)
    assert found and json.dumps(found.to_dict(), allow_nan=False)
    assert not re.search(r"\b(inf|nan)\b", "".join(counterexample_lines(found)))


@pytest.mark.parametrize("text", ["x^3", "x*y", "x*exp(x)", "sum(x.^3), x: vector(n)", "1/x"])
def test_simple_functions_get_small_whole_numbers(text):
    found = refute(text).to_dict()
    numbers = np.concatenate([np.ravel(v) for end in "ab" for v in found[end].values()])
    assert numbers.dtype.kind == "i" and np.abs(numbers).max() <= 5
    assert found["t"] == 0.5 and "exact" not in found and set(found["sizes"].values()) <= {1}


def test_values_follow_the_declared_rank_and_cover_every_name():
    text = "-x'*A*x + 0*c*y, x: vector(n), A: psd(n), c: scalar, y: scalar, wrt x, y"
    found = refute(text).to_dict()
    assert [np.ndim(found["a"][name]) for name in "xy"] == [1, 0]
    assert [np.ndim(found["parameters"][name]) for name in "Ac"] == [2, 0]


def test_a_point_that_no_double_denotes_is_given_exactly():
    found = refute("(9*x^2 - 1)/(3*x - 1)", check=False).to_dict()["exact"]
    assert Fraction(found["a"]["x"]) + Fraction(found["b"]["x"]) == Fraction(2, 3)


def test_an_array_constraint_names_the_entry():
    assert refute("[x^2; x^3; exp(x)] <= 5, x: scalar").entry == (1, 0)


def covariance(size, least):
    axes = np.linalg.qr(np.random.default_rng(size).normal(size=(size, size)))[0]
    matrix = axes * [least, *np.linspace(0.1, 1, size - 1)] @ axes.T
    return (matrix + matrix.T) / 2


@pytest.mark.parametrize("size", [4, 60])
def test_data_is_kept_and_tol_lets_a_rounded_matrix_off(size):
    data = {"S": covariance(size, -1e-9)}
    assert refute("x'*S*x", data=data).to_dict()["parameters"]["S"] == data["S"].tolist()
    assert refute("x'*S*x", data=data, tol=1e-10)
    assert refute("x'*S*x", data=data, tol=1e-8, efforts=[0, 1]) is None


@pytest.mark.parametrize(
    "text", ["x^2 + 2.000000000002*x*y + y^2", "sqrt(x'*[1, 1; 1, 0.999999999999]*x)"]
)
def test_tol_lets_rounded_coefficients_off(text):
    assert refute(text, check=False)
    assert refute(text, tol=1e-10, efforts=[0, 1]) is None


def chain(count, weight):
    terms = [f"x{i}^2 - {weight}*x{i}*x{(i + 1) % count}" for i in range(count)]
    return " + ".join(terms) + "".join(f", 0 <= x{i} <= 1" for i in range(count))


def test_many_scalars_move_in_a_few_coordinates():
    found = refute(chain(300, 2.5))
    assert sum(found.a[name] != found.b[name] for name in found.a) <= 3


def test_many_scalars_that_are_indefinite_only_together():
    assert refute(chain(100, 1.001))


def test_many_scalars_under_stated_and_implied_equalities():
    rows = [" + ".join(f"x{j}" for j in range(i, i + 5)) + " == 1" for i in range(0, 60, 5)]
    found = refute(", ".join([chain(60, 3), *rows, "x0 + x1 <= 0", "x7 >= x8", "x7 <= x8"]))
    assert found.a["x0"] == 0 and sum(found.b.values()) == 12


@pytest.mark.parametrize(
    "term",
    ["100*(x{j} - x{i}^2)^2 + (1 - x{i})^2", "1/sqrt((x{i} - x{j})^2 + (y{i} - y{j})^2)"],
    ids=["minimum", "pole"],
)
def test_many_scalars_whose_plainest_point_shows_nothing(term):
    assert refute(" + ".join(term.format(i=i, j=i + 1) for i in range(30)), efforts=[0])


@pytest.mark.parametrize(
    "text",
    [
        "x^2 - 1e-6*0^relu(x - 100)",
        "x^2 + 1e-6*0^relu(x^2 - 200)",
        "0^relu(x - 20)*(softplus(x) - x) + x",
        "(-x^2 - 1)*0^relu(abs(x - 0.3)) + x^2",
        "x^2 + y^2 - 1e-4*abs(x + 2*y - 37.7)",
    ],
)
def test_small_jumps_and_kinks_far_from_the_origin(text):
    assert refute(f"{text}, x: scalar", efforts=[0, 1])


def test_a_jump_below_the_rounding_errors():
    assert refute("x^2 + 1e-30*0^relu(3*x - 100), x: scalar", efforts=[0, 1], check=False)


def test_a_vast_declared_size_allocates_nothing():
    problem = read_text("sum(x), x: vector(3)")
    vast = symbol("x", (10**9, 1), variable=True)
    function = replace(problem.functions[0], node=total(mul(vast, vast, vast)))
    assert find_counterexample(problem, function, 1, 2) is None


def test_the_same_call_gives_the_same_answer():
    text = "sum(abs(X)), X: spd(n)"
    assert refute(text, geodesic=True).to_dict() == refute(text, geodesic=True).to_dict()


def test_the_time_limit_interrupts():
    problem = read_text("x^2")
    with pytest.raises(OutOfTime), time_limit(-1):
        find_counterexample(problem, problem.functions[0], 1, 2)


def test_importing_needs_no_numpy():
    code = "import sys, hessian_cert.refute; assert not {'numpy', 'jax'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=HERE.parent.parent)
