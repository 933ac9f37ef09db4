"""A goal with numbers in it. A point is one flat vector, and the objective is always minimized."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np

from hessian_cert.arrays import bind
from hessian_cert.errors import InputError
from hessian_cert.expr import conditions as relations
from hessian_cert.expr.algebra import scale, shift
from hessian_cert.expr.atoms import linalg
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.evaluate import Evaluation, evaluate_all
from hessian_cert.expr.node import ADD, MUL, SYMBOL, Node, symbols_in, walk
from hessian_cert.expr.printing import show_condition
from hessian_cert.expr.shapes import resolve, size_names
from hessian_cert.solve.batches import batched
from hessian_cert.solve.smoothing import COUNTING, KINKS, Smoothed
from hessian_cert.solve.statement import Goal

Vector = Any
# The width of the kinks for methods that do not narrow it step by step.
NARROW = 1e-13
_ENTRYWISE = (relations.POSITIVE, relations.NONNEGATIVE, relations.IS_ZERO)
_OPEN = (relations.POSITIVE, relations.PD)


class Program:
    """A symmetric variable is stored as its upper triangle, scaled so that lengths are kept."""

    def __init__(self, goal: Goal, start: Mapping[str, Any]) -> None:
        self.goal, problem = goal, goal.problem
        self.variables = problem.variables
        self.names = [node.data.name for node in self.variables]
        if not self.variables:
            raise InputError("there is no variable to solve for")
        varying = [c for c in goal.conditions if c.node.varies]
        self._bind(start, [goal.objective, *[c.node for c in varying]])
        signed = scale(goal.sign, goal.objective)
        # A constant term would only hide digits.
        self.offset = signed.data[0] if signed.op == ADD else 0
        self.objective = shift(signed, -self.offset)
        self.rows = [c for c in varying if c.relation in _ENTRYWISE]
        self.cones = [c for c in varying if c.relation in (relations.PD, relations.PSD)]
        self.holes = [c for c in varying if c.relation in (relations.NONZERO, relations.INVERTIBLE)]
        self.shapes = [self._shape(node) for node in self.variables]
        counts = [
            rows * (rows + 1) // 2 if node.data.symmetric else rows * columns
            for node, (rows, columns) in zip(self.variables, self.shapes, strict=True)
        ]
        self._ends = np.cumsum([0, *counts])
        self.size = int(self._ends[-1])
        self._units: dict[Node, float] = {}
        # By slack: the entries of the rows, then the lowest eigenvalue of each cone.
        self.is_equality = self._by_slack(lambda c: c.relation == relations.IS_ZERO)
        self.is_open = self._by_slack(lambda c: c.relation in _OPEN)
        self.is_affine = self._by_slack(lambda c: c.node.is_affine and c.relation in _ENTRYWISE)
        self.row_count = len(self.is_open) - len(self.cones)
        self._roots = [self.objective, *[c.node for c in self.rows + self.cones]]

    def _bind(self, start: Mapping[str, Any], roots: Sequence[Node]) -> None:
        problem = self.goal.problem
        if unknown := [name for name in start if name not in self.names]:
            hint = f"the variables are {', '.join(self.names[:20])}"
            raise InputError(f"the start has `{unknown[0]}`, which is no variable", hint=hint)
        lacking = [
            f"`{node.data.name}`"
            for node in symbols_in(*roots)
            if not node.varies and node.data.name not in problem.data
        ]
        if lacking:
            hint = "give numbers with `data` (--data), or list the variables with `wrt`"
            raise InputError(f"no value for the parameter {', '.join(lacking)}", hint=hint)
        arrays, self.sizes = bind(problem, start, [], [])
        for node in self.variables:
            if any(size not in self.sizes for dim in node.shape for size in size_names(dim)):
                name = node.data.name
                example = problem.symbols[name].description.partition("(")[0]
                example += "(3, 2)" if example == "matrix" else "(3)"
                hint = f"declare it, as in `{name}: {example}`, or give a start"
                raise InputError(f"the size of `{name}` is not known", hint=hint)
        bind(problem, start, [], roots)
        self.data, self.given = problem.data, {name: arrays[name] for name in start}
        if not all(np.isfinite(array).all() for array in self.given.values()):
            raise InputError("the start holds NaN or infinity")
        fixed = Evaluation(self.data, self.sizes, np)
        for each in self.goal.conditions:
            known = all(node.data.name in self.data for node in symbols_in(each.node))
            if known and not fixed.holds(each).all():
                raise InputError(f"`{show_condition(each, 80)}` is false of the data and sizes")

    def _shape(self, node: Node) -> tuple[int, int]:
        return resolve(node.shape[0], self.sizes), resolve(node.shape[1], self.sizes)

    def _by_slack(self, test: Callable[[Condition], Any]) -> Any:
        counts = [math.prod(self._shape(c.node)) for c in self.rows] + [1] * len(self.cones)
        return np.repeat(np.array([test(c) for c in self.rows + self.cones], dtype=bool), counts)

    def unpack(self, z: Vector) -> list[Any]:
        """The variables as matrices. `z` may be a JAX array, or have leading axes."""
        matrices = []
        for place, (node, shape) in enumerate(zip(self.variables, self.shapes, strict=True)):
            part = z[..., self._ends[place] : self._ends[place + 1]]
            if node.data.symmetric:
                index = np.zeros(shape, dtype=int)
                index[np.triu_indices(shape[0])] = np.arange(part.shape[-1])
                part = part[..., np.maximum(index, index.T)] / _weights(shape[0])
            matrices.append(part.reshape(*z.shape[:-1], *shape))
        return matrices

    def pack(self, arrays: Sequence[Any], xp: Any = np) -> Vector:
        parts = []
        for node, shape, array in zip(self.variables, self.shapes, arrays, strict=True):
            if np.size(array) != math.prod(shape):
                name = node.data.name
                raise InputError(f"`{name}` has the shape {shape}, not {np.shape(array)}")
            matrix = xp.asarray(array, dtype=float).reshape(shape)
            if node.data.symmetric:
                matrix = ((matrix + matrix.T) / 2 * _weights(shape[0]))[np.triu_indices(shape[0])]
            parts.append(matrix.ravel())
        return xp.concatenate(parts)

    def named(self, z: Vector) -> dict[str, Any]:
        """The variables as the user knows them: numbers, vectors and matrices."""
        ranks = [self.goal.problem.symbols[name].rank for name in self.names]
        return {
            name: (matrix[0, 0], matrix.ravel(), matrix)[rank]
            for name, rank, matrix in zip(self.names, ranks, self.unpack(z), strict=True)
        }

    def shown(self, z: Vector) -> Any:
        """What a user's function gets: the only variable, or all of them by name."""
        named = self.named(z)
        return named if len(named) > 1 else named[self.names[0]]

    def taken(self, point: Any) -> Vector:
        """The inverse of `shown`."""
        return self.pack([point[n] for n in self.names] if isinstance(point, Mapping) else [point])

    def evaluate(self, nodes: Sequence[Node], z: Vector) -> list[Any]:
        values = {**self.data, **dict(zip(self.names, self.unpack(z), strict=True))}
        arrays = evaluate_all(nodes, values, self.sizes)
        return [np.broadcast_to(each, (*z.shape[:-1], *each.shape[-2:])) for each in arrays]

    def value(self, z: Vector) -> Any:
        """Exact at kinks, and NaN outside the domain."""
        return self.evaluate([self.objective], z)[0][..., 0, 0]

    def as_typed(self, value: float) -> float:
        return self.goal.sign * (float(value) + float(self.offset)) + 0.0

    def slacks(self, z: Vector) -> Any:
        arrays = self.evaluate(self._roots[1:], z)
        parts = [array.reshape(*z.shape[:-1], -1) for array in arrays[: len(self.rows)]]
        parts += [linalg.eigenvalues(np, array)[..., 0, :1] for array in arrays[len(self.rows) :]]
        return np.concatenate([np.zeros((*z.shape[:-1], 0)), *parts], axis=-1)

    def violation(self, z: Vector) -> Any:
        """The most by which a condition fails: infinity if an open one does."""
        slacks = self.slacks(z)
        misses = np.where(self.is_equality, abs(slacks), -slacks)
        outside = np.isnan(slacks) | (self.is_open & (slacks <= 0))
        return np.where(outside, np.inf, misses).max(axis=-1, initial=0.0)

    def fit_widths(self, z: Vector) -> None:
        """Measure each kink's width by the size of its arguments at `z`."""
        for node in walk(*self._roots):
            if node.op in KINKS and node.varies and node.op not in ("distance", "sum_log_eigmax"):
                sizes = [abs(array).max() for array in self.evaluate(node.args, z)]
                self._units[node] = max([1.0, *filter(np.isfinite, sizes)])

    def traced(
        self, nodes: Sequence[Node], z: Vector, width: Any = NARROW, extra: Any = ()
    ) -> list[Any]:
        """The nodes at the JAX vector `z`, with their kinks rounded. `extra` is further data."""
        names = [node.data.name for node in symbols_in(*nodes)]
        dense = {n: self.data[n] for n in names if isinstance(self.data.get(n), np.ndarray)}
        values = {**self.data, **_opaque(dense), **dict(extra)}
        values |= zip(self.names, self.unpack(z), strict=True)
        counts = {
            node: round(evaluate_all(node.args[1:], self.data, self.sizes)[0].item())
            for node in walk(*nodes)
            if node.op in COUNTING
        }
        evaluation = Smoothed(values, self.sizes, width, self._units, counts)
        return [evaluation.array(node) for node in nodes]

    def function(self, node: Node) -> Callable[..., Any]:
        """A scalar node as a JAX function of the point and, optionally, the width."""
        rest, batches = batched(node, self.data)

        def value(z: Vector, width: Any = NARROW) -> Any:
            total = self.traced([rest], z, width)[0][0, 0]
            for form, weights, arrays in batches:
                terms = jax.vmap(partial(self.traced, [form], z, width))(_opaque(arrays))
                total += weights @ terms[0][:, 0, 0]
            return total

        return value

    @cached_property
    def has_kinks(self) -> bool:
        return any(_is_root(node) or any(_kinked_args(node)) for node in walk(*self._roots)) or any(
            root.op in KINKS and root.varies for root in self._roots
        )

    @cached_property
    def affine_rows(self) -> tuple[Any, Any]:
        """A and b such that the affine slacks are A*z + b."""
        if not self.is_affine.any():
            return np.zeros((0, self.size)), np.zeros(0)
        points = np.eye(self.size + 1, self.size, -1)
        nodes = [c.node for c in self.rows if c.node.is_affine]
        values = np.hstack([a.reshape(len(points), -1) for a in self.evaluate(nodes, points)])
        return (values[1:] - values[0]).T, values[0]

    @cached_property
    def bounds(self) -> tuple[Vector, Vector, Any]:
        """The lower and upper bounds on the entries, and which slacks they stand for."""
        lower, upper = np.full(self.size, -np.inf), np.full(self.size, np.inf)
        is_bound = self._by_slack(_is_bound)
        if is_bound.any():
            at_zero = self.slacks(np.zeros(self.size))[is_bound]
            slope = self.slacks(np.ones(self.size))[is_bound] - at_zero
            # Each depends on one entry, so its value at 0, 1, 2, ... tells which.
            counted = self.slacks(np.arange(self.size, dtype=float))[is_bound]
            with np.errstate(all="ignore"):
                entry, limit = np.rint((counted - at_zero) / slope), -at_zero / slope + 0.0
            usable = (entry >= 0) & (entry < self.size) & (abs(at_zero) < 1e6 * abs(slope))
            for limits, join, side in ((lower, np.maximum, 1), (upper, np.minimum, -1)):
                chosen = usable & (side * slope > 0)
                join.at(limits, entry[chosen].astype(int), limit[chosen])
            is_bound[is_bound] = usable
        return lower, upper, is_bound


def _opaque(arrays: dict[str, Any]) -> Any:
    """Left as constants, the data would be multiplied out slowly while compiling."""
    return jax.lax.optimization_barrier(arrays)  # type: ignore[no-untyped-call]


def _weights(size: int) -> Any:
    return np.where(np.eye(size, dtype=bool), 1.0, math.sqrt(2))


def _is_bound(condition: Condition) -> bool:
    relation, node = condition
    varying = [arg for arg in node.args if arg.varies] if node.op == ADD else [node]
    is_entrywise = relation in (relations.POSITIVE, relations.NONNEGATIVE)
    return is_entrywise and [each.op for each in varying] == [SYMBOL]


def _is_root(node: Node) -> bool:
    """As in `sqrt(x'*x)`."""
    pairs = zip(node.args, node.data, strict=True) if node.op == MUL else ()
    return any(0 < exponent < 1 and not base.is_affine for base, exponent in pairs)


def _kinked_args(node: Node) -> list[bool]:
    """A squared length or distance has no kink."""
    exponents = node.data if node.op == MUL else [1] * len(node.args)
    return [
        arg.varies and arg.op in KINKS and not (exponent >= 2 and _is_length(arg))
        for arg, exponent in zip(node.args, exponents, strict=True)
    ]


def _is_length(node: Node) -> bool:
    return node.op in ("abs", "distance") or (node.op == "norm" and node.args[1].data == 2)
