"""The counterexamples of docs/corrections.md to the DGCP paper and its Julia package.

Each is recomputed with NumPy and SciPy alone, and the function is then put to the package.
"""

from math import e

import numpy as np
import pytest
from numpy import log, trace
from numpy.linalg import det, eigvalsh, inv
from scipy.linalg import sqrtm
from support.geodesic import declared, derivation, geodesic, goal_of

from hessian_cert import certify
from hessian_cert.expr.conditions import PD, PSD, Condition
from hessian_cert.prove.claims import holds
from hessian_cert.read.text import read_expression, read_text

D = np.diag([e**-1, e**-3]), np.diag([e**-3, e**-1])
P = np.array([[5, 4], [4, 5]]) / 30, np.array([[5, -4], [-4, 5]]) / 30
C = np.array([[2, -1], [-1, 2]])


def ends(a, b):
    return np.atleast_2d(a) * 1.0, np.atleast_2d(b) * 1.0


def along(function, a, b):
    """At one end, at the geometric mean and at the other end."""
    return [np.real(function(x)).item() for x in (a, a @ sqrtm(inv(a) @ b), b)]


def logdet(x):
    return log(det(x))


def sdiv(x, y):
    return logdet((x + y) / 2) - logdet(x * y) / 2


def top(x):
    return eigvalsh(x)[-1]


# What is refuted: the text, the same in NumPy, the ends, and the three values.
FALSE = {
    "Corollary 4.3": ("-tr(X)", lambda x: -trace(x), ends(1, 4), (-1, -2, -4)),
    "logdet is positive": (
        "logdet(R'*X*R)^2", lambda x: log(x[0, 0]) ** 2, P, (3.210, 5.302, 3.210)),
    "sdivergence rises": (
        "sdiv(X + eye, A)", lambda x: sdiv(x + 1, 100), ends(1 / 4, 4), (1.510, 1.283, 0.854)),
    "Theorem 8, first half": ("log(eigmax(X))^2", lambda x: log(top(x)) ** 2, D, (1, 4, 1)),
    "Theorem 8, second half": ("abs(log(eigmax(X)))", lambda x: abs(log(top(x))), D, (1, 2, 1)),
    "Example 8.2": ("tr(logm(X)^3)", lambda x: log(x) ** 3, ends(e**-2, 1), (-8, -1, 0)),
    "any Hadamard factor": ("sum(X.*S)", lambda x: x[0, 1], ends(C, 4 * C), (-1, -2, -4)),
    "inv of a sum": ("tr(inv(X + eye))", lambda x: 1 / (x + 1), ends(1 / 9, 1), (0.9, 0.75, 0.5)),
    "inv of a conjugation": ("tr(inv(R'*X*R))", lambda x: 1 / x[0, 0], P, (6, 10, 6)),
    "one label for maps": (
        "logdet((1 + logdet(X)^2)*eye(n))",
        lambda x: log(1 + log(x) ** 2), ends(e, e**5), (0.693, 2.303, 3.258)),
    "distance of an affine map": (
        "distance(X + eye, A)",
        lambda x: abs(log((x + 1) / 100)), ends(1 / 4, 4), (4.382, 3.912, 2.996)),
    "distance of a Hadamard product": (
        "distance(X.*eye(n), eye)^2", lambda x: sum(log(np.diag(x)) ** 2), P, (6.42, 10.60, 6.42)),
    "distance of a conjugation": (
        "distance(R'*X*R, eye)^2", lambda x: log(x[0, 0]) ** 2, P, (3.210, 5.302, 3.210)),
    "DGCP holds DCP, linear": ("X[1, 2]", lambda x: x[0, 1], ends(C, 4 * C), (-1, -2, -4)),
    "DGCP holds DCP, convex": ("-eigmin(X)", lambda x: -eigvalsh(x)[0], ends(1, 4), (-1, -2, -4)),
    "products": (
        "(log(x) - 1)^2*(log(x) + 1)^2",
        lambda x: (log(x) ** 2 - 1) ** 2, ends(1 / e, e), (0, 1, 0)),
    "the matrix square": (
        "(X*X)[1, 1]",
        lambda x: (x @ x)[0, 0], ends([[1, 3], [3, 10]], [[2, 1], [1, 50]]), (10, 13.05, 5)),
    "the matrix root": (
        "sqrtm(X)[1, 1]",
        lambda x: sqrtm(x)[0, 0], ends([[1, 7], [7, 50]], [[1, -7], [-7, 50]]),
        (0.275, 0.376, 0.275)),
    "logdet of any sum": ("logdet(X - eye)", lambda x: log(x - 1), ends(2, 8), (0, 1.099, 1.946)),
    "negative powers rise": (
        "tr(X)^-0.5",
        lambda x: trace(x) ** -0.5, ends(np.diag([4, 1 / 4]), np.diag([1 / 4, 4])),
        (0.485, 0.707, 0.485)),
    "odd powers": ("logdet(X)^3", lambda x: logdet(x) ** 3, ends(e**-2, 1), (-8, -1, 0)),
}  # fmt: skip


@pytest.mark.parametrize("name", FALSE)
def test_a_false_statement(name):
    text, function, (a, b), expected = FALSE[name]
    at_a, between, at_b = values = along(function, a, b)
    assert values == pytest.approx(expected, abs=6e-3)
    assert between > (at_a + at_b) / 2 + 0.01
    assert derivation(declared(text), 1) is None
    assert geodesic(declared(text)).convex is False


@pytest.mark.parametrize(
    "text",
    [
        "h'*logm(X)*h",
        "eigmin(X)",
        "sqrt(sdiv(X, A))",
        "tr(X*logm(X))",
        "1/tr(inv(X))",
        "sum(abs(X))",
        "log(tr(inv(X + eye)))",
        "log_quad_form(h, X)^2",
        "log_quad_form(h, inv(X + A))",
        "abs(sum_log_eigmax(X, 2))",
        "logdet(inv(R'*X*R))",
    ],
)
def test_other_functions_that_the_paper_s_labels_could_let_through(text):
    assert geodesic(declared(text)).convex is False


@pytest.mark.parametrize(
    ("text", "claim"),
    [
        ("-tr(X)", "concave"),
        ("logdet(X)^2", "convex"),
        ("tr(logm(X)^2)", "convex"),
        ("max(log(eigmax(X)), 0)^3", "convex"),
        ("norm(logm(X), 2)", "convex"),
        ("tr(logm(X)^3), X - eye: psd", "convex"),
        ("sum(X.*C)", "convex"),
        ("distance(Q'*X*Q, A)", "convex"),
        ("logdet(inv(R'*X*R))", "concave"),
        ("log(eigmin(X))", "concave"),
        ("schatten_norm(X, 0.5)", "convex"),
    ],
)
def test_the_corrected_statement(text, claim):
    assert getattr(geodesic(declared(text)), claim) is True


def test_signs_and_slopes():
    assert logdet(np.array([[0.5]])) < 0
    divergences = along(lambda x: sdiv(x, 1), *ends(1 / 4, 4))
    assert divergences == pytest.approx([0.223, 0, 0.223], abs=1e-3)
    forms = along(lambda x: log(inv(x)), *ends(1, 4))
    assert forms[0] > forms[1] > forms[2]
    assert geodesic("log_quad_form(h, inv(X)), X: spd(1), h: vector(1), wrt X").convex is True


def test_a_positive_map_may_have_a_singular_image():
    """So definiteness is a condition of the domain, and never a fact about the map."""
    assert det(np.diag([1, 0]) * P[0]) == 0
    for matrix in ("C.*X", "R'*X*R"):
        prover, goal = goal_of(declared(f"tr({matrix})"))
        image = read_expression(matrix, read_text(declared(f"tr({matrix})")).symbols)
        assert prover.prove(holds(Condition(PSD, image), goal.context), 3)
        assert not prover.prove(holds(Condition(PD, image), goal.context), 3)


def test_the_lorentz_atoms_of_the_julia_package():
    """The package has no such geometry; these are only recomputed."""
    t = np.array([-1, 0, 1])
    path = np.array([3**0.5 * np.cosh(t), np.sinh(t), 2 * np.cosh(t)])
    assert np.array([1, 1, -1]) @ path**2 == pytest.approx([-1] * 3)
    assert -log(path[2] - 1) == pytest.approx([-0.735, 0, -0.735], abs=1e-3)


@pytest.mark.parametrize(
    "text", ["sigmoid(x)", "sum(abs(x).^0.5)^2", "x'*P*x, P: psd, wrt x, P", "log1p(x)^2"]
)
def test_the_euclidean_table_of_the_julia_package(text):
    assert certify(text, timeout=60).convex is False
