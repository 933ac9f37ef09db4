"""Numbers that meet a problem's conditions, so that printed code runs as it stands."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, cycle, islice
from typing import Any

import numpy as np

from hessian_cert.expr.algebra import absolute, add
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.matrices import total
from hessian_cert.expr.problem import Function, Problem
from hessian_cert.refute.claim import Claim
from hessian_cert.refute.region import Region
from hessian_cert.refute.sampling import Sampler
from hessian_cert.refute.sizes import SizeChoices
from hessian_cert.refute.space import Space

_BATCH = 200
_ROUNDS = 6


def claim_on(problem: Problem, conditions: Iterable[Condition]) -> Claim:
    """The refuter's view of a set. The function only makes every symbol and size occur."""
    nodes = [d.node for d in problem.symbols.values()] + [f.node for f in problem.functions]
    everything = add(*[total(absolute(node)) for node in nodes])
    return Claim(problem, Function(everything, tuple(conditions)), 1)


def example(
    problem: Problem, conditions: Sequence[Condition]
) -> tuple[Mapping[str, int], dict[str, Any]] | None:
    """Small sizes, different from each other if they may be, and a point for them."""
    claim = claim_on(problem, conditions)
    choices, names = SizeChoices(claim), sorted(claim.size_names)
    usual = [dict(zip(order, cycle((3, 4, 5)))) for order in (names[::-1], names)]
    for sizes in chain(filter(choices.allows, usual), islice(choices.small(), 1, 5)):
        if (point := next(points(problem, conditions, sizes), None)) is not None:
            return sizes, point
    return None


def points(
    problem: Problem, conditions: Iterable[Condition], sizes: Mapping[str, int], seed: int = 0
) -> Iterator[dict[str, Any]]:
    """Values for all symbols, as 2-D arrays. The first ones are round and of moderate size."""
    rng = np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        space = Space(claim_on(problem, conditions), sizes)
        region = Region(space)
        sampler = Sampler(region, rng)
    for attempt in range(_ROUNDS):
        with np.errstate(all="ignore"):
            drawn = _moderate(space, rng, attempt) if attempt < 3 else sampler.wild(_BATCH)
            repaired = sampler.repaired(drawn[:20])
            drawn = np.concatenate([drawn, repaired.round(1), repaired])
            inside = drawn[region.probe(drawn).inside]
        yield from map(space.values, inside)


def _moderate(space: Space, rng: np.random.Generator, attempt: int) -> Any:
    shape = (_BATCH, space.size)
    steps = rng.integers(2, 30, shape) / 10
    low, high = space.low, space.high
    free = steps * rng.choice((1, -1), shape) if attempt else steps
    between = low + (high - low) * rng.integers(1, 10, shape) / 10
    drawn = np.where(np.isfinite(low), low + steps, np.where(np.isfinite(high), high - steps, free))
    drawn = np.where(np.isfinite(high - low), between, drawn).round(12)
    for block in space.cones:
        factor = rng.integers(-4, 5, (_BATCH, *block.cells.shape)) / 4
        block.store(drawn, factor @ factor.swapaxes(1, 2) + np.eye(len(block.cells)) / 2)
    return np.where(space.whole, np.ceil(drawn), drawn)
