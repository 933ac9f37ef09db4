"""Claims about matrices whose entries are all known numbers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from flint import nmod_mat

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import LimitError
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import linear, split_coefficient, terms_of
from hessian_cert.expr.conditions import INVERTIBLE, PD, PSD, SYMMETRIC
from hessian_cert.expr.node import Node, fold, walk
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.shapes import entry_count, resolve
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.context import Context
from hessian_cert.prove.kernel import Premises, rule
from hessian_cert.prove.matrices import numeric
from hessian_cert.prove.matrices.numeric import MAX_EXACT_ENTRIES, SMALL_ORDER, Entries
from hessian_cert.prove.matrices.parts import is_square, symmetry
from hessian_cert.prove.search import always

_MAX_MULTIPLICATIONS = 300_000
_MAX_EXACT_ROWS = 1_000_000
_MAX_MODULAR_ORDER = 600
_PRIME = 2**61 - 1


def is_numeric(node: Node, context: Context) -> bool:
    """Whether `node` has a known size and is made of numbers and of parameters with data."""
    data = context.setting.data

    def step(part: Node, args: Sequence[bool]) -> bool:
        if part.op == ops.SIZE or entry_count(part.shape) is None:
            return False
        if part.op == ops.SYMBOL:
            return part.data.name in data and data[part.data.name].shape == part.shape
        return all(args)

    return not node.varies and fold(node, step, context.setting.table("numeric"))


def may_be_tolerated(node: Node, context: Context) -> bool:
    """Then it may be semidefinite within `tol` only, from which nothing stronger must follow."""
    return context.setting.tol > 0 and is_numeric(node, context)


def exact_entries(root: Node, data: Mapping[str, Any]) -> Entries:
    """The nonzero entries of a numeric node. Raises LimitError if they are out of reach."""

    def step(node: Node, args: Sequence[Entries]) -> Entries:
        return {at: value for at, value in _entries(node, args, data).items() if value}

    return fold(root, step)


def _entries(node: Node, args: Sequence[Entries], data: Mapping[str, Any]) -> Entries:
    rows, columns = (resolve(dim, {}) for dim in node.shape)
    if node.op in (ops.EYE, ops.SELECT) and rows > _MAX_EXACT_ROWS:
        raise LimitError("the matrix is too large to write out")
    if node.op == ops.SYMBOL and (entries := numeric.entries_of(data[node.data.name])) is not None:
        return entries
    if node.op == ops.LITERAL:
        return {(i, j): value for i, row in enumerate(node.data) for j, value in enumerate(row)}
    if node.op == ops.EYE:
        return {(i, i): 1 for i in range(rows)}
    if node.op == ops.SELECT and isinstance(node.data[0], int):
        return {(i, node.data[0] + i * node.data[1]): 1 for i in range(rows)}
    if node.op == ops.TRANSPOSE:
        return {(j, i): value for (i, j), value in args[0].items()}
    if node.op == ops.DIAG:
        return {(i, i): value for (i, _), value in args[0].items()}
    if node.op == ops.MATMUL:
        result = args[0]
        for factor in args[1:]:
            result = _multiply(result, factor)
        return result
    if node.op == ops.CONST:
        return _filled(node.data, rows, columns)
    if node.op == ops.ADD:
        total = _filled(node.data[0], rows, columns)
        for weight, arg, terms in zip(node.data[1], node.args, args, strict=True):
            check_deadline()
            spread = _filled(terms.get((0, 0), 0), rows, columns) if arg.is_scalar else terms
            for at, value in spread.items():
                total[at] = total.get(at, 0) + weight * value
        return total
    if node.op == ops.MUL and all(exponent in (1, 2) for exponent in node.data):
        pairs = list(zip(node.args, args, node.data, strict=True))
        product = dict.fromkeys(next(e for arg, e, _ in pairs if arg.shape == node.shape), 1)
        for arg, factors, exponent in pairs:
            for at in product:
                product[at] *= factors.get((0, 0) if arg.is_scalar else at, 0) ** exponent
        return product
    raise LimitError("the exact entries of this matrix are out of reach")


def _filled(value: Rational, rows: int, columns: int) -> dict[tuple[int, int], Rational]:
    if value and rows * columns > MAX_EXACT_ENTRIES:
        raise LimitError("the matrix is too large to write out")
    return {(i, j): value for i in range(rows) for j in range(columns)} if value else {}


def _multiply(left: Entries, right: Entries) -> Entries:
    by_row: dict[int, list[tuple[int, Rational]]] = {}
    for (k, j), value in right.items():
        by_row.setdefault(k, []).append((j, value))
    if sum(len(by_row.get(k, ())) for _, k in left) > _MAX_MULTIPLICATIONS:
        raise LimitError("the product is too large to work out exactly")
    product: dict[tuple[int, int], Rational] = {}
    for (i, k), value in left.items():
        check_deadline()
        for j, other in by_row.get(k, ()):
            product[i, j] = product.get((i, j), 0) + value * other
    return product


def _same_form(node: Node) -> Node:
    """A matrix whose symmetric part is a positive multiple of that of `node`: S for S + S'."""
    terms = [(c, term.args[0] if term.op == ops.TRANSPOSE else term) for c, term in terms_of(node)]
    joined = linear(terms, 0, node.shape)
    coefficient, core = split_coefficient(joined)
    return core if coefficient > 0 else joined


def _is_large_and_dense(node: Node, data: Mapping[str, Any]) -> bool:
    arrays = [data[part.data.name] for part in walk(node) if part.op == ops.SYMBOL]
    return any(not hasattr(a, "tocoo") and a.size > SMALL_ORDER**2 for a in arrays)


def _passes(node: Node, data: Mapping[str, Any], strict: bool, tol: float) -> bool:
    """The test of the symmetric part of `node`."""
    coefficient, core = split_coefficient(node)
    if core.op == ops.SYMBOL:
        array = data[core.data.name] if coefficient > 0 else -data[core.data.name]
        if tol:
            return numeric.is_semidefinite_array_within(array, tol)
        return numeric.is_semidefinite_array(array, strict=strict)
    if _is_large_and_dense(node, data):
        from hessian_cert.prove.matrices.rounded import decide_expression

        if (answer := decide_expression(node, data, tol)) is not None:
            return answer
    entries, size = numeric.symmetric_part(exact_entries(node, data)), resolve(node.shape[0], {})
    if tol:
        return numeric.is_semidefinite_within(entries, size, tol)
    return (numeric.is_definite if strict else numeric.is_semidefinite)(entries, size)


def _tested(claim: Claim, test: Callable[..., bool], node: Node, *options: float) -> bool:
    if not is_square(node) or not is_numeric(node, claim.context):
        return False
    results, key = claim.context.setting.table("tested"), (test, node, options)
    if key not in results:
        try:
            results[key] = test(node, claim.context.setting.data, *options)
        except LimitError:
            results[key] = False
    return bool(results[key])


def _numeric_order(claim: Claim, tol: float) -> Premises:
    if not is_numeric(claim.node, claim.context) or not is_square(claim.node):
        return None
    if _tested(claim, _passes, _same_form(claim.node), claim.kind == PD, tol):
        return symmetry(claim.node, claim.context)
    return None


@rule("psd-numeric", PSD, PD, reason="by a rigorous factorization of its numbers")
def by_factorization(claim: Claim) -> Premises:
    return _numeric_order(claim, 0.0)


@rule("psd-within-tol", PSD, reason="its numbers are semidefinite within the tolerance")
def within_tolerance(claim: Claim) -> Premises:
    """By the user's leave: the smallest eigenvalue is at least -tol times the largest."""
    tol = claim.context.setting.tol
    return _numeric_order(claim, tol) if tol > 0 else None


def _is_symmetric(node: Node, data: Mapping[str, Any]) -> bool:
    if node.op == ops.SYMBOL:
        array = data[node.data.name]
        return not (array != array.T).sum()
    return numeric.is_symmetric(exact_entries(node, data))


@rule("symmetric-numeric", SYMMETRIC, reason="its numbers are symmetric")
def symmetric_numbers(claim: Claim) -> Premises:
    return [] if _tested(claim, _is_symmetric, claim.node) else None


def _is_invertible(node: Node, data: Mapping[str, Any]) -> bool:
    size = resolve(node.shape[0], {})
    if size > _MAX_MODULAR_ORDER:
        return False
    residues = nmod_mat(size, size, _PRIME)
    for at, value in exact_entries(node, data).items():
        numerator, denominator = Fraction(value).as_integer_ratio()
        if not denominator % _PRIME:
            return False
        residues[at] = numerator * pow(denominator, -1, _PRIME) % _PRIME
    return bool(residues.rank() == size)


@rule("invertible-numeric", INVERTIBLE, reason="the determinant of its numbers is not zero")
def invertible_numbers(claim: Claim) -> Premises:
    """A determinant that is not zero modulo a prime is not zero."""
    return [] if _tested(claim, _is_invertible, claim.node) else None


TACTICS = (
    always(by_factorization, dcp=True),
    always(within_tolerance, dcp=True),
    always(symmetric_numbers, dcp=True),
    always(invertible_numbers, dcp=True),
)
