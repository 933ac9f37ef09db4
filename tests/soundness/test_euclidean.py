"""Every proof is attacked, every counterexample re-evaluated and every certificate replayed.

The long mode: HESSIAN_CERT_SOUNDNESS_TEXTS=20000 python -m pytest -n 2 tests/soundness
"""

import json
import os
from collections import Counter

import jax
import numpy as np
import pytest
from support.random_texts import KINDS, PARAMETERS, evaluate, random_case

from hessian_cert import InputError, certify, check
from hessian_cert.deadline import OutOfTime, time_limit
from hessian_cert.prove.prover import Prover
from hessian_cert.read.text import read_text

TEXTS = int(os.environ.get("HESSIAN_CERT_SOUNDNESS_TEXTS", 200))
BATCH = 100
# One size for all batches of points, so that JAX compiles each operation once.
POINTS = 384
SEGMENTS = POINTS // 3
SECONDS = 0.6
# A function that so few segments refute is the likeliest to be proved by a faulty rule.
NEAR_MISS = 0.05


def shape_of(name, size):
    return (1 if name in KINDS["s"] else size, size if name in KINDS["m"] else 1)


def random_ends(case, size, rng):
    """At many scales, near each other and far apart, and on a grid that hits holes and edges."""
    a, b = {}, {}
    on_grid = rng.random((SEGMENTS, 1, 1)) < 0.25
    reach = 10 ** rng.uniform(-2, 0.5, (SEGMENTS, 1, 1))
    for name, onto in case.onto.items():
        shape = (SEGMENTS, *shape_of(name, size))
        scale = 10 ** rng.uniform(-1.5, 1.3, (SEGMENTS, 1, 1))
        start = scale * rng.normal(size=shape)
        end = start + scale * reach * rng.normal(size=shape) * (rng.random(shape) < 0.8)
        ends = [np.where(on_grid, rng.integers(-4, 5, shape) / 2, raw) for raw in (start, end)]
        a[name] = np.asarray(onto(ends[0]))
        b[name] = a[name] if name in PARAMETERS else np.asarray(onto(ends[1]))
    return a, b


def chords(case, a, b, t, sign, repeats):
    """For each segment: whether it certainly breaks the claim, and if it certainly does not."""
    point = {
        name: np.concatenate([a[name], b[name], a[name] + t * (b[name] - a[name])]) for name in a
    }
    runs = [evaluate(case, point, np.random.default_rng(seed)) for seed in range(repeats)]
    value, inside, reliable = (
        np.reshape(part, (repeats, 3, -1)) for part in zip(*runs, strict=True)
    )
    with np.errstate(all="ignore"):
        gaps = sign * (value[:, 2] - (1 - t) * value[:, 0] - t * value[:, 1])
        error = 100 * np.ptp(value, axis=0).sum(axis=0) + 1e-11 * (1 + abs(value[0]).sum(axis=0))
        above, below = gaps.min(axis=0) > error, gaps.max(axis=0) < -error
    reliable, always, never = reliable.all(axis=(0, 1)), inside.all(axis=0), ~inside.any(axis=0)
    breaks = always[0] & always[1] & (never[2] | (always[2] & above))
    keeps = never[0] | never[1] | (always.all(axis=0) & below)
    return reliable & breaks, reliable & keeps


def broken_share(case, sign, seed, sizes=(1, 2, 2, 3), repeats=16):
    rng, shares = np.random.default_rng(seed), []
    for size in sizes:
        a, b = random_ends(case, size, rng)
        share = chords(case, a, b, 0.5, sign, repeats=2)[0].mean()
        if share and repeats > 2:
            share = chords(case, a, b, 0.5, sign, repeats)[0].mean()
        shares.append(share)
    return sum(shares) / len(sizes)


def has_points(case, seed):
    a, b = random_ends(case, 2, np.random.default_rng(seed))
    point = {name: np.concatenate([a[name], b[name], a[name]]) for name in a}
    runs = [evaluate(case, point, np.random.default_rng(run)) for run in range(24)]
    return np.all([run.inside & run.reliable for run in runs], axis=0).any()


def recheck(case, counterexample):
    found = json.loads(json.dumps(counterexample.to_dict()))
    size = found["sizes"].get("n", 1)
    a, b = (
        {
            name: np.tile(np.reshape(value, shape_of(name, size)), (SEGMENTS, 1, 1)).astype(float)
            for name, value in (found["parameters"] | found[end]).items()
        }
        for end in "ab"
    )
    breaks, keeps = chords(case, a, b, found["t"], 1, repeats=4)
    # Points that doubles cannot carry may round to anywhere.
    assert "exact" in found or not keeps.all(), f"{case.text}: {found}"
    return "confirmed" if breaks.any() else "too fine for doubles"


def is_proved_by_the_deepest_search(text, sign):
    problem = read_text(text)
    prover = Prover(problem)
    try:
        with time_limit(SECONDS / 3):
            return prover.prove(prover.goal(problem.functions[0], sign)) is not None
    except OutOfTime:
        return False


def outcomes(seed):
    case = random_case(seed)
    try:
        result = certify(case.text, timeout=SECONDS)
    except InputError as error:
        # Noise keeps u - u from being zero, and a varying exponent is whole at some points.
        is_plain = "defined" not in str(error)
        assert not (is_plain and has_points(case, seed)), f"{case.text}: {error}"
        yield "refused"
        return
    for sign, verdict in ((1, result.convex), (-1, result.concave)):
        yield {True: "proved", False: "refuted", None: "unknown"}[verdict]
        if verdict:
            assert not broken_share(case, sign, seed), f"proved with sign {sign}: {case.text}"
        elif verdict is False and broken_share(case, sign, seed, [2], repeats=2) < NEAR_MISS:
            assert not is_proved_by_the_deepest_search(case.text, sign), case.text
    if result.convex is False:
        yield recheck(case, result.counterexample)
    if result.certificate:
        assert check(json.dumps(result.certificate)) is True


@pytest.fixture(autouse=True)
def doubles():
    with jax.enable_x64():
        yield


@pytest.mark.parametrize("first", range(0, TEXTS, BATCH))
def test_random_texts(first):
    tally = Counter(outcome for seed in range(first, first + BATCH) for outcome in outcomes(seed))
    assert tally["proved"] >= BATCH // 10
    assert tally["confirmed"] >= BATCH // 5


def test_the_attack_finds_false_claims():
    cases = [(seed, random_case(seed)) for seed in range(30)]
    assert sum(broken_share(case, 1, seed) > 0 for seed, case in cases) >= 10
