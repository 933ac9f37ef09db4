"""Stating and proving claims about matrices."""

from hessian_cert.deadline import time_limit
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.prover import Prover
from hessian_cert.read.text import read_text


def read_array(expression, clauses="", data=None):
    """The problem whose one function is `expression`, which may be an array."""
    return read_text(f"{expression} >= 0" + (f", {clauses}" if clauses else ""), data=data)


def prove(kind, problem, tol=0.0, max_fuel=3):
    function = problem.functions[0]
    prover = Prover(problem, tol)
    claim = Claim(kind, function.node, prover.setting.context(function.conditions))
    with time_limit(60):
        return prover.prove(claim, max_fuel)
