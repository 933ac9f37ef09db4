"""Rewrites of the labelled corpus, by group: python benchmarks/rewrites.py [--list] [--more].

`rejected` counts the convex or concave cases that CVXPY rejects as typed, and `rewritten` those of
them for which `to_cvxpy` gives a DCP expression with the function's values at random points.
`lifted` of these need extra variables; a solver computes their values. `no atom` is the same count
without the cases that CVXPY accepts once an obvious atom, such as `entr`, is put in.
"""

import argparse
import sys
import time
from collections import Counter, defaultdict
from pathlib import Path

from hessian_cert import NoRewrite, compare

TESTS = Path(__file__).resolve().parent.parent / "tests"
sys.path.insert(0, str(TESTS))

from support.corpus import load  # noqa: E402
from support.rewrites import checked_rewrite, is_lifted  # noqa: E402

MAIN_GROUPS = ("users", "scalar", "joint", "vector")
COLUMNS = ("rejected", "rewritten", "lifted", "wrong")


def cases(more):
    for case in load("euclidean.jsonl"):
        if case["convex"] or case["concave"]:
            yield case["group"], case["text"], 1 if case["convex"] else -1
    lines = (TESTS / "rewrite" / "cases.txt").read_text(encoding="utf-8").splitlines()
    for line in lines if more else ():
        if line[0] != "#":
            yield "tests", line[2:], 1 if line[0] == "+" else -1


def outcome(text, sign):
    try:
        return "lifted" if is_lifted(checked_rewrite(text, sign)) else "closed"
    except NoRewrite:
        return "missed"
    except AssertionError:
        return "wrong"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--list", action="store_true", help="name the cases without a rewrite")
    parser.add_argument("--more", action="store_true", help="add tests/rewrite/cases.txt")
    options = parser.parse_args()
    counts, notes = defaultdict(Counter), []
    for group, text, sign in cases(options.more):
        (row,) = compare([text], jobs=1)
        if row["cvxpy" if sign > 0 else "cvxpy_concave"]:
            continue
        start = time.perf_counter()
        found = outcome(text, sign)
        done, is_hard = found in ("closed", "lifted"), not row["cvxpy_atoms"]
        tally = {"rejected": 1, "rewritten": done, found: 1, "seconds": time.perf_counter() - start}
        for name in (group, *["first four"] * (group in MAIN_GROUPS)):
            counts[name].update(tally | {"hard": int(is_hard), "hard done": int(is_hard and done)})
        if found == "wrong" or (options.list and not done):
            notes.append(f"{found}: {text}")
    print(f"{'group':12}{''.join(f'{c:>10}' for c in COLUMNS)}{'share':>8}{'no atom':>10}{'s':>7}")
    for name in dict.fromkeys([*MAIN_GROUPS, "first four", *counts]):
        count = counts[name]
        cells = "".join(f"{count[column]:10}" for column in COLUMNS)
        share, hard = (
            count["rewritten"] / count["rejected"],
            f"{count['hard done']}/{count['hard']}",
        )
        print(f"{name:12}{cells}{share:8.0%}{hard:>10}{count['seconds']:7.1f}")
    print(*notes, sep="\n")


if __name__ == "__main__":
    main()
