"""Losses as people write them, each with its verdict (model-labelled)."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import jax.scipy.linalg as jsl
import numpy as np
from jax import lax, nn
from jax.scipy import special, stats

RNG = np.random.default_rng(0)
N, D, K = 24, 4, 3
X = RNG.normal(size=(N, D))
Y = RNG.normal(size=N)
BINARY = RNG.integers(0, 2, N)
SIGNS = 2.0 * BINARY - 1
LABELS = RNG.integers(0, K, N)
COUNTS = RNG.poisson(2, N)
WEIGHTS = RNG.uniform(0.5, 2, N)
COVARIANCE = np.cov(X.T)
PRIOR = RNG.dirichlet(np.ones(D))
W0, B0, SPD0 = np.ones(D), 0.0, np.eye(D)
LINEAR = {"W": np.ones((D, K)), "b": np.ones(K)}


class Loss(NamedTuple):
    function: Any
    convex: bool
    args: tuple
    assume: str | None
    geodesic: bool | None


LOSSES = {}


def loss(convex, *args, assume=None, geodesic=None):
    def register(function):
        LOSSES[function.__name__] = Loss(function, convex, args, assume, geodesic)
        return function

    return register


convex, not_convex = partial(loss, True), partial(loss, False)


# Regression


@convex(W0, X, Y)
def least_squares(w, X, y):
    return jnp.mean((X @ w - y) ** 2)


@convex(W0, X, Y, 0.1)
def ridge(w, X, y, lam):
    r = X @ w - y
    return r @ r / 2 + lam * jnp.dot(w, w)


@not_convex(W0, X, Y, -50.0)
def ridge_with_a_negative_weight(w, X, y, lam):
    return jnp.sum(jnp.square(X @ w - y)) + lam * jnp.sum(w**2)


@convex(W0, X[:2], Y[:2])
def normal_equations_of_low_rank(w, X, y):
    return 0.5 * w @ (X.T @ X) @ w - (X.T @ y) @ w


@convex(W0)
@jax.jit
def lasso_over_a_closure(w):
    return 0.5 * jnp.linalg.norm(X @ w - Y) ** 2 + 0.3 * jnp.linalg.norm(w, 1)


@convex((W0, B0), X, Y)
def elastic_net(params, X, y):
    w, b = params
    return jnp.mean((y - X @ w - b) ** 2) + 0.1 * (0.7 * jnp.abs(w).sum() + 0.3 * (w**2).sum())


@convex(LINEAR, X, X[:, :K])
def group_lasso(params, X, Y):
    fit = jnp.linalg.norm(X @ params["W"] + params["b"] - Y, "fro")
    return fit + jnp.linalg.norm(params["W"], axis=1).sum()


@convex(W0, X, Y, WEIGHTS)
def weighted_on_standardised_data(w, X, y, sigma):
    Z = (X - X.mean(0)) / X.std(0)
    return jnp.sum((Z @ w - y) ** 2 / sigma**2)


@convex(W0, X, Y)
def root_mean_square(w, X, y):
    return jnp.sqrt(jnp.mean((X @ w - y) ** 2))


@convex(W0, X, Y)
def chebyshev(w, X, y):
    return jnp.max(jnp.abs(X @ w - y)) + jnp.linalg.norm(w, 3)


@convex(W0, X, Y)
def huber(w, X, y, delta=1.35):
    r = y - X @ w
    return jnp.mean(jnp.where(jnp.abs(r) <= delta, 0.5 * r**2, delta * (jnp.abs(r) - 0.5 * delta)))


@convex(W0, X, Y)
def huber_with_a_rounded_square(w, X, y, delta=0.1):
    a = jnp.abs(X @ w - y)
    return jnp.where(a > delta, delta * a - 0.5 * delta**2, 0.5 * a**2).sum()


@convex(W0, X, Y)
def huber_by_minimum(w, X, y):
    errors = jnp.abs(X @ w - y)
    quadratic = jnp.minimum(errors, 1.5)
    return jnp.mean(0.5 * quadratic**2 + 1.5 * (errors - quadratic))


@convex(W0, X, Y)
def huber_by_masks(w, X, y):
    r = X @ w - y
    small = r**2 < 4
    return jnp.sum(small * r**2 + (1 - small) * (4 * jnp.abs(r) - 4))


@convex(W0, X, Y)
def huber_in_three_pieces(w, X, y):
    r = X @ w - y
    return jnp.where(r > 1, r - 0.5, jnp.where(r < -1, -r - 0.5, r * r / 2)).sum()


@not_convex(W0, X, Y)
def huber_that_jumps(w, X, y):
    r = X @ w - y
    return jnp.sum(jnp.where(jnp.abs(r) < 1, 0.5 * r**2, jnp.abs(r)))


@convex(W0, X, Y)
def reverse_huber(w, X, y):
    r = jnp.abs(X @ w - y)
    return jnp.where(r <= 2, r, (r**2 + 4) / 4).mean()


@convex(W0, X, Y)
def pseudo_huber(w, X, y):
    return jnp.sum(4 * (jnp.sqrt(1 + ((X @ w - y) / 2) ** 2) - 1))


@convex(W0, X, Y)
def log_cosh(w, X, y):
    r = X @ w - y
    stable = jnp.abs(r) + jnp.log1p(jnp.exp(-2 * jnp.abs(r))) - jnp.log(2.0)
    return jnp.mean(jnp.log(jnp.cosh(r))) + jnp.mean(stable)


@convex(W0, X, Y)
def quantile(w, X, y, tau=0.9):
    r = y - X @ w
    by_test = r * (tau - (r < 0))
    return jnp.mean(jnp.where(r >= 0, tau * r, (tau - 1) * r) + by_test + jnp.maximum(r, -2 * r))


@convex(LINEAR["W"], X, Y, np.array([0.1, 0.5, 0.9]))
def several_quantiles(W, X, y, levels):
    r = y[:, None] - X @ W
    return jnp.where(r > 0, levels * r, (levels - 1) * r).mean()


@convex(W0, X, Y)
def huber_with_an_estimated_scale(w, X, y):
    r, delta = jnp.abs(X @ w - y), 1.345 * y.std()
    return jnp.where(r < delta, r**2 / 2, delta * (r - delta / 2)).sum()


@convex(W0, X, Y)
def expectile(w, X, y):
    r = y - X @ w
    return jnp.mean(jnp.where(r > 0, 0.8, 0.2) * r**2)


@convex(W0, X, Y)
def insensitive(w, X, y):
    return jnp.clip(jnp.abs(X @ w - y) - 0.1, 0).sum()


@not_convex(W0, X, Y)
def cauchy(w, X, y):
    return jnp.sum(jnp.log1p((X @ w - y) ** 2))


@not_convex(W0, X, Y)
def truncated_squares(w, X, y):
    return jnp.minimum((X @ w - y) ** 2, 1.0).mean()


@convex(W0, X, np.where(BINARY, Y, np.nan))
def missing_targets(w, X, y):
    return jnp.sum(jnp.where(jnp.isnan(y), 0.0, X @ w - y) ** 2)


@convex(W0, X, Y)
def worst_five(w, X, y):
    errors = (X @ w - y) ** 2
    return lax.top_k(errors, 5)[0].mean() + jnp.sort(errors)[-3:].sum()


@not_convex(W0, X[:5], Y[:5])
def median_error(w, X, y):
    return jnp.sort(jnp.abs(X @ w - y))[2]


# Classification


@convex(W0, X, SIGNS)
def logistic(w, X, y):
    return jnp.mean(jnp.log(1 + jnp.exp(-y * (X @ w))))


@convex(W0, X, SIGNS)
def logistic_by_library(w, X, y):
    m = y * (X @ w)
    return jnp.mean(jnp.logaddexp(0, -m) + nn.softplus(-m) - nn.log_sigmoid(m))


@convex({"w": W0, "b": B0}, X, BINARY)
def cross_entropy_of_a_sigmoid(params, X, y):
    p = nn.sigmoid(X @ params["w"] + params["b"])
    return jnp.mean(-y * jnp.log(p) - (1 - y) * jnp.log(1 - p))


@convex(W0, X, BINARY.astype(float))
def cross_entropy_by_hand(w, X, y):
    p = 1 / (1 + jnp.exp(-jnp.dot(X, w)))
    return -(y @ jnp.log(p) + (1 - y) @ jnp.log1p(-p)) / len(y)


@convex(W0, X, BINARY.astype(bool))
def cross_entropy_of_label_probabilities(w, X, y):
    p = 0.5 * (jnp.tanh(X @ w / 2) + 1)
    return -jnp.sum(jnp.log(p * y + (1 - p) * (1 - y)))


@convex(W0, X, BINARY)
def cross_entropy_by_where(w, X, y):
    p = jnp.exp(X @ w) / (1 + jnp.exp(X @ w))
    return -jnp.log(jnp.where(y == 1, p, 1 - p)).sum()


@convex(W0, X, BINARY)
def cross_entropy_of_logits(w, X, y):
    z = X @ w
    return jnp.mean(jnp.maximum(z, 0) - z * y + jnp.log1p(jnp.exp(-jnp.abs(z))))


@convex(W0, X, BINARY)
def bernoulli_likelihood(w, X, y):
    p = special.expit(X @ w)
    return -stats.bernoulli.logpmf(y, p).sum() - jnp.log(jnp.prod(p**y * (1 - p) ** (1 - y)))


@convex(W0, X, BINARY)
def balanced_cross_entropy(w, X, y):
    share = y.mean()
    weights = y / share + (1 - y) / (1 - share)
    return jnp.average(nn.softplus(X @ w) - y * (X @ w), weights=weights)


@not_convex(W0, X, BINARY)
def cross_entropy_with_a_floor(w, X, y):
    p = jnp.clip(nn.sigmoid(X @ w), 1e-3, 1 - 1e-3)
    return -jnp.mean(y * jnp.log(p) + (1 - y) * jnp.log(1 - p))


@not_convex(W0, X, BINARY)
def squared_error_of_a_sigmoid(w, X, y):
    return jnp.mean((nn.sigmoid(X @ w) - y) ** 2)


@not_convex(W0, X, SIGNS)
def zero_one(w, X, y):
    return jnp.mean(y * (X @ w) <= 0)


@convex(W0, X, BINARY)
def probit(w, X, y):
    p = stats.norm.cdf(X @ w)
    return -jnp.sum(y * jnp.log(p) + (1 - y) * jnp.log(1 - p) + stats.norm.logcdf(X @ w))


@convex((W0, B0), X, SIGNS)
def hinge(params, X, y):
    margins = 1 - y * (X @ params[0] + params[1])
    return jnp.maximum(0, margins).mean() + jnp.mean(nn.relu(margins) ** 2) + params[0] @ params[0]


@convex(W0, X, SIGNS)
def smoothed_hinge(w, X, y):
    z = y * (X @ w)
    return jnp.mean(jnp.where(z >= 1, 0, jnp.where(z <= 0, 0.5 - z, 0.5 * (1 - z) ** 2)))


@convex(LINEAR, X, LABELS)
def softmax_regression(params, X, y):
    logp = nn.log_softmax(X @ params["W"] + params["b"])
    return -logp[jnp.arange(len(y)), y].mean() + 1e-3 * jnp.sum(params["W"] ** 2)


@convex(LINEAR, X, LABELS)
def softmax_with_smoothed_labels(params, X, y):
    logits = jnp.einsum("nd,dk->nk", X, params["W"]) + params["b"]
    targets = 0.9 * nn.one_hot(y, K) + 0.1 / K
    return -jnp.mean(jnp.sum(targets * (logits - special.logsumexp(logits, 1, keepdims=True)), -1))


@convex(LINEAR, X, LABELS)
def softmax_by_hand(params, X, y):
    z = X @ params["W"] + params["b"]
    e = jnp.exp(z - z.max(axis=1, keepdims=True))
    p = e / e.sum(axis=1, keepdims=True)
    picked = jnp.log(jnp.take_along_axis(p, y[:, None], axis=1)).sum()
    return -picked - jnp.log((p * jnp.eye(K)[y]).sum(1)).sum()


@convex((np.ones((K, D)), np.ones(K)), X, LABELS)
def softmax_by_vmap(params, X, y):
    def one(x, label):
        return -jnp.log(nn.softmax(params[0] @ x + params[1]))[label]

    return jax.vmap(one)(X, y).mean()


@convex(np.ones(D * K + K), X, LABELS)
def softmax_of_a_flat_vector(theta, X, y):
    z = X @ theta[:-K].reshape(D, K) + theta[-K:]
    return jnp.mean(nn.logsumexp(z, axis=-1) - z[jnp.arange(N), y])


@convex(LINEAR["W"], X, LABELS)
def multiclass_hinge(W, X, y):
    scores, hot = X @ W, nn.one_hot(y, K)
    correct = (scores * hot).sum(1)
    rival = jnp.max(jnp.where(hot == 1, -jnp.inf, scores), axis=1)
    every = jnp.maximum(0, scores - correct[:, None] + 1).at[jnp.arange(N), y].set(0)
    return nn.relu(1 + rival - correct).mean() + every.sum()


@convex(W0, X, Y)
def pairwise_ranking(w, X, y):
    s = X @ w
    return jnp.sum((y[:, None] > y[None, :]) * nn.softplus(s[None, :] - s[:, None]))


# Likelihoods


@convex(W0, X, COUNTS)
def poisson(w, X, y):
    rate = jnp.exp(X @ w)
    return jnp.mean(rate - y * jnp.log(rate)) - stats.poisson.logpmf(y, rate).sum()


@convex(W0, X, COUNTS)
def poisson_deviance(w, X, y):
    mu = jnp.exp(X @ w)
    return 2 * jnp.sum(special.xlogy(y, y / mu) - y + mu)


@convex(W0, np.abs(X), COUNTS, assume="w > 0")
def poisson_with_the_identity_link(w, X, y):
    return jnp.sum(X @ w - special.xlogy(y, X @ w))


@convex(W0, X, WEIGHTS)
def gamma_regression(w, X, y):
    mu = jnp.exp(X @ w)
    return jnp.mean(y / mu + jnp.log(mu))


@convex(W0, X, Y, BINARY)
def cox(w, X, time, event):
    risk = X @ w
    at_risk = time[None, :] >= time[:, None]
    return -jnp.sum(event * (risk - special.logsumexp(risk[None, :], b=at_risk, axis=1)))


@convex(W0, X, BINARY)
def cox_on_sorted_times(w, X, event):
    risk = X @ w
    return -jnp.sum(event * (risk - jnp.log(jnp.cumsum(jnp.exp(risk)))))


@not_convex({"mu": 0.0, "sigma": 1.0}, Y, assume="sigma > 0")
def gaussian_in_mean_and_scale(params, y):
    return -stats.norm.logpdf(y, params["mu"], params["sigma"]).sum()


@convex(W0, X, COVARIANCE)
def gaussian_in_the_mean(mu, X, S):
    r = X - mu
    return jnp.einsum("ni,ij,nj->", r, jnp.linalg.inv(S), r) + r[0] @ jnp.linalg.solve(S, r[0])


@convex(SPD0, COVARIANCE, assume="P: spd", geodesic=True)
def gaussian_in_the_precision(P, S):
    return jnp.trace(S @ P) - jnp.linalg.slogdet(P)[1]


@convex(SPD0, COVARIANCE, assume="P: spd")
def graphical_lasso(P, S):
    logdet = 2 * jnp.sum(jnp.log(jnp.diag(jnp.linalg.cholesky(P))))
    return jnp.sum(S * P) - logdet + 0.1 * jnp.abs(P - jnp.diag(jnp.diag(P))).sum()


@not_convex(SPD0, COVARIANCE, assume="C: spd", geodesic=True)
def gaussian_in_the_covariance(C, S):
    return jnp.log(jnp.linalg.det(C)) + jnp.trace(jnp.linalg.solve(C, S))


@not_convex(SPD0, X, assume="C: spd", geodesic=True)
def gaussian_by_library(C, X):
    return -stats.multivariate_normal.logpdf(X, jnp.zeros(D), C).sum()


@not_convex(SPD0, X, assume="C: spd", geodesic=True)
def tyler(C, X):
    forms = jax.vmap(lambda x: x @ jnp.linalg.solve(C, x))(X)
    return D * jnp.mean(jnp.log(forms)) + jnp.linalg.slogdet(C)[1]


@not_convex(SPD0, assume="C: spd", geodesic=True)
def distance_from_the_identity(C):
    return jnp.sum(jnp.log(jnp.linalg.eigvalsh(C)) ** 2)


@not_convex(SPD0, COVARIANCE, assume="C: spd", geodesic=True)
def stein_divergence(C, A):
    def logdet(M):
        return jnp.linalg.slogdet(M)[1]

    return logdet((C + A) / 2) - (logdet(C) + logdet(A)) / 2


@not_convex(SPD0, np.stack([COVARIANCE, COVARIANCE + SPD0]), assume="C: spd", geodesic=True)
def stein_mean_by_vmap(C, matrices):
    def divergence(A):
        return jnp.linalg.slogdet((C + A) / 2)[1] - jnp.linalg.slogdet(C)[1] / 2

    return jax.vmap(divergence)(matrices).sum()


@not_convex(SPD0)
def log_determinant_of_any_matrix(M):
    return -jnp.linalg.slogdet(M)[1]


@convex(np.ones(N), X, assume="p > 0")
def d_optimal_design(p, X):
    return -jnp.linalg.slogdet(X.T @ (p[:, None] * X))[1]


@convex(SPD0, W0, assume="C: spd")
def cholesky_solve(C, b):
    return b @ jsl.cho_solve(jsl.cho_factor(C), b) + jnp.trace(jnp.linalg.inv(C))


@convex(SPD0)
def spread_of_eigenvalues(M):
    values = jnp.linalg.eigvalsh(M)
    return values[-1] - values[0] + values[-2:].sum() + jnp.abs(values).max()


@convex(X[:5], X[:5], X[:5] > 0)
def matrix_completion(M, observed, mask):
    fit = jnp.sum(jnp.where(mask, M - observed, 0) ** 2)
    return fit + jnp.linalg.svd(M, compute_uv=False).sum() + jnp.linalg.norm(M, 2)


# Entropy, finance, signals


@convex(PRIOR, PRIOR, assume="p >= 0")
def divergences(p, q):
    return jnp.sum(special.xlogy(p, p) + special.rel_entr(p, q) - special.entr(p))


@convex(PRIOR, assume="p >= 0")
def entropy_by_where(p):
    return jnp.sum(jnp.where(p > 0, p * jnp.log(jnp.where(p > 0, p, 1)), 0))


@convex((PRIOR, PRIOR))
def joint_divergence(pair):
    return special.kl_div(*pair).sum()


@convex(W0, X)
def mean_variance(w, returns):
    return w @ jnp.cov(returns.T) @ w - returns.mean(0) @ w + jnp.std(returns @ w)


@convex(W0)
def relaxed_barrier(x):
    return jnp.where(x > 0.1, -jnp.log(x), -jnp.log(0.1) - (x - 0.1) / 0.1).sum()


@convex(W0, 1 + X / 10, assume="w >= 0, sum(w) == 1")
def growth_rate(w, prices):
    return -jnp.mean(jnp.log(prices @ w))


@not_convex(W0, X + 1)
def sharpe_ratio(w, returns):
    return -jnp.mean(returns @ w) / jnp.std(returns @ w)


@convex(X[:5], X[:5])
def total_variation(u, image):
    dx, dy = jnp.diff(u, axis=0)[:, :-1], jnp.diff(u, axis=1)[:-1]
    return jnp.sum((u - image) ** 2) + jnp.sum(jnp.sqrt(dx**2 + dy**2)) + jnp.hypot(dx, dy).sum()


@convex(Y, Y)
def deconvolution(x, y):
    blurred = jnp.convolve(x, jnp.array([0.25, 0.5, 0.25]), mode="same")
    return jnp.sum((blurred - y) ** 2) + jnp.abs(x - jnp.roll(x, 1)).sum()


@convex(W0, X)
def geometric_median(c, points):
    return jnp.linalg.norm(points - c, axis=1).sum()


# Loops


@convex(W0, X, SIGNS)
def python_loop(w, X, y):
    total = 0.0
    for x, label in zip(X, y, strict=True):
        total += jnp.log1p(jnp.exp(-label * jnp.dot(x, w)))
    return total / len(y)


@convex(W0, X, Y)
def fori_loop(w, X, y):
    return lax.fori_loop(0, N, lambda i, total: total + (X[i] @ w - y[i]) ** 2, 0.0)


@convex(np.ones((6, 2)), X[:D] / 2, X[:D, :2])
def control_by_scan(u, A, B):
    def step(x, u):
        x = A @ x + B @ u
        return x, x @ x + 0.1 * u @ u

    return lax.scan(step, jnp.ones(D), u)[1].sum()


# Networks and factorisations


@not_convex([(X[:D], W0), (W0, B0)], X, Y)
def small_network(layers, X, y):
    (W1, b1), (w2, b2) = layers
    return jnp.mean((jnp.tanh(X @ W1 + b1) @ w2 + b2 - y) ** 2)


@not_convex({"W1": X[:D], "W2": LINEAR["W"]}, X, LABELS)
def relu_classifier(params, X, y):
    logp = nn.log_softmax(nn.relu(X @ params["W1"]) @ params["W2"])
    return -jnp.mean(nn.one_hot(y, K) * logp)


@convex(W0, X[:D], np.abs(X[:D]))
def input_convex_network(x, A, positive):
    return jnp.sum(nn.softplus(positive @ nn.leaky_relu(A @ x) + A @ x))


@convex(Y)
def exponential_linear_units(x):
    return nn.elu(2 * x + 1).sum()


@not_convex((X[:5, :2], X[:D, :2]), X[:5])
def matrix_factorisation(factors, M):
    U, V = factors
    return jnp.sum((U @ V.T - M) ** 2) + 0.1 * (jnp.sum(U**2) + jnp.sum(V**2))


@not_convex(X[:K], X)
def k_means(centres, X):
    return jnp.sum((X[:, None, :] - centres[None]) ** 2, axis=-1).min(axis=1).mean()


@not_convex(np.ones(2), Y)
def gaussian_mixture(means, y):
    return -special.logsumexp(-0.5 * (y[:, None] - means) ** 2, axis=1).sum()


@not_convex(W0)
def rosenbrock(x):
    return jnp.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)
