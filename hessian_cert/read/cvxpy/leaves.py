"""Variables, parameters and constants, with what their attributes say."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import cvxpy as cp
import numpy as np

from hessian_cert.errors import InputError, ShapeError
from hessian_cert.expr import conditions as relations
from hessian_cert.expr import matrices
from hessian_cert.expr.algebra import neg
from hessian_cert.expr.conditions import Condition, condition
from hessian_cert.read.data import is_sparse
from hessian_cert.read.tensors.movement import rearranged
from hessian_cert.read.tensors.operations import subtracted
from hessian_cert.read.tensors.symbols import Symbols, chosen_names, require_known
from hessian_cert.read.tensors.tensor import Tensor, Unsupported, as_matrix, from_matrix
from hessian_cert.read.text import Texts

# The relation, and whether it is about the negative.
_MEANINGS = {
    "nonneg": (relations.NONNEGATIVE, False),
    "pos": (relations.POSITIVE, False),
    "nonpos": (relations.NONNEGATIVE, True),
    "neg": (relations.POSITIVE, True),
    "PSD": (relations.PSD, False),
    "NSD": (relations.PSD, True),
}
_SYMMETRIC = ("symmetric", "PSD", "NSD", "diag")
_UNDERSTOOD = {*_MEANINGS, *_SYMMETRIC, "boolean", "integer", "sparsity", "bounds"}
_MAX_LISTED = 5


class Leaves:
    def __init__(self, found: Sequence[Any], wrt: Any, assume: Texts, data: Mapping[Any, Any]):
        constants = [leaf for leaf in found if isinstance(leaf, cp.Constant)]
        given = [np.asarray(each) for each in data.values() if isinstance(each, np.ndarray)]
        values = [each.value for each in constants if each.size > 1]
        self.symbols = symbols = Symbols(assume, values + given)
        self.bounds: list[Condition] = []
        self.is_relaxed = False
        self.by_name: dict[str, Any] = {}
        self._tensors: dict[int, Tensor] = {}
        self._names: dict[int, str] = {}
        for leaf in found:
            if not isinstance(leaf, cp.Constant) and leaf.id not in self._names:
                name = self._names[leaf.id] = symbols.reserve(leaf.name())
                self.by_name[name] = leaf
                if name != leaf.name():
                    symbols.note(f"`{name}` stands for CVXPY's `{leaf.name()}` (id {leaf.id})")
        fixed = {self._name_of(key): value for key, value in data.items()}
        require_known(fixed, self.by_name)
        varying = self._variables(wrt, fixed)
        for name, leaf in list(self.by_name.items()):
            if name in fixed:
                self._tensors[leaf.id] = symbols.constant(_fitted(name, leaf, fixed[name]), name)
                del self.by_name[name]
            else:
                symmetric = leaf.ndim == 2 and any(leaf.attributes[each] for each in _SYMMETRIC)
                self._tensors[leaf.id] = symbols.unknown(
                    name, leaf.shape, variable=name in varying, symmetric=symmetric
                )

    def _name_of(self, key: Any) -> Any:
        is_leaf = isinstance(key, cp.Variable | cp.Parameter)
        return self._names.get(key.id, f"{key.name()} (id {key.id})") if is_leaf else key

    def _variables(self, wrt: Any, fixed: Mapping[str, Any]) -> set[str]:
        several = isinstance(wrt, Iterable) and not isinstance(wrt, str | cp.Expression)
        parts = [] if wrt is None else [self._name_of(each) for each in (wrt if several else [wrt])]
        if chosen := set(chosen_names(parts, self.by_name)):
            if both := sorted(chosen & set(fixed)):
                raise InputError(f"`{both[0]}` has data, so it cannot be a variable")
            return chosen
        return {name for name, leaf in self.by_name.items() if isinstance(leaf, cp.Variable)}

    def read(self, leaf: Any) -> Tensor:
        if leaf.is_complex():
            raise Unsupported("complex numbers are not supported")
        if isinstance(leaf, cp.Constant):
            entries = leaf.value.data if is_sparse(leaf.value) else leaf.value
            if np.isinf(entries).any():
                raise Unsupported("an infinite constant is supported only as a bound")
            name = getattr(leaf, "_name", None)
            return self.symbols.constant(leaf.value, self.symbols.reserve(name) if name else "")
        for attribute, value in leaf.attributes.items():
            if attribute not in _UNDERSTOOD and _is_set(value):
                raise Unsupported(f"the attribute `{attribute}` is not supported")
        value = self._tensors[leaf.id]
        if leaf.attributes["diag"]:
            only_diagonal = matrices.diag(matrices.diagonal(as_matrix(value)))
            return from_matrix(self.symbols, leaf.shape, only_diagonal)
        return value

    def read_attributes(self, read: Callable[[Any], Tensor]) -> None:
        relaxed, valued = [], []
        for name, leaf in self.by_name.items():
            if leaf.is_complex():
                continue
            x, attributes = self._tensors[leaf.id], leaf.attributes
            for attribute, (relation, negated) in _MEANINGS.items():
                if attributes.get(attribute):
                    if leaf.ndim > 2 and relation == relations.PSD:
                        raise InputError(f"`{name}`: a batch of PSD matrices is not supported")
                    node = as_matrix(x)
                    self.bounds.append(condition(relation, neg(node) if negated else node))
            if _is_set(attributes["boolean"]):
                chosen = np.full(leaf.shape, attributes["boolean"] is True)
                if attributes["boolean"] is not True:
                    chosen[leaf.boolean_idx] = True
                self._bound(x, np.where(chosen, 0, -np.inf), np.where(chosen, 1, np.inf), read)
            if attributes.get("bounds") is not None:
                self._bound(x, leaf.bounds[0], leaf.bounds[1], read)
            self._bound_zeros(leaf, x)
            if x.node.varies and (_is_set(attributes["boolean"]) or _is_set(attributes["integer"])):
                relaxed.append(name)
            if isinstance(leaf, cp.Parameter) and not x.node.varies and leaf.value is not None:
                valued.append(name)
        if relaxed:
            self.is_relaxed = True
            self.symbols.note(
                f"the verdict is about the continuous relaxation of {_listed(relaxed)}"
            )
        if valued:
            self.symbols.note(
                f"the verdict is for all allowed values of {_listed(valued)},"
                " not just the present ones; `data` fixes a value"
            )

    def _bound(self, x: Tensor, lower: Any, upper: Any, read: Callable[[Any], Tensor]) -> None:
        for limit, is_lower in ((lower, True), (upper, False)):
            if isinstance(limit, cp.Expression):
                sides: tuple[Tensor, Tensor] | None = x, read(limit)
            else:
                sides = None if limit is None else finite_part(self.symbols, x, limit)
            if sides:
                room = subtracted(*(sides if is_lower else sides[::-1]))
                self.bounds += [*room.conditions, Condition(relations.NONNEGATIVE, room.node)]

    def _bound_zeros(self, leaf: Any, x: Tensor) -> None:
        if leaf.attributes["diag"]:
            zeros = ~np.eye(leaf.shape[0], dtype=bool)
        elif getattr(leaf, "sparse_idx", None) is not None:
            zeros = np.ones(leaf.shape, dtype=bool)
            zeros[leaf.sparse_idx] = False
        else:
            return
        if zeros.any():
            self.bounds.append(Condition(relations.IS_ZERO, rearranged(x, lambda p: p[zeros]).node))


def finite_part(symbols: Symbols, x: Tensor, limit: Any) -> tuple[Tensor, Tensor] | None:
    """The entries of `x` that have a finite limit, and those limits."""
    limit = np.broadcast_to(limit.toarray() if is_sparse(limit) else limit, x.shape)
    finite = ~np.isinf(limit)
    if finite.all():
        return x, symbols.constant(limit)
    if not finite.any():
        return None
    return rearranged(x, lambda p: p[finite]), symbols.constant(limit[finite])


def _fitted(name: str, leaf: Any, value: Any) -> Any:
    try:
        array: Any = value if is_sparse(value) else np.asarray(value)
    except ValueError:
        raise InputError(f"the data `{name}` is not a rectangular array of numbers") from None
    if [n for n in array.shape if n != 1] != [n for n in leaf.shape if n != 1]:
        raise ShapeError(f"the data `{name}` has the shape {array.shape}, not {leaf.shape}")
    return array.reshape(leaf.shape)


def _is_set(attribute: Any) -> bool:
    return attribute is not None and attribute is not False


def _listed(names: Sequence[str]) -> str:
    shown = ", ".join(f"`{name}`" for name in names[:_MAX_LISTED])
    return f"{shown} and {len(names) - _MAX_LISTED:,} more" if len(names) > _MAX_LISTED else shown
