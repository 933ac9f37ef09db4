"""Lets off the violations that `tol` explains, since the provers accept those functions.

This only ever withholds a counterexample, so floats may decide it.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from hessian_cert.expr.algebra import add, scale
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.matrices import eye
from hessian_cert.expr.node import LITERAL, SYMBOL, Node
from hessian_cert.expr.transform import substitute
from hessian_cert.refute.claim import Claim
from hessian_cert.refute.confirm import confirm
from hessian_cert.refute.counterexample import Counterexample, nearest_double
from hessian_cert.refute.hunt import Hunt, Numbers
from hessian_cert.refute.paths import SEGMENT
from hessian_cert.refute.space import Array

_MAX_MENDED_SIZE = 2_500
# How much more curved than along a few random directions a function is assumed able to be.
_HIDDEN_CURVATURE = 100


class Tolerance:
    def __init__(self, claim: Claim, tol: float) -> None:
        self._claim, self._tol = claim, tol

    def explains(self, hunt: Hunt, a: Numbers, b: Numbers, found: Counterexample) -> bool:
        space = hunt.space
        if self._mended and not confirm(self._mended, space.sizes, space.named(a), space.named(b)):
            return True
        if found.leaves_domain or self._claim.path is not SEGMENT or space.variables == 1:
            return False
        ends = np.array([[*map(nearest_double, end)] for end in (a, b)])
        length = np.linalg.norm(ends[1] - ends[0]).item()
        curvature = float(np.divide(8 * float(found.excess), length * length))
        return self._is_negligible(
            hunt, ends.mean(axis=0), length, curvature, found.entry or (0, 0)
        )

    def _is_negligible(
        self, hunt: Hunt, centre: Array, length: float, curvature: float, entry: tuple[int, int]
    ) -> bool:
        """Whether the curvature is within `tol` of the largest at `centre`."""
        count = hunt.space.variables
        steps = np.zeros((7, len(centre)))
        steps[1:, :count] = length / 64 * hunt.rng.normal(size=(6, count))
        points = np.concatenate([centre + steps, centre - steps])
        values = hunt.region.evaluate((self._claim.function.node,), points)[0][
            :, entry[0], entry[1]
        ]
        traces = np.abs(values[1:7] + values[8:] - 2 * values[0]) / (length / 64) ** 2
        if curvature > self._tol * _HIDDEN_CURVATURE * np.fmax.reduce(traces):
            return False
        from hessian_cert.refute import spectrum  # SciPy is slow to import

        hessian = spectrum.hessian_at(hunt.region, centre, entry)
        largest = np.fmax.reduce(traces) if hessian is None else spectrum.largest_curvature(hessian)
        return bool(curvature <= self._tol * largest)

    @cached_property
    def _mended(self) -> Claim | None:
        """The claim with each numeric matrix that is semidefinite within `tol` made truly so."""
        problem, function = self._claim.problem, self._claim.function
        shifts = {node: shift for node in self._claim.nodes if (shift := self._shift(node))}
        if not shifts:
            return None
        data, mended = dict(problem.data), {}
        for node, shift in shifts.items():
            if node.op == LITERAL:
                mended[node] = add(node, scale(Fraction(shift), eye(node.shape[0])))
            else:
                given = data[node.data.name]
                data[node.data.name] = np.asarray(given + shift * np.eye(given.shape[0]))
        conditions = tuple(Condition(r, substitute(n, mended)) for r, n in function.conditions)
        function = replace(function, node=substitute(function.node, mended), conditions=conditions)
        return replace(self._claim, problem=replace(problem, data=data), function=function)

    def _shift(self, node: Node) -> float:
        rows, columns = node.shape
        if rows != columns or not isinstance(rows, int) or not 1 < rows <= _MAX_MENDED_SIZE:
            return 0
        if node.op == LITERAL:
            matrix = np.array([[*map(nearest_double, row)] for row in node.data])
        elif (
            node.op == SYMBOL
            and (given := self._claim.problem.data.get(node.data.name)) is not None
        ):
            matrix = given.toarray() if hasattr(given, "toarray") else given
        else:
            return 0
        eigenvalues = np.linalg.eigvalsh(matrix / 2 + matrix.T / 2)
        for sign in (1, -1):
            least, largest = (sign * eigenvalues).min(), (sign * eigenvalues).max()
            rounding = 1e-15 * rows * largest
            if -self._tol * largest - rounding <= least < rounding:
                return float(sign * (rounding - least))
        return 0
