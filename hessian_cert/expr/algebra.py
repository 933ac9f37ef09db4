"""Leaves, sums and elementwise products in normal form.

A constructor's result equals the expression asked for wherever that is defined, and may be defined
in more places (`x/x` becomes 1). Readers therefore record the domain first: see `read.recorder`.
"""

from __future__ import annotations

from collections.abc import Iterable
from operator import attrgetter

from hessian_cert.errors import LimitError, UndefinedError
from hessian_cert.expr.node import ADD, CONST, MUL, SIZE, SYMBOL, TRANSPOSE, Node, Symbol, intern
from hessian_cert.expr.numbers import (
    MAX_CONSTANT_BITS,
    Rational,
    bit_size,
    exact,
    exact_root,
    whole_power,
)
from hessian_cert.expr.shapes import SCALAR, Dim, Shape, broadcast

_by_key = attrgetter("key")


def const(value: Rational, shape: Shape = SCALAR) -> Node:
    return intern(CONST, (), exact(value), shape, shape[0] == shape[1])


ZERO = const(0)
ONE = const(1)
# Kept alive, since nearly every analysis would make them again.
_SMALL_NUMBERS = (const(-1), const(2), const(-2))


def symbol(
    name: str, shape: Shape = SCALAR, *, variable: bool = False, symmetric: bool = False
) -> Node:
    symmetric = symmetric and shape != SCALAR
    return intern(SYMBOL, (), Symbol(name, variable, symmetric), shape, symmetric)


def size_of(dim: Dim) -> Node:
    """A dimension as a number."""
    if isinstance(dim, int):
        return const(dim)
    return linear([(c, intern(SIZE, (), name, SCALAR)) for name, c in dim.terms], dim.offset)


def is_zero(node: Node) -> bool:
    return node.op == CONST and node.data == 0


def linear(
    terms: Iterable[tuple[Rational, Node]], offset: Rational = 0, shape: Shape = SCALAR
) -> Node:
    """`offset + sum(coefficient * term)`, at least as large as `shape`."""
    collected: dict[Node, Rational] = {}
    for coefficient, term in terms:
        if term.shape != shape:
            shape = broadcast(shape, term.shape)
        if term.op == CONST:
            offset += coefficient * term.data
        elif term.op == ADD:
            offset += coefficient * term.data[0]
            for inner, weight in zip(term.args, term.data[1], strict=True):
                collected[inner] = collected.get(inner, 0) + coefficient * weight
        else:
            collected[term] = collected.get(term, 0) + coefficient
    args = tuple(sorted([term for term, weight in collected.items() if weight], key=_by_key))
    if not args:
        return const(offset, shape)
    coefficients = tuple([exact(collected[term]) for term in args])
    if coefficients == (1,) and not offset and args[0].shape == shape:
        return args[0]
    symmetric = shape[0] == shape[1] != 1 and all(
        term.symmetric or collected.get(_mirror(term)) == collected[term] for term in args
    )
    return intern(ADD, args, (exact(offset), coefficients), shape, symmetric)


def _mirror(node: Node) -> Node:
    """The transpose as a plain wrapper: enough to see that `A + A'` is symmetric."""
    if node.op == TRANSPOSE:
        return node.args[0]
    return intern(TRANSPOSE, (node,), (), (node.shape[1], node.shape[0]))


def add(*terms: Node) -> Node:
    return linear([(1, term) for term in terms])


def sub(left: Node, right: Node) -> Node:
    return left if right is ZERO else linear([(1, left), (-1, right)])


def scale(coefficient: Rational, node: Node) -> Node:
    return node if coefficient == 1 else linear([(coefficient, node)])


def neg(node: Node) -> Node:
    return scale(-1, node)


def shift(node: Node, offset: Rational) -> Node:
    return linear([(1, node)], offset)


def spread(node: Node, shape: Shape) -> Node:
    """A scalar repeated over `shape`; anything of that shape stays as it is."""
    return node if node.shape == shape else linear([(1, node)], 0, shape)


def unspread(node: Node) -> Node:
    """The scalar that `node` repeats, or `node` itself if it is no such repetition."""
    if node.shape == SCALAR:
        return node
    if node.op == CONST:
        return const(node.data)
    if node.op == ADD and all(arg.shape == SCALAR for arg in node.args):
        return linear(zip(node.data[1], node.args, strict=True), node.data[0])
    return node


def terms_of(node: Node) -> list[tuple[Rational, Node]]:
    """`node` as (coefficient, term) pairs, each term of its shape. An offset has the term 1."""
    if node.op == CONST:
        return [(node.data, const(1, node.shape))] if node.data else []
    if node.op != ADD:
        return [(1, node)]
    offset, coefficients = node.data
    terms = [(c, spread(arg, node.shape)) for c, arg in zip(coefficients, node.args, strict=True)]
    return [*terms, (offset, const(1, node.shape))] if offset else terms


def factors_of(node: Node) -> list[tuple[Node, Rational]]:
    """`node` as (base, exponent) pairs."""
    return list(zip(node.args, node.data, strict=True)) if node.op == MUL else [(node, 1)]


def split_coefficient(node: Node) -> tuple[Rational, Node]:
    """`(c, rest)` with `node = c * rest`. A sum of several terms has the coefficient 1."""
    if node.op == CONST:
        return node.data, const(1, node.shape)
    if node.op == ADD and len(node.args) == 1 and not node.data[0]:
        return node.data[1][0], spread(node.args[0], node.shape)
    return 1, node


def split_scalar(node: Node) -> tuple[Node, Node]:
    """`(s, rest)` with `node = s * rest`, where `s` is a scalar and `rest` has no scalar factor."""
    repeated = unspread(node)
    if repeated.shape == SCALAR:
        return repeated, const(1, node.shape)
    coefficient, rest = split_coefficient(node)
    if rest.op != MUL or not any(base.shape == SCALAR for base in rest.args):
        return const(coefficient), rest
    factors = factors_of(rest)
    scalar = product([factor for factor in factors if factor[0].shape == SCALAR])
    array = product([factor for factor in factors if factor[0].shape != SCALAR])
    return scale(coefficient, scalar), array


def product(factors: Iterable[tuple[Node, Rational]], shape: Shape = SCALAR) -> Node:
    """The elementwise product of `base ** exponent`, at least as large as `shape`."""
    coefficient: Rational = 1
    exponents: dict[Node, Rational] = {}
    pending = list(factors)
    while pending:
        base, exponent = pending.pop()
        shape = broadcast(shape, base.shape)
        base = unspread(base)
        exponent = exact(exponent + exponents.pop(base, 0))
        if not exponent:
            continue
        if base.op == CONST and (value := _rational_power(base.data, exponent)) is not None:
            coefficient *= value
        elif parts := _split_power(base, exponent):
            pending.extend(parts)
        else:
            exponents[base] = exponent
    if bit_size(coefficient) > MAX_CONSTANT_BITS:
        raise LimitError(f"a constant needs more than {MAX_CONSTANT_BITS:,} bits")
    if not exponents or not coefficient:
        return const(coefficient, shape)
    bases = tuple(sorted(exponents, key=_by_key))
    powers = tuple([exponents[base] for base in bases])
    if powers == (1,):
        core = bases[0]
    else:
        core_shape = shape if any(base.shape != SCALAR for base in bases) else SCALAR
        core = intern(MUL, bases, powers, core_shape, all(base.symmetric for base in bases))
    if coefficient == 1 and core.shape == shape:
        return core
    return linear([(coefficient, core)], 0, shape)


def _rational_power(base: Rational, exponent: Rational) -> Rational | None:
    if isinstance(exponent, int):
        return whole_power(base, exponent)
    if base < 0:
        raise UndefinedError("a negative number has no fractional power")
    root = exact_root(base, exponent.denominator)
    return None if root is None else whole_power(root, exponent.numerator)


def _split_power(base: Node, exponent: Rational) -> list[tuple[Node, Rational]]:
    """Simpler factors equal to `base ** exponent` wherever it is defined; [] if there are none."""
    whole = isinstance(exponent, int)
    if base.op == ADD:
        coefficient, rest = split_coefficient(base)
        if coefficient == 1 or (coefficient == -1 and not whole):
            return []
        if whole or coefficient > 0:
            return [(const(coefficient), exponent), (rest, exponent)]
        return [(const(-coefficient), exponent), (neg(rest), exponent)]
    if base.op == MUL:
        if whole:
            return [(inner, power * exponent) for inner, power in factors_of(base)]
        if len(base.args) == 1:
            inner, power = base.args[0], base.data[0]
            return [(absolute(inner) if power % 2 == 0 else inner, power * exponent)]
    if base.op == "abs" and exponent % 2 == 0:
        return [(base.args[0], exponent)]
    return []


def mul(*factors: Node) -> Node:
    return product([(factor, 1) for factor in factors])


def div(numerator: Node, denominator: Node) -> Node:
    return product([(numerator, 1), (denominator, -1)])


def power(base: Node, exponent: Rational) -> Node:
    return product([(base, exponent)])


def absolute(node: Node) -> Node:
    """`abs(node)`. Of a sum and its negative, the one with a positive first term is kept."""
    coefficient, rest = split_coefficient(unspread(node))
    if rest.op == ADD and rest.data[1][0] < 0:
        rest = neg(rest)
    if not all(base.op in ("abs", "exp", CONST) or p % 2 != 1 for base, p in factors_of(rest)):
        rest = intern("abs", (rest,), (), rest.shape, rest.symmetric)
    return linear([(max(coefficient, -coefficient), rest)], 0, node.shape)
