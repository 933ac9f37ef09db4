"""What the form of a matrix product shows."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from hessian_cert.expr import node as ops
from hessian_cert.expr.matrices import inv, matmul, transpose
from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import Rational

# The largest whole power that is written out as a product.
_MAX_REPEATS = 16


def is_square(node: Node) -> bool:
    return node.shape[0] == node.shape[1]


def congruence_of(node: Node) -> tuple[Node, Node] | None:
    """`(B, F)` with `node = B'*F*B`, where `B` holds no variable."""
    if node.op != ops.MATMUL:
        return None
    chain, depth = node.args, 0
    while (
        2 * depth + 2 < len(chain)
        and not chain[depth].varies
        and chain[depth] is transpose(chain[-1 - depth])
    ):
        depth += 1
    return (matmul(*chain[-depth:]), matmul(*chain[depth:-depth])) if depth else None


def period_of(chain: Sequence[Node]) -> Sequence[Node]:
    """The shortest chain of which this one is a repetition."""
    lengths = (n for n in range(1, len(chain) + 1) if not len(chain) % n)
    return next(chain[:n] for n in lengths if chain[n:] == chain[: len(chain) - n])


def as_power(node: Node) -> tuple[Node, Rational]:
    """`(base, p)` with `node = base^p`. Where `p` is not whole, the base is PSD."""
    exponent: Rational = 1
    while True:
        if node.op == ops.INV:
            exponent = -exponent
        elif node.op == "sqrtm":
            exponent *= Fraction(1, 2)
        elif node.op == "matrix_power" and node.args[1].op == ops.CONST:
            exponent *= node.args[1].data
        else:
            return node, exponent
        node = node.args[0]


def joined(chain: Sequence[Node], *, cyclic: bool = False) -> list[Node]:
    """The chain with neighbouring fractional powers of one matrix joined where that gives a whole
    power. If `cyclic`, its ends are neighbours too, which keeps the eigenvalues only."""
    result: list[Node] = []
    for factor in chain:
        whole = _whole_product(result[-1], factor) if result else None
        result[len(result) - (whole is not None) :] = [factor] if whole is None else whole
    if cyclic and len(result) > 1 and (whole := _whole_product(result[-1], result[0])) is not None:
        result = [*whole, *result[1:-1]]
    return result or list(chain)


def _whole_product(left: Node, right: Node) -> list[Node] | None:
    (base, p), (other, q) = as_power(left), as_power(right)
    if base is not other or p.denominator == 1 or (p + q).denominator != 1:
        return None
    count = int(p + q)
    return [base if count >= 0 else inv(base)] * abs(count) if abs(count) <= _MAX_REPEATS else None
