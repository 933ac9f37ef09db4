import pytest

from hessian_cert import certify
from hessian_cert.verdicts import analysis, trial


@pytest.fixture(autouse=True)
def ample_time(monkeypatch):
    monkeypatch.setattr(analysis, "_HINT_SECONDS", 600)
    monkeypatch.setattr(trial, "_ATTEMPT_SECONDS", 600)


def hints(text):
    return certify(text, timeout=None).hints


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x*exp(x)", ["convex for x >= -2"]),
        ("1/x", ["convex for x > 0"]),
        ("1/x^2", ["convex for x > 0", "convex for x < 0"]),
        ("1/(3*x - 1)", ["convex for x > 1/3"]),
        ("x^3, -1 <= x <= 1", ["convex for x >= 0"]),
        ("log(1 + x^2)", ["convex for -1 <= x <= 1"]),
        ("exp(-x^2)", ["convex for x >= 0.708", "convex for x <= -0.708"]),
        ("sum(x.*exp(x))", ["convex for x >= -2"]),
        ("log(x)", ["it is concave"]),
        ("c*x^2", ["convex if c >= 0"]),
        ("c*log(x)", ["convex if c <= 0"]),
        ("a*x^2 + b*exp(x) + c*x", ["convex if a >= 0, b >= 0"]),
        ("x'*A*x", ["convex if A: psd"]),
        ("x^p, x > 0", ["convex if p >= 1"]),
        ("x^2/y", ["convex for y > 0"]),
        ("x*y", ["convex in `x` alone and in `y` alone"]),
        ("x/(c - x)", ["convex if c >= 0, x < c"]),
        ("z^2/(x + y)", ["convex for x + y > 0"]),
        ("x^2 + a*sin(x)", ["convex if -2 <= a <= 2"]),
        ("sqrt(x*y)", ["concave for x >= 0, y >= 0"]),
        ("x^2", []),
    ],
)
def test_hints(text, expected):
    assert hints(text) == expected


@pytest.mark.parametrize(
    "text", ["c*x^2 + x^3, c <= 0, x <= 1", "c*x^2 + x^4, c < 0", "c*x^2, c + exp(c) <= 1/2"]
)
def test_no_hint_leaves_nothing_of_the_domain(text):
    assert not any("c >" in hint for hint in hints(text))


@pytest.mark.parametrize("text", ["x^4 - 3*x^2", "sin(x), 0 <= x <= 6", "x*abs(x)", "a*x^3"])
def test_following_a_hint_gives_a_proof(text):
    found = hints(text)
    assert found
    for hint in found:
        clauses = hint.split(" ", 2)[2]
        assert certify(text, assume=clauses).convex is True


def test_nothing_is_hinted_without_a_proof(monkeypatch):
    monkeypatch.setattr(trial.Trial, "proves", lambda *_, **__: None)
    assert hints("x*exp(x)") == hints("c*x^2") == hints("x*y") == hints("log(x)") == []
