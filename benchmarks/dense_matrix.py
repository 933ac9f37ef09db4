"""A rigorous PSD test against one plain Cholesky: `python benchmarks/dense_matrix.py [ORDER ...]`.

Each time is the best wall time of several runs, since both sides may use several threads.
"""

import argparse
import timeit

import numpy as np

from hessian_cert import certify


def best_seconds(run, repeats):
    return min(timeit.repeat(run, number=1, repeat=repeats))


def cases(order):
    """A name, a matrix, a `tol` and the verdict."""
    rng = np.random.default_rng(0)
    definite = np.cov(rng.normal(size=(order, 2 * order)))
    yield "positive definite", definite, 0, True
    yield "indefinite", definite - 0.1 * np.eye(order), 0, False
    singular = np.cov(rng.normal(size=(order, order // 4)))
    yield "indefinite by rounding", singular, 0, False
    yield "the same, tol=1e-10", singular, 1e-10, True


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("orders", nargs="*", type=int, default=[2000])
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    print(f"{'order':>6}  {'matrix':<24}{'seconds':>8}{'Choleskys':>11}")
    for order in options.orders:
        peer = None
        for name, matrix, tol, verdict in cases(order):

            def decide(matrix=matrix, tol=tol, verdict=verdict):
                result = certify("x'*S*x", data={"S": matrix}, tol=tol, timeout=None)
                assert result.convex is verdict

            peer = peer or best_seconds(lambda m=matrix: np.linalg.cholesky(m), options.repeats)
            seconds = best_seconds(decide, options.repeats)
            print(f"{order:>6}  {name:<24}{seconds:>8.3f}{seconds / peer:>11.1f}")


if __name__ == "__main__":
    main()
