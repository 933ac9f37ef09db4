"""Geodesic verdicts through the public interface. The labels are model-labelled."""

import json
from pathlib import Path

import numpy as np
import pytest
from support.corpus import load
from support.geodesic import TIMEOUT, declared, geodesic, replays

from hessian_cert import CertificateError, certify, check

LINES = (Path(__file__).parent / "cases.txt").read_text(encoding="utf-8").splitlines()
CASES = [line.split(" ", 1) for line in LINES if line and not line.startswith("#")]
EXPECTED = {
    "convex": {"convex": True},
    "concave": {"concave": True},
    "linear": {"convex": True, "concave": True},
    "neither": {"convex": False, "concave": False},
}

# Each atom of the DGCP paper, by name and written out.
ATOMS = {
    "logdet": ("logdet(X)", "log(det(X))", "tr(logm(X))"),
    "tr": ("tr(X)", "trace(X)", "sum(diag(X))"),
    "sum": ("sum(X)", "ones(1, n)*X*ones(n, 1)"),
    "sdivergence": ("sdivergence(X, A)", "logdet((X + A)/2) - log(det(X*A))/2"),
    "distance": ("distance(X, A)", 'norm(logm(A^-0.5*X*A^-0.5), "fro")'),
    "quad_form": ("quad_form(h, X)", "h'*X*h", "tr(h*h'*X)"),
    "eigmax": ("eigmax(X)", "norm(X, 2)", "1/eigmin(inv(X))"),
    "log_quad_form": ("log_quad_form(h, X)", "log(h'*X*h)", "log(h'*inv(X)*h)"),
    "eigsummax": ("eigsummax(X, 2)", "lambda_sum_largest(X, 2)"),
    "schatten_norm": ("schatten_norm(X, 3)", "tr(X^3)^(1/3)"),
    "sum_log_eigmax": ("sum_log_eigmax(X, 2)", "eigsummax(logm(X), 2)"),
    "conjugation": ("logdet(conjugation(X, R))", "logdet(R'*X*R)"),
    "adjoint": ("distance(adjoint(X), A)", "distance(X', A)"),
    "inv": ("tr(inv(X))", "tr(X^-1)"),
    "diag": ("logdet(diag(diag(X)))", "logdet(X.*eye(n))"),
    "hadamard_product": ("logdet(hadamard_product(X, A))", "logdet(A.*X)"),
    "affine_map": ("logdet(affine_map(X, C, Q))", "logdet(Q'*X*Q + C)", "logdet(tr(X)*A + C)"),
}


@pytest.mark.parametrize("case", load("geodesic.jsonl"), ids=lambda case: case["text"][:60])
def test_the_corpus(case):
    verdict = geodesic(case["text"])
    assert (verdict.convex, verdict.concave) == (case["convex"], case["concave"])
    assert (verdict.counterexample is None) is case["convex"]
    assert replays(verdict) if case["convex"] or case["concave"] else verdict.certificate is None


@pytest.mark.parametrize(("label", "text"), CASES, ids=[text[:60] for _, text in CASES])
def test_further_cases(label, text):
    verdict = geodesic(text)
    assert {claim: getattr(verdict, claim) for claim in EXPECTED[label]} == EXPECTED[label]
    assert label == "neither" or replays(verdict)


@pytest.mark.parametrize("name", ATOMS)
def test_the_atoms_of_the_paper(name):
    named, *written_out = (geodesic(declared(text)) for text in ATOMS[name])
    assert named.dgcp
    assert all(verdict.convex and replays(verdict) for verdict in (named, *written_out))


@pytest.mark.parametrize("text", ["x^2", "sqrt(x)", "tr(X), X: psd", "log(x) + y, wrt x, y"])
def test_there_is_no_verdict_without_a_geometry(text):
    result = certify(text)
    assert result.geodesic is None
    assert "geodesic" not in str(result)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("minimize x + y subject to x*y >= 1, x > 0, y > 0", True),
        ("maximize log(x*y) subject to x + 2*y <= 1, x == y^2, x > 0, y > 0", True),
        ("minimize x*y subject to x + y >= 1, x > 0, y > 0", False),
        ("minimize tr(X) subject to det(X) == 1, eigmax(X) <= 2, X: spd(n)", True),
        ("maximize tr(X) subject to det(X) == 1, X: spd(n)", False),
    ],
)
def test_a_constraint_stands_for_its_set(text, expected):
    verdict = geodesic(text)
    assert (verdict.convex, verdict.concave) == (expected, None)
    assert not expected or replays(verdict)


def test_numeric_matrices():
    text, root = "tr(S*inv(X)) + distance(X, A)^2, X: spd(2), wrt X", np.array([[2, 1], [1, 3]])
    for weight, expected in ((root @ root, True), (np.diag([1.0, -1.0]), False)):
        verdict = certify(text, data={"S": weight, "A": root}, timeout=TIMEOUT).geodesic
        assert verdict.convex is expected
        assert not expected or replays(verdict)


def test_a_geodesic_certificate_is_no_euclidean_one():
    certificate = geodesic("logdet(X), X: spd(n)").certificate
    assert certificate["claim"] == "geodesically convex"
    with pytest.raises(CertificateError, match="step"):
        check({**certificate, "claim": "convex"})


def test_the_answer_gives_both_verdicts():
    result = certify("tr(X)*tr(inv(X)), X: spd(n)", timeout=TIMEOUT)
    assert str(result).startswith("not convex")
    assert "\n  geodesically convex, along X #t Y\n    with more than the DGCP rules" in str(result)
    assert result.geodesic.proof.splitlines()[0].endswith(" is geodesically convex")
    summary = json.loads(json.dumps(result.to_dict()))
    assert (summary["convex"], summary["geodesic"]["convex"]) == (False, True)
    assert summary["geodesic"]["dgcp"] is False
    assert check(summary["geodesic"]) is True
