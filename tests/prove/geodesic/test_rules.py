"""Each geodesic rule proves one case, and leaves alone a near miss that is false."""

import numpy as np
import pytest
from scipy.linalg import expm
from support.geodesic import declared, derivation, geodesic, goal_of
from support.proofs import rules_used

from hessian_cert.expr.algebra import symbol
from hessian_cert.expr.evaluate import evaluate
from hessian_cert.expr.node import variables_in
from hessian_cert.prove.catalog import RULES as BY_NAME
from hessian_cert.prove.geodesic import RULES, claims
from hessian_cert.prove.geodesic.hessian import second_derivative

CASES = {
    "geodesic-function": ("log(x - 1)*0 + x", "log(abs(x - 1))*0 + x"),
    "geodesic-domain": ("x, x + y <= 1", "x, x + y >= 1"),
    "g-concave-level": ("tr(X), distance(X, A) <= 1", "tr(X), distance(X, A) >= 1"),
    "constant-rank-level": ("log(h'*X*h)", "0*log(h'*(X - A)*h) + tr(X)"),
    "geometric-level": ("tr(X), tr(X) <= det(X)", "tr(X), tr(X) >= det(X)"),
    "geometric-bound": ("x, x*y + c >= 0", "x, x + y + c >= 0"),
    "eigenvalue-level": ("tr(X), eigmin(X - C) >= 1", "tr(X), eigmin(X - C) <= 1"),
    "commuting-level": ("tr(X), X*A: spd", "tr(X), (X - 2*eye)*(X - eye): spd"),
    "g-constant": ("tr(X) <= 1", "tr(X) >= 1"),
    "g-termwise": ("tr(X) - logdet(X)", "logdet(X) - tr(X)"),
    "g-entrywise": ("sum(log(v).^2)", "sum(log(v).^3)"),
    "g-weighted": ("c*tr(X), c >= 0", "c*tr(X)"),
    "g-linear": ("c*logdet(X)", "c*logdet(X + A)"),
    "g-atom": ("logdet(X)^2", "logdet(X + A)^2"),
    "divergence": ("distance(inv(X), Y)", "distance(X + A, Y)"),
    "positive-variable": ("x", "x - y"),
    "log-g-constant": ("log(max(x, c)), c > 0", "log(max(x, c) + c), c + x > 0"),
    "g-log-of": ("log(tr(X))", "log(distance(X, A))"),
    "log-g-convex": ("det(X)", "det(X) - det(Y)"),
    "log-g-concave": ("tr(X)/logdet(X), logdet(X) > 0", "1/(1 + logdet(X)^2)"),
    "log-g-exponential": ("tr(X)*exp(logdet(X)^2)", "tr(X)*exp(-logdet(X)^2)"),
    "log-g-product": ("tr(X)*tr(inv(X))", "det(X)/tr(X)"),
    "log-g-power": ("tr(X)^p, p > 0", "tr(X)^p"),
    "log-g-sum": ("log(tr(X) + det(X))", "log(tr(X) - 1), X - 2*eye: psd"),
    "log-g-entries": ("v[1]/v[2]", "v[1]/sum(v)"),
    "log-g-atom": ("x*max(x, y)", "x*min(x, y)"),
    "definite-variable": ("distance(X, A)", "distance(X*X, A)"),
    "constant-map": ("logdet(X + C)", "logdet(X - C)"),
    "diagonal-map": ("distance(diag(v), A)", "distance(diag(v + 1), A)"),
    "transposed-map": ("eigmax((X + Q)'), 2*Q: psd", "eigmax((Q - X)'), 2*Q: psd"),
    "inverse-map": ("tr(inv(X))", "tr(inv(X + A))"),
    "scaled-map": ("distance(det(X)*X, A)", "distance(tr(X)*X, A)"),
    "invertible-congruence": ("distance(Q'*X*Q, A)", "distance(R'*X*R, eye)"),
    "positive-map": ("logdet(A.*X)", "sum(S.*X)"),
    "hadamard-map": ("eigmax(exp(X).*Y)", "eigmax(exp(-X).*Y)"),
    "sum-of-maps": ("logdet(X + Y)", "logdet(X - Y)"),
    "difference-of-maps": ("-logdet(X - Y)", "-logdet(X + Y)"),
    "weighted-map": ("eigmax(logdet(X)*C)", "eigmax(logdet(X + A)*S)"),
    "sub-geometric": ("eigmax(X + S)", "eigmax(S - X)"),
    "spectrum-of-map": ("sum_log_eigmax(X + A, 2)", "-sum_log_eigmax(X + A, 2)"),
    "spectrum-of-product": ("tr(C*X)", "tr(S*X)"),
    "spectrum-rotated": ("tr(X*C*X*C)", "tr(X*X*C)"),
    "spectrum-of-power": ("tr((X + A)^0.5)", "tr((X + A)^-0.5)"),
    "spectral-atom": ("1/eigmin(X)", "1/eigmax(X)"),
    "singular-values": ('log(norm(sqrtm(X)*Q, "fro"))', 'log(norm(X*Q, "fro"))'),
    "compare-arguments": ("(logdet(X + A) - logdet(A))^2", "(logdet(X + A) - logdet(B))^2"),
    "compare-quotient": ("log(eigmax(X)/eigmin(X))^2", "log(eigmax(X)/eigmin(Y))^2"),
    "extreme-eigenvalues": ("(eigmax(X)/eigmin(X) - 1)^2", "(eigmax(X)/eigmin(X) - 2)^2"),
    "g-identity": ("max(X)", "max(X.*S)"),
    "g-multiply-out": ("tr((X + A)*(X - A))", "tr((X - A)*(X - A))"),
    "positive-functional": (
        "tr(C*inv(X)) - tr(D*inv(X)), C - D: psd",
        "tr(C*inv(X)) - tr(D*inv(X))",
    ),
    "g-regroup": ("tr(C*X) - log(1 + tr(C*X)) + tr(Y)", "tr(C*X) - 2*log(1 + tr(C*X)) + tr(Y)"),
    "g-compose": ("tr(C*X) - log(1 + tr(C*X))", "tr(C*X) - 2*log(1 + tr(C*X))"),
    "log-spectral-function": ("tr(X*logm(X)), X - eye: psd", "tr(X*logm(X))"),
    "log-coordinates": ("x*log(x), x >= 1", "x*log(x), x >= 0.1"),
}
# Those that the search tries last, after others have proved any small case. They are applied here.
LAST_RESORTS = [
    ("riemannian-hessian", (0,), "tr(X*X) + logdet(X)^4", "tr(X*X) + logdet(X)^3"),
    ("riemannian-hessian", (1,), "h'*inv(X)*h + det(X)", "h'*inv(X)*h - det(X)"),
    ("log-hessian", (), "x/y + y/x - x/(x + y)", "x/y + y/x - 100*x/(x + y)"),
    ("convex-and-rising", (), "tr(X*X) + tr(C*X)", "tr(X*X) - tr(C*X)"),
]
_NEED_MORE_FUEL = ("g-regroup", "g-multiply-out", "log-g-exponential")


def test_every_rule_has_a_case():
    """That for registered atoms is tested with them."""
    last = [name for name, *_ in LAST_RESORTS]
    assert {rule.name for rule in RULES} == {*CASES, *last, "declared-geodesic"}


@pytest.mark.parametrize("name", CASES)
def test_a_rule_and_its_near_miss(name):
    proved, missed = map(declared, CASES[name])
    assert name in rules_used(derivation(proved))
    assert derivation(missed, 3 if name in _NEED_MORE_FUEL else 1) is None
    assert geodesic(missed).convex is False


@pytest.mark.parametrize(("name", "arguments", "proved", "missed"), LAST_RESORTS)
def test_a_second_derivative_and_its_near_miss(name, arguments, proved, missed):
    def follows(text):
        prover, goal = goal_of(declared(text))
        premises = BY_NAME[name](*arguments).premises(goal._replace(kind=claims.G_CONVEX))
        return all(prover.prove(premise, 6) for premise in premises)

    assert follows(proved)
    assert not follows(missed)
    assert geodesic(declared(missed)).convex is False


@pytest.mark.parametrize("text", ["logdet(X + A)*tr(X*X)", "x*log(h'*inv(X)*h)", "sdiv(X, Y)"])
def test_the_riemannian_hessian_against_differences_along_a_geodesic(text):
    random, (_, goal) = np.random.default_rng(0), goal_of(declared(text))
    factors = random.normal(size=(5, 3, 3))
    x, y, a = (factor @ factor.T + np.eye(3) / 2 for factor in factors[:3])
    point = {"X": x, "Y": y, "A": a, "x": np.array([[0.7]]), "h": factors[0][:, :1]}
    speeds = {"dX": factors[3] + factors[3].T, "dY": factors[4] + factors[4].T, "dx": np.eye(1)}

    def at(t):
        moved = {n: point[n] @ expm(t * np.linalg.solve(point[n], speeds[f"d{n}"])) for n in "XY"}
        moved = {name: (value + value.T) / 2 for name, value in moved.items()}
        return evaluate(goal.node, point | moved | {"x": point["x"] * np.exp(t)}, {"n": 3}).item()

    velocities = {v: symbol(f"d{v.data.name}", v.shape) for v in variables_in(goal.node)}
    form = second_derivative(goal.node, velocities, goal.context)
    expected = (at(1e-4) - 2 * at(0) + at(-1e-4)) / 1e-8
    assert evaluate(form, point | speeds, {"n": 3}).item() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "name", "arguments"),
    [
        ("tr(X) - tr(Y) + det(X)", "g-regroup", lambda x: ((0,), (1,))),
        ("tr(X) - tr(Y) + det(X)", "g-regroup", lambda x: ((0, 1), (1, 2))),
        ("c*tr(X)", "g-weighted", lambda x: (0,)),
        ("c*tr(X)", "g-weighted", lambda x: ()),
        ("log(tr(X))", "g-atom", lambda x: (0,)),
        ("exp(tr(X))", "g-atom", lambda x: (-1,)),
        ("exp(tr(X))", "g-compose", lambda x: (0, (x, "itself", 0))),
        ("exp(x)", "g-compose", lambda x: (0, (x, "log", 2))),
        ("x*y", "g-compose", lambda x: (0, (x, "log", 0))),
        ("tr(C*X)", "log-spectral-function", lambda x: (x, 0, 0)),
        ("tr(X)", "log-spectral-function", lambda x: (x, 2, 0)),
        ("tr(X) - tr(X*X)", "positive-functional", lambda x: (x,)),
        ("tr(X) - tr(Y)", "positive-functional", lambda x: (x,)),
        ("tr(X)", "g-identity", lambda x: (x,)),
    ],
)
def test_rules_do_not_trust_their_arguments(text, name, arguments):
    _, goal = goal_of(declared(text))
    claim = goal._replace(kind=claims.G_CONVEX)
    assert BY_NAME[name](*arguments(variables_in(goal.node)[0])).premises(claim) is None


@pytest.mark.parametrize("ways", [(), ("skip",), ("above",), ("cut", "cut")])
def test_no_condition_of_the_domain_can_be_skipped(ways):
    _, goal = goal_of(declared("x, x + y >= 1"))
    claim = goal._replace(kind=claims.G_CONVEX_SET)
    assert BY_NAME["geodesic-domain"]("cut").premises(claim)
    assert BY_NAME["geodesic-domain"](*ways).premises(claim) is None
