"""The applications of "Disciplined Geodesically Convex Programming", certified and solved.

Each answer is compared with a closed form or put into its fixed-point equation.
"""

import numpy as np
from experiments import frechet_variance, main, plot, random_spd, spectral, table
from numpy.linalg import inv, norm

from hessian_cert import minimize


def power(matrix, exponent):
    return spectral(lambda t: t**exponent, matrix)


def square_root(random, size):
    a = random_spd(random, size)
    text = "sdiv(X, A) + sdiv(X, eye), X: spd, A: spd"
    return text, {"A": a}, lambda x: norm(x - power(a, 0.5))


def mean_of_two(random, size):
    a, b = random_spd(random, size), random_spd(random, size)
    root = power(a, 0.5)
    mean = root @ power(inv(root) @ b @ inv(root), 0.5) @ root
    return *frechet_variance([1, 1], [a, b]), lambda x: norm(x - mean)


def mean_of_many(random, size):
    matrices = [random_spd(random, size) for _ in range(size)]
    weights = random.uniform(0.5, 1, size)

    def residual(x):
        logs = [spectral(np.log, power(x, -0.5) @ a @ power(x, -0.5)) for a in matrices]
        return norm(np.tensordot(weights, logs, 1))

    return *frechet_variance(weights, matrices), residual


def brascamp_lieb(random, size):
    """The weighted ranks of the maps must add up to the size."""
    maps = {f"A{i}": random.normal(size=(size, 2)) for i in range(2 * size)}
    terms = " + ".join(f"logdet({name}'*X*{name})/4" for name in maps)

    def residual(x):
        image = inv(sum(a @ inv(a.T @ x @ a) @ a.T for a in maps.values()) / 4)
        return norm(x - image) / norm(x)

    return f"{terms} - logdet(X), X: spd", maps, residual


def tyler(random, size):
    rows = random.standard_t(2, size=(20 * size, size)) @ random_spd(random, size)

    def residual(x):
        image = size * (rows.T / np.sum(rows @ inv(x) * rows, axis=1)) @ rows / len(rows)
        return norm(x - image) / norm(x)

    return f"mean(log(diag(A*inv(X)*A'))) + logdet(X)/{size}, X: spd", {"A": rows}, residual


APPLICATIONS = {
    "5.1 square root": (square_root, "closed form"),
    "5.2 Karcher mean of two": (mean_of_two, "closed form"),
    "5.2 Karcher mean of many": (mean_of_many, "fixed point"),
    "5.3 Brascamp-Lieb": (brascamp_lieb, "fixed point"),
    "5.4 Tyler's estimator": (tyler, "fixed point"),
}


def applications(options):
    rows, curves = [], {}
    for size in [3] if options.small else [5, 20]:
        for name, (build, reference) in APPLICATIONS.items():
            text, data, error = build(np.random.default_rng(size), size)
            found = minimize(text, data=data, timeout=120)
            measured = [found.is_global, found.method, found.iterations, error(found.x["X"])]
            rows.append([name, size, "g-convex", *measured, reference])
            curves[f"{name}, d = {size}"] = np.array(found.history) - found.value
    header = ["application", "d", "paper", "global", "method", "iterations", "error", "against"]
    table("Geodesically convex programs", header, rows, "The paper gives verdicts only, at d = 5.")
    plot(options, "dgcp", "f - f*", curves)


if __name__ == "__main__":
    main(__doc__, {"applications": applications})
