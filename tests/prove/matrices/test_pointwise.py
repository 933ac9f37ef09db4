import numpy as np
import pytest
from scipy import sparse
from support.matrix_claims import prove, read_array
from support.proofs import rules_used

from hessian_cert.expr.algebra import const, power, shift, symbol
from hessian_cert.expr.conditions import PSD, Condition
from hessian_cert.expr.matrices import eye, matmul
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.context import Setting
from hessian_cert.prove.matrices import RULES

SHAPES = {
    "P": "psd(n)",
    "Q": "psd(n)",
    "D": "spd(n)",
    "E": "spd(n)",
    "S": "symmetric(n)",
    "T": "symmetric(n)",
    "N": "nsd(n)",
    "A": "matrix(n, n)",
    "B": "matrix(n, m)",
    "u": "vector(n)",
    "c": "scalar",
}

# The kind, what is proved, and a false neighbour. Assumptions follow a semicolon.
CASES = [
    ("psd", "c*P; c >= 0", "c*P"),
    ("psd", "c*N; c <= 0", "c*N; c >= 0"),
    ("pd", "c*D; c > 0", "c*D; c >= 0"),
    ("psd", "2*P + Q - N + 1", "P + Q - 1"),
    ("pd", "P + D", "P + Q"),
    ("psd", "2*S - 2*T + P; S - T: psd", "2*S - 3*T; S - T: psd"),
    ("psd", "S - A'*A; S - T: psd, T - A'*A: psd", "A'*A - S; S - T: psd, T - A'*A: psd"),
    ("pd", "S; S - eye: psd", "S; S + eye: psd"),
    ("psd", "S - c*eye(n); c <= eigmin(S)", "S - c*eye(n); c <= eigmax(S)"),
    ("psd", "c*eye(m) - B'*B; c >= norm(B, 2)^2", "c*eye(m) - B'*B; c >= norm(B, 2)"),
    ("psd", "A' - S; A - S: psd", "A'*A - S; A - S: psd"),
    ("psd", "B'*P*B", "B'*S*B"),
    ("psd", "B*B'", "A*A"),
    ("psd", "S*P*S", "S*P*T"),
    ("psd", "-B'*N*B", "-B'*P*B"),
    ("psd", "(A + S)'*P*(A + S)", "(A + S)*P*(A + S)"),
    ("pd", "inv(A)'*D*inv(A)", "A'*D*A"),
    ("pd", "B'*D*B; B'*B: spd", "B'*D*B"),
    ("psd", "diag(exp(u)) + u*u'", "diag(u) + u*u'"),
    ("psd", "diag(u) - eye; u >= 1", "diag(u) - eye; u >= 0"),
    ("psd", "B'*diag(u)*B - B'*B; u >= 1", "B'*diag(u)*B - 2*B'*B; u >= 1"),
    ("psd", "(A + S)'*(A + S) - S*A - A'*S", "(A + S)'*(A + S) - 2*S*A - 2*A'*S"),
    ("pd", "inv(P)", "inv(S)"),
    ("psd", "P.*Q", "P*Q"),
    ("psd", "exp(P)", "exp(S)"),
    ("psd", "P.^3", "P.^(-1)"),
    ("psd", "P^3", "S^3"),
    ("pd", "expm(S)", "expm(A)"),
    ("psd", "sqrtm(P) + D^0.3", "logm(D)"),
    ("psd", "logm(P + eye)", "logm(P + eye/2)"),
    ("psd", "P*inv(P + eye)", "P*inv(Q + eye)"),
    ("psd", "D + inv(D) - 2*eye", "D + inv(D) - 3*eye"),
    ("psd", "inv(D) - inv(D + P)", "inv(D + P) - inv(D)"),
    ("symmetric", "A'*S + S*A", "A*S + S*A"),
    ("symmetric", "[S, B; B', B'*B]", "[S, A; A, T]"),
    ("symmetric", "S*expm(S)", "T*expm(S)"),
    ("invertible", "D*E", "D*P"),
    ("invertible", "N - D", "N + D"),
    ("invertible", "D + A - A'", "D + A + A'"),
    ("invertible", "eye + P*Q", "eye + P*S"),
    ("positive", "det(eye + P*Q)", "det(eye - P*Q)"),
    ("nonnegative", "u'*P*u", "u'*S*u"),
    ("nonnegative", "-u'*N*u", "-u'*P*u"),
    ("nonnegative", "sum(u.*(P*u))", "sum(u.*(P*Q*u))"),
    ("positive", "u'*D*u; u > 0", "u'*D*u"),
    ("nonnegative", "tr(P*Q)", "tr(P*Q*D)"),
    ("nonnegative", "tr(P*A*Q*A')", "tr(P*A*Q*A)"),
    ("nonnegative", "tr(inv(D)*S*inv(D)*S*inv(D)*P)", "tr(inv(D)*S*inv(D)*T*inv(D)*P)"),
    ("nonnegative", "-tr(P*N)", "tr(P*N)"),
    ("positive", "tr(D*E)", "tr(D*P)"),
    ("nonnegative", "sum(P)", "sum(S)"),
    ("positive", "diag(D)", "diag(P)"),
    ("nonnegative", "diag(B'*P*B)", "P"),
    ("positive", "det(D) + eigmin(P)", "det(P)"),
    ("nonnegative", "-eigmax(N)", "-det(N)"),
    ("nonzero", "det(D*E)", "det(D*S)"),
    ("nonnegative", "tr(D) - logdet(D)", "tr(D) - 3*logdet(D)"),
    ("psd", "[1, 2; 2, 4]", "[1, 2; 2, 3.999999999999999999999]"),
    ("pd", "[2, -1; -1, 2]", "[1, 2; 2, 4]"),
    ("psd", "[2, 1; 1, 2] - [1, 0; 0, 1]", "[2, 1; 0, 2]"),
    ("invertible", "[1, 2; 3, 4]", "[1, 2; 2, 4]"),
    ("nonnegative", "x'*[1, 0; -2, 1]*x", "x'*[1, 0; -4, 1]*x"),
    (
        "pd",
        "[1, 0, 2; 0, 1, 1]*X*[1, 0, 2; 0, 1, 1]'; X: spd",
        "[1, 2; 2, 4]*X*[1, 2; 2, 4]; X: spd",
    ),
]


def problem_of(case):
    expression, *stated = case.rsplit("; ", 1) if ";" in case.rsplit("]", 1)[-1] else [case]
    words = "".join(c if c.isalpha() else " " for c in case).split()
    shapes = [f"{name}: {shape}" for name, shape in SHAPES.items() if name in words]
    variable = "" if shapes or "x" in words or "X" in words else " + 0*t"
    return read_array(expression + variable, ", ".join(shapes + stated))


@pytest.mark.parametrize(("kind", "true", "false"), CASES)
def test_a_case_and_its_near_miss(kind, true, false):
    assert prove(kind, problem_of(true))
    assert not prove(kind, problem_of(false))


def with_data(expression, **data):
    return read_array(f"{expression} + 0*t", "t: scalar, wrt t", data)


@pytest.mark.parametrize("size", [4, 120])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_expressions_in_data(size, form):
    chain = form(2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1))
    upper = form(np.eye(size) + np.eye(size, k=1))
    assert prove("pd", with_data("S", S=chain))
    assert prove("pd", with_data("4*eye - S", S=chain))
    assert not prove("psd", with_data("3*eye - S", S=chain))
    assert prove("psd", with_data("5*eye - U'*U", U=upper))
    assert not prove("psd", with_data("3*eye - U'*U", U=upper))
    assert prove("pd", with_data("U + U'", U=upper))
    assert not prove("psd", with_data("U", U=upper))
    assert prove("invertible", with_data("U", U=upper))


@pytest.mark.parametrize("size", [3, 60])
def test_the_tolerance_is_a_last_resort_and_never_gives_definite(size):
    almost = np.ones((size, size)) - 1e-12 * np.eye(size)
    assert not prove("psd", with_data("S", S=almost))
    assert "psd-within-tol" in rules_used(prove("psd", with_data("S", S=almost), tol=1e-9))
    assert not prove("pd", with_data("S", S=almost), tol=1e-9)
    assert not prove("pd", with_data("inv(S)", S=almost), tol=1e-9)
    exact = prove("psd", with_data("S", S=np.ones((size, size))), tol=1e-9)
    assert "psd-within-tol" not in rules_used(exact)


def test_a_part_that_is_not_stated_is_refused():
    matrix = symbol("S", (2, 2), symmetric=True)
    rule = next(rule for rule in RULES if rule.name == "psd-stated-part")
    stated = Setting().context([Condition(PSD, matrix)])
    assert rule(matrix, 1).premises(Claim(PSD, matrix, stated))
    assert rule(matrix, -1).premises(Claim(PSD, matrix, stated)) is None
    assert rule(matrix, 1).premises(Claim(PSD, matrix, Setting().context([]))) is None


def test_a_spectrum_that_may_be_undefined_is_refused():
    matrix = symbol("S", (2, 2), symmetric=True)
    nowhere = matmul(power(shift(matmul(const(-1), power(symbol("c"), 2)), -1), -1), matrix)
    rule = next(rule for rule in RULES if rule.name == "spectral-sign")
    claim = Claim(PSD, matmul(matrix, matrix, eye(2)), Setting().context([]))
    assert rule(matrix, "symmetric").premises(claim)
    assert rule(nowhere, "symmetric").premises(claim) is None
