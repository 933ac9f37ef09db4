"""Places a DAG in layers, after Sugiyama: long edges get bends, then sweeps cut the crossings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from itertools import combinations, pairwise
from statistics import fmean

from hessian_cert.pictures.graph import Vertex

_GAP, _BEND_GAP = 16, 12
_SWEEPS = 12


@dataclass(eq=False)
class Place:
    """Of a vertex, or of a bend in an edge, which has no width. `x` is its middle."""

    layer: int
    width: float = 0
    x: float = 0
    above: list[Place] = field(default_factory=list)
    below: list[Place] = field(default_factory=list)


def lay_out(
    widths: Mapping[Vertex, float],
) -> tuple[dict[Vertex, Place], dict[tuple[Vertex, int], list[Place]]]:
    """The vertices' places, and for each operand of each the places that its edge runs through."""
    order = list(TopologicalSorter({v: v.operands for v in widths}).static_order())
    depth = dict.fromkeys(widths, 0)
    for vertex in reversed(order):
        for operand in vertex.operands:
            depth[operand] = max(depth[operand], depth[vertex] + 1)
    places = {vertex: Place(depth[vertex], width) for vertex, width in widths.items()}
    routes = {}
    # Long edges to one operand share their bends.
    bends = {vertex: [Place(layer) for layer in range(depth[vertex])] for vertex in widths}
    for vertex, start in places.items():
        for position, operand in enumerate(vertex.operands):
            route = [start, *bends[operand][start.layer + 1 :], places[operand]]
            routes[vertex, position] = route
            for upper, lower in pairwise(route):
                if lower not in upper.below:
                    upper.below.append(lower)
                    lower.above.append(upper)
    layers = [[places[order[-1]]]]
    while following := list(dict.fromkeys(p for place in layers[-1] for p in place.below)):
        layers.append(following)
    _spread(_untangled(layers))
    return places, routes


def _untangled(layers: list[list[Place]]) -> list[list[Place]]:
    tried = []
    for sweep in range(_SWEEPS):
        for layer in layers:
            _number(layer)
        tried.append((_crossings(layers), [list(layer) for layer in layers]))
        downward = sweep % 2 == 1
        for layer in layers if downward else reversed(layers):
            layer.sort(key=lambda p: _pull(p, p.above if downward else p.below))
            _number(layer)
    return min(tried, key=lambda attempt: attempt[0])[1]


def _number(layer: Sequence[Place]) -> None:
    for position, place in enumerate(layer):
        place.x = (position + 0.5) / len(layer)


def _pull(place: Place, neighbours: Sequence[Place]) -> float:
    return fmean([neighbour.x for neighbour in neighbours]) if neighbours else place.x


def _crossings(layers: list[list[Place]]) -> int:
    """Operands out of their order count too, since their edges leave in that order."""
    return sum(
        first.x > second.x
        for layer in layers
        for first, second in combinations([p for place in layer for p in place.below], 2)
    )


def _spread(layers: list[list[Place]]) -> None:
    for sweep in range(2 * _SWEEPS):
        for layer in reversed(layers) if sweep % 2 else layers:
            _pack(layer, [_pull(p, p.above + p.below if sweep else p.above) for p in layer])
    left = min(layer[0].x - layer[0].width / 2 for layer in layers)
    for layer in layers:
        for place in layer:
            place.x -= left


def _pack(layer: Sequence[Place], wishes: Sequence[float]) -> None:
    """As near to the wishes as the order and the widths allow, by pooling adjacent violators."""
    offsets = [0.0]
    for left, right in pairwise(layer):
        gap = _GAP if left.width and right.width else _BEND_GAP
        offsets.append(offsets[-1] + (left.width + right.width) / 2 + gap)
    pools: list[list[float]] = []
    for wish, offset in zip(wishes, offsets, strict=True):
        pools.append([wish - offset])
        while len(pools) > 1 and fmean(pools[-2]) > fmean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    shifts = [fmean(pool) for pool in pools for _ in pool]
    for place, shift, offset in zip(layer, shifts, offsets, strict=True):
        place.x = shift + offset
