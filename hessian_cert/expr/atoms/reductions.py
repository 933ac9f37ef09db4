"""Functions of all entries of an array, or of each of its rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from flint import arb, fmpq

from hessian_cert.expr import balls
from hessian_cert.expr.algebra import absolute, const, div, mul, power, size_of, unspread
from hessian_cert.expr.atoms.facts import (
    CONCAVE,
    CONVEX,
    DOWN,
    FIXED,
    UP,
    above,
    at_least,
    at_most,
    case,
    counts_up_to,
    growing_with_size,
    needed,
    nonzero,
    possible,
)
from hessian_cert.expr.atoms.spec import BY_ROW, Atom, Behaviour, Form
from hessian_cert.expr.atoms.table import ATOMS, apply
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.interval import (
    INF,
    NONNEGATIVE_REALS,
    POSITIVE_REALS,
    Interval,
    interval,
    point,
)
from hessian_cert.expr.matrices import matmul, total
from hessian_cert.expr.node import CONST, Node
from hessian_cert.expr.shapes import entry_count


def _count(node: Node) -> Node:
    """How many entries go into each value."""
    rows, columns = node.args[0].shape
    return size_of(columns) if node.data == BY_ROW else mul(size_of(rows), size_of(columns))


def _count_range(node: Node) -> Interval:
    rows, columns = node.args[0].shape
    count = entry_count((1 if node.data == BY_ROW else rows, columns))
    return interval(1, INF) if count is None else point(count)


def _summed(node: Node, array: Node) -> Node:
    """The sum of `array` along the axis of `node`."""
    if node.data == BY_ROW:
        return matmul(array, const(1, (array.shape[1], 1)))
    return total(array)


def _reduction(
    name: str,
    of_one: Callable[[Node], Node] = lambda x: x,
    *,
    is_mean: bool = False,
    **fields: Any,
) -> Atom:
    """`of_one` gives the value for a single entry; with `is_mean`, for equal entries too."""

    def simplify(node: Node) -> Node | None:
        x = node.args[0]
        if x.is_scalar or (node.data == BY_ROW and x.shape[1] == 1):
            return of_one(x)
        return of_one(unspread(x)) if is_mean and unspread(x).is_scalar else None

    return Atom(name=name, form=Form.REDUCTION, simplify=simplify, **fields)


def _along_rows(name: str) -> Callable[[Any, Any], Any]:
    return lambda xp, x: getattr(xp, name)(x, axis=-1, keepdims=True)


def _product_range(node: Node, inputs: Sequence[Interval]) -> Interval:
    count = _count_range(node)
    sizes = ATOMS["pow"].range(node, [inputs[0].absolute(), count])
    return sizes if inputs[0].lo >= 0 else sizes.hull(sizes.negated())


def _logsumexp_floats(xp: Any, x: Any) -> Any:
    top = xp.max(x, axis=-1, keepdims=True)
    top = xp.where(xp.isfinite(top), top, 0.0)
    return top + xp.log(xp.sum(xp.exp(x - top), axis=-1, keepdims=True))


def _logsumexp_ball(entries: list[balls.Entry]) -> balls.Entry:
    top = arb(reduce(balls.larger, entries)).mid()
    return top + arb(balls.sum_of((entry - top).exp() for entry in entries)).log()


def _norm(node: Node) -> Node:
    x, p = node.args
    return apply("pow", _summed(node, apply("pow", absolute(x), p)), power(p, -1))


def _norm_range(node: Node, inputs: Sequence[Interval]) -> Interval:
    """With all entries of one size s, it is s * count^(1/p); and it grows with each size."""
    roots = inputs[1].meet(POSITIVE_REALS).reciprocal()
    return inputs[0].absolute().times(ATOMS["pow"].range(node, [_count_range(node), roots]))


def _norm_behaviours(x: Node, p: Node) -> list[Behaviour]:
    return growing_with_size(x, (FIXED,), at_least(p, 1)) + possible(
        case(CONCAVE, (UP, FIXED), at_most(p, 1), at_least(x)),
        case(CONCAVE, (DOWN, FIXED), at_most(p, 1), at_most(x)),
    )


def p_norm_floats(xp: Any, x: Any, p: Any) -> Any:
    """Scaled by the largest entry, so that a large p does not overflow."""
    top = xp.max(xp.abs(x), axis=-1, keepdims=True)
    unit = xp.where((top > 0) & xp.isfinite(top), top, 1.0)
    return unit * xp.sum(xp.abs(x / unit) ** p, axis=-1, keepdims=True) ** (1 / p)


def sum_largest_floats(xp: Any, x: Any, k: Any) -> Any:
    chosen = xp.arange(x.shape[-1], 0, -1) <= k
    return xp.sum(xp.where(chosen, xp.sort(x, axis=-1), 0.0), axis=-1, keepdims=True)


def _sum_largest_domain(x: Node, k: Node) -> list[Condition]:
    return counts_up_to(k, mul(size_of(x.shape[0]), size_of(x.shape[1])))


def _gradient_of_product(node: Node) -> Node:
    x = node.args[0]
    # With a repeated zero, `smooth` holds nowhere.
    return x if x.op == CONST and x.data == 0 else div(node, x)


FAMILY = [
    _reduction(
        "max",
        is_mean=True,
        range=lambda node, inputs: inputs[0],
        behaviours=lambda x: [case(CONVEX, UP)],
        numeric=_along_rows("max"),
        ball=lambda entries: reduce(balls.larger, entries),
    ),
    _reduction(
        "min",
        is_mean=True,
        range=lambda node, inputs: inputs[0],
        behaviours=lambda x: [case(CONCAVE, UP)],
        numeric=_along_rows("min"),
        ball=lambda entries: reduce(balls.smaller, entries),
    ),
    _reduction(
        "prod",
        partials=lambda node: [_gradient_of_product(node)],
        smooth=lambda x: [nonzero(x)],
        range=_product_range,
        numeric=_along_rows("prod"),
        ball=balls.product_of,
    ),
    _reduction(
        "logsumexp",
        definition=lambda node: apply("log", _summed(node, apply("exp", node.args[0]))),
        range=lambda node, inputs: inputs[0].plus(ATOMS["log"].range(node, [_count_range(node)])),
        behaviours=lambda x: [case(CONVEX, UP)],
        numeric=_logsumexp_floats,
        ball=_logsumexp_ball,
    ),
    _reduction(
        "norm",
        absolute,
        arity=2,
        domain=lambda x, p: needed(above(p)),
        definition=_norm,
        range=_norm_range,
        behaviours=_norm_behaviours,
        numeric=p_norm_floats,
        ball=balls.p_norm,
    ),
    _reduction(
        "norm_inf",
        absolute,
        is_mean=True,
        range=lambda node, inputs: inputs[0].absolute(),
        behaviours=lambda x: growing_with_size(x, ()),
        numeric=lambda xp, x: xp.max(xp.abs(x), axis=-1, keepdims=True),
        ball=lambda entries: reduce(balls.larger, map(abs, entries)),
    ),
    _reduction(
        "geo_mean",
        is_mean=True,
        domain=lambda x: needed(at_least(x)),
        partials=lambda node: [div(_gradient_of_product(node), _count(node))],
        smooth=lambda x: [above(x)],
        range=lambda node, inputs: inputs[0].meet(NONNEGATIVE_REALS),
        behaviours=lambda x: [case(CONCAVE, UP)],
        numeric=lambda xp, x: xp.exp(xp.mean(xp.log(x), axis=-1, keepdims=True)),
        ball=lambda xs: balls.nonnegative_raised(balls.product_of(xs), fmpq(1, len(xs))),
    ),
    _reduction(
        "harmonic_mean",
        is_mean=True,
        domain=lambda x: needed(above(x)),
        definition=lambda node: div(_count(node), _summed(node, power(node.args[0], -1))),
        range=lambda node, inputs: inputs[0].meet(POSITIVE_REALS),
        behaviours=lambda x: [case(CONCAVE, UP)],
    ),
    _reduction(
        "sum_largest",
        arity=2,
        whole_array_only=True,
        domain=_sum_largest_domain,
        range=lambda node, inputs: inputs[0].times(inputs[1].meet(interval(1, INF))),
        behaviours=lambda x, k: [case(CONVEX, (UP, FIXED))],
        numeric=sum_largest_floats,
        ball=lambda entries, k: balls.sum_of_largest(entries, int(k.p)),
    ),
]
