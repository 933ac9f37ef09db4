"""Verdicts on the labelled corpus, by group: python benchmarks/corpus.py [--list] [FILE].

A case has two claims, convex and concave. `proved` counts the true claims, `refuted` the cases in
which both are false and both were refuted, and `wrong` the verdicts against a label.
"""

import argparse
import json
import statistics
import time
from pathlib import Path
from typing import NamedTuple

from hessian_cert import certify

CORPUS = Path(__file__).resolve().parent.parent / "tests" / "corpus" / "euclidean.jsonl"
CLAIMS = ("convex", "concave")


class Outcome(NamedTuple):
    case: dict
    verdicts: dict
    dcp: bool
    seconds: float


def run(case, timeout):
    start = time.perf_counter()
    result = certify(case["text"], timeout=timeout)
    verdicts = {claim: getattr(result, claim) for claim in CLAIMS}
    seconds = time.perf_counter() - start
    return Outcome(case, verdicts, result.dcp, seconds)


def share(flags):
    return f"{sum(flags)}/{len(flags)}"


def row(name, outcomes):
    claims = [(o.case[claim], o.verdicts[claim]) for o in outcomes for claim in CLAIMS]
    neither = [o for o in outcomes if not any(o.case[claim] for claim in CLAIMS)]
    return [
        name,
        len(outcomes),
        share([verdict is True for label, verdict in claims if label]),
        share([o.dcp for o in outcomes if o.case["convex"]]),
        share([all(verdict is False for verdict in o.verdicts.values()) for o in neither]),
        sum(verdict is None for _, verdict in claims),
        sum(verdict is (not label) for label, verdict in claims),
        f"{1000 * statistics.median(o.seconds for o in outcomes):.1f}",
    ]


def print_table(outcomes):
    groups = {}
    for outcome in outcomes:
        groups.setdefault(outcome.case.get("group", "cases"), []).append(outcome)
    rows = [
        ["group", "cases", "proved", "convex by DCP", "refuted", "unknown", "wrong", "median ms"]
    ]
    rows += [row(name, members) for name, members in [*groups.items(), ("all", outcomes)]]
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        padded = (f"{cell:>{width}}" for cell, width in zip(cells, widths[1:], strict=True))
        print(f"{name:<{widths[0]}}", *padded, sep="  ")


def print_cases(outcomes):
    print()
    for case, verdicts, _, _ in outcomes:
        for claim, verdict in verdicts.items():
            if verdict is not case[claim]:
                kind = "unknown" if verdict is None else "WRONG"
                print(f"{kind}: {claim} should be {case[claim]}: {case['text']}")
    print("\nslowest:")
    for outcome in sorted(outcomes, key=lambda o: -o.seconds)[:10]:
        print(f"{outcome.seconds:7.2f} s  {outcome.case['text']}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, default=CORPUS, help="JSON Lines")
    parser.add_argument("--list", action="store_true", help="list the unknown and the slowest")
    parser.add_argument("--group", action="append", help="only this group")
    parser.add_argument("--timeout", type=float, default=10)
    options = parser.parse_args()
    lines = options.file.read_text(encoding="utf-8").splitlines()
    cases = [json.loads(line) for line in lines if line.strip()]
    cases = [case for case in cases if not options.group or case.get("group") in options.group]
    if not cases:
        parser.error("there are no such cases")
    outcomes = [run(case, options.timeout) for case in cases]
    print_table(outcomes)
    if options.list:
        print_cases(outcomes)


if __name__ == "__main__":
    main()
