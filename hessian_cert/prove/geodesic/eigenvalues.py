"""An expression that depends on one matrix through its eigenvalues alone, as a function of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    const,
    factors_of,
    linear,
    mul,
    power,
    product,
    scale,
    split_scalar,
    spread,
    terms_of,
)
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.matrices import chain_of, inv, matmul, total, trace
from hessian_cert.expr.node import Node, walk
from hessian_cert.expr.transform import is_elementwise, rebuild
from hessian_cert.prove.geodesic.chains import is_square, period_of
from hessian_cert.prove.geodesic.spectra import is_singular_value_norm


def _log(values: Node) -> Node:
    return apply("log", values)


def _power(values: Node, exponent: Node) -> Node:
    return (
        power(values, exponent.data) if exponent.op == ops.CONST else apply("pow", values, exponent)
    )


# What each operation does to the eigenvalues of its first argument; any others are parameters.
_ON_EIGENVALUES: dict[str, Callable[..., Node]] = {
    ops.INV: lambda values: power(values, -1),
    "logm": _log,
    "expm": lambda values: apply("exp", values),
    "sqrtm": lambda values: power(values, Fraction(1, 2)),
    "matrix_power": _power,
    ops.TRACE: total,
    "logdet": lambda values: total(_log(values)),
    "det": lambda values: apply("prod", values),
    "eigmax": lambda values: apply("max", values),
    "eigmin": lambda values: apply("min", values),
    "eigsummax": lambda values, k: apply("sum_largest", values, k),
    "sum_log_eigmax": lambda values, k: apply("sum_largest", _log(values), k),
}


class EigenvalueForm:
    """Writes functions of `base` in terms of `logs`, the logarithms of its eigenvalues.

    A function of a matrix becomes the vector of its eigenvalues, all in the order of `logs`: they
    are triangular in one basis. A scalar becomes a scalar that is symmetric in `logs`.
    """

    def __init__(self, base: Node, logs: Node) -> None:
        self._base = base
        self._logs = logs
        values = apply("exp", logs)
        self._images: dict[Node, Node | None] = {base: values}
        self._images[apply("det", base)] = apply("exp", total(logs))
        # The normal form rotates a product under a trace, and splits a sum.
        for count in (1, 2, 3):
            self._solve(trace(matmul(*[base] * count)), total(power(values, count)))

    def _solve(self, node: Node, image: Node) -> None:
        varying = [(c, term) for c, term in terms_of(node) if term.varies]
        if len(varying) == 1:
            coefficient, term = varying[0]
            rest = linear([(1, image), (-1, node), (coefficient, term)])
            self._images.setdefault(term, mul(rest, power(const(coefficient), -1)))

    def image(self, root: Node) -> Node | None:
        """None if the root depends on more than the eigenvalues."""
        for node in walk(root, stop=lambda n: n in self._images or not n.varies):
            if node not in self._images:
                self._images[node] = self._translate(node)
        return self._images[root]

    def _translate(self, node: Node) -> Node | None:
        if node.is_scalar and not node.varies:
            return node
        if not node.is_scalar and node.shape != self._base.shape:
            return None
        if not node.varies:
            return self._multiple_of_identity(node)
        if node.op == ops.MATMUL:
            return None if node.is_scalar else self._product(node.args)
        if node.op in ("distance", "sdiv"):
            return self._divergence(node)
        args = [image for arg in node.args if (image := self._images[arg])]
        if len(args) < len(node.args) or not args:
            return None
        if is_elementwise(node):
            return rebuild(node, args) if node.is_scalar else self._combination(node, args)
        if node.args[0].is_scalar or any(arg.varies for arg in node.args[1:]):
            return None
        if node.op in _ON_EIGENVALUES:
            return _ON_EIGENVALUES[node.op](*args)
        if is_singular_value_norm(node) and (self._base.symmetric or node.args[0].symmetric):
            return apply("norm", *args) if len(args) == 2 else apply("norm_inf", *args)
        return args[0] if node.op == ops.TRANSPOSE and self._base.symmetric else None

    def _multiple_of_identity(self, node: Node) -> Node | None:
        scalar, matrix = split_scalar(node)
        return spread(scalar, self._logs.shape) if matrix.op == ops.EYE else None

    def _combination(self, node: Node, args: Sequence[Node]) -> Node | None:
        """A linear combination. Other entrywise operations do not act on eigenvalues."""
        if node.op == ops.ADD and not node.data[0] and not any(a.is_scalar for a in node.args):
            return linear(zip(node.data[1], args, strict=True), 0, self._logs.shape)
        if node.op == ops.MUL and [e for b, e in factors_of(node) if not b.is_scalar] == [1]:
            return product(zip(args, node.data, strict=True))
        return None

    def _product(self, chain: tuple[Node, ...]) -> Node | None:
        period = chain_of(self._base)
        factors = []
        while chain:
            whole = chain[: len(period)] == period
            factors.append(self._images[self._base if whole else chain[0]])
            chain = chain[len(period) if whole else 1 :]
        known = [factor for factor in factors if factor]
        return mul(*known) if len(known) == len(factors) else None

    def _divergence(self, node: Node) -> Node | None:
        """Both are functions of the eigenvalues of `inv(G)*F`, and of their inverses alike."""
        first, second = (self._images[arg] for arg in node.args)
        if first and second:
            logs = _log(mul(first, power(second, -1)))
        elif self._base in quotients(node):
            logs = self._logs
        else:
            return None
        if node.op == "distance":
            return apply("norm", logs, const(2))
        return total(_log(apply("cosh", scale(Fraction(1, 2), logs))))


def quotients(divergence: Node) -> list[Node]:
    first, second = divergence.args
    return [matmul(inv(second), first), matmul(inv(first), second)]


def candidate_bases(root: Node) -> list[Node]:
    """The matrices that the root may be a spectral function of, inner ones first."""
    found: dict[Node, None] = {}
    for node in walk(root, stop=lambda n: not n.varies):
        if node.op in ("distance", "sdiv"):
            found.update(dict.fromkeys(quotients(node)))
        elif node.op == ops.MATMUL and not node.is_scalar:
            found[matmul(*period_of(node.args))] = None
        elif node.op != ops.INV:
            found[node] = None
    return [node for node in found if node.varies and is_square(node) and not node.is_scalar]
