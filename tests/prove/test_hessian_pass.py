"""The Hessian pass with the composition rules switched off."""

import pytest
from support.corpus import load
from support.proofs import rules_used

from hessian_cert.deadline import time_limit
from hessian_cert.prove import catalog
from hessian_cert.prove.prover import FUEL_LEVELS, Prover
from hessian_cert.prove.search import Search
from hessian_cert.read.text import read_text

PAPER = [case for case in load("euclidean.jsonl") if case["group"] == "paper"]
SECOND_ORDER = {"hessian", "hessian-where-positive", "second-differential", "quadratic"}
COMPOSITION = {"atom", "weighted", "compose", "slopes", "log-of", "log-convex", "power-product"}


def by_hessian(text, sign=1):
    problem = read_text(text)
    goal, search = Prover(problem).goal(problem.functions[0], sign), Search(catalog.HESSIAN_TACTICS)
    with time_limit(120):
        return next(filter(None, (search.prove(goal, fuel) for fuel in FUEL_LEVELS)), None)


@pytest.mark.parametrize("case", PAPER, ids=lambda case: case["text"])
def test_the_examples_of_the_paper(case):
    step = by_hessian(case["text"], 1 if case["convex"] else -1)
    assert step is not None
    used = rules_used(step)
    assert not used & COMPOSITION
    assert used & SECOND_ORDER or (case["convex"] and case["concave"])


@pytest.mark.parametrize("text", ["1/x^2", "-log(x^2)", "-abs(x)", "x^2 - sqrt(x^2)"])
def test_a_positive_second_derivative_is_not_enough(text):
    assert by_hessian(text) is None


def test_it_knows_nothing_of_an_atom_but_its_derivatives():
    assert by_hessian("eigmax(X), X: symmetric") is None


def test_no_two_rules_share_a_name():
    rules = {rule for package in catalog.PACKAGES for rule in package.RULES}
    assert len(rules) == len(catalog.RULES)
