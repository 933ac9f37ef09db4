"""Quasiconvexity, invexity and splits, as users see them."""

import copy
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from hessian_cert import CertificateError, InputError, certify, check

LINES = (Path(__file__).parent / "weaker_cases.txt").read_text(encoding="utf-8").splitlines()
CASES = [line.split(" ", 2) for line in LINES if line and not line.startswith("#")]
ROSENBROCK = "100*(y - x^2)^2 + (1 - x)^2"


def result(text, **keywords):
    return certify(text, timeout=120, **keywords)


@pytest.mark.parametrize(("quasiconvex", "invex", "text"), CASES, ids=[case[2] for case in CASES])
def test_model_labelled_case(quasiconvex, invex, text):
    r = result(text)
    for name, label in (("quasiconvex", quasiconvex), ("invex", invex)):
        verdict = getattr(r, name)
        assert verdict is (label in "Tt") or (verdict is None and label.islower())
        why = r.why(name)
        assert (why.certificate is not None) is (verdict is True)
        assert (why.counterexample is not None) is (verdict is False)
        if verdict:
            assert check(json.dumps(why.to_dict()))


def test_a_question_about_convexity_loads_none_of_this():
    script = (
        "import sys, hessian_cert; print(hessian_cert.certify('x^3').convex);"
        "print([name for name in sys.modules if 'weaker' in name])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == [
        "False",
        "[]",
    ]


def test_a_peak_is_above_both_ends():
    found = result("x^4 - x^2").why("quasiconvex").counterexample.to_dict()
    a, b, t = found["a"]["x"], found["b"]["x"], found["t"]
    at_a, at_b, between = (x**4 - x**2 for x in (a, b, (1 - t) * a + t * b))
    assert between > max(at_a, at_b)


@pytest.mark.parametrize(
    ("text", "places", "is_exact"),
    [
        ("(x - 0.5)^3", [0.5], True),
        ("x^3 - x", [3**-0.5, -(3**-0.5)], False),
        ("(x^2 - 2)^3, x > 0", [2**0.5], False),
        ("x + sin(x)", [np.pi, -np.pi], False),
        ("-abs(x - 1/3)", [1 / 3], False),
    ],
)
def test_the_stationary_point_is_enclosed(text, places, is_exact):
    found = result(text).why("invex").counterexample.to_dict()
    assert (found["radius"] == 0) is is_exact
    assert min(abs(found["point"]["x"] - place) for place in places) <= found["radius"] < 1e-4


def test_a_local_minimum_on_the_boundary_is_stationary():
    why = result("-x^2 - y^2, x + y >= 1, 0 <= x <= 2, 0 <= y <= 3").why("invex")
    assert "KKT" in str(why)


def test_a_strict_constraint_keeps_its_edge_out_of_a_counterexample():
    assert result("maximize x^2 subject to x >= 0, x <= 1").invex is False
    assert result("maximize x^2 subject to x > 0, x <= 1").invex is not False


def test_a_lone_constraint_is_about_its_set():
    ratio, outside = result("x/y <= 1, y > 0"), result("x^2 + y^2 >= 1")
    assert (ratio.convex, ratio.quasiconvex, ratio.invex, ratio.dc_split) == (
        False,
        True,
        None,
        None,
    )
    assert outside.quasiconvex is False


def test_the_objective_of_a_model_need_not_come_first():
    pyomo = pytest.importorskip("pyomo.environ")
    model = pyomo.ConcreteModel()
    model.x, model.y = pyomo.Var(bounds=(0, 2)), pyomo.Var(bounds=(1, 3))
    model.area = pyomo.Constraint(expr=model.x * model.y >= 1)
    model.cost = pyomo.Objective(expr=(model.x + 1) / model.y)
    r = result(model)
    assert (r.convex, r.quasiconvex, r.invex, r.eta.kind) == (False, True, True, "euclidean")
    assert check(r.why("invex").certificate)


def test_tol_does_not_let_both_sides_win():
    nearly = {"S": [[1, 1], [1, 1 - 1e-14]]}
    assert result("log(1 + exp(x'*S*x))", data=nearly, tol=1e-9).invex is True
    assert result("x'*S*x", data=nearly).invex is not True


def test_why_names_what_it_takes():
    with pytest.raises(InputError, match='"quasiconvex" or "invex"'):
        result("x^2").why("convex")


def test_the_answer_mentions_what_is_quickly_proved():
    asked = result(ROSENBROCK)
    assert asked.invex
    assert str(asked).endswith("invex: every stationary point is a global minimum")
    for text in ("x^4 - x^2", "x^2", "log(x)"):
        assert "invex" not in str(result(text))


def test_the_answer_mentions_a_rewrite_only_beyond_the_dcp_rules():
    assert "CVXPY accepts it" in result("x*log(x)").to_dict()["rewrite"]
    assert "CVXPY accepts it" in str(result("-x*log(x)"))
    assert result("x^2").to_dict()["rewrite"] is None


def test_json_has_the_verdicts_and_their_evidence():
    r = result("x^3")
    assert (r.quasiconvex, r.invex, r.dc_split.geodesic) == (True, False, False)
    fields = json.loads(json.dumps(r.to_dict()))
    assert (fields["quasiconvex"], fields["invex"]) == (True, False)
    assert check(fields["weaker"]["quasiconvex"])
    assert check(fields["dc_split"])
    assert fields["weaker"]["invex"]["counterexample"]["point"] == {"x": 0}
    convex = result("x^2").to_dict()
    assert (convex["quasiconvex"], convex["invex"], convex["dc_split"]) == (True, True, None)


def spd(rng):
    factor = rng.normal(size=(3, 3))
    return factor @ factor.T + np.eye(3) / 4


def rosenbrock(x):
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


def pair(rng):
    return rng.normal(size=2)


@pytest.mark.parametrize(
    ("text", "kind", "f", "draw"),
    [
        ("x'*x, x: vector(2)", "euclidean", lambda x: x @ x, pair),
        ("1 - exp(-x'*x)", "euclidean", lambda x: 1 - np.exp(-x @ x), pair),
        ("100*(x[2] - x[1]^2)^2 + (1 - x[1])^2", "change of variables", rosenbrock, pair),
        (
            "log(1 + 100*(x[2] - x[1]^2)^2 + (1 - x[1])^2), x: vector(2)",
            "change of variables",
            lambda x: np.log1p(rosenbrock(x)),
            pair,
        ),
        ("prod(x), x > 0", "geodesic", np.prod, lambda rng: np.exp(pair(rng))),
        ("logdet(X)^2, X: spd", "geodesic", lambda x: np.linalg.slogdet(x)[1] ** 2, spd),
    ],
)
def test_eta_gives_the_inequality(text, kind, f, draw):
    eta, rng = result(text).eta, np.random.default_rng(0)
    assert eta.kind == kind
    for _ in range(10):
        x, y = draw(rng), draw(rng)
        step = eta(y, x)
        slope = (f(x + 1e-7 * step) - f(x - 1e-7 * step)) / 2e-7
        assert f(y) - f(x) >= slope - 1e-4 * (1 + abs(slope))
        assert slope < 0 or f(y) >= f(x)


def test_eta_takes_several_variables_and_parameters():
    eta = result("a*(y - x^2)^2 + (1 - x)^2, a > 0").eta
    assert eta.coordinates == {"y": "y - x^2"}
    assert eta({"x": 2, "y": 1}, {"x": 1, "y": 0}, a=3) == pytest.approx({"x": 1, "y": 0})
    with pytest.raises(InputError, match="dict"):
        eta(1, 2)
    with pytest.raises(InputError, match="not defined"):
        result("log(x)^2").eta(-1, 1)
    assert result("x^3").eta is None


@pytest.mark.parametrize(
    ("text", "geodesic"),
    [
        ("x^4 - x^2", False),
        (ROSENBROCK, False),
        ("2e5*(x[1]^2 - x[2])^2 + (x[1] - 1)^2, x: vector(2)", False),
        ("x'*A*x, wrt x", False),
        ("a*x^3", False),
        ("sin(x) + log(y)", False),
        ("norm(x, 1) - norm(x)", False),
        ("sum(min(abs(x), 1))", False),
        ("log(x)", False),
        ("sum(log(1 + abs(x)))", False),
        ("log(1 + norm(A*x - b)^2)", False),
        ("logdet(X)^4 - logdet(X)^2, X: spd", True),
        (
            "maximize distance(X, A)^2 + distance(X, B)^2 subject to X - A: psd, B - X: psd, "
            "X: spd, A: spd, B: spd, wrt X",
            True,
        ),
    ],
)
def test_both_parts_of_a_split_are_certified_as_texts(text, geodesic):
    split = result(text).dc_split
    assert split.geodesic is geodesic
    assert check(split.certificate)
    for part in split:
        assert (result(part).geodesic if geodesic else result(part)).convex is True


def test_the_split_follows_the_terms():
    g, h = result("logdet(X)^4 - logdet(X)^2, X: spd").dc_split
    assert (g.split(", ")[0], h.split(", ")[0]) == ("logdet(X)^4", "logdet(X)^2")


@pytest.mark.parametrize("text", ["1/x", "sqrt(abs(x))"])
def test_what_is_no_difference_has_no_split(text):
    assert result(text).dc_split is None


@pytest.mark.parametrize(
    ("name", "text", "other"),
    [
        ("quasiconvex", "x/y, y > 0", "x/y"),
        ("quasiconvex", "-x*y, x > 0, y > 0", "-x*y, x > 0"),
        ("invex", "x^3, x > 0", "x^3, x > -1"),
        ("invex", ROSENBROCK, ROSENBROCK + ", y >= 2"),
        ("invex", "sum(log(1 + x.^2))", "sum(log(1 + x.^2)), sum(x) == 10"),
    ],
)
def test_a_certificate_does_not_fit_another_domain(name, text, other):
    certificate = result(text).why(name).certificate
    certificate["source"]["text"] = other
    with pytest.raises(CertificateError):
        check(certificate)


@pytest.mark.parametrize("claim", ["convex", "invex", "a difference of convex functions"])
def test_a_certificate_does_not_prove_another_property(claim):
    with pytest.raises(CertificateError):
        check(result("x^3").why("quasiconvex").certificate | {"claim": claim})


def test_a_step_with_other_arguments_is_rejected():
    certificate = result("x*exp(x)").why("quasiconvex").certificate
    for position, step in enumerate(certificate["steps"]):
        if step["premises"]:
            forged = copy.deepcopy(certificate)
            forged["steps"][position]["premises"].pop()
            with pytest.raises(CertificateError, match=f"step {position}"):
                check(forged)
    (valley,) = (step for step in certificate["steps"] if step["rule"] == "valley")
    valley["arguments"][1][0] = 1
    with pytest.raises(CertificateError):
        check(certificate)


def test_a_split_with_another_part_is_rejected():
    certificate = result("x^4 - x^2").dc_split.certificate
    certificate["steps"][-1]["arguments"].clear()
    with pytest.raises(CertificateError):
        check(certificate)
