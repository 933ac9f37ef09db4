"""Random matrix expressions: whatever is proved of them is attacked with random matrices.

MATRIX_FUZZ_ROUNDS sets how many are drawn.
"""

import os
import random
from collections import Counter
from fractions import Fraction

import numpy as np

from hessian_cert.deadline import OutOfTime, time_limit
from hessian_cert.errors import InputError
from hessian_cert.expr.algebra import ZERO, add, const, mul, power, scale, sub, symbol
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.evaluate import evaluate
from hessian_cert.expr.matrices import diag, diagonal, eye, inv, matmul, total, trace, transpose
from hessian_cert.expr.printing import show
from hessian_cert.expr.shapes import Size
from hessian_cert.expr.transform import natural_domain
from hessian_cert.prove.catalog import TACTICS
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.context import Setting
from hessian_cert.prove.search import Search

ROUNDS = int(os.environ.get("MATRIX_FUZZ_ROUNDS", "100"))
POINTS = 120
N = Size.named("n")

X, Y, Z = (symbol(name, (N, N), variable=True, symmetric=True) for name in "XYZ")
P, Q, S = (symbol(name, (N, N), symmetric=True) for name in "PQS")
W, A = symbol("W", (N, N), variable=True), symbol("A", (N, N))
u, v = symbol("u", (N, 1)), symbol("v", (N, 1), variable=True)
c, t = symbol("c"), symbol("t", variable=True)
STATED = [
    *[Condition("pd", matrix) for matrix in (X, Y, P)],
    Condition("psd", Q),
    Condition("positive", v),
    Condition("positive", t),
]
EXPONENTS = [Fraction(k, 4) for k in (-6, -3, -1, 1, 2, 3, 6, 10)]


def random_matrix(rng, depth):
    if not depth:
        return rng.choice([X, X, X, X, Y, Z, P, P, Q, S, W, A, eye(N), eye(N), diag(v)])
    one, other = random_matrix(rng, depth - 1), random_matrix(rng, rng.randrange(depth))
    builders = [
        lambda: add(one, other),
        lambda: add(one, scale(rng.choice([2, Fraction(1, 2), -1]), other)),
        lambda: add(one, eye(N)),
        lambda: inv(one),
        lambda: inv(add(one, other)),
        lambda: matmul(transpose(other), one, other),
        lambda: matmul(one, other),
        lambda: matmul(other, inv(add(one, other)), rng.choice([one, other, eye(N)])),
        lambda: matmul(other, inv(add(eye(N), matmul(one, other)))),
        lambda: add(eye(N), matmul(one, other)),
        lambda: mul(rng.choice([c, t, power(t, -1), const(-1), other]), one),
        lambda: apply(rng.choice(["logm", "sqrtm", "expm"]), one),
        lambda: apply("matrix_power", one, const(rng.choice(EXPONENTS))),
        lambda: diag(diagonal(one)),
    ]
    return rng.choice(builders)()


def random_scalar(rng, depth):
    one, other = random_matrix(rng, depth), random_matrix(rng, rng.randrange(2))
    vector = rng.choice([u, u, v])
    builders = [
        lambda: trace(one),
        lambda: trace(matmul(one, other)),
        lambda: total(rng.choice([one, mul(one, other)])),
        lambda: matmul(transpose(vector), one, vector),
        lambda: apply(rng.choice(["logdet", "det", "eigmax", "eigmin"]), one),
        lambda: sub(
            scale(rng.choice([1, 1, 2]), apply("logdet", add(other, one))),
            scale(rng.choice([1, 1, 2]), apply("logdet", one)),
        ),
    ]
    node = rng.choice(builders)()
    return rng.choice([node, node, node, power(node, rng.choice([-1, -2])), apply("log", node)])


def sample(rng, size):
    def normal(columns=size):
        return rng.standard_normal((POINTS, size, columns))

    def magnitude():
        return np.exp(rng.standard_normal((POINTS, 1, 1)))

    def gram(columns, floor):
        factor = normal(columns)
        return magnitude() * (factor @ factor.swapaxes(1, 2) / size + floor * np.eye(size))

    return {
        **{name: gram(size, 0.05) for name in "XYP"},
        **{name: gram(size, 0) - gram(1, 0) * magnitude() / 2 for name in "ZS"},
        **{name: normal() for name in "WA"},
        "Q": gram(size - 1, 1e-9),
        "u": normal(1),
        "v": np.exp(normal(1)),
        "c": rng.standard_normal((POINTS, 1, 1)),
        "t": magnitude(),
    }


def margin(condition, values, sizes):
    """For each point of a batch, a number that is positive where the condition holds with room."""
    value = np.nan_to_num(evaluate(condition.node, values, sizes), nan=-1.0)
    if condition.relation in ("positive", "nonnegative"):
        return value.min(axis=(-2, -1))
    if condition.relation == "nonzero":
        return np.abs(value).min(axis=(-2, -1))
    if condition.relation == "invertible":
        return np.linalg.svd(value, compute_uv=False)[..., -1]
    skew = np.abs(value - np.swapaxes(value, -1, -2)).max(axis=(-2, -1))
    least = 1.0 if condition.relation == "symmetric" else np.linalg.eigvalsh(value)[..., 0]
    return np.where(skew < 1e-9, least, -1.0)


def evaluated(node, values, size):
    """The values, and at which points they are well inside the domain and of moderate size."""
    value = evaluate(node, values, {"n": size}) + np.zeros((POINTS, 1, 1))
    trusted = np.abs(value).max(axis=(1, 2)) < 1e5
    for condition in natural_domain(node):
        trusted &= margin(condition, values, {"n": size}) > 1e-4
    return np.where(trusted[:, None, None], value, 0.0), trusted


def shortfall(kind, node, rng, size):
    """By how much the claim fails at its worst point; 0 if at none."""
    first = sample(rng, size)
    value, trusted = evaluated(node, first, size)
    magnitude = 1 + np.abs(value).max(axis=(1, 2))
    if kind.endswith(("convex", "concave")):
        second = first | {name: new for name, new in sample(rng, size).items() if name in "XYZWvt"}
        middle = {name: (first[name] + second[name]) / 2 for name in first}
        (far, far_trusted), (mid, mid_trusted) = (
            evaluated(node, p, size) for p in (second, middle)
        )
        trusted &= far_trusted & mid_trusted
        magnitude += np.abs(far).max(axis=(1, 2))
        gap = np.sqrt(np.abs(value * far)) - mid if "log" in kind else (value + far) / 2 - mid
        value = gap if kind.endswith("convex") else -gap
    skew = np.abs(value - value.swapaxes(1, 2)).max(axis=(1, 2))
    below = 0 if kind == "symmetric" else -np.linalg.eigvalsh(value)[:, 0]
    return np.max(np.maximum(skew, below) / magnitude, where=trusted, initial=0.0)


def attack(draw, kinds, seed):
    rng, points, proved = random.Random(seed), np.random.default_rng(seed), Counter()
    for _ in range(ROUNDS):
        try:
            node = draw(rng, rng.choice([1, 1, 2, 2, 3]))
        except InputError:
            continue
        context, search = Setting().context([*STATED, *natural_domain(node)]), Search(TACTICS)
        for kind in kinds:
            needed = [Claim(kind, node, context)]
            if kind.endswith(("convex", "concave")):
                needed.insert(0, Claim("convex-set", ZERO, context))
            try:
                with time_limit(5):
                    if not all(search.prove(claim, 1) for claim in needed):
                        continue
            except OutOfTime:
                continue
            proved[kind] += 1
            for size in (2, 3):
                assert shortfall(kind, node, points, size) < 1e-5, f"{kind}: {show(node)}"
    assert min(proved[kind] for kind in kinds) >= ROUNDS // 50, proved


def test_claims_about_matrices():
    attack(random_matrix, ["psd", "pd", "symmetric", "matrix-convex", "matrix-concave"], seed=1)


def test_claims_about_scalar_functions_of_matrices():
    attack(random_scalar, ["nonnegative", "convex", "concave", "log-convex", "log-concave"], seed=2)


def test_the_attack_finds_false_claims():
    rng = np.random.default_rng(0)
    assert shortfall("psd", matmul(P, Q), rng, 2) > 1e-3
    assert shortfall("matrix-convex", matmul(X, X, X), rng, 2) > 1e-3
    assert shortfall("concave", apply("det", X), rng, 2) > 1e-3
    assert shortfall("log-convex", trace(X), rng, 2) > 1e-3
