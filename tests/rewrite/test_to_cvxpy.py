"""`to_cvxpy` on texts and on CVXPY's own objects."""

import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from support.rewrites import checked_rewrite

import hessian_cert
from hessian_cert import InputError, NoRewrite
from hessian_cert.inputs import analyse
from hessian_cert.rewrite import cvxpy_problem, mention, outcomes

pytestmark = pytest.mark.filterwarnings("ignore:.*not DPP")


def to_cvxpy(*args, **keywords):
    return hessian_cert.to_cvxpy(*args, timeout=120, **keywords)


def test_bandwidth_and_power_allocation_agrees_with_scipy():
    gain, floor = np.array([1.0, 2.5, 6.0]), 0.3
    width, power = cp.Variable(3, nonneg=True), cp.Variable(3, nonneg=True)
    rates = cp.multiply(width, cp.log(1 + cp.multiply(gain, power) / width))
    budget = cp.sum(power) <= 2
    problem = cp.Problem(cp.Maximize(cp.sum(rates)), [cp.sum(width) <= 1, budget, rates >= floor])
    with pytest.raises(cp.DCPError):
        problem.solve()
    rewritten = to_cvxpy(problem)
    rewritten.solve()

    def rate(z):
        return z[:3] * np.log1p(gain * z[3:] / z[:3])

    def slack(z):
        return [1 - z[:3].sum(), 2 - z[3:].sum(), *(rate(z) - floor)]

    reference = scipy.optimize.minimize(
        lambda z: -rate(z).sum(),
        np.full(6, 0.3),
        bounds=[(1e-6, None)] * 6,
        constraints={"type": "ineq", "fun": slack},
        tol=1e-12,
    )
    assert rewritten.value == pytest.approx(-reference.fun, abs=1e-6)
    assert np.r_[width.value, power.value] == pytest.approx(reference.x, abs=1e-3)
    assert budget.dual_value > 0


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("minimize t*exp(1/t) subject to t > 0", np.e),
        ("minimize x + y subject to x*y >= 4, x >= 0, y >= 0", 4),
        ("minimize x subject to x/y >= 2, y >= 3", 6),
        ("minimize x subject to x/y == 2, y >= 3", 6),
        ("maximize x subject to log(x) <= 1", np.e),
        ("minimize t subject to t^2 >= x'*x + 1, t >= 0, x >= 2, x: vector(2), wrt t, x", 3),
        # Only the domain, or only an assumption, keeps these from falling for ever.
        ("minimize x + sqrt(x - 2)^2", 2),
        ("minimize exp(log(x + 3))", 0),
        ("minimize x + y + 0*log(x*y - 1), x > 0, y > 0", 2),
        ("minimize tr(X) subject to X[1, 2] == 1, X: psd(2)", 2),
        ("minimize abs(k - 1.6), k: integer, wrt k", 0.4),
        ("minimize sum(x.^2./y) subject to sum(y) <= 1, x >= 1, y > 0, x: vector(3)", 9),
    ],
)
def test_a_problem_keeps_its_constraints_and_its_domain(text, optimum):
    assert to_cvxpy(text).solve() == pytest.approx(optimum, abs=1e-4)


def test_a_symmetric_name_constrains_a_plain_variable():
    matrix = cp.Variable((2, 2))
    text = "minimize X[2, 1] subject to X[1, 2] >= 1, X: symmetric(2)"
    assert to_cvxpy(text, {"X": matrix}).solve() == pytest.approx(1)


@pytest.mark.parametrize("text", ["minimize x^2 + 0/x", "minimize x^2, x^2 >= 1"])
def test_a_domain_in_two_pieces_is_not_dropped(text):
    with pytest.raises(NoRewrite):
        to_cvxpy(text)


def test_constraints_come_as_a_list():
    x, y = cp.Variable(), cp.Variable()
    for constraints in (
        to_cvxpy("sqrt(x^2 + 9) <= y, x >= 4", {"x": x, "y": y}),
        to_cvxpy(cp.sqrt(x**2 + 9) <= y) + to_cvxpy(x >= 4),
    ):
        assert cp.Problem(cp.Minimize(y), constraints).solve() == pytest.approx(5)


def test_expressions_keep_their_shape_and_their_variables():
    matrix = cp.Variable((3, 2), value=np.arange(6.0).reshape(3, 2) - 2)
    column = cp.Variable((3, 1), pos=True, value=np.array([[1.0], [2.0], [0.5]]))
    for typed in (
        cp.sqrt(1 + cp.square(matrix)),
        cp.log(cp.exp(matrix) + cp.exp(-2 * matrix)).T,
        cp.multiply(column, cp.log(column)),
        column.T @ column,
        cp.broadcast_to(cp.sqrt(1 + cp.square(column)).T, (2, 3)),
        cp.sqrt(1 + cp.sum_squares(column)) + np.zeros(4),
        cp.square(matrix[:, :1]) / column,
        cp.trace(matrix.T @ matrix) / cp.sum(column),
    ):
        assert not typed.is_dcp()
        rewritten = to_cvxpy(typed)
        assert rewritten.is_convex()
        assert rewritten.shape == typed.shape
        assert {v.id for v in rewritten.variables()} == {v.id for v in typed.variables()}
        assert rewritten.value == pytest.approx(typed.value)


def test_what_passes_dcp_is_kept_and_an_objective_stays_one():
    x = cp.Variable(2, value=[0.0, 0.0])
    norm = cp.norm(x)
    assert to_cvxpy(norm) is norm
    objective = to_cvxpy(cp.Minimize(cp.log(cp.sum(cp.exp(x)))))
    assert isinstance(objective, cp.Minimize)
    assert objective.value == pytest.approx(np.log(2))


def test_signs_come_from_attributes_or_from_assume():
    x, y = cp.Variable(name="x"), cp.Variable(name="y")
    with pytest.raises(NoRewrite, match="neither convex nor concave"):
        to_cvxpy(x * cp.log(1 + y / x))
    assert to_cvxpy(x * cp.log(1 + y / x), assume="x > 0, y > 0").is_concave()
    signed = {"x": cp.Variable(pos=True), "y": cp.Variable(bounds=[0, 5])}
    assert to_cvxpy("x*log(1 + y/x)", signed).is_concave()


@pytest.mark.parametrize(
    ("sign", "text"),
    [
        (-1, "a*x/(b + c*x), x >= 0, a > 0, b > 0, c > 0, wrt x"),
        (1, "a^3*log(1 + exp(x)) + sin(a)*x, a > 0, wrt x"),
        (1, "a^3*log(x), a < 0, wrt x"),
        (1, "sqrt(x'*S*x) + x'*inv(S)*x, S: spd"),
        (1, "x*(2^(r/x) - 1), x > 0, r > 0, wrt x"),
        (-1, "x^a*y^(1 - a), 0 < a < 1"),
    ],
)
def test_parameters_without_attributes(sign, text):
    checked_rewrite(text, sign, parameters=True)


def test_a_rewrite_follows_its_parameters():
    x, rate = cp.Variable(), cp.Parameter()
    energy = to_cvxpy("x*exp(sqrt(r)/x), x > 0, r > 0", {"x": x, "r": rate})
    assert [variable.id for variable in energy.variables()] == [x.id]
    problem = cp.Problem(cp.Minimize(energy))
    for rate.value in (1, 4):
        assert problem.solve() == pytest.approx(np.e * np.sqrt(rate.value), abs=1e-5)


def test_an_exponent_is_never_out_of_date():
    x, p = cp.Variable(), cp.Parameter(name="p")
    with pytest.raises(NoRewrite, match="needs a number where the parameter `p` stands"):
        to_cvxpy("x^p - x, p > 1", {"x": x, "p": p})
    p.value = 2
    problem = cp.Problem(cp.Minimize(to_cvxpy("x^p - x, p > 1", {"x": x, "p": p})))
    assert problem.solve() == pytest.approx(-0.25)
    p.value = 3
    with pytest.raises(NoRewrite, match="old value of `p`"):
        problem.solve()


def test_numbers_decide_what_the_text_leaves_open():
    x, y, v = cp.Variable(), cp.Variable(), cp.Variable(2)
    assert to_cvxpy("x^a*y^b", {"x": x, "y": y, "a": 0.1, "b": np.float64(0.9)}).is_concave()
    assert to_cvxpy("x'*S*x", {"x": v, "S": -np.eye(2)}).is_concave()
    with pytest.raises(NoRewrite):
        to_cvxpy("x'*S*x", {"x": v, "S": np.diag([1.0, -1e-9])})
    with pytest.raises(InputError):
        to_cvxpy("a*x*log(x), a > 0, wrt x", {"x": x, "a": -1})


def test_a_rounded_covariance_passes_by_its_declaration_or_by_tol():
    covariance = np.array([[1, 1], [1, 1 - 1e-15]])
    x = cp.Variable(2, value=[1.0, 2.0])
    for text, tol in (("sqrt(x'*S*x), S: psd", 0), ("sqrt(x'*S*x)", 1e-12)):
        assert to_cvxpy(text, {"x": x, "S": covariance}, tol=tol).value == pytest.approx(3)


def test_sparse_data_stays_sparse():
    n = 20_000
    chain = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    x = cp.Variable(n, value=np.ones(n))
    assert to_cvxpy("x'*L*x, L: psd", {"x": x, "L": chain}).value == pytest.approx(2)


def test_leaves_may_be_expressions():
    v = cp.Variable(2, value=[1.0, 3.0])
    assert to_cvxpy("x*log(x)", {"x": v[1] - v[0]}).value == pytest.approx(2 * np.log(2))
    with pytest.raises(NoRewrite, match="affine leaves"):
        to_cvxpy("x*log(x)", {"x": cp.sum_squares(v)})


@pytest.mark.parametrize(
    ("function", "leaves", "message"),
    [
        ("a*x*log(x), a > 0", {"x": cp.Variable()}, "`a`"),
        ("x*log(x)", {"z": cp.Variable()}, "`z`"),
        ("x'*x, x: vector(3)", {"x": cp.Variable(4)}, "vector"),
        ("x^2", {"x": cp.Variable(complex=True)}, "must be real"),
        ("x^2", [cp.Variable()], "must map names"),
        ("x^2", {"x: scalar, y": cp.Variable()}, "not a name"),
        (cp.Variable(), {"x": 1}, "its own leaves"),
        (np.sin, None, "cannot rewrite"),
    ],
)
def test_bad_input(function, leaves, message):
    with pytest.raises(InputError, match=message):
        to_cvxpy(function, leaves)


def test_no_rewrite_tells_the_verdict():
    with pytest.raises(NoRewrite, match=r"convex all the same: `minimize`") as raised:
        to_cvxpy("x^2/2 + cos(x)")
    assert raised.value.convex is True
    with pytest.raises(NoRewrite, match=r"the constraint `x\^3 <= y`.*not convex") as raised:
        to_cvxpy("minimize y subject to x^3 <= y")
    assert raised.value.convex is False


def test_a_missing_cvxpy_gets_a_hint(monkeypatch):
    monkeypatch.setattr(outcomes, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"hessian-cert\[cvxpy\]"):
        to_cvxpy("x*log(x)")


def test_cvxpy_problem_minimizes_a_lone_function():
    data = {"c": np.array([1.0, 2.0])}
    problem, variables = cvxpy_problem(analyse("x'*log(x) - c'*x", data=data, timeout=120))
    problem.solve()
    assert variables["x"].value == pytest.approx(np.exp(data["c"] - 1), abs=1e-3)
    with pytest.raises(NoRewrite):
        cvxpy_problem(analyse("sqrt(x)", timeout=120))


def test_mention(monkeypatch):
    monkeypatch.setattr(outcomes, "_MENTION_SECONDS", 120)
    lines = {
        text: mention(analyse(text, timeout=120))
        for text in ("x*log(1 + y/x), x > 0, y > 0", "x*exp(1/x), x > 0", "exp(x)", "x*atan(x)")
    }
    closed, lifted, *others = lines.values()
    assert "-cp.rel_entr(x, x + y)" in closed
    assert "after a rewrite" in lifted
    assert others == [None, None]


def test_mention_loads_no_heavy_library():
    script = (
        "import sys; from hessian_cert.inputs import analyse; from hessian_cert.rewrite import"
        " outcomes; outcomes._MENTION_SECONDS = 120;"
        "print(outcomes.mention(analyse('log(sum(exp(x)))', timeout=120)),"
        " {'numpy', 'cvxpy'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "cp.log_sum_exp(x)" in output
    assert output.endswith("set()\n")
