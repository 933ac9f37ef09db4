"""The whole Hessian at one point, for functions of many variables."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import breadth_first_order

from hessian_cert.calculus import Hessian, NotDifferentiable, hessian_of
from hessian_cert.deadline import check_deadline
from hessian_cert.errors import InputError
from hessian_cert.expr.evaluate import evaluate_all
from hessian_cert.expr.matrices import Slice, index
from hessian_cert.refute.region import Region
from hessian_cert.refute.space import Array

# The largest matrix that goes into one eigenvalue call.
MAX_DENSE = 2_000


def hessian_at(region: Region, point: Array, entry: tuple[int, int] = (0, 0)) -> Any:
    """Sparse, over the variable coordinates, times the claim's sign; None if there is none."""
    space, claim = region.space, region.claim
    variables = [node for node in space.blocks if node.varies]
    names = (f"direction {i}" for i in range(len(variables)))
    try:
        node = index(claim.function.node, Slice(entry[0], 1), Slice(entry[1], 1))
        hessian = hessian_of(node, variables, names)
        if hessian.blocks is not None and not space.tied:
            matrix = _from_blocks(region, hessian, point)
        elif space.variables <= MAX_DENSE:
            matrix = _from_products(region, hessian, point)
        else:
            return None
    except (NotDifferentiable, InputError):
        return None
    matrix.data[~np.isfinite(matrix.data)] = 0
    return claim.sign * (matrix + matrix.T) / 2


def _from_blocks(region: Region, hessian: Hessian, point: Array) -> Any:
    space, blocks = region.space, hessian.blocks or {}
    starts = [space.blocks[variable].span.start for variable in hessian.variables]
    values = evaluate_all(list(blocks.values()), space.values(point), space.sizes)
    parts: list[tuple[Any, Any, Any]] = [([], [], [])]
    for ((i, j), node), value in zip(blocks.items(), values, strict=True):
        # An upper block counts twice, as the caller takes the symmetric part.
        weight = 1 if i == j else 2
        if node.is_scalar:
            parts.append(([starts[i]], [starts[j]], [weight * value[0, 0]]))
        else:
            block = sparse.coo_array(value)
            parts.append((starts[i] + block.row, starts[j] + block.col, weight * block.data))
    rows, columns, entries = (np.concatenate(part) for part in zip(*parts, strict=True))
    shape = (space.variables, space.variables)
    return sparse.csr_array((entries, (rows.astype(int), columns.astype(int))), shape=shape)


def _from_products(region: Region, hessian: Hessian, point: Array) -> Any:
    space, count = region.space, region.space.variables
    blocks, axes = [space.blocks[variable] for variable in hessian.variables], np.eye(count)
    named = {hessian.directions[block.symbol].data.name: block.array(axes) for block in blocks}
    nodes = tuple(hessian.products[block.symbol] for block in blocks)
    matrix = np.zeros((count, count))
    for block, product in zip(
        blocks, region.evaluate(nodes, np.tile(point, (count, 1)), named), strict=True
    ):
        np.add.at(matrix, block.span.start + block.cells, np.moveaxis(product, 0, -1))
    return sparse.csr_array(matrix)


def largest_curvature(hessian: Any) -> float:
    """By power iteration, so a little under the largest eigenvalue's magnitude."""
    vector, length = np.random.default_rng(0).normal(size=hessian.shape[0]), 0.0
    for _ in range(40):
        check_deadline()
        vector = hessian @ (vector / (np.linalg.norm(vector) or 1))
        length = float(np.linalg.norm(vector))
    return length


def least_direction(hessian: Any, scales: Array, equalities: Any, most: int) -> Array | None:
    """A step of negative curvature that keeps the equalities, in at most `most` coordinates.

    The step is in units of `scales`.
    """
    scaling = sparse.diags_array(scales)
    scaled, normals = (scaling @ hessian @ scaling).tocsr(), (equalities @ scaling).tocsc()
    chosen = _neighbourhood(scaled, normals, scales > 0, most)
    if not len(chosen):
        return None
    dense, normals = scaled[chosen][:, chosen].toarray(), normals[:, chosen].tocsr()
    normals = normals[np.diff(normals.indptr) > 0].toarray()
    if (
        not (np.isfinite(dense).all() and np.isfinite(normals).all())
        or len(normals) > 2 * MAX_DENSE
    ):
        return None
    check_deadline()
    basis = None
    if len(normals):
        basis = linalg.null_space(normals / (np.abs(normals).max(axis=1, keepdims=True) + 1e-300))
        dense = basis.T @ dense @ basis
    if not len(dense):
        return None
    check_deadline()
    value, vector = linalg.eigh(dense, subset_by_index=(0, 0))
    if value[0] >= 0:
        return None
    step = np.zeros(len(scales))
    step[chosen] = (vector if basis is None else basis @ vector)[:, 0]
    return np.asarray(step / np.abs(step).max())


def _neighbourhood(hessian: Any, normals: Any, movable: Array, most: int) -> Array:
    """The coordinates that interact most closely with the least diagonally dominant one."""
    weights = abs(hessian)
    totals = np.asarray(weights.sum(axis=1)).ravel()
    involved = np.flatnonzero(movable & ((totals > 0) | (np.diff(normals.indptr) > 0)))
    if len(involved) <= most or not totals.any():
        return involved[:most]
    start = np.argmin(np.where(totals > 0, hessian.diagonal() / totals, np.inf))
    graph = sparse.block_array([[weights, abs(normals).T], [abs(normals), None]], format="csr")
    order = breadth_first_order(graph, start, return_predecessors=False)
    order = order[order < len(movable)]
    return np.asarray(order[movable[order]][:most])
