"""What outer functions keep: monotone ones, unimodal ones, and maxima."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ONE,
    factors_of,
    linear,
    neg,
    product,
    scale,
    split_coefficient,
    spread,
    symbol,
)
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.atoms.facts import bounds
from hessian_cert.expr.conditions import NONNEGATIVE, POSITIVE, Condition
from hessian_cert.expr.node import Node, walk
from hessian_cert.expr.transform import is_elementwise
from hessian_cert.prove.claims import MONOTONE, Claim, holds, signed
from hessian_cert.prove.context import Context
from hessian_cert.prove.curvature.abstraction import Abstraction, varying_terms
from hessian_cert.prove.curvature.dcp import SIGNS, split_weight
from hessian_cert.prove.intervals import interval_of
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic, always
from hessian_cert.prove.weaker.claims import (
    ALONG_SEGMENTS,
    ORDINAL,
    PSEUDOCONVEX,
    QUASICONVEX,
    convex_set,
    lone_variable,
)
from hessian_cert.prove.weaker.implications import continuous_if_needed

# What may be proved of a part beyond its interval: a relation, and the sign of the part in it.
_SIGN_FACTS = {
    "> 0": (POSITIVE, 1),
    "< 0": (POSITIVE, -1),
    ">= 0": (NONNEGATIVE, 1),
    "<= 0": (NONNEGATIVE, -1),
}
_MAX_CANDIDATES = 60
_MAX_PARTS = 4


def _of_part(claim: Claim, part: Node, direction: int) -> list[Claim]:
    """The claim about `direction*part`; for direction 0, about both the part and its negative."""
    return [claim._replace(node=scale(s, part)) for s in ((direction,) if direction else SIGNS)]


def _weight_and_core(node: Node) -> tuple[Node, Node]:
    """The node is `weight*core` plus terms that hold no variable. So does the weight."""
    terms = varying_terms(node)
    if len(terms) != 1:
        return ONE, linear([(c, term) for term, c in terms.items()])
    ((term, coefficient),) = terms.items()
    weight, core = split_weight(term)
    return scale(coefficient, weight), core


@rule("rescaled", *ORDINAL, reason="a constant factor and a constant term change nothing")
def rescaled(claim: Claim, direction: int) -> Premises:
    if direction not in (0, *SIGNS) or not claim.node.varies:
        return None
    weight, core = _weight_and_core(claim.node)
    sign = [signed(direction, weight, claim.context)] if direction else []
    return [*sign, *_of_part(claim, core, direction)]


@rule("outer", *ORDINAL, reason="an outer function that keeps the order of the inner one's values")
def by_outer(claim: Claim, part: Node, direction: int, known_sign: str) -> Premises:
    """Let `f = phi(u)`. If `phi` rises (`direction` 1) on an interval that holds the values of `u`,
    the sublevel sets of `f` are those of `u`. If `phi` is pseudoconvex too, its slope is positive
    above its minimum, so there `f` descends wherever `u` does.

    With `direction` 0, `phi` only has one valley, and both `u` and `-u` have the property.
    """
    node, context = claim.node, claim.context
    fits = part.is_scalar or part.shape == node.shape
    if direction not in (0, *SIGNS) or not fits or not part.varies or part not in set(walk(node)):
        return None
    names = context.fresh_names(node)
    value = symbol(next(names), variable=True)
    premises = continuous_if_needed(claim)
    facts = list(bounds(value, interval_of(part, context)))
    if known_sign:
        relation, sign = _SIGN_FACTS[known_sign]
        premises.append(holds(Condition(relation, scale(sign, part)), context))
        facts.append(Condition(relation, scale(sign, value)))
    abstraction = Abstraction(node, {part: value}, context, names)
    if (phi := abstraction.image(node)) is None:
        return None
    lemma = abstraction.context_for(node, phi, facts, curved_too=False)
    premises += [*_of_part(claim, part, direction), convex_set(lemma)]
    if direction:
        premises.append(Claim(MONOTONE, phi, lemma, ((value, direction),)))
    if claim.kind != QUASICONVEX:
        premises.append(Claim(PSEUDOCONVEX, phi, lemma))
    elif not direction:
        premises.append(Claim(QUASICONVEX, phi, lemma))
    return premises


@rule("quasi-maximum", *ALONG_SEGMENTS, reason="it is a maximum of such functions")
def maximum(claim: Claim) -> Premises:
    """A sublevel set is the intersection of theirs. Towards a lower point, each that is largest
    descends, and the others stay below for a while."""
    coefficient, core = split_coefficient(claim.node)
    if core.op == "norm_inf" and coefficient > 0:
        return [claim._replace(node=apply("abs", core.args[0]))]
    if core.op not in (("maximum", "max") if coefficient > 0 else ("minimum", "min")):
        return None
    return [claim._replace(node=arg if coefficient > 0 else neg(arg)) for arg in core.args]


@rule("quasi-entries", *ALONG_SEGMENTS, reason="each of its entries is")
def stacked(claim: Claim) -> Premises:
    coefficient, core = split_coefficient(claim.node)
    if core.op not in (ops.STACK, ops.TRANSPOSE, ops.RESHAPE):
        return None
    return [claim._replace(node=scale(coefficient, arg)) for arg in core.args]


@rule("exponentiated", *ORDINAL, reason="it is the logarithm of such a function")
def exponentiated(claim: Claim) -> Premises:
    """A sum of logarithms is the logarithm of a product, which rises with a positive slope."""
    terms = varying_terms(claim.node)
    if len(terms) < 2 or any(term.op != "log" for term in terms):
        return None
    inner = product([(term.args[0], c) for term, c in terms.items()])
    return [claim._replace(node=spread(inner, claim.node.shape))]


@rule("odd-power", QUASICONVEX, reason="it is an odd power of such a function")
def odd_power(claim: Claim) -> Premises:
    coefficient, core = split_coefficient(claim.node)
    factors = factors_of(core)
    if len(factors) < 2 or not all(isinstance(e, int) for _, e in factors):
        return None
    degree = math.gcd(*[int(e) for _, e in factors])
    if degree == 1 or degree % 2 == 0:
        return None
    return [
        claim._replace(node=scale(coefficient, product([(b, e // degree) for b, e in factors])))
    ]


def _propose_rescaling(claim: Claim, search: Search) -> Iterator[Move]:
    node = claim.node
    if node.varies and node not in (core := _weight_and_core(node)[1], neg(core)):
        yield from map(rescaled, (*SIGNS, 0))


def _sole_parts(node: Node, context: Context) -> Iterator[Node]:
    """The parts through which alone the variables reach the node, the innermost first."""
    below = walk(node, stop=lambda n: not n.varies or not is_elementwise(n))
    core = _weight_and_core(node)[1]
    for part in [n for n in below if n.varies][-_MAX_CANDIDATES:]:
        if part in (node, core) or (part.op == ops.SYMBOL and node.is_scalar):
            continue
        names = context.fresh_names(node)
        images = {part: symbol(next(names), variable=True)}
        if Abstraction(node, images, context, names).image(node):
            yield part


def _known_sign(part: Node, context: Context, search: Search) -> str:
    if not interval_of(part, context).holds(0):
        return ""
    for name, (relation, sign) in _SIGN_FACTS.items():
        if search.holds(holds(Condition(relation, scale(sign, part)), context), 2):
            return name
    return ""


def _moves(claim: Claim, search: Search) -> Iterator[Move]:
    for part in islice(_sole_parts(claim.node, claim.context), _MAX_PARTS):
        known_sign = _known_sign(part, claim.context, search)
        for direction in (0,) if part.is_affine else (*SIGNS, 0):
            yield by_outer(part, direction, known_sign)


def _propose_outer(claim: Claim, search: Search) -> Iterator[Move]:
    if not lone_variable(claim.node):
        yield from _moves(claim, search)


def _propose_outer_of_one_variable(claim: Claim, search: Search) -> Iterator[Move]:
    """Its lemma is a function of one variable again, so this costs fuel."""
    if lone_variable(claim.node):
        yield from _moves(claim, search)


TACTICS = (
    Tactic(ORDINAL, _propose_rescaling),
    always(maximum),
    always(stacked),
    always(odd_power),
    Tactic(ORDINAL, _propose_outer),
    always(exponentiated, needs=1),
    Tactic(ORDINAL, _propose_outer_of_one_variable, cost=1),
)
