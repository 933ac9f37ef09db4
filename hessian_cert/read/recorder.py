"""Builds partial operations and notes their domain before the normal form can hide it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from hessian_cert.expr import algebra, matrices
from hessian_cert.expr import node as ops
from hessian_cert.expr.atoms import ATOMS, apply
from hessian_cert.expr.conditions import INVERTIBLE, PD, Condition, condition
from hessian_cert.expr.matrices import Slice
from hessian_cert.expr.node import ADD, CONST, LINEAR_OPS, LITERAL, MUL, Node, walk
from hessian_cert.expr.transform import power_domain
from hessian_cert.read.limits import MAX_SPELLED_OUT

# Operations whose entries are whole if those of their operands are.
_WHOLE_FROM_WHOLE = LINEAR_OPS.union(
    (ops.SIZE, ops.EYE, ops.SELECT, ops.TRIANGLE, ops.MATMUL),
    ("abs", "relu", "max", "min", "maximum", "minimum", "prod", "det"),
)


class Recorder:
    """Readers divide, raise, invert and apply atoms through this, never directly."""

    def __init__(self, integers: Iterable[Node] = ()) -> None:
        self._integers = frozenset(integers)
        self._conditions: dict[Condition, None] = {}

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return tuple(self._conditions)

    def take(self) -> tuple[Condition, ...]:
        """The conditions noted since the last call, which are then forgotten."""
        taken, self._conditions = tuple(self._conditions), {}
        return taken

    def require(self, *conditions: Condition) -> None:
        for relation, node in conditions:
            # A matrix is positive definite exactly if its inverse is.
            plain = node.args[0] if relation == PD and node.op == ops.INV else node
            self._conditions[condition(relation, plain)] = None

    def divide(self, numerator: Node, denominator: Node) -> Node:
        self.require(*power_domain(denominator, -1))
        return algebra.div(numerator, denominator)

    def power(self, base: Node, exponent: Node) -> Node:
        """Elementwise."""
        if exponent.op == CONST:
            self.require(*power_domain(base, exponent.data))
            return algebra.product([(base, exponent.data)], exponent.shape)
        if (
            exponent.op == LITERAL
            and base.varies
            and len(exponent.data) * len(exponent.data[0]) <= MAX_SPELLED_OUT
        ):
            return self._powers(base, exponent)
        return self.apply("integer_pow" if self.is_whole(exponent) else "pow", base, exponent)

    def _powers(self, base: Node, exponents: Node) -> Node:
        """Entry by entry, since each exponent asks something else of its base."""
        base = algebra.spread(base, exponents.shape)
        rows = []
        for i, row in enumerate(exponents.data):
            bases = [matrices.index(base, Slice(i, 1), Slice(j, 1)) for j in range(len(row))]
            rows.append(matrices.side_by_side(*map(self.power, bases, map(algebra.const, row))))
        return matrices.stack(*rows)

    def inv(self, matrix: Node) -> Node:
        inverse = matrices.inv(matrix)
        self.require(Condition(INVERTIBLE, matrix))
        return inverse

    def apply(self, name: str, *args: Node, data: Any = ()) -> Node:
        value = apply(name, *args, data=data)
        self.require(*ATOMS[name].domain(*args))
        return value

    def is_whole(self, exponent: Node) -> bool:
        """Whether the form of `exponent` shows that it is a whole number."""
        return all(self._keeps_whole(node) for node in walk(exponent))

    def _keeps_whole(self, node: Node) -> bool:
        if node.op == ADD:
            return all(isinstance(c, int) for c in (node.data[0], *node.data[1]))
        if node.op == MUL:
            return all(isinstance(power, int) and power > 0 for power in node.data)
        if node.op == CONST:
            return isinstance(node.data, int)
        if node.op == LITERAL:
            return all(isinstance(entry, int) for row in node.data for entry in row)
        return node.op in _WHOLE_FROM_WHOLE or node in self._integers
