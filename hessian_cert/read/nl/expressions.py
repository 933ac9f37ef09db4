"""From the tokens of an expression to a node and the conditions that make it defined."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import InputError, LimitError, UndefinedError
from hessian_cert.expr.algebra import const, linear, mul, shift, split_coefficient
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.enclose import decide
from hessian_cert.expr.node import CONST, Node
from hessian_cert.expr.numbers import MAX_CONSTANT_BITS, Rational, bit_size
from hessian_cert.read.nl.doubles import Doubles
from hessian_cert.read.nl.opcodes import CALL, FUNCTIONS, NUMBER, PIECEWISE, VARIABLE, Token
from hessian_cert.read.recorder import Recorder

# A coefficient times 1 (None), a node, or a sum (a list of values). Sums and scalings stay in this
# form until a nonlinear operation needs them, so that long chains of them cost linear time.
Value = tuple[Rational, Any]

_FUNCTIONS = frozenset(FUNCTIONS.values())


class Unsupported(InputError):
    """An operation that has no counterpart here."""


class Built(NamedTuple):
    node: Node
    conditions: tuple[Condition, ...]


def build(tokens: Sequence[Token], variable: Callable[[int], Node], doubles: Doubles) -> Built:
    """Raises an `InputError` that says why, if the expression cannot be taken."""
    recorder = Recorder()
    stack: list[Value] = []
    for step, (operation, count, value) in enumerate(reversed(tokens), 1):
        if operation == VARIABLE:
            stack.append(_value(variable(value)))
        elif operation == NUMBER:
            stack.append((doubles[value], None))
        elif operation == "*":
            stack.append(_times(stack.pop(), stack.pop()))
        elif operation == CALL:
            raise Unsupported(f"the imported function `{value[:60]}` is not supported")
        elif not count:
            stack.append((0, None))  # A string, which only unsupported operations take.
        else:
            operands = stack[: -count - 1 : -1]
            stack[-count:] = [_operate(operation, operands, recorder)]
        if not step % 256:
            check_deadline()
    return Built(_node(stack[0]), tuple(filter(_restricts, recorder.conditions)))


def _operate(operation: str, operands: list[Value], recorder: Recorder) -> Value:
    if operation in ("+", "sum"):
        return 1, operands
    if operation in ("-", "negate"):
        *kept, (coefficient, last) = operands
        return (1, [*kept, (-coefficient, last)]) if kept else (-coefficient, last)
    if operation == "/":
        return _times(operands[0], _value(recorder.power(_node(operands[1]), const(-1))))
    return _value(_apply(operation, [_node(operand) for operand in operands], recorder))


def _apply(operation: str, args: list[Node], recorder: Recorder) -> Node:
    match operation:
        case "^":
            return recorder.power(*args)
        case "square":
            return recorder.power(args[0], const(2))
        case "sqrt":
            return recorder.power(args[0], const(Fraction(1, 2)))
        case "log10":
            return recorder.divide(recorder.apply("log", *args), recorder.apply("log", const(10)))
        case "less":
            return recorder.apply("relu", linear(zip((1, -1), args, strict=True)))
        case "min" | "max":
            return recorder.apply(f"{operation}imum", *args) if args[1:] else args[0]
    if operation == PIECEWISE:
        return _piecewise_linear(args, recorder)
    if operation in _FUNCTIONS:
        return recorder.apply(operation, *args)
    raise Unsupported(f"the operation `{operation}` is not supported")


def _piecewise_linear(args: list[Node], recorder: Recorder) -> Node:
    """AMPL's `<<breakpoints; slopes>> x`: continuous, and zero at zero."""
    *numbers, argument = args
    if any(number.op != CONST for number in numbers):
        raise Unsupported("a piecewise-linear term must have constant slopes and breakpoints")
    slopes, breakpoints = [n.data for n in numbers[::2]], [n.data for n in numbers[1::2]]
    if breakpoints != sorted(breakpoints):
        raise Unsupported("a piecewise-linear term must have increasing breakpoints")
    terms, offset = [(slopes[0], argument)], 0
    for breakpoint, (before, after) in zip(breakpoints, pairwise(slopes), strict=True):
        terms.append((after - before, recorder.apply("relu", shift(argument, -breakpoint))))
        offset -= (after - before) * max(0, -breakpoint)
    return linear(terms, offset)


def _value(node: Node) -> Value:
    return (node.data, None) if node.op == CONST else split_coefficient(node)


def _times(left: Value, right: Value) -> Value:
    coefficient = _scaled(left[0], right[0])
    if left[1] is None or right[1] is None:
        return coefficient, left[1] or right[1]
    factor, core = _value(mul(_node((1, left[1])), _node((1, right[1]))))
    return _scaled(coefficient, factor), core


def _scaled(left: Rational, right: Rational) -> Rational:
    if type(left) is int and left == 1:
        return right
    if type(right) is int and right == 1:
        return left
    if bit_size(left) + bit_size(right) > MAX_CONSTANT_BITS:
        raise LimitError(f"a constant needs more than {MAX_CONSTANT_BITS:,} bits")
    return left * right


def _node(value: Value) -> Node:
    if isinstance(value[1], Node) and value[0] == 1:
        return value[1]
    terms: list[tuple[Rational, Node]] = []
    offset: Rational = 0
    pending = [value]
    while pending:
        coefficient, core = pending.pop()
        if core is None:
            offset += coefficient
        elif isinstance(core, list):
            check_deadline()
            pending += [(_scaled(coefficient, inner), rest) for inner, rest in core]
        else:
            terms.append((coefficient, core))
    return linear(terms, offset)


def _restricts(condition: Condition) -> bool:
    """Whether it still has to be stated: one about constants is settled here."""
    holds = None if condition.node.varies else decide(condition, {}, {}, 128)
    if holds is False:
        raise UndefinedError("a constant lies outside the domain of a function")
    return holds is None
