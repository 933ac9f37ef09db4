"""The time to a first verdict, beside CVXPY's, and the command's beside `import cvxpy`.

Nothing is cached: each call reads its text again, and its nodes are gone before the next.
"""

import gc
import json
import statistics
import subprocess
import sys
import time
from pathlib import Path

import cvxpy as cp

from hessian_cert import certify

CORPUS = Path(__file__).resolve().parent.parent / "tests" / "corpus" / "euclidean.jsonl"
REPEATS = 15

# What a CVXPY user writes for each text. The names of its arguments say which leaves to make.
PAIRS = {
    "x^2": lambda s: s**2,
    "-log(x)": lambda s: -cp.log(s),
    "x*log(x)": lambda s: -cp.entr(s),
    "x^2/y, y > 0": lambda s, t: cp.quad_over_lin(s, t),
    "log(1 + exp(x))": lambda s: cp.logistic(s),
    "exp(abs(x) + y^2)": lambda s, t: cp.exp(cp.abs(s) + t**2),
    "(x + y)^2 + abs(x - 2*y)": lambda s, t: (s + t) ** 2 + cp.abs(s - 2 * t),
    "max(abs(x), exp(y), 1)^3": lambda s, t: cp.maximum(cp.abs(s), cp.exp(t), 1) ** 3,
    "norm(A*x - b) + c*norm(x, 1), c >= 0": lambda A, x, b, c: (
        cp.norm(A @ x - b) + c * cp.norm(x, 1)
    ),
    "max(A*x + b)": lambda A, x, b: cp.max(A @ x + b),
    "sum(huber(A*x - b, 1))": lambda A, x, b: cp.sum(cp.huber(A @ x - b, 1)),
    "-sum(log(b - A*x))": lambda A, x, b: -cp.sum(cp.log(b - A @ x)),
    "logsumexp(A*x + b) - b'*x": lambda A, x, b: cp.log_sum_exp(A @ x + b) - b @ x,
    "sum(relu(1 - b.*(A*x))) + c*norm(x)^2, c > 0": lambda A, x, b, c: (
        cp.sum(cp.pos(1 - cp.multiply(b, A @ x))) + c * cp.norm(x) ** 2
    ),
    "sum(softplus(x)) + norm(x, inf)": lambda x: cp.sum(cp.logistic(x)) + cp.norm(x, "inf"),
    "tr(A*X) - logdet(X), X: spd": lambda A, X: cp.trace(A @ X) - cp.log_det(X),
    'eigmax(X) + norm(X, "nuc"), X: symmetric': lambda X: cp.lambda_max(X) + cp.normNuc(X),
}
LEAVES = {
    "s": cp.Variable,
    "t": cp.Variable,
    "x": lambda: cp.Variable(5),
    "X": lambda: cp.Variable((5, 5), symmetric=True),
    "A": lambda: cp.Parameter((5, 5)),
    "b": lambda: cp.Parameter(5),
    "c": lambda: cp.Parameter(nonneg=True),
}


def by_cvxpy(build):
    return build(*[LEAVES[name]() for name in build.__code__.co_varnames]).is_convex()


def by_certify(text):
    return certify(text).convex


def milliseconds(ask, question, repeats=REPEATS):
    times = []
    for _ in range(repeats):
        gc.collect()
        start = time.perf_counter()
        answer = ask(question)
        times.append(time.perf_counter() - start)
        if not answer:
            raise SystemExit(f"not proved: {question}")
    return 1000 * statistics.median(times)


def run_command(arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True).returncode == 0


def main():
    cases = [json.loads(line) for line in CORPUS.read_text(encoding="utf-8").splitlines()]
    convex = [case["text"] for case in cases if case["convex"]]
    # Loads every module that either side needs, and keeps it from the garbage collector's way.
    for text, build in PAIRS.items():
        by_certify(text), by_cvxpy(build)
    gc.freeze()

    pairs = [(milliseconds(by_certify, t), milliseconds(by_cvxpy, b)) for t, b in PAIRS.items()]
    ours, peer = map(statistics.median, zip(*pairs, strict=True))
    print(f"CVXPY's build and is_convex(), median of {len(PAIRS)} cases: {peer:.2f} ms")
    print(f"certify on the same cases: {ours:.2f} ms, {ours / peer:.1f} times (goal: 3)")

    times = sorted((milliseconds(by_certify, text, 3), text) for text in convex)
    median = statistics.median(each for each, _ in times)
    print(f"all {len(times)} convex cases: {median:.2f} ms, {median / peer:.1f} times (goal: 20)")
    for each, text in reversed(times[-5:]):
        print(f"  {each:7.0f} ms  {text}")

    command = milliseconds(run_command, ["-m", "hessian_cert", "x*exp(x), x >= 0"], 7)
    loading = milliseconds(run_command, ["-c", "import cvxpy"], 7)
    share = command / loading
    print(f"the command: {command:.0f} ms, {share:.2f} of `import cvxpy` (goal: 0.25)")


if __name__ == "__main__":
    main()
