"""Makes a point meet the equalities exactly, by solving for a few of its entries."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from hessian_cert.deadline import check_deadline
from hessian_cert.expr.algebra import sub
from hessian_cert.expr.conditions import IS_ZERO, SYMMETRIC
from hessian_cert.expr.enclose import enclose
from hessian_cert.expr.matrices import transpose
from hessian_cert.expr.node import ADD, Node, symbols_in
from hessian_cert.expr.numbers import Rational, bit_size, exact, ratio
from hessian_cert.refute.space import Space

# Slopes by coordinate, and the value at the point.
Row = tuple[dict[int, Rational], Rational]

_MAX_PROBED_COORDINATES = 2_000


def settled(space: Space, numbers: list[Rational]) -> list[Rational]:
    """Right where the equalities are affine in what is solved for. Confirmation catches the rest.

    Those on parameters alone come first, and the others are solved for variables, so that two
    points that share their parameters still do.
    """
    nodes = list(_equalities(space))
    for varying in (False, True):
        rows = [row for n in nodes if n.varies == varying for row in rows_of(space, n, numbers)]
        if any(value for _, value in rows):
            numbers = _solved(space, rows, numbers)
    return numbers


def _equalities(space: Space) -> Iterator[Node]:
    for relation, node in space.conditions:
        if relation == IS_ZERO:
            yield node
        elif relation == SYMMETRIC and not node.symmetric:
            yield sub(node, transpose(node))


def rows_of(space: Space, node: Node, numbers: Sequence[Rational]) -> list[Row]:
    """Each entry of `node` as an affine function of its variables, or else of its parameters."""
    if node.op == ADD and all(arg.is_scalar and arg in space.blocks for arg in node.args):
        places = [space.blocks[arg].span.start for arg in node.args]
        slopes = dict(zip(places, node.data[1], strict=True))
        value = node.data[0] + sum(slope * numbers[i] for i, slope in slopes.items())
        return [({i: s for i, s in slopes.items() if (i < space.variables) == node.varies}, value)]
    blocks = [space.blocks[s] for s in symbols_in(node) if s in space.blocks]
    spans = [block.span for block in blocks if block.symbol.varies == node.varies]
    coordinates = [i for span in spans for i in range(span.start, span.stop)]
    values = _exact_entries(space, node, numbers)
    if values is None:
        return []
    rows: list[Row] = [({}, value) for value in values]
    for i in coordinates[:_MAX_PROBED_COORDINATES]:
        check_deadline()
        moved = _exact_entries(space, node, [*numbers[:i], numbers[i] + 1, *numbers[i + 1 :]])
        for (slopes, value), after in zip(rows, moved or values, strict=True):
            if after != value:
                slopes[i] = after - value
    return rows


def _exact_entries(space: Space, node: Node, numbers: Sequence[Rational]) -> list[Rational] | None:
    point = {**space.named(numbers), **space.claim.problem.data}
    values = [value for row in enclose(node, point, space.sizes) for value in row]
    return values if all(isinstance(value, Rational) for value in values) else None


def _solved(space: Space, rows: list[Row], numbers: list[Rational]) -> list[Rational]:
    """Sparse Gaussian elimination. Pivots are chosen off the bounds, and to keep numbers short."""
    low, high, held = space.low.tolist(), space.high.tolist(), (space.fixed | space.whole).tolist()
    pivots: dict[int, Row] = {}
    for given, value in sorted(rows, key=lambda row: len(row[0])):
        check_deadline()
        slopes = {i: slope for i, slope in given.items() if not held[i]}
        for pivot, (others, rest) in pivots.items():
            if factor := slopes.pop(pivot, 0):
                value -= factor * rest
                for i, slope in others.items():
                    slopes[i] = slopes.get(i, 0) - factor * slope
        if choices := [i for i, slope in slopes.items() if slope]:
            pivot = min(
                choices, key=lambda i: (not low[i] < numbers[i] < high[i], bit_size(slopes[i]))
            )
            scale = slopes[pivot]
            others = {i: ratio(slopes[i], scale) for i in choices if i != pivot}
            pivots[pivot] = others, ratio(value, scale)
    changes: dict[int, Rational] = {}
    for pivot, (others, rest) in reversed(pivots.items()):
        changes[pivot] = -rest - sum(slope * changes.get(i, 0) for i, slope in others.items())
    return [exact(number + changes.get(i, 0)) for i, number in enumerate(numbers)]
