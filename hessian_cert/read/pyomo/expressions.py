"""Pyomo expressions as the lines of a `.nl` file. A part that is used twice is written once."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pyomo.core.expr import numeric_expr as kinds
from pyomo.core.expr.numvalue import native_types, value

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import InputError
from hessian_cert.read.nl.opcodes import COUNTED, FUNCTIONS, OPERATIONS

_FUNCTION_CODES = {name: code for code, name in FUNCTIONS.items()}
_SUM, _NEGATE = 54, 16
_CODES = (
    (kinds.SumExpression, _SUM),
    (kinds.ProductExpression, 2),
    (kinds.DivisionExpression, 3),
    (kinds.PowExpression, 5),
    (kinds.NegationExpression, _NEGATE),
    (kinds.MinExpression, 11),
    (kinds.MaxExpression, 12),
)


@dataclass(eq=False, slots=True)
class Part:
    line: str
    operands: tuple[Part, ...] = ()
    # Why it, or something in it, cannot be written.
    unsupported: str = ""
    uses: int = 0
    # Its index as a defined variable.
    index: int | None = None


def number(item: Any) -> float:
    """The current value of a constant, a parameter or a fixed variable."""
    try:
        result = value(item, exception=False)
        if result is None:
            raise InputError(f"`{item!s:.100}` has no value")
        if math.isfinite(result := float(result)):
            return result
    except InputError:
        raise
    except (ArithmeticError, TypeError, ValueError):
        pass
    raise InputError(f"the value of `{item!s:.100}` is not a finite number")


def is_constant(item: Any) -> bool:
    return type(item) in native_types or not item.is_potentially_variable()


class Translator:
    def __init__(self) -> None:
        self.variables: list[Any] = []
        self._indices: dict[int, int] = {}
        # By `id`, with the object itself, so that its `id` is not given to another.
        self._known: dict[int, tuple[Any, Part]] = {}
        self._operations: list[Part] = []

    def index_of(self, variable: Any) -> int:
        index = self._indices.setdefault(id(variable), len(self.variables))
        if index == len(self.variables):
            self.variables.append(variable)
        return index

    def split(self, body: Any) -> tuple[dict[int, float], Part]:
        """The plain linear terms by variable, which cost next to nothing to read, and the rest."""
        terms: dict[int, float] = {}
        rest: list[Part] = []
        opened: set[int] = set()
        pending = [(1, body)]
        while pending:
            sign, item = pending.pop()
            if (inner := _summands(item)) and id(item) not in opened:
                opened.add(id(item))
                pending += [(sign * inner[0], each) for each in reversed(inner[1])]
            elif (term := _term(item)) and (index := self.index_of(term[1])) not in terms:
                terms[index] = sign * number(term[0])
            else:
                part = self.part(item)
                rest.append(part if sign > 0 else self._operation(_NEGATE, [part]))
        return terms, self._operation(_SUM, rest)

    def part(self, root: Any) -> Part:
        pending: list[tuple[Any, Any]] = [(root, None)]
        while pending:
            item, plan = pending.pop()
            if id(item) in self._known:
                continue
            if plan is not None:
                code, operands = plan
                part = self._operation(code, [self._known[id(each)][1] for each in operands])
            elif isinstance(plan := self._plan(item), Part):
                part = plan
            else:
                check_deadline()
                pending += [(item, plan), *((each, None) for each in reversed(plan[1]))]
                continue
            self._known[id(item)] = item, part
        return self._known[id(root)][1]

    def definitions(self) -> Iterator[list[str]]:
        """The lines of each defined variable. Call it once, after the last `part`."""
        shared = (p for p in self._operations if p.uses > 1 and not p.unsupported)
        for index, part in enumerate(shared, len(self.variables)):
            yield [f"V{index} 0 0", *lines_of(part)]
            part.index = index

    def _plan(self, item: Any) -> Part | tuple[int, list[Any]]:
        """A leaf, or an operation's code and its operands."""
        if type(item) in native_types:
            return _constant(item)
        if item.is_variable_type():
            return Part(f"v{self.index_of(item)}")
        if item.is_named_expression_type():
            if item.expr is None:
                raise InputError(f"the expression `{item.name}` has no value")
            return _SUM, [item.expr]
        if not item.is_expression_type():
            return _constant(item)
        operands = list(item.args)
        if isinstance(item, kinds.Expr_ifExpression) and _is_fixed(operands[0]):
            return _SUM, [operands[1] if number(operands[0]) else operands[2]]
        code = next((code for kind, code in _CODES if isinstance(item, kind)), None)
        if is_constant(item) and not _stays_rational(code, operands):
            return _constant(item)
        if isinstance(item, kinds.UnaryFunctionExpression):
            code = _FUNCTION_CODES.get(item.getname())
        if code is not None:
            return code, operands
        if isinstance(item, kinds.ExternalFunctionExpression):
            return Part(
                "", unsupported=f"the external function `{item.getname()}` is not supported"
            )
        if item.is_fixed():
            return _constant(item)
        name = item.getname() if isinstance(item, kinds.NumericExpression) else type(item).__name__
        return Part("", unsupported=f"the operation `{name}` is not supported")

    def _operation(self, code: int, operands: list[Part]) -> Part:
        if code == _SUM and len(operands) < 2:
            return operands[0] if operands else _constant(0)
        if code == _SUM and len(operands) == 2:
            code = 0
        line = f"o{code}\n{len(operands)}" if OPERATIONS[code][1] == COUNTED else f"o{code}"
        for operand in operands:
            operand.uses += 1
        unsupported = next((each.unsupported for each in operands if each.unsupported), "")
        self._operations.append(part := Part(line, tuple(operands), unsupported))
        return part


def lines_of(root: Part) -> Iterator[str]:
    pending = [root]
    while pending:
        part = pending.pop()
        if part.index is None:
            yield part.line
            pending += reversed(part.operands)
        else:
            yield f"v{part.index}"


def _constant(item: Any) -> Part:
    return Part(f"n{number(item)!r}")


def _is_fixed(item: Any) -> bool:
    return type(item) in native_types or bool(item.is_fixed())


def _stays_rational(code: int | None, operands: list[Any]) -> bool:
    """Such arithmetic on parameters is done exactly; Pyomo's own value stands for any other."""
    return code is not None and (OPERATIONS[code][0] != "^" or number(operands[1]).is_integer())


def _summands(item: Any) -> tuple[int, Any] | None:
    if isinstance(item, kinds.SumExpression):
        return 1, item.args
    if isinstance(item, kinds.NegationExpression):
        return -1, item.args
    return None


def _term(item: Any) -> tuple[Any, Any] | None:
    """(coefficient, variable), where no arithmetic is needed to get the coefficient."""
    if isinstance(item, kinds.MonomialTermExpression):
        coefficient = item.args[0]
        plain = type(coefficient) in native_types or not coefficient.is_expression_type()
        return item.args if plain else None
    return (1, item) if type(item) not in native_types and item.is_variable_type() else None
