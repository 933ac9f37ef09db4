"""Takes a counterexample to smaller sizes by deleting entries, rows and columns."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from typing import Any

from hessian_cert.expr.shapes import Dim, resolve, size_names
from hessian_cert.refute.claim import Claim, Sizes
from hessian_cert.refute.counterexample import Counterexample
from hessian_cert.refute.paths import Point

Confirm = Callable[[Sizes, Point, Point], Counterexample | None]

# Up to this size each position is tried; beyond it, only the last ones are cut off.
_ONE_BY_ONE = 12
# Attempts, and attempts times the size.
_MAX_ATTEMPTS, _MAX_WORK = 40, 8_000


def with_smaller_sizes(claim: Claim, found: Counterexample, confirm: Confirm) -> Counterexample:
    attempts = min(_MAX_ATTEMPTS, 1 + _MAX_WORK // max(found.sizes.values()))
    for name in claim.size_names:
        cut = found.sizes[name] // 2
        while found.sizes[name] > 1 and attempts > 0:
            for deleted in _deletions(found.sizes[name], cut):
                attempts -= 1
                sizes = {**found.sizes, name: found.sizes[name] - len(deleted)}
                ends = [_without(claim, found, end, name, deleted) for end in (found.a, found.b)]
                if smaller := confirm(sizes, *ends):
                    found = smaller
                    break
            else:
                if cut <= 1 or found.sizes[name] <= _ONE_BY_ONE:
                    break
            cut = max(1, cut // 2)
    return found


def _deletions(size: int, cut: int) -> Iterator[range]:
    if size > _ONE_BY_ONE:
        yield range(size - cut, size)
    else:
        yield from (range(i, i + 1) for i in reversed(range(size)))


def ends_of(claim: Claim, found: Counterexample) -> tuple[Point, Point]:
    """The two points as `confirm` takes them."""
    return _without(claim, found, found.a, "", ()), _without(claim, found, found.b, "", ())


def _without(
    claim: Claim, found: Counterexample, end: Any, name: str, deleted: Collection[int]
) -> Point:
    """A dimension such as 2n comes out wrong, which confirmation notices."""

    def kept(dimension: Dim) -> list[int]:
        positions = range(resolve(dimension, found.sizes))
        return [i for i in positions if name not in size_names(dimension) or i not in deleted]

    values, point = {**found.parameters, **end}, {}
    for node in claim.free_symbols:
        value, rank = values[node.data.name], claim.problem.symbols[node.data.name].rank
        flat = [value] if rank == 0 else value if rank == 1 else [v for row in value for v in row]
        width, columns = resolve(node.shape[1], found.sizes), kept(node.shape[1])
        point[node.data.name] = [
            [flat[i * width + j] for j in columns] for i in kept(node.shape[0])
        ]
    return point
