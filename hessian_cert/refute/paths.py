"""The paths between two points, rigorously. Part of what a refutation trusts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from hessian_cert.expr.algebra import mul, power, symbol
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import PD, POSITIVE, PSD, Condition, condition
from hessian_cert.expr.enclose import enclose
from hessian_cert.expr.matrices import inv, matmul
from hessian_cert.expr.node import Node, variables_in
from hessian_cert.expr.numbers import Rational, exact
from hessian_cert.expr.problem import Function

# Rows of exact rationals or of balls.
Rows = Any
Point = Mapping[str, Rows]

HALF = Fraction(1, 2)


class Segment:
    """(1-t)a + tb."""

    def needs(self, variable: Node) -> list[Condition]:
        """What both ends must meet for the path to exist."""
        return []

    def between(self, variable: Node, a: Rows, b: Rows, t: Rational, precision: int) -> Rows:
        return [
            [p if p == q else exact(p + t * (q - p)) for p, q in zip(left, right, strict=True)]
            for left, right in zip(a, b, strict=True)
        ]


@dataclass(frozen=True)
class Geodesic:
    """A # B for the variables in `matrices`, and sqrt(a*b) entry by entry for the others."""

    matrices: frozenset[Node] = field(default_factory=frozenset)

    def needs(self, variable: Node) -> list[Condition]:
        return [condition(PD if variable in self.matrices else POSITIVE, variable)]

    def between(self, variable: Node, a: Rows, b: Rows, t: Rational, precision: int) -> Rows:
        if t != HALF:
            raise ValueError("only the midpoint of a geodesic is computed")
        if a == b:
            return a
        is_matrix = variable in self.matrices and len(a) > 1
        start, end = (symbol(name, (len(a), len(a[0])), symmetric=is_matrix) for name in "ab")
        if is_matrix:
            root = apply("sqrtm", start)
            middle = matmul(root, apply("sqrtm", matmul(inv(root), end, inv(root))), root)
        else:
            middle = power(mul(start, end), HALF)
        return enclose(middle, {"a": a, "b": b}, {}, precision)


Path = Segment | Geodesic

SEGMENT = Segment()


def geodesic_of(function: Function) -> Geodesic | None:
    """None if some variable could be meant either as a definite matrix or entry by entry."""
    stated = set(function.conditions)
    matrices = set()
    for variable in variables_in(function.node, *[c.node for c in stated]):
        if variable.is_scalar:
            continue
        if Condition(PD, variable) in stated:
            matrices.add(variable)
        elif Condition(PSD, variable) in stated or (
            variable.symmetric and Condition(POSITIVE, variable) not in stated
        ):
            return None
    return Geodesic(frozenset(matrices))
