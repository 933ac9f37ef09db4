from pathlib import Path

import pytest

from hessian_cert.deadline import time_limit
from hessian_cert.prove.kernel import steps_in_order
from hessian_cert.prove.prover import Prover
from hessian_cert.read.text import read_text

LINES = Path(__file__).with_name("curvature_cases.txt").read_text().splitlines()
CASES = [tuple(line.split(" | ")) for line in LINES if not line.startswith("#")]
SIGNS = {"convex": 1, "concave": -1}


def derivation(text, sign, fuel_levels):
    problem = read_text(text)
    prover = Prover(problem)
    goal = prover.goal(problem.functions[0], sign)
    with time_limit(120):
        return next(filter(None, (prover.search.prove(goal, fuel) for fuel in fuel_levels)), None)


@pytest.mark.parametrize(("verdict", "text"), [case for case in CASES if case[0] in SIGNS])
def test_it_is_proved_and_each_step_repeats(verdict, text):
    proof = derivation(text, SIGNS[verdict], (0, 1, 3, 6))
    assert proof
    for step in steps_in_order(proof):
        assert list(step.move.premises(step.claim)) == [each.claim for each in step.premises]
    assert not derivation(text, -SIGNS[verdict], (0,))


@pytest.mark.parametrize("text", [text for verdict, text in CASES if verdict == "neither"])
def test_a_near_miss_is_not_proved(text):
    assert not derivation(text, 1, (1,))
    assert not derivation(text, -1, (1,))
