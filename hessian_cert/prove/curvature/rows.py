"""Sums over the rows, or the columns, of matrices: one row stands for all."""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.errors import ShapeError
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import add, const, mul, scale, spread, symbol, terms_of
from hessian_cert.expr.atoms.facts import bounds
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.matrices import matmul, total, transpose
from hessian_cert.expr.node import Node, walk
from hessian_cert.expr.shapes import Dim
from hessian_cert.expr.transform import is_elementwise, natural_domain, on_entries
from hessian_cert.prove.claims import Claim, curved, curved_function, sign_of
from hessian_cert.prove.context import Context
from hessian_cert.prove.curvature.dcp import CURVED, split_weight
from hessian_cert.prove.intervals import RANGES, interval_of
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic


class _Slices:
    """Row i (axis 0) or column i (axis 1) of arrays, as a column vector in fresh symbols."""

    def __init__(self, count: Dim, context: Context, names: Iterator[str]) -> None:
        self.facts: list[Condition] = []
        self._count, self._context, self._names = count, context, names
        self._known: dict[tuple[Node, int], Node] = {}

    def of(self, node: Node, axis: int) -> Node:
        if node.is_scalar:
            return node
        if node.shape[axis] != self._count:
            raise ShapeError("the arrays differ in length")
        if (node, axis) not in self._known:
            self._known[node, axis] = spread(self._new(node, axis), (node.shape[1 - axis], 1))
        return self._known[node, axis]

    def _new(self, node: Node, axis: int) -> Node:
        if node.op == ops.CONST:
            return const(node.data)
        if is_elementwise(node):
            return on_entries(node, [self.of(arg, axis) for arg in node.args])
        if node.op == ops.TRANSPOSE:
            return self.of(node.args[0], 1 - axis)
        if node.op == ops.MATMUL:
            first, *rest = (transpose(node) if axis else node).args
            if first.op == ops.DIAG:
                return mul(self.of(first.args[0], 0), self.of(matmul(*rest), 0))
            if first.varies or not node.is_affine or rest[-1].op == ops.CONST:
                return matmul(transpose(matmul(*rest)), self.of(first, 0))
        if not node.is_affine:
            raise ShapeError("the rows are not independent")
        fresh = symbol(next(self._names), (node.shape[1 - axis], 1), variable=node.varies)
        self.facts += bounds(fresh, interval_of(node, self._context))
        return fresh


def _axis_of(array: Node, axis: int) -> int:
    """A vector has one entry for each slice, whichever way the matrices are cut."""
    return array.shape.index(1) ^ 1 if 1 in array.shape else axis


@rule("rows", *CURVED, reason="it is a sum over rows, and {curved} in one row")
def by_rows(claim: Claim, matrix: Node, axis: int) -> Premises:
    """Sums over arrays as long as `matrix` are taken slice by slice. Each slice is one and the same
    function of affine images of the variables, and these meet the conditions, slice by slice."""
    node, sign, context = claim.node, sign_of(claim), claim.context
    if not node.is_scalar or axis not in (0, 1) or (count := matrix.shape[axis]) == 1:
        return None
    slices = _Slices(count, context, context.fresh_names(node))
    summands, others = [], []
    for c, term in terms_of(node):
        weight, core = split_weight(term)
        array = core.args[0] if core.op == ops.SUM else None
        if array and array.shape[_axis_of(array, axis)] == count:
            summands.append(mul(const(c), weight, total(slices.of(array, _axis_of(array, axis)))))
        else:
            others.append(scale(c, term))
    if not summands:
        return None
    carried = [
        Condition(relation, slices.of(stated, _axis_of(stated, axis)))
        for relation, stated in context.about(node)
        if relation in RANGES and stated.is_affine and stated.shape[_axis_of(stated, axis)] == count
    ]
    one_row = add(*summands)
    inside = [need for each in carried for need in (*natural_domain(each.node), each)]
    lemma = context.assuming(*slices.facts, *inside, *natural_domain(one_row))
    return [curved_function(sign, one_row, lemma), curved(sign, add(*others), context)]


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    """Where the entries of a varying matrix are added up along one axis."""
    places: dict[tuple[Node, int], None] = {}
    for part in walk(claim.node, stop=lambda n: not n.varies) if claim.node.is_scalar else ():
        if part.op == ops.MATMUL and part.varies and len(part.args) > 1:
            for axis, (matrix, ones) in enumerate([part.args[-2:], part.args[1::-1]]):
                if ones.op == ops.CONST and 1 not in matrix.shape:
                    flipped = matrix.op == ops.TRANSPOSE
                    places[transpose(matrix) if flipped else matrix, axis ^ flipped] = None
    yield from (by_rows(*place) for place in list(places)[:2])


TACTICS = (Tactic(CURVED, _propose, cost=1, needs=3),)
