"""The experiments of "The Difference of Convex Algorithm on Hadamard Manifolds"."""

import numpy as np
from experiments import frechet_variance, main, plot, random_spd, symmetric, table
from loewner_box import Subproblem

from hessian_cert import minimize


def logdet(options):
    """Section 7.1. The split into two geodesically convex parts is found by the prover."""
    rows, curves = [], {}
    for n in [5] if options.small else range(2, 81):
        rows.append([n])
        for method, settings in (("dc", {}), ("dc-proximal", {"step": 1 / (2 * n)})):
            found = minimize(
                "logdet(X)^4 - logdet(X)^2, X: spd",
                start=np.log(n) * np.eye(n),
                method=method,
                options=settings,
                timeout=120,
            )
            rows[-1] += [found.status, found.iterations, abs(found.value + 0.25)]
            if n in (5, 10, 20, 40, 80):
                curves[f"{method}, n = {n}"] = abs(np.array(found.history) + 0.25)
        rows[-1] += [np.linalg.slogdet(found.x["X"])[1], "about 25 and 38" if n >= 6 else ""]
    header = ["n", "DC", "steps", "|f + 1/4|", "proximal", "steps", "|f + 1/4|", "logdet", "paper"]
    note = "The paper names only logdet = 1/sqrt(2). Its negative is a minimum too."
    table("logdet(X)^4 - logdet(X)^2 from log(n)*I", header, rows, note)
    plot(options, "logdet", "|f - f*|", curves)


class RosenbrockPlane:
    """The plane with the metric in which the valley y = x^2 is straight."""

    dim = 2

    def inner_product(self, p, a, b):
        return a[0] * b[0] + (a[1] - 2 * p[0] * a[0]) * (b[1] - 2 * p[0] * b[0])

    def euclidean_to_riemannian_gradient(self, p, gradient):
        return np.array([[1, 2 * p[0]], [2 * p[0], 1 + 4 * p[0] ** 2]]) @ gradient

    def exp(self, p, v):
        return p + v + [0, v[0] ** 2]

    def log(self, p, q):
        return q - p - [0, (q[0] - p[0]) ** 2]

    def projection(self, p, v):
        return v

    retraction, to_tangent_space = exp, projection


def rosenbrock(options):
    """Section 7.2, with the paper's split. Its g is convex in the new metric only."""
    valley, bowl = "200000*(x[1]^2 - x[2])^2", "(x[1] - 1)^2"
    split = {"split": (f"{valley} + 2*{bowl}", bowl)}
    runs = [
        ("Euclidean gradient descent", "invex", {"manifold": "euclidean"}, "53,073,227"),
        ("Euclidean DC", "dc", {"manifold": "euclidean", **split}, "50,588"),
        ("Riemannian gradient descent", "invex", {"manifold": RosenbrockPlane()}, "2,454,017"),
        ("Riemannian DC", "dc", {"manifold": RosenbrockPlane(), **split}, "2,459"),
    ]
    rows, curves = [], {}
    for name, method, settings, in_paper in runs:
        found = minimize(
            f"{valley} + {bowl}, x: vector(2)",
            start=[0.1, 0.2],
            method=method,
            options=settings,
            max_iterations=100 if options.small else 20_000,
            timeout=120,
        )
        error = np.linalg.norm(found.x["x"] - 1)
        rows.append([name, found.status, found.iterations, in_paper, found.value, error])
        curves[name] = found.history
    note = (
        f"f starts at {found.history[0]:.2f}. Solved exactly, the DC subproblem is the same in "
        "both metrics\nand halves the error. The paper's DC counts measure its inner solver."
    )
    table("Rosenbrock", ["method", "status", "steps", "paper", "f", "|x - x*|"], rows, note)
    plot(options, "rosenbrock", "f", curves, log_x=True)


def frechet(options):
    """Section 7.3: the largest Frechet variance between the harmonic and the arithmetic mean."""
    size, count, limit = (3, 3, 30) if options.small else (20, 100, 500)
    random = np.random.default_rng(0)
    matrices = np.array([random_spd(random, size) for _ in range(count)])
    weights = random.dirichlet(np.ones(count))
    lower = symmetric(np.linalg.inv(np.tensordot(weights, np.linalg.inv(matrices), 1)))
    upper = np.tensordot(weights, matrices, 1)
    text, data = frechet_variance(weights, matrices)

    def oracle(solver):
        return {"oracle": lambda x, gradient: solver(Subproblem(lower, upper, x, gradient))}

    numeric, closed = oracle(Subproblem.minimizer), oracle(Subproblem.closed_form)
    runs = [
        ("DC", "dc", numeric, ""),
        ("Frank-Wolfe", "frank-wolfe", numeric | {"line_search": False}, "over 100,000"),
        ("DC with the paper's closed form", "dc", closed, "55, best at 11"),
    ]
    rows, histories = [], {}
    for name, method, settings, in_paper in runs:
        found = minimize(
            f"maximize {text}",
            data=data,
            start=(lower + upper) / 2,
            method=method,
            options=settings,
            max_iterations=limit,
            timeout=120,
        )
        falls = int(np.sum(np.diff(found.history) < -1e-10))
        rows.append([name, found.status, found.iterations, in_paper, f"{found.value:.9f}", falls])
        histories[name] = np.array(found.history)
    header = ["method", "status", "steps", "paper", "variance", "steps that lose"]
    table(f"Frechet variance of {count} matrices of size {size}", header, rows)
    best = max(history.max() for history in histories.values())
    plot(options, "frechet", "best - h", {k: best - h for k, h in histories.items()}, log_x=True)


if __name__ == "__main__":
    main(__doc__, {"logdet": logdet, "rosenbrock": rosenbrock, "frechet": frechet})
