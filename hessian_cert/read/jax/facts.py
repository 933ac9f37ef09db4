"""Signs that the form of an expression shows. They only ever pick among equal formulas."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from hessian_cert.expr import conditions as relations
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import factors_of, neg, scale, split_scalar, sub, unspread
from hessian_cert.expr.ball_matrices import is_definite
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.matrices import transpose
from hessian_cert.expr.node import Node, fold
from hessian_cert.expr.numbers import Rational, ratio, to_flint, working_precision

# Of all entries, or of the eigenvalues of a symmetric matrix.
UNKNOWN, NONNEGATIVE, POSITIVE = range(3)

_ALWAYS = dict.fromkeys(("exp", "sigmoid", "softplus", "cosh", "normcdf", "pi"), POSITIVE)
_ALWAYS |= dict.fromkeys(("abs", "relu", "norm", "huber", ops.EYE, ops.SELECT), NONNEGATIVE)
_KEEP_SIGN = {ops.SUM, ops.TRANSPOSE, ops.RESHAPE, ops.STACK, ops.DIAGONAL, "minimum", "prod"}
_MAX_DEFINITE_ORDER = 100
_STRENGTHS = {relations.POSITIVE: POSITIVE, relations.NONNEGATIVE: NONNEGATIVE}


def multiple_of(node: Node, other: Node) -> Rational | None:
    """The number k for which `node` is `k*other`, up to a constant offset."""
    terms, others = (
        dict(zip(x.args, x.data[1], strict=True)) if x.op == ops.ADD else {x: 1}
        for x in (node, other)
    )
    if terms.keys() != others.keys():
        return None
    ratios = {ratio(terms[term], others[term]) for term in terms}
    return ratios.pop() if len(ratios) == 1 else None


def offset_from(node: Node, other: Node) -> tuple[Rational, Rational] | None:
    """`(k, c)` with `node = k*other + c`."""
    k = multiple_of(node, other)
    return (k, sub(node, scale(k, other)).data) if k else None


def _sign_of(least: Any) -> int:
    return POSITIVE if least > 0 else NONNEGATIVE if least == 0 else UNKNOWN


def _definiteness_of(array: Any) -> int:
    if len(array) > _MAX_DEFINITE_ORDER:
        return UNKNOWN
    rows = [[to_flint(Fraction(entry)) for entry in row] for row in array.tolist()]
    with working_precision(128):
        if is_definite(rows, strictly=True):
            return POSITIVE
        return NONNEGATIVE if is_definite(rows, strictly=False) else UNKNOWN


class Facts:
    def __init__(self, assumed: Iterable[Condition], data: Mapping[str, Any]) -> None:
        self._assumed = dict.fromkeys(assumed)
        self._lower = [(_STRENGTHS[r], node) for r, node in self._assumed if r in _STRENGTHS]
        self.data = data
        self._signs: dict[Node, int] = {}

    def sign(self, node: Node) -> int:
        return fold(node, self._step, self._signs)

    def shows(self, condition: Condition) -> bool:
        relation, node = condition
        if relation in (relations.PD, relations.INVERTIBLE):
            return self.definiteness(node) == POSITIVE
        if relation == relations.NONZERO:
            return POSITIVE in (self.sign(node), self.sign(neg(node)))
        return relation in _STRENGTHS and self.sign(node) >= _STRENGTHS[relation]

    def array(self, node: Node) -> Any:
        """The dense entries of a literal, a symbol with data, or the transpose of one."""
        if node.op == ops.TRANSPOSE:
            inner = self.array(node.args[0])
            return None if inner is None else inner.T
        if node.op == ops.LITERAL:
            return np.array(node.data, dtype=object)
        array = self.data.get(node.data.name) if node.op == ops.SYMBOL else None
        return None if hasattr(array, "toarray") else array

    def _step(self, node: Node, signs: Sequence[int]) -> int:
        best = self._by_form(node, signs)
        for strength, bound in self._lower if node.varies or node.op == ops.SYMBOL else ():
            k, offset = offset_from(node, bound) or (0, 0)
            if k > 0 and offset >= 0:
                best = max(best, POSITIVE if offset else strength)
        return best

    def _by_form(self, node: Node, signs: Sequence[int]) -> int:
        if node.op == ops.CONST:
            return _sign_of(node.data)
        if not node.args and (array := self.array(node)) is not None:
            return _sign_of(array.min())
        if node.op == ops.ADD:
            return self._of_sum(node, signs)
        if node.op == ops.MUL:
            pairs = zip(signs, node.data, strict=True)
            return min(max(sign, int(power % 2 == 0 or power % 1 != 0)) for sign, power in pairs)
        if node.op in (ops.SUM, ops.MATMUL) and self._sums_positive_terms(node):
            return POSITIVE
        if node.op in _KEEP_SIGN or node.op == ops.MATMUL:
            return min(signs)
        if node.op == "maximum":
            return max(signs)
        if node.op == "pow":
            return max(signs[0], NONNEGATIVE)
        if node.op == "det" and self.definiteness(node.args[0]):
            return self.definiteness(node.args[0])
        return _ALWAYS.get(node.op, UNKNOWN)

    def _of_sum(self, node: Node, signs: Sequence[int]) -> int:
        offset, weights = node.data
        if len(weights) == 1 and weights[0] < 0 and offset + weights[0] >= 0:
            if node.args[0].op in ("sigmoid", "normcdf"):
                return POSITIVE
            if (array := self.array(node.args[0])) is not None and array.max() <= 1:
                return NONNEGATIVE
        if offset < 0 or min(weights) < 0 or not all(signs):
            return UNKNOWN
        return max(_sign_of(offset), *signs)

    def _sums_positive_terms(self, node: Node) -> bool:
        """A sum, or the sums of rows, under nonnegative weights that are not all 0."""
        by_row = node.op == ops.MATMUL
        if by_row and (len(node.args) != 2 or node.args[1].op != ops.CONST):
            return False
        others = [base for base, _ in factors_of(node.args[0]) if self._signs[base] != POSITIVE]
        weights = self.array(others[0]) if len(others) == 1 else None
        if weights is None or weights.min() < 0:
            return False
        return bool((weights.max(axis=1 if by_row else None) > 0).all())

    def definiteness(self, matrix: Node) -> int:
        if matrix.is_scalar:
            return self.sign(matrix)
        if Condition(relations.PD, matrix) in self._assumed or matrix.op == ops.EYE:
            return POSITIVE
        if Condition(relations.PSD, matrix) in self._assumed:
            return NONNEGATIVE
        if (array := self.array(matrix)) is not None:
            return _definiteness_of(array) if matrix.symmetric else UNKNOWN
        scalar, core = split_scalar(matrix)
        if core is not matrix and core.op != ops.CONST:
            return min(self.sign(scalar), self.definiteness(core))
        if matrix.op == ops.ADD and not matrix.data[0] and min(matrix.data[1]) > 0:
            if any(unspread(term).is_scalar for term in matrix.args):
                return UNKNOWN
            parts = [self.definiteness(term) for term in matrix.args]
            return max(parts) if all(parts) else UNKNOWN
        if matrix.op == ops.DIAG:
            return self.sign(matrix.args[0])
        if matrix.op in (ops.INV, "sqrtm"):
            return self.definiteness(matrix.args[0])
        if matrix.op == ops.MATMUL and matrix.args[0] is transpose(matrix.args[-1]):
            half, is_odd = divmod(len(matrix.args), 2)
            middle = self.definiteness(matrix.args[half]) if is_odd else NONNEGATIVE
            return min(middle, NONNEGATIVE) if matrix.symmetric else UNKNOWN
        return UNKNOWN
