"""`minimize` as it is called with no method, and what it claims."""

import json
import subprocess
import sys

import cvxpy as cp
import jax.numpy as jnp
import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from hessian_cert import InputError, check, minimize
from hessian_cert.cli import main


def solved(*arguments, **keywords):
    return minimize(*arguments, timeout=120, **keywords)


@pytest.fixture
def without_cvxpy(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)


@pytest.mark.parametrize(
    ("text", "start", "value", "method"),
    [
        ("x*log(x)", None, -1 / np.e, "cvxpy"),
        ("minimize -x - 2*y subject to x + y <= 4, x + 3*y <= 6, y >= 0", None, -5, "cvxpy"),
        ("maximize x*y subject to x + 2*y <= 4, x > 0, y > 0", None, 2, "scipy SLSQP"),
        ("x/y + y + 1/x, x > 0, y > 0", {"x": 3, "y": 0.1}, 3, "trust-regions"),
        ("100*(y - x^2)^2 + (1 - x)^2", {"x": -1.2, "y": 1}, 0, "invex"),
        ("x^2 + 3*sin(x)^2", 3, 0, "scipy"),
        # It starts on a flat point, and then on a tail that is level in floating point.
        ("x^3, x >= -1", 0, -1, "scipy"),
        ("-exp(-x^2)", 40, -1, "scipy"),
        ("sqrt(abs(x - 1))", None, 0, "newton"),
    ],
)
def test_global_optima_come_with_a_certificate(text, start, value, method):
    found = solved(text, start=start)
    assert found.value == approx(value, abs=1e-6)
    assert found.is_global and found.status == "converged"
    assert found.method.startswith(method)
    assert check(found.certificate)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("minimize x + y subject to x >= 1, x <= 1, y >= x", 2),
        ("x^1.5 + x", 0),
        ("minimize norm(x, 1) subject to [1, 2, 4]*x == 2", 0.5),
        ("minimize sum(x) subject to norm(x) <= 1e6, x: vector(4)", -2e6),
        ("minimize tr([2, 1; 1, 2]*X) subject to tr(X) == 1, X: psd", 1),
        ("minimize x^2 subject to exp(y) + x <= 1", 0),
    ],
)
def test_convex_problems_without_cvxpy(text, value, without_cvxpy):
    found = solved(text)
    assert found.is_global and "cvxpy" not in found.method
    assert found.value == approx(value, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("exp(x + y) + (x - y)^2", "not attained"),
        ("minimize x subject to x > 0", "not attained"),
        ("minimize x subject to exp(y) <= x", "not attained"),
        ("minimize x subject to x*y >= 1, x > 0, y > 0", "not attained"),
        ("-log(x)", "unbounded"),
        ("log(x - 1)", "unbounded"),
        ("x^3", "unbounded"),
        ("minimize x + y subject to x^2 + y^2 <= 1, x + y >= 3", "infeasible"),
    ],
)
def test_there_is_no_minimum(text, status):
    found = solved(text)
    assert (found.status, found.is_global, found.certificate) == (status, False, None)
    if status != "not attained":
        assert (found.x, found.value) == ({}, np.inf if status == "infeasible" else -np.inf)


@pytest.mark.parametrize(
    ("text", "start", "value"),
    [
        # A saddle, a maximum, the edge of a quasiconvex plateau, and a relaxation.
        ("x^2 - y^2 + y^4", None, -0.25),
        ("cos(x)", None, -1),
        ("max(min(x, 1), x - 1), x >= 0", 1.5, 1),
        ("x^2 + x, x: integer", None, -0.25),
        ("minimize x^2 + 2*y^2 subject to x^2 + y^2 == 1", {"x": 0, "y": 1}, 1),
    ],
)
def test_local_optima_are_not_called_global(text, start, value):
    found = solved(text, start=start)
    assert found.status == "converged"
    assert found.value == approx(value) and not found.is_global


def test_a_problem_too_large_for_newtons_method(without_cvxpy):
    c = np.random.default_rng(0).normal(size=3000)
    found = solved("x'*log(x) + c'*x", data={"c": c})
    assert found.is_global and found.x["x"] == approx(np.exp(-1 - c), abs=1e-4)
    assert solved("sum(exp(x + c))", data={"c": c}).status == "not attained"


def test_a_cut_off_run_is_not_global():
    found = solved("x^2 + 3*sin(x)^2", start=30, max_iterations=1)
    assert (found.status, found.is_global, found.iterations) == ("iteration limit", False, 1)
    assert len(found.history) == 2 and found.history[-1] == found.value


def test_cvxpy_is_not_believed_against_a_better_point():
    assert not solved("minimize x subject to sqrt(y^2 + 1) - y <= x").is_global


def test_a_jax_function_starts_at_its_example():
    def loss(w, centre):
        return jnp.sum(((w - centre) ** 2 - 1) ** 2)

    found = solved(loss, np.array([3.0, -3.0]), np.ones(2))
    assert found.x["w"] == approx([2, 0], abs=1e-7)


def test_a_cvxpy_problem_with_a_parameter_and_with_integers():
    x, target = cp.Variable(2, name="x"), cp.Parameter(2, value=[1.0, -2.0])
    found = solved(cp.Problem(cp.Minimize(cp.sum_squares(x - target)), [x >= 0]))
    assert found.is_global and found.x["x"] == approx([1, 0], abs=1e-8)
    assert not solved(cp.square(cp.Variable(integer=True) - 0.5)).is_global


def test_a_pyomo_model_is_solved_with_its_linear_parts():
    m = pyo.ConcreteModel()
    m.x, m.y, m.k = pyo.Var(bounds=(0, 5)), pyo.Var(), pyo.Var(bounds=(3, 3))
    m.gain = pyo.Objective(expr=m.y - m.x**2, sense=pyo.maximize)
    m.cap = pyo.Constraint(expr=m.y <= 2 * m.x + m.k)
    found = solved(m)
    assert found.is_global and found.value == approx(4)
    assert found.x == approx({"x": 1, "y": 5, "k": 3})


@pytest.mark.parametrize(
    ("text", "keywords", "words"),
    [
        ("c*x^2", {}, "no value for the parameter `c`"),
        ("sum(x.^2)", {}, "the size of `x` is not known"),
        ("x + y <= 1", {}, "one objective"),
        ("x^2", {"start": {"z": 1}}, "no variable"),
        ("x^2", {"start": np.nan}, "NaN"),
        ("x^2 + y^2", {"start": 1}, "by name"),
        ("sum(x.^2), x: vector(3)", {"start": [1, 2]}, "vector"),
        ("x^2", {"method": "simplex"}, "no method"),
        ("x^2", {"options": {"eta": max}}, "no option"),
        ("x^2", {"method": "invex", "options": {"step": -1}}, "positive"),
        ("x^2", {"max_iterations": 0}, "positive"),
        ("x^3", {"method": "cvxpy"}, "proved convex"),
        ("x^2", {"method": "frank-wolfe"}, "constraints"),
        ("x^2", {"method": "dc", "options": {"split": ("3*x^2", "x^2")}}, "do not differ"),
    ],
)
def test_bad_input(text, keywords, words):
    with pytest.raises(InputError, match=words):
        solved(text, **keywords)


def test_the_command(capsys):
    def run(*arguments):
        return main(["solve", "--timeout", "120", *arguments]), capsys.readouterr().out

    code, output = run("x^4 - 2*x^2", "--start", "x=-3", "--json")
    assert code == 3 and json.loads(output)["x"] == {"x": approx(-1)}
    code, output = run("maximize 1 - (x - 2)^2")
    assert code == 0 and output.startswith("global maximum    1\n  x = 2\n")
    code, output = run("x", "--json")
    assert code == 1 and json.loads(output)["value"] is None
    assert run("x^2", "--start", "x=one")[0] == 2


def test_jax_is_left_in_single_precision():
    script = (
        "import jax, hessian_cert;"
        "found = hessian_cert.minimize('x + 3/x, x > 0', method='trust-regions', timeout=120);"
        "print(abs(found.x['x'] - 3**0.5) < 1e-9, jax.numpy.ones(1).dtype)"
    )
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert output.split() == ["True", "float32"]
