"""Functions of a square matrix whose value is a matrix."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from hessian_cert.expr import ball_matrices
from hessian_cert.expr.algebra import ONE, ZERO, const, is_zero, power
from hessian_cert.expr.atoms import linalg
from hessian_cert.expr.atoms.facts import needed, pd, psd, require_square
from hessian_cert.expr.atoms.spec import Atom, Form
from hessian_cert.expr.atoms.table import apply, require_scalars
from hessian_cert.expr.interval import REALS
from hessian_cert.expr.matrices import eye, inv
from hessian_cert.expr.node import EYE, Node
from hessian_cert.expr.shapes import Shape

_HALF = Fraction(1, 2)


def _shape(matrix: Node, *scalars: Node) -> Shape:
    require_square(matrix)
    require_scalars(*scalars)
    return matrix.shape


def _matrix_function(name: str, shortcut: Callable[..., Node | None], **fields: Any) -> Atom:
    return Atom(
        name=name,
        form=Form.MATRIX,
        shape=_shape,
        simplify=lambda node: shortcut(*node.args),
        range=lambda node, inputs: REALS,
        **fields,
    )


def _simple_logm(x: Node) -> Node | None:
    if x.is_scalar:
        return apply("log", x)
    if x.op == "expm" and x.args[0].symmetric:
        return x.args[0]
    return const(0, x.shape) if x.op == EYE else None


def _simple_expm(x: Node) -> Node | None:
    if x.is_scalar:
        return apply("exp", x)
    if x.op == "logm":
        return x.args[0]
    return eye(x.shape[0]) if is_zero(x) else None


def _simple_sqrtm(x: Node) -> Node | None:
    if x.is_scalar:
        return power(x, _HALF)
    return x if x.op == EYE or is_zero(x) else None


def _simple_power(x: Node, p: Node) -> Node | None:
    if x.is_scalar:
        return apply("pow", x, p)
    if x.op == EYE or p is ONE:
        return x
    if p is const(_HALF):
        return apply("sqrtm", x)
    return eye(x.shape[0]) if p is ZERO else inv(x) if p is const(-1) else None


FAMILY = [
    _matrix_function(
        "logm",
        _simple_logm,
        domain=lambda x: needed(pd(x)),
        numeric=lambda xp, x: linalg.spectral_function(xp, x, xp.log),
        ball=ball_matrices.logarithm,
    ),
    _matrix_function(
        "sqrtm",
        _simple_sqrtm,
        domain=lambda x: needed(psd(x)),
        numeric=lambda xp, x: linalg.spectral_function(xp, x, lambda t: xp.maximum(t, 0.0) ** 0.5),
        ball=ball_matrices.square_root,
    ),
    _matrix_function(
        "expm", _simple_expm, numeric=linalg.exponential, ball=ball_matrices.exponential
    ),
    _matrix_function(
        "matrix_power",
        _simple_power,
        arity=2,
        domain=lambda x, p: needed(pd(x)),
        numeric=lambda xp, x, p: linalg.spectral_function(xp, x, lambda t: t**p),
        ball=lambda x, p: ball_matrices.real_power(x, p[0][0]),
    ),
]
