"""The applications of "Invex Programs", against plain or projected gradient descent.

As in the paper, both methods get the same start and the same fixed step. The paper states neither.
An update takes the point and v = -step*gradient, and solves eta(next, point) = v.
"""

import numpy as np
import scipy.linalg
import scipy.optimize
from experiments import main, plot, symmetric, table

from hessian_cert import minimize


def descent(text, start, iterations, data=None, **settings):
    """The objective at each of a fixed number of steps, or until a step leaves the domain."""
    options = {"tolerance": 1e-300, **settings}
    limits = {"max_iterations": iterations, "timeout": 1}
    found = minimize(text, data=data, start=start, method="invex", options=options, **limits)
    return np.array(found.history)


def acyclic_update(w, v):
    """It multiplies by W where the paper divides. No W has a negative square, so those are cut."""
    n = np.eye(len(w)) - w * w
    m = scipy.linalg.expm(scipy.linalg.logm(n) - 2 * np.linalg.solve(n, v * w))
    return np.sign(w) * np.sqrt(np.maximum(np.eye(len(w)) - m.real, 0))


def acyclicity(options):
    """Section 4.1, from dense random W for which W.*W has the spectral radius 1/2."""
    sizes, steps, seeds, limit = (
        ([4], [0.1], 1, 60) if options.small else ([20, 50], [0.01, 0.1], 3, 600)
    )
    updates = {"invex": acyclic_update, "gradient": np.add}
    rows, curves = [], {}
    for size, step, name in ((d, s, name) for d in sizes for s in steps for name in updates):
        histories = []
        for seed in range(seeds):
            w = np.random.default_rng(seed).normal(size=(size, size))
            w *= np.sqrt(0.5 / abs(np.linalg.eigvals(w * w)).max())
            text = "-log(det(eye - W.*W))"
            histories.append(descent(text, w, limit, step=step, update=updates[name]))
        failed = sum(len(h) <= limit or h[-1] > h[0] for h in histories)
        medians = [float(np.median([h[place] for h in histories])) for place in (0, -1)]
        rows.append([size, step, name, f"{failed} of {seeds}", *medians])
        curves[f"{name}, d = {size}, step {step}"] = histories[0]
    header = ["d", "step", "method", "failed", "median h at the start", f"after {limit} steps"]
    note = "Paper: gradient descent fails in several instances, and the invex method converges."
    table("The acyclicity function", header, rows, note)
    plot(options, "acyclicity", "h(W)", curves)


def shrunk(x, v, amount):
    """Soft thresholding. The step along the subgradient of the 1-norm is taken out of `v`."""
    x = x + v + amount * np.sign(x)
    return np.sign(x) * np.maximum(abs(x) - amount, 0)


def nearest_psd(matrix, ones):
    """With 1 on the diagonal at the positions `ones`, from the dual problem (Malick, 2004)."""

    def primal(shift):
        shifted = symmetric(matrix)
        shifted[ones, ones] += shift
        values, vectors = np.linalg.eigh(shifted)
        factor = vectors[:, values > 0] * np.sqrt(values[values > 0])
        return factor @ factor.T

    def dual(shift):
        z = primal(shift)
        return np.sum(z**2) / 2 - shift.sum(), z[ones, ones] - 1

    settings = {"jac": True, "method": "L-BFGS-B", "options": {"gtol": 1e-7, "ftol": 0}}
    return primal(scipy.optimize.minimize(dual, 1 - matrix[ones, ones], **settings).x)


def sparse_vector(random, size):
    return random.choice([-1.0, 1.0], size) * (random.permutation(size) < max(2, size // 10))


def fair_histories(n, d, iterations, step=0.1, bias=2.0, weight=0.05):
    random = np.random.default_rng(0)
    x = random.normal(size=(n, d))
    y = x @ sparse_vector(random, d) + bias * random.choice([-1, 1], n) + random.normal(0, 0.1, n)
    text = (
        "r = X*w - y; (r'*r/n + 1)*Z[1, 1] + 2*g/n*r'*Z[2:end, 1] + (g^2/n + 1)*(tr(Z) - Z[1, 1])"
        f" + c*norm(w, 1), Z: symmetric({n + 1}), wrt w, Z"
    )

    def cost_matrix(w):
        matrix, r = (bias**2 / n + 1) * np.eye(n + 1), x @ w - y
        matrix[0] = matrix[:, 0] = [r @ r / n + 1, *(bias / n * r)]
        return matrix

    def plain(at, v):
        return {"w": shrunk(at["w"], v["w"], step * weight), "Z": at["Z"] + v["Z"]}

    def invex(at, v):
        w = plain(at, v)["w"]
        return {
            "w": w,
            "Z": at["Z"] + np.linalg.solve(cost_matrix(w), cost_matrix(at["w"]) @ v["Z"]),
        }

    def project(at):
        return {"w": at["w"], "Z": nearest_psd(at["Z"], np.arange(n + 1))}

    data = {"X": x, "y": y, "n": n, "g": bias, "c": weight}
    start = {"w": np.zeros(d), "Z": np.eye(n + 1)}
    return {
        # The part of the objective that the constraints fix is left out of the report.
        name: descent(text, start, iterations, data, step=step, update=update, project=project)
        - n
        - 1
        for name, update in (("invex", invex), ("projected gradient", plain))
    }


def mixed_histories(n, d, iterations, weight=0.05):
    random, step = np.random.default_rng(0), 0.1 / n
    x = random.normal(size=(n, d))
    first, second = (x @ sparse_vector(random, d) for _ in range(2))
    y = np.where(random.random(n) < 0.5, first, second) + random.normal(0, 0.1, n)
    rows = np.column_stack([x, -y])
    text = (
        "p = diag(B*W*B'); q = diag(B*U*B'); sum(p + q)/2 + t'*(p - q)/2"
        " + c*sum(abs(W)) + c*sum(abs(U)), W: symmetric, U: symmetric, t: vector, wrt t, W, U"
    )

    def project(at):
        return {"t": np.clip(at["t"], -1, 1)} | {k: nearest_psd(at[k], np.array([d])) for k in "WU"}

    def update(power):
        def following(at, v):
            new = project({"t": at["t"]} | {k: shrunk(at[k], v[k], step * weight) for k in "WU"})
            after, before = (np.sum(rows @ (p["W"] - p["U"]) * rows, axis=1) for p in (new, at))
            return new | {"t": at["t"] + v["t"] * (after / before) ** power}

        return following

    factors = {name: np.append(random.normal(size=d), 1) for name in "WU"}
    start = {"t": np.zeros(n)} | {name: np.outer(f, f) for name, f in factors.items()}
    # Solving eta = v divides the step in t by tau. The paper's equation (13) multiplies.
    powers = {"invex": -1, "projected gradient": 0, "invex as printed": 1}
    data = {"B": rows, "c": weight}
    return {
        name: descent(text, start, iterations, data, step=step, update=update(p), project=project)
        for name, p in powers.items()
    }


def compare(options, name, histories_at, cases, claim):
    rows, curves = [], {}
    for n, d, iterations in cases:
        for method, values in histories_at(n, d, iterations).items():
            shown = [f"{values[(len(values) - 1) * k // 10]:.6g}" for k in (0, 1, 5, 10)]
            rows.append([n, d, method, len(values) - 1, *shown])
            curves[f"{method}, n = {n}"] = values
    header = [
        "n",
        "d",
        "method",
        "steps",
        "f at the start",
        "after a tenth",
        "halfway",
        "at the end",
    ]
    table(name, header, rows, f"Paper: {claim}.")
    plot(options, name.split()[0].lower(), "objective", curves)


def fair(options):
    """Section 4.2."""
    cases = [(12, 4, 20)] if options.small else [(500, 100, 50), (1000, 200, 20)]
    compare(options, "Fair sparse regression", fair_histories, cases, "the two behave alike")


def mixed(options):
    """Section 4.3."""
    cases = [(12, 3, 20)] if options.small else [(50, 10, 1000), (500, 100, 300)]
    compare(options, "Mixed linear regression", mixed_histories, cases, "invex converges faster")


if __name__ == "__main__":
    main(__doc__, {"acyclicity": acyclicity, "fair": fair, "mixed": mixed})
