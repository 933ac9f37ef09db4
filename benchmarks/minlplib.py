"""Verdicts and times on MINLPLib: `python benchmarks/minlplib.py FOLDER [NAME ...]`.

FOLDER holds `NAME.nl` files and a `labels.csv` with the columns `name` and `convex`. If it has a
`scip_peer.py`, `--peer` runs that on the same files. `--large` runs each model in FOLDER/large as a
command of its own, for its time and peak memory. Exits with 1 if a verdict goes against a label.
"""

import argparse
import csv
import fnmatch
import json
import os
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

from hessian_cert import certify, check

# The labels were made in floating point.
TOL = 1e-10
# They look at the bounds alone, and we also at the affine rows on a function's own variables.
DEFINED_OTHERWISE = {"nemhaus": "its equalities fix every variable"}
WORDS = {True: "convex", False: "not convex", None: "unknown"}


def run_sample(paths, labels, replay, slowest, limits):
    """Returns the CPU seconds, and how many verdicts go against their label for no known reason."""
    outcomes, times, against = Counter(), {}, 0
    for path in paths:
        start = time.process_time()
        result = certify(path, tol=TOL, **limits)
        verdict, label = result.convex, labels[path.stem]
        times[path.stem] = time.process_time() - start
        outcomes[label, verdict] += 1
        if verdict is not label:
            why = f" ({DEFINED_OTHERWISE[path.stem]})" if path.stem in DEFINED_OTHERWISE else ""
            print(f"  {path.stem}: {WORDS[verdict]}, labelled {WORDS[label]}{why}", flush=True)
            against += verdict is not None and not why
        if replay and verdict:
            check(json.dumps(result.certificate))
    for label, done in ((True, "proved"), (False, "refuted")):
        total = sum(outcomes[label, verdict] for verdict in WORDS)
        print(
            f"labelled {WORDS[label]}: {outcomes[label, label]} of {total} {done}, "
            f"{outcomes[label, None]} unknown, {outcomes[label, not label]} against the label"
        )
    if replay:
        print(f"{outcomes[True, True] + outcomes[False, True]} certificates replayed")
    names = sorted(times, key=times.get, reverse=True)[:slowest]
    print("slowest:", ", ".join(f"{name} {times[name]:.2f} s" for name in names))
    print(f"{len(paths)} models in {sum(times.values()):.1f} s of CPU")
    return sum(times.values()), against


def run_command(arguments):
    """The first line of its output, its CPU seconds and its peak memory in MB."""
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, text=True)
    with process.stdout:
        output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return output.partition("\n")[0], usage.ru_utime + usage.ru_stime, megabytes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=["*"], help="patterns such as 'syn*'")
    parser.add_argument("--check", action="store_true", help="replay each certificate, untimed")
    parser.add_argument("--peer", action="store_true")
    parser.add_argument("--large", action="store_true")
    parser.add_argument("--slowest", type=int, default=5, help="how many models to list")
    parser.add_argument("--timeout", type=float, help="for each model, on a busy machine")
    options = parser.parse_intermixed_args()
    with open(options.folder / "labels.csv", newline="", encoding="utf-8") as file:
        labels = {row["name"]: row["convex"] == "True" for row in csv.DictReader(file)}
    paths = [
        path
        for path in sorted(options.folder.glob("*.nl"))
        if path.stem in labels and any(fnmatch.fnmatch(path.stem, name) for name in options.names)
    ]
    limits = {"timeout": options.timeout} if options.timeout else {}
    seconds, against = run_sample(paths, labels, options.check, options.slowest, limits)
    if options.peer:
        line, peer, _ = run_command([options.folder / "scip_peer.py", *paths])
        if not line:
            sys.exit("the peer did not run")
        print(f"SCIP: {line}, {peer:.1f} s of CPU; we take {seconds / peer:.1f} times as long")
    for path in sorted(options.folder.glob("large/*.nl")) if options.large else ():
        flags = [f"--{name}={value}" for name, value in {"tol": TOL, **limits}.items()]
        line, cpu, megabytes = run_command(["-m", "hessian_cert", *flags, "-f", path])
        print(f"{line}: {cpu:.1f} s of CPU, {megabytes:.0f} MB")
    return int(against > 0)


if __name__ == "__main__":
    sys.exit(main())
