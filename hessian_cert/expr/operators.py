"""Structured matrices that act on float arrays without being written out, and chains of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from hessian_cert.errors import ShapeError
from hessian_cert.expr.atoms.linalg import flipped


class Operator(NamedTuple):
    """A matrix M, known by what M*X and M'*X are for arrays X of shape (..., rows, columns)."""

    shape: tuple[int, int]
    times: Callable[[Any], Any]
    transpose_times: Callable[[Any], Any]

    def transposed(self) -> Operator:
        return Operator(self.shape[::-1], self.transpose_times, self.times)


def dense(xp: Any, value: Any) -> Any:
    if not isinstance(value, Operator):
        return value
    rows, columns = value.shape
    if columns <= rows:
        return value.times(xp.eye(columns))
    return flipped(value.transpose_times(xp.eye(rows)))


def selection(xp: Any, start: int, step: int, shape: tuple[int, int]) -> Operator:
    length, size = shape
    stop = start + step * length
    if length > 0 and not (0 <= start < size and 0 <= stop - step < size):
        raise ShapeError(f"an index is beyond the {size} entries")

    def scatter(x: Any) -> Any:
        offset = xp.arange(size) - start
        source = offset // step
        is_hit = (offset % step == 0) & (source >= 0) & (source < length)
        if not length:
            return xp.zeros((*x.shape[:-2], size, x.shape[-1]))
        return xp.where(is_hit[:, None], x[..., xp.clip(source, 0, length - 1), :], 0.0)

    chosen = slice(start, stop if stop >= 0 else None, step)
    return Operator(shape, lambda x: x[..., chosen, :], scatter)


def cumulative(xp: Any, size: int) -> Operator:
    return Operator(
        (size, size),
        lambda x: xp.cumsum(x, axis=-2),
        lambda x: xp.cumsum(x[..., ::-1, :], axis=-2)[..., ::-1, :],
    )


def scaling(column: Any) -> Operator:
    size = column.shape[-2]
    return Operator((size, size), lambda x: column * x, lambda x: column * x)


def sparse(xp: Any, matrix: Any) -> Operator:
    entries = matrix.tocoo()

    def acting(by: Any) -> Callable[[Any], Any]:
        def times(x: Any) -> Any:
            x = xp.moveaxis(x, -2, 0)
            flat = x.reshape(x.shape[0], -1)
            if xp.__name__.startswith("jax"):
                terms = by.data[:, None] * flat[by.col]
                result = xp.zeros((by.shape[0], flat.shape[1])).at[by.row].add(terms)
            else:
                result = by @ flat
            return xp.moveaxis(result.reshape(by.shape[0], *x.shape[1:]), 0, -2)

        return times

    return Operator(matrix.shape, acting(entries), acting(entries.T))


def multiplied(xp: Any, factors: Sequence[Any]) -> Any:
    """The product of a chain, the cheapest pair first."""
    chain = list(factors)
    while len(chain) > 1:
        i = min(range(len(chain) - 1), key=lambda i: _cost(chain[i], chain[i + 1]))
        left, right = chain[i : i + 2]
        if isinstance(left, Operator) and isinstance(right, Operator):
            product = _composed(left, right)
        elif isinstance(left, Operator):
            product = left.times(right)
        elif isinstance(right, Operator):
            product = flipped(right.transpose_times(flipped(left)))
        else:
            product = left @ right
        chain[i : i + 2] = [product]
    return chain[0]


def _composed(left: Operator, right: Operator) -> Operator:
    return Operator(
        (left.shape[0], right.shape[1]),
        lambda x: left.times(right.times(x)),
        lambda x: right.transpose_times(left.transpose_times(x)),
    )


def _cost(left: Any, right: Any) -> tuple[bool, int]:
    """The size of the result: an outer product is quick, but what follows it is not."""
    both = isinstance(left, Operator) and isinstance(right, Operator)
    return both, left.shape[-2] * right.shape[-1]
