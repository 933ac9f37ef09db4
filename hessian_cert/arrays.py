"""Matches users' arrays to the names and sizes of a problem, to evaluate something at them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hessian_cert.errors import InputError, ShapeError
from hessian_cert.expr.node import SIZE, Node, walk
from hessian_cert.expr.problem import Problem
from hessian_cert.expr.shapes import Dim, describe, resolve, size_names


def bind(
    problem: Problem, given: Mapping[str, Any], needed: Sequence[Node], roots: Sequence[Node]
) -> tuple[dict[str, Any], dict[str, int]]:
    """The values as 2-D arrays, and the sizes that they imply. All of `needed` must have one."""
    if unknown := [name for name in given if name not in problem.symbols]:
        known = ", ".join(list(problem.symbols)[:20])
        raise InputError(f"there is no name `{unknown[0]}`", hint=f"the names are {known}")
    arrays = dict(problem.data)
    arrays |= {name: _array(name, v, problem.symbols[name].node) for name, v in given.items()}
    if missing := [node.data.name for node in needed if node.data.name not in arrays]:
        raise InputError(f"no value was given for {', '.join(f'`{name}`' for name in missing)}")
    extents = [
        (name, dim, extent)
        for name, array in arrays.items()
        for dim, extent in zip(problem.symbols[name].node.shape, array.shape, strict=True)
    ]
    sizes: dict[str, int] = {}
    while any([_learn(dim, extent, sizes) for _, dim, extent in extents]):  # noqa: C419
        continue
    for name, dim, extent in extents:
        if all(size in sizes for size in size_names(dim)) and resolve(dim, sizes) != extent:
            expected = describe(problem.symbols[name].node.shape)
            where = "".join(f", where {size} = {sizes[size]}" for size in size_names(dim))
            rows, columns = arrays[name].shape
            raise ShapeError(
                f"`{name}` is {rows} by {columns}, but was read as a {expected}{where}"
            )
    _require_sizes(problem, roots, sizes)
    return arrays, sizes


def _array(name: str, value: Any, node: Node) -> Any:
    try:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
        if np.iscomplexobj(array) or array.dtype.kind in "SU" or value is None:
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"`{name}` must be a real number or an array of them") from None
    if array.ndim > 2 or not array.size:
        raise ShapeError(f"`{name}` has the shape {array.shape}, but is a {describe(node.shape)}")
    if array.ndim < 2:
        array = array.reshape((1, -1) if node.shape[0] == 1 else (-1, 1))
    if node.data.symmetric and (array.shape != array.T.shape or not np.allclose(array, array.T)):
        raise InputError(f"`{name}` was declared symmetric, but its value is not")
    return array


def _learn(dim: Dim, extent: int, sizes: dict[str, int]) -> bool:
    """Solve `dim = extent` for the one size that is still unknown in it, if there is just one."""
    if isinstance(dim, int):
        return False
    unknown = [(name, count) for name, count in dim.terms if name not in sizes]
    if len(unknown) != 1:
        return False
    ((name, count),) = unknown
    sizes[name] = (extent - resolve(dim, {**sizes, name: 0})) // count
    return True


def _require_sizes(problem: Problem, roots: Sequence[Node], sizes: Mapping[str, int]) -> None:
    for node in walk(*roots):
        names = [node.data] if node.op == SIZE else [n for d in node.shape for n in size_names(d)]
        for size in (name for name in names if name not in sizes):
            having = (
                f"give a value for `{name}`"
                for name, declared in problem.symbols.items()
                if any(size in size_names(dim) for dim in declared.node.shape)
            )
            raise InputError(f"the size `{size}` is not known", hint=next(having, ""))
