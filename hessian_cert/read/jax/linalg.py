"""Solves, determinants and factorizations, of one matrix at a time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from hessian_cert.expr import conditions as relations
from hessian_cert.expr import matrices
from hessian_cert.expr.algebra import ONE, absolute, add, div, mul, split_scalar, symbol
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.matrices import chain_of, matmul, transpose
from hessian_cert.expr.node import Node, walk
from hessian_cert.read.jax import factors
from hessian_cert.read.jax.facts import POSITIVE
from hessian_cert.read.jax.tracing import uses
from hessian_cert.read.jax.values import Failed, Value
from hessian_cert.read.recorder import Recorder
from hessian_cert.read.tensors.movement import entry_along
from hessian_cert.read.tensors.tensor import (
    Tensor,
    Unsupported,
    as_matrix,
    dims,
    from_matrix,
    of_matrices,
    settled,
)

if TYPE_CHECKING:
    from hessian_cert.read.jax.interpreter import Interpreter


def _single(equation: Any, *arrays: Tensor) -> None:
    if any(len(x.shape) > 2 for x in arrays):
        raise Unsupported(f"`{equation.primitive.name}` of a batch of matrices is not supported")


def _triangle(reader: Interpreter, matrix: Node, lower: bool, k: int = 0) -> Node:
    if not k and reader.factors.kind_of(matrix if lower else transpose(matrix)) == factors.CHOLESKY:
        return matrix
    mask = np.tri(dims(matrix)[0], k=k)
    return mul(as_matrix(reader.symbols.constant(mask if lower else mask.T)), matrix)


def _from_triangle(reader: Interpreter, matrix: Node, lower: bool) -> Node:
    """The symmetric matrix that a factorization reads off one triangle."""
    if matrix.symmetric:
        return matrix
    strict = _triangle(reader, matrix, lower, -1)
    return add(strict, transpose(strict), matrices.diag(matrices.diagonal(matrix)))


def _varying(x: Tensor) -> None:
    if not x.node.varies:
        raise Unsupported("a factorization of a parameter without a value is not supported")


def cholesky(reader: Interpreter, equation: Any, x: Tensor) -> Tensor:
    def build(recorder: Recorder, matrix: Node) -> Node:
        matrix = _from_triangle(reader, matrix, True)
        recorder.require(Condition(relations.PD, matrix))
        if matrix.is_scalar:
            return recorder.power(matrix, div(ONE, add(ONE, ONE)))
        return reader.factors.stand_in(factors.CHOLESKY, matrix, matrix.shape)

    _single(equation, x)
    _varying(x)
    return of_matrices(build, x.shape, x)


def _stand_in(reader: Interpreter, kind: str, matrix: Node, x: Tensor, *shape: int) -> Tensor:
    if shape in ((1,), (1, 1)):
        plain = {factors.EIGENVECTORS: ONE}.get(kind, matrix)
        node = (
            Recorder().apply("norm", matrix, add(ONE, ONE))
            if kind == factors.SINGULAR_VALUES
            else plain
        )
    else:
        node = reader.factors.stand_in(kind, matrix, (shape[0], shape[1] if shape[1:] else 1))
    return from_matrix(reader.symbols, shape, node).needing(settled(x))


def eigh(reader: Interpreter, equation: Any, x: Tensor) -> list[Value]:
    _single(equation, x)
    _varying(x)
    size = x.shape[0]
    if equation.params.get("subset_by_index") or not equation.params["sort_eigenvalues"]:
        raise Unsupported("`eigh` is supported only with all eigenvalues, sorted")
    matrix = _from_triangle(reader, as_matrix(x), equation.params["lower"])
    return [
        _stand_in(reader, factors.EIGENVECTORS, matrix, x, size, size),
        _stand_in(reader, factors.EIGENVALUES, matrix, x, size),
    ]


def svd(reader: Interpreter, equation: Any, x: Tensor) -> list[Value]:
    _single(equation, x)
    _varying(x)
    if equation.params.get("subset_by_index"):
        raise Unsupported("`svd` is supported only with all singular values")
    size = min(x.shape)
    rising = _stand_in(reader, factors.SINGULAR_VALUES, as_matrix(x), x, size)
    vectors = Failed(Unsupported("singular vectors are not supported"))
    return [entry_along(rising, 0, range(size)[::-1]), *[vectors] * (len(equation.outvars) - 1)]


def sort(reader: Interpreter, equation: Any, x: Tensor, *others: Tensor) -> list[Value]:
    """Also `top_k`."""
    _varying(x)
    if len(x.shape) != 1:
        raise Unsupported("sorting is supported only for a vector")
    values = _stand_in(reader, factors.SORTED, as_matrix(x), x, x.size)
    if equation.primitive.name == "top_k":
        values = entry_along(values, 0, range(x.size)[::-1][: equation.params["k"]])
    order = Failed(Unsupported("the order of entries that vary, as in `argsort`, is not supported"))
    return [values, *[order] * (len(equation.outvars) - 1)]


def triangular_solve(reader: Interpreter, equation: Any, a: Tensor, b: Tensor) -> Tensor:
    options = equation.params

    def build(recorder: Recorder, matrix: Node, right: Node) -> Node:
        if options["unit_diagonal"]:
            matrix = add(_triangle(reader, matrix, options["lower"], -1), matrices.eye(a.shape[0]))
        else:
            matrix = _triangle(reader, matrix, options["lower"])
        inverse = recorder.inv(transpose(matrix) if options["transpose_a"] else matrix)
        return matmul(inverse, right) if options["left_side"] else matmul(right, inverse)

    _single(equation, a, b)
    return of_matrices(build, b.shape, a, b)


def linear_solve(reader: Interpreter, equation: Any, *args: Value) -> list[Value]:
    """The x for which the equation's own `matvec(x)` is b."""
    lengths, jaxprs = equation.params["const_lengths"], equation.params["jaxprs"]
    is_iterative = uses(jaxprs.solve, "while")
    if len(args) != sum(lengths) + 1 or len(equation.outvars) != 1 or is_iterative:
        raise Unsupported("an iterative linear solver is not supported")
    b = reader.tensor(args[-1])
    _single(equation, b)
    unknown = symbol("#x", as_matrix(b).shape, variable=True)
    inputs = [*args[: lengths.matvec], from_matrix(reader.symbols, b.shape, unknown)]
    image = reader.tensor(reader.call(jaxprs.matvec, inputs)[0])
    scalar, core = (
        split_scalar(as_matrix(image)) if b.size > 1 else (div(image.node, unknown), unknown)
    )
    chain = chain_of(core)
    on_left = chain[-1] is unknown
    matrix = mul(scalar, matmul(*(chain[:-1] if on_left else chain[1:])))
    if unknown not in (chain[0], chain[-1]) or unknown in walk(matrix):
        raise Unsupported("a linear solve with a batch of matrices is not supported")
    start = lengths.matvec + lengths.vecmat
    factored = [x for x in args[start : start + lengths.solve] if isinstance(x, Tensor)]
    if factored and not matrix.symmetric:
        raise Unsupported("a Cholesky solve needs a symmetric matrix", hint="declare it `spd`")

    def build(recorder: Recorder, right: Node, *_: Node) -> Node:
        inverse = recorder.inv(matrix)
        return matmul(inverse, right) if on_left else matmul(right, inverse)

    return [of_matrices(build, b.shape, b, image, *factored)]


def slogdet(reader: Interpreter, x: Tensor) -> list[Value]:
    matrix = as_matrix(x)
    is_definite = reader.facts.definiteness(matrix)

    def log_size(recorder: Recorder, _: Node) -> Node:
        if is_definite:
            return recorder.apply("logdet", matrix)
        return recorder.apply("log", absolute(recorder.apply("det", matrix)))

    sign = reader.sign(det(reader, x)[0]) if is_definite != POSITIVE else reader.symbols.constant(1)
    return [sign, of_matrices(log_size, (), x)]


def det(reader: Interpreter, x: Tensor) -> list[Tensor]:
    return [of_matrices(lambda recorder, matrix: recorder.apply("det", matrix), (), x)]


def expm(reader: Interpreter, x: Tensor) -> list[Tensor]:
    return [of_matrices(lambda recorder, matrix: recorder.apply("expm", matrix), x.shape, x)]


def sqrtm(reader: Interpreter, x: Tensor) -> list[Tensor]:
    if not as_matrix(x).symmetric:
        raise Unsupported("`sqrtm` is supported for a symmetric matrix", hint="declare it `spd`")
    return [of_matrices(lambda recorder, matrix: recorder.apply("sqrtm", matrix), x.shape, x)]
