"""Turns terms into steps: looks up names and definitions, and picks each operator's operation."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Generator, Hashable, Sequence
from typing import Any

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import LimitError, ShapeError
from hessian_cert.expr.algebra import ZERO, const
from hessian_cert.expr.matrices import literal
from hessian_cert.expr.node import Node
from hessian_cert.read.language import operators
from hessian_cert.read.language.inference import Choice
from hessian_cert.read.language.names import Names
from hessian_cert.read.language.outline import Outline
from hessian_cert.read.language.steps import COLUMN, ROW, Operation, Step
from hessian_cert.read.language.terms import Term, phrase
from hessian_cert.read.limits import MAX_NESTING

# Yields a term to get its step, so that deep texts need no deep recursion.
Visit = Generator[Term, Step, Step]

_CONSTANTS = {"pi": operators.PI, "e": operators.EULER}
ALWAYS_FUNCTIONS = frozenset({"exp", "log", "ln", "sqrt", "sin", "cos", "tan", "abs", "norm"})


class Resolver:
    def __init__(
        self, outline: Outline, names: Names, visitors: dict[str, Callable[..., Visit]]
    ) -> None:
        self.names = names
        self.definitions = outline.definitions
        self.steps: list[Step] = []
        self.used_definitions: dict[int, Step] = {}
        self.size_definitions: set[int] = set()
        # Whether each list such as `[1, 2]` is a row or a column.
        self.directions: list[Choice] = []
        # Names that are a factor of a matrix product, or typed right against the factor before.
        self.factors: set[str] = set()
        self.glued: list[Term] = []
        self.transposed: set[str] = set()
        self.symmetric_hints: set[Step] = set()
        self.declared = _declared(outline, names)
        self._visitors = {**_VISITORS, **visitors}
        self._positions: dict[str, list[int]] = {}
        for position, (name, _) in enumerate(self.definitions):
            self._positions.setdefault(name.value, []).append(position)
        # How many definitions the term being read can see.
        self._scope = len(self.definitions)
        self._depth = 0

    def step(self, term: Term) -> Step:
        stack: list[Visit] = []
        while True:
            found = self._leaf(term) if term.type in ("NAME", "NUMBER") else None
            if found is None:
                stack.append(self._visitors[term.type](self, term))
                self._depth += 1
                if self._depth > 4 * MAX_NESTING:
                    raise term.error("operators nest too deeply", kind=LimitError)
            while stack:
                try:
                    term = stack[-1].send(found)  # type: ignore[arg-type]
                    break
                except StopIteration as done:
                    stack.pop()
                    self._depth -= 1
                    found = done.value
            else:
                assert found is not None
                return found

    def add(
        self, term: Term, operation: Operation, args: Sequence[Step], options: Hashable = None
    ) -> Step:
        step = Step(term, operation, tuple(args), options)
        self.steps.append(step)
        if not len(self.steps) % 4096:
            check_deadline()
        return step

    def constant(self, term: Term, node: Node) -> Step:
        step = Step(term, shape=node.shape)
        step.node = node
        return step

    def run(self, term: Term, operands: Sequence[Step], links: Sequence[tuple[Any, Any]]) -> Step:
        """Operands joined from the left, each by its (operation, options)."""
        step = operands[0]
        for position, (operation, options) in enumerate(links, 1):
            if position > 1:
                step.partial = True
            so_far = term
            if position < len(links) and len(term.args) == len(operands):
                so_far = phrase(term.type, None, term.args[0], term.args[position], ())
            step = self.add(so_far, operation, (step, operands[position]), options)
        return step

    def joined(self, term: Term, operation: Operation, operands: Sequence[Step]) -> Step:
        return self.run(term, operands, [(operation, None)] * (len(operands) - 1))

    def is_defined(self, name: str) -> bool:
        return name in self._positions

    def definition(self, term: Term, scope: int | None = None) -> int | None:
        """The position of the definition that a name refers to here, if it has one."""
        positions = self._positions.get(term.value)
        if not positions:
            return None
        earlier = bisect_left(positions, self._scope if scope is None else scope)
        if not earlier:
            raise term.error(f"{term.quoted} is used before it is defined")
        return positions[earlier - 1]

    def _leaf(self, term: Term) -> Step | None:
        """The step of a number or a name; None if that takes a visit."""
        name = term.value
        if term.type == "NUMBER":
            return self.constant(term, const(name))
        if name in self._positions:
            return self.used_definitions.get(self.definition(term))  # type: ignore[arg-type]
        if name not in self.declared:
            bare = name.rpartition(".")[2]
            if bare in _CONSTANTS:
                return self.add(term, _CONSTANTS[bare], ())
            if bare == "eye":
                return None
            if bare in ("inf", "nan", "NaN", "end"):
                raise term.error(f"{term.quoted} is not a number that can stand here")
            if bare in ALWAYS_FUNCTIONS or bare != name:
                raise term.error(f"{term.quoted} needs an argument", "put it in round brackets")
        return self.names.step(term)

    def _name(self, term: Term) -> Visit:
        position = self.definition(term)
        if position is None:
            return (yield phrase("call", term, term, term, ()))
        outer, self._scope, self._depth = (self._scope, self._depth), position, 0
        self.used_definitions[position] = yield self.definitions[position][1]
        self._scope, self._depth = outer
        return self.used_definitions[position]

    def all(self, terms: Sequence[Term]) -> Generator[Term, Step, list[Step]]:
        steps = []
        for term in terms:
            steps.append((yield term))
        return steps

    def _add(self, term: Term) -> Visit:
        operands, signs = (yield from self.all(term.args)), term.value
        if len(operands) == 1:
            return self.add(term, operators.SUM, operands, tuple(signs))
        return self.run(term, operands, [(operators.SUM, (signs[0], sign)) for sign in signs[1:]])

    def _multiply(self, term: Term) -> Visit:
        operands = yield from self.all(term.args)
        marks = [mark or "*" for mark in term.value[1:]]
        for left, mark, right in zip(term.args, term.value[1:], term.args[1:], strict=False):
            factor = left.args[0] if left.type in ("add", "transpose") else left
            if factor.type == "NAME" and mark in ("", "*", "@"):
                self.factors.add(factor.value)
            if not mark and (name := right.args[0] if right.type == "power" else right):
                self.glued += [name] if name.type == "NAME" else []
        return self.run(term, operands, [(operators.PRODUCTS[mark], mark) for mark in marks])

    def _power(self, term: Term) -> Visit:
        base, exponent = term.args
        transposes = term.value == "^" and exponent.type == "NAME" and exponent.value == "T"
        if transposes and "T" not in self.declared and not self.is_defined("T"):
            return self.add(term, operators.RAISED_T, [(yield base)])
        operation = operators.POWER if term.value == ".^" else operators.CARET
        return self.add(term, operation, [(yield base), (yield exponent)])

    def _transpose(self, term: Term) -> Visit:
        if term.args[0].type == "NAME":
            self.transposed.add(term.args[0].value)
        return self.add(term, operators.TRANSPOSE, [(yield term.args[0])])

    def _root(self, term: Term) -> Visit:
        return (yield phrase("call", phrase("NAME", "sqrt", term, term, ()), term, term, term.args))

    def _matrix(self, term: Term) -> Visit:
        rows: list[list[Term]] = term.value
        if not rows:
            raise term.error("this matrix is empty")
        # NumPy's [[1, 2], [3, 4]] is a list of rows.
        inner = [each.value for each in rows[0] if each.type == "matrix"]
        listed = len(rows) == 1 and len(rows[0]) > 1
        if len(rows) == 1 and len(inner) == len(rows[0]) and all(len(v) == 1 for v in inner):
            rows, listed = [each[0] for each in inner], False
        numbers = [[_number(each) for each in row] for row in rows]
        if not any(None in row for row in numbers):
            if len({len(row) for row in rows}) > 1:
                raise term.error("the rows of a matrix must be equally long", kind=ShapeError)
            step = self.constant(term, literal(numbers))
        else:
            blocks = []
            for row in rows:
                blocks.append(self.joined(term, operators.BESIDE, (yield from self.all(row))))
            step = self.joined(term, operators.ABOVE, blocks)
        if not listed:
            return step
        direction = Step(term)
        direction.node = ZERO
        self.directions.append(Choice(direction, (ROW, COLUMN)))
        return self.add(term, operators.ORIENTED, (step, direction))

    def _misplaced(self, term: Term) -> Visit:
        raise term.error(f"{term.quoted} cannot stand here", "a number or an array is needed")


def _number(term: Term) -> Any:
    if term.type == "add" and len(term.args) == 1 and term.args[0].type == "NUMBER":
        return term.value[0] * term.args[0].value
    return term.value if term.type == "NUMBER" else None


def _declared(outline: Outline, names: Names) -> set[str]:
    """The names that a clause is about. Such a name is not the constant that it is spelled like."""
    subjects = [*outline.wrt, *[typing.subject for typing in outline.typings]]
    for left, _, right, _, constrains in outline.comparisons:
        if not constrains and (_number(left) is None) != (_number(right) is None):
            subjects += [left, right]
    declared = {term.value for term in subjects if term.type == "NAME"}
    return declared.union(names.scalars, names.arrays, names.given or ())


_VISITORS: dict[str, Callable[..., Visit]] = {
    "NAME": Resolver._name,
    "add": Resolver._add,
    "multiply": Resolver._multiply,
    "power": Resolver._power,
    "transpose": Resolver._transpose,
    "root": Resolver._root,
    "matrix": Resolver._matrix,
    **dict.fromkeys(("STRING", "tuple", "slice", "keyword"), Resolver._misplaced),
}
