"""Sorts a model's rows into affine ones and forms, and gives each form its domain.

Two rows have the same form if renaming variables makes their expressions, their directions, their
variables' bounds and the affine constraints among their variables the same, token by token.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import InputError, UndefinedError
from hessian_cert.expr.algebra import ZERO
from hessian_cert.expr.algebraic import Member
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.node import Node, variables_in
from hessian_cert.expr.problem import Function, Role
from hessian_cert.read.nl.expressions import Built
from hessian_cert.read.nl.opcodes import NUMBER, VARIABLE, Token
from hessian_cert.read.nl.rows import Rows

# A defined variable is written out where it is used if that takes no more tokens than this.
_MAX_INLINED = 64
_RANGE = "range"
_LINEAR = frozenset({NUMBER, VARIABLE, "+", "-", "sum", "negate"})


class _Curved(NamedTuple):
    """A row that is not affine."""

    row: int
    role: str
    tokens: Sequence[Token]
    # The same number for rows whose expressions differ only in the names of `variables`.
    pattern: int
    variables: list[int]


def _looks_curved(tokens: Sequence[Token]) -> bool:
    """Whether it has more than sums and products with a number in front."""
    return any(
        operation not in _LINEAR and not (operation == "*" and following[0] == NUMBER)
        for (operation, _, _), following in pairwise(tokens)
    )


class Forms:
    def __init__(self, rows: Rows, labels: Sequence[str]) -> None:
        self._rows, self._contents, self._labels = rows, rows.contents, labels
        self.members: dict[Function, list[Member]] = {}
        # How many rows are written as nonlinear, hold fixed variables and come out affine.
        self.made_affine = 0
        self._inlined: dict[int, list[Token]] = {}
        for index, tokens in self._contents.definitions.items():
            if len(expanded := self._expanded(tokens)) <= _MAX_INLINED:
                self._inlined[index] = expanded
        self._patterns: dict[Hashable, int] = {}
        # By the first row of each pattern.
        self._built: dict[int, Built | str] = {}
        # The affine constraints, each with its expression unless that is a number.
        self._affine: dict[int, Node | None] = {}
        self._stated: dict[int, list[Condition]] = {}
        self._functions: dict[Hashable, Function] = {}
        curved = [each for row in range(self._contents.row_count) if (each := self._sorted(row))]
        scopes = [{*each.variables, *rows.linear_variables(each.row)} for each in curved]
        by_variable = self._affine_by_rarest_variable(scopes)
        for each, scope in zip(curved, scopes, strict=True):
            check_deadline()
            near = (found for i in by_variable.keys() & scope for found in by_variable[i])
            self._place(each, sorted(row for row, variables in near if scope.issuperset(variables)))

    def add_unsupported(self, row: int, label: str, role: str, reason: str) -> None:
        function = self._functions.get(reason)
        if function is None:
            function = self._functions[reason] = Function(ZERO, (), Role.AT_MOST, label, reason)
        member = Member(row, label, role, (), partial(self._rows.remainder, row))
        self.members.setdefault(function, []).append(member)

    def _sorted(self, row: int) -> _Curved | None:
        """Files the row as affine or as unsupported, unless it is to be judged."""
        role, is_constraint = self._role(row), row < len(self._contents.ranges)
        if role is None or row in self._rows.absorbed:
            return None
        if not role:
            kind = "complementarity" if is_constraint else "logical"
            self.add_unsupported(
                row, self._labels[row], "", f"{kind} constraints are not supported"
            )
            return None
        if not self._rows.has_expression(row):
            if is_constraint:
                self._affine[row] = None
            return None
        check_deadline()
        tokens = self._expanded(self._contents.expressions[row])
        key, variables = self._renamed(tokens)
        pattern = self._patterns.setdefault(key, row)
        if pattern == row:
            self._built[row] = self._build(tokens)
        built = self._built[pattern]
        if isinstance(built, str):
            self.add_unsupported(row, self._labels[row], role, built)
        elif built.conditions or not built.node.is_affine:
            return _Curved(row, role, tokens, pattern, variables)
        else:
            self.made_affine += _looks_curved(tokens) and self._has_fixed_variable(tokens)
            if is_constraint:
                self._affine[row] = (built if pattern == row else self._rows.built(tokens)).node
        return None

    def _has_fixed_variable(self, tokens: Sequence[Token]) -> bool:
        return not self._rows.fixed.isdisjoint(self._rows.reached(tokens)[0])

    def _role(self, row: int) -> str | None:
        """None for a constraint without bounds, and "" for one that is not algebraic."""
        if row >= self._contents.first_objective:
            return "maximize" if row in self._contents.maximized else "minimize"
        limits = self._contents.ranges[row] if row < len(self._contents.ranges) else None
        if limits is None:
            return ""
        lower, upper = limits
        if lower == -math.inf:
            return None if upper == math.inf else "<="
        return ">=" if upper == math.inf else "==" if lower == upper else _RANGE

    def _expanded(self, tokens: list[Token]) -> list[Token]:
        if not self._inlined:
            return tokens
        expanded: list[Token] = []
        for token in tokens:
            expanded += self._inlined.get(token[2], [token]) if token[0] == VARIABLE else [token]
        check_deadline()
        return expanded

    def _renamed(self, tokens: Sequence[Token]) -> tuple[Hashable, list[int]]:
        """The tokens with each variable replaced by its place in the list that comes with them."""
        rows = self._rows
        reached, defined = rows.reached(tokens)
        variables = [i for i in reached if i not in rows.fixed]
        if defined:
            return tuple(tokens), variables
        image: dict[int, Hashable] = {i: rows.bounds[i] for i in rows.fixed.intersection(reached)}
        image.update((index, place) for place, index in enumerate(variables))
        return tuple([image[t[2]] if t[0] == VARIABLE else t for t in tokens]), variables

    def _build(self, tokens: Sequence[Token]) -> Built | str:
        try:
            return self._rows.built(tokens)
        except UndefinedError as error:
            return f"it is defined nowhere: {error.message}"
        except InputError as error:
            return error.message

    def _affine_by_rarest_variable(
        self, scopes: list[set[int]]
    ) -> dict[int, list[tuple[int, list[int]]]]:
        """The affine constraints that may lie within a scope, each with its variables."""
        uses = Counter(i for scope in scopes for i in scope)
        used = set(uses)
        index_of = {node: index for index, node in self._rows.symbols.items()}
        table: dict[int, list[tuple[int, list[int]]]] = {}
        for row, expression in self._affine.items():
            variables = self._rows.linear_variables(row)
            if expression is not None:
                variables += [index_of[node] for node in variables_in(expression)]
            if variables and used.issuperset(variables):
                table.setdefault(min(variables, key=uses.__getitem__), []).append((row, variables))
        return table

    def _place(self, curved: _Curved, constraints: list[int]) -> None:
        rows = self._rows
        places = {index: place for place, index in enumerate(curved.variables)}
        renamed = tuple(self._renamed_constraint(row, places) for row in constraints)
        key = (curved.pattern, curved.role, renamed, tuple([rows.bounds[i] for i in places]))
        label = self._labels[curved.row]
        function = self._functions.get(key)
        if function is None:
            built = self._built.get(curved.row)
            node, needed = built if isinstance(built, Built) else rows.built(curved.tokens)
            stated = [each for index in places for each in rows.bound_conditions(index)]
            stated += [each for row in constraints for each in self._constraint_conditions(row)]
            role = Role.EQUAL if curved.role == _RANGE else Role(curved.role)
            conditions = tuple(dict.fromkeys((*stated, *needed)))
            function = self._functions[key] = Function(node, conditions, role, label)
        names = tuple([rows.names[index] for index in places])
        member = Member(curved.row, label, curved.role, names, partial(rows.remainder, curved.row))
        self.members.setdefault(function, []).append(member)

    def _renamed_constraint(self, row: int, places: dict[int, int]) -> Hashable:
        """Gives its other variables the next places."""
        rows, expression = self._rows, self._affine[row]
        terms = tuple(
            (rows.bounds[i] if i in rows.fixed else places.setdefault(i, len(places)), coefficient)
            for i, coefficient in self._contents.terms.get(row, ())
            if coefficient
        )
        tokens = self._contents.expressions[row]
        if expression is None:
            return terms, tokens[0], self._contents.ranges[row]
        inner = set(variables_in(expression))
        variables = [i for i in rows.reached(tokens)[0] if rows.symbols.get(i) in inner]
        return terms, row, tuple([places.setdefault(i, len(places)) for i in variables])

    def _constraint_conditions(self, row: int) -> list[Condition]:
        if row not in self._stated:
            check_deadline()
            self._stated[row] = self._rows.row_conditions(row, self._affine[row])
        return self._stated[row]
