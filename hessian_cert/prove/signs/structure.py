"""Signs that follow from the assumptions, from bounds, and from the signs of a node's parts."""

from __future__ import annotations

import math
from collections.abc import Iterator

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import factors_of, neg, scale, split_coefficient
from hessian_cert.expr.conditions import (
    INTEGER,
    INVERTIBLE,
    IS_ZERO,
    MATRIX_RELATIONS,
    NONNEGATIVE,
    NONZERO,
    PD,
    POSITIVE,
    POWER_DEFINED,
    PSD,
    SYMMETRIC,
    Condition,
)
from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import Rational
from hessian_cert.prove.claims import Claim, nonnegative, positive, signed
from hessian_cert.prove.intervals import (
    interval_of,
    is_contradictory,
    shown_by_interval,
    sign_by_interval,
)
from hessian_cert.prove.kernel import Argument, Move, Premises, rule
from hessian_cert.prove.ranges import has_entries
from hessian_cert.prove.search import Search, Tactic, always

SIGNS = (NONNEGATIVE, POSITIVE)

_STRONGER = {
    NONNEGATIVE: (POSITIVE, IS_ZERO),
    NONZERO: (POSITIVE,),
    PSD: (PD,),
    SYMMETRIC: (PD, PSD),
    INVERTIBLE: (PD,),
}
_EVEN_RELATIONS = (NONZERO, IS_ZERO, INTEGER, SYMMETRIC, INVERTIBLE)
_RELATIONS = (*SIGNS, NONZERO, IS_ZERO, INTEGER, POWER_DEFINED, *sorted(MATRIX_RELATIONS))


@rule("assumed", *_RELATIONS, reason="by assumption")
def assumed(claim: Claim) -> Premises:
    """The context states the claim or a stronger one, of the node or (if alike) its negative."""
    relations = (claim.kind, *_STRONGER.get(claim.kind, ()))
    nodes = (claim.node, neg(claim.node)) if claim.kind in _EVEN_RELATIONS else (claim.node,)
    stated = any(claim.context.states(Condition(r, node)) for r in relations for node in nodes)
    return [] if stated else None


@rule("by-interval", *SIGNS, NONZERO, IS_ZERO, reason="by interval arithmetic")
def by_interval(claim: Claim) -> Premises:
    """An interval that encloses the node shows the claim, or shows that the context is empty."""
    shown = shown_by_interval(Condition(claim.kind, claim.node), claim.context)
    return [] if shown or is_contradictory(claim.context) else None


@rule("termwise", *SIGNS, reason="no term of the sum is negative")
def termwise(claim: Claim, strict: Argument = -1) -> Premises:
    """A sum of nonnegative terms, or of an array's nonnegative entries, is nonnegative.

    It is positive if its constant is, or the term at `strict`, or the entries (if there are any).
    """
    kind, node, context, _ = claim
    if node.op == ops.SUM or node.op in (ops.TRANSPOSE, ops.STACK, ops.RESHAPE):
        if kind == POSITIVE and not all(map(has_entries, node.args)):
            return None
        return [Claim(kind, arg, context) for arg in node.args]
    if node.op != ops.ADD or node.data[0] < 0:
        return None
    offset, coefficients = node.data
    premises = [signed(_sign(c), a, context) for c, a in zip(coefficients, node.args, strict=True)]
    if kind == POSITIVE and not offset:
        if not isinstance(strict, int) or not 0 <= strict < len(premises):
            return None
        premises[strict] = positive(premises[strict].node, context)
    return None if claim in premises else premises


@rule("factorwise", *SIGNS, reason="by the signs of the factors")
def factorwise(claim: Claim, signs: Argument) -> Premises:
    """A product has the sign of its factors multiplied; `signs` holds 1 or -1 for each base.

    Even and fractional powers are nonnegative, and a power with a negative exponent is nonzero.
    """
    kind, node, context, _ = claim
    coefficient, core = split_coefficient(node)
    if core.op != ops.MUL or not isinstance(signs, tuple) or len(signs) != len(core.args):
        return None
    premises = []
    for (base, exponent), sign in zip(factors_of(core), signs, strict=True):
        if not isinstance(sign, int) or abs(sign) != 1:
            return None
        strict = kind == POSITIVE and exponent > 0
        if is_odd(exponent):
            coefficient *= sign
            premises.append(Claim(POSITIVE if strict else NONNEGATIVE, scale(sign, base), context))
        elif strict:
            premises.append(Claim(NONZERO, base, context))
    return premises if coefficient > 0 else None


@rule("nonzero-factors", NONZERO, reason="no factor is zero")
def nonzero_factors(claim: Claim) -> Premises:
    """A product, or an absolute value, of nonzero numbers is nonzero."""
    core = split_coefficient(claim.node)[1]
    if core.op == "abs":
        return [Claim(NONZERO, core.args[0], claim.context)]
    if core.op != ops.MUL:
        return None
    return [Claim(NONZERO, base, claim.context) for base, power in factors_of(core) if power > 0]


@rule("one-sign", NONZERO, reason="it keeps one strict sign")
def one_sign(claim: Claim, sign: Argument) -> Premises:
    """What is positive, or negative, is nonzero."""
    if not isinstance(sign, int) or abs(sign) != 1:
        return None
    return [positive(scale(sign, claim.node), claim.context)]


@rule("both-signs", IS_ZERO, reason="it is at least 0 and at most 0")
def both_signs(claim: Claim) -> Premises:
    """What is neither positive nor negative is zero."""
    return [signed(sign, claim.node, claim.context) for sign in (1, -1)]


@rule("whole", INTEGER, reason="sums and products of whole numbers are whole")
def whole(claim: Claim) -> Premises:
    """Sizes and whole constants are integers, and so are sums and products of integers."""
    _, node, context, _ = claim
    values = interval_of(node, context)
    if node.op == ops.SIZE or (values.is_point and isinstance(values.lo, int)):
        return []
    if node.op == ops.ADD:
        closed = all(isinstance(c, int) for c in (node.data[0], *node.data[1]))
    elif node.op == ops.MUL:
        closed = all(isinstance(exponent, int) and exponent > 0 for exponent in node.data)
    else:
        closed = node.op in (ops.SUM, ops.TRANSPOSE, ops.STACK, "abs", "maximum", "minimum")
    return [Claim(INTEGER, arg, context) for arg in node.args] if closed else None


@rule("power-defined", POWER_DEFINED, reason="no zero is raised to a negative power")
def power_defined(claim: Claim, by: Argument) -> Premises:
    """The "base" is never zero, or the "exponent" is never negative."""
    if claim.node.op not in ("pow", "integer_pow"):
        return None
    base, exponent = claim.node.args
    if by == "base":
        return [Claim(NONZERO, base, claim.context)]
    return [nonnegative(exponent, claim.context)] if by == "exponent" else None


def is_odd(exponent: Rational) -> bool:
    return isinstance(exponent, int) and exponent % 2 == 1


def _sign(value: Rational) -> int:
    return 1 if value > 0 else -1


_MAX_STRICT_CHOICES = 4


def _by_terms(claim: Claim, search: Search) -> Iterator[Move]:
    kind, node, context, _ = claim
    if node.op != ops.ADD:
        yield termwise()
        return
    if split_coefficient(node)[1].op == ops.MUL:
        return
    terms = [scale(_sign(c), term) for c, term in zip(node.data[1], node.args, strict=True)]
    ranges = [interval_of(term, context) for term in terms]
    if any(values.hi <= 0 and values.lo < 0 for values in ranges):
        return
    if kind == NONNEGATIVE or node.data[0]:
        yield termwise()
    else:
        order = sorted(range(len(terms)), key=lambda i: not ranges[i].is_positive)
        yield from map(termwise, order[:_MAX_STRICT_CHOICES])


def _by_factors(claim: Claim, search: Search) -> Iterator[Move]:
    """Takes each base of unknown sign to be nonnegative, but for one if the product needs that."""
    coefficient, core = split_coefficient(claim.node)
    if core.op != ops.MUL:
        return
    signs = [sign_by_interval(b, claim.context) if is_odd(e) else 1 for b, e in factors_of(core)]
    guess = [sign or 1 for sign in signs]
    if coefficient * math.prod(guess) > 0:
        yield factorwise(tuple(guess))
        return
    for i in [i for i, sign in enumerate(signs) if not sign][:_MAX_STRICT_CHOICES]:
        yield factorwise((*guess[:i], -1, *guess[i + 1 :]))


def _either(node: Node, claim: Claim) -> tuple[int, ...]:
    return (sign,) if (sign := sign_by_interval(node, claim.context)) else (1, -1)


TACTICS = (
    always(assumed, dcp=True),
    always(by_interval, dcp=True),
    always(whole, dcp=True),
    always(nonzero_factors, dcp=True),
    Tactic(SIGNS, _by_terms, dcp=True),
    Tactic(SIGNS, _by_factors, dcp=True),
    Tactic((NONZERO,), lambda claim, _: map(one_sign, _either(claim.node, claim)), dcp=True),
    Tactic((POWER_DEFINED,), lambda *_: map(power_defined, ("base", "exponent")), dcp=True),
)
