"""Sums, products with constants and rearrangements, in CVXPY's or NumPy's terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ONE, factors_of, neg, product
from hessian_cert.expr.matrices import matmul
from hessian_cert.expr.node import Node
from hessian_cert.expr.shapes import SCALAR, Dim, Size
from hessian_cert.rewrite import forms
from hessian_cert.rewrite.forms import Form
from hessian_cert.rewrite.search import Search
from hessian_cert.rewrite.terms import names_in


def without_arguments(node: Node) -> Form:
    rows, columns = node.shape
    match node.op:
        case ops.SYMBOL:
            return forms.leaf(node)
        case ops.CONST:
            return forms.spread(forms.number(node.data), node.shape)
        case ops.SIZE:
            return forms.number(Size.named(node.data))
        case ops.LITERAL:
            flat = [entry for row in node.data for entry in row]
            values = flat if 1 in node.shape else [list(row) for row in node.data]
            return forms.make("np.array", values, dtype="float", shape=node.shape)
        case ops.EYE:
            return forms.make("np.eye", rows, shape=node.shape)
        case ops.TRIANGLE:
            return forms.make("np.tri", rows, shape=node.shape)
        case ops.SELECT:
            return _selected(node, forms.make("np.eye", columns, shape=(columns, columns)))
    return forms.make("np.arccos", -1, shape=SCALAR)


def of_sum(node: Node, sign: int, search: Search) -> Form | None:
    offset, weights = node.data
    terms = []
    for weight, term in sorted(zip(weights, node.args, strict=True), key=lambda t: _order(t[1])):
        if (form := search.form(term, sign if weight > 0 else -sign)) is None:
            return None
        terms.append((weight, form))
    constant = [(offset, forms.number(1))] if offset else []
    return forms.spread(forms.linear(terms + constant), node.shape)


def _order(term: Node) -> tuple[bool, list[str]]:
    """Curved terms first, since they can fail; then by name, for the reader."""
    return term.is_affine, names_in(term)


def of_weighted(node: Node, sign: int, search: Search) -> Form | None:
    """A product with constant factors."""
    constants = [(base, k) for base, k in factors_of(node) if not base.varies]
    above = product(f for f in constants if f[1] > 0)
    below = product((base, -k) for base, k in constants if k < 0)
    core = product(f for f in factors_of(node) if f[0].varies)
    if not node.varies and below is ONE:
        above, core = product(constants[:1]), product(constants[1:])
    signs = [1, 1] if core.is_affine else [search.sign(above), search.sign(below)]
    if 0 in signs and (whole := search.sign(product(constants))):
        above, below, signs = product(constants), ONE, [whole, 1]
    form = search.form(core, sign * signs[0] * signs[1])
    evident = not core.is_affine and 0 not in signs
    for weight, side, is_divisor in ((above, signs[0], False), (below, signs[1], True)):
        if form is None or weight is ONE:
            continue
        flipped = evident and side < 0
        if (factor := search.form(neg(weight) if flipped else weight, 0)) is None:
            return None
        factor = forms.nonnegative(factor) if evident else factor
        if is_divisor:
            form = forms.divided(form, factor)
        else:
            form = factor if core is ONE else forms.times(factor, form)
        form = forms.negated(form) if flipped else form
    return form and forms.spread(form, node.shape)


def of_rearrangement(node: Node, sign: int, search: Search) -> Form | None:
    if (args := search.forms(node.args, sign)) is None:
        return None
    first, evident = args[0], all(arg.nonnegative for arg in args)
    match node.op:
        case ops.SUM:
            return forms.total(first)
        case ops.TRANSPOSE if 1 in node.shape:
            return replace(first, shape=node.shape)
        case ops.TRANSPOSE:
            return forms.make(forms.TRANSPOSE, first, shape=node.shape, nonnegative=evident)
        case ops.RESHAPE:
            return forms.reshaped(first, node.shape)
        case ops.STACK:
            name = "hstack" if node.shape[1] == 1 else "vstack"
            return forms.call(name, args, shape=node.shape, nonnegative=evident)
    return forms.call("trace" if node.op == ops.TRACE else "diag", first, shape=node.shape)


def of_chain(node: Node, sign: int, search: Search) -> Form | None:
    """A matrix product in which at most one factor varies."""
    chain = node.args
    varying = [factor for factor in chain if factor.varies]
    if len(varying) > 1:
        return None
    first, last = chain[0], chain[-1]
    if first.op == ops.SELECT or (first.op == ops.TRIANGLE and node.varies):
        if (rest := search.form(matmul(*chain[1:]), sign)) is None:
            return None
        if first.op == ops.SELECT:
            return _selected(first, rest)
        return forms.call("cumsum", rest, shape=node.shape, axis=0)
    if last.op == ops.TRANSPOSE and last.args[0].op == ops.SELECT:
        rest = search.form(matmul(*chain[:-1]), sign)
        return rest and _selected(last.args[0], rest, by_column=True)
    # Products with the varying factor come first, so that no large constant is formed.
    cut = len(chain) - 1 if first.varies or (last.shape[1] != 1 and not last.varies) else 1
    return _product(matmul(*chain[:cut]), matmul(*chain[cut:]), node, sign, search)


def _product(left: Node, right: Node, node: Node, sign: int, search: Search) -> Form | None:
    sides = [left, right]
    place = int(left.varies)
    weight = 1 if node.is_affine else search.sign(sides[place])
    sides[place] = neg(sides[place]) if weight < 0 else sides[place]
    if (parts := search.forms(sides, sign * weight)) is None:
        return None
    if weight and not node.is_affine:
        parts[place] = forms.nonnegative(parts[place])
    if left.shape[1] == 1:
        form = forms.call("outer", *parts, shape=node.shape)
    else:
        form = forms.make("@", *parts, shape=node.shape)
    return forms.negated(form) if weight < 0 else form


def _selected(selector: Node, array: Form, *, by_column: bool = False) -> Form:
    (start, step), length = selector.data, selector.shape[0]
    shape = (array.shape[0], length) if by_column else (length, array.shape[1])
    keys: Sequence[Dim | slice]
    if length == 1:
        keys = [start]
    elif step > 0:
        keys = [slice(start or None, start + (length - 1) * step + 1, step if step > 1 else None)]
    else:
        keys = [slice(start, None, step), slice(None, length)]
    for key in keys:
        place: Any = (slice(None), key) if by_column and array.shape[0] != 1 else key
        array = forms.make(forms.INDEX, array, place, shape=shape, nonnegative=array.nonnegative)
    return array
