"""Tests declared facts in floats: at random points first, then by making the worst case worse."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from hessian_cert.errors import InputError
from hessian_cert.expr.atoms.declared import NUMBER, SPD
from hessian_cert.expr.interval import POSITIVE_REALS, Interval
from hessian_cert.registration.calling import Array, UserFunction
from hessian_cert.registration.checks import Check, Continuity, Curvature, Range, Slope
from hessian_cert.registration.spaces import Definite, Entries, Space

_SIZES = (1, 2, 3, 5)
_SAMPLES = 800
# The coordinates at which a function of a number is tested from each to the next.
_GRID = np.linspace(-10, 10, 1501)
_CLIMBS = 8
_CLIMB_STEPS = 120
_JUMP_SEARCHES = 24
_SPREADS = (0.3, 1.0, 2.0, 5.0)
_STEPS = (0.03, 0.3, 1.0, 3.0)


def require_true(function: UserFunction) -> None:
    """Raises an `InputError` with the counterexample to the first fact found false."""
    facts = function.facts
    sizes = (facts.size or 1,) if facts.size or facts.argument == NUMBER else _SIZES
    random = np.random.default_rng(0)
    for size in sizes:
        for check in _checks(function, size):
            for a, b in _suspects(check, random, 1 / len(sizes)):
                if check.is_broken(a, b):
                    raise InputError(f"`{function.name}` {check.fault(*_rounded(check, a, b))}")


def _checks(function: UserFunction, size: int) -> Iterator[Check]:
    facts = function.facts

    def space(domain: Interval) -> Space:
        if facts.argument == SPD:
            return Definite(size)
        return Entries(() if facts.argument == NUMBER else (size,), domain)

    whole = space(facts.domain)
    yield Range(function, whole)
    yield from (Curvature(function, whole, sign, geodesic=False) for sign in facts.signs)
    for sign in facts.geodesic_signs:
        yield Curvature(function, space(facts.domain.meet(POSITIVE_REALS)), sign, geodesic=True)
    if facts.slope:
        yield Slope(function, whole)
    yield Continuity(function, whole)


def _suspects(
    check: Check, random: np.random.Generator, share: float
) -> Iterator[tuple[Array, Array]]:
    """Pairs of points that may break the fact."""
    shape, landmarks = (2, *check.space.shape), check.space.landmarks()

    def sample() -> Array:
        scales = random.choice(_SPREADS), random.choice(_STEPS)
        return np.array([s * z for s, z in zip(scales, random.normal(size=shape), strict=True)])

    if isinstance(check, Continuity):
        pairs = [check.pair(*sample()) for _ in range(int(_JUMP_SEARCHES * share))]
        yield from pairs
        yield from zip(landmarks, itertools.cycle(a for a, _ in pairs))
        return
    yield from itertools.product(landmarks, repeat=2)
    if not check.space.shape:
        yield from itertools.pairwise(map(check.space.point, _GRID))

    def score(z: Array) -> float:
        value = check.promise(*check.pair(*z), z[1])
        return -math.inf if math.isnan(value) else value

    samples = [sample() for _ in range(int(_SAMPLES * share))]
    scored = sorted(((score(z), z) for z in samples), key=lambda entry: -entry[0])
    yield from (check.pair(*z) for value, z in scored if value > 0)
    for value, z in scored[: max(1, int(_CLIMBS * share**0.5))]:
        if value == -math.inf:
            break
        # A (1+1) evolution strategy: the function may have kinks and offers no derivative.
        stride = 0.3
        for _ in range(_CLIMB_STEPS):
            trial = z + stride * random.normal(size=shape)
            if is_better := (found := score(trial)) > value:
                value, z = found, trial
            stride = min(2.0, stride * (1.5 if is_better else 0.92))
        yield check.pair(*z)


def _rounded(check: Check, a: Array, b: Array) -> tuple[Array, Array]:
    """The same counterexample in as few digits as will do."""
    for digits in range(1, 13):
        shorten = np.vectorize(lambda x, digits=digits: float(f"{x:.{digits}g}"))
        pair = shorten(a), shorten(b)
        if check.is_broken(*pair):
            return pair
    return a, b
