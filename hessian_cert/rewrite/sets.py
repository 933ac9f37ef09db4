"""Conditions as CVXPY constraints. A strict inequality becomes a closed one."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from hessian_cert.expr import conditions as relations
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ZERO,
    add,
    const,
    factors_of,
    linear,
    neg,
    power,
    product,
    scale,
    split_coefficient,
    sub,
    terms_of,
    unspread,
)
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.matrices import transpose
from hessian_cert.expr.node import Node, walk
from hessian_cert.rewrite import forms
from hessian_cert.rewrite.forms import Form
from hessian_cert.rewrite.search import Search
from hessian_cert.rewrite.spectra import affine_bound
from hessian_cert.rewrite.terms import (
    as_power,
    collected,
    rational,
    reduced,
    root,
    summands,
)

_KINKS = {"abs", "relu", "maximum", "minimum", "max", "min", "eigmax", "eigmin", "sum_largest"}
_KINKS |= {"huber", "eigsummax", "norm", "norm_inf", "schatten_norm", "spectral_norm"}


def constraints(condition: Condition, search: Search) -> list[Form] | None:
    """For the closure of the part of the context in which the condition holds."""
    relation, node = condition
    match relation:
        case relations.POSITIVE if search.nonnegative(node) and _is_rarely_zero(node, search):
            return []
        case relations.POSITIVE | relations.NONNEGATIVE:
            found = at_least_zero(node, search)
        case relations.IS_ZERO:
            found = _compared(*_sides(node), search, "==")
            found = found or _compared(*_sides(_numerator(node, search)), search, "==")
        case relations.NONZERO:
            side = search.sign(node)
            return [] if side and _is_rarely_zero(scale(side, node), search) else None
        case relations.POWER_DEFINED:
            return [] if search.nonnegative(node.args[0]) else None
        case relations.INVERTIBLE:
            return [] if search.holds(relations.PSD, node) else None
        case relations.INTEGER:
            form = search.form(node, 0)
            whole = forms.make(
                "cp.Variable", forms.extents(node.shape), shape=node.shape, integer=True
            )
            found = form and forms.compared(form, "==", whole)
        case relations.SYMMETRIC:
            found = _compared(node, transpose(node), search, "==")
        case _:
            bound = affine_bound(node, -1, search)
            if not bound or not (form := search.form(bound[0], 0)):
                return None
            listed = [*bound[1], forms.semidefinite(form)]
            if search.holds(relations.SYMMETRIC, bound[0]):
                return listed
            mirror = constraints(Condition(relations.SYMMETRIC, bound[0]), search)
            return mirror and listed + mirror
    return [found] if found else None


def _is_rarely_zero(node: Node, search: Search) -> bool:
    """A nonnegative function that is analytic or concave is zero everywhere, or on no open set."""
    return not any(n.op in _KINKS for n in walk(node)) or search.form(node, -1) is not None


def _sides(node: Node) -> tuple[Node, Node]:
    """`(left, right)` with `node = left - right`, each with positive coefficients."""
    left = linear([(c, unspread(term)) for c, term in terms_of(node) if c > 0])
    return left, linear([(-c, unspread(term)) for c, term in terms_of(node) if c < 0])


def _compared(left: Node, right: Node, search: Search, relation: str = ">=") -> Form | None:
    sign = int(relation == ">=")
    larger = search.form(left, -sign)
    smaller = larger and search.form(right, sign)
    if not larger or not smaller:
        return None
    if larger.varies:
        return forms.compared(larger, relation, smaller)
    return forms.compared(smaller, "<=" if sign else relation, larger)


def at_least_zero(node: Node, search: Search) -> Form | None:
    for version in _equivalents(node, search):
        if found := _compared(*_sides(version), search) or _compared(version, ZERO, search):
            return found
    return None


def _equivalents(node: Node, search: Search) -> Iterator[Node]:
    """Nodes with the sign of `node`. An increasing function may be applied to both sides."""
    yield node
    if not search.fuel or not search.defines(node):
        return
    for version in dict.fromkeys([node, _numerator(node, search)]):
        yield version
        terms = summands(version)
        left = add(*[term for term in terms if search.sign(term) > 0])
        right = sub(left, version)
        for outer, other, side in ((left, right, 1), (right, left, -1)):
            if outer.op in ("log", "exp") and not other.varies:
                undone = apply("exp" if outer.op == "log" else "log", other)
                if search.defines(undone):
                    yield scale(side, sub(outer.args[0], undone))
        if left.varies and search.nonnegative(right):
            degrees = [2, left.degree] if 2 < left.degree < ops.NONPOLYNOMIAL else [2]
            for degree in map(const, degrees):
                yield sub(root(left, degree, search), root(right, degree, search))
            if search.positive(left) and search.positive(right):
                yield sub(apply("log", left), apply("log", right))


def _numerator(node: Node, search: Search) -> Node:
    """`node` as one fraction, without the factors that are proved positive or negative."""
    side, whole = split_coefficient(reduced(node, search))
    kept = []
    for base, k in factors_of(whole):
        if isinstance(k, int) and search.positive(neg(base)):
            side *= (-1) ** abs(k)
        elif not search.positive(base):
            kept.append((base, k))
    return collected(scale(side, product(kept)), search)


def under_root(node: Node, sign: int, search: Search) -> Iterator[Form | None]:
    """For `0 < e < 1`, `b^e` is the greatest `z >= 0` with `z^(1/e) <= b`."""
    lone = as_power(node)
    e = lone and rational(lone[1])
    if search.lifting and sign < 0 and lone and e and 0 < e < 1 and lone[0].op == ops.ADD:
        z = search.fresh(node.shape)
        inner = search.assuming(Condition(relations.NONNEGATIVE, z))
        if found := at_least_zero(sub(lone[0], power(z, 1 / Fraction(e))), inner):
            floor = forms.compared(forms.leaf(z), ">=", forms.number(0))
            yield forms.bounded(forms.leaf(z), found, floor)
