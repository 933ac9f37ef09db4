"""Confirmation accepts true counterexamples only, whatever the search hands it."""

import math
from fractions import Fraction

import pytest

from hessian_cert.read.text import read_text
from hessian_cert.refute.claim import Claim
from hessian_cert.refute.confirm import confirm, confirm_crossing
from hessian_cert.refute.paths import HALF, SEGMENT, geodesic_of


def claim_of(text, sign=1, geodesic=False):
    problem = read_text(text)
    function = problem.functions[0]
    return Claim(problem, function, sign, geodesic_of(function) if geodesic else SEGMENT)


def point(**values):
    return {name: v if isinstance(v, list) else [[v]] for name, v in values.items()}


def chord(text, a, b, t=HALF, **options):
    return confirm(claim_of(text, **options), {}, point(x=a), point(x=b), t)


def test_reports_the_values_and_the_gap():
    found = chord("x^3, wrt x, x: scalar", -2, 0)
    assert (found.a, found.b, found.between) == ({"x": -2}, {"x": 0}, {"x": -1})
    assert (found.values, found.excess, found.leaves_domain) == ((-8, 0, -1), "3", None)


def test_the_sign_and_t_count():
    text = "x^3, x: scalar"
    assert chord(text, -2, 0, sign=-1) is None
    assert chord(text, 0, 2, sign=-1).excess == "3"
    assert chord(text, -2, 2, Fraction(1, 4)).excess == "3"
    assert chord(text, -2, 2, Fraction(3, 4)) is None
    assert chord("x^2, x: scalar", 0, 1, 2) is None


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("text", ["3*x + 1", "log(exp(x) + exp(x + 1))", "sin(x)^2 + cos(x)^2"])
def test_a_gap_of_zero_is_no_violation(text, sign):
    assert chord(text, 1, 4, sign=sign) is None


def test_precision_rises_until_a_faint_gap_shows():
    found = chord("sin(x)^2 + cos(x)^2 - 1e-200*x^2", 1, 3)
    assert found.excess == "1e-200"


def test_both_ends_must_be_in_the_domain():
    assert chord("x^3, x >= -2", -2, 0)
    assert chord("x^3, x > -2", -2, 0) is None
    assert chord("x^3 + 0*log(x + 1)", 0, -2) is None


def test_a_hole_counts_only_when_it_is_hit():
    found = chord("x^3/x", -1, 1)
    assert found.leaves_domain.relation == "nonzero" and math.isnan(found.values[2])
    assert chord("x^3/x", -1, 2) is None
    assert chord("x^3/x", -1, 2, Fraction(1, 3)).leaves_domain


def test_parameters_are_the_same_at_both_ends_and_whole_where_declared():
    claim = claim_of("c*x^2, c >= 0, wrt x")
    assert confirm(claim, {}, point(x=1, c=9), point(x=3, c=0)) is None
    claim = claim_of("k*x^2, k: integer, k > -2, wrt x")
    assert confirm(claim, {}, point(x=1, k=-1), point(x=3, k=-1))
    assert confirm(claim, {}, point(x=1, k=-HALF), point(x=3, k=-HALF)) is None


def test_a_symmetric_symbol_takes_symmetric_values_only():
    a, b = point(X=[[0, 1], [-1, 0]]), point(X=[[0, -1], [1, 0]])
    assert confirm(claim_of("tr(X*X), X: matrix(2, 2)"), {}, a, b)
    assert confirm(claim_of("tr(X*X), X: symmetric(2)"), {}, a, b) is None


def test_values_must_have_the_sizes_and_be_exact():
    claim = claim_of("-x'*x, x: vector(n)")
    a, b = point(x=[[0], [0]]), point(x=[[1], [1]])
    assert confirm(claim, {"n": 2}, a, b)
    assert confirm(claim, {"n": 3}, a, b) is None
    assert confirm(claim, {"n": 2}, a, point(x=[[1.0], [1.0]])) is None


def test_the_geodesic_midpoint_is_the_geometric_mean():
    assert chord("-x, x > 0", 1, 4, geodesic=True).values == (-1, -4, -2)
    assert chord("log(x)", 1, 4, geodesic=True, sign=-1) is None
    assert chord("-x^2, x: scalar", -1, -4, geodesic=True) is None
    a, b = point(X=[[5, 4], [4, 5]]), point(X=[[5, -4], [-4, 5]])
    found = confirm(claim_of("1/tr(X), X: spd(2)", geodesic=True), {}, a, b)
    assert found.values == pytest.approx((0.1, 0.1, 1 / 6))


def test_no_geodesic_is_guessed_for_a_matrix_that_is_not_stated_definite():
    assert geodesic_of(read_text("tr(inv(X)), X: psd(2)").functions[0]) is None


def crossing(text, a, b):
    claim = claim_of(text)
    (hole,) = [each for each in claim.function.conditions if each.relation == "nonzero"]
    return confirm_crossing(claim, {}, point(x=a), point(x=b), hole, HALF)


def test_a_sign_change_shows_an_irrational_hole():
    assert crossing("1/(x^2 - 2)", 1, 2).approximate
    assert crossing("1/(x^2 - 2)", 2, 3) is None


def test_a_jump_is_no_sign_change():
    assert crossing("1/(2*0^x - 1), x >= 0", 0, 1) is None
