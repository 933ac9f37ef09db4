"""Each primitive and library function has JAX's own value at random points."""

import jax
import jax.numpy as jnp
import jax.scipy.linalg as jsl
import numpy as np
import pytest
from jax import lax, nn
from jax.scipy import special, stats
from support.libraries import assert_same_as_jax

RNG = np.random.default_rng(0)
NAMES = {"jax": jax, "jnp": jnp, "jsl": jsl, "lax": lax, "nn": nn, "np": np}
NAMES |= {"special": special, "stats": stats}
NAMES |= {"A": RNG.normal(size=(3, 4)), "Q": RNG.normal(size=(4, 4)), "i": np.array([2, 0, 2])}
GENERAL = {"s": 0.0, "x": np.ones(4), "y": np.ones(4), "X": np.ones((3, 4)), "M": np.ones((4, 4))}
GENERAL["T"] = np.ones((2, 3, 4))

# The cases of one line are traced and compiled together.
ARRAYS = """
x[1] ; x[::-1] ; x[i] ; X[1:, ::2] ; X[:, i] ; X[jnp.arange(3), i] ; X.T[2] ; T[1, :, 1:] ; T[:, i, i]
X.reshape(2, 6)[1] ; X.ravel(order="F") ; T.transpose(2, 0, 1).reshape(4, 6) ; jnp.flip(X, 1) ; x[:, None]
jnp.concatenate([x, y, s[None]]) ; jnp.stack([X, X**2], 1) ; jnp.vstack([X, x]) ; jnp.array([s, 1, x[0]])
jnp.pad(X, 1) ; jnp.pad(x, 2, constant_values=s) ; jnp.tile(x, (2, 2)) ; jnp.repeat(X, 2, 0) ; jnp.roll(X, 1)
jnp.split(x, 2)[1] ; jnp.unstack(X)[1] ; jnp.append(x[:0], y) ; lax.dynamic_slice(X, (9, 1), (2, 2))
x.at[1].set(s) ; X.at[1:, 2].set(y[:2]) ; x.at[i].add(y[:3]) ; jax.ops.segment_sum(X, i, 4)
jnp.diag(x) ; jnp.diag(M) ; jnp.diag(M, 1) ; jnp.trace(M) ; jnp.tril(M) ; jnp.triu(X, 1) ; jnp.eye(4) * M
X + x ; X * x ; X.T * X[:, 0] ; T - X ; T * x ; T[:, :, :1] / X ; jnp.outer(x, y) ; jnp.kron(X, M) ; M + M.T
X @ M ; x @ M @ y ; T @ x ; T @ M ; jnp.einsum("bij,bkj->bik", T, T) ; jnp.einsum("ij,ji", M, Q) ; jnp.vdot(X, A)
(X * x) @ M ; (X / y * X[:, :1]).T @ X ; (X * Q[0]).sum(1) ; (A * x).sum(0) ; M @ (X * x**2 * y).T
jnp.tensordot(T, X, 2) ; jnp.einsum("ii->i", M) ; jnp.cross(x[:3], y[:3]) ; jnp.linalg.matrix_power(M, 3)
X.sum(0) ; T.sum((0, 2)) ; T.max(1) ; X.min(1) ; X.prod(0) ; (x + jnp.zeros((3, 4))).sum(0) ; X.var(1) ; X.std()
jnp.cumsum(X, 1) ; lax.cumsum(x, reverse=True) ; jnp.cumprod(x) ; lax.cummax(X, 1) ; lax.cumlogsumexp(x)
jnp.convolve(x, Q[0]) ; jnp.diff(X, 2) ; jnp.polyval(x, s) ; jnp.trapezoid(x) ; jnp.average(X, 1, Q[0] ** 2)
jnp.sort(x) ; jnp.sort(x) @ Q[0] ; jnp.median(x) ; lax.top_k(x, 2)[0] ; jnp.exp(jnp.sort(x)[::-1]).sum()
jnp.expm1(x) ; jnp.exp2(x) ; 3**x ; jnp.sinh(x) ; jnp.arctan(x) ; jnp.tan(x) ; x**-2 ; x**2.0 ; x[:3] ** i
jnp.log2(x) ; jnp.log1p(x) ; x**y ; x**1.5 ; lax.rsqrt(x) ; special.gammaln(abs(x)) ; special.digamma(x * x) ; jnp.cbrt(x)
special.erf(x) ; special.erfc(x) ; special.ndtr(x) ; special.log_ndtr(x) ; jnp.hypot(x, s) ; special.logit(nn.sigmoid(x))
nn.relu6(9 * x) ; nn.elu(x) ; nn.celu(x) ; nn.selu(x) ; nn.gelu(x) ; nn.silu(x) ; nn.hard_tanh(x) ; nn.sparse_plus(x)
nn.softmax(X, 0) ; nn.softmax(X.T) ; nn.log_softmax(T, 1) ; nn.logsumexp(X) ; nn.logsumexp(X, 0, b=A**2) ; nn.softmax(x)
nn.logsumexp(X, 1, where=A > -0.5) ; nn.softmax(jnp.where(A > -0.5, X, -jnp.inf)) ; jnp.log(jnp.exp(X.T).mean(1))
jnp.logaddexp(x, y) ; jnp.logaddexp(X**2, abs(x)) ; jnp.logaddexp(s**2, x[0] ** 2) ; jnp.logaddexp2(x, 1.0)
jax.vmap(jnp.logaddexp, (1, None))(M, x) ; jax.vmap(jnp.dot, (0, 1))(M, M) ; jax.vmap(nn.softmax, 1)(X)
jnp.log(3 + 2 * jnp.exp(x)) ; jnp.log(2 - 2 * nn.sigmoid(x)) ; jnp.log(1 - jnp.tanh(x)) ; x * jnp.exp(y) / (1 + jnp.exp(y))
jnp.log(x**2 * jnp.exp(y)) ; jnp.minimum(x, y) - nn.softplus(-abs(x - y)) ; jnp.log(nn.sigmoid(X).prod(1))
special.xlogy(x, y) ; special.xlog1py(x, y) ; special.entr(x) ; special.rel_entr(x, y) ; special.xlogy(i, x[:3])
jnp.where(x > y, x, y) ; jnp.where(x > 0, x, s) ; jnp.where(s > 0, x, y) ; jnp.where(x > y[0], 1, X) ; jnp.sign(x)
jnp.where((x > 0) & (y < 0), x, 2) ; jnp.where(~(x > 0) | (x > 1), y, x) ; jnp.select([x < -0.5, x < 0.5], [y, x], s)
jnp.where(x > 1, jnp.log(x), x - 1) ; jnp.where(x > 0, jnp.log(x), 5) ; jnp.where(x >= 0, jnp.sqrt(x), -x) ; jnp.sign(x) * x
jnp.where(x > 0, jnp.sqrt(nn.relu(x)), 5) ; jnp.where(x > 0, jnp.sqrt(abs(x)), jnp.sqrt(nn.relu(x)))
jnp.where(x == 0, 1, x + 1) ; jnp.where(x != y, x, 7) ; (X > 0).sum(0) ; jnp.heaviside(x, 0.5) ; (x > 0)[i] * y[i]
jnp.where(x @ x < 4, x @ x, 4 * jnp.linalg.norm(x) - 4) ; jnp.where(abs(x) < 1, 3 * x**2 + y, 9 * abs(x) - 6 + y)
jnp.where(Q[0] > 0, jnp.log(x * Q[0]), y) ; jnp.where(A > 0, 1, x) ; jnp.max(X, 1, where=A > -0.5, initial=-jnp.inf)
abs(x) + abs(x - 1) - jnp.minimum(x, 0.5) ** 2 ; abs(abs(x) - 1) + 2 * abs(x) ; jnp.clip(x, -1, 2) * x - jnp.clip(x, -1, 2) ** 2 / 2
jnp.minimum(x @ x, 2) ** 2 + 4 * (x @ x - jnp.minimum(x @ x, 2)) ; jnp.clip(x, y, 1) ; lax.clamp(-1.0, x, 0.5)
lax.cond(s > 0, lambda: x, lambda: y**2) ; lax.switch(1, [jnp.sin, jnp.exp], x) ; jnp.piecewise(x, [x < 0], [jnp.exp, 1.0])
lax.scan(lambda c, r: (c * r, c), x, X)[1] ; lax.scan(lambda c, r: (c - r @ r, r), s, X)[0] ; lax.map(jnp.sum, X)
lax.scan(lambda c, r: (c + r, c), x, X, reverse=True)[1] ; lax.scan(lambda c, r: (c + r,) * 2, x, X)[1]
lax.fori_loop(1, 4, lambda k, v: v + k * x[k], s) ; lax.while_loop(lambda c: c[0] < 3, lambda c: (c[0] + 1, c[1] * x), (0, y))[1]
jax.grad(lambda v: jnp.sum(v**4))(x) ; jax.checkpoint(jnp.sin)(x) ; lax.stop_gradient(x) * y ; x.astype(jnp.float32)
jnp.linalg.norm(X, 1) ; jnp.linalg.norm(X, jnp.inf) ; jnp.linalg.norm(X, "nuc") ; jnp.linalg.norm(X.T, 3, axis=1) ; jnp.linalg.cond(M)
jnp.linalg.det(M) ; jnp.linalg.det(M[:2, :2]) ; jnp.linalg.slogdet(M)[1] ; jnp.linalg.slogdet(M)[0] ; jsl.expm(M)
jnp.linalg.inv(M) ; jnp.linalg.solve(M, X.T) ; jnp.linalg.solve(Q, x) ; jax.vmap(jnp.linalg.solve, (None, 0))(M, X)
jsl.solve_triangular(M, x) ; jsl.solve_triangular(M, X.T, trans=1, lower=True, unit_diagonal=True) ; jsl.solve(M, x)
jnp.linalg.eigvalsh(M) ; jnp.linalg.eigh(M, symmetrize_input=False)[0] ; jnp.linalg.svd(X, compute_uv=False)
nn.relu(jnp.linalg.eigvalsh(M) - 1).sum() ; abs(jnp.linalg.eigvalsh(M)).sum() ; nn.logsumexp(jnp.linalg.eigvalsh(M))
x * jnp.linalg.slogdet(Q)[1] ; jnp.linalg.cholesky(Q @ Q.T) @ x ; jnp.linalg.pinv(A) @ X ; x[jnp.argmax(Q[0])]
"""
DEFINITE = """
(w := eigvalsh(S)) @ Q[0] ; jnp.log(1 + w).sum() ; (w * jnp.log(w)).sum() ; (1 / w).sum() ; (w**0.5).sum() ; w.prod() ; w.min()
(e := jnp.linalg.eigh(S))[1] @ jnp.diag(jnp.log(e[0])) @ e[1].T ; (e[1] / jnp.sqrt(e[0])) @ e[1].T ; jnp.linalg.norm(jnp.log(e[0]))
(L := jnp.linalg.cholesky(S)) @ L.T ; jnp.diag(L).prod() ; jnp.linalg.norm(L.T @ Q[0]) ; ((A @ L) ** 2).sum(1) ; (L**2).sum()
(jsl.solve_triangular(jnp.linalg.cholesky(S), A.T, lower=True) ** 2).sum(0) ; jsl.solve(S, A.T, assume_a="pos")
jsl.sqrtm(S).real ; jax.vmap(lambda a: jnp.linalg.slogdet(S + jnp.outer(a, a))[1])(A)
"""


def weighted(line, names):
    """A random linear function of all entries of all cases of the line."""
    rng, scope = np.random.default_rng(2), {**NAMES, **names, "eigvalsh": jnp.linalg.eigvalsh}
    arrays = [eval(text, scope) for text in line.split(" ; ")]
    return sum(jnp.sum(rng.normal(size=jnp.shape(array)) * array) for array in arrays)


@pytest.mark.parametrize("line", ARRAYS.strip().splitlines())
def test_the_value_is_jaxs(line):
    assert_same_as_jax(lambda v: weighted(line, v), [GENERAL])


@pytest.mark.parametrize("line", DEFINITE.strip().splitlines())
def test_functions_of_a_definite_matrix(line):
    assert_same_as_jax(lambda S: weighted(line, {"S": S}), [np.eye(4)], "S: spd")
