"""Invex gradient descent and its projected form: the next y solves eta(y, x) = -step*gradient.

Barik, Sra and Honorio, Invex Programs: First Order Algorithms and Their Convergence.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import scipy.optimize

from hessian_cert.errors import InputError
from hessian_cert.expr.node import Node
from hessian_cert.solve.driver import Steps, size_of
from hessian_cert.solve.program import Vector
from hessian_cert.solve.solution import CONVERGED, STALLED
from hessian_cert.solve.task import Task

# Takes x and minus the step times the Euclidean gradient. NaN where there is no next point.
Move = Callable[[Vector, Vector], Vector]
Supplied = Callable[..., Any] | None
# The value stops falling in floating point at a gradient of about this share of the scale.
_NOISE = 1e-5


def invex_steps(
    task: Task,
    z: Vector,
    *,
    eta: Supplied = None,
    mirror: Supplied = None,
    update: Supplied = None,
    project: Supplied = None,
    step: float | None = None,
    tolerance: float = 1e-10,
) -> Steps:
    """Without `step`, Armijo's rule chooses it."""
    move, onto = _move(task, eta, mirror, update), _projection(task, project)
    if project and not np.allclose(z, feasible := onto(z), rtol=1e-6):
        yield (z := feasible)
    value, length = task.value(z), step or 1.0

    def residual() -> float:
        steepness = float(np.linalg.norm(slope))
        if task.is_open and not project:
            return steepness
        reach = step or 0.1 * size_of(z) / max(steepness, task.unit)
        return float(np.linalg.norm(z - onto(z - reach * slope))) / reach

    while True:
        slope = task.gradient(z)
        if not project and task.is_open and residual() <= tolerance * task.unit:
            return CONVERGED
        for trial_length in [step] if step else 2 * length * 0.5 ** np.arange(80):
            trial = move(z, -trial_length * slope)
            trial = onto(trial) if np.isfinite(trial).all() else trial
            trial_value = task.value(trial)
            if trial_value < (np.inf if step else value + min(slope @ (trial - z) / 4, 0.0)):
                break
            if abs(trial - z).max() <= 1e-16 * size_of(z):
                trial = z
                break
        else:
            trial = z
        if abs(trial - z).max() <= tolerance * trial_length * task.unit or trial is z:
            is_level = residual() <= _NOISE * max(task.unit, abs(value))
            if is_level or (trial == z).all():
                return CONVERGED if is_level else STALLED
        value, length = trial_value, trial_length
        yield (z := trial)


def _move(task: Task, eta: Supplied, mirror: Supplied, update: Supplied) -> Move:
    shown, taken = task.program.shown, task.program.taken
    if sum(each is not None for each in (eta, mirror, update, task.manifold)) > 1:
        raise InputError("give only one of the options `eta`, `mirror`, `update` and `manifold`")
    if update:
        return lambda x, v: taken(update(shown(x), shown(v)))
    if eta:
        return lambda x, v: _root(lambda y: taken(eta(shown(y), shown(x))) - v, x, v)
    if mirror:
        dual = jax.jit(jax.grad(lambda x: mirror(shown(x))))
        return lambda x, v: _root(lambda y: np.asarray(dual(y) - dual(x)) - v, x, v)
    kernel = task.analysis.kernel if task.manifold is None else None
    if kernel and kernel.coordinates:
        return _in_coordinates(task, kernel.coordinates, kernel.inverse)
    geometry = task.geometry(bool(kernel and kernel.geodesic))
    if geometry.is_flat:
        return lambda x, v: x + v
    return lambda x, v: geometry.apply("exp", x, geometry.gradient(x, v))


def _in_coordinates(task: Task, images: Mapping[Node, Node], inverse: Any) -> Move:
    """eta(y, x) = inv(DPhi(x))*(Phi(y) - Phi(x)), in the metric that makes Phi an isometry."""
    program = task.program

    def mapping(nodes: Mapping[Node, Node]) -> Callable[[Vector], Vector]:
        whole = [nodes.get(variable, variable) for variable in program.variables]
        return lambda z: program.pack(program.traced(whole, z), jnp)

    forward, jacobian = jax.jit(mapping(images)), jax.jit(jax.jacfwd(mapping(images)))
    backward = None if inverse is None else jax.jit(mapping(inverse))

    def move(x: Vector, v: Vector) -> Vector:
        shift = np.linalg.solve(np.asarray(jacobian(x)).T, v)
        target = np.asarray(forward(x)) + shift
        if backward:
            return np.asarray(backward(target))
        return _root(lambda y: np.asarray(forward(y)) - target, x, shift)

    return move


def _root(function: Callable[[Vector], Vector], x: Vector, size: Vector) -> Vector:
    if not np.isfinite(function(x)).all():
        return x * np.nan
    # Unlike SciPy's root finders, this backs off where the function is undefined.
    found = scipy.optimize.least_squares(function, x, xtol=1e-15, ftol=1e-15, gtol=None)
    is_solved = abs(found.fun).max() <= 1e-8 * abs(size).max() + 1e-15 * size_of(x)
    return found.x if is_solved else x * np.nan


def _projection(task: Task, project: Supplied) -> Callable[[Vector], Vector]:
    program = task.program
    if project:
        return lambda z: program.taken(project(program.shown(z)))
    lower, upper, is_bound = program.bounds
    if task.is_open:
        return lambda z: z
    if (is_bound | program.is_open).all():
        return lambda z: np.clip(z, lower, upper)
    geometry = task.geometry(False)
    nearest = task.subsolver(geometry, lambda *_: 0.0, geometry.squared_distance)

    def onto(z: Vector) -> Vector:
        assert task.start
        found = z if program.violation(z) == 0 else nearest(task.start.point, z)
        return z * np.nan if found is None else found

    return onto
