"""A logistic loss in JAX: 100 times the data rows must cost no more than reading them.

The peer reads the same rows from a `.npy` file in memory, checks that they are finite, and keeps a
private copy in double precision. Times are the best of several runs, after JAX has warmed up.
"""

import io
import sys
import timeit

import jax
import jax.numpy as jnp
import numpy as np

from hessian_cert import certify

ROWS, FACTOR, COLUMNS, RUNS = 2_000, 100, 50, 7


def by_margins(w, X, y):
    return jnp.mean(jnp.logaddexp(0, -(2 * y - 1) * (X @ w))) + 0.1 * w @ w


def by_probabilities(w, X, y):
    p = jax.nn.sigmoid(X @ w)
    return -jnp.mean(y * jnp.log(p) + (1 - y) * jnp.log(1 - p))


def by_vmap(w, X, y):
    return jax.vmap(lambda x, label: jax.nn.softplus(x @ w) - label * (x @ w))(X, y).mean()


def best(work):
    return min(timeit.repeat(work, number=1, repeat=RUNS))


def seconds_to_prove(loss, X, y):
    def prove():
        assert certify(loss, np.zeros(COLUMNS), X, y).convex

    return best(prove)


def seconds_to_read(*arrays):
    files = [io.BytesIO() for _ in arrays]
    for file, array in zip(files, arrays, strict=True):
        np.save(file, array)

    def read():
        for file in files:
            file.seek(0)
            assert np.isfinite(np.load(file).astype(np.float64)).all()

    return best(read)


def main():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(ROWS * FACTOR, COLUMNS))
    y = rng.integers(0, 2, len(X)).astype(float)
    reading = seconds_to_read(X, y)
    print(f"reading {len(X):,} rows of {COLUMNS} columns: {1000 * reading:.1f} ms")
    print(f"{'loss':<18}{f'{ROWS:,} rows':>12}{f'{len(X):,} rows':>14}{'extra / reading':>17}")
    ratios = []
    for loss in (by_margins, by_probabilities, by_vmap):
        few, many = seconds_to_prove(loss, X[:ROWS], y[:ROWS]), seconds_to_prove(loss, X, y)
        ratios.append((many - few) / reading)
        print(f"{loss.__name__:<18}{1000 * few:>9.1f} ms{1000 * many:>11.1f} ms{ratios[-1]:>17.2f}")
    return int(max(ratios) > 1)


if __name__ == "__main__":
    sys.exit(main())
