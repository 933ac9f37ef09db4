"""Puts confirmed numbers into the form that users see. Nothing here decides anything."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from flint import arb

from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.numbers import Rational, to_flint
from hessian_cert.expr.shapes import resolve
from hessian_cert.refute.claim import Claim, Sizes
from hessian_cert.refute.counterexample import Counterexample, nearest_double
from hessian_cert.refute.paths import SEGMENT, Point

_EXCESS_DIGITS = 6
_MAX_REPEATED_ENTRIES = 10_000


def is_accurate(value: Any) -> bool:
    """Whether it is known to more digits than are shown."""
    return isinstance(value, Rational) or value.rel_accuracy_bits() > 4 * _EXCESS_DIGITS


def describe(
    claim: Claim,
    sizes: Sizes,
    points: tuple[Point, Point, Point],
    t: Rational,
    values: Sequence[Any],
    excess: Any = None,
    entry: tuple[int, int] | None = None,
    leaves_domain: Condition | None = None,
    approximate: bool = False,
) -> Counterexample:
    declared = claim.problem.symbols
    given = _given_values(claim, sizes)

    def by_name(point: Point, varying: bool) -> dict[str, Any]:
        known = {**given, **point}
        names = known if len(declared) > 2 * len(known) else [n for n in declared if n in known]
        chosen = [name for name in names if declared[name].node.varies == varying]
        return {name: _of_rank(known[name], declared[name].rank) for name in chosen}

    a, b, between = points
    at_a, at_b, at_between, *_ = (*map(_approximately, values), math.nan)
    return Counterexample(
        a=by_name(a, True),
        b=by_name(b, True),
        t=t,
        parameters=by_name(a, False),
        sizes=dict(sizes),
        between=by_name(between, True),
        values=(at_a, at_b, at_between),
        excess="" if excess is None else _decimal(excess),
        leaves_domain=leaves_domain,
        approximate=approximate,
        entry=entry,
        sign=claim.sign,
        geodesic=claim.path is not SEGMENT,
    )


def _given_values(claim: Claim, sizes: Sizes) -> Point:
    """The data, and for each name that does not matter, ones or the identity."""
    given = {}
    with_data = [node for node in claim.symbols if node.data.name in claim.problem.data]
    for node in (*with_data, *claim.bystanders):
        rows, columns = (resolve(dimension, sizes) for dimension in node.shape)
        if rows * columns > _MAX_REPEATED_ENTRIES:
            continue
        if (array := claim.problem.data.get(node.data.name)) is not None:
            given[node.data.name] = (
                array.toarray() if hasattr(array, "toarray") else array
            ).tolist()
        else:
            given[node.data.name] = [
                [int(i == j or rows != columns) for j in range(columns)] for i in range(rows)
            ]
    return given


def _of_rank(rows: Any, rank: int) -> Any:
    rows = [[v if isinstance(v, Rational) else float(v) for v in row] for row in rows]
    if rank == 0:
        return rows[0][0]
    return [value for row in rows for value in row] if rank == 1 else rows


def _approximately(value: Any) -> float:
    return nearest_double(value) if isinstance(value, Rational) else float(value)


def _decimal(value: Any) -> str:
    ball = arb(to_flint(value)) if isinstance(value, Rational) else value
    if 1e-300 < float(ball) < 1e300:
        return f"{float(ball):.{_EXCESS_DIGITS}g}"
    return str(ball.mid().str(_EXCESS_DIGITS, radius=False))
