"""Each structural and Hessian rule: a convex function that it proves, and a near miss."""

import pytest
from support.proofs import derivation, rules_used

from hessian_cert.prove import curvature, hessians

V = "x: vector(n)"

# (rule, a convex function whose proof uses it, a similar function that is not convex)
CASES = [
    ("function", "-log(x)", "-log(x^2)"),
    ("affine", "2*x - y", "2*x*y"),
    ("sum", "exp(x) - log(y)", "exp(x) + log(y)"),
    ("entrywise", f"sum(exp(x)), {V}", f"sum(log(x)), {V}"),
    ("weighted", f"sum(A*exp(x)), A >= 0, {V}", f"sum(A*exp(x)), A: psd, {V}"),
    ("weighted", "c*log(x), c <= 0", "c*log(x), c <= 1"),
    ("atom", "(exp(x) + 1)^2", "(exp(x) - 1)^2"),
    ("atom", "x^3, x >= 0", "x^3, x >= -1"),
    ("atom", "x^-2, x < 0", "x^-3, x < 0"),
    ("domain", "1/x, x >= 0", "1/x^2"),
    ("domain", "x^2, abs(x) <= 1", "x^2, abs(x) >= 1"),
    ("domain", "x^2 + y^2, x + y == 1", "x^2 + y^2, x*y == 1"),
    ("domain", "k*x^2, k: integer, k >= 0", "k^2, k: integer"),
    ("concave-level", "-log(1 - x^2)", "x^2 + 0*log(x^2 - 1)"),
    ("divide-level", "x, x*y - z^2*y >= 1, y > 0", "x, x*y - z^2*y >= -1, y > 0"),
    ("compare-level", "x, x^2 >= y^2 + z^2, x >= 0", "x, x^2 >= y^2 + z^2"),
    ("base-level", "x, (y - x^2)^3 >= 0", "x, (y - x^2)^2 > 0"),
    ("monotone-level", "x^2, x + atan(x) >= 1", "x^2, x + 9*sin(x) >= 1"),
    ("log-convex-level", "log(c*exp(x)), c >= 0", "x^2 + 0*log(cosh(x) - 1)"),
    ("regroup", "abs(z) + x^2 + x*y + y^2", "abs(z) + x^2 + 3*x*y + y^2"),
    ("one-sum", f"x'*x + 2*sum(cos(x)), {V}", f"x'*x + 3*sum(cos(x)), {V}"),
    ("power-product", "-x^a*y^(1 - a), x >= 0, y >= 0, 0 < a < 1", "-x^a*y^(2 - a), x >= 0, y >= 0, 0 < a < 1"),
    ("power-product", "x^4/(y*z^2), y > 0, z > 0", "x^4/(y*z^3), y > 0, z > 0"),
    ("power-product", f"-prod(x)^(1/n), x >= 0, {V}", f"-prod(x)^(2/n), x >= 0, {V}"),
    ("power-sum", "sqrt(1 + abs(x)^3 + max(y, 0)^2)", "sqrt(1 + abs(x)^1.5 + max(y, 0)^2)"),
    ("power-sum", "-(sqrt(x) + sqrt(y))^2", "-(sqrt(x) + sqrt(y))^3"),
    ("root-of-quadratic", "sqrt(x^2 + x*y + y^2)", "sqrt(x^2 + 3*x*y + y^2), x > 0, y > 0"),
    ("log-of", "log(1/x + exp(y)), x > 0", "log(x + exp(y)), x > 0"),
    ("log-convex", "exp(x)/y, y > 0", "exp(x)*y, y > 0"),
    ("log-constant", "log(c + exp(x)), c >= 0", "log(c + exp(x)), c >= -1"),
    ("log-concave", "-log(x*sqrt(y)), x > 0, y > 0", "-log(x*(1 + y^2)), x > 0"),
    ("log-exponential", "log(1 + exp(x^2))", "log(1 + exp(-x^2))"),
    ("log-product", "log(1 + 1/(x*y)), x > 0, y > 0", "log(1 + x/y), x > 0, y > 0"),
    ("log-sum", f"log(sum(c.*exp(x))), c > 0, {V}", f"log(sum(c.*exp(x))), {V}, c: vector(n)"),
    ("log-minimum", "-log(min(x*y, exp(z))), x > 0, y > 0", "-log(max(x*y, exp(z))), x > 0, y > 0"),
    ("definitions", "softplus(x) + x^2*exp(x), x >= 0", "softplus(x) + x^2*exp(x)"),
    ("multiply-out", "abs(x)*(abs(y) + 1) - abs(x)*abs(y)", "abs(x)*(abs(y) - 1) - abs(x)*abs(y)"),
    ("product-by-logs", f"prod(x.^(-p)), x > 0, p > 0, {V}", f"prod(x.^p), x > 0, p > 0, {V}"),
    ("entries", "[1, -1]*[exp(x); log(y)]", "[1, 1]*[exp(x); log(y)]"),
    ("compose", "norm(x, 1)*exp(norm(x, 1))", "norm(x, 1)*exp(-norm(x, 1))"),
    ("compose", f"-log(t^2 - x'*x), t > 0, {V}, wrt x, t", f"-log(t^2 + x'*x), t > 0, {V}, wrt x, t"),
    ("slopes", f"norm(x) - log(1 + norm(x)), {V}", f"norm(x) - 2*log(1 + norm(x)), {V}"),
    ("interior", "-x*sqrt(1 - x), 0 <= x <= 1", "-x*sqrt(1 - x), x <= 2, x*sqrt(x^2) <= 0, x^2 >= 0, x >= -1, sqrt(x^2 - 1/4) >= 0"),
    ("interior", "-x*sqrt(a - x), 0 <= x <= a", "x*sqrt(a - x), 0 <= x <= a"),
    ("perspective", f"t*logsumexp(x/t), t > 0, {V}, wrt x, t", f"t^2*logsumexp(x/t), t > 0, {V}, wrt x, t"),
    ("resolve-kink", "x*abs(x), x >= 0", "x*abs(x), x >= -1"),
    ("pieces", "max(x, 0)*x", "min(x^2, (x - 1)^2)"),
    ("kinks", "y^2 + x^2 + abs(x)*(y + 2), -1 <= y <= 1", "y^2 + x^2 + abs(x)*y, -1 <= y <= 1"),
    ("quadratic", "x^2 + 2*x*y + y^2", "x^2 + 2.0000001*x*y + y^2"),
    ("hessian", "x*exp(x), x >= -2", "x*exp(x), x >= -2.0000001"),
    ("minors", "x^4 + x^2*y^2 + y^4", "x^4 + 7*x^2*y^2 + y^4"),
    ("pivot", "x*log(x/(x + y + z)) + y*log(y/z), x > 0, y > 0, z > 0", "x*log(x/(x + y + z)) - y*log(y/z), x > 0, y > 0, z > 0"),
    ("template", f"x'*x - sum(x)^2/n, {V}", f"x'*x - sum(x)^2/5, {V}"),
    ("common-factor", f"x'*A'*S*A*x + x'*B'*B*x - x'*A'*S*A*x/2, S: psd, {V}", f"x'*A'*S*A*x, S: symmetric, {V}"),
]  # fmt: skip


@pytest.mark.parametrize(("rule", "text"), [case[:2] for case in CASES])
def test_the_rule_proves_its_case(rule, text):
    step = derivation(text)
    assert step is not None
    assert rule in rules_used(step)


@pytest.mark.parametrize("text", [case[2] for case in CASES])
def test_the_near_miss_is_not_proved(text):
    assert derivation(text, max_fuel=6) is None


def test_every_rule_has_a_case():
    names = {rule.name for rule in (*curvature.RULES, *hessians.RULES)}
    assert names - {case[0] for case in CASES} == {"quadratic-within-tol"}


def test_tol_accepts_a_quadratic_that_is_indefinite_by_rounding_only():
    nearly = "x^2 + 2.000000000001*x*y + y^2"
    assert derivation(nearly, max_fuel=3) is None
    assert "quadratic-within-tol" in rules_used(derivation(nearly, tol=1e-10))
    assert derivation("x^2 + 2.001*x*y + y^2", tol=1e-10, max_fuel=3) is None
