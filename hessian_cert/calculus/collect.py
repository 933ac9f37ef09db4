"""The normal form of a Hessian block: a sum of matrix products with like terms collected."""

from __future__ import annotations

from collections.abc import Sequence

from hessian_cert.errors import LimitError
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ONE, add, const, is_zero, mul, split_scalar, spread, terms_of
from hessian_cert.expr.expand import MAX_EXPANDED_TERMS
from hessian_cert.expr.matrices import chain_of, diag, matmul, transpose
from hessian_cert.expr.node import Node, fold, walk

# Each matrix product with its scalar coefficient.
Terms = dict[Node, Node]


def matrix_terms(matrix: Node) -> Terms:
    """Distribute over sums of matrices. Sums of vectors and of scalars stay closed."""
    closed = {n: _single(n) for n in walk(matrix, stop=_is_closed) if _is_closed(n)}
    return fold(matrix, _combine, closed)


def collect(matrix: Node) -> Node:
    """Also joins `A*diag(u)*B + A*diag(v)*B + c*A*B` into `A*diag(u + v + c)*B`."""
    if 1 in matrix.shape:
        return matrix
    terms = matrix_terms(matrix)
    diagonals: dict[tuple[tuple[Node, ...], tuple[Node, ...]], list[Node]] = {}
    for core in list(terms):
        chain = chain_of(core)
        places = [i for i, factor in enumerate(chain) if factor.op == ops.DIAG]
        if len(places) == 1:
            sides = chain[: places[0]], chain[places[0] + 1 :]
            diagonals.setdefault(sides, []).append(mul(terms.pop(core), chain[places[0]].args[0]))
    joined = []
    for (left, right), weights in diagonals.items():
        plain = matmul(*left, diag(const(1, weights[0].shape)), *right)
        if plain in terms:
            weights.append(terms.pop(plain))
        joined.append(matmul(*left, diag(add(*weights)), *right))
    return spread(add(*joined, *[mul(c, core) for core, c in terms.items()]), matrix.shape)


def _is_closed(node: Node) -> bool:
    if 1 in node.shape:
        return True
    if node.op == ops.MUL:
        arrays = [i for i, base in enumerate(node.args) if not base.is_scalar]
        return len(arrays) > 1 or node.data[arrays[0]] != 1
    return node.op not in (ops.ADD, ops.MATMUL, ops.TRANSPOSE)


def _single(node: Node) -> Terms:
    scalar, core = split_scalar(node)
    return {core: scalar}


def _combine(node: Node, args: Sequence[Terms]) -> Terms:
    known = dict(zip(node.args, args, strict=True))
    if node.op == ops.ADD:
        pairs = [
            (core, mul(const(c), weight))
            for c, term in terms_of(node)
            for core, weight in (known.get(term) or _single(term)).items()
        ]
    elif node.op == ops.MUL:
        scalar, array = split_scalar(node)
        pairs = [(core, mul(scalar, weight)) for core, weight in known[array].items()]
    elif node.op == ops.TRANSPOSE:
        pairs = [(transpose(core), weight) for core, weight in args[0].items()]
    else:
        pairs = [(ONE, ONE)]
        for factor in args:
            if len(pairs) * len(factor) > MAX_EXPANDED_TERMS:
                raise LimitError(f"the Hessian has more than {MAX_EXPANDED_TERMS:,} terms")
            pairs = [(matmul(a, b), mul(u, v)) for a, u in pairs for b, v in factor.items()]
    gathered: dict[Node, list[Node]] = {}
    for array, weight in pairs:
        scalar, core = split_scalar(array)
        gathered.setdefault(core, []).append(mul(scalar, weight))
    summed = {core: add(*weights) for core, weights in gathered.items()}
    return {core: weight for core, weight in summed.items() if not is_zero(weight)}
