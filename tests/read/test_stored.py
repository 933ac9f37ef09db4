"""A stored problem is the same problem again, and an altered one proves nothing false."""

import copy
import json
from contextlib import suppress

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from support.libraries import TIMEOUT

from hessian_cert import CertificateError, InputError, certify, check
from hessian_cert.read import reread
from hessian_cert.read.cvxpy import read_cvxpy
from hessian_cert.read.data import to_json

s, x = cp.Variable(name="s"), cp.Variable(3, name="x", bounds=[0, 9])
COVARIANCE = np.cov(np.random.default_rng(0).normal(size=(3, 9)))


@pytest.fixture(scope="module")
def problem():
    objective = cp.Minimize(cp.quad_form(x, COVARIANCE) - cp.log(x[1]))
    rows = [sp.csr_array([[1.5, 0, 2], [0, 1, 0]]) @ x <= s, s**3 <= 8]
    return read_cvxpy(cp.Problem(objective, rows), assume="s <= 5")


def source_of(problem):
    return json.loads(json.dumps(dict(problem.source)))


def test_it_comes_back_the_same(problem):
    again = reread(source_of(problem))
    for old, new in zip(problem.functions, again.functions, strict=True):
        assert (old.node, old.conditions, old.role) == (new.node, new.conditions, new.role)
    assert source_of(again) == source_of(problem)
    assert "s <= 5" in again.assumptions
    assert again.notes == ("`s^3 - 8 <= 0` is defined only where s >= 0",)


def places(value):
    keys = (
        value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    )
    for key in keys:
        yield value, key
        yield from places(value[key])


def test_damage_raises_only_input_errors(problem):
    source, refused = source_of(problem), 0
    for holder, key in list(places(source)):
        kept = holder[key]
        for damage in (None, -1, 10**9, "x", []):
            holder[key] = damage
            refused += 1
            with suppress(InputError):
                reread(source)
                refused -= 1
        holder[key] = kept
    assert refused > 500


def altered(expression, change):
    certificate = copy.deepcopy(certify(expression, timeout=TIMEOUT).certificate)
    assert check(certificate)
    change(certificate["source"])
    return certificate


@pytest.mark.parametrize("expression", [s**3, s**-2])
def test_a_dropped_need_breaks_the_proof(expression):
    with pytest.raises(CertificateError):
        check(altered(expression, lambda source: source["functions"][0][2].clear()))


def test_the_natural_domain_is_derived_again():
    certificate = altered(-cp.log(s), lambda source: source["functions"][0][2].clear())
    assert [c.relation for c in reread(certificate["source"]).functions[0].conditions] == [
        "positive"
    ]


@pytest.mark.parametrize(
    "array", [-COVARIANCE, np.eye(2), np.triu(np.full((3, 3), 9.0), 1) + COVARIANCE]
)
def test_other_data_breaks_the_proof(array):
    with pytest.raises(CertificateError):
        check(altered(cp.quad_form(x, COVARIANCE), lambda s: s["data"].update(C1=to_json(array))))


@pytest.mark.parametrize(
    ("op", "data", "message"),
    [
        ("select", [3, 1], "entries that do not exist"),
        ("symbol", ["x^2 + y", 1, 0], "no proper name"),
        ("symbol", ["s", 1, 0], "two meanings"),
    ],
)
def test_what_would_show_as_another_problem_is_refused(problem, op, data, message):
    source = source_of(problem)
    next(row for row in source["nodes"] if row["op"] == op)["data"] = data
    with pytest.raises(InputError, match=message):
        reread(source)


def test_a_function_that_was_not_read_cannot_be_proved():
    partial = read_cvxpy(cp.Problem(cp.Minimize(s**2), [cp.ceil(s) <= 1]))
    with pytest.raises(InputError, match="could not be read"):
        reread(source_of(partial))
