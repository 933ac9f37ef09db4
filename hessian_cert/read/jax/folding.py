"""Primitives on concrete arrays. NumPy does the common ones, since JAX would compile each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hessian_cert.read.jax.values import given


def _broadcast(x: Any, *, shape: Any, broadcast_dimensions: Any, **_: Any) -> Any:
    sizes = dict(zip(broadcast_dimensions, x.shape, strict=True))
    return np.broadcast_to(x.reshape([sizes.get(axis, 1) for axis in range(len(shape))]), shape)


def _slice(x: Any, *, start_indices: Any, limit_indices: Any, strides: Any, **_: Any) -> Any:
    return x[tuple(map(slice, start_indices, limit_indices, strides or [1] * x.ndim))]


def _window(shape: Sequence[int], starts: Sequence[Any], sizes: Sequence[int]) -> tuple[slice, ...]:
    firsts = [min(max(int(s), 0), n - k) for s, n, k in zip(starts, shape, sizes, strict=True)]
    return tuple(slice(first, first + size) for first, size in zip(firsts, sizes, strict=True))


def _updated(x: Any, update: Any, *starts: Any) -> Any:
    result = np.array(x)
    result[_window(x.shape, starts, update.shape)] = update
    return result


def _iota(*, shape: Any, dimension: int, **_: Any) -> Any:
    return _broadcast(np.arange(shape[dimension]), shape=shape, broadcast_dimensions=[dimension])


def _reshape(x: Any, *, new_sizes: Any, dimensions: Any, **_: Any) -> Any:
    return (x if dimensions is None else x.transpose(dimensions)).reshape(new_sizes)


def _dot(a: Any, b: Any, *, dimension_numbers: Any, **_: Any) -> Any:
    paired, batched = dimension_numbers
    return NotImplemented if len(batched[0]) else np.tensordot(a, b, paired)


def _plain(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arrays, **_: function(*arrays)


def _along(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda x, *, axes, **_: function(x, axis=tuple(axes)) if x.size else NotImplemented


_UFUNCS = {
    **{name: name for name in ("add", "abs", "sign", "exp", "log", "log1p", "sqrt", "square")},
    **{"sub": "subtract", "mul": "multiply", "neg": "negative", "max": "maximum", "min": "minimum"},
    **{"eq": "equal", "ne": "not_equal", "lt": "less", "le": "less_equal", "gt": "greater"},
    **{"ge": "greater_equal", "and": "bitwise_and", "or": "bitwise_or", "not": "invert"},
    **{"is_finite": "isfinite", "convert_element_type": "asarray", "stop_gradient": "asarray"},
}
_BY_NUMPY: dict[str, Callable[..., Any]] = {
    **{name: _plain(getattr(np, own)) for name, own in _UFUNCS.items()},
    **{f"reduce_{name}": _along(getattr(np, name)) for name in ("sum", "max", "min")},
    "div": lambda a, b, **_: a / b if a.dtype.kind == "f" else NotImplemented,
    "integer_pow": lambda x, *, y: x**y,
    "select_n": lambda which, *cases: np.choose(which.astype(int), cases),
    "broadcast_in_dim": _broadcast,
    "concatenate": lambda *parts, dimension: np.concatenate(parts, dimension),
    "dot_general": _dot,
    "dynamic_slice": lambda x, *at, slice_sizes: x[_window(x.shape, at, slice_sizes)],
    "dynamic_update_slice": _updated,
    "iota": _iota,
    "reshape": _reshape,
    "rev": lambda x, *, dimensions: np.flip(x, tuple(dimensions)),
    "slice": _slice,
    "squeeze": lambda x, *, dimensions: x.squeeze(tuple(dimensions)),
    "transpose": lambda x, *, permutation: x.transpose(permutation),
    # The branches for the platforms all mean the same, and the last is the default.
    "platform_index": lambda *, platforms, **_: np.int32(len(platforms) - 1),
}


def computed(equation: Any, arrays: Sequence[Any], **changes: Any) -> list[Any]:
    """The results. Their type follows that of `arrays`, which need not be the traced one."""
    primitive, parameters = equation.primitive, {**equation.params, **changes}
    if primitive.name in _BY_NUMPY and all(isinstance(each, np.ndarray) for each in arrays):
        with np.errstate(all="ignore"):
            result = _BY_NUMPY[primitive.name](*arrays, **parameters)
        if result is not NotImplemented:
            return [np.asarray(result)]
    results = primitive.bind(*arrays, **parameters)
    return [given(each) for each in (results if primitive.multiple_results else [results])]


def as_traced(array: Any, variable: Any) -> Any:
    kind = variable.aval.dtype
    if not isinstance(array, np.ndarray) or not isinstance(kind, np.dtype):
        return array
    with np.errstate(all="ignore"):
        return array.astype(kind, copy=False)
