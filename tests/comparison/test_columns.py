"""What each column says."""

import sys

import pytest
from support.corpus import load

from hessian_cert import certify, compare
from hessian_cert.comparison import columns


def row(text):
    (found,) = compare([text], timeout=120, jobs=1)
    assert found["error"] is None
    return found


@pytest.mark.parametrize(
    ("text", "dcp", "cvxpy", "hessian", "dgcp", "convex"),
    [
        ("exp(x) + x^2", True, True, True, None, True),
        ("abs(x)", True, True, False, None, True),
        ("sqrt(1 + x^2)", False, False, True, None, True),
        ("sqrt(1 + norm(x, 1)^2)", False, False, False, None, True),
        ("x*exp(x)", False, False, False, None, False),
        ("logdet(X), X: spd", False, False, False, True, False),
        ("maximize sum(log(x)) subject to norm(x) <= 1", True, True, True, True, True),
        ("maximize x^2", False, False, False, None, False),
        ({"text": "c*x^2", "assume": "c >= 0"}, True, True, True, None, True),
        ({"text": "x'*S*x", "data": {"S": [[1, 2], [2, 1]]}}, False, False, False, None, False),
    ],
)
def test_methods(text, dcp, cvxpy, hessian, dgcp, convex):
    found = row(text)
    keys = ("dcp", "cvxpy", "hessian", "dgcp", "convex")
    assert [found[key] for key in keys] == [dcp, cvxpy, hessian, dgcp, convex]
    assert found["seconds"] >= 0
    assert tuple(found) == columns.KEYS


def test_concavity_has_keys_of_its_own():
    found = row("sqrt(x)")
    assert not any(found[key] for key in ("convex", "dcp", "cvxpy", "hessian", "dcp_part"))
    assert all(found[key] for key in ("concave", "dcp_concave", "cvxpy_concave", "hessian_concave"))


def test_geodesic_convexity_beyond_dgcp():
    found = row("tr(X)*tr(X), X: spd(2)"), row("x/y + log(x)^2*exp(log(x)^2), x > 0, y > 0")
    assert [(each["dgcp"], each["geodesic"]) for each in found] == [(True, True), (False, True)]


@pytest.mark.parametrize(
    ("text", "part", "rule"),
    [
        ("y^2 + exp(3 + x*log( x ))", "x*log( x )", "no rule for the product"),
        ("abs(x) + (x^2/y), y > 0", "x^2/y", "no rule for the quotient"),
        ("x + sqrt(1 + x²)", "sqrt(1 + x²)", "`1 + x²` must be concave, and it is convex"),
        ("exp(-x^2)", "exp(-x^2)", "`exp` is convex and increasing, so `-x^2` must be convex"),
        ("1/(1 + x^2)", "1/(1 + x^2)", "convex and decreasing, so `1 + x^2` must be concave"),
        ("abs(x^2 - 1)", "abs(x^2 - 1)", "not monotone here, so `x^2 - 1` must be affine"),
        ("abs(exp(x) + log(x))", "exp(x) + log(x)", "`exp(x)` is convex and `log(x)` is concave"),
        ("c*x^2 + x", "c*x^2", "must have a known sign, and `c` has none"),
        ("x^3 + x^2", "x^3", "convex where `x >= 0`, but no rule shows"),
        ("x^x", "x^x", "no rule with variables in"),
        ("1/prod(x), x > 0", "prod(x)", "not a convex or concave atom"),
        ("x^2, x > -5, abs(x) >= 1", "abs(x) >= 1", "the domain must be a convex set"),
        ("minimize x^2 subject to log(x) <= 1", "log(x) <= 1", "must be convex, but it is concave"),
        (r"x + \log(1 + e^x)", r"\log(1 + e^x)", "`log` is concave and increasing"),
    ],
)
def test_where_dcp_fails(text, part, rule):
    found = row(text)
    assert found["dcp_part"] == part
    assert rule in found["dcp_rule"]


@pytest.mark.parametrize(
    "text",
    [
        "x'*A*x, A: psd",
        "x^p, x > 0, p >= 1",
        "2^x + a^y + e^x - log2(y), a > 0",
        "x/2/c - 2*c*log(x), c > 0",
        "sum(max(X, axis=1)) + sum(sum(X.^2, axis=0)) + norm(X[:, 1]) + norm(X, 2) + norm(X, 1)",
        "norm([x; y; 1]) + norm([x, y])",
        "norm(x[2:end] - x[1:end-1], 1) + x[7]^2 + sum(abs(diff(x))) + var(x)",
        "norm(x*y' - A), wrt x",
        "matrix_frac(x, P) - logdet(P) + eigmax(P), wrt x, P",
        "minimize tr(C*X) subject to X >> 0, tr(X) == 1",
    ],
)
def test_cvxpy_accepts_as_typed(text):
    assert row(text)["cvxpy"] is True


@pytest.mark.parametrize(
    ("text", "atoms"),
    [
        ("x'*log(x)", ["entr"]),
        ("2*x*log(x/y) + 3/y, x > 0, y > 0", ["inv_pos", "rel_entr"]),
        ("log(sum(exp(A*x)))", ["log_sum_exp"]),
        ("norm(x)^2/t + log(1 + exp(t)), t > 0, wrt x, t", ["logistic", "quad_over_lin"]),
        ("tr(inv(X)), X: spd", ["tr_inv"]),
        # The atoms would take a smaller domain, or do not help.
        ("1/x", None),
        ("x*exp(x)", None),
        ("x*log(x) + log(x)", None),
    ],
)
def test_cvxpy_needs_its_atoms(text, atoms):
    found = row(text)
    assert (found["cvxpy"], found["cvxpy_atoms"]) == (False, atoms)


def test_it_is_cvxpy_that_answers_and_not_our_normal_form():
    cancelled, cubed = row("2*x^2 - x^2"), row("x^3")
    assert (cancelled["dcp"], cancelled["cvxpy"]) == (True, False)
    assert (cubed["convex"], cubed["cvxpy"]) == (False, True)
    assert "smaller domain" in cubed["cvxpy_note"]
    assert row("cosh(x)")["cvxpy_note"] == "it has no `cosh`"


def test_without_cvxpy(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    rows = compare(["x^2"], timeout=120)
    assert (rows[0]["cvxpy"], rows[0]["convex"]) == (None, True)
    assert "CVXPY" not in str(rows).splitlines()[0]
    assert "hessian-cert[cvxpy]" in str(rows)


def test_a_fault_stays_in_its_row(monkeypatch):
    monkeypatch.setattr(columns, "dcp_failure", lambda problem: 1 / 0)
    rows = compare(["x^3", "x +", 7, "x^2"], timeout=120, jobs=1)
    assert [each["verdict"] for each in rows] == ["error", "error", "error", "convex"]
    assert "ZeroDivisionError" in rows[0]["error"]
    assert "at character 3" in rows[1]["error"]


def test_a_sample_of_the_corpus_agrees_with_certify():
    cases = load("euclidean.jsonl")[3::19]
    for case, found in zip(cases, compare(cases, timeout=8, jobs=1), strict=True):
        assert found["convex"] in (case["convex"], None)
        assert found["dcp"] is certify(case["text"], timeout=120).dcp
        assert found["dcp"] or found["dcp_concave"] or found["dcp_part"]
