"""Functions of other libraries, written exactly in our atoms and in a form that DCP accepts."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from hessian_cert.errors import InputError, ShapeError
from hessian_cert.expr import matrices
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ONE, add, const, div, mul, neg, scale, size_of, sub
from hessian_cert.expr.algebra import power as raised
from hessian_cert.expr.atoms.spec import BY_ROW
from hessian_cert.expr.conditions import NONNEGATIVE, PD, POSITIVE, PSD, Condition
from hessian_cert.expr.matrices import Slice, index, matmul, total, transpose
from hessian_cert.expr.node import Node
from hessian_cert.read.language import operators
from hessian_cert.read.language.building import Builder
from hessian_cert.read.language.shape_rules import by_rows, is_matrix, runs_across

HALF = const(Fraction(1, 2))


def along(b: Builder, x: Node, reduce: Callable[[Node, bool], Node]) -> Node:
    """`reduce(array, of each row)` along the call's axis."""
    rows = by_rows(b.options, b.inferred)
    if rows is None:
        return reduce(x, False)
    x = x if rows else transpose(x)
    reduced = reduce(x, x.shape[0] != 1)
    return transpose(reduced) if b.options.keepdims and not rows else reduced


def reduced(b: Builder, atom: str, x: Node, *others: Node) -> Node:
    return along(b, x, lambda x, each: b.apply(atom, x, *others, data=BY_ROW if each else ()))


def _summed(x: Node, each: bool) -> Node:
    return matmul(x, const(1, (x.shape[1], 1))) if each else total(x)


def count(x: Node, each: bool = False) -> Node:
    return size_of(x.shape[1]) if each else mul(*map(size_of, x.shape))


def _mean(x: Node, each: bool) -> Node:
    return div(_summed(x, each), count(x, each))


def _centred(x: Node, each: bool) -> Node:
    return sub(x, matmul(_mean(x, each), const(1, (1, x.shape[1]))) if each else _mean(x, each))


def summed(b: Builder, x: Node) -> Node:
    return along(b, x, _summed)


def mean(b: Builder, x: Node) -> Node:
    return along(b, x, _mean)


def spread_of(b: Builder, x: Node, ddof: Node | None = None) -> Node:
    """`var` and `std`."""
    if ddof is None and not b.options.library:
        b.note(f"`{b.options.name}` divides by n, as in NumPy; add `ddof=1` for MATLAB's n - 1")

    def reduce(x: Node, each: bool) -> Node:
        freedom = count(x, each) if ddof is None else sub(count(x, each), ddof)
        if ddof is not None:
            b.require(Condition(POSITIVE, freedom))
        if b.options.name == "var":
            return div(_summed(raised(_centred(x, each), 2), each), freedom)
        length = b.apply("norm", _centred(x, each), const(2), data=BY_ROW if each else ())
        return mul(length, raised(freedom, Fraction(-1, 2)))

    return along(b, x, reduce)


def mean_deviation(b: Builder, x: Node) -> Node:
    return along(b, x, lambda x, each: _mean(b.apply("abs", _centred(x, each)), each))


def vector_norm(b: Builder, x: Node, p: Node | None = None) -> Node:
    """Over the entries, whatever the shape."""
    word = b.options.variant
    if word == "inf":
        return reduced(b, "norm_inf", x)
    if word == "-inf":
        return reduced(b, "min", b.apply("abs", x))
    if word not in (None, "fro"):
        raise InputError(f"this norm cannot have the order `{word}`", hint='use p, inf or "fro"')
    p = p or const(2)
    from_cvxpy = b.options.library == "cvxpy" or b.options.name == "pnorm"
    if from_cvxpy and p.op == ops.CONST and p.data < 1 and p.data:
        b.note("a p-norm with p < 1 is defined for nonnegative entries only, as in CVXPY")
        b.require(Condition(NONNEGATIVE, x))
        return b.power(summed(b, b.power(x, p)), div(ONE, p))
    if p.op == ops.CONST and p.data <= 0:
        raise InputError("the order of a norm must be positive")
    return reduced(b, "norm", x, p)


def norm(b: Builder, x: Node, p: Node | None = None) -> Node:
    word = b.options.variant
    if word == "nuc" and b.options.axis is None:
        return (
            b.apply("schatten_norm", x, ONE)
            if is_matrix(x.shape)
            else reduced(b, "norm", x, const(2))
        )
    if not is_matrix(x.shape) or b.options.axis is not None or word == "fro":
        return vector_norm(b, x, p)
    if word == "inf" or p is ONE:
        return b.apply("max", _summed(b.apply("abs", x if word else transpose(x)), True))
    if p is const(2) or (p is None and not word and b.options.library == "cvxpy"):
        return b.apply("spectral_norm", x)
    if p is None and not word:
        return vector_norm(b, x)
    hint = "use `vector_norm(X, p)` over the entries, or `schatten_norm(X, p)`"
    raise InputError('the norm of a matrix has the order 1, 2, inf, "fro" or "nuc"', hint=hint)


def mixed_norm(b: Builder, x: Node, p: Node, q: Node) -> Node:
    return b.apply("norm", b.apply("norm", x, p, data=BY_ROW), q)


def _running(b: Builder, x: Node, down: Callable[[Node], Node]) -> Node:
    if is_matrix(x.shape) and b.options.axis is None:
        hint = "add `axis=0` to go down the columns, or `axis=1` to go along the rows"
        raise ShapeError(f"`{b.options.name}` of a matrix has two readings", hint=hint)
    return transpose(down(transpose(x))) if runs_across(b.options, b.inferred) else down(x)


def cumsum(b: Builder, x: Node) -> Node:
    return _running(b, x, lambda x: matmul(matrices.triangle(x.shape[0]), x))


def _differences(b: Builder, x: Node, order: int = 1) -> Node:
    for _ in range(order):
        length = x.shape[0] - 1
        b.size_at_least(length, 1, f"{b.step.term.quoted} needs more entries")
        x = sub(index(x, Slice(1, length)), index(x, Slice(0, length)))
    return x


def diff(b: Builder, x: Node) -> Node:
    return _running(b, x, lambda x: _differences(b, x, b.options.variant or 1))


def total_variation(b: Builder, x: Node) -> Node:
    if not is_matrix(x.shape):
        return b.apply("norm", _differences(b, column(x)), ONE)
    down, across = _differences(b, x), transpose(_differences(b, transpose(x)))
    rows, columns = Slice(0, down.shape[0]), Slice(0, across.shape[1])
    return total(hypot(b, index(down, None, columns), index(across, rows)))


def hypot(b: Builder, x: Node, y: Node) -> Node:
    if x.shape == y.shape and x.shape[1] == 1:
        pairs = matrices.side_by_side(x, y)
        return b.apply("norm", pairs, const(2), data=() if x.is_scalar else BY_ROW)
    return raised(add(raised(x, 2), raised(y, 2)), HALF.data)


def logaddexp(b: Builder, x: Node, y: Node) -> Node:
    if x.is_scalar and y.is_scalar:
        return b.apply("logsumexp", matrices.stack(x, y))
    x, y = (x, y) if x.is_affine else (y, x)
    return add(x, b.apply("softplus", sub(y, x)))


def column(x: Node) -> Node:
    return transpose(x) if x.shape[0] == 1 else x


def flattened(b: Builder, x: Node) -> Node:
    """`vec` goes down the columns; NumPy's `flatten` and `ravel` go along the rows."""
    return matrices.reshape(transpose(x) if b.options.name == "vec" else x, b.shape)


def dot(b: Builder, x: Node, y: Node) -> Node:
    if is_matrix(x.shape) and is_matrix(y.shape) and not b.options.library:
        hint = "write `A*B` for the matrix product, or `sum(A.*B)` for the inner product"
        raise ShapeError("`dot` of two matrices has two readings", hint=hint)
    if is_matrix(x.shape) or is_matrix(y.shape) or x.is_scalar or y.is_scalar:
        return operators.at(b, x, y)
    return matrices.inner(column(x), column(y))


def diag(b: Builder, x: Node) -> Node:
    return matrices.diagonal(x) if is_matrix(x.shape) else matrices.diag(column(x))


def log(b: Builder, x: Node, base: Node | None = None) -> Node:
    return b.apply("log", x) if base is None else b.divide(log(b, x), log(b, base))


def positive(b: Builder, x: Node) -> Node:
    b.require(Condition(POSITIVE, x))
    return x


def definite(b: Builder, x: Node) -> Node:
    b.require(Condition(PD, x))
    return x


def xexp(b: Builder, x: Node) -> Node:
    b.note("`xexp(x)` is defined for x >= 0 only, as in CVXPY")
    b.require(Condition(NONNEGATIVE, x))
    return mul(x, b.apply("exp", x))


def library_power(b: Builder, x: Node, p: Node) -> Node:
    """`power` and `pow_p`. CVXPY and CVX define most whole powers for x >= 0 only."""
    whole = p.op == ops.CONST and isinstance(p.data, int) and p.data not in (0, 1)
    if whole and b.options.library in ("", "cvxpy"):
        unrestricted = b.options.name == "power" and p.data > 0 and p.data.bit_count() == 1
        if not unrestricted:
            sign = ">" if p.data < 0 else ">="
            owner = "CVXPY" if b.options.name == "power" else "CVX"
            b.note(
                f"{b.step.term.quoted} is defined for a base {sign} 0 only, as in {owner};"
                " `^` takes any base"
            )
            b.require(Condition(POSITIVE if p.data < 0 else NONNEGATIVE, x))
    return operators.power(b, x, p)


def logdet(b: Builder, x: Node) -> Node:
    """A product of positive definite matrices is seldom symmetric, but its determinant splits."""
    factors = matrices.chain_of(x)
    if all((each.args[0] if each.op == ops.INV else each) in b.definite for each in factors):
        return add(*[b.apply("logdet", each) for each in factors])
    return b.apply("logdet", x)


def det_root(b: Builder, x: Node) -> Node:
    b.require(Condition(PSD, x))
    return b.power(b.apply("det", x), div(ONE, size_of(x.shape[0])))


def scalene(b: Builder, x: Node, alpha: Node, beta: Node) -> Node:
    return add(mul(alpha, b.apply("relu", x)), mul(beta, b.apply("relu", neg(x))))


def berhu(b: Builder, x: Node, m: Node = ONE) -> Node:
    """CVX's reverse Huber function: |x| up to M, then (x^2 + M^2)/(2M)."""
    size = b.apply("abs", x)
    return add(size, div(raised(b.apply("relu", sub(size, m)), 2), scale(2, positive(b, m))))


def huber(b: Builder, x: Node, m: Node = ONE) -> Node:
    if b.options.library == "scipy":
        hint = "write `huber(r, delta)/2` for SciPy's `huber(delta, r)`"
        raise InputError("`huber` follows CVXPY here", hint=hint)
    return b.apply("huber", x, m)


def logistic(b: Builder, x: Node) -> Node:
    if b.options.library != "cvxpy":
        hint = "write `sigmoid(x)` for 1/(1 + exp(-x)), or `softplus(x)` for log(1 + exp(x))"
        raise InputError("`logistic` has two meanings", hint=hint)
    return b.apply("softplus", x)


def log_softmax(b: Builder, x: Node) -> Node:
    def down(x: Node) -> Node:
        totals = b.apply("logsumexp", transpose(x), data=() if x.shape[1] == 1 else BY_ROW)
        return sub(x, matmul(const(1, (x.shape[0], 1)), transpose(totals)))

    return _running(b, x, down)
