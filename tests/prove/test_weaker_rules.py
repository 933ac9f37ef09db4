"""Each rule for the weaker properties: a case that it proves, and a false near miss."""

from dataclasses import replace

import pytest
from support.proofs import rules_used

from hessian_cert.deadline import time_limit
from hessian_cert.expr.algebra import const
from hessian_cert.expr.conditions import POSITIVE
from hessian_cert.prove import weaker
from hessian_cert.prove.catalog import ALL_TACTICS
from hessian_cert.prove.claims import MONOTONE, Claim
from hessian_cert.prove.context import Setting
from hessian_cert.prove.search import Search, by_kind
from hessian_cert.prove.weaker.claims import (
    DIFFERENCE,
    INVEX,
    PSEUDOCONVEX,
    QUASICONVEX,
    QUASICONVEX_FUNCTION,
    SUBLEVEL,
)
from hessian_cert.prove.weaker.valleys import valley
from hessian_cert.read.text import read_text

VALLEY = "(x[2] - x[1]^2)^2 + (1 - x[1])^2"
CASES = [
    ("on-convex-domain", QUASICONVEX_FUNCTION, "1/x, x > 0", "1/x"),
    ("quasiconvex-sublevel", SUBLEVEL, "x/y - 1, y > 0", "x*y - 1, x > 0, y > 0"),
    ("signed-sublevel", SUBLEVEL, "z^2 - x*y, x > 0, y > 0", "x*y - z^2, x > 0, y > 0"),
    ("from-convex", INVEX, "x^2", "-x^2"),
    ("from-geodesic", INVEX, "logdet(X)^2, X: spd", "logdet(X)^3, X: spd"),
    ("from-pseudoconvex", INVEX, "x^3 + x", "x^3"),
    ("from-log-concave", PSEUDOCONVEX, "-x*y, x > 0, y > 0", "-x*y, x >= 0, y >= 0"),
    ("ratio", QUASICONVEX, "x^2/sqrt(y), y > 0", "(x^2 - 1)/y^2, y > 0"),
    ("ratio", QUASICONVEX, "sqrt(x)/sqrt(y), y > 0", "sqrt(x)/y, y > 0"),
    ("ratio", PSEUDOCONVEX, "-x^2/y^2, x > 0, y > 0", "-x^2/y^2, x >= 0, y > 0"),
    ("valley", PSEUDOCONVEX, "x^3, x >= 0", "x^3, x <= 0"),
    ("valley", PSEUDOCONVEX, "min(x, 2*x)", "min(x, x^3), -1 <= x <= 1"),
    ("valley", PSEUDOCONVEX, "tanh(relu(x))", "min(abs(x), 1)"),
    ("valley", PSEUDOCONVEX, "asin(x)", "sqrt(1 - x^2), -1 <= x <= 0"),
    ("valley", QUASICONVEX, "-x*exp(-x^2), x > 0", "-x*exp(-x^2)"),
    ("one-crossing", PSEUDOCONVEX, "-x*exp(-a*x), a > 0", "x*exp(-a*x), a > 0"),
    ("from-monotone", QUASICONVEX, "x^3", "x^3 - x"),
    ("monotone-parts", MONOTONE, "min(exp(x), x + 2)", "min(exp(x), 2 - x)"),
    ("rescaled", QUASICONVEX, "a*log(1 + x^2), a > 0", "a*log(1 + x^2)"),
    ("outer", PSEUDOCONVEX, "(x'*x)^3", "(x'*x - 1)^3"),
    ("outer", QUASICONVEX, "abs(x/y), y > 0", "abs(x^2 + y^2 - 1)"),
    ("quasi-maximum", QUASICONVEX, "max(x^3, y^3)", "min(x^3, y^3)"),
    ("quasi-entries", QUASICONVEX, "max([x^3; y^3])", "max([x^3; -y^2])"),
    ("exponentiated", QUASICONVEX, "log(x) - log(y)", "log(x) + log(y)"),
    ("odd-power", QUASICONVEX, "x^3/y^3, y > 0", "-x^2/y^2, y > 0"),
    ("new-variable", INVEX, "(y - x^2)^2 + x^2", "(y^3 - x)^2 + (x - 1)^2"),
    ("new-variable", INVEX, "x + y^3", "x + y^3, x >= 0"),
    ("used-entries", INVEX, VALLEY, VALLEY + ", x[2] >= 2"),
    ("all-entries", INVEX, VALLEY + ", x: vector(2)", VALLEY + ", x: vector(2), x[2] >= 2"),
    ("open-part", INVEX, "x^2 + y^2, x^2 + y^2 > 1", "x^2 + 2*y^2, x^2 + y^2 >= 1"),
    ("separable", INVEX, "sqrt(abs(x)) + sqrt(abs(y))", "sqrt(x) + 2*sqrt(y), x + y >= 1"),
    ("entry-by-entry", INVEX, "sum(log(1 + x.^2))", "sum(log(1 + x.^2)), sum(x) >= 10"),
    ("radial", INVEX, "x^2*y^2", "x^2*y^2 + x^2 + 2*y^2, x^2 + y^2 >= 1"),
    ("difference", DIFFERENCE, "x^4 - x^2", "1/x"),
    ("off-origin", POSITIVE, "norm(x), sum(x) == 1", "norm(x), sum(x) <= 1"),
    ("off-origin", POSITIVE, "x'*S*x, S: spd, a'*x > 0", "x'*S*x, S: psd, a'*x > 0"),
]


def claim_of(kind, text):
    problem = read_text(text)
    (function,) = problem.functions
    about = ((problem.variables[0], 1),) if kind == MONOTONE else ()
    return Claim(kind, function.node, Setting().context(function.conditions), about)


def trying_first(rule, kind, text):
    """A search in which another rule cannot get there before this one."""
    goal = claim_of(kind, text)

    def only_it(tactic):
        def propose(claim, search):
            return (move for move in tactic.propose(claim, search) if move.rule.name == rule)

        return replace(tactic, propose=propose)

    tactics = [*map(only_it, weaker.TACTICS), *ALL_TACTICS, *weaker.TACTICS]
    with time_limit(300):
        return Search(by_kind(tactics)).prove(goal, 3)


@pytest.mark.parametrize(("rule", "kind", "case", "near_miss"), CASES, ids=[c[0] for c in CASES])
def test_rule(rule, kind, case, near_miss):
    step = trying_first(rule, kind, case)
    assert step is not None
    assert rule in rules_used(step)
    assert trying_first(rule, kind, near_miss) is None


def test_every_rule_has_a_case():
    assert {rule.name for rule in weaker.RULES} == {case[0] for case in CASES}


def test_a_valley_takes_its_pieces_only_in_order():
    claim, ends = claim_of(QUASICONVEX, "-x^2"), ("", const(0), "")
    assert valley(ends, (-1, 0, ()), (1, 0, ())).premises(claim)
    assert valley(ends, (1, 0, ()), (-1, 0, ())).premises(claim) is None
    assert valley(ends, (0, 0, ()), (0, 0, ())).premises(claim) is None
    assert valley(ends, (-1, -9, ()), (1, -9, ())).premises(claim) is None
    assert valley(("", "", ""), (-1, 0, ()), (1, 0, ())).premises(claim) is None
