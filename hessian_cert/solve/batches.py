"""Finds the terms of a sum that differ only in their data, so that JAX compiles them once."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hessian_cert.expr.algebra import linear, symbol
from hessian_cert.expr.node import ADD, Node, symbols_in
from hessian_cert.expr.transform import substitute


class Batch(NamedTuple):
    form: Node
    weights: Any
    # For each placeholder of the form, the terms' arrays along a first axis.
    data: dict[str, Any]


def batched(node: Node, data: Mapping[str, Any]) -> tuple[Node, list[Batch]]:
    """A scalar node as the sum of a rest and of batches, as for the Karcher mean of many."""
    if node.op != ADD:
        return node, []
    groups: dict[Node, list[Any]] = {}
    for weight, term in zip(node.data[1], node.args, strict=True):
        own = [s for s in symbols_in(term) if isinstance(data.get(s.data.name), np.ndarray)]
        places = {
            s: symbol(f"#{i}", s.shape, symmetric=s.data.symmetric) for i, s in enumerate(own)
        }
        arrays = {place.data.name: data[s.data.name] for s, place in places.items()}
        groups.setdefault(substitute(term, places), []).append((weight, term, arrays))
    alone, batches = [], []
    for form, members in groups.items():
        weights, terms, values = zip(*members, strict=True)
        if len(members) == 1:
            alone.append((weights[0], terms[0]))
        else:
            stacked = {name: np.array([each[name] for each in values]) for name in values[0]}
            batches.append(Batch(form, np.array(weights, dtype=float), stacked))
    return (linear(alone, node.data[0]) if batches else node), batches
