"""Sorted values, eigenvectors and Cholesky factors.

None of them is an atom, so each is a stand-in symbol while the function is read. At the end they
give way to what the function really depends on: `sum(log(diag(L)))` is `logdet(S)/2`.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from hessian_cert.expr import conditions as relations
from hessian_cert.expr import matrices
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ONE,
    ZERO,
    add,
    const,
    factors_of,
    linear,
    mul,
    power,
    scale,
    sub,
    symbol,
)
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.matrices import chain_of, eye, inv, matmul, trace, transpose
from hessian_cert.expr.node import Node, fold, walk
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.shapes import Shape
from hessian_cert.expr.transform import rebuild, substitute
from hessian_cert.read.jax.facts import Facts
from hessian_cert.read.jax.identities import entry_leaves, on_each_entry
from hessian_cert.read.tensors.tensor import Tensor, Unsupported, dims

# The first three are in rising order.
SORTED, EIGENVALUES, SINGULAR_VALUES = "sort", "eigenvalues", "singular values"
EIGENVECTORS, CHOLESKY = "eigenvectors", "a Cholesky factor"

_HALF = Fraction(1, 2)
_MAX_WHOLE_POWER = 8
_OF_MATRIX = {
    relations.POSITIVE: relations.PD,
    relations.NONNEGATIVE: relations.PSD,
    relations.NONZERO: relations.INVERTIBLE,
}
_SYMMETRIC = ("max", "min", "prod", "norm", "logsumexp")
_USES = {
    EIGENVECTORS: "`V @ diag(f(w)) @ V.T` for powers, logarithms and exponentials f",
    CHOLESKY: "`L @ L.T`, solves with both halves, norms of `L.T @ x` and of a solve, and "
    "the product of the diagonal",
}


class Source(NamedTuple):
    kind: str
    matrix: Node


class Factors:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._symbols: dict[Source, Node] = {}
        self.sources: dict[Node, Source] = {}

    def stand_in(self, kind: str, matrix: Node, shape: Shape) -> Node:
        source = Source(kind, self._without(matrix))
        if source not in self._symbols:
            node = self._symbols[source] = symbol(f"#{len(self._symbols)}", shape, variable=True)
            self.sources[node] = source
        return self._symbols[source]

    def kind_of(self, node: Node) -> str:
        return self.sources[node].kind if node in self.sources else ""

    def simplified(self, value: Tensor) -> Tensor:
        """While a sum or a product is still whole."""
        if not self.sources:
            return value
        return value.holding(self._simpler(value.node), value.rows, value.columns).needing(
            value.needs
        )

    def eliminated(self, value: Tensor) -> tuple[Node, tuple[Condition, ...]]:
        if not self.sources:
            return value.node, value.conditions
        needs = [self._condition(need) for need in value.conditions]
        return self._without(value.node), tuple(need for need in needs if need)

    def _condition(self, need: Condition) -> Condition | None:
        relation, node = need
        inner = node.args[0] if node.op in (ops.DIAGONAL, ops.TRANSPOSE) else node
        if (
            self.kind_of(inner) == CHOLESKY
            and (node.op == ops.DIAGONAL or relation == relations.INVERTIBLE)
            and relation in (*_OF_MATRIX, relations.INVERTIBLE)
        ):
            return None
        if relation in _OF_MATRIX and (matrix := self._as_matrix(node)):
            return Condition(_OF_MATRIX[relation], matrix)
        return Condition(relation, self._without(node))

    def _without(self, root: Node) -> Node:
        if not self.sources:
            return root
        root = fold(root, lambda node, args: self._simpler(rebuild(node, args)))
        left = [node for node in walk(root) if node in self.sources]
        for kind in map(self.kind_of, left):
            if kind in _USES:
                raise Unsupported(f"this use of {kind} is not supported", hint=f"{_USES[kind]} are")
        spelled = {v: matrices.stack(*self._entries(v)) for v in left}
        return substitute(root, spelled)

    def _simpler(self, node: Node) -> Node:
        if node.is_scalar and (node.op == ops.SUM or node.op in _SYMMETRIC):
            node = rebuild(node, [self._in_order(node.args[0]), *node.args[1:]])
        if node.op == ops.MATMUL:
            return self._weighted(node) or self._squared_rows(node) or self._chain(node.args)
        if node.op == ops.TRACE and self._has_factor(node):
            chain = chain_of(node.args[0])
            turns = (self._chain(chain[i:] + chain[:i]) for i in range(len(chain)))
            return trace(min(turns, key=self._has_factor))
        if node.op == ops.SUM:
            return self._weighted(node) or self._sum(node.args[0]) or node
        if node.op in _SYMMETRIC and node.is_scalar:
            return self._reduction(node) or node
        return node

    def _in_order(self, array: Node) -> Node:
        """For a symmetric function, reversed values are as good as the values."""
        leaf, *others = [leaf for leaf in entry_leaves(array) if not leaf.is_scalar] or [array]
        if others or leaf.op != ops.MATMUL or (values := leaf.args[-1]) not in self.sources:
            return array
        size = dims(values)[0]
        is_reversed = leaf is matrices.index(values, matrices.Slice(size - 1, size, -1))
        return on_each_entry(array, {leaf: values}) if is_reversed else array

    def _squared_rows(self, node: Node) -> Node | None:
        """The squared lengths of the rows of B, where B*B' is free of factors."""
        array, ones = node.args[0], node.args[-1]
        if len(node.args) != 2 or ones is not const(1, (ones.shape[0], 1)):
            return None
        (base, exponent), *others = factors_of(
            array.args[0] if array.op == ops.TRANSPOSE else array
        )
        base = transpose(base) if array.op == ops.TRANSPOSE else base
        if others or exponent != 2 or not self._has_factor(base):
            return None
        form = self._chain(chain_of(matmul(base, transpose(base))))
        return None if self._has_factor(form) else matrices.diagonal(form)

    def _has_factor(self, node: Node) -> bool:
        return any(self.kind_of(part) in _USES for part in walk(node))

    def _chain(self, chain: Sequence[Node]) -> Node:
        for factor, (kind, matrix) in self.sources.items():
            for i, (a, b) in enumerate(pairwise(chain)):
                whole, width = None, 2
                if kind == CHOLESKY and (a, b) == (factor, transpose(factor)):
                    whole = matrix
                elif kind == CHOLESKY and (a, b) == (inv(transpose(factor)), inv(factor)):
                    whole = inv(matrix)
                elif kind == EIGENVECTORS and a is factor and b.op == ops.DIAG:
                    own = self._only_source(b.args[0]) == Source(EIGENVALUES, matrix)
                    if own and tuple(chain[i + 2 : i + 3]) == (transpose(factor),):
                        whole, width = self._as_matrix(b.args[0]), 3
                if whole:
                    return self._chain([*chain[:i], *chain_of(whole), *chain[i + width :]])
        return matmul(*chain)

    def _only_source(self, node: Node) -> Source | None:
        """Of the sorted values that `node` is an elementwise function of, with scalars beside."""
        arrays = [leaf for leaf in entry_leaves(node) if not leaf.is_scalar]
        source = self.sources.get(arrays[0]) if len(arrays) == 1 else None
        return source if source and source.kind not in _USES else None

    def _as_matrix(self, node: Node) -> Node | None:
        """f(S) for `node = f(eigenvalues of S)`."""
        source = self._only_source(node)
        if not source or source.kind != EIGENVALUES:
            return None
        identity = eye(node.shape[0])

        def step(part: Node, args: list[Node | None]) -> Node | None:
            given = [arg for arg in args if arg is not None]
            if len(given) < len(args):
                return None
            if part.op == ops.ADD:
                return linear([(part.data[0], identity), *zip(part.data[1], given, strict=True)])
            if part.op == ops.MUL:
                return matmul(*map(_matrix_power, given, part.data))
            return apply(f"{part.op}m", *given) if part.op in ("log", "exp") else None

        scalars = [part for part in walk(node, stop=lambda n: n.is_scalar) if part.is_scalar]
        known: dict[Node, Node | None] = {part: mul(part, identity) for part in scalars}
        return fold(node, step, known | {self._symbols[source]: source.matrix})

    def _sum(self, array: Node) -> Node | None:
        (base, exponent), *others = factors_of(array)
        if array.op == "log" and array.args[0].op == ops.DIAGONAL:
            factor = array.args[0].args[0]
            if self.kind_of(factor) == CHOLESKY:
                return scale(_HALF, apply("logdet", self.sources[factor].matrix))
        if not others and exponent == 2 and self._has_factor(base):
            for form in (matmul(transpose(base), base), matmul(base, transpose(base))):
                if not self._has_factor(found := self._chain(chain_of(form))):
                    return trace(found)
        if (source := self._only_source(array)) is None:
            return None
        values, matrix = self._symbols[source], source.matrix
        if source.kind == SORTED:
            return matrices.total(on_each_entry(array, {values: matrix}))
        if (
            not others
            and exponent > 0
            and (
                base is apply("abs", values) or (base is values and source.kind == SINGULAR_VALUES)
            )
        ):
            return power(apply("schatten_norm", matrix, const(exponent)), exponent)
        if array.op == "relu" and (inner := self._as_matrix(array.args[0])):
            return scale(_HALF, add(trace(inner), apply("schatten_norm", inner, ONE)))
        if array.op == "log" and (inner := self._as_matrix(array.args[0])):
            return apply("logdet", inner)
        return (whole := self._as_matrix(array)) and trace(whole)

    def _reduction(self, node: Node) -> Node | None:
        array, *others = node.args
        if (
            node.op == "prod"
            and array.op == ops.DIAGONAL
            and self.kind_of(array.args[0]) == CHOLESKY
        ):
            return power(apply("det", self.sources[array.args[0]].matrix), _HALF)
        if node.op == "norm" and others[0] is const(2) and self._has_factor(array):
            return (squares := self._sum(power(array, 2))) and power(squares, _HALF)
        if (source := self._only_source(array)) is None:
            return None
        values, matrix = self._symbols[source], source.matrix
        if source.kind == SORTED:
            return apply(node.op, on_each_entry(array, {values: matrix}), *others)
        if node.op == "max" and (
            array is apply("abs", values) or (array is values and source.kind == SINGULAR_VALUES)
        ):
            return apply("spectral_norm", matrix)
        whole = matrix if array is values and node.op == "norm" else self._as_matrix(array)
        if whole is None:
            return None
        if node.op == "logsumexp":
            return apply("log", trace(apply("expm", whole)))
        names = {"max": "eigmax", "min": "eigmin", "prod": "det", "norm": "schatten_norm"}
        return apply(names[node.op], whole, *others)

    def _weighted(self, node: Node) -> Node | None:
        """A fixed weighted sum of sorted values, in which the sums of the largest telescope."""
        *sides, values = chain_of(node.args[0] if node.op == ops.SUM else node)
        if node.op == ops.MATMUL and len(sides) == 1 and transpose(sides[0]) in self.sources:
            sides, values = [transpose(values)], transpose(sides[0])
        if not node.is_scalar or self.kind_of(values) in ("", *_USES) or not sides:
            return None
        weights: dict[int, Rational] = dict.fromkeys(range(dims(sides[0])[0]), 1)
        for side in sides:
            if side.op == ops.SELECT:
                weights = {side.data[0] + i * side.data[1]: w for i, w in weights.items()}
            elif side.shape[0] == 1 and (array := self._facts.array(side)) is not None:
                weights = {i: Fraction(w) for i, w in enumerate(array[0].tolist())}
            else:
                return None
        entries = self._entries(values)
        return linear([(weight, entries[i]) for i, weight in weights.items()])

    def _entries(self, values: Node) -> list[Node]:
        """Each as a difference of two sums of the largest."""
        kind, matrix = self.sources[values]
        size = dims(values)[0]
        if kind == SINGULAR_VALUES:
            tall = matrix if dims(matrix)[1] == size else transpose(matrix)
            squares = _rising(EIGENVALUES, matmul(transpose(tall), tall), size)
            return [*[power(x, _HALF) for x in squares[:-1]], apply("spectral_norm", matrix)]
        return _rising(kind, matrix, size)


def _rising(kind: str, x: Node, size: int) -> list[Node]:
    top, bottom, several = (
        ("max", "min", "sum_largest") if kind == SORTED else ("eigmax", "eigmin", "eigsummax")
    )
    whole = matrices.total(x) if kind == SORTED else trace(x)
    sums = [ZERO, apply(top, x), *[apply(several, x, const(k)) for k in range(2, size - 1)]]
    sums = [*sums[: size - 1], sub(whole, apply(bottom, x)), whole]
    entries = [sub(more, fewer) for fewer, more in pairwise(sums)]
    return [*entries[:0:-1], apply(top, x)]


def _matrix_power(matrix: Node, exponent: Rational) -> Node:
    if exponent < 0:
        return inv(_matrix_power(matrix, -exponent))
    if isinstance(exponent, int) and exponent <= _MAX_WHOLE_POWER:
        return matmul(*[matrix] * exponent)
    if isinstance(exponent, int):
        raise Unsupported(f"the power {exponent} of eigenvalues is not supported")
    return apply("matrix_power", matrix, const(exponent))
