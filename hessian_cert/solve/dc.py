"""The difference-of-convex algorithm and its proximal form, on any Hadamard manifold.

Bergmann, Ferreira, Santos and Souza, The Difference of Convex Algorithm on Hadamard Manifolds,
algorithm 2; Souza and Oliveira, A Proximal Point Algorithm for DC Functions on Hadamard Manifolds.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np

from hessian_cert.errors import InputError
from hessian_cert.expr.algebra import sub
from hessian_cert.expr.node import Node
from hessian_cert.read.text import read_expression
from hessian_cert.solve.driver import Steps, size_of
from hessian_cert.solve.geometry import Geometry
from hessian_cert.solve.program import Vector
from hessian_cert.solve.solution import CONVERGED, STALLED
from hessian_cert.solve.task import Task

Texts = Sequence[str] | None


def dc_steps(
    task: Task,
    z: Vector,
    *,
    split: Texts = None,
    oracle: Callable[[Any, Any], Any] | None = None,
    tolerance: float = 1e-10,
) -> Steps:
    """Minimize g less the linearization of h. With an `oracle`, g is the indicator of its set."""
    program = task.program
    if oracle:
        return _iterate(
            task,
            task.geometry(),
            z,
            lambda x: program.taken(oracle(program.shown(x), program.shown(task.gradient(x)))),
            tolerance,
            is_free=False,
        )
    geometry, g, slope_of_h = _parts(task, z, split)
    solve = task.subsolver(geometry, g, lambda y, x, slope: -geometry.pairing(y, x, slope))
    return _iterate(task, geometry, z, lambda x: solve(x, x, slope_of_h(x)), tolerance)


def proximal_steps(
    task: Task, z: Vector, *, split: Texts = None, step: float = 1.0, tolerance: float = 1e-10
) -> Steps:
    """Go up the gradient of h by `step`, then take the proximal point of `step`*g."""
    geometry, g, slope_of_h = _parts(task, z, split)
    solve = task.subsolver(geometry, g, lambda y, x: geometry.squared_distance(y, x) / (2 * step))

    def following(x: Vector) -> Vector | None:
        return solve(x, geometry.apply("exp", x, step * geometry.gradient(x, slope_of_h(x))))

    return _iterate(task, geometry, z, following, tolerance)


def _iterate(
    task: Task,
    geometry: Geometry,
    z: Vector,
    following: Callable[[Vector], Vector | None],
    tolerance: float,
    is_free: bool = True,
) -> Steps:
    is_free = is_free and task.is_smooth
    # Under constraints the gradient does not vanish, and the subproblems are less exact.
    least_move = 1e-15 if is_free else 100 * tolerance
    while not is_free or geometry.norm(z, geometry.gradient(z, task.gradient(z))) > (
        tolerance * task.unit
    ):
        previous, z = z, following(z)
        if z is None:
            return STALLED
        yield z
        if abs(z - previous).max() <= least_move * size_of(z):
            break
    return CONVERGED


def _parts(task: Task, z: Vector, split: Texts) -> tuple[Geometry, Any, Callable[[Vector], Vector]]:
    """The geometry, g, and the Euclidean gradient of h, for the objective that is minimized."""
    program, geodesic = task.program, None
    if split is not None:
        g, h = _read(task, z, split)
    elif found := task.analysis.dc_split:
        g, h, geodesic = found.g, found.h, found.geodesic
    else:
        hint = "give one with the option `split`"
        raise InputError("no split into a difference of convex functions was found", hint=hint)
    g, h = (g, h)[:: program.goal.sign]
    slope = jax.jit(jax.grad(program.function(h)))
    return task.geometry(geodesic), program.function(g), lambda x: np.asarray(slope(x))


def _read(task: Task, z: Vector, split: Sequence[str]) -> tuple[Node, Node]:
    if isinstance(split, str) or len(split) != 2:
        raise InputError("`split` must be two texts, g and h, such that the objective is g - h")
    program = task.program
    g, h = (read_expression(text, program.goal.problem.symbols) for text in split)
    points = z * (1 + 0.01 * np.random.default_rng(0).normal(size=(4, len(z)))) + 0.01
    difference, objective = program.evaluate([sub(g, h), program.goal.objective], points)
    if not np.allclose(difference, objective, rtol=1e-9, atol=1e-9 * task.unit, equal_nan=True):
        raise InputError("the two parts of `split` do not differ by the objective")
    return g, h
