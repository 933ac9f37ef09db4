"""Each rule has a case that needs it, and a near miss that must stay without a rewrite."""

from contextlib import suppress
from pathlib import Path

import pytest
from support.corpus import load
from support.rewrites import checked_rewrite

from hessian_cert import NoRewrite
from hessian_cert.deadline import time_limit
from hessian_cert.read.text import read_text
from hessian_cert.rewrite import program
from hessian_cert.rewrite.program import Rewriter, Stuck

V = "x: vector(n)"
# The rule, the curvature, a case, and the same with a side condition broken.
RULES = [
    ("direct", 1, "x^-2, x < 0", "x^-3, x < 0"),
    ("relative_entropy", -1, "x*log(1 + sqrt(y)/x), x > 0", "x*log(1 + y^2/x), x > 0"),
    ("logarithm", 1, "log(c*exp(x) + 1/y), c > 0, y > 0", "log(c*exp(x) + 1/y), y > 0"),
    ("quadratic_form", 1, "tr(X'*A*X), A: psd", "tr(X'*A*X), A: symmetric"),
    ("inverse_form", 1, "tr(A*inv(X)), A: psd, X: spd", "tr(A*inv(X)), A: symmetric, X: spd"),
    ("matrix_identities", 1, "eigmax(inv(X)), X: spd", "eigmax(inv(X)), X: symmetric"),
    ("norm", -1, "(x^a + y^a)^(1/a), 0 < a < 1", "(x^a + y^a)^(1/a), 0 < a < 2"),
    ("power_product", -1, "x^0.4*y^0.6", "x^0.41*y^0.6"),
    ("power_product", 1, "x^3/y^2, x > 0, y > 0", "x^3/y^2.01, x > 0, y > 0"),
    ("weighted_mean", -1, "prod(x.^a), x > 0, a > 0, sum(a) <= 1, a: vector", "prod(x.^a), a > 0"),
    ("times_exponential", 1, "x*exp(2*x + 1), x >= 0", "x*exp(1 - 2*x), x >= 0"),
    ("log_convex", 1, "(1 + exp(x))*(1 + exp(y))", "(1 + exp(x))*(exp(y) - 1), y > 0"),
    ("exponential_cone", 1, "y*exp(x/y), y > 0", "y*exp(x/y), y < 0"),
    ("scaled_log_sum", 1, "y*log(1 + exp(x/y)), y > 0", "y*log(1 + exp(x)), y > 0"),
    ("schur_complement", -1, "logdet(eye - X'*X)", "logdet(eye + X'*X)"),
    ("of_eigenvalues", 1, "tr(X^3), X: psd", "tr(X^3), X: symmetric"),
    ("reciprocal_form", -1, "1/(a'*inv(X)*a), X: spd", "1/(y'*inv(X)*y), X: spd, wrt X, y"),
    ("avoided_kink", -1, "log(abs(x) + y), x > 0", "log(abs(x) + y), y > 0"),
    ("cancelled_kinks", 1, "2*relu(x + y) - abs(x + y) + abs(y)", "relu(x + y) - abs(x + y)"),
    ("piecewise", 1, "min(x^2, max(2*abs(x) - 1, 1))", "min(x^2, max(abs(x), 1))"),
    ("regrouped", 1, "x*log(x) - x*log(y) + z^2 + z*w + w^2", "x*log(x) - x*log(y) + z*w"),
    ("gathered_entropies", 1, "x*log(x) - x*log(y)", "x*log(x) - 2*x*log(y)"),
    ("merged", -1, "log(x) - log(1 + x)", "log(1 + x) - log(x)"),
    (
        "inverse_of_sum",
        -1,
        "tr(inv(inv(X) + A)), X: spd, A: psd",
        "tr(inv(inv(X) + A)), X: spd, A: symmetric",
    ),
    (
        "determinant_ratio",
        1,
        "logdet(X + A) - logdet(X), X: spd, A: psd",
        "logdet(X + A) - logdet(X), X: spd, A: symmetric",
    ),
    ("quadratic", 1, "x^2 + 2*x*y + y^2", "x^2 + 2.01*x*y + y^2"),
    ("quadratic", 1, f"x'*x - sum(x)^2/n, {V}", f"x'*x - 2*sum(x)^2/n, {V}"),
    ("under_one_sum", 1, "x'*log(x) - x'*log(y)", "x'*log(x) + x'*log(y)"),
    ("rebased", 1, "x*log(a + x), a > 0, wrt x", "x*log(a + x), wrt x"),
    ("multiplied_out", 1, "tr(X'*(X - A))", "tr(X'*(A - X))"),
    ("factored", -1, "log(x*y - z^2), x > 0, y > 0", "log(x*y + z^2), x > 0, y > 0"),
    (
        "partial_fractions",
        1,
        "(x + 2)/((x + 1)*(x + 3)), x > 0",
        "(x - 2)/((x + 1)*(x + 3)), x > 0",
    ),
    ("recentred", 1, "x^3 - 3*x^2, x >= 1", "x^3 - 3*x^2, x >= 0.99"),
    ("scaled_inside", 1, "x/log(1 + y/x), x > 0, y > 0", "x/log(1 + x/y), x > 0, y > 0"),
    (
        "written_out",
        1,
        "q = [1, 1; 1, 1]*x/2; x'*log(x) - q'*log(q), x: vector(2)",
        "q = [1, 1; 1, 1]*x; x'*log(x) - q'*log(q), x: vector(2)",
    ),
    (
        "monotone_composition",
        1,
        f"norm(x) - log(1 + norm(x)), {V}",
        f"norm(x) - 2*log(1 + norm(x)), {V}",
    ),
    ("under_root", -1, "sqrt(x*y - z^2), x >= 0, y >= 0", "sqrt(x*y + z^2), x >= 0, y >= 0"),
    ("moments", 1, "x^6 - x^4 + x^2", "x^6 - 2*x^4 + x^2"),
]
# Scalars that are spread over an array, and other traps of the notation.
MISREADINGS = [
    (1, "sum(sqrt(x.^2 + y'*A*y)), A: psd, x: vector(n), y: vector(n)"),
    (1, "sum((x' + y').^2) + sum(abs(x' - y'*A)), x: vector(n), y: vector(n)"),
    (1, "x^6 + abs(x)^1.0001 + (x - 1)^10"),
    (1, "x^2.5/sqrt(y*z) + (x^2/y + 1)^1.7, x > 0, y > 0, z > 0"),
    (1, "(x'*x + 1)^1.7 + (x'*A*x)^1.7 + tr(inv(X))^1.7, A: psd, X: spd, wrt x, X"),
    (-1, "(x*y)^0.21*z^0.3 + x^0.3*y^0.6 + prod(v)^(1/n), x > 0, y > 0, v > 0, v: vector(n)"),
    (-1, "x^0.12345*y^0.54321"),
    (1, "sum(huber(x, m)) + sum(x(end:-1:1).*x(end:-1:1)), m > 0, m: vector(n), x: vector(n)"),
    (
        1,
        "sum(cumsum(x).^2./y) + X[1, 2]^2 + sum(exp(X[:, 2])), y > 0, x: vector, wrt x, y, X",
    ),
]


def has_rewrite(text, sign):
    problem = read_text(text)
    try:
        with time_limit(300):
            Rewriter(problem, 0.0, looping=True).function(problem.functions[0], (sign,))
    except Stuck:
        return False
    return True


def test_every_rule_has_a_case():
    assert {name for name, *_ in RULES} == {rule.__name__ for rule in program.RULES}


@pytest.mark.parametrize(("name", "sign", "text", "miss"), RULES, ids=[row[2] for row in RULES])
def test_rule(name, sign, text, miss, monkeypatch):
    used = set()

    def watched(rule):
        def proposals(node, wanted, search):
            try:
                yield from rule(node, wanted, search)
            except GeneratorExit:  # The search took the last proposal.
                used.add(rule.__name__)

        return proposals

    monkeypatch.setattr(program, "RULES", tuple(map(watched, program.RULES)))
    checked_rewrite(text, sign)
    assert name in used
    assert not has_rewrite(miss, sign)


def test_a_scalar_added_to_a_matrix_is_no_multiple_of_the_identity():
    with suppress(NoRewrite):
        checked_rewrite("logdet(inv(X) + 1), X: spd", 1)
    checked_rewrite("logdet(inv(X) + eye), X: spd", 1)


def listed_cases():
    """A sample: benchmarks/rewrites.py checks them all."""
    lines = (Path(__file__).parent / "cases.txt").read_text(encoding="utf-8").splitlines()
    return [(1 if line[0] == "+" else -1, line[2:]) for line in lines if line[0] != "#"][::12]


@pytest.mark.parametrize(("sign", "text"), [*MISREADINGS, *listed_cases()])
def test_case(sign, text):
    checked_rewrite(text, sign)


# What no cone is known to describe exactly.
BEYOND_CONES = ("sin", "cos(", "tan", "normcdf", "lgamma")


@pytest.mark.parametrize(
    ("group", "most_missed"),
    [("users", 2), ("scalar", 6), ("joint", 1), ("vector", 0)],
)
def test_corpus(group, most_missed):
    missed = []
    for case in load("euclidean.jsonl"):
        text, sign = case["text"], 1 if case["convex"] else -1
        is_curved = case["group"] == group and (case["convex"] or case["concave"])
        if is_curved and not any(word in text for word in BEYOND_CONES):
            if has_rewrite(text, sign):
                checked_rewrite(text, sign)
            else:
                missed.append(text)
    assert len(missed) <= most_missed, missed
