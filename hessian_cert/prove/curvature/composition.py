"""Composition with any scalar outer function: `f = phi(u1, ..., uk)`.

What is proved of `phi`, by its Hessian or otherwise, serves like the declared facts of an atom. So
an affine argument is peeled off, `phi(u)` on an array is a question about scalars, and parts with
kinks can stand inside a smooth function.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterator, Sequence

from hessian_cert.expr import conditions as relations
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import factors_of, neg, power, scale, symbol
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.atoms.facts import bounds
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.lowering import lower
from hessian_cert.expr.node import Node, walk
from hessian_cert.expr.numbers import Rational, ratio
from hessian_cert.expr.transform import is_elementwise, natural_domain
from hessian_cert.prove import claims
from hessian_cert.prove.blocks import is_one_block
from hessian_cert.prove.claims import Claim, curved, holds
from hessian_cert.prove.context import Context
from hessian_cert.prove.curvature.abstraction import (
    Abstraction,
    multiple_within,
    varying_terms,
)
from hessian_cert.prove.curvature.dcp import CURVED, SIGNS, split_weight, weights_and_core
from hessian_cert.prove.curvature.kinks import KINKED
from hessian_cert.prove.intervals import interval_of
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

# A part `u` is (node, degree, curvature, sign). The outer function's variable stands for
# `u^(1/degree)`, or for `log(u)` if the degree is 0, which is convex (1), concave (-1) or affine
# (0). The sign is a key of `_SIGN_FACTS`: what is proved of `u` beyond its interval.
Part = tuple[Node, Rational, int, str]

_SIGN_FACTS: dict[str, Callable[[Node], list[Condition]]] = {
    "": lambda u: [],
    "> 0": lambda u: [Condition(relations.POSITIVE, u)],
    ">= 0": lambda u: [Condition(relations.NONNEGATIVE, u)],
    "< 0": lambda u: [Condition(relations.POSITIVE, neg(u))],
    "<= 0": lambda u: [Condition(relations.NONNEGATIVE, neg(u))],
}

_MAX_PARTS = 8
_MAX_READINGS = 6
_ONE_OF_MANY = re.compile(r"\d\d")


def _lifted(part: Node, degree: Rational) -> Node:
    return power(part, ratio(1, degree)) if degree else apply("log", part)


@rule("compose", *CURVED, reason="by composition with a {curved} outer function")
def compose(claim: Claim, *parts: Part) -> Premises:
    """If `phi` is convex on a convex set that holds all values of `(u1, ..., uk)`, then `phi(u)` is
    convex when each `ui` is affine, or convex with `phi` rising in it, or concave with `phi`
    falling in it."""
    node, sign, context = claim.node, claims.sign_of(claim), claim.context
    inside = set(walk(node))
    names = context.fresh_names(node)
    premises: list[Claim] = []
    facts: list[Condition] = []
    images, slopes = {}, []
    for part, degree, curvature, known_sign in parts:
        fits = part.is_scalar or part.shape == node.shape
        if part not in inside or part in images or not fits or curvature not in (0, *SIGNS):
            return None
        lifted = _lifted(part, degree)
        if degree != 1:
            needed = relations.NONNEGATIVE if degree > 0 else relations.POSITIVE
            premises.append(holds(Condition(needed, part), context))
        variable = symbol(next(names), variable=True)
        images[part] = power(variable, degree) if degree else apply("exp", variable)
        premises += [holds(fact, context) for fact in _SIGN_FACTS[known_sign](part)]
        facts += bounds(variable, interval_of(lifted, context))
        if degree:
            facts += _SIGN_FACTS[known_sign](variable) if degree == 1 or ">" in known_sign else []
            facts += natural_domain(images[part])
        if curvature:
            premises.append(curved(curvature, lifted, context))
            slopes.append((variable, curvature))
        elif not lifted.is_affine:
            return None
    abstraction = Abstraction(node, images, context, names)
    outer = abstraction.image(node)
    if outer is None:
        return None
    lemma = abstraction.context_for(node, outer, facts, curved_too=not slopes)
    premises.append(claims.curved_function(sign, outer, lemma))
    if slopes:
        premises.append(Claim(claims.MONOTONE, scale(sign, outer), lemma, tuple(slopes)))
    return premises


def stand_ins(claim: Claim, parts: Sequence[Part]) -> list[tuple[str, Node]]:
    """Each variable of the outer function in `compose`, and what it stands for."""
    names = claim.context.fresh_names(claim.node)
    return [(next(names), _lifted(part, degree)) for part, degree, *_ in parts]


def _cut(root: Node, is_part: Callable[[Node], bool]) -> list[Node]:
    """The outermost nodes below the root that are parts, or that cannot be entered."""

    def stops(node: Node) -> bool:
        return not node.varies or not is_elementwise(node) or (node is not root and is_part(node))

    found = [node for node in walk(root, stop=stops) if node.varies and stops(node)]
    # A sum is left out if the others, which the abstraction looks for inside sums, cover it.
    kept: list[Node] = []
    for node in sorted(found, key=lambda n: (len(varying_terms(n)), n.op == ops.ADD)):
        terms = varying_terms(node)
        for other in kept if len(found) <= 4 * _MAX_PARTS else ():
            if multiple_within(terms, other_terms := varying_terms(other)):
                terms = {term: c for term, c in terms.items() if term not in other_terms}
        if terms:
            kept.append(node)
    return kept


def _is_affine_sum(node: Node) -> bool:
    return node.op == ops.ADD and node.is_affine and len(varying_terms(node)) > 1


def _is_sum(node: Node) -> bool:
    return node.op == ops.ADD and len(varying_terms(node)) > 1


def _inner_cuts(node: Node) -> list[list[Node]]:
    """Cuts that leave as much as possible to the outer function, with the fewest parts first."""
    cuts = [
        _cut(node, lambda n: n.op in KINKED),
        _cut(node, lambda n: n.op in KINKED or _is_affine_sum(n)),
        _cut(node, lambda n: n.op in KINKED or n.is_affine),
    ]
    cuts.sort(key=len)
    return [*cuts, *sorted([_cut(node, lambda n: False), _cut(node, _is_affine_sum)], key=len)]


def _outer_cuts(node: Node) -> list[list[Node]]:
    """Cuts whose parts are curved expressions of their own."""
    cuts = [_cut(node, lambda n: n.op in KINKED or _is_sum(n))]
    below = [n for n in walk(node, stop=lambda n: not is_elementwise(n)) if not n.is_affine]
    for candidate in reversed(below[-40:-1]):
        if candidate.op != ops.ADD or _is_sum(candidate):
            cut = _cut(node, lambda n, chosen=candidate: n is chosen)  # type: ignore[misc]
            if len(cut) == 1 or (len(cut) <= 3 and _is_sum(candidate)):
                cuts.append(cut)
    return cuts[:5]


def _known_sign(part: Node, context: Context, search: Search) -> str:
    interval = interval_of(part, context)
    if interval.is_positive or interval.is_negative or part.op == ops.SYMBOL:
        return ""
    for sign in ("> 0", ">= 0", "< 0", "<= 0"):
        (fact,) = _SIGN_FACTS[sign](part)
        if search.holds(holds(fact, context), 2):
            return sign
    return ""


def natural_degrees(part: Node) -> list[Rational]:
    """The powers that the part is a sum of, if any: it may be a power of a norm or a mean."""
    degrees: dict[Rational, None] = {}
    for term in varying_terms(part):
        core = split_weight(term)[1]
        core = split_weight(core.args[0])[1] if core.op == ops.SUM else core
        if core.degree == 2:
            degrees[2] = None
        elif len(factors := factors_of(core)) == 1 and factors[0][1] != 1:
            degrees[factors[0][1]] = None
    return list(degrees)[:2]


def _readings(part: Node, context: Context, search: Search) -> Iterator[Part]:
    """The ways to stand for a part, the one that leaves the outer function the most first."""
    sign = _known_sign(part, context, search)
    if part.is_affine:
        yield part, 1, 0, sign
        return
    interval = interval_of(part, context)
    is_positive = interval.is_positive or sign == "> 0"
    degrees: list[Rational] = []
    if is_positive or interval.lo >= 0 or sign == ">= 0":
        degrees += [d for d in natural_degrees(part) if d > 0 or is_positive]
    if is_positive:
        if search.holds(claims.log_curved(1, part, context), search.fuel - 1):
            yield part, 0, 1, sign
        degrees += [-1] if part.op in (ops.TRACE, ops.MATMUL) else []
    found = False
    for degree in (*degrees, 1):
        for curvature in SIGNS:
            if search.holds(curved(curvature, _lifted(part, degree), context), search.fuel):
                found = True
                yield part, degree, curvature, sign
    if is_positive and not found and search.holds(claims.log_curved(-1, part, context)):
        yield part, 0, -1, sign


def _is_progress(node: Node, parts: Sequence[Part]) -> bool:
    """Renaming alone pays for one of many numbered variables, whose terms then share one lemma."""
    return not node.is_scalar or any(
        part.op != ops.SYMBOL or _ONE_OF_MANY.search(part.data.name) for part, *_ in parts
    )


def _moves(claim: Claim, search: Search, cuts: Sequence[list[Node]]) -> Iterator[Move]:
    node = claim.node
    for cut in dict.fromkeys(map(tuple, cuts)):
        if len(cut) > _MAX_PARTS or cut == (node,):
            continue
        options = [list(_readings(part, claim.context, search)) for part in cut]
        for parts in itertools.islice(itertools.product(*options), _MAX_READINGS):
            if _is_progress(node, parts):
                yield compose(*parts)


def is_worth_reading(node: Node) -> bool:
    """Whether cheaper rules, which take the node apart without loss, have nothing left to do."""
    if not is_elementwise(node) or node.is_affine or not is_one_block(node):
        return False
    return not (node.is_scalar and weights_and_core(node)) and lower(node) is node


def _propose_inner(claim: Claim, search: Search) -> Iterator[Move]:
    if is_worth_reading(claim.node):
        yield from _moves(claim, search, _inner_cuts(claim.node))


def _propose_outer(claim: Claim, search: Search) -> Iterator[Move]:
    if is_worth_reading(claim.node):
        yield from _moves(claim, search, _outer_cuts(claim.node))


TACTICS = (Tactic(CURVED, _propose_inner, needs=1), Tactic(CURVED, _propose_outer, cost=1, needs=3))
