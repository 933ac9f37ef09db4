"""The matrix of a linear expression: `J` with `expression = J*h`."""

from __future__ import annotations

from hessian_cert.calculus.reverse import gradient
from hessian_cert.errors import InputError
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ONE,
    add,
    const,
    div,
    linear,
    mul,
    split_scalar,
    terms_of,
)
from hessian_cert.expr.matrices import chain_of, diag, diagonal, eye, matmul, stack, transpose
from hessian_cert.expr.node import Node, fold, walk
from hessian_cert.expr.transform import is_elementwise, transposed_inside


class NoMatrixForm(InputError):
    """The linear map exists, but the language has no matrix for it."""


def linear_map(column: Node, direction: Node) -> Node:
    """`column` must be linear in the column symbol `direction`."""
    isolator = _Isolator(direction)
    for node in walk(column, stop=lambda n: n.shape[1] != 1 or n.is_scalar):
        if node.shape[1] == 1 and isolator.mentions(node):
            isolator.matrix(node)  # Arguments first, which keeps the recursion shallow.
    return isolator.matrix(column)


class _Isolator:
    def __init__(self, direction: Node) -> None:
        self._direction = direction
        self._mentions = {direction: True}
        self._matrices = {direction: eye(direction.shape[0])}

    def mentions(self, node: Node) -> bool:
        return fold(node, lambda _, args: any(args), self._mentions)

    def matrix(self, column: Node) -> Node:
        if column not in self._matrices:
            self._matrices[column] = self._isolate(column)
        return self._matrices[column]

    def _isolate(self, column: Node) -> Node:
        if not self.mentions(column):
            return const(0, (column.shape[0], self._direction.shape[0]))
        if column.is_scalar:
            return transpose(gradient(column, self._direction))
        scalar, core = split_scalar(column)
        if self.mentions(scalar):
            return matmul(core, self.matrix(scalar))
        if scalar is not ONE:
            return mul(scalar, self.matrix(core))
        match column.op:
            case ops.ADD:
                return linear([(c, self.matrix(term)) for c, term in terms_of(column)])
            case ops.MUL:
                moving = next(filter(self.mentions, column.args))
                return matmul(diag(div(column, moving)), self.matrix(moving))
            case ops.TRANSPOSE if is_elementwise(column.args[0]):
                return self.matrix(transposed_inside(column.args[0]))
            case ops.STACK:
                return stack(*map(self.matrix, column.args))
            case ops.MATMUL if self.mentions(column.args[-1]):
                return matmul(*column.args[:-1], self.matrix(column.args[-1]))
            case ops.MATMUL:
                return add(*[self._of_column(*term) for term in self._opened(column)])
            case ops.DIAGONAL:
                return add(*[self._of_diagonal(*term) for term in self._opened(column.args[0])])
        raise NoMatrixForm("this derivative is no matrix product")

    def _opened(self, array: Node) -> list[tuple[Node, tuple[Node, ...], int]]:
        """`array` as terms (scalar, chain, position of the moving factor), none a moving sum."""
        pending, terms = [(ONE, array)], []
        while pending:
            weight, term = pending.pop()
            scalar, core = split_scalar(term)
            weight, chain = mul(weight, scalar), chain_of(core)
            position = next((i for i, f in enumerate(chain) if self.mentions(f)), -1)
            moving = chain[position]
            flipped = moving.op == ops.TRANSPOSE and moving.args[0].op == ops.ADD
            if position < 0 or not (flipped or moving.op == ops.ADD):
                terms.append((weight, chain, position))
                continue
            for c, part in terms_of(moving.args[0] if flipped else moving):
                part = transpose(part) if flipped else part
                opened = matmul(*chain[:position], part, *chain[position + 1 :])
                pending.append((mul(const(c), weight), opened))
        return terms

    def _of_column(self, weight: Node, chain: tuple[Node, ...], position: int) -> Node:
        if position in (-1, len(chain) - 1):
            return self.matrix(mul(weight, matmul(*chain)))
        if chain[position].op != ops.DIAG:
            raise NoMatrixForm("this derivative is no matrix product")
        moving = self.matrix(chain[position].args[0])
        return matmul(weight, *chain[:position], diag(matmul(*chain[position + 1 :])), moving)

    def _of_diagonal(self, weight: Node, chain: tuple[Node, ...], position: int) -> Node:
        if position < 0:
            return self.matrix(mul(weight, diagonal(matmul(*chain))))
        for cut in range(1, len(chain)):
            if chain[cut].shape[0] == 1:
                left, right = matmul(*chain[:cut]), matmul(*chain[cut:])
                return self.matrix(mul(weight, left, transpose(right)))
        if chain[position].op != ops.DIAG:
            raise NoMatrixForm("this derivative is no matrix product")
        identity = eye(chain[position].shape[0])
        left, right = matmul(*chain[:position], identity), matmul(identity, *chain[position + 1 :])
        return matmul(weight, mul(left, transpose(right)), self.matrix(chain[position].args[0]))
