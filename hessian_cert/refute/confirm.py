"""The only source of counterexamples. With `claim` and `paths`, it is all that a refutation trusts.

It uses exact and ball arithmetic alone, and takes nothing from the search but the numbers.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from hessian_cert.deadline import check_deadline
from hessian_cert.expr.algebra import mul, neg, split_coefficient, symbol
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import INVERTIBLE, NONZERO, POSITIVE, Condition
from hessian_cert.expr.enclose import decide, decide_each, enclose
from hessian_cert.expr.node import CONST, MUL, Node, walk
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.shapes import resolve
from hessian_cert.refute.claim import VALUE_NAMES, Claim, Sizes
from hessian_cert.refute.counterexample import Counterexample
from hessian_cert.refute.describe import describe, is_accurate
from hessian_cert.refute.paths import HALF, SEGMENT, Point

PRECISIONS = (128, 512, 4096)


def confirm(
    claim: Claim, sizes: Sizes, a: Point, b: Point, t: Rational = HALF
) -> Counterexample | None:
    """A counterexample, if these numbers make one. `a` and `b` both hold the parameters."""
    if not 0 < t < 1 or not _ends_are_in_domain(claim, sizes, a, b):
        return None
    for precision in PRECISIONS:
        check_deadline()
        between = _between(claim, a, b, t, precision)
        points = [{**point, **claim.problem.data} for point in (a, b, between)]
        verdict, broken = _first_in_doubt(claim.function.conditions, points[2], sizes, precision)
        if verdict is None:
            continue
        values = [enclose(claim.function.node, point, sizes, precision) for point in points[:2]]
        if not verdict:
            ends = [rows[0][0] for rows in values]
            return describe(claim, sizes, (a, b, between), t, ends, leaves_domain=broken)
        values.append(enclose(claim.function.node, points[2], sizes, precision))
        undecided = False
        for row, column in _entries(values[0]):
            three = [rows[row][column] for rows in values]
            excess = claim.excess(t)
            named = {name: [[value]] for name, value in zip(VALUE_NAMES, three, strict=True)}
            verdict = decide(Condition(POSITIVE, excess), named, {}, precision)
            if verdict:
                gap = enclose(excess, named, {}, precision)[0][0]
                if is_accurate(gap) or precision == PRECISIONS[-1]:
                    entry = None if claim.function.node.is_scalar else (row, column)
                    return describe(claim, sizes, (a, b, between), t, three, gap, entry)
            undecided |= verdict is not False
        if not undecided:
            break
    return None


def confirm_crossing(
    claim: Claim, sizes: Sizes, a: Point, b: Point, crossed: Condition, near: Rational
) -> Counterexample | None:
    """A counterexample from a hole that no rational point hits. `near` is only reported.

    Let g be an entry or a determinant that `crossed` needs nonzero, with opposite signs at `a` and
    `b`. If the segment stayed in the domain, g would be continuous on it, and so zero somewhere:
    the segment does not stay in the domain.
    """
    if claim.path is not SEGMENT or crossed not in claim.function.conditions:
        return None
    if any(map(_may_jump, walk(crossed.node))) or not _ends_are_in_domain(claim, sizes, a, b):
        return None
    precision = PRECISIONS[1]
    points = [{**point, **claim.problem.data} for point in (a, b)]
    opposite = Condition(POSITIVE, neg(mul(symbol("left"), symbol("right"))))
    for node in _kept_from_zero(crossed):
        left, right = (enclose(node, point, sizes, precision) for point in points)
        for i, j in _entries(left):
            if decide(opposite, {"left": [[left[i][j]]], "right": [[right[i][j]]]}, {}, precision):
                ends = [enclose(claim.function.node, p, sizes, precision)[0][0] for p in points]
                three = (a, b, _between(claim, a, b, near, precision))
                return describe(
                    claim, sizes, three, near, ends, leaves_domain=crossed, approximate=True
                )
    return None


def _kept_from_zero(condition: Condition) -> Iterator[Node]:
    """Where one of these has a zero entry, the condition fails or is undefined."""
    if condition.relation == INVERTIBLE:
        yield apply("det", condition.node)
    pending = [condition.node] if condition.relation in (NONZERO, POSITIVE) else []
    while pending:
        node = split_coefficient(pending.pop())[1]
        if node.op in (MUL, "abs"):
            pending += node.args
        else:
            yield node


def _may_jump(node: Node) -> bool:
    """Every operation is continuous where it is defined, but for 0^p at p = 0."""
    return node.op == "pow" and not (node.args[0].op == CONST and node.args[0].data > 0)


def _ends_are_in_domain(claim: Claim, sizes: Sizes, a: Point, b: Point) -> bool:
    if any(sizes[name] < 1 for name in claim.size_names):
        return False
    if any(resolve(dimension, sizes) < 1 for dimension in claim.dimensions):
        return False
    conditions = list(claim.function.conditions)
    for node in claim.free_symbols:
        at_a, at_b = a[node.data.name], b[node.data.name]
        if not (_fits(node, at_a, sizes) and _fits(node, at_b, sizes)):
            return False
        if node.varies:
            conditions += claim.path.needs(node)
        elif at_a != at_b:
            return False
    return all(_holds(conditions, {**point, **claim.problem.data}, sizes) for point in (a, b))


def _fits(node: Node, rows: Any, sizes: Sizes) -> bool:
    height, width = (resolve(dimension, sizes) for dimension in node.shape)
    if len(rows) != height or any(len(row) != width for row in rows):
        return False
    if not all(isinstance(value, Rational) for row in rows for value in row):
        return False
    return not node.symmetric or all(rows[i][j] == rows[j][i] for i, j in _entries(rows))


def _holds(conditions: list[Condition], point: Point, sizes: Sizes) -> bool:
    for precision in PRECISIONS:
        verdict, _ = _first_in_doubt(conditions, point, sizes, precision)
        if verdict is not None:
            return verdict
    return False


def _first_in_doubt(
    conditions: Sequence[Condition], point: Point, sizes: Sizes, precision: int
) -> tuple[bool | None, Condition | None]:
    """In order, since a condition means something only where the earlier ones hold."""
    verdicts = decide_each(conditions, point, sizes, precision)
    for each, verdict in zip(conditions, verdicts, strict=True):
        if not verdict:
            return verdict, each
    return True, None


def _between(claim: Claim, a: Point, b: Point, t: Rational, precision: int) -> Point:
    between = dict(a)
    for node in claim.free_symbols:
        if node.varies:
            name = node.data.name
            between[name] = claim.path.between(node, a[name], b[name], t, precision)
    return between


def _entries(rows: Any) -> Iterable[tuple[int, int]]:
    return ((i, j) for i, row in enumerate(rows) for j in range(len(row)))
