"""The function and its domain in floats, for batches of points."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from hessian_cert.deadline import check_deadline
from hessian_cert.expr import conditions as relations
from hessian_cert.expr.atoms import ATOMS
from hessian_cert.expr.atoms.spec import Form
from hessian_cert.expr.evaluate import evaluate_all
from hessian_cert.expr.node import INV, Node, walk
from hessian_cert.refute.sizes import entries
from hessian_cert.refute.space import Array, Space

# How far a float may miss an equality, and how near to singular a matrix may be.
_EQUALITY_SLACK = 1e-10
_SINGULAR = 1e-13
_MAX_BATCH_ENTRIES = 2_000_000
# Work is counted, not timed, so that answers are repeatable. One unit is about a microsecond.
_WORK_PER_CALL, _WORK_PER_NODE, _WORK_PER_ENTRY, _WORK_PER_MATRIX = 250, 15, 0.01, 0.5


class Probe(NamedTuple):
    """What floats say of some points. Rounding can leave one neither inside nor outside."""

    values: Array  # (..., entries): the function, NaN unless inside
    inside: Array
    outside: Array


class Region:
    def __init__(self, space: Space) -> None:
        self.space, self.claim = space, space.claim
        self.work = 0.0
        self._costs: dict[tuple[Node, ...], tuple[float, float, int]] = {}
        self.refresh()

    def refresh(self) -> None:
        """Reads the space's conditions, which may have been narrowed."""
        space = self.space
        self._condition_nodes = tuple(each.node for each in space.conditions)
        self._roots = (self.claim.function.node, *self._condition_nodes)
        self.has_equalities = any(
            each.relation in (relations.IS_ZERO, relations.SYMMETRIC) and not _is_evident(each)
            for each in space.conditions
        )

    def affordable(self, work: float, most: int) -> int:
        """How many points, up to `most`, one probe can take for that much work."""
        return int(np.clip(work / self._cost(self._roots)[1], 1, most))

    def evaluate(
        self, nodes: tuple[Node, ...], points: Array, extra: dict[str, Array] | None = None
    ) -> list[Array]:
        """Each node at `points` of shape (count, coordinates), as (count, rows, columns)."""
        per_call, per_point, batch = self._cost(nodes)
        parts = []
        for start in range(0, max(1, len(points)), batch):
            check_deadline()
            chosen = slice(start, start + batch)
            values = self.space.values(points[chosen])
            values.update({name: array[chosen] for name, array in (extra or {}).items()})
            count = len(points[chosen])
            results = evaluate_all(nodes, values, self.space.sizes)
            parts.append([_batched(result, count) for result in results])
            self.work += per_call + per_point * count
        return (
            parts[0] if len(parts) == 1 else [np.concatenate(p) for p in zip(*parts, strict=True)]
        )

    def probe(self, points: Array) -> Probe:
        flat = points.reshape(-1, self.space.size)
        value, *arrays = self.evaluate(self._roots, flat)
        inside = self.space.in_box(flat)
        outside = ~inside & np.isfinite(flat).all(axis=1)
        for each, array in zip(self.space.conditions, arrays, strict=True):
            holds, fails = _judge(each.relation, array)
            inside &= holds
            outside |= fails
        values = np.where(inside[:, None], _flat(value), np.nan)
        lead = points.shape[:-1]
        return Probe(values.reshape(*lead, -1), inside.reshape(lead), outside.reshape(lead))

    def slacks(self, points: Array) -> tuple[Array, Array]:
        """Numbers that the domain needs positive or zero, and a mask of those it needs zero."""
        flat = points.reshape(-1, self.space.size)
        columns, equal = [np.zeros((len(flat), 0))], []
        arrays = self.evaluate(self._condition_nodes, flat)
        for each, array in zip(self.space.conditions, arrays, strict=True):
            if each.relation in (relations.PD, relations.PSD):
                columns.append(_eigenvalues(array)[:, :1])
            elif each.relation in (relations.POSITIVE, relations.NONNEGATIVE, relations.IS_ZERO):
                columns.append(_flat(array))
            elif each.relation == relations.SYMMETRIC and not _is_evident(each):
                columns.append(_flat(array - array.mT))
            else:
                continue
            is_equality = each.relation in (relations.IS_ZERO, relations.SYMMETRIC)
            equal += [is_equality] * columns[-1].shape[1]
        stacked = np.concatenate(columns, axis=1)
        return stacked.reshape(*points.shape[:-1], len(equal)), np.array(equal, dtype=bool)

    def _cost(self, roots: tuple[Node, ...]) -> tuple[float, float, int]:
        """The work of one call and of each point in it, and the largest batch."""
        if roots not in self._costs:
            per_call, per_point, held = float(_WORK_PER_CALL), 0.2, 1
            for node in walk(*roots):
                count = entries(node, self.space.sizes)
                per_call += _WORK_PER_NODE + len(node.args) + _WORK_PER_ENTRY * count
                if self.space.is_free(node):
                    held += count
                    read = sum(entries(arg, self.space.sizes) for arg in node.args)
                    per_point += _WORK_PER_ENTRY * (count + read)
                    per_point += _WORK_PER_MATRIX * read if _factorizes(node) else 0
            self._costs[roots] = per_call, per_point, max(1, _MAX_BATCH_ENTRIES // held)
        return self._costs[roots]


def _factorizes(node: Node) -> bool:
    atom = ATOMS.get(node.op)
    return node.op == INV or (atom is not None and atom.form in (Form.SCALAR, Form.MATRIX))


def _is_evident(condition: relations.Condition) -> bool:
    return condition.relation == relations.SYMMETRIC and condition.node.symmetric


def _batched(result: Array, count: int) -> Array:
    array = np.asarray(result.toarray() if hasattr(result, "toarray") else result, dtype=float)
    return array if array.ndim == 3 else np.broadcast_to(array, (count, *array.shape))


def _flat(arrays: Array) -> Array:
    return arrays.reshape(len(arrays), arrays.shape[1] * arrays.shape[2])


def finite_or_zero(matrices: Array) -> tuple[Array, Array]:
    """The matrices with each that LAPACK would refuse set to zero, and a mask of the others."""
    finite = np.asarray((np.abs(matrices) < 1e150).all(axis=(-2, -1)))
    return np.where(finite[..., None, None], matrices, 0.0), finite


def _eigenvalues(matrices: Array) -> Array:
    clean, finite = finite_or_zero(matrices)
    return np.where(finite[:, None], np.linalg.eigvalsh((clean + clean.mT) / 2), np.nan)


def _judge(relation: str, arrays: Array) -> tuple[Any, Any]:
    """Where the relation seems to hold, and where it seems to fail."""
    flat = _flat(arrays)
    if relation in relations.MATRIX_RELATIONS:
        holds = _holds_of_matrices(relation, arrays)
        return holds, ~holds & (np.abs(flat) < 1e150).all(axis=1)
    if relation == relations.POWER_DEFINED:
        holds = np.asarray(np.isfinite(flat).all(axis=1))
        return holds, ~holds
    match relation:
        case relations.POSITIVE:
            entrywise = flat > 0
        case relations.NONNEGATIVE:
            entrywise = flat >= 0
        case relations.NONZERO:
            entrywise = np.abs(flat) > 0
        case relations.IS_ZERO:
            entrywise = np.abs(flat) <= _EQUALITY_SLACK
        case _:
            entrywise = flat == np.round(flat)
    return entrywise.all(axis=1), (~entrywise & np.isfinite(flat)).any(axis=1)


def _holds_of_matrices(relation: str, matrices: Array) -> Array:
    if relation == relations.INVERTIBLE:
        singular = np.linalg.svd(finite_or_zero(matrices)[0], compute_uv=False)
        return np.asarray(singular[:, -1] > _SINGULAR * singular[:, 0])
    largest = np.abs(matrices).max(axis=(1, 2))
    holds = np.abs(matrices - matrices.mT).max(axis=(1, 2)) <= _EQUALITY_SLACK * largest
    if relation == relations.PD:
        holds &= _eigenvalues(matrices)[:, 0] > _SINGULAR * largest
    elif relation == relations.PSD:
        holds &= _eigenvalues(matrices)[:, 0] >= -_SINGULAR / 100 * largest
    return np.asarray(holds)
