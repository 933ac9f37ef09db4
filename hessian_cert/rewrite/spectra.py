"""Matrix functions that need extra variables: Schur complements, and functions of eigenvalues."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import add, const, linear, mul, power, scale, split_scalar, sub
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import NONNEGATIVE, PD, POSITIVE, PSD, SYMMETRIC, Condition
from hessian_cert.expr.matrices import matmul, total, transpose
from hessian_cert.expr.node import Node, walk
from hessian_cert.expr.shapes import SCALAR
from hessian_cert.expr.transform import natural_domain, rebuild, substitute
from hessian_cert.rewrite import forms
from hessian_cert.rewrite.forms import Form
from hessian_cert.rewrite.matrices import sandwich
from hessian_cert.rewrite.search import Search
from hessian_cert.rewrite.terms import summands

# The curvature of atoms that increase in the Loewner order.
_INCREASING = {"logdet": -1, "eigmin": -1, "eigmax": 1, "eigsummax": 1}
_OF_EACH = {"expm": "exp", "logm": "log", "matrix_power": "pow"}
_OF_ALL = {"det": "prod", "eigmax": "max", "eigmin": "min", "schatten_norm": "norm"}


def affine_bound(matrix: Node, sign: int, search: Search) -> tuple[Node, list[Form]] | None:
    """An affine matrix that the constraints keep above `matrix` (for sign -1: below), and that can
    reach it. `Z - B'*inv(P)*B` is semidefinite just if `[Z, B'; B, P]` is (Schur complement)."""
    terms, constraints = [], []
    for term in summands(matrix):
        if term.is_affine:
            terms.append(term)
            continue
        found = sandwich(term, search) if search.lifting and term.shape == matrix.shape else None
        if not found or found[0] != sign or not (inner := affine_bound(found[2], -1, search)):
            return None
        z, b = search.fresh(matrix.shape, symmetric=True), found[1]
        if not (parts := search.forms([z, transpose(b), b, inner[0]], 0)):
            return None
        blocks = list(map(forms.as_matrix, parts))
        block = forms.make("cp.bmat", [blocks[:2], blocks[2:]], shape=(2, 2))
        terms.append(scale(sign, z))
        constraints += [*inner[1], forms.semidefinite(block)]
    return add(*terms), constraints


def schur_complement(node: Node, sign: int, search: Search) -> Iterator[Form | None]:
    """A function that is monotone in the Loewner order takes a bound on its argument."""
    curvature = {"matrix_frac": 1, ops.DIAGONAL: sign, **_INCREASING}.get(node.op)
    if not search.lifting or not sign or sign != curvature:
        return
    place = int(node.op == "matrix_frac")
    matrix = node.args[place]
    if not matrix.is_affine and (found := affine_bound(matrix, -1 if place else sign, search)):
        relaxed = rebuild(node, [found[0] if i == place else a for i, a in enumerate(node.args)])
        form = search.assuming(*natural_domain(relaxed)).form(relaxed, sign)
        yield form and forms.bounded(form, *found[1])


def reciprocal_form(node: Node, sign: int, search: Search) -> Iterator[Form | None]:
    """For definite `P` and fixed `y`, `1/(y'*inv(P)*y)` is the greatest `z` with `P >= z*y*y'`."""
    if not search.lifting or sign >= 0 or not node.is_scalar or node.op != ops.MUL:
        return
    found = sandwich(power(node, -1), search)
    if (
        found
        and found[0] > 0
        and not found[1].varies
        and (bound := affine_bound(found[2], -1, search))
    ):
        z, y = search.fresh(), found[1]
        if room := search.form(sub(bound[0], mul(z, matmul(y, transpose(y)))), 0):
            yield forms.bounded(forms.leaf(z), *bound[1], forms.semidefinite(room))


def of_eigenvalues(node: Node, sign: int, search: Search) -> Iterator[Form | None]:
    """A symmetric convex function of the eigenvalues is its least value over the vectors that
    majorize them, since such a function grows in that order."""
    if not search.lifting or not sign or not node.is_scalar:
        return
    parts = list(walk(node))
    squares = [m for m in parts if m.degree == 1 and m.shape[0] == m.shape[1] and not m.is_scalar]
    for matrix in squares:
        z = search.fresh((matrix.shape[0], 1))
        images = {part: image for part in parts if (image := _in_eigenvalues(part, matrix, z))}
        function = substitute(node, images)
        if not images or matrix in walk(function) or not search.holds(SYMMETRIC, matrix):
            continue
        known = [r for m, r in ((PSD, NONNEGATIVE), (PD, POSITIVE)) if search.holds(m, matrix)]
        form = search.assuming(*[Condition(r, z) for r in known]).form(function, sign)
        if form and (x := search.form(matrix, 0)):
            signs = [forms.compared(forms.leaf(z), ">=", forms.number(0))] if known else []
            order = forms.make("majorizes", forms.leaf(z), x, shape=SCALAR)
            yield forms.bounded(form, order, *signs)


def _in_eigenvalues(node: Node, matrix: Node, z: Node) -> Node | None:
    if node.op not in (*_OF_ALL, ops.TRACE, "logdet") or node.args[0].shape != matrix.shape:
        return None
    if (values := _eigenvalues(node.args[0], matrix, z)) is None:
        return None
    if node.op in _OF_ALL:
        return apply(_OF_ALL[node.op], values, *node.args[1:])
    return total(values if node.op == ops.TRACE else apply("log", values))


def _eigenvalues(node: Node, matrix: Node, z: Node) -> Node | None:
    """Of a function of `matrix`, whose own are `z`."""
    if node is matrix or node.op == ops.EYE:
        return z if node is matrix else const(1, z.shape)
    scalar, core = split_scalar(node)
    if core is not node:
        values = _eigenvalues(core, matrix, z)
        return values and mul(scalar, values)
    if node.op not in (ops.ADD, ops.MATMUL, ops.INV, "sqrtm", *_OF_EACH):
        return None
    inner = node.args[:1] if node.op in _OF_EACH else node.args
    args = [values for arg in inner if (values := _eigenvalues(arg, matrix, z))]
    if len(args) < len(inner):
        return None
    if node.op == ops.ADD:
        return None if node.data[0] else linear(zip(node.data[1], args, strict=True))
    if node.op in _OF_EACH:
        return apply(_OF_EACH[node.op], args[0], *node.args[1:])
    return (
        mul(*args)
        if node.op == ops.MATMUL
        else power(args[0], -1 if node.op == ops.INV else Fraction(1, 2))
    )
