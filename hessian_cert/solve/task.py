"""What the step rules share: the analysis, the program, its start and its compiled objective."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import jax
import numpy as np

from hessian_cert.errors import InputError
from hessian_cert.solve.barrier import COLD, Barrier
from hessian_cert.solve.driver import outcome
from hessian_cert.solve.geometry import EUCLIDEAN, GEODESIC, Geometry
from hessian_cert.solve.newton import Model
from hessian_cert.solve.probes import unit_at
from hessian_cert.solve.program import NARROW, Program, Vector
from hessian_cert.solve.solution import CONVERGED
from hessian_cert.solve.start import Start, find_start, guesses
from hessian_cert.solve.trust_regions import TrustRegions
from hessian_cert.verdicts.analysis import Analysis

# From a point and further arguments to the minimizer of a subproblem, or None if none was found.
Subsolver = Callable[..., Vector | None]


class Task:
    def __init__(self, analysis: Analysis, program: Program, manifold: Any) -> None:
        self.analysis, self.program, self.manifold = analysis, program, manifold
        self.objective = program.function(program.objective)
        self._value, self._gradient = jax.jit(self.objective), jax.jit(jax.grad(self.objective))

    def value(self, z: Vector) -> float:
        """Infinite outside the domain."""
        value = float(self._value(z))
        is_open = self.program.is_open
        is_outside = is_open.any() and not (self.program.slacks(z)[is_open] > 0).all()
        return np.inf if is_outside or np.isnan(value) else value

    def gradient(self, z: Vector) -> Vector:
        return np.asarray(self._gradient(z))

    @cached_property
    def start(self) -> Start | None:
        program = self.program
        if self.has_own_manifold:
            geometry = self.geometry(False)
            if len(program.given) < len(program.names):
                return Start(geometry.random_point(), program.is_equality)
            z = program.pack([program.given[name] for name in program.names])
            return Start(geometry.retraction(z, 0 * z), program.is_equality)
        program.fit_widths(next(guesses(program)))
        return find_start(program, lambda: self.analysis.convex is True)

    @cached_property
    def unit(self) -> float:
        return unit_at(self.program, next(guesses(self.program)))

    def scale(self, z: Vector) -> float:
        return max(self.unit, abs(float(self.program.value(z))))

    @property
    def has_own_manifold(self) -> bool:
        return self.manifold is not None and not isinstance(self.manifold, str)

    @property
    def is_open(self) -> bool:
        """Whether the feasible set is open, so that no constraint can hold a minimizer."""
        return bool(self.program.is_open.all())

    @property
    def is_smooth(self) -> bool:
        """Whether a minimizer is just a point where the gradient vanishes."""
        return self.is_open and not self.program.has_kinks

    @cached_property
    def convexity(self) -> Analysis | None:
        """The analysis that proves it convex, along lines or along geodesics."""
        analysis = self.analysis
        # On matrices the geodesic proof is often quick where the other search runs out of time.
        is_geodesic_first = self.is_smooth and bool(self.program.cones)
        if not is_geodesic_first and analysis.convex:
            return analysis
        geodesic = None if analysis.problem.model else analysis.geodesic
        return geodesic if geodesic and geodesic.convex else analysis if analysis.convex else None

    def geometry(self, geodesic: bool | None = None) -> Geometry:
        """The user's choice, or else as `geodesic` says: by default, so for `spd` variables."""
        program = self.program
        if geodesic is None:
            geodesic = {*program.variables} <= {c.node for c in program.cones if c.relation == "pd"}
        choice = self.manifold if self.manifold is not None else GEODESIC if geodesic else EUCLIDEAN
        if self.manifold == GEODESIC and self.analysis.geodesic is None:
            raise InputError("geodesics need every variable to be `spd` or positive")
        return Geometry(program, choice)

    @cached_property
    def barrier(self) -> Barrier:
        assert self.start
        return Barrier(self.program, self.objective, *self.start)

    @property
    def last_model(self) -> Model | None:
        """Where Newton's method last ended on the objective, if it ran."""
        return self.barrier.model if "barrier" in vars(self) else None

    def subsolver(
        self, geometry: Geometry, part: Callable[..., Any], coupling: Callable[..., Any]
    ) -> Subsolver:
        """Minimizes `part(z, width) + coupling(z, *arguments)` over the feasible set."""

        def whole(z: Vector, width: Any, *arguments: Any) -> Any:
            return part(z, width) + coupling(z, *arguments)

        if geometry.is_supplied:
            regions = TrustRegions(geometry, lambda z, *_: part(z, NARROW), coupling)
        elif self.is_smooth:
            regions = TrustRegions(geometry, lambda z, *rest: whole(z, NARROW, *rest))
        else:
            assert self.start
            regions, barrier = None, Barrier(self.program, whole, *self.start)

        def solve(z: Vector, *arguments: Any) -> Vector | None:
            if regions:
                steps = regions.steps(z, 1e-12 * self.unit, self.scale(z), *arguments)
            else:
                steps = barrier.path(z, COLD, self.unit, *arguments)
            found, status = outcome(steps, z)
            return found if status == CONVERGED else None

        return solve
