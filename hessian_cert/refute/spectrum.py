"""The whole Hessian at one point, for functions of many variables."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import breadth_first_order

from hessian_cert.calculus import Hessian, NotDifferentiable, hessian_of
from hessian_cert.deadline import check_deadline
from hessian_cert.errors import InputError, LimitError
from hessian_cert.expr.evaluate import evaluate_all
from hessian_cert.expr.matrices import Slice, index
from hessian_cert.expr.node import ADD, EYE, MATMUL, SYMBOL, TRANSPOSE, Node, fold
from hessian_cert.refute.region import Region
from hessian_cert.refute.space import Array

# The largest matrix that goes into one eigenvalue call.
MAX_DENSE = 2_500
_MAX_QUICK, _MAX_WRITTEN_OUT = 400, 6_000


def hessian_at(region: Region, point: Array, entry: tuple[int, int] = (0, 0)) -> Any:
    """Dense or sparse, over the variable coordinates, times the claim's sign; or else None."""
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
    matrix = (matrix + matrix.T) * (claim.sign / 2)
    entries = matrix.data if sparse.issparse(matrix) else matrix
    entries[~np.isfinite(entries)] = 0
    return matrix


def _from_blocks(region: Region, hessian: Hessian, point: Array) -> Any:
    space, blocks = region.space, hessian.blocks or {}
    starts = [space.blocks[variable].span.start for variable in hessian.variables]
    given = space.values(point)
    values = [_sparse_value(node, given) for node in blocks.values()]
    if any(value is None for value in values):
        if space.variables > _MAX_WRITTEN_OUT and space.arrays:
            raise LimitError("the Hessian is too large to write out")
        values = evaluate_all(list(blocks.values()), given, space.sizes)
    if len(starts) == len(values) == 1:
        return values[0]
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


def _sparse_value(root: Node, given: Mapping[str, Any]) -> Any:
    """Of sums and products of sparse data and the identity. None for anything else."""

    def step(node: Node, args: list[Any]) -> Any:
        if node.is_scalar or any(arg is None for arg in args):
            return None
        if node.op == SYMBOL and sparse.issparse(given[node.data.name]):
            return given[node.data.name]
        if node.op == EYE and isinstance(node.shape[0], int):
            return sparse.eye_array(node.shape[0])
        if node.op == ADD and not node.data[0]:
            return sum(float(c) * arg for c, arg in zip(node.data[1], args, strict=True))
        if node.op == MATMUL:
            return reduce(operator.matmul, args)
        return args[0].T if node.op == TRANSPOSE else None

    return fold(root, step)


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
    return matrix


def largest_curvature(hessian: Any) -> float:
    """By power iteration, so a little under the largest eigenvalue's magnitude."""
    vector, length = np.random.default_rng(0).normal(size=hessian.shape[0]), 0.0
    for _ in range(25):
        check_deadline()
        vector = hessian @ (vector / (np.linalg.norm(vector) or 1))
        length = float(np.linalg.norm(vector))
    return length


def least_directions(
    hessian: Any, scales: Array, equalities: Any, widths: Sequence[int], spares: int = 0
) -> Iterator[Array]:
    """Steps of least curvature that keep the equalities, in units of `scales`.

    Each moves as many coordinates as the next of `widths`. Where all can move, `spares` further
    eigenvectors follow: among eigenvalues that are rounding errors, floats cannot tell the least.
    """
    scaled, normals = hessian * scales * scales[:, None], (equalities * scales).tocsc()
    scaled = scaled.tocsr() if sparse.issparse(scaled) else scaled
    normals.eliminate_zeros()
    if not (np.isfinite(scaled.sum()) and np.isfinite(normals.data).all()):
        return
    order = _by_closeness(scaled, normals, scales > 0)
    for most in widths:
        if min(most, len(order)) > _MAX_QUICK and not normals.nnz:
            yield _by_lanczos(scaled)
        chosen, is_all = np.sort(order[:most]), most >= len(order)
        block = scaled[np.ix_(chosen, chosen)] if isinstance(scaled, np.ndarray) else None
        block = scaled[chosen][:, chosen].toarray() if block is None else block
        for vector in _least_vectors(block, normals[:, chosen].tocsr(), 1 + spares * is_all).T:
            step = np.zeros(len(scales))
            step[chosen] = vector / np.abs(vector).max()
            yield step
        if is_all:
            return


def _least_vectors(block: Array, normals: Any, count: int) -> Array:
    """As columns, within the null space of `normals`."""
    check_deadline()
    normals = normals[np.diff(normals.indptr) > 0]
    if not len(block) or normals.shape[0] > 2 * MAX_DENSE:
        return block[:, :0]
    basis = None
    if len(normals := normals.toarray()):
        basis = linalg.null_space(normals / np.abs(normals).max(axis=1, keepdims=True))
        block = basis.T @ block @ basis
    if not len(block):
        return block
    check_deadline()
    vectors = linalg.eigh(block, subset_by_index=(0, min(count, len(block)) - 1))[1]
    return np.asarray(vectors if basis is None else basis @ vectors)


def _by_lanczos(matrix: Any) -> Array:
    """The least curved direction in a Krylov space."""
    size = matrix.shape[0]
    steps = max(10, min(200, 20_000_000 // size, 200_000_000 // (1 + matrix.size)))
    basis, projected = np.zeros((steps, size)), np.zeros((steps, steps))
    vector = np.random.default_rng(0).normal(size=size)
    for k in range(steps):
        check_deadline()
        basis[k] = vector / (np.linalg.norm(vector) or 1)
        vector = matrix @ basis[k]
        last = slice(max(0, k - 1), k + 1)
        projected[k, last] = basis[last] @ vector
        vector -= projected[k, last] @ basis[last]
    least = np.linalg.eigh(np.nan_to_num(projected))[1][:, 0] @ basis
    return np.asarray(least / (np.abs(least).max() or 1))


def _by_closeness(hessian: Any, normals: Any, movable: Array) -> Array:
    """The coordinates that matter, nearest first to the least diagonally dominant one."""
    weights = abs(hessian)
    totals = np.asarray(weights.sum(axis=1)).ravel()
    involved = movable & ((totals > 0) | (np.diff(normals.indptr) > 0))
    if not totals.any():
        return np.flatnonzero(involved)
    start = np.argmin(np.where(totals > 0, hessian.diagonal() / totals, np.inf))
    if 2 * weights.size > len(totals) ** 2:
        closeness = weights @ (np.arange(len(totals)) == start)
        closeness[start] = np.inf
        order = np.argsort(-closeness, kind="stable")
    else:
        graph = sparse.block_array([[weights, abs(normals).T], [abs(normals), None]], format="csr")
        order = breadth_first_order(graph, start, return_predecessors=False)
        order = order[order < len(movable)]
        order = np.concatenate([order, np.setdiff1d(np.arange(len(movable)), order)])
    return np.asarray(order[involved[order]])
