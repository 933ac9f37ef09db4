"""Short chords across the seams of a piecewise function: a small jump or kink shows only there."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import islice

import numpy as np

from hessian_cert.expr.algebra import ZERO, sub
from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import exact
from hessian_cert.refute.counterexample import Counterexample
from hessian_cert.refute.hunt import Hunt
from hessian_cert.refute.roots import Root, roots_of

_MAX_SEAMS, _MAX_ROOTS = 6, 4
# The ends, in widths from the seam. One of these breaks at any jump, whichever side owns the seam.
_SPANS = ((-1, 1), (-3, 1), (-1, 3), (0, 2), (-2, 0))
_WIDTHS = 10.0 ** -np.arange(13)
_FINEST = Fraction(1, 10**60)


def across_seams(hunt: Hunt) -> Counterexample | None:
    if hunt.region.has_equalities or not len(hunt.pool):
        return None
    nodes = [node for node in hunt.claim.nodes if node.varies]
    # A step is written as 0^relu(g).
    steps = {node.args[1] for node in nodes if node.op == "pow" and node.args[0] is ZERO}
    nodes.sort(key=lambda node: node not in steps)
    seams = ((seam, node in steps) for node in nodes for seam in _seams_of(node) if seam.varies)
    for seam, is_step in islice(seams, _MAX_SEAMS):
        for root in islice(roots_of(hunt, seam), _MAX_ROOTS):
            if found := _in_floats(hunt, root) or (is_step and _exactly(hunt, root)):
                return found
    return None


def _seams_of(node: Node) -> Iterator[Node]:
    """Expressions that are zero where `node` changes its formula."""
    if node.op in ("abs", "relu"):
        yield node.args[0]
    elif node.op in ("maximum", "minimum"):
        yield sub(*node.args[:2])


def _in_floats(hunt: Hunt, root: Root) -> Counterexample | None:
    offsets = (_WIDTHS[:, None, None] * np.array(_SPANS)).reshape(-1, 2)
    values = np.concatenate([at + offsets for at in {float(root.guesses[0]), root.value}])
    chords = np.tile(root.start, (len(values), 2, 1))
    chords[:, :, root.axis] = values
    return hunt.try_chords(chords)


def _exactly(hunt: Hunt, root: Root) -> Counterexample | None:
    """For a jump that is below the rounding errors, or at a number that no double is."""
    numbers = hunt.space.exact(root.start)
    before, after = numbers[: root.axis], numbers[root.axis + 1 :]
    for guess in root.guesses[:2]:
        for span in _SPANS:
            ends = [[*before, exact(guess + times * _FINEST), *after] for times in span]
            if found := hunt.try_exactly(*ends):
                return found
    return None
