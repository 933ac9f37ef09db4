"""Asking for geodesic verdicts in tests."""

import json

from hessian_cert import certify, check
from hessian_cert.certificate.properties import requirements
from hessian_cert.deadline import time_limit
from hessian_cert.prove.prover import Prover
from hessian_cert.read.text import read_text

# Far above what any case needs, so that a busy machine changes no verdict.
TIMEOUT = 120

_KINDS = {
    **dict.fromkeys("XYAB", "spd(n)"),
    **dict.fromkeys("CD", "psd(n)"),
    "S": "symmetric(n)",
    "Q": "matrix(n, n)",
    "R": "matrix(n, k)",
    "h": "vector(n)",
    **dict.fromkeys("cp", "scalar"),
}
_POSITIVE = {**dict.fromkeys("xy", "scalar"), "v": "vector(n)"}


def declared(text):
    """The text with clauses for its letters. `X`, `Y`, `x`, `y` and `v` are the variables."""
    words = set("".join(c if c.isalpha() or c == "_" else " " for c in text).split())
    clauses = [f"{name}: {kind}" for name, kind in (_KINDS | _POSITIVE).items() if name in words]
    clauses += [f"{name} > 0" for name in _POSITIVE if name in words]
    return ", ".join([text, *clauses, "wrt " + ", ".join(n for n in "XYxyv" if n in words)])


def geodesic(text):
    return certify(text, timeout=TIMEOUT).geodesic


def replays(verdict):
    return check(json.dumps(verdict.certificate), timeout=TIMEOUT)


def goal_of(text):
    problem = read_text(text)
    prover = Prover(problem)
    (requirement,) = requirements(problem, "geodesically convex", prover.setting)
    return prover, requirement.goal


def derivation(text, max_fuel=6):
    """From the prover alone."""
    prover, goal = goal_of(text)
    with time_limit(TIMEOUT):
        return prover.prove(goal, max_fuel)
