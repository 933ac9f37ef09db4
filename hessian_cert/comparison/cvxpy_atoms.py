"""The atoms that anyone who knows CVXPY writes at sight, in place of a part that it rejects.

These are the definitions of the atoms, read backwards. Finding any other form is `to_cvxpy`'s job.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import cvxpy as cp

from hessian_cert.comparison.cvxpy_typed import AsTyped, Refused
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ONE,
    const,
    div,
    factors_of,
    mul,
    product,
    split_coefficient,
    sub,
    unspread,
)
from hessian_cert.expr.lowering import lower
from hessian_cert.expr.matrices import transpose
from hessian_cert.expr.node import Node
from hessian_cert.expr.problem import Problem
from hessian_cert.prove.intervals import interval_of
from hessian_cert.read.language import operators
from hessian_cert.read.language.reading import Reading
from hessian_cert.read.language.steps import Step

# The atom's name, its sign, and its arguments.
Match = tuple[Any, ...]


class WithAtoms(AsTyped):
    def __init__(self, reading: Reading, problem: Problem) -> None:
        super().__init__(reading, problem)
        self.used: set[str] = set()
        self._typed: dict[Node, Any] = {}

    def keep(self, step: Step, value: Any) -> None:
        if not step.partial and step.operation is not operators.COMPARISON:
            if isinstance(value, Refused) or not value.is_dcp():
                other = self.attempt(step, self._with_atom)
                value = value if isinstance(other, Refused) else other
            if not isinstance(value, Refused):
                self._typed.setdefault(step.node, value)
        super().keep(step, value)

    def _with_atom(self, step: Step) -> Any:
        coefficient, node = split_coefficient(step.node)
        # `u'*log(u)` is a sum of entrywise products.
        is_sum = node.op == ops.MATMUL and lower(node).op == ops.SUM
        for core in (node, *([mul(transpose(node.args[0]), node.args[1])] if is_sum else [])):
            factors = factors_of(core)
            weight = product([factor for factor in factors if not factor[0].varies])
            for name, sign, *args in self._matches(product([f for f in factors if f[0].varies])):
                if all(arg in self._typed or not arg.varies for arg in args):
                    values = [self._typed[a] if a.varies else self.constant(a) for a in args]
                    value = getattr(cp, name)(*values)
                    if value.is_dcp():
                        self.used.add(name)
                        value = cp.multiply(
                            self.constant(mul(const(sign * coefficient), weight)), value
                        )
                        return self.shaped(value if core is node else cp.sum(value), step)
        raise Refused

    def _matches(self, node: Node) -> Iterator[Match]:
        if node.op == "log":
            yield from _logarithms(node.args[0])
        elif node.op == ops.TRACE and node.args[0].op == ops.INV:
            yield "tr_inv", 1, node.args[0].args[0]
        elif node.op == ops.MATMUL and node.is_scalar:
            yield from _forms(node.args)
        elif node.op == ops.MUL:
            yield from self._products(node)

    def _products(self, node: Node) -> Iterator[Match]:
        below = product([(base, -power) for base, power in factors_of(node) if power < 0])
        above = mul(node, below)
        if below is not ONE and interval_of(below, self.context).lo >= 0:
            if above is ONE or above.op == ops.CONST:
                yield "inv_pos", 1, below
            elif below.is_scalar and (root := _squared(above)):
                yield "quad_over_lin", 1, root, below
        for base, power in factors_of(node):
            rest = div(node, base)
            if base.op == "log" and power == 1:
                (inner,) = base.args
                yield from [("entr", -1, rest)] if inner is rest else []
                yield "rel_entr", 1, rest, unspread(div(rest, inner))
            elif base.op == "exp" and base.args[0] is rest and power == 1:
                yield from [("xexp", 1, rest)] if interval_of(rest, self.context).lo >= 0 else []


def _logarithms(inner: Node) -> Iterator[Match]:
    if inner.op == ops.SUM and inner.args[0].op == "exp":
        yield "log_sum_exp", 1, inner.args[0].args[0]
    elif inner.op == "normcdf":
        yield "log_normcdf", 1, inner.args[0]
    elif (rest := sub(inner, ONE)).op == "exp":
        yield "logistic", 1, rest.args[0]


def _forms(chain: tuple[Node, ...]) -> Iterator[Match]:
    first, *middle, last = chain
    if transpose(first) is last and len(middle) < 2:
        if not middle:
            yield "sum_squares", 1, last
        elif middle[0].op == ops.INV:
            yield "matrix_frac", 1, last, middle[0].args[0]
        else:
            yield "quad_form", 1, last, middle[0]


def _squared(node: Node) -> Node | None:
    """`u`, if this scalar is the sum of the squares of its entries."""
    if not node.is_scalar:
        return None
    if node.op == ops.MATMUL and len(node.args) == 2 and transpose(node.args[0]) is node.args[1]:
        return node.args[1]
    inner = node.args[0] if node.op == ops.SUM else node
    return inner.args[0] if inner.op == ops.MUL and inner.data == (2,) else None
