"""Each rule for signs, structure and Hessians: a case that it proves, and a near miss."""

from dataclasses import replace
from pathlib import Path

import pytest
from support.proofs import derivation, rules_used

from hessian_cert import certify
from hessian_cert.deadline import time_limit
from hessian_cert.prove import curvature, hessians, signs
from hessian_cert.prove.catalog import ALL_TACTICS
from hessian_cert.prove.claims import CONVEX_FUNCTION, Claim
from hessian_cert.prove.context import Setting
from hessian_cert.prove.search import Search, by_kind
from hessian_cert.read.text import read_text


def table(name):
    lines = (Path(__file__).parent / name).read_text(encoding="utf-8").splitlines()
    return [line.split(" | ") for line in lines[1:]]


PACKAGES = (signs, curvature, hessians)
CURVATURES = table("curvature_rules.txt")
CASES = table("sign_rules.txt") + [[rule, CONVEX_FUNCTION, *texts] for rule, *texts in CURVATURES]


def trying_first(rule, kind, text):
    """A search in which another rule cannot get there before this one."""

    def only_it(tactic):
        def propose(claim, search):
            return (move for move in tactic.propose(claim, search) if move.rule.name == rule)

        return replace(tactic, propose=propose)

    (function,) = read_text(text).functions
    claim = Claim(kind, function.node, Setting().context(function.conditions))
    own = [tactic for package in PACKAGES if rule in names(package) for tactic in package.TACTICS]
    leading_to_it = own if rule in names(hessians) else []
    with time_limit(300):
        return Search(by_kind([*map(only_it, own), *leading_to_it, *ALL_TACTICS])).prove(claim, 6)


def names(package):
    return {rule.name for rule in package.RULES}


@pytest.mark.parametrize(("rule", "kind", "case", "near_miss"), CASES, ids=[c[0] for c in CASES])
def test_rule(rule, kind, case, near_miss):
    step = trying_first(rule, kind, case)
    assert step is not None
    assert rule in rules_used(step)
    assert trying_first(rule, kind, near_miss) is None


@pytest.mark.parametrize("text", [row[2] for row in CURVATURES])
def test_the_near_miss_is_refuted(text):
    assert certify(text, timeout=60).convex is False


def test_every_rule_has_a_case():
    untested = set().union(*map(names, PACKAGES)) - {case[0] for case in CASES}
    assert untested == {"quadratic-within-tol"}


def test_tol_accepts_a_quadratic_that_is_indefinite_by_rounding_only():
    nearly = "x^2 + 2.000000000001*x*y + y^2"
    assert derivation(nearly, max_fuel=3) is None
    assert "quadratic-within-tol" in rules_used(derivation(nearly, tol=1e-10))
    assert derivation(f"sqrt({nearly})", tol=1e-10) is not None
    assert derivation("sqrt(x^2 + y^2 - 1e-12)", tol=1e-10, max_fuel=3) is None
    assert derivation("x^2 + 2.001*x*y + y^2", tol=1e-10, max_fuel=3) is None
