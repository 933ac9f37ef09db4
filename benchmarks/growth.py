"""How time and memory grow with the number of terms, and with the number of calls.

Each figure comes from a fresh process: python benchmarks/growth.py [--largest N] [--calls N].
"""

import argparse
import gc
import multiprocessing
import resource
import sys
import time

from hessian_cert import certify

# The terms of a sum, and its clauses.
FAMILIES = {
    "DCP terms in one variable": (lambda i: f"exp(x/{i + 1})", ""),
    "Hessian terms in one variable": (lambda i: f"x*exp(x/{i + 1})", ", x >= 0"),
    "separate variables": (lambda i: f"x{i}*atan(x{i})", ""),
    "a chain of variables": (lambda i: f"log(exp(x{i}) + exp(x{i + 1}))", ""),
    "a chain that is convex only as a whole": (
        lambda i: f"x{i}^2 - x{i}*x{i + 1}/2",
        " + {last}^2",
    ),
}


def peak_megabytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def text_of(family, count):
    term, clauses = FAMILIES[family]
    return " + ".join(map(term, range(count))) + clauses.format(last=f"x{count}")


def cost(text, warm_up):
    """Seconds of CPU, and the megabytes that the peak rose by."""
    assert certify(warm_up).convex
    memory, start = peak_megabytes(), time.process_time()
    if not certify(text, timeout=None).convex:
        raise SystemExit(f"not proved: {text[:60]}...")
    return time.process_time() - start, peak_megabytes() - memory


def peaks_over_calls(calls):
    peaks = []
    for i in range(1, calls + 1):
        forms = (f"x{i}^2 + {i}*abs(y)", f"x*exp({i}*x), x >= 0", f"norm(A{i}*x - {i})")
        assert certify(forms[i % 3] if i % 50 else f"x^3 + {i}*x").convex is not None
        if i % (calls // 5) == 0:
            gc.collect()
            peaks.append(peak_megabytes())
    return peaks


def apart(function, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", type=int, default=50_000)
    parser.add_argument("--calls", type=int, default=100_000)
    options = parser.parse_args()
    counts = [options.largest // 100, options.largest // 10, options.largest]
    print(f"{counts} terms (goal: each step at most 12 times)")
    for family in FAMILIES:
        costs = [apart(cost, text_of(family, count), text_of(family, 100)) for count in counts]
        seconds, megabytes = zip(*costs, strict=True)
        print(
            f"  {family}: {seconds[0]:.2f}, {seconds[1]:.2f}, {seconds[2]:.1f} s"
            f" ({seconds[1] / seconds[0]:.1f} and {seconds[2] / seconds[1]:.1f} times);"
            f" {megabytes[1]:.0f}, {megabytes[2]:.0f} MB",
            flush=True,
        )
    for size in (10, 10**9):
        text = f"log(sum(exp(x))) - sum(log(x)) + x'*log(x), x: vector({size})"
        seconds, _ = apart(cost, text, text.replace(f"({size})", "(7)"))
        print(f"vector({size}): {1000 * seconds:.1f} ms")
    if options.calls:
        peaks = ", ".join(f"{peak:.0f}" for peak in apart(peaks_over_calls, options.calls))
        print(f"peak MB after each fifth of {options.calls:,} different calls: {peaks}")


if __name__ == "__main__":
    main()
