"""Short ways to state domains and behaviours."""

from __future__ import annotations

from hessian_cert.errors import ShapeError
from hessian_cert.expr import conditions as relations
from hessian_cert.expr.algebra import const, neg, sub
from hessian_cert.expr.atoms.spec import Behaviour, Slope
from hessian_cert.expr.atoms.table import evident
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.interval import Interval
from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.shapes import describe

CONVEX, AFFINE, CONCAVE = 1, 0, -1
UP, DOWN, ANY, FIXED = Slope.UP, Slope.DOWN, Slope.ANY, Slope.FIXED
LOEWNER_UP, LOEWNER_DOWN = Slope.LOEWNER_UP, Slope.LOEWNER_DOWN


def _node(value: Node | Rational) -> Node:
    return value if isinstance(value, Node) else const(value)


def at_least(node: Node, bound: Node | Rational = 0) -> Condition:
    return Condition(relations.NONNEGATIVE, sub(node, _node(bound)))


def at_most(node: Node, bound: Node | Rational = 0) -> Condition:
    return Condition(relations.NONNEGATIVE, sub(_node(bound), node))


def above(node: Node, bound: Node | Rational = 0) -> Condition:
    return Condition(relations.POSITIVE, sub(node, _node(bound)))


def below(node: Node, bound: Node | Rational = 0) -> Condition:
    return Condition(relations.POSITIVE, sub(_node(bound), node))


def nonzero(node: Node) -> Condition:
    return Condition(relations.NONZERO, node)


def is_whole(node: Node) -> Condition:
    return Condition(relations.INTEGER, node)


def pd(matrix: Node) -> Condition:
    return relations.condition(relations.PD, matrix)


def psd(matrix: Node) -> Condition:
    return relations.condition(relations.PSD, matrix)


def nsd(matrix: Node) -> Condition:
    return psd(neg(matrix))


def bounds(node: Node, values: Interval) -> list[Condition]:
    """The conditions that put `node` in the interval."""
    conditions = []
    if not isinstance(values.lo, float):
        conditions.append((above if values.lo_open else at_least)(node, values.lo))
    if not isinstance(values.hi, float):
        conditions.append((below if values.hi_open else at_most)(node, values.hi))
    return conditions


def within(node: Node, values: Interval) -> list[Condition]:
    return needed(*bounds(node, values))


def counts_up_to(k: Node, size: Node) -> list[Condition]:
    return needed(is_whole(k), at_least(k, 1), at_most(k, size))


def needed(*conditions: Condition) -> list[Condition]:
    """Those that are not evidently true."""
    return [condition for condition in conditions if not evident(condition)]


def case(curvature: int, slopes: Slope | tuple[Slope, ...], *where: Condition) -> Behaviour:
    slopes = (slopes,) if isinstance(slopes, Slope) else slopes
    return Behaviour(curvature, slopes, tuple(needed(*where)))


def possible(*behaviours: Behaviour) -> list[Behaviour]:
    """Those that no constant argument rules out."""
    return [each for each in behaviours if False not in map(evident, each.where)]


def growing_with_size(x: Node, rest: tuple[Slope, ...], *where: Condition) -> list[Behaviour]:
    """Of a convex function that grows with the absolute value of each entry of `x`."""
    return possible(
        case(CONVEX, (ANY, *rest), *where),
        case(CONVEX, (UP, *rest), at_least(x), *where),
        case(CONVEX, (DOWN, *rest), at_most(x), *where),
    )


def require_square(matrix: Node) -> None:
    if matrix.shape[0] != matrix.shape[1]:
        raise ShapeError(f"a square matrix is needed, not a {describe(matrix.shape)}")
