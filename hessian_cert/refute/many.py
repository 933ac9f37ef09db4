"""The stages for functions of many variables, where each evaluation counts."""

from __future__ import annotations

import numpy as np

from hessian_cert.expr.node import ADD, variables_in
from hessian_cert.refute.chart import room
from hessian_cert.refute.counterexample import Counterexample
from hessian_cert.refute.hunt import Hunt
from hessian_cert.refute.paths import SEGMENT
from hessian_cert.refute.space import Array

_MAX_MOVED = 4


def term_chords(hunt: Hunt, count: int) -> Counterexample | None:
    """From the plainest point of the box, moves only a few variables of one nonlinear term."""
    space, rng, node = hunt.space, hunt.rng, hunt.claim.function.node
    terms = [term for term in (node.args if node.op == ADD else (node,)) if not term.is_affine]
    if not terms:
        return None
    numbers = hunt.sampler.round_numbers
    chords = np.tile(numbers[:, 0], (count, 2, 1))
    chords[..., space.variables :] = hunt.sampler.round(count)[:, None, space.variables :]
    for rows in np.array_split(np.arange(count), min(len(terms), count // 4 + 1)):
        spans = [space.blocks[each].span for each in variables_in(terms[rng.integers(len(terms))])]
        own = np.concatenate([np.arange(span.start, span.stop) for span in spans])
        moved = rng.choice(own, (len(rows), 1, _MAX_MOVED))
        values = numbers[moved, rng.integers(4, size=(len(rows), 2, _MAX_MOVED))]
        chords[rows[:, None, None], np.arange(2)[:, None], moved] = values
    return hunt.try_chords(chords)


def along_least_curvature(hunt: Hunt, thorough: bool) -> Counterexample | None:
    """From well inside the domain, along eigenvectors of ever larger parts of the Hessian."""
    from hessian_cert.refute import polytope, spectrum  # SciPy is slow to import

    space = hunt.space
    if hunt.claim.path is not SEGMENT or space.cones:
        return None
    home: Array | None = _plain_inner_point(hunt)
    rows = polytope.affine_rows(hunt.region, _plain_inner_point(hunt))
    if len(rows.offsets):
        home = polytope.inner_point(space, rows, _plain_inner_point(hunt))
        hunt.region.refresh()
    if home is None:
        return None
    rows = polytope.affine_rows(hunt.region, home)
    points = np.concatenate([hunt.keep(home[None]), hunt.pool[:2]])
    for point in points[: 3 if thorough and hunt.claim.function.node.degree > 2 else 1]:
        if (hessian := spectrum.hessian_at(hunt.region, point)) is None:
            break
        scales = room(space, point)[: space.variables]
        widths = (4, 40, 400, spectrum.MAX_DENSE)[: 4 if thorough else 3]
        for step in spectrum.least_directions(hessian, scales, rows.slopes[rows.equal], widths):
            if (scales * step) @ (hessian @ (scales * step)) < 0 and (
                found := hunt.try_directions(point[None], step[None], blind=1)
            ):
                return found
    return None


def _plain_inner_point(hunt: Hunt) -> Array:
    """For each coordinate the simplest number off its bounds, and not 0 if it is a parameter."""
    space, numbers = hunt.space, hunt.sampler.round_numbers
    inner = (space.low[:, None] < numbers) & (numbers < space.high[:, None])
    if hunt.claim.function.node.degree > 2:
        inner &= numbers != 0
    inner[space.variables :] &= numbers[space.variables :] != 0
    return np.asarray(numbers[np.arange(space.size), inner.argmax(axis=1)])
