"""Sums and products as fractions of polynomials, in generators that stand for everything else."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from flint import fmpq_mpoly_ctx

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import LimitError, UndefinedError
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ONE, factors_of, linear, power, product, sub
from hessian_cert.expr.conditions import NONZERO, Condition
from hessian_cert.expr.node import Node, walk
from hessian_cert.expr.numbers import Rational, bit_size, exact, from_flint, ratio, to_flint
from hessian_cert.prove.context import Context
from hessian_cert.prove.intervals import interval_of, shown_by_interval
from hessian_cert.prove.signs.polynomials import (
    Poly,
    coefficients_in,
    factored,
    horner,
    raised,
    times,
)

MAX_NODES = 1500
_MAX_GENERATORS = 32
_MAX_COEFFICIENT_BITS = 4000
_MAX_ROOT = 12
# Past these, a power is a generator of its own and is not multiplied out.
_MAX_POWER_OF_SUM, _MAX_POWER_OF_GENERATOR = 12, 48
_MULTIPLES = (1, 2, -1, 3, -2, 4, -3, -4)


class Quotient(NamedTuple):
    """Wherever the node that it came from is defined, `bottom` is nonzero."""

    top: Poly
    bottom: Poly


class Relation(NamedTuple):
    """`generator ** degree == value`."""

    variable: int
    degree: int
    value: Quotient


def kept_powers(node: Node) -> list[Node]:
    """The bases in a product whose powers are generators, being fractional or high."""
    if node.op != ops.MUL:
        return []
    return [b for b, k in factors_of(node) if k % 1 or max(k, -k) > _MAX_POWER_OF_GENERATOR]


def is_arithmetic(node: Node) -> bool:
    return node.op in (ops.ADD, ops.MUL, ops.CONST)


class Ring:
    """Speaks of the points of the context at which all `roots` are defined, entry by entry.

    Every generator is defined there. Raises LimitError for what is too large.
    """

    def __init__(self, roots: Sequence[Node], context: Context) -> None:
        self._context = context
        self._nodes = self._collect(roots)
        # base^exponent is base^whole * generator^multiple.
        self._powers: dict[tuple[Node, Rational], tuple[int, Node, int]] = {}
        self._leaves: dict[Node, tuple[Node, int]] = {}
        self._equations: dict[Node, tuple[int, Node]] = {}
        self._choose_generators()
        found = [g for g, _ in self._leaves.values()] + [g for _, g, _ in self._powers.values()]
        self.generators = sorted(set(found), key=lambda g: (g.op != ops.SYMBOL, g.key))
        if len(self.generators) > _MAX_GENERATORS:
            raise LimitError("an expression has too many distinct parts")
        self._index = {generator: i for i, generator in enumerate(self.generators)}
        self.polynomials = fmpq_mpoly_ctx.get(("g", max(1, len(self.generators))), "lex")
        self._one = self.polynomials.constant(1)
        self._values: dict[Node, Quotient] = {}
        for node in self._nodes:
            check_deadline()
            self._values[node] = self._value(node)
        self.relations = [
            Relation(self._index[generator], degree, self._values[value])
            for generator, (degree, value) in self._equations.items()
        ]

    def quotient(self, node: Node) -> Quotient:
        """One of the roots in lowest terms, with the powers of radicals reduced."""
        top, bottom = self._values[node]
        for relation in reversed(self.relations):
            (top, under), (bottom, over) = _reduced(top, relation), _reduced(bottom, relation)
            top, bottom = times(top, over), times(bottom, under)
        return _cancelled(top, bottom)

    def node(self, poly: Poly, values: Mapping[int, Node] | None = None) -> Node:
        """The polynomial as a node, with `values` in place of some generators."""
        bases = [(values or {}).get(i, generator) for i, generator in enumerate(self.generators)]
        return linear(
            (from_flint(c), product((b, int(k)) for b, k in zip(bases, powers, strict=False) if k))
            for powers, c in poly.terms()
        )

    def factors(self, node: Node) -> tuple[Rational, list[tuple[Node, int]]]:
        """One of the roots as a constant times whole powers."""
        (above, tops), (below, bottoms) = map(factored, self.quotient(node))
        factors = [(self.node(f), k) for f, k in tops] + [(self.node(f), -k) for f, k in bottoms]
        return from_flint(above / below), factors

    def _collect(self, roots: Sequence[Node]) -> list[Node]:
        """The parts of the roots, and the values of the squares of `abs` and `cos` among them."""
        self._squares: dict[Node, Node] = {}
        while True:
            everything = walk(*roots, *self._squares.values(), stop=lambda n: not is_arithmetic(n))
            nodes = list(islice(everything, MAX_NODES + 1))
            if len(nodes) > MAX_NODES:
                raise LimitError("an expression is too large to multiply out")
            sines = {node.args[0]: node for node in nodes if node.op == "sin"}
            squares = {}
            for node in nodes:
                if node.op == "abs":
                    squares[node] = power(node.args[0], 2)
                elif node.op == "cos" and node.args[0] in sines:
                    squares[node] = sub(ONE, power(sines[node.args[0]], 2))
            if len(squares) == len(self._squares):
                return nodes
            self._squares = squares

    def _choose_generators(self) -> None:
        exponents: dict[Node, set[Rational]] = {}
        for node in self._nodes:
            if node.op == ops.MUL:
                for base, exponent in factors_of(node):
                    exponents.setdefault(base, set()).add(exponent)
        for node in self._nodes:
            is_leaf = not is_arithmetic(node) and not interval_of(node, self._context).is_point
            if is_leaf:
                self._leaves[node] = (node, 1)
            if node in exponents:
                self._choose_powers(node, exponents[node], is_leaf)
            if is_leaf and node in self._squares and self._leaves[node][0] is node:
                self._equations[node] = (2, self._squares[node])

    def _choose_powers(self, base: Node, exponents: Collection[Rational], is_leaf: bool) -> None:
        binomial = base.op == ops.ADD and len(base.args) == 1 and not base.args[0].args
        limit = _MAX_POWER_OF_GENERATOR if is_leaf or binomial else _MAX_POWER_OF_SUM
        left = sorted(e for e in exponents if not isinstance(e, int) or abs(e) > limit)
        degree = math.lcm(*[e.denominator for e in left])
        if 1 < degree <= _MAX_ROOT and max(max(left), -min(left)) <= _MAX_POWER_OF_SUM:
            root = power(base, ratio(1, degree))
            if is_leaf:
                self._leaves[base] = (root, degree)
            else:
                self._equations[root] = (degree, base)
            for e in left:
                self._powers[base, e] = (math.floor(e), root, int(e % 1 * degree))
            return
        if not left:
            return
        divides = min(exponents) < 0 or shown_by_interval(Condition(NONZERO, base), self._context)
        while left:
            units = [exact(e % 1) for e in left if divides and -limit <= e <= limit] + left
            covers = [(u, {e: s for e in left if (s := _steps(e, u, divides))}) for u in units[:12]]
            unit, covered = max(covers, key=lambda cover: len(cover[1]))
            for e, (whole, multiple) in covered.items():
                self._powers[base, e] = (whole, power(base, unit), multiple)
            left = [e for e in left if e not in covered]

    def _constant(self, value: Rational) -> Poly:
        if bit_size(value) > _MAX_COEFFICIENT_BITS:
            raise LimitError("a coefficient is too long")
        return self.polynomials.constant(to_flint(value))

    def _generator(self, node: Node) -> Quotient:
        return Quotient(self.polynomials.gen(self._index[node]), self._one)

    def _value(self, node: Node) -> Quotient:
        if node in self._leaves:
            generator, degree = self._leaves[node]
            return Quotient(self._generator(generator).top ** degree, self._one)
        if node.op == ops.ADD:
            return self._sum(node)
        if node.op == ops.MUL:
            return self._product(node)
        value = node.data if node.op == ops.CONST else interval_of(node, self._context).lo
        assert not isinstance(value, float)
        return Quotient(self._constant(value), self._one)

    def _sum(self, node: Node) -> Quotient:
        top, bottom = self._constant(node.data[0]), self._one
        for coefficient, term in zip(node.data[1], node.args, strict=True):
            check_deadline()
            above, below = self._values[term]
            above = above * self._constant(coefficient)
            if below == bottom:
                top = top + above
            else:
                common = bottom.gcd(below)
                missing = below / common
                top = times(top, missing) + times(above, bottom / common)
                bottom = times(bottom, missing)
        return _cancelled(top, bottom)

    def _product(self, node: Node) -> Quotient:
        powers: list[tuple[Quotient, int]] = []
        for base, exponent in factors_of(node):
            if (base, exponent) in self._powers:
                whole, generator, multiple = self._powers[base, exponent]
                powers += [(self._values[base], whole), (self._generator(generator), multiple)]
            else:
                powers.append((self._values[base], int(exponent)))
        top = bottom = self._one
        for (above, below), k in powers:
            if k < 0:
                above, below = below, above
            top, bottom = times(top, raised(above, abs(k))), times(bottom, raised(below, abs(k)))
        return _cancelled(top, bottom)


def _steps(exponent: Rational, unit: Rational, divides: bool) -> tuple[int, int] | None:
    """Small `(whole, multiple)` with `exponent = whole + multiple*unit`, negative if allowed."""
    for multiple in _MULTIPLES:
        whole = exact(exponent - multiple * unit)
        if not isinstance(whole, int) or abs(whole) > _MAX_POWER_OF_GENERATOR:
            continue
        if (divides or min(whole, multiple) >= 0) and (-1 < unit < 1 or abs(whole) <= 8):
            return whole, multiple
    return None


def _cancelled(top: Poly, bottom: Poly) -> Quotient:
    if bottom.is_one():
        return Quotient(top, bottom)
    if bottom.is_zero():
        raise UndefinedError("division by zero")
    common = top.gcd(bottom) * bottom.leading_coefficient()
    return Quotient(top / common, bottom / common)


def _reduced(poly: Poly, relation: Relation) -> Quotient:
    variable, degree, value = relation
    one = poly.context().constant(1)
    if poly.degrees()[variable] < degree:
        return Quotient(poly, one)
    coefficients, root = coefficients_in(poly, variable), poly.context().gen(variable)
    blocks = [
        horner(coefficients[start : start + degree], root, one)
        for start in range(0, len(coefficients), degree)
    ]
    return Quotient(horner(blocks, *value), raised(value.bottom, len(blocks) - 1))
