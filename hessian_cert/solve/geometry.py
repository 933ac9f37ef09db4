"""A pymanopt manifold for each variable, acting on the program's flat vectors."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from hessian_cert.errors import InputError
from hessian_cert.solve.program import Program, Vector
from hessian_cert.solve.smoothing import whitened
from hessian_cert.solve.spectra import matrix_function

EUCLIDEAN, GEODESIC = "euclidean", "geodesic"


def load_pymanopt() -> Any:
    """Importing it switches JAX to 64 bits for the whole process, which is undone here."""
    with ThreadPoolExecutor(1) as other_thread:
        # This thread sees only its own override.
        setting = other_thread.submit(jax.config.read, "jax_enable_x64").result()
    import pymanopt

    jax.config.update("jax_enable_x64", setting)  # type: ignore[no-untyped-call]
    return pymanopt


class Geometry:
    """It has the methods of a manifold that pymanopt's trust regions call."""

    def __init__(self, program: Program, choice: Any) -> None:
        """`choice` is EUCLIDEAN, GEODESIC, a manifold, or manifolds by variable name."""
        self.program, self.is_flat = program, choice == EUCLIDEAN
        self.is_supplied = not isinstance(choice, str)
        if not self.is_supplied and choice not in (EUCLIDEAN, GEODESIC):
            raise InputError(f"`manifold` is {EUCLIDEAN!r}, {GEODESIC!r} or a pymanopt manifold")
        own = choice if isinstance(choice, Mapping) else dict.fromkeys(program.names[:1], choice)
        if self.is_supplied and (
            set(own) != set(program.names) or not all(hasattr(m, "dim") for m in own.values())
        ):
            raise InputError(
                "`manifold` must be a pymanopt manifold, or one for each variable name"
            )
        kinds = load_pymanopt().manifolds
        cones = {cone.node for cone in program.cones}
        self._is_definite = [choice == GEODESIC and node in cones for node in program.variables]
        self._parts = [
            own[name]
            if self.is_supplied
            else kinds.SymmetricPositiveDefinite(shape[0])
            if definite
            else (kinds.Euclidean if self.is_flat else kinds.Positive)(*shape)
            for name, shape, definite in zip(
                program.names, program.shapes, self._is_definite, strict=True
            )
        ]
        self.dim = min(program.size, sum(part.dim for part in self._parts))

    def _each(self, method: str, *vectors: Vector) -> list[Any]:
        program = self.program
        arrays = [
            list(program.named(v).values()) if self.is_supplied else program.unpack(v)
            for v in vectors
        ]
        try:
            return [getattr(m, method)(*own) for m, *own in zip(self._parts, *arrays, strict=True)]
        except NotImplementedError:
            raise InputError(f"this method needs the manifold's `{method}`") from None

    def apply(self, method: str, *vectors: Vector) -> Vector:
        """A method of the manifolds whose result is a point or a tangent vector."""
        return self.program.pack(self._each(method, *vectors))

    def inner_product(self, z: Vector, a: Vector, b: Vector) -> float:
        return np.sum(self._each("inner_product", z, a, b))  # type: ignore[no-any-return]

    def norm(self, z: Vector, a: Vector) -> float:
        return math.sqrt(max(self.inner_product(z, a, a), 0.0))

    def zero_vector(self, z: Vector) -> Vector:
        return np.zeros_like(z)

    def retraction(self, z: Vector, a: Vector) -> Vector:
        return self.apply("retraction", z, a)

    def to_tangent_space(self, z: Vector, a: Vector) -> Vector:
        return self.apply("to_tangent_space", z, a) if self.is_supplied else a

    def gradient(self, z: Vector, euclidean: Vector) -> Vector:
        return self.apply("euclidean_to_riemannian_gradient", z, euclidean)

    def random_point(self) -> Vector:
        """pymanopt draws from NumPy's global generator, which is left as it was."""
        state = np.random.get_state()
        try:
            np.random.seed(0)
            return self.apply("random_point")
        finally:
            np.random.set_state(state)

    def pairing(self, z: Any, anchor: Any, covector: Any) -> Any:
        """<covector, Log_anchor(z)>: what a linear function is on the manifold."""
        if self.is_supplied:
            return covector @ self.apply("log", anchor, z)
        slopes = self.program.unpack(covector)
        logs = self._logs(z, anchor)
        return sum(jnp.sum(s * lift(log)) for s, (log, lift) in zip(slopes, logs, strict=True))

    def squared_distance(self, z: Any, anchor: Any) -> Any:
        if self.is_supplied:
            return self.norm(anchor, self.apply("log", anchor, z)) ** 2
        return sum(jnp.sum(log**2) for log, _ in self._logs(z, anchor))

    def _logs(self, z: Any, anchor: Any) -> list[tuple[Any, Callable[[Any], Any]]]:
        """For JAX: each Log_anchor(z) in an orthonormal basis, and the map back from that."""
        logs: list[tuple[Any, Callable[[Any], Any]]] = []
        pairs = zip(*map(self.program.unpack, (z, anchor)), self._is_definite, strict=True)
        for point, base, is_definite in pairs:
            if is_definite:
                factor, relative = whitened(base, point)
                logs.append((matrix_function(jnp.log, relative), _congruence(factor)))
            elif self.is_flat:
                logs.append((point - base, jnp.positive))
            else:
                logs.append((jnp.log(point / base), base.__mul__))
        return logs


def _congruence(factor: Any) -> Callable[[Any], Any]:
    return lambda matrix: factor @ matrix @ factor.T
