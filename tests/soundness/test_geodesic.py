"""Geodesic verdicts on random texts, against an evaluation that shares no code with the package.

The prover and the refuter both run on every claim, so a false proof cannot hide behind a quick
counterexample. HESSIAN_CERT_SOUNDNESS_TEXTS sets the number of texts.
"""

import json
import os
from collections import Counter
from contextlib import suppress

import numpy as np
import pytest
from support.geodesic_texts import OF_MATRICES, Case, Formula, flip, random_case, spectral

from hessian_cert import InputError, check
from hessian_cert.certificate import write_certificate
from hessian_cert.certificate.properties import requirements
from hessian_cert.deadline import OutOfTime, time_limit
from hessian_cert.errors import LimitError
from hessian_cert.prove.prover import Prover
from hessian_cert.read.text import read_text
from hessian_cert.refute import EFFORTS, find_counterexample

TEXTS = int(os.environ.get("HESSIAN_CERT_SOUNDNESS_TEXTS", 40))
CLAIMS = {1: "geodesically convex", -1: "geodesically concave"}
# Running out of it only leaves a claim untested.
SECONDS = 0.3
MARGIN = 1e-7
POINTS, ROUNDS = 150, 5


def shape_of(name, n, k):
    if name.isupper():
        return (n, k if name == "R" else n)
    return (n, 1) if name in "vy" else (1, 1)


def value_from(name, z):
    """Eigenvalues lie on both sides of 1, with ratios up to 1e6. `C` is often singular."""
    if name in "XYA":
        return spectral(z, lambda u: np.exp(7 * np.tanh(u / 7)))
    if name == "C":
        return spectral(z, lambda u: np.maximum(u + 0.5, 0) ** 2)
    if name in "tvp":
        return np.exp(np.clip(z, -7, 7) / (3 if name == "p" else 1))
    return z + flip(z) if name == "S" else z


def along(name, a, b, t):
    if name not in "XY":
        return a ** (1 - t) * b**t
    root, inverse_root = spectral(a, np.sqrt), spectral(a, lambda u: u**-0.5)
    return root @ spectral(inverse_root @ b @ inverse_root, lambda u: u**t) @ root


def measure(case, sign, n, fixed, a, b, t, random):
    """How far the claim fails, what rounding may explain, and the three points' margins."""

    def shaken(values, amount):
        noise = {name: random.normal(size=x.shape) for name, x in values.items()}
        noise = {name: x + flip(x) if name in "XYACS" else x for name, x in noise.items()}
        sizes = {name: abs(x).max(axis=(1, 2), keepdims=True) for name, x in values.items()}
        return {name: x + amount * sizes[name] * noise[name] for name, x in values.items()}

    def once(amount):
        given, start, end = (shaken(values, amount) for values in (fixed, a, b))
        middle = {name: along(name, start[name], end[name], t) for name in start}
        points = (case.evaluate(given | point, n) for point in (start, end, middle))
        values, margins = map(np.array, zip(*points, strict=True))
        return sign * (values[2] - (1 - t) * values[0] - t * values[1]), values, margins

    with np.errstate(all="ignore"):
        gap, values, margins = once(0)
        noise = 1e-9 * (1e-3 + abs(values).sum(axis=0))
        for _ in range(2):
            other_gap, _, other_margins = once(1e-14)
            noise += 1000 * abs(other_gap - gap)
            is_steady = abs(other_margins - margins) <= MARGIN + abs(margins) / 100
            margins = np.where(is_steady & (np.isfinite(values) | (margins < 0)), margins, 0)
    return gap, noise, margins


def judge(case, sign, n, points, random):
    """Which midpoints break the claim, and how near each comes to that."""
    gap, rounding, margins = measure(case, sign, n, *points, 0.5, random)
    has_ends = (margins[:2] > MARGIN).all(axis=0)
    breaks = (margins[2] < -MARGIN) | ((margins[2] > MARGIN) & (gap > rounding))
    with np.errstate(all="ignore"):
        return has_ends & breaks, np.where(has_ends & np.isfinite(gap), gap / rounding, -np.inf)


def attack(case, sign, seed):
    """Points that break the claim, from samples and then from mutations of the worst; or None."""
    random = np.random.default_rng(seed)
    names = [*case.parameters, *case.variables, *case.variables]
    first_end = len(case.parameters) + len(case.variables)

    def noise(shape, scales):
        return random.normal(size=(POINTS, *shape)) * random.choice(scales, (POINTS, 1, 1))

    for n, k in ((3, 2), (3, 3)) if case.is_sized else ((1, 1), (2, 1), (2, 2), (3, 2)):
        shapes = [shape_of(name, n, k) for name in names]
        zs = [noise(shape, (0.3, 1, 4)) for shape in shapes]
        for _ in range(ROUNDS):
            values = [(name, value_from(name, z)) for name, z in zip(names, zs, strict=True)]
            fixed, b = dict(values[: len(case.parameters)]), dict(values[first_end:])
            a = dict(values[len(case.parameters) : first_end])
            breaks, score = judge(case, sign, n, (fixed, a, b), random)
            for i in np.flatnonzero(breaks)[:5]:
                # Among thousands of points, some estimate of the rounding is too small by chance.
                copies = [{name: x[[i] * 50] for name, x in each.items()} for each in (fixed, a, b)]
                if judge(case, sign, n, copies, random)[0].all():
                    return [(name, value[i].tolist()) for name, value in values]
            parents = random.choice(np.argsort(-score)[: POINTS // 10], POINTS)
            zs = [z[parents] + noise(z.shape[1:], (0.05, 0.3, 1)) for z in zs]
    return None


def recheck(case, sign, counterexample):
    """True if floats confirm it, False if they contradict it, and None if they cannot tell."""
    found = json.loads(json.dumps(counterexample.to_dict(), allow_nan=False))
    n, k = 3 if case.is_sized else found["sizes"].get("n", 1), found["sizes"].get("k", 1)
    fixed, a, b = (
        {name: np.reshape(found[key][name], (1, *shape_of(name, n, k))) * 1.0 for name in names}
        for key, names in (("parameters", case.parameters), *[(e, case.variables) for e in "ab"])
    )
    gap, noise, margins = measure(case, sign, n, fixed, a, b, found["t"], np.random.default_rng(0))
    if (margins[:2] < -MARGIN).any():
        return False
    if counterexample.leaves_domain:
        return bool(margins[2, 0] < 1e-4)
    return bool(gap[0] > 0) if abs(gap[0]) > noise[0] else None


def examine(seed, counts):
    """The faults in the verdicts on one text."""
    case = random_case(seed)
    try:
        problem = read_text(case.text)
    except InputError:
        counts["unread"] += 1
        return
    for sign, name in CLAIMS.items():
        prover, proof, counterexample = Prover(problem), None, None
        ((function, _, goal),) = requirements(problem, name, prover.setting)
        with suppress(OutOfTime, LimitError), time_limit(SECONDS):
            proof = prover.prove(goal, 6)
        with suppress(OutOfTime, LimitError), time_limit(SECONDS):
            counterexample = find_counterexample(problem, function, sign, EFFORTS[0], geodesic=True)
        where = f"{name}, seed {seed}: {case.text}"
        if proof:
            counts["proved"] += 1
            check(json.dumps(write_certificate(problem, name, 0.0, [proof])))
            if broken := counterexample or attack(case, sign, seed):
                yield f"a false proof of {where}, at {broken}"
        if counterexample:
            outcome = recheck(case, sign, counterexample)
            counts["confirmed" if outcome else "too fine for floats"] += 1
            if outcome is False:
                yield f"a false counterexample to {where}, at {counterexample.to_dict()}"


def test_random_texts():
    counts = Counter()
    assert [fault for seed in range(TEXTS) for fault in examine(seed, counts)] == []
    assert counts["proved"] >= TEXTS // 8
    assert counts["confirmed"] >= TEXTS // 4
    assert counts["unread"] <= TEXTS // 10


@pytest.mark.parametrize(
    ("template", "matrix", "is_convex"),
    [
        ("tr({F})", lambda at: at.inverse(at.X), True),
        ("distance({F}, A)", lambda at: at.X, True),
        ("tr({F})", lambda at: at.inverse(at.X + at.A), False),
        ("{F}[1, 1]", lambda at: at.X @ at.X, False),
        ("{F}[1, 1]", lambda at: spectral(at.X, np.sqrt), False),
        ("distance({F}, A)", lambda at: at.X * at.eye, False),
    ],
)
def test_the_attack_finds_what_samples_rarely_do(template, matrix, is_convex):
    formula = Formula(template, lambda at: OF_MATRICES[template](at, matrix(at)))
    case = Case(template, ["X"], ["A"], [formula], False)
    assert (attack(case, 1, 0) is None) is is_convex
