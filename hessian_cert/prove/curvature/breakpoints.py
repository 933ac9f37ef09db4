"""Where a rational function of one variable is zero. Only tactics use this, to propose joins."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq_poly

from hessian_cert.expr import node as ops
from hessian_cert.expr.node import Node, fold
from hessian_cert.expr.numbers import Rational, from_flint, to_flint

_Fraction = tuple[fmpq_poly, fmpq_poly]

_MAX_DEGREE = 40


def rational_roots(root: Node, variable: Node) -> list[Rational]:
    """In increasing order; none if `root` is no ratio of polynomials with numeric coefficients."""
    known: dict[Node, _Fraction | None] = {variable: (fmpq_poly([0, 1]), fmpq_poly([1]))}
    fraction = fold(root, _as_fraction, known)
    if fraction is None or fraction[0].degree() < 1:
        return []
    return sorted(from_flint(value) for value, _ in fraction[0].roots())


def _as_fraction(node: Node, args: Sequence[_Fraction | None]) -> _Fraction | None:
    one = fmpq_poly([1])
    known = [arg for arg in args if arg is not None]
    if node.op == ops.CONST:
        return one * to_flint(node.data), one
    if node.op not in (ops.ADD, ops.MUL) or len(known) < len(args):
        return None
    if node.op == ops.ADD:
        top, bottom = one * to_flint(node.data[0]), one
        for (p, q), c in zip(known, node.data[1], strict=True):
            top, bottom = top * q + p * bottom * to_flint(c), bottom * q
    else:
        top, bottom = one, one
        for (p, q), e in zip(known, node.data, strict=True):
            if not isinstance(e, int) or abs(e) > _MAX_DEGREE:
                return None
            top, bottom = (
                top * (p if e > 0 else q) ** abs(e),
                bottom * (q if e > 0 else p) ** abs(e),
            )
    return (top, bottom) if max(top.degree(), bottom.degree()) <= _MAX_DEGREE else None
