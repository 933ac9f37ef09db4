"""Scalar functions of the eigenvalues or the singular values of a matrix."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from flint import arb

from hessian_cert.errors import ShapeError
from hessian_cert.expr import ball_matrices, balls
from hessian_cert.expr.algebra import (
    ONE,
    ZERO,
    absolute,
    add,
    const,
    linear,
    mul,
    scale,
    size_of,
    sub,
)
from hessian_cert.expr.atoms import linalg
from hessian_cert.expr.atoms.facts import (
    ANY,
    CONCAVE,
    CONVEX,
    FIXED,
    LOEWNER_DOWN,
    LOEWNER_UP,
    UP,
    above,
    at_least,
    at_most,
    case,
    counts_up_to,
    needed,
    nsd,
    pd,
    possible,
    psd,
    require_square,
)
from hessian_cert.expr.atoms.reductions import p_norm_floats, sum_largest_floats
from hessian_cert.expr.atoms.spec import Atom, Behaviour, Form
from hessian_cert.expr.atoms.table import apply, require_scalars
from hessian_cert.expr.conditions import INVERTIBLE, SYMMETRIC, Condition
from hessian_cert.expr.interval import INF, NONNEGATIVE_REALS, REALS, Interval, interval
from hessian_cert.expr.matrices import inv, trace, transpose
from hessian_cert.expr.node import EYE, Node
from hessian_cert.expr.shapes import SCALAR, Shape, describe

_HALF = Fraction(1, 2)


def _of_square(matrix: Node, *scalars: Node) -> Shape:
    require_square(matrix)
    require_scalars(*scalars)
    return SCALAR


def _of_any(matrix: Node, *scalars: Node) -> Shape:
    require_scalars(*scalars)
    return SCALAR


def _of_pair(x: Node, y: Node) -> Shape:
    if x.shape != y.shape:
        raise ShapeError(f"the shapes {describe(x.shape)} and {describe(y.shape)} differ")
    return _of_square(x)


def _spectral(
    name: str, shortcut: Callable[..., Node | None], values: Any = REALS, **fields: Any
) -> Atom:
    """`values` is the range, or the function that gives it."""
    return Atom(
        name=name,
        form=Form.SCALAR,
        simplify=lambda node: shortcut(*node.args),
        range=values if callable(values) else lambda node, inputs: values,
        shape=fields.pop("shape", _of_square),
        **fields,
    )


def _symmetric(matrix: Node) -> list[Condition]:
    return needed(Condition(SYMMETRIC, matrix))


def _only_eigenvalue(matrix: Node) -> Node | None:
    return matrix if matrix.is_scalar else ONE if matrix.op == EYE else None


def _simple_logdet(matrix: Node) -> Node | None:
    value = _only_eigenvalue(matrix)
    return apply("log", value) if value else None


def _simple_eigsummax(matrix: Node, k: Node) -> Node | None:
    if matrix.is_scalar or k is size_of(matrix.shape[0]):
        return trace(matrix)
    return apply("eigmax", matrix) if k is ONE else None


def _simple_sum_log_eigmax(matrix: Node, k: Node) -> Node | None:
    return apply("logdet", matrix) if matrix.is_scalar or k is size_of(matrix.shape[0]) else None


def _simple_norm(matrix: Node, p: Node | None = None) -> Node | None:
    return apply("norm", matrix, const(2)) if 1 in matrix.shape or p is const(2) else None


def _simple_distance(x: Node, y: Node) -> Node | None:
    if x.is_scalar:
        return absolute(sub(apply("log", x), apply("log", y)))
    return ZERO if x is y else None


def _stein(node: Node) -> Node:
    x, y = node.args
    parts = ((1, scale(_HALF, add(x, y))), (-_HALF, x), (-_HALF, y))
    return linear([(weight, apply("logdet", matrix)) for weight, matrix in parts])


def _at_least_the_diagonal(entries: Interval) -> Interval:
    """The largest eigenvalues add up to no less than as many diagonal entries."""
    return interval(entries.lo, INF, entries.lo_open)


def _eigsummax_range(node: Node, inputs: Sequence[Interval]) -> Interval:
    return _at_least_the_diagonal(inputs[0].times(inputs[1].meet(interval(1, INF))))


def _norm_range(node: Node, inputs: Sequence[Interval]) -> Interval:
    return _at_least_the_diagonal(inputs[0].absolute())


def _norm_behaviours(matrix: Node, rest: Any = (), *where: Condition) -> list[Behaviour]:
    behaviours = [case(CONVEX, (ANY, *rest), *where)]
    if matrix.shape[0] == matrix.shape[1]:
        behaviours.append(case(CONVEX, (LOEWNER_UP, *rest), psd(matrix), *where))
        behaviours.append(case(CONVEX, (LOEWNER_DOWN, *rest), nsd(matrix), *where))
    return possible(*behaviours)


def _schatten_behaviours(matrix: Node, p: Node) -> list[Behaviour]:
    behaviours = _norm_behaviours(matrix, (FIXED,), at_least(p, 1))
    if matrix.shape[0] == matrix.shape[1]:
        behaviours += possible(case(CONCAVE, (LOEWNER_UP, FIXED), psd(matrix), at_most(p, 1)))
    return behaviours


def _largest(matrix: balls.Rows, k: balls.Rows) -> list[balls.Entry]:
    return ball_matrices.eigenvalues(matrix)[-int(k[0][0].p) :]


FAMILY = [
    _spectral(
        "logdet",
        _simple_logdet,
        domain=lambda x: needed(pd(x)),
        partials=lambda node: [transpose(inv(node.args[0]))],
        behaviours=lambda x: [case(CONCAVE, LOEWNER_UP)],
        numeric=lambda xp, x: xp.linalg.slogdet(x)[1][..., None, None],
        ball=lambda x: arb(ball_matrices.determinant(x)).log(),
    ),
    _spectral(
        "det",
        _only_eigenvalue,
        partials=lambda node: [mul(node, transpose(inv(node.args[0])))],
        smooth=lambda x: [Condition(INVERTIBLE, x)],
        numeric=lambda xp, x: xp.linalg.det(x)[..., None, None],
        ball=ball_matrices.determinant,
    ),
    _spectral(
        "eigmax",
        _only_eigenvalue,
        lambda node, inputs: _at_least_the_diagonal(inputs[0]),
        domain=_symmetric,
        behaviours=lambda x: [case(CONVEX, LOEWNER_UP), case(CONVEX, UP, at_least(x))],
        numeric=lambda xp, x: linalg.eigenvalues(xp, x)[..., -1:],
        ball=lambda x: ball_matrices.eigenvalues(x)[-1],
    ),
    _spectral(
        "eigmin",
        _only_eigenvalue,
        lambda node, inputs: _at_least_the_diagonal(inputs[0].negated()).negated(),
        domain=_symmetric,
        behaviours=lambda x: [case(CONCAVE, LOEWNER_UP)],
        numeric=lambda xp, x: linalg.eigenvalues(xp, x)[..., :1],
        ball=lambda x: ball_matrices.eigenvalues(x)[0],
    ),
    _spectral(
        "eigsummax",
        _simple_eigsummax,
        _eigsummax_range,
        arity=2,
        domain=lambda x, k: _symmetric(x) + counts_up_to(k, size_of(x.shape[0])),
        behaviours=lambda x, k: [case(CONVEX, (LOEWNER_UP, FIXED))],
        numeric=lambda xp, x, k: sum_largest_floats(xp, linalg.eigenvalues(xp, x), k),
        ball=lambda x, k: balls.sum_of(_largest(x, k)),
    ),
    _spectral(
        "sum_log_eigmax",
        _simple_sum_log_eigmax,
        arity=2,
        domain=lambda x, k: needed(pd(x)) + counts_up_to(k, size_of(x.shape[0])),
        numeric=lambda xp, x, k: sum_largest_floats(xp, xp.log(linalg.eigenvalues(xp, x)), k),
        ball=lambda x, k: balls.sum_of(arb(value).log() for value in _largest(x, k)),
    ),
    _spectral(
        "schatten_norm",
        _simple_norm,
        _norm_range,
        arity=2,
        shape=_of_any,
        domain=lambda x, p: needed(above(p)),
        behaviours=_schatten_behaviours,
        numeric=lambda xp, x, p: p_norm_floats(xp, linalg.singular_values(xp, x), p),
        ball=lambda x, p: balls.p_norm(ball_matrices.singular_values(x), p[0][0]),
    ),
    _spectral(
        "spectral_norm",
        _simple_norm,
        _norm_range,
        shape=_of_any,
        behaviours=lambda x: [*_norm_behaviours(x), case(CONVEX, UP, at_least(x))],
        numeric=lambda xp, x: linalg.singular_values(xp, x)[..., :1],
        ball=lambda x: ball_matrices.singular_values(x)[-1],
    ),
    _spectral(
        "sdiv",
        lambda x, y: ZERO if x is y else None,
        NONNEGATIVE_REALS,
        arity=2,
        shape=_of_pair,
        domain=lambda x, y: needed(pd(x), pd(y)),
        definition=_stein,
    ),
    _spectral(
        "distance",
        _simple_distance,
        NONNEGATIVE_REALS,
        arity=2,
        shape=_of_pair,
        domain=lambda x, y: needed(pd(x), pd(y)),
        numeric=linalg.riemannian_distance,
        ball=ball_matrices.riemannian_distance,
    ),
]
