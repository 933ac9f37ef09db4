"""What the operators and the brackets mean."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from hessian_cert.errors import InputError, LimitError, ShapeError
from hessian_cert.expr import matrices
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ONE, const, linear, product, split_scalar, sub
from hessian_cert.expr.conditions import NONZERO, Condition
from hessian_cert.expr.matrices import chain_of, transpose
from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.shapes import Shape
from hessian_cert.read.language import shape_rules as rules
from hessian_cert.read.language.building import Builder
from hessian_cert.read.language.sizes import Sizes
from hessian_cert.read.language.steps import Operation
from hessian_cert.read.limits import MAX_EXPONENT, MAX_MATRIX_FACTORS


def _sum(b: Builder, *terms: Node) -> Node:
    signs = [b.links[0].options[0], *[link.options[-1] for link in b.links]]
    return linear(zip(signs, terms, strict=False))


def _product(b: Builder, *operands: Node) -> Node:
    """A whole run of products and quotients, with its elementwise factors collected just once."""
    scalars: list[tuple[Node, Rational]] = []
    arrays: list[tuple[Node, Rational]] = []
    for mark, operand in zip(["*", *[link.options for link in b.links]], operands, strict=True):
        exponent = -1 if mark in ("/", "./") else 1
        if exponent < 0:
            b.require(Condition(NONZERO, operand))
        if arrays and not operand.is_scalar and mark in ("*", "@"):
            left, arrays = arrays[0][0] if arrays[0][1] == len(arrays) else product(arrays), []
            operand = at(b, left, operand) if mark == "@" else matmul(left, operand)
        (scalars if operand.is_scalar else arrays).append((operand, exponent))
    return product(scalars + arrays)


def matmul(*factors: Node) -> Node:
    if sum([len(chain_of(split_scalar(factor)[1])) for factor in factors]) > MAX_MATRIX_FACTORS:
        raise _too_many_factors()
    return matrices.matmul(*factors)


def _too_many_factors() -> LimitError:
    return LimitError(f"a matrix product has more than {MAX_MATRIX_FACTORS} factors")


def at(b: Builder, left: Node, right: Node) -> Node:
    if left.shape[1] == 1 and left.shape[0] != 1 and right.shape[0] != 1:
        return transpose(matmul(transpose(left), right))
    return matmul(left, right)


def power(b: Builder, base: Node, exponent: Node) -> Node:
    """Entry by entry."""
    if base.op == "exp" and base.args[0] is ONE:
        return b.apply("exp", exponent)
    rows = (
        exponent.data
        if exponent.op == ops.LITERAL
        else [[exponent.data]] * (exponent.op == ops.CONST)
    )
    if any(abs(entry) > MAX_EXPONENT for row in rows for entry in row):
        raise LimitError(f"an exponent is larger than {MAX_EXPONENT:,}")
    return b.power(base, exponent)


def _caret(b: Builder, base: Node, exponent: Node) -> Node:
    if rules.is_matrix(exponent.shape):
        hint = "write `.^` for the power entry by entry, or use `expm`"
        raise ShapeError("a matrix as an exponent has two readings", hint=hint)
    return (matrix_power if rules.is_matrix(base.shape) else power)(b, base, exponent)


def matrix_power(b: Builder, matrix: Node, exponent: Node) -> Node:
    if matrix.is_scalar:
        return power(b, matrix, exponent)
    if exponent is const(Fraction(1, 2)):
        return b.apply("sqrtm", matrix)
    if not b.is_whole(exponent):
        return b.apply("matrix_power", matrix, exponent)
    if exponent.op != ops.CONST:
        raise InputError("a whole power of a matrix must be a number, such as `A^3`")
    if abs(exponent.data) > MAX_MATRIX_FACTORS:
        raise _too_many_factors()
    factor = b.inv(matrix) if exponent.data < 0 else matrix
    return matmul(*[factor] * abs(exponent.data)) if exponent.data else matrices.eye(b.shape[0])


def _joined(join: Callable[..., Node]) -> Callable[..., Node]:
    return lambda b, *blocks: join(*blocks)


def _end_to_end(b: Builder, *blocks: Node) -> Node:
    vectors = all(block.shape[1] == 1 for block in blocks[:2])
    return matrices.stack(*blocks) if vectors else matrices.side_by_side(*blocks)


def _laid_out(b: Builder, array: Node, *_: Node) -> Node:
    """The operand or its transpose, whichever has the inferred shape."""
    return array if array.shape == b.shape else transpose(array)


def _compared(sizes: Sizes, sign: str, left: Shape, right: Shape) -> Shape:
    shape = rules.elementwise(sizes, sign, left, right)
    return rules.square(sizes, rules.Options(sign), shape) if sign in MATRIX_ORDERS else shape


def _comparison(b: Builder, left: Node, right: Node) -> Node:
    if b.options in MATRIX_ORDERS and left.shape != right.shape:
        scalar = left if left.is_scalar else right
        if scalar is not const(0):
            hint = "write `c*eye` for a multiple of the identity"
            raise ShapeError(f"`{b.options}` with a scalar has two readings", hint=hint)
    return sub(left, right)


MATRIX_ORDERS = (">>", "<<", "≻", "≺")

SUM = Operation(rules.elementwise, _sum)
PRODUCTS = {
    "*": Operation(rules.times, _product),
    "@": Operation(rules.at, _product),
    "/": Operation(rules.over, _product),
    ".*": Operation(rules.elementwise, _product),
    "./": Operation(rules.elementwise, _product),
}
CARET = Operation(rules.caret, _caret)
POWER = Operation(rules.elementwise, power)
TRANSPOSE = Operation(rules.transposed, lambda b, array: transpose(array))
RAISED_T = Operation(rules.raised_t, TRANSPOSE.build)
ABOVE = Operation(rules.above, _joined(matrices.stack))
BESIDE = Operation(rules.beside, _joined(matrices.side_by_side))
END_TO_END = Operation(rules.end_to_end, _end_to_end)
ORIENTED = Operation(rules.oriented, _laid_out)
AS_ROW = Operation(rules.as_row, _laid_out)
COMPARISON = Operation(_compared, _comparison)
SQUARE = Operation(rules.square, lambda b, matrix: matrix)
EULER = Operation(rules.scalar, lambda b: b.apply("exp", ONE))
PI = Operation(rules.scalar, lambda b: b.apply("pi"))
MAXIMUM = Operation(rules.elementwise, lambda b, *args: b.apply("maximum", *args))
MINIMUM = Operation(rules.elementwise, lambda b, *args: b.apply("minimum", *args))
