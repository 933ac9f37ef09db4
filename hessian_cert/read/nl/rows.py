"""The variables and rows of a model as exact bounds and nodes, each made when first needed."""

from __future__ import annotations

import math
from collections.abc import Sequence

from hessian_cert.errors import InputError
from hessian_cert.expr.algebra import ZERO, const, linear, symbol
from hessian_cert.expr.algebraic import Remainder
from hessian_cert.expr.conditions import IS_ZERO, NONNEGATIVE, Condition
from hessian_cert.expr.interval import End
from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import Rational, ratio
from hessian_cert.read.nl.contents import Contents, Range
from hessian_cert.read.nl.doubles import Doubles
from hessian_cert.read.nl.expressions import Built, build
from hessian_cert.read.nl.opcodes import NUMBER, VARIABLE, Token

Bounds = tuple[End, End]


class Rows:
    """A variable whose two bounds agree is a constant, and a row on one variable is a bound."""

    def __init__(self, contents: Contents, names: Sequence[str]) -> None:
        self.contents, self.names = contents, names
        self.doubles = Doubles()
        exact = {each: self._exact(each) for each in set(contents.bounds)}
        self.bounds = [exact[each] for each in contents.bounds]
        for name, (lower, upper) in zip(names, contents.bounds, strict=True):
            if lower > upper:
                raise InputError(f"the bounds of `{name}` cross: {lower!r} is above {upper!r}")
        # The constraints that became bounds.
        self.absorbed = {row for row in range(len(contents.ranges)) if self._absorb(row)}
        self.fixed = {i for i, (lower, upper) in enumerate(self.bounds) if lower == upper}
        self.symbols: dict[int, Node] = {}
        self._definitions: dict[int, Built | InputError] = {}
        self._order = {index: place for place, index in enumerate(contents.definitions)}
        self._bound_conditions: dict[int, list[Condition]] = {}

    def has_expression(self, row: int) -> bool:
        return self.contents.expressions[row][0][0] != NUMBER

    def linear_variables(self, row: int) -> list[int]:
        return [i for i, c in self.contents.terms.get(row, ()) if c and i not in self.fixed]

    def reached(self, tokens: Sequence[Token]) -> tuple[list[int], list[int]]:
        """The variables that `tokens` depend on, and the defined variables on the way, in order."""
        definitions = self.contents.definitions
        found: dict[int, None] = {}
        pending = [tokens]
        while pending:
            for operation, _, index in pending.pop():
                if operation == VARIABLE and index not in found:
                    found[index] = None
                    if index in definitions:
                        pending.append(definitions[index])
        defined = sorted((i for i in found if i in definitions), key=self._order.__getitem__)
        return [i for i in found if i not in definitions], defined

    def built(self, tokens: Sequence[Token]) -> Built:
        """Raises an `InputError` that says why, if the expression cannot be taken."""
        conditions: list[Condition] = []
        for index in self.reached(tokens)[1] if self.contents.definitions else ():
            conditions += self._definition(index).conditions
        node, own = build(tokens, self.variable, self.doubles)
        return Built(node, (*conditions, *own))

    def bound_conditions(self, index: int) -> list[Condition]:
        if index not in self._bound_conditions:
            self._bound_conditions[index] = _between(
                [(1, self.variable(index))], self.bounds[index]
            )
        return self._bound_conditions[index]

    def row_conditions(self, row: int, expression: Node | None) -> list[Condition]:
        """What an affine constraint states. `expression` is None where that is a number."""
        terms = [(self.doubles[c], self.variable(i)) for i, c in self.contents.terms.get(row, ())]
        if expression is None:
            number = self.doubles[self.contents.expressions[row][0][2]]
            expression = const(number) if number else ZERO
        return _between([*terms, (1, expression)], self._exact(self.contents.ranges[row]))

    def remainder(self, row: int) -> Remainder:
        terms = [(i, c) for i, c in self.contents.terms.get(row, ()) if c]
        variables = [*self.reached(self.contents.expressions[row])[0], *(i for i, _ in terms)]
        return Remainder(
            {self.names[i]: self.doubles[coefficient] for i, coefficient in terms},
            {self.names[i]: self._nearest_to_zero(i) for i in sorted(variables)},
        )

    def _exact(self, limits: Range | None) -> Bounds:
        lower, upper = limits or (-math.inf, math.inf)
        return (
            lower if math.isinf(lower) else self.doubles[lower],
            upper if math.isinf(upper) else self.doubles[upper],
        )

    def _absorb(self, row: int) -> bool:
        terms, limits = self.contents.terms.get(row, ()), self.contents.ranges[row]
        if len(terms) != 1 or not terms[0][1] or limits is None or self.has_expression(row):
            return False
        index, coefficient = terms[0][0], self.doubles[terms[0][1]]
        offset = self.doubles[self.contents.expressions[row][0][2]]
        ends = [
            end * math.copysign(1, terms[0][1])
            if isinstance(end, float)
            else ratio(end - offset, coefficient)
            for end in self._exact(limits)
        ]
        lower, upper = ends if coefficient > 0 else ends[::-1]
        lower, upper = max(lower, self.bounds[index][0]), min(upper, self.bounds[index][1])
        if lower <= upper:
            self.bounds[index] = lower, upper
        return lower <= upper

    def _nearest_to_zero(self, index: int) -> Rational:
        lower, upper = self.bounds[index]
        nearest = min(max(0, lower), upper)
        return 0 if isinstance(nearest, float) else nearest

    def variable(self, index: int) -> Node:
        if node := self.symbols.get(index):
            return node
        if index in self.contents.definitions:
            return self._definition(index).node
        if index in self.fixed:
            return const(self._nearest_to_zero(index))
        node = self.symbols[index] = symbol(self.names[index], variable=True)
        return node

    def _definition(self, index: int) -> Built:
        """`built` asks for them in their order, so this never recurses."""
        if index not in self._definitions:
            try:
                tokens = self.contents.definitions[index]
                self._definitions[index] = build(tokens, self.variable, self.doubles)
            except InputError as error:
                self._definitions[index] = error
        known = self._definitions[index]
        if isinstance(known, InputError):
            raise known.with_traceback(None)
        return known


def _between(terms: Sequence[tuple[Rational, Node]], bounds: Bounds) -> list[Condition]:
    lower, upper = bounds
    conditions = []
    if not isinstance(lower, float):
        conditions.append(
            Condition(IS_ZERO if lower == upper else NONNEGATIVE, linear(terms, -lower))
        )
    if not isinstance(upper, float) and lower != upper:
        conditions.append(Condition(NONNEGATIVE, linear([(-c, term) for c, term in terms], upper)))
    return conditions
