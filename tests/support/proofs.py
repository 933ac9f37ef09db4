"""Running the prover alone on a text, for tests of single rules."""

from hessian_cert.deadline import time_limit
from hessian_cert.prove.kernel import steps_in_order
from hessian_cert.prove.prover import Prover
from hessian_cert.read.text import read_text


def derivation(text, sign=1, tol=0.0, max_fuel=10):
    problem = read_text(text)
    prover = Prover(problem, tol)
    with time_limit(120):
        return prover.prove(prover.goal(problem.functions[0], sign), max_fuel)


def rules_used(step):
    return {each.move.rule.name for each in steps_in_order(step)}
