"""The geodesic verdict on a Karcher objective: python benchmarks/karcher.py [TERMS...].

The objective is the sum of `distance(X, Ai)^2`. The times are medians of CPU time, in milliseconds.
`read` is the call of `certify`, and `verdict` is `r.geodesic.convex`. The last column stays level
if the time is linear in the number of terms.
"""

import argparse
import statistics
import time

import numpy as np

from hessian_cert import certify

TERMS = (10, 30, 100, 300, 1000)
SIZE = 5


def objective(count, numeric):
    """The text, and its data."""
    names = [f"A{i}" for i in range(count)]
    text = " + ".join(f"distance(X, {name})^2" for name in names) + ", wrt X, X: spd(n)"
    if not numeric:
        return text + "".join(f", {name}: spd(n)" for name in names), None
    factors = np.random.default_rng(0).normal(size=(count, SIZE, 2 * SIZE))
    return text, {name: factor @ factor.T for name, factor in zip(names, factors, strict=True)}


def milliseconds(text, data):
    start = time.process_time()
    result = certify(text, data=data, timeout=None)
    read = time.process_time()
    if result.geodesic.convex is not True:
        raise SystemExit("the objective was not proved geodesically convex")
    return 1000 * (read - start), 1000 * (time.process_time() - read)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("terms", nargs="*", type=int, default=TERMS)
    counts = parser.parse_args().terms
    print(f"{'matrices':<9}{'terms':>7}{'read':>9}{'verdict':>9}{'total':>9}{'per term':>10}")
    for label, numeric in (("symbolic", False), (f"{SIZE} by {SIZE}", True)):
        milliseconds(*objective(2, numeric))  # Imports are not timed.
        for count in counts:
            case = objective(count, numeric)
            runs = [milliseconds(*case) for _ in range(max(3, 300 // count))]
            read, verdict = map(statistics.median, zip(*runs, strict=True))
            times = "".join(f"{each:>9.1f}" for each in (read, verdict, read + verdict))
            print(f"{label:<9}{count:>7}{times}{(read + verdict) / count:>10.2f}")


if __name__ == "__main__":
    main()
