"""The judge of stationary points confirms true ones, and nothing that is merely close."""

from fractions import Fraction

import pytest

from hessian_cert.read.text import read_text
from hessian_cert.refute.claim import Claim
from hessian_cert.refute.space import Space
from hessian_cert.refute.weaker.confirm import Judge
from hessian_cert.refute.weaker.equations import (
    Active,
    Branch,
    Equations,
    branch_of,
    vanishing_factors,
)

pytestmark = pytest.mark.filterwarnings("ignore:invalid value")

ROOT_TWO = Fraction(2**0.5)


def judge_of(text):
    problem = read_text(text)
    return Judge(Space(Claim(problem, problem.functions[0], 1), {}))


def solves(text, numbers, radius=0, side=None):
    """Numbers beyond the variables are the multipliers of the first conditions."""
    judge = judge_of(text)
    conditions = judge.claim.function.conditions[: len(numbers) - judge.space.size]
    branch = Branch(judge.node) if side is None else branch_of(judge.node, lambda part: side)
    equations = Equations(branch, list(judge.space.blocks), [Active(c, 0, 0) for c in conditions])
    return judge.solution(equations, numbers, radius) is not None


@pytest.mark.parametrize(
    ("text", "near_miss", "numbers", "radius", "side"),
    [
        ("x^3", "x^3 + 1e-40*x", [0], 0, None),
        ("x^3", "x^3, x > 0", [0], 0, None),
        ("x^3 - 6*x", "x^3 - 6.00001*x", [ROOT_TWO], 2.0**-30, None),
        ("x^3 - 6*x", "x^3 - 6*x, x^2 > 2", [ROOT_TWO], 2.0**-30, None),
        ("x^3 - 6*x + y^2", "(x^2 - 2)^3 + 1e-30*x + y^2", [ROOT_TWO, 0], 2.0**-30, None),
        ("-x^2, x <= 1", "-x^2, x <= 1.001", [1, 2], 0, None),
        ("-x^2, x == 1", "-x^2, x >= 1", [1, -2], 0, None),
        ("abs(x) - y^2", "abs(x) - y^2, x >= 0", [0, 0], 0, 0),
        ("abs(x) - y^2", "abs(x - 1) - y^2", [0, 0], 0, 0),
        ("abs(1 - x^2)", "abs(x^2 + x - x*exp(x))", [0], 0, None),
    ],
)
def test_solutions(text, near_miss, numbers, radius, side):
    assert solves(text, numbers, radius, side)
    assert not solves(near_miss, numbers, radius, side)


def test_a_sign_change_across_a_pole_is_no_stationary_point():
    for text, is_one in (("(x^2 - 2)^3", True), ("(x^2 - 2)^3 + 0/(x^2 - 2)", False)):
        judge = judge_of(text)
        found = (judge.crossing(f, [ROOT_TWO], 0, 2.0**-20) for f in vanishing_factors(judge.node))
        assert any(found) is is_one


def test_an_extremum_must_be_in_the_domain():
    assert judge_of("-abs(x)").extremum([0], 2.0**-20)
    assert not judge_of("-abs(x) + 0/x").extremum([0], 2.0**-20)
    assert not judge_of("-abs(x) + 2*x").extremum([0], 2.0**-20)


def test_a_multiple_of_pi_must_be_an_exact_zero():
    near = [Fraction(3.141592653589793)]
    assert judge_of("x + sin(x)").multiple_of_pi(1, near, 2.0**-40)
    assert not judge_of("x + sin(x) + 1e-40*x").multiple_of_pi(1, near, 2.0**-40)
    assert not judge_of("x + sin(x)").multiple_of_pi(1, [3], 2.0**-40)


def test_the_better_point_must_be_better_and_in_the_domain():
    judge = judge_of("-abs(x), x <= 1")
    found = judge.extremum([0], 2.0**-20)
    assert judge.refutation(found, [1])
    assert not judge.refutation(found, [2])
    assert not judge.refutation(found, [0])
