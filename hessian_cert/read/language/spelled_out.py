"""Functions that are written out entry by entry, and so need numbers for their sizes or weights."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

from hessian_cert.errors import InputError, LimitError, ShapeError
from hessian_cert.expr import matrices
from hessian_cert.expr.algebra import const, linear, mul, scale
from hessian_cert.expr.matrices import Slice, index
from hessian_cert.expr.node import CONST, LITERAL, Node
from hessian_cert.expr.numbers import Rational, exact, ratio
from hessian_cert.expr.shapes import entry_count
from hessian_cert.read.language.building import Builder
from hessian_cert.read.language.formulas import column, reduced
from hessian_cert.read.limits import MAX_SPELLED_OUT
from hessian_cert.read.recorder import Recorder


def _size(x: Node, name: str) -> int:
    count = entry_count(x.shape)
    if count is None:
        raise ShapeError(f"`{name}` needs a known size", hint="declare it, as in `x: vector(10)`")
    return count


def _numbers(weights: Node, name: str) -> list[Rational]:
    if weights.op == LITERAL:
        return [entry for row in weights.data for entry in row]
    if weights.op != CONST or _size(weights, name) > MAX_SPELLED_OUT:
        raise InputError(f"`{name}` takes numbers here, such as `0.9` or `[1; 2]`")
    return [weights.data] * _size(weights, name)


def largest(of_count: Callable[[int], Node], k: Rational, size: int) -> Node:
    """The sum of the `k` largest values. It is linear in `k` between whole numbers."""
    whole, part = divmod(min(k, size), 1)
    ends = [(1 - part, int(whole)), (part, int(whole) + 1)]
    return linear([(exact(weight), of_count(n)) for weight, n in ends if weight and n])


def cvar(b: Builder, x: Node, level: Node) -> Node:
    """The mean of the largest share `1 - level` of the entries."""
    (beta,), size = _numbers(level, "cvar"), _size(x, "cvar")
    if not 0 <= beta < 1:
        raise InputError("the level of `cvar` must be at least 0 and less than 1")
    k = (1 - beta) * size
    return scale(ratio(1, k), largest(lambda n: b.apply("sum_largest", x, const(n)), k, size))


def sorted_product(recorder: Recorder, x: Node, weights: Sequence[Rational]) -> Node:
    """`dotsort`. Summation by parts turns it into sums of the largest entries."""
    missing = _size(x, "dotsort") - len(weights)
    if missing < 0:
        raise ShapeError("`dotsort` has more weights than entries")
    # The missing weights are zeros, of which one stands for all.
    counted = [(weight, 1) for weight in weights] + [(0, missing)] * bool(missing)
    falling = sorted(counted, reverse=True)
    terms, k = [(falling[-1][0], matrices.total(x))], 0
    for (high, count), (low, _) in pairwise(falling):
        k += count
        terms += [(high - low, recorder.apply("sum_largest", x, const(k)))] if high != low else []
    return linear(terms)


def dotsort(b: Builder, x: Node, weights: Node) -> Node:
    return sorted_product(b, x, _numbers(weights, "dotsort"))


def geo_mean(b: Builder, x: Node, weights: Node | None = None) -> Node:
    """With weights, that of the entries repeated by them, which DCP accepts."""
    if weights is None:
        return reduced(b, "geo_mean", x)
    given = _numbers(weights, "geo_mean")
    if min(given) < 0 or not any(given):
        raise InputError("the weights of `geo_mean` must be nonnegative, and not all 0")
    shares = [ratio(weight, sum(given)) for weight in given]
    weighted = [(_entry(column(x), i), share) for i, share in enumerate(shares) if share]
    common = math.lcm(*[share.denominator for share in shares])
    if common > 64:
        return mul(*[b.power(entry, const(share)) for entry, share in weighted])
    repeated = [entry for entry, share in weighted for _ in range(int(share * common))]
    return b.apply("geo_mean", matrices.stack(*repeated))


def _entry(array: Node, row: int, column: int = 0) -> Node:
    return index(array, Slice(row, 1), None if array.shape[1] == 1 else Slice(column, 1))


def kron(b: Builder, left: Node, right: Node) -> Node:
    if _size(left, "kron") > MAX_SPELLED_OUT:
        raise LimitError(f"the first operand of `kron` has more than {MAX_SPELLED_OUT:,} entries")
    rows, columns = left.shape
    assert isinstance(rows, int) and isinstance(columns, int)
    if left.op == "eye":
        left = matrices.literal([[int(i == j) for j in range(columns)] for i in range(rows)])
    blocks = [[mul(_entry(left, i, j), right) for j in range(columns)] for i in range(rows)]
    return matrices.stack(*[matrices.side_by_side(*row) for row in blocks])
