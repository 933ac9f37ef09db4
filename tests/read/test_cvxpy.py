"""Verdicts on CVXPY expressions, constraints and problems."""

import cvxpy as cp
import numpy as np
import pytest
from support.libraries import TIMEOUT, replays, value_of

from hessian_cert import InputError, certify
from hessian_cert.read.cvxpy import read_cvxpy, read_with_leaves

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RNG = np.random.default_rng(0)
A, b = RNG.normal(size=(6, 3)), RNG.normal(size=6)
S = np.cov(RNG.normal(size=(3, 20)))
x, y = cp.Variable(3, name="x"), cp.Variable(3, name="y")
s, t = cp.Variable(name="s"), cp.Variable(name="t")
u, v = cp.Variable(pos=True, name="u"), cp.Variable(pos=True, name="v")
p = cp.Variable(3, nonneg=True, name="p")
M, Z = cp.Variable((3, 3), name="M"), cp.Variable((3, 3), symmetric=True, name="Z")
X = cp.Variable((3, 3), PSD=True, name="X")


def verdict(source, **options):
    result = certify(source, timeout=TIMEOUT, **options)
    assert not result.convex or replays(result)
    return result.convex


def minimize(objective, *constraints):
    return cp.Problem(cp.Minimize(objective), list(constraints))


def grown(**attributes):
    z = cp.Variable(3, **attributes)
    return cp.sum(cp.multiply(z, cp.exp(z)))


def cases(text):
    return pytest.mark.parametrize("text", text.strip().replace("\n", " ; ").split(" ; "))


@cases("""
cp.sqrt(cp.sum_squares(x) + 1) ; (A @ x - b).T @ (A @ x - b) ; x.T @ A.T @ A @ x ; u * cp.log(u / v)
cp.log(cp.sum(cp.exp(A @ x))) ; cp.sum(cp.log(1 + cp.exp(-cp.multiply(b, A @ x)))) ; p @ cp.log(p)
cp.sqrt(cp.quad_form(x, S)) ; cp.norm(x) ** 2 / u ; 1 / (u * v) ; cp.exp(s) * cp.exp(t)
cp.trace(M.T @ M) ; grown(nonneg=True)
grown(bounds=[np.array([-2, -1, 0]), np.array([1, np.inf, 2])]) ; grown(boolean=True)
grown(bounds=[cp.Parameter(3, nonneg=True), None]) ; M @ M.T << np.eye(3) ; s * s <= t
cp.abs(u) == 1 ; minimize(s * s * s, s >= 0) ; minimize(cp.trace(Z @ Z @ Z), Z >> 0)
cp.Maximize(cp.sqrt(u * v)) ; minimize(cp.quad_form(x, np.diag([1, 1, -1])), x[2] == 0)
(lambda D: cp.trace(D @ D))(cp.Variable((3, 3), diag=True))
""")
def test_convex_though_cvxpy_rejects_it(text):
    source = eval(text)
    assert not source.is_dcp()
    assert verdict(source) is True


@cases("""
s * cp.exp(s) ; s * t ; 1 / s ; cp.prod(x) ; cp.trace(M @ M) ; cp.sign(s) ; cp.log_det(X)
cp.multiply(x, y) ; grown() ; grown(integer=True) ; grown(bounds=[np.array([-2, -np.inf, 0]), None])
cp.norm(x) == 1 ; minimize(s, cp.norm(x) >= 1) ; M @ M.T >> np.eye(3) ; cp.Maximize(s**2)
cp.Parameter(value=1) * s**2 ; cp.quad_form(x, np.diag([1, 1, -1]), assume_PSD=True)
cp.Variable(name="x") * cp.Variable(name="x")
""")
def test_not_convex(text):
    assert verdict(eval(text)) is False


@cases("""
cp.sum_squares(A @ x - b) + cp.tv(x) + cp.sum(cp.huber(A @ x, 2)) ; cp.exp(x) ; cp.xexp(cp.norm(x))
cp.quad_form(x, S) + cp.matrix_frac(x, X) + cp.tr_inv(X) - cp.von_neumann_entr(X) - cp.log_det(M)
cp.inv_prod(p) - cp.geo_mean(p, [1, 2, 3]) - cp.pnorm(p, -2) ; cp.perspective(cp.log_sum_exp(x), u)
cp.Parameter(3, nonneg=True) @ cp.exp(x) + cp.quad_form(x, cp.Parameter((3, 3), PSD=True))
cp.transforms.indicator([cp.norm(x) <= 1, Z >> 0])
cp.dotsort(cp.abs(x), np.array([3, 2, 1])) + cp.lambda_max(M)
minimize(0, cp.bmat([[Z, M], [M.T, X]]) >> 0, cp.SOC(x, M), cp.ExpCone(x, y, p), x <= np.inf)
minimize(0, cp.PowConeND(x, s, np.array([0.2, 0.3, 0.5])))
minimize(0, cp.PowCone3D(x, y, p, np.array([0.2, 0.5, 0.9])))
""")
def test_what_cvxpy_accepts_is_proved(text):
    source = eval(text)
    assert source.is_dcp()
    assert verdict(source) is True


@pytest.mark.parametrize(
    ("constraint", "gap"),
    [
        (cp.SOC(y, M, axis=1), lambda x, y, M: np.linalg.norm(M, axis=1) - y),
        (cp.ExpCone(x, y, M[0]), lambda x, y, M: x - y * np.log(M[0] / y)),
        (cp.PowCone3D(x, y, M[0], 0.3), lambda x, y, M: M[0] - x**0.3 * y**0.7),
        (
            cp.PowConeND(M, y, np.array([[0.5, 0.2, 0.1], [0.3, 0.4, 0.1], [0.2, 0.4, 0.8]])),
            lambda x, y, M: y - (M ** np.array([[5, 2, 1], [3, 4, 1], [2, 4, 8]])).prod(0) ** 0.1,
        ),
        (M >> 0, lambda x, y, M: np.linalg.eigvalsh(M + M.T)[0] / 2),
        (x >= np.array([1, -np.inf, 2]), lambda x, y, M: x[::2] - [1, 2]),
        (cp.NonNeg(x - y), lambda x, y, M: x - y),
    ],
)
def test_the_function_of_a_constraint(constraint, gap):
    values = {"x": RNG.uniform(1, 2, 3), "y": RNG.uniform(1, 2, 3), "M": RNG.uniform(1, 2, (3, 3))}
    problem = read_cvxpy(constraint)
    found = value_of(problem, {name: values[name] for name in values if name in problem.symbols})
    assert found.ravel() == pytest.approx(np.ravel(gap(**values)))


def test_a_counterexample_holds_in_cvxpy():
    f = cp.sum_squares(M @ x - b[:3])
    found = certify(f, timeout=TIMEOUT).counterexample.to_dict()

    def at(share):
        for leaf in f.variables():
            start, end = (np.array(found[key][leaf.name()]) for key in "ab")
            leaf.value = (1 - share) * start + share * end
        return f.value

    assert at(found["t"]) > (1 - found["t"]) * at(0) + found["t"] * at(1)


@pytest.mark.parametrize(("power", "domain"), [(3, ["s >= 0"]), (6, ["s >= 0"]), (-2, ["s > 0"])])
def test_a_narrower_domain_is_followed_and_noted(power, domain):
    answer = certify(s**power, timeout=TIMEOUT).to_dict()
    assert answer["convex"] and answer["functions"][0]["domain"][:1] == domain
    assert "as in CVXPY" in answer["notes"][0]
    assert certify(s**4).to_dict()["functions"][0]["domain"] == []


def test_a_need_stays_with_its_own_constraint():
    assert verdict(minimize(s * s * s, s**3 <= t)) is False


def test_parameters_wrt_assume_and_data():
    g, P = cp.Parameter(name="g", value=1), cp.Parameter((3, 3), name="P", symmetric=True)
    assert [verdict(g * s**2, data={g: value}) for value in (2, -2)] == [True, False]
    assert verdict(g * s**2, assume="g >= 0") and verdict(cp.quad_form(x, P), data={"P": S})
    assert verdict(s * cp.exp(t), wrt=t, assume="s >= 0") and verdict(x @ y, wrt="x")
    assert "not just the present ones" in str(certify(g * s**2))


def test_leaves_and_shapes():
    row, g = cp.Variable((1, 3), name="x[0]"), cp.Parameter(6, name="g")
    whole = cp.Variable(1, integer=True, name="x")
    problem, leaves = read_with_leaves(minimize(cp.norm(A @ x - g), row @ x <= whole))
    assert {name: leaf.id for name, leaf in leaves.items()} == {
        "x": x.id,
        "g": g.id,
        "x_0": row.id,
        "x_2": whole.id,
    }
    shapes = {name: (d.node.shape, d.rank) for name, d in problem.symbols.items() if name in leaves}
    assert shapes == {"x": ((3, 1), 1), "g": ((6, 1), 1), "x_0": ((1, 3), 2), "x_2": ((1, 1), 1)}
    assert [array.tolist() for array in problem.data.values()] == [A.tolist()]
    assert problem.relaxed and not read_cvxpy(s).relaxed


def test_the_geodesic_verdict():
    assert certify(minimize(1 / (u * v), u * v + v <= 2, u / v == 1), timeout=TIMEOUT).geodesic


def test_a_deep_and_shared_expression():
    deep = s
    for _ in range(60):
        deep = cp.maximum(deep, cp.exp(deep))
    assert verdict(deep)


def test_one_unsupported_constraint_is_unknown():
    answer = certify(minimize(s**2, cp.ceil(s) <= 3), timeout=TIMEOUT).to_dict()
    assert answer["convex"] is None and [row["holds"] for row in answer["functions"]] == [
        True,
        None,
    ]
    assert "`ceil` is not supported" in answer["functions"][1]["reason"][0]


class OwnAtom(cp.exp):
    def numeric(self, values):
        return np.sin(values[0])


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (cp.abs(cp.Variable(complex=True)), {}, "complex"),
        (cp.FiniteSet(s, [1, 2]), {}, "`FiniteSet`"),
        (OwnAtom(s), {}, "`OwnAtom`"),
        (s**2, {"wrt": "z"}, "no name `z`"),
        (cp.Parameter(3, name="g") @ x, {"data": {"g": [1, 2]}}, r"`g` has the shape \(2,\)"),
        (cp.Parameter(3, name="g") @ x, {"data": {"g": [1, 2, np.nan]}}, "`g` holds NaN"),
        (cp.log(-u), {}, "domain is empty"),
        (s <= -np.inf, {}, "beyond"),
    ],
)
def test_what_cannot_be_read_is_named(source, options, message):
    with pytest.raises(InputError, match=message):
        certify(source, **options)
