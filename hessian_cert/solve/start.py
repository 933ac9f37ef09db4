"""Finds a point that is strictly inside the inequalities, and where the objective is defined."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from hessian_cert.solve.driver import size_of
from hessian_cert.solve.merit import Merit, over_slacks
from hessian_cert.solve.program import Program, Vector

_RANDOM_STARTS = 6
_STEPS = 60
_MARGINS = (1.0, 1e-1, 1e-2, 1e-4, 1e-6, 1e-8, 0.0)


class Start(NamedTuple):
    point: Vector
    # The slacks that are zero at every feasible point: equalities, and inequalities with no room.
    equalities: Any


def guesses(program: Program) -> Iterator[Vector]:
    """The given start, then plain points, then random ones, each moved inside the bounds."""
    random = np.random.default_rng(0)
    lower, upper, _ = program.bounds
    room = np.minimum((upper - lower) / 2, 1.0)
    for attempt in range(3 + _RANDOM_STARTS):
        arrays = []
        for node, shape in zip(program.variables, program.shapes, strict=True):
            plain = np.eye(*shape) if shape[0] == shape[1] else np.ones(shape)
            is_cone = any(node is c.node for c in program.cones)
            array = plain * ((1, 0.1, 10) if is_cone else (0, 1, -1))[attempt % 3]
            if attempt >= 3:
                array = array + random.normal(size=shape) * 0.3 * 2.0 ** (attempt - 3)
            arrays.append(program.given.get(node.data.name, array) if attempt < 3 else array)
        z = program.pack(arrays)
        is_kept = (z > lower) & (z < upper) if program.given else False
        yield np.where(is_kept, z, np.clip(z, lower + room, upper - room))


def find_start(program: Program, is_convex: Callable[[], bool]) -> Start | None:
    search = _Search(program)
    for attempt, z in enumerate(guesses(program)):
        found = search.inside(z)
        if found and _is_defined(program, found.point):
            return found
        if not found and attempt >= 3 and search.is_conclusive and is_convex():
            break
    return None


def _is_defined(program: Program, z: Vector) -> bool:
    return bool(np.isfinite(program.value(z)) and clear_of_holes(program, z, 0.0))


def clear_of_holes(program: Program, z: Vector, distance: float) -> bool:
    """Whether the conditions `!= 0` and `invertible` hold, by more than `distance`."""
    arrays = program.evaluate([hole.node for hole in program.holes], z)
    return all(
        np.isfinite(array).all()
        and (abs(array) if hole.relation == "nonzero" else np.linalg.svdvals(array)).min()
        > distance
        for hole, array in zip(program.holes, arrays, strict=True)
    )


class _Search:
    """Minimizes the squared shortfall of the slacks from a margin, for ever smaller margins."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self._merits: dict[bytes, Merit] = {}
        # Whether the last search ended at a minimum of the shortfall of all slacks.
        self.is_conclusive = False

    def inside(self, z: Vector) -> Start | None:
        program, equalities = self.program, self.program.is_equality
        if self._is_inside(z, equalities):
            return Start(z, equalities)
        if (equalities & program.is_affine).any():
            z = self._merit(np.ones_like(equalities)).on_subspace(z)
        # A condition may be undefined until those on its arguments hold.
        while not self._is_inside(z, equalities):
            defined = np.isfinite(program.slacks(z))
            self.is_conclusive = bool(defined.all())
            for margin in _MARGINS:
                z = self._descend(self._merit(defined), z, margin)
                slacks = program.slacks(z)
                if self._is_inside(z, equalities) or np.isfinite(slacks).sum() > defined.sum():
                    break
            else:
                tight = (slacks <= 1e-9) & ~program.is_open
                tight[program.row_count :] = False
                return (
                    Start(z, equalities | tight) if self._is_inside(z, equalities | tight) else None
                )
        return Start(z, equalities)

    def _is_inside(self, z: Vector, equalities: Any) -> bool:
        slacks = self.program.slacks(z)
        return bool(np.where(equalities, abs(slacks) <= 1e-9 * size_of(z), slacks > 1e-10).all())

    def _merit(self, defined: Any) -> Merit:
        is_equality = self.program.is_equality

        def shortfall(z: Vector, margin: Any) -> Any:
            def term(slacks: Any, at: Any) -> Any:
                return jnp.where(is_equality[at], slacks, jnp.minimum(slacks - margin, 0.0)) ** 2

            return 0.0 * z[0] + over_slacks(self.program, z, margin / 30 + 1e-12, term, defined)

        if defined.tobytes() not in self._merits:
            self._merits[defined.tobytes()] = Merit(self.program, shortfall, is_equality)
        return self._merits[defined.tobytes()]

    def _descend(self, merit: Merit, z: Vector, margin: float) -> Vector:
        for _ in range(_STEPS):
            value = merit.value(z, margin)
            model = merit.model(z, value, margin) if 1e-26 < value < np.inf else None
            if model is None:
                break
            move = model.descend if model.decrement > 1e-9 * value else model.escape
            following = move(lambda point: merit.value(point, margin), value)
            if following is None:
                break
            z = following
            if (self.program.slacks(z) > margin / 2)[~self.program.is_equality].all() and (
                self._is_inside(z, self.program.is_equality)
            ):
                break
        return z
