"""Multiplying out."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import LimitError
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import factors_of, linear, mul, product, terms_of
from hessian_cert.expr.node import Node, fold, walk
from hessian_cert.expr.transform import rebuild

MAX_EXPANDED_TERMS = 20_000
_MAX_EXPANDED_POWER = 32

_MULTILINEAR = frozenset({ops.MATMUL, ops.TRANSPOSE, ops.SUM, ops.TRACE, ops.DIAG, ops.DIAGONAL})


def expand(root: Node) -> Node:
    """Distribute products and linear operations over sums.

    The arguments of atoms and inverses, and the bases of negative or fractional powers, stay as
    they are. Raises LimitError where one product would give too many terms.
    """
    opaque = {node: node for node in walk(root, stop=_is_opaque) if _is_opaque(node)}
    return fold(root, _expand_node, opaque)


def _is_opaque(node: Node) -> bool:
    if node.op == ops.MUL:
        return not any(map(_multiplies_out, node.data))
    return node.op != ops.ADD and node.op not in _MULTILINEAR


def _multiplies_out(exponent: object) -> bool:
    return isinstance(exponent, int) and 0 < exponent <= _MAX_EXPANDED_POWER


def _expand_node(node: Node, args: Sequence[Node]) -> Node:
    if node.op == ops.ADD:
        return rebuild(node, args)
    if node.op != ops.MUL:
        return _distribute(lambda *chosen: rebuild(node, chosen), args, node)
    result = product([pair for pair in factors_of(node) if not _multiplies_out(pair[1])])
    for base, exponent in zip(args, node.data, strict=True):
        for _ in range(exponent if _multiplies_out(exponent) else 0):
            result = _distribute(mul, (result, base), node)
    return result


def _distribute(operation: Callable[..., Node], operands: Sequence[Node], like: Node) -> Node:
    choices = [terms_of(operand) for operand in operands]
    if math.prod(map(len, choices)) > MAX_EXPANDED_TERMS:
        raise LimitError(f"multiplying out gives more than {MAX_EXPANDED_TERMS:,} terms")
    terms = []
    for chosen in itertools.product(*choices):
        check_deadline()
        terms.append((math.prod(c for c, _ in chosen), operation(*[term for _, term in chosen])))
    return linear(terms, 0, like.shape)
