"""Atoms that a user adds."""

import json
import math
import re

import numpy as np
import pytest
from numpy.linalg import eigvalsh
from scipy.special import erf, i0, lambertw
from support.geodesic import TIMEOUT, declared, derivation, replays
from support.proofs import rules_used

from hessian_cert import CertificateError, InputError, certify, check, hessian, register_atom
from hessian_cert.expr.atoms import ATOMS
from hessian_cert.expr.evaluate import evaluate
from hessian_cert.read.text import read_text

SPD, VECTOR = {"argument": "spd"}, {"argument": "vector"}
SOFT = {"curvature": "convex", "range": "[1, inf)"}


@pytest.fixture(autouse=True)
def _forget_atoms():
    before = set(ATOMS)
    yield
    for name in set(ATOMS) - before:
        del ATOMS[name]


def soft(x):
    return math.hypot(1, x)


def root(x):
    values, vectors = np.linalg.eigh(x)
    return vectors * values**0.5 @ vectors.T


def ask(text):
    return certify(text, timeout=TIMEOUT)


def test_a_euclidean_atom_composes_and_the_answer_says_what_it_trusts():
    register_atom("soft", soft, **SOFT)
    result = ask("sum(soft(A*x - b).^2) + norm(x), wrt x")
    assert result.convex is True and result.dcp
    note = "trusts what was declared for the registered atom `soft`"
    assert note in str(result) and note in result.proof
    assert result.certificate["atoms"] == {"soft": {"argument": "scalar", **SOFT}}
    assert check(json.dumps(result.certificate)) is True
    unrelated = ask("x^2")
    assert "registered" not in str(unrelated) and "atoms" not in unrelated.certificate


def test_only_the_declared_facts_are_used():
    register_atom("soft", soft, **SOFT)
    # The first is true, but needs a slope that was not declared. The second is false.
    for text in ("soft(exp(x))", "soft(x^2 - 1)"):
        assert ask(f"{text}, x: scalar").convex is None
    with pytest.raises(InputError, match="`soft` has no derivative"):
        hessian("soft(x)")


def test_the_domain_counts():
    facts = {"domain": "[0, inf)", "curvature": "concave", "monotonicity": "increasing"}
    register_atom("lambert", lambda x: lambertw(x).real, **facts)
    assert ask("x*log(x) - lambert(sqrt(x))").convex is True
    assert ask("lambert(x^2 - 1), x: scalar").counterexample.leaves_domain
    with pytest.raises(InputError, match="not defined"):
        ask("x + lambert(-1)")


@pytest.mark.parametrize(
    ("function", "facts", "proved", "missed"),
    [
        (
            lambda x: abs(np.log(eigvalsh(x))).max(),
            {**SPD, "geodesic": "convex", "range": "[0, inf)"},
            "mine(inv(X))^2",
            "mine(X + A)",
        ),
        (
            lambda x: np.sqrt(eigvalsh(x)).sum(),
            {**SPD, "geodesic": "log-convex", "range": "(0, inf)", "monotonicity": "increasing"},
            "mine(X + A)*tr(X)",
            "mine(inv(X + A))",
        ),
        (i0, {"geodesic": "log-convex", "range": "[1, inf)"}, "mine(x*y)/x", "1/mine(x)"),
        (
            lambda x: np.ptp(np.log(x)),
            {**VECTOR, "domain": "(0, inf)", "geodesic": "convex"},
            "mine(v.^2)",
            "mine(v + 1)",
        ),
    ],
)
def test_a_geodesic_atom(function, facts, proved, missed):
    register_atom("mine", function, **facts)
    assert "declared-geodesic" in rules_used(derivation(declared(proved)))
    assert derivation(declared(missed), 1) is None
    verdict = ask(declared(proved)).geodesic
    assert "registered atom `mine`" in str(verdict) and replays(verdict)


@pytest.mark.parametrize(
    ("function", "facts", "message"),
    [
        (np.sin, {"curvature": "convex"}, "is not convex: mine(0) = 0 and mine(1) = 0.84"),
        (lambda x: 1e-15 * np.sin(x), {"curvature": "convex"}, "is not convex"),
        (lambda x: x**4 - x**2 / 100, {"curvature": "convex"}, "is not convex"),
        (lambda x: x**2 - abs(x - 50), {"curvature": "convex"}, "is not convex"),
        (abs, {"curvature": "affine"}, "is not affine"),
        (abs, {"monotonicity": "increasing"}, "is not increasing"),
        (np.square, {"range": "(0, inf)"}, "leaves the range (0, inf): mine(0) = 0"),
        (np.log, {}, "is not defined at 0"),
        (lambda x: math.sqrt(100 - x), {}, "ValueError"),
        (np.floor, {"monotonicity": "increasing"}, "is not continuous"),
        (lambda x: 1 / (x - 0.3), {}, "is not continuous: near 0.3"),
        (lambda x: x == 0, {"domain": "[0, 1]", "curvature": "convex"}, "is not continuous"),
        (
            np.log1p,
            {"domain": "[0, inf)", "range": "[0, inf)", "geodesic": "log-convex"},
            "geometric mean",
        ),
        (lambda x: np.sqrt(abs(x)).sum() ** 2, {**VECTOR, "curvature": "convex"}, "is not convex"),
        (np.sort, VECTOR, "must return one real number"),
        (lambda x: x[1], VECTOR, "check `size`"),
        (lambda x: np.log(eigvalsh(x)).sum(), {**SPD, "range": "[0, inf)"}, "leaves the range"),
        (lambda x: (x @ x)[0, 0], {**SPD, "monotonicity": "increasing"}, "is not increasing"),
        (lambda x: eigvalsh(x)[0], {**SPD, "geodesic": "concave"}, "not geodesically concave"),
    ],
)
def test_a_false_fact_is_refused(function, facts, message):
    with pytest.raises(InputError, match=re.escape(message)):
        register_atom("mine", function, **facts)
    assert "mine" not in ATOMS


@pytest.mark.parametrize(
    "function", [lambda x: abs(x).sum(), lambda x: (x @ x)[0, 0], lambda x: root(x)[0, 0]]
)
def test_rare_violations_are_found_and_the_printed_points_show_them(function):
    with pytest.raises(InputError, match="is not geodesically convex") as caught:
        register_atom("mine", function, **SPD, geodesic="convex")
    a, b, _ = (np.array(json.loads(m)) for m in re.findall(r"mine\((.*?)\)", str(caught.value)))
    inverse_root = np.linalg.inv(root(a))
    mean = root(a) @ root(inverse_root @ b @ inverse_root) @ root(a)
    assert function(mean) > (function(a) + function(b)) / 2


@pytest.mark.parametrize(
    ("function", "facts"),
    [
        (lambda x: math.log(1 + math.exp(x)), {"curvature": "convex", "range": "(0, inf)"}),
        (erf, {"range": "(-1, 1)", "monotonicity": "increasing"}),
        (lambda x: x**0.01, {"domain": "[0, inf)", "range": "[0, inf)", "geodesic": "log-linear"}),
        (lambda x: np.float32(x) / 3, {"curvature": "affine"}),
    ],
)
def test_overflow_and_rounding_refute_no_true_fact(function, facts):
    register_atom("mine", function, **facts)
    assert ATOMS["mine"].registered


def test_a_fixed_size_and_the_numeric_form():
    register_atom("gap", lambda x: abs(x[0] - 2 * x[1]), **VECTOR, size=2, curvature="convex")
    assert ask("gap(x), x: vector(2)").convex is True
    with pytest.raises(InputError, match="it takes size 2"):
        ask("gap(x), x: vector(3)")
    node = read_text("gap(x), x: vector(2)").functions[0].node
    assert evaluate(node, {"x": np.array([[1.0], [3.0]])}, {}).item() == 5


def test_a_certificate_needs_the_same_facts():
    register_atom("soft", soft, **SOFT)
    certificate = ask("soft(x)").certificate
    with pytest.raises(CertificateError):
        check({key: value for key, value in certificate.items() if key != "atoms"})
    register_atom("soft", soft, curvature="convex", replace=True)
    with pytest.raises(CertificateError, match="registered here with other facts"):
        check(certificate)
    del ATOMS["soft"]
    with pytest.raises(CertificateError, match="'soft', which is not registered here"):
        check(certificate)
    register_atom("soft", soft, **certificate["atoms"]["soft"])
    assert check(certificate) is True


def test_a_name_is_registered_again():
    register_atom("soft", soft, **SOFT)
    register_atom("soft", np.cosh, **SOFT)
    with pytest.raises(InputError, match="replace=True"):
        register_atom("soft", soft)
    with pytest.raises(InputError, match="another argument, size or domain"):
        register_atom("soft", soft, domain="(0, 1)", replace=True)
    with pytest.raises(InputError, match="already has a meaning"):
        register_atom("Soft", soft)


@pytest.mark.parametrize("name", ["exp", "LN", "eye", "matmul", "add", "wrt", "f", "a b", "", 3])
def test_a_name_that_is_taken_or_unusable(name):
    with pytest.raises(InputError, match=r"already has a meaning|cannot name an atom"):
        register_atom(name, abs)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"function": "x^2"}, "must be callable"),
        ({"argument": "matrix"}, "'scalar', 'vector', 'spd'"),
        ({"curvature": True}, "`curvature` must be one of"),
        ({"domain": (0, 1)}, "must be a text such as"),
        ({"range": "[1, 0]"}, "lower end"),
        ({"size": 2}, "a vector or a matrix"),
        ({**VECTOR, "size": 0}, "whole number"),
        ({**SPD, "domain": "(0, 1)"}, "takes no `domain`"),
        ({"domain": "(-1, 0]", "geodesic": "convex"}, "positive numbers"),
        ({"geodesic": "log-convex"}, "nonnegative function"),
    ],
)
def test_bad_keywords(keywords, message):
    with pytest.raises(InputError, match=re.escape(message)):
        register_atom("mine", **{"function": abs, **keywords})


def test_the_numeric_form_under_jax():
    import jax
    import jax.numpy as jnp

    register_atom("soft", soft, **SOFT)
    register_atom("squares", lambda x: (x * x).sum(), **VECTOR, curvature="convex")
    point = jnp.array([[1.0], [3.0]])
    slope = jax.grad(lambda x: ATOMS["squares"].numeric(jnp, x).sum())(point)
    assert slope.tolist() == [[2.0], [6.0]]
    with pytest.raises(InputError, match="write it with jax.numpy"):
        jax.grad(lambda x: ATOMS["soft"].numeric(jnp, x).sum())(point)
