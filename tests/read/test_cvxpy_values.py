"""Each atom has CVXPY's own value at random points."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from support.libraries import value_of

from hessian_cert.read import reread
from hessian_cert.read.cvxpy import read_with_leaves

RNG = np.random.default_rng(0)
NAMES = {
    "cp": cp,
    "np": np,
    "s": cp.Variable(name="s"),
    "t": cp.Variable(name="t", nonneg=True),
    "x": cp.Variable(4, name="x"),
    "y": cp.Variable(4, name="y", pos=True),
    "z": cp.Variable(3, name="z"),
    "one": cp.Variable(1, name="one"),
    "row": cp.Variable((1, 4), name="row"),
    "col": cp.Variable((3, 1), name="col"),
    "X": cp.Variable((3, 4), name="X"),
    "Q": cp.Variable((4, 4), name="Q"),
    "S": cp.Variable((4, 4), name="S", PSD=True),
    "R": cp.Variable((4, 4), name="R", PSD=True),
    "T": cp.Variable((2, 3, 4), name="T"),
    "p": cp.Parameter(name="p", nonneg=True),
    "A": RNG.normal(size=(3, 4)),
    "b": RNG.normal(size=3),
    "P": RNG.normal(size=(4, 4)) + 4 * np.eye(4),
    "sparse": sp.random(3, 4, density=0.5, random_state=1, format="csc"),
}
EXPRESSIONS = """
A @ x - b ; x @ A.T ; x @ y ; X @ Q ; X.T @ z ; sparse @ x ; cp.multiply(sparse, X) ; X + sparse
row @ x ; col @ row ; X + row ; X - col ; X + x ; cp.multiply(X, row) ; cp.multiply(col, X) ; s * X
cp.multiply(col, row) ; X / row ; x / y ; 1 / s ; -x / 3 ; one + x ; cp.outer(x, z) ; cp.vdot(X, A)
x[1] ; x[1:3] ; x[::-1] ; x[[2, 0, 0]] ; x[np.array([True, False, True, True])] ; x[:, None] ; X[1]
X[:, 2] ; X[1, 2] ; X[1:, ::2] ; X[[0, 1, 2], [3, 0, 0]] ; X[[2, 0], [1, 3]] ; X[:, [3, 0, 1]]
X.T[1:, 1] ; cp.log(X + row)[1:, 2] ; cp.exp(X - col)[[0, 1, 2], [1, 1, 3]] ; (X + A)[1, 1:]
row[0] ; cp.hstack([x, z, s])[4:6] ; cp.hstack([x, z])[3:5] ; cp.vstack([x, y, row])
cp.hstack([X, col]) ; cp.bmat([[Q, X.T], [X, np.eye(3)]]) ; cp.concatenate([X, Q])
cp.concatenate([X, Q], axis=None) ; cp.reshape(X, (2, 6), order="F")
cp.reshape(X, (6, 2), order="C")[1:, 0] ; cp.vec(X, order="F") ; cp.diag(x) ; cp.diag(Q)
cp.diag(x, 1) ; cp.diag(Q, -1) ; cp.upper_tri(Q) ; cp.trace(Q) ; cp.vec_to_upper_tri(z)
cp.trace(Q @ S) ; cp.trace(X.T @ A @ Q) ; cp.multiply(np.eye(4), Q) ; cp.kron(A, Q)
cp.kron(X, np.eye(2)) ; cp.convolve(b, x) ; cp.diff(x) ; cp.diff(X, 2, axis=1) ; cp.sum(X)
cp.sum(X, axis=0) ; cp.sum(X, axis=1, keepdims=True) ; cp.sum(X + row, axis=0) ; cp.mean(X, axis=1)
cp.var(x) ; cp.std(X, axis=0) ; cp.ptp(X, axis=1) ; cp.tv(X) ; cp.tv(x) ; cp.cumsum(x)
cp.cumsum(X, axis=1) ; cp.cummax(X, axis=0) ; cp.cumprod(x) ; cp.prod(X, axis=0) ; cp.max(X, axis=0)
cp.min(X) ; cp.maximum(x, y, 1) ; cp.minimum(X, row) ; cp.pos(x - 1) ; cp.neg(s)
cp.log_sum_exp(X, axis=1) ; cp.log_sum_exp(X, axis=0, keepdims=True) ; cp.log_sum_exp(s)
cp.norm(x) ; cp.norm(X, 1) ; cp.norm(X, "inf") ; cp.norm(X, "fro") ; cp.norm(X, "nuc") ; cp.norm(X)
cp.norm(X, 2, axis=0) ; cp.norm1(X, axis=1) ; cp.pnorm(x, 2.5) ; cp.pnorm(x, 0.5) ; cp.pnorm(x, -2)
cp.mixed_norm(X, 2, 1) ; cp.harmonic_mean(x) ; cp.geo_mean(x) ; cp.geo_mean(x, [1, 0, 2, 3])
cp.geo_mean(X, [1, 2, 3], axis=0) ; cp.geo_mean(X, list(range(1, 13))) ; cp.inv_prod(x)
cp.geo_mean(z, [1, np.pi, np.e], approx=False) ; cp.sum_largest(X, 3) ; cp.sum_smallest(x, 1.5)
cp.sum_largest(X, 2, axis=0) ; cp.dotsort(x, np.array([3, -1, 0.5])) ; cp.sum_squares(X)
cp.sum_squares(X, axis=1) ; cp.quad_over_lin(x, s) ; cp.quad_over_lin(X, s, axis=0) ; x**3 ; x**-1
x**0 ; cp.sqrt(x) ; x ** (1 / 3) ; cp.power(x, p) ; cp.inv_pos(s) ; cp.abs(x - 1) ; cp.exp(x)
cp.log1p(x) ; cp.logistic(x) ; cp.entr(x) ; cp.xexp(x) ; cp.kl_div(x, y) ; cp.rel_entr(x, s)
cp.huber(x, 0.8) ; cp.huber(x, p) ; cp.scalene(x - 1, 2, 3) ; cp.loggamma(x) ; cp.log_normcdf(x)
cp.nlp.sin(x) ; cp.nlp.tan(x) ; cp.nlp.tanh(x) ; cp.sign(x - 1) ; cp.real(x) ; cp.gmatmul(A, y)
cp.quad_form(x, P + P.T) ; cp.quad_form(b, X @ A.T) ; cp.matrix_frac(x, S) ; cp.matrix_frac(X.T, S)
cp.log_det(S) ; cp.log_det(cp.bmat([[S, Q], [Q.T, 99 * R]])) ; cp.lambda_max(S) ; cp.lambda_min(S)
cp.tr_inv(S) ; cp.lambda_sum_largest(S, 2) ; cp.lambda_sum_smallest(S, 2.5) ; cp.condition_number(S)
cp.gen_lambda_max(S, R) ; cp.von_neumann_entr(S) ; cp.quantum_rel_entr(S, R)
cp.eye_minus_inv(Q / 9) ; cp.perspective(cp.log_sum_exp(x) - cp.log(s), t) ; cp.dist_ratio(z, b, -b)
cp.one_minus_pos(x / 9) ; T + X ; T[1] ; T[:, 1, ::2] ; cp.sum(T, axis=1) ; cp.max(T, axis=(0, 2))
cp.transpose(T, (2, 0, 1)) ; T @ Q ; T @ x ; X.T @ T ; cp.cumsum(T, axis=1)
cp.broadcast_to(col, (2, 3, 4)) ; cp.partial_trace(Q, (2, 2))
"""


def random_value(leaf):
    value = RNG.uniform(0.5, 1.5, leaf.shape)
    return value @ value.T + np.eye(len(value)) if leaf.attributes["PSD"] else value


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("text", EXPRESSIONS.strip().replace("\n", " ; ").split(" ; "))
def test_the_value_is_cvxpys(text):
    array = eval(text, NAMES)
    weights = RNG.normal(size=array.shape)
    problem, leaves = read_with_leaves(cp.sum(cp.multiply(weights, array)))
    for _ in range(2):
        for leaf in leaves.values():
            leaf.value = random_value(leaf)
        values = {name: leaf.value for name, leaf in leaves.items()}
        own = array.value.toarray() if sp.issparse(array.value) else array.value
        expected = weights.ravel() @ np.ravel(own)
        assert value_of(problem, values).item() == pytest.approx(expected, rel=1e-9)
    (again,) = reread(dict(problem.source)).functions
    assert again.node is problem.functions[0].node
    assert again.conditions == problem.functions[0].conditions
