"""Quadratic forms and their relatives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from hessian_cert.errors import ShapeError
from hessian_cert.expr.algebra import add, div, neg, power
from hessian_cert.expr.atoms.facts import (
    AFFINE,
    ANY,
    CONCAVE,
    CONVEX,
    DOWN,
    FIXED,
    LOEWNER_DOWN,
    LOEWNER_UP,
    UP,
    above,
    at_least,
    at_most,
    case,
    growing_with_size,
    needed,
    pd,
    possible,
    psd,
    require_square,
)
from hessian_cert.expr.atoms.spec import Atom, Behaviour, Form
from hessian_cert.expr.atoms.table import apply, require_scalars
from hessian_cert.expr.interval import (
    INF,
    NONNEGATIVE_REALS,
    POSITIVE_REALS,
    REALS,
    Interval,
    interval,
    point,
)
from hessian_cert.expr.matrices import inv, matmul, total, trace, transpose
from hessian_cert.expr.node import Node
from hessian_cert.expr.shapes import SCALAR, Shape, describe, entry_count


def _form(x: Node, matrix: Node) -> Node:
    """x'*A*x, summed over the columns of x."""
    return trace(matmul(transpose(x), matrix, x))


def _form_shape(x: Node, matrix: Node) -> Shape:
    require_square(matrix)
    if x.shape[0] != matrix.shape[0]:
        raise ShapeError(f"a {describe(x.shape)} does not fit a {describe(matrix.shape)}")
    return SCALAR


def _vector_form_shape(x: Node, matrix: Node) -> Shape:
    if x.shape[1] != 1:
        raise ShapeError(f"the first argument must be a vector, not a {describe(x.shape)}")
    return _form_shape(x, matrix)


def _over_scalar_shape(x: Node, y: Node) -> Shape:
    require_scalars(y)
    return SCALAR


def _sum_over(array: Node, terms: Interval) -> Interval:
    count = entry_count(array.shape)
    return terms.times(interval(1, INF) if count is None else point(count))


def _form_behaviours(x: Node, matrix: Node) -> list[Behaviour]:
    behaviours = []
    for curvature, m, up, down in ((CONVEX, matrix, UP, DOWN), (CONCAVE, neg(matrix), DOWN, UP)):
        definite = psd(m if m.symmetric else add(m, transpose(m)))
        behaviours += [
            case(curvature, (ANY, FIXED), definite),
            case(curvature, (up, FIXED), definite, at_least(m), at_least(x)),
            case(curvature, (down, FIXED), definite, at_least(m), at_most(x)),
        ]
    return possible(
        *behaviours, case(AFFINE, (FIXED, LOEWNER_UP)), case(AFFINE, (FIXED, UP), at_least(x))
    )


def _quotient_range(node: Node, inputs: Sequence[Interval]) -> Interval:
    squares = _sum_over(node.args[0], inputs[0].power(2))
    return squares.times(inputs[1].meet(POSITIVE_REALS).reciprocal()).meet(NONNEGATIVE_REALS)


def _defined_as(name: str, means: Callable[[Node, Node], Node], **fields: Any) -> Atom:
    return Atom(
        name=name, form=Form.SCALAR, arity=2, definition=lambda node: means(*node.args), **fields
    )


FAMILY = [
    _defined_as(
        "quad_form",
        _form,
        shape=_vector_form_shape,
        simplify=lambda node: _form(*node.args) if node.args[1].is_scalar else None,
        range=lambda node, inputs: _sum_over(
            node.args[1], inputs[0].times(inputs[0]).times(inputs[1])
        ),
        behaviours=_form_behaviours,
    ),
    _defined_as(
        "quad_over_lin",
        lambda x, y: div(total(power(x, 2)), y),
        shape=_over_scalar_shape,
        domain=lambda x, y: needed(above(y)),
        range=_quotient_range,
        behaviours=lambda x, y: growing_with_size(x, (DOWN,)),
    ),
    _defined_as(
        "matrix_frac",
        lambda x, matrix: _form(x, inv(matrix)),
        shape=_form_shape,
        domain=lambda x, matrix: needed(pd(matrix)),
        simplify=lambda node: (
            apply("quad_over_lin", *node.args) if node.args[1].is_scalar else None
        ),
        range=lambda node, inputs: NONNEGATIVE_REALS if inputs[0].holds(0) else POSITIVE_REALS,
        behaviours=lambda x, matrix: [case(CONVEX, (ANY, LOEWNER_DOWN))],
    ),
    _defined_as(
        "log_quad_form",
        lambda y, matrix: apply("log", _form(y, matrix)),
        shape=_form_shape,
        domain=lambda y, matrix: needed(above(_form(y, matrix))),
        simplify=lambda node: apply("log", _form(*node.args)) if node.args[1].is_scalar else None,
        range=lambda node, inputs: REALS,
        behaviours=lambda y, matrix: [case(CONCAVE, (FIXED, LOEWNER_UP))],
    ),
]
