"""The value of a kernel at two points, in floats."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hessian_cert.arrays import bind
from hessian_cert.calculus import NotDifferentiable, differential
from hessian_cert.errors import InputError
from hessian_cert.expr.algebra import symbol
from hessian_cert.expr.conditions import PD, Condition
from hessian_cert.expr.evaluate import evaluate_all
from hessian_cert.expr.node import Node, symbols_in, variables_in
from hessian_cert.expr.problem import Problem
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.curvature.kinks import with_abs
from hessian_cert.prove.geodesic.geometry import manifold
from hessian_cert.verdicts.kernel import Kernel


def eta_at(
    problem: Problem, goal: Claim, kernel: Kernel, y: Mapping[str, Any], x: Mapping[str, Any]
) -> dict[str, Any]:
    """An array for each variable. `x` also holds the parameters."""
    variables = variables_in(goal.node, *[each.node for each in goal.context.conditions])
    needed = [*variables, *symbols_in(goal.node)]
    start, sizes = bind(problem, x, needed, [goal.node])
    parameters = {name: x[name] for name in x if not problem.symbols[name].node.varies}
    end, other_sizes = bind(problem, {**parameters, **y}, needed, [goal.node])
    if sizes != other_sizes:
        raise InputError("the two points differ in their sizes")
    point = _Point(variables, start, sizes)
    (here,), (there,) = (evaluate_all([goal.node], values, sizes) for values in (start, end))
    if not np.isfinite(here + there).all():
        raise InputError("the function is not defined at one of the points")
    if kernel.geodesic:
        definite = set(manifold(goal.node, goal.context))
        steps = [
            (_matrix_log if Condition(PD, v) in definite else _log)(
                start[v.data.name], end[v.data.name]
            )
            for v in variables
        ]
    else:
        images = [kernel.coordinates.get(variable, variable) for variable in variables]
        pairs = zip(*[evaluate_all(images, values, sizes) for values in (end, start)], strict=True)
        steps = [to - since for to, since in pairs]
        steps = point.solved(images, steps) if kernel.coordinates else steps
    if not kernel.exact:
        # Towards a lower point the slope is negative, and any other needs no step at all.
        factor = (there - here) / point.changes([goal.node], steps)[0] if there < here else 0.0
        steps = [factor * step + 0.0 for step in steps]
    ranks = [problem.symbols[variable.data.name].rank for variable in variables]
    return {
        variable.data.name: step.item() if rank == 0 else step.ravel() if rank == 1 else step
        for variable, rank, step in zip(variables, ranks, steps, strict=True)
    }


class _Point:
    def __init__(
        self, variables: Sequence[Node], values: Mapping[str, Any], sizes: Mapping[str, int]
    ) -> None:
        self._values, self._sizes = values, sizes
        self._directions = {
            v: symbol(f"|step {v.data.name}|", v.shape, symmetric=v.symmetric) for v in variables
        }

    def changes(self, nodes: Sequence[Node], steps: Sequence[Any]) -> list[Any]:
        """The derivatives of the nodes along a step of each variable."""
        named = {d.data.name: s for d, s in zip(self._directions.values(), steps, strict=True)}
        try:
            slopes = [differential(with_abs(node), self._directions) for node in nodes]
        except NotDifferentiable as error:
            raise InputError(f"eta needs the function's derivative, but {error}") from None
        found = evaluate_all(slopes, {**self._values, **named}, self._sizes)
        if not all(np.isfinite(slope).all() for slope in found):
            raise InputError("eta needs the function's derivative, which does not exist at x")
        return found

    def solved(self, images: Sequence[Node], wanted: Sequence[Any]) -> list[Any]:
        """The steps along which the images change as wanted."""
        cuts = np.cumsum([array.size for array in wanted])

        def split(flat: Any) -> list[Any]:
            parts = zip(np.split(flat, cuts[:-1]), wanted, strict=True)
            return [part.reshape(like.shape) for part, like in parts]

        columns = [_flat(self.changes(images, split(unit))) for unit in np.eye(cuts[-1])]
        return split(np.linalg.solve(np.transpose(columns), _flat(wanted)))


def _flat(arrays: Sequence[Any]) -> Any:
    return np.concatenate([array.ravel() for array in arrays])


def _log(x: Any, y: Any) -> Any:
    return x * np.log(y / x)


def _matrix_log(x: Any, y: Any) -> Any:
    """`L*logm(inv(L)*Y*inv(L)')*L'` for any factor with `X = L*L'`."""
    factor = np.linalg.cholesky(x)
    values, vectors = np.linalg.eigh(np.linalg.solve(factor, np.linalg.solve(factor, y).T))
    axes = factor @ vectors
    return (axes * np.log(values)) @ axes.T
