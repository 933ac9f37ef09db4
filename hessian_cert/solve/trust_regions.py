"""pymanopt's Riemannian trust regions, with derivatives from JAX."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import jax
import numpy as np

from hessian_cert.solve.driver import Steps, size_of
from hessian_cert.solve.geometry import Geometry, load_pymanopt
from hessian_cert.solve.program import Vector
from hessian_cert.solve.solution import CONVERGED, STALLED

_ITERATIONS = 300
# Rounding sets a floor under the gradient. Below this share of the scale, that floor is accepted.
_NOISE = 1e-7
_DIFFERENCE = 1e-5


class _Finished(Exception):
    """Ends pymanopt's loop, which has no callback."""


class TrustRegions:
    """Minimizes `smooth(z, *parameters) + opaque(z, *parameters)` over an open set.

    JAX differentiates `smooth`. `opaque` calls a user's manifold, so it gets finite differences.
    """

    def __init__(
        self,
        geometry: Geometry,
        smooth: Callable[..., Any],
        opaque: Callable[..., Any] | None = None,
    ) -> None:
        self.geometry, self._opaque = geometry, opaque
        self._value, self._slope = jax.jit(smooth), jax.jit(jax.grad(smooth))
        self._bend = jax.jit(
            lambda z, v, *rest: jax.jvp(lambda y: jax.grad(smooth)(y, *rest), (z,), (v,))
        )

    def steps(self, z: Vector, tolerance: float, scale: float, *parameters: Any) -> Steps:
        """Until the gradient's norm is `tolerance`, or as near to that as rounding allows."""
        geometry, program = self.geometry, self.geometry.program
        points: list[Vector] = []
        norms: list[float] = []
        idle = 0

        def cost(point: Vector) -> float:
            nonlocal idle
            idle += 1
            if norms and idle > 3 and norms[-1] <= _NOISE * scale:
                raise _Finished
            value = float(self._value(point, *parameters))
            if not np.isfinite(value) or program.violation(point) > 0:
                return math.inf
            return (value + (self._opaque(point, *parameters) if self._opaque else 0.0)) / scale

        def gradient(point: Vector) -> Vector:
            nonlocal idle
            vector = self._gradient(point, parameters)
            norm = geometry.norm(point, vector)
            idle *= norm > 0.7 * min(norms, default=math.inf)
            points.append(point)
            norms.append(norm)
            if not norm > tolerance:
                raise _Finished
            return vector / scale

        def hessian(point: Vector, v: Vector) -> Vector:
            # Without the damping, rounding errors would send it far along a line of minimizers.
            return (self._hessian(point, v, parameters) + norms[-1] / (100 * radius) * v) / scale

        problem = SimpleNamespace(
            manifold=geometry,
            cost=cost,
            riemannian_gradient=gradient,
            riemannian_hessian=hessian,
            preconditioner=lambda point, v: v,
        )
        optimizer = load_pymanopt().optimizers.TrustRegions(
            max_iterations=_ITERATIONS, min_gradient_norm=0, max_time=math.inf, verbosity=0
        )
        radius = size_of(z) if geometry.is_flat else 1.0
        with suppress(_Finished, np.linalg.LinAlgError):
            longest = 4 * radius * math.sqrt(geometry.dim)
            optimizer.run(problem, initial_point=z, Delta0=radius, Delta_bar=longest, mininner=0)
        yield from points[1:]
        return CONVERGED if norms and norms[-1] <= max(tolerance, _NOISE * scale) else STALLED

    def _gradient(self, z: Vector, parameters: tuple[Any, ...]) -> Vector:
        geometry, slope = self.geometry, np.array(self._slope(z, *parameters))
        step = _DIFFERENCE * size_of(z)
        for entry in range(len(z)) if self._opaque else ():
            move = step * geometry.apply("projection", z, np.eye(1, len(z), entry)[0])
            ahead, behind = (
                self._opaque(geometry.retraction(z, side), *parameters)  # type: ignore[misc]
                for side in (move, -move)
            )
            slope[entry] += (ahead - behind) / (2 * step)
        return geometry.gradient(z, slope)

    def _hessian(self, z: Vector, v: Vector, parameters: tuple[Any, ...]) -> Vector:
        geometry = self.geometry
        if not geometry.is_supplied:
            slope, bend = map(np.asarray, self._bend(z, v, *parameters))
            return geometry.apply("euclidean_to_riemannian_hessian", z, slope, bend, v)
        # Exact at a stationary point, whatever the connection, which is all that the method needs.
        length = _DIFFERENCE / max(geometry.norm(z, v), 1e-300)
        ahead, behind = (
            self._gradient(geometry.retraction(z, side * v), parameters)
            for side in (length, -length)
        )
        return geometry.apply("projection", z, (ahead - behind) / (2 * length))
