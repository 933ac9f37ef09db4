import json
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import hessian_cert
from hessian_cert import InputError, certify, check
from hessian_cert.verdicts import analysis


@pytest.mark.parametrize(
    ("text", "convex", "concave", "dcp"),
    [
        ("x^2", True, False, True),
        ("log(x)", False, True, False),
        ("2*x + 1", True, True, True),
        ("x^3", False, False, False),
        ("x*exp(x), x >= 0", True, False, False),
        ("x^2 <= y", True, None, True),
        ("x^2 == y", False, None, False),
    ],
)
def test_verdicts(text, convex, concave, dcp):
    result = certify(text)
    assert (result.convex, result.concave, result.dcp, bool(result)) == (
        convex,
        concave,
        dcp,
        convex,
    )
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (document["convex"], document["concave"], document["dcp"]) == (convex, concave, dcp)
    assert document["certificate"] == result.certificate
    assert (document["counterexample"] is None) == convex
    assert repr(result) == str(result)


def test_the_certificate_says_which_claim_it_makes():
    assert certify("x^2").certificate["claim"] == "convex"
    assert certify("log(x)").certificate["claim"] == "concave"
    assert certify("x^3").certificate is None
    assert certify("x^3").proof is None


def test_the_counterexample_breaks_the_inequality():
    found = certify("c*x^2").counterexample.to_dict()
    a, b, t, c = found["a"]["x"], found["b"]["x"], found["t"], found["parameters"]["c"]
    assert c * ((1 - t) * a + t * b) ** 2 > (1 - t) * c * a**2 + t * c * b**2


def test_keywords():
    assert certify("x*y").convex is False
    assert certify("x*y", wrt="x").convex is True
    assert certify("x*y", wrt=["x", "y"]).convex is False
    assert certify("a*x^2 + b*x^4", assume="a > 0, b > 0").convex is True
    result = certify("a*x^2 + b*x^4", assume=["a > 0", "b > 0"])
    assert result.convex is True
    assert check(result.certificate) is True


def test_a_path_is_read(tmp_path):
    file = tmp_path / "f.txt"
    file.write_bytes("r = x - 1\r\nr²\r\n".encode("utf-16"))
    assert certify(file).convex is True


@pytest.mark.parametrize(
    "keywords",
    [
        {"tol": -1e-9},
        {"tol": 1},
        {"tol": math.nan},
        {"tol": "0"},
        {"timeout": -1},
        {"timeout": math.nan},
        {"timeout": True},
        {"wrt": 3},
        {"wrt": "q"},
        {"assume": [1]},
        {"data": [1]},
    ],
    ids=str,
)
def test_bad_keywords(keywords):
    with pytest.raises(InputError):
        certify("x^2", **keywords)


@pytest.mark.parametrize("function", [None, 3, b"x^2", ["x^2"]])
def test_bad_kinds_of_input(function):
    with pytest.raises(InputError, match="give a text"):
        certify(function)


@pytest.mark.parametrize(
    "text",
    [
        "x^2, x > 1, x < 0",
        "x^2, x > 0, x <= 0",
        "log(x), x < 0",
        "sqrt(-1 - x^2)",
        "x*y, x > 0, y > 0, x + y < 0",
        "x*y, x + y < 0, x > 0, y > 0",
        "x*y, x > y, y > x",
        "c*x^2, c > 1, c < 1",
        "1/x, x == 0",
        "x^2, exp(x) <= 0",
        "x + log(-1)",
        "x^k, k: integer, 0 < k < 1",
        "logdet(-X), X: spd",
        "sum(x), x > 0, sum(x) == -1",
        "minimize x^2 subject to x >= 1, x <= 0",
    ],
)
def test_an_empty_domain_is_an_error(text):
    with pytest.raises(InputError, match="domain is empty|nowhere"):
        certify(text)


@pytest.mark.parametrize(
    "text", ["x^2, x >= 1, x <= 1", "sqrt(-x^2)", "x^2, a < x < b", "k*x^2, k: integer, 0 < k <= 1"]
)
def test_a_thin_domain_is_not(text):
    assert certify(text).convex is True


def test_a_dcp_proof_never_calls_the_refuter(monkeypatch):
    monkeypatch.setattr(analysis, "find_counterexample", lambda *_, **__: pytest.fail("called"))
    assert str(certify("norm(A*x - b) + exp(sum(x))")).startswith("convex")


def test_no_time_gives_unknown():
    result = certify("x^3", timeout=0)
    assert (result.convex, result.concave, result.dcp) == (None, None, False)
    assert "time ran out" in str(result)
    assert result.to_dict()["timed_out"] is True
    assert result.certificate is result.counterexample is None


def test_time_that_runs_out_while_reading_gives_unknown(monkeypatch):
    monkeypatch.setattr("hessian_cert.inputs.READING_SECONDS", 0)
    result = certify(" + ".join(f"x{i}^2" for i in range(500)), timeout=0)
    assert result.convex is None
    assert "while the input was being read" in str(result)


def test_threads_get_the_same_answers():
    texts = ["x^3", "x*log(x/y), x > 0, y > 0", "log(sum(exp(x)))", "x'*A*x", "1/x"]
    alone = [certify(text, timeout=None).to_dict() for text in texts]
    shared = [certify(text, timeout=None) for text in texts]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda r: r.to_dict(), [r for r in shared for _ in range(3)]))
    for document in (*alone, *together):
        # Hints have a time slice of their own.
        del document["hints"], document["functions"]
    assert together == [document for document in alone for _ in range(3)]


def test_a_problem_lists_each_function():
    result = certify("minimize x^4 + y^2 subject to x^2 + y^2 >= 1, exp(x) <= y, x + y == 3")
    assert result.convex is False
    rows = [(f["needs"], f["holds"]) for f in result.to_dict()["functions"]]
    assert rows == [("convex", True), ("concave", False), ("convex", True), ("affine", True)]
    assert "not concave" in str(result)


def test_tol_is_used_only_when_needed_and_then_said():
    rounded = np.array([[1.0, 1.0], [1.0, 1.0 - 1e-12]])
    strict = certify("x'*S*x", data={"S": rounded})
    assert strict.convex is False
    assert "indefinite only by rounding" in str(strict)
    assert "tol=1e-12" in str(strict)
    lenient = certify("x'*S*x", data={"S": rounded}, tol=1e-12)
    assert lenient.convex is True
    assert "within tol=1e-12" in str(lenient)
    assert check(lenient.certificate) is True
    with pytest.raises(InputError):
        check({**lenient.certificate, "tol": 0})
    assert certify("x'*S*x", data={"S": np.eye(2)}, tol=1e-12).to_dict()["tol_used"] is False


def test_every_export_exists():
    assert all(getattr(hessian_cert, name) for name in hessian_cert.__all__)
    assert not hasattr(hessian_cert, "nothing")


def test_no_word_on_stationary_points_across_a_gap():
    assert "stationary" not in str(certify("1/x"))


def test_an_answer_on_what_cvxpy_rejects_mentions_the_rewrite():
    import cvxpy as cp

    x = cp.Variable(name="x")
    assert "`to_cvxpy` gives it" in str(certify(x * cp.log(x)))
    assert "to_cvxpy" not in str(certify(-cp.entr(x)))


def test_bounds_beyond_the_range_of_floats_raise_nothing():
    """Narrowing `t > exp(t)` again and again gives ends with hundreds of digits."""
    assert certify("sinh(1/t), t > 0, log(t) > t", timeout=60).convex is not False
