"""The operations of the `.nl` format (D. M. Gay, "Writing .nl Files", 2005)."""

from __future__ import annotations

from typing import Any

# (operation, number of operands, value). An expression is its tokens in prefix order.
Token = tuple[str, int, Any]

NUMBER = "number"  # the value is a float
VARIABLE = "variable"  # the value is an index; defined variables follow the others
STRING = "string"
CALL = "call"  # the value is the imported function's name
# The operands are slopes with breakpoints between them, and last the argument.
PIECEWISE = "piecewise-linear term"

# For an operation whose number of operands follows it in the file.
COUNTED = -1

FUNCTIONS = {
    15: "abs",
    37: "tanh",
    38: "tan",
    39: "sqrt",
    40: "sinh",
    41: "sin",
    42: "log10",
    43: "log",
    44: "exp",
    45: "cosh",
    46: "cos",
    47: "atanh",
    49: "atan",
    50: "asinh",
    51: "asin",
    52: "acosh",
    53: "acos",
}

_BY_OPERANDS = {
    1: {**FUNCTIONS, 13: "floor", 14: "ceil", 16: "negate", 34: "not", 77: "square"},
    2: {0: "+", 1: "-", 2: "*", 3: "/", 4: "mod", 5: "^", 6: "less", 76: "^", 78: "^"}
    | {48: "atan2", 55: "div", 56: "precision", 57: "round", 58: "trunc"}
    | {20: "or", 21: "and", 22: "<", 23: "<=", 24: "==", 28: ">=", 29: ">", 30: "!=", 73: "<==>"}
    | {62: "atleast", 63: "atmost", 66: "exactly", 67: "!atleast", 68: "!atmost", 69: "!exactly"},
    3: {35: "if-then-else", 65: "if-then-else", 72: "==>"},
    COUNTED: {11: "min", 12: "max", 54: "sum", 59: "count", 60: "numberof", 61: "numberof"}
    | {64: PIECEWISE, 70: "forall", 71: "exists", 74: "alldiff", 75: "!alldiff"},
}

OPERATIONS: dict[int, Token] = {
    code: (name, operands, None)
    for operands, names in _BY_OPERANDS.items()
    for code, name in names.items()
}
