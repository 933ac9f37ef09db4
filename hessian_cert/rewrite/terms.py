"""Views of a node as a sum or a product, for the rules."""

from __future__ import annotations

from collections.abc import Iterable

from hessian_cert.errors import InputError
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ONE,
    ZERO,
    absolute,
    add,
    const,
    factors_of,
    is_zero,
    linear,
    mul,
    neg,
    power,
    product,
    scale,
    size_of,
    split_coefficient,
    spread,
    terms_of,
    unspread,
)
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.expand import expand
from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import Rational
from hessian_cert.prove.signs.ring import Ring
from hessian_cert.rewrite.search import Search


def split(node: Node) -> tuple[Node, Node]:
    """`(weight, core)` with `node = weight .* core`: the constant factors, and the others."""
    if not node.varies:
        return unspread(node), ONE
    coefficient, rest = split_coefficient(unspread(node))
    factors = factors_of(unspread(rest))
    weight = scale(coefficient, product(f for f in factors if not f[0].varies))
    return weight, product(f for f in factors if f[0].varies)


def summands(node: Node) -> list[Node]:
    """The terms of a sum, with all constant ones as one."""
    terms = [scale(c, unspread(term)) for c, term in terms_of(node)]
    constant = add(*[term for term in terms if not term.varies])
    return [term for term in terms if term.varies] + ([] if is_zero(constant) else [constant])


def coefficients(node: Node) -> dict[Node, Node]:
    """The constant weight of each core in a sum. That of 1 is the constant term."""
    weights: dict[Node, Node] = {}
    for weight, core in map(split, summands(node)):
        weights[core] = add(weights.get(core, ZERO), weight)
    return {core: weight for core, weight in weights.items() if not is_zero(weight)}


def collected(node: Node, search: Search) -> Node:
    """Multiplied out, with one term for each core."""
    if ("collected", node) not in search.kept:
        search.kept["collected", node] = gathered(expand(node), search)
    return search.kept["collected", node]


def gathered(node: Node, search: Search) -> Node:
    """With one term for each core."""
    weights = coefficients(node)
    return add(*[mul(reduced(weight, search), core) for core, weight in weights.items()])


def reduced(node: Node, search: Search) -> Node:
    """One fraction in lowest terms, factored. Whatever is not arithmetic stays as it is."""
    if node.op not in (ops.ADD, ops.MUL):
        return node
    if ("reduced", node) not in search.kept:
        try:
            constant, factors = Ring([node], search.context).factors(node)
            search.kept["reduced", node] = scale(constant, product(factors))
        except InputError:
            search.kept["reduced", node] = node
    return search.kept["reduced", node]


def times_each(factor: Node, node: Node) -> Node:
    """The product, distributed over the terms of `node` only."""
    return linear([(c, mul(factor, term)) for c, term in terms_of(node)])


def raised(base: Node, exponent: Node) -> Node:
    """For a nonnegative base, or a whole exponent."""
    if base.op == "exp":
        return apply("exp", mul(base.args[0], exponent))
    return apply("pow", base, exponent)


def as_power(node: Node) -> tuple[Node, Node] | None:
    """The base and the constant exponent of a lone power."""
    if node.op == ops.MUL and len(node.args) == 1:
        return node.args[0], const(node.data[0])
    if node.op in ("pow", "integer_pow") and not node.args[1].varies:
        return node.args[0], node.args[1]
    return None


def magnitudes(node: Node, search: Search) -> dict[Node, Node]:
    """Nonnegative bases with constant exponents, whose product is `abs(node)`."""
    powers: dict[Node, Node] = {}
    pending = [(node, ONE)]
    while pending:
        base, exponent = pending.pop()
        coefficient, base = split_coefficient(unspread(base))
        base = unspread(base)
        parts = [] if coefficient in (1, -1) else [(absolute(const(coefficient)), exponent)]
        if base.op == ops.MUL:
            pending += [(inner, scale(k, exponent)) for inner, k in factors_of(base)]
        elif lone := as_power(base):
            pending.append((lone[0], mul(lone[1], exponent)))
        elif base.op == "abs":
            pending.append((base.args[0], exponent))
        elif base.op == "prod" and not base.data and search.nonnegative(base.args[0]):
            count = mul(*map(size_of, base.args[0].shape))
            parts.append((apply("geo_mean", base.args[0]), mul(count, exponent)))
        elif base is not ONE:
            sign = search.sign(base)
            parts.append((base if sign > 0 else neg(base) if sign else absolute(base), exponent))
        for part, k in parts:
            powers[part] = add(powers.get(part, ZERO), k)
    return {
        base: powers[base] for base in sorted(powers, key=names_in) if not is_zero(powers[base])
    }


def names_in(node: Node) -> list[str]:
    """To sort by, for the reader."""
    return [each.data.name for each in ops.symbols_in(node)]


def monomial(powers: Iterable[tuple[Node, Node]], exponent: Node = ONE) -> Node:
    """The product of powers of nonnegative bases, to a further power."""
    return mul(*[raised(base, mul(k, exponent)) for base, k in powers])


def root(node: Node, degree: Node, search: Search) -> Node:
    """`abs(node)^(1/degree)`, factor by factor."""
    return monomial(magnitudes(node, search).items(), power(degree, -1))


def summed_array(node: Node) -> Node | None:
    """An array whose entries add up to `node`, if that is a scalar times a `sum`."""
    coefficient, rest = split_coefficient(node)
    sums = [base for base, k in factors_of(rest) if base.op == ops.SUM and base.varies and k == 1]
    if not node.is_scalar or not sums:
        return None
    return scale(coefficient, mul(mul(rest, power(sums[0], -1)), sums[0].args[0]))


def addends(node: Node) -> list[Node]:
    """Terms that add up to `node`. If it is a scalar, all entries of each term count."""
    if not node.is_scalar:
        return summands(node)
    return [summed_array(term) or term for term in summands(node)]


def rational(node: Node) -> Rational | None:
    value: Rational | None = node.data if node.op == ops.CONST else None
    return value


def with_factor(node: Node, base: Node, replacement: Node) -> Node:
    """A product with one of its bases replaced."""
    factors = [(replacement if each is base else each, k) for each, k in factors_of(node)]
    return spread(product(factors), node.shape)
