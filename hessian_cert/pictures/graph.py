"""An expression as a graph of the operations that a reader would see in it."""

from __future__ import annotations

from collections import Counter, deque
from dataclasses import dataclass, field

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import const, factors_of, linear, product, scale, terms_of, unspread
from hessian_cert.expr.matrices import transpose
from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.numerals import numeral
from hessian_cert.expr.printing import show

MAX_VERTICES, _MAX_ABREAST = 70, 12
SYMBOLS = frozenset("+−×÷⊙")
_MAX_OPERANDS = 10
# A part that is no longer than this is spelled out in its box.
_LABEL_WIDTH = 18
_SIGNS = {ops.MATMUL: "matrix product", ops.TRANSPOSE: "transpose", ops.DIAGONAL: "diag"}


@dataclass(eq=False)
class Vertex:
    node: Node
    label: str = ""
    operands: list[Vertex] = field(default_factory=list)
    # Whether some operands are left out for lack of room.
    is_cut: bool = False


def graph_of(root: Node) -> list[Vertex]:
    """The root comes first. Each part occurs once, except numbers, which need no long edges."""
    vertices = [Vertex(root)]
    by_node = {root: vertices[0]}
    waiting = deque([(vertices[0], 0)])
    abreast: Counter[int] = Counter()
    while waiting:
        vertex, depth = waiting.popleft()
        sign, operands = _operation(vertex.node)
        shown = operands[: _MAX_OPERANDS // 2] if operands[_MAX_OPERANDS:] else operands
        new = sum(node not in by_node or node.op == ops.CONST for node in shown)
        if len(vertices) + new > MAX_VERTICES or abreast[depth] + new > _MAX_ABREAST:
            shown = []
        vertex.is_cut = len(shown) < len(operands)
        text = show(vertex.node, _LABEL_WIDTH + 1)
        if len(text) <= _LABEL_WIDTH or not shown:
            vertex.label = show(vertex.node, _LABEL_WIDTH)
        else:
            vertex.label = f"{sign} of {len(operands):,}" if vertex.is_cut else sign
        for node in shown:
            if node not in by_node or node.op == ops.CONST:
                by_node[node] = Vertex(node)
                vertices.append(by_node[node])
                waiting.append((by_node[node], depth + 1))
                abreast[depth] += 1
            vertex.operands.append(by_node[node])
    return vertices


def blocks_of(node: Node) -> list[list[Node]]:
    """The rows of blocks of a block matrix; any other node is its own one block."""
    rows = [transpose(row) for row in (node.args if node.op == ops.STACK else (node,))]
    return [_side_by_side(row) for row in rows]


def _side_by_side(column: Node) -> list[Node]:
    if column.op == ops.LITERAL and column.shape[1] == 1:
        return [const(value) for (value,) in column.data]
    return [transpose(part) for part in (column.args if column.op == ops.STACK else (column,))]


def _operation(node: Node) -> tuple[str, list[Node]]:
    """Spells out the coefficients and exponents that the normal form keeps inside its nodes."""
    if node.op == ops.ADD:
        return _sum(node)
    if node.op == ops.MUL:
        return _product(node)
    if node.op == ops.STACK:
        return "blocks", list(dict.fromkeys(block for row in blocks_of(node) for block in row))
    return _SIGNS.get(node.op, node.op), list(node.args)


def _sum(node: Node) -> tuple[str, list[Node]]:
    if not node.is_scalar and unspread(node) is not node:
        return "×", [unspread(node), const(1, node.shape)]
    terms = terms_of(node)
    added = [(c, term) for c, term in terms if c > 0]
    taken = [(-c, term) for c, term in terms if c < 0]
    if taken:
        return "−", [linear(side) for side in (added, taken) if side]
    if len(terms) > 1:
        return "+", [scale(c, term) for c, term in terms]
    ((c, term),) = terms
    if term.op == ops.MUL and min(term.data) < 0:
        return _quotient(term, c)
    return "×", [const(c), term]


def _quotient(node: Node, coefficient: Rational = 1) -> tuple[str, list[Node]]:
    above = [(base, power) for base, power in factors_of(node) if power > 0]
    below = [(base, -power) for base, power in factors_of(node) if power < 0]
    return "÷", [scale(coefficient, product(above)), product(below)]


def _product(node: Node) -> tuple[str, list[Node]]:
    factors = factors_of(node)
    if len(factors) == 1:
        return f"power {numeral(factors[0][1])}", [factors[0][0]]
    if min(node.data) < 0:
        return _quotient(node)
    arrays = sum(not base.is_scalar for base, _ in factors)
    return "⊙" if arrays > 1 else "×", [product([factor]) for factor in factors]
