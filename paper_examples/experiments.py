"""What the scripts that solve the papers' problems share: options, tables, plots and data."""

import argparse
from pathlib import Path

import numpy as np


def main(description, parts):
    """Run each of `parts`, a function of the options, or those that the command line names."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", action="append", choices=list(parts), help="run just this part")
    parser.add_argument("--small", action="store_true", help="small sizes, for a quick look")
    parser.add_argument("--plots", type=Path, metavar="FOLDER", help="draw convergence plots there")
    options = parser.parse_args()
    for name in options.only or parts:
        parts[name](options)


def table(title, header, rows, note=""):
    cells = [header, *[[f"{c:.3g}" if isinstance(c, float) else str(c) for c in r] for r in rows]]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    print(f"\n== {title}")
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print(note, end="\n" if note else "", flush=True)


def plot(options, name, label, curves, log_x=False):
    """`curves` maps a legend to the positive values at iterations 0, 1, 2, ..."""
    if options.plots is None:
        return
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.subplots()
    for legend, values in curves.items():
        axes.semilogy(np.arange(len(values)) + log_x, np.maximum(values, 1e-17), label=legend)
    axes.set(xlabel="iteration", ylabel=label, xscale="log" if log_x else "linear")
    figure.legend(loc="outside right upper", fontsize="small")
    options.plots.mkdir(parents=True, exist_ok=True)
    figure.savefig(options.plots / f"{name}.png")


def symmetric(matrix):
    return (matrix + matrix.T) / 2


def spectral(function, matrix):
    values, vectors = np.linalg.eigh(symmetric(matrix))
    return symmetric(vectors * function(values) @ vectors.T)


def random_spd(random, size):
    factor = random.normal(size=(size, 2 * size))
    return symmetric(factor @ factor.T) / size


def frechet_variance(weights, matrices):
    """The text and the data of the weighted sum of squared distances from X."""
    data = {f"A{i}": matrix for i, matrix in enumerate(matrices)}
    terms = " + ".join(f"{float(w)!r}*distance(X, A{i})^2" for i, w in enumerate(weights))
    return f"{terms}, X: spd, " + ", ".join(f"{name}: spd" for name in data), data
