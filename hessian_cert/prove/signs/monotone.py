"""Signs from the sign of a derivative and a value, or a limit, at an anchor."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from hessian_cert.calculus import derivative, smoothness
from hessian_cert.errors import InputError
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ONE, ZERO, add, const, div, is_zero, mul, scale, shift, sub
from hessian_cert.expr.conditions import NONNEGATIVE, POSITIVE, Condition
from hessian_cert.expr.interval import INF, Interval
from hessian_cert.expr.lowering import lower
from hessian_cert.expr.node import Node, walk
from hessian_cert.expr.transform import natural_domain, substitute
from hessian_cert.prove.claims import Claim, holds, positive
from hessian_cert.prove.context import Context
from hessian_cert.prove.intervals import interval_of, sign_by_interval
from hessian_cert.prove.kernel import Argument, Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic
from hessian_cert.prove.signs.algebraic import generators, is_ripe
from hessian_cert.prove.signs.canonical import parts, ring_of
from hessian_cert.prove.signs.effort import bounded
from hessian_cert.prove.signs.limits import limit
from hessian_cert.prove.signs.polynomials import coefficients_in
from hessian_cert.prove.signs.probes import is_plausible, sampled_signs
from hessian_cert.prove.signs.ring import kept_powers
from hessian_cert.prove.signs.simplify import simplified
from hessian_cert.prove.signs.structure import SIGNS
from hessian_cert.prove.signs.surroundings import (
    as_conditions,
    defined,
    is_free_symbol,
    leaves,
    nearby,
    occurs,
)

INFINITY = "infinity"

_MAX_MOVES = 2
_MAX_SYMBOLS = 3
_MAX_ANCHORS = 5
_MAX_NODES = 250
_KINKS = frozenset({"abs", "relu", "maximum", "minimum"})


@rule("monotone", *SIGNS, reason="it only grows away from a point at which it is not negative")
def monotone(
    claim: Claim, x: Argument, anchor: Argument, side: Argument, factor: Argument, rest: Argument
) -> Premises:
    """The node is `factor*rest` with a nonnegative factor, and `rest` is nonnegative at
    `x = anchor`, continuous up to there, and does not fall as `x` moves away (mean value theorem).

    `side` is 1 if x >= anchor, -1 if x <= anchor, and 0 for both. The anchor is free of `x`.
    """
    if not isinstance(anchor, Node) or not isinstance(side, int) or abs(side) > 1:
        return None
    if not (split := _split(claim, x, factor, rest)) or not _is_anchor(anchor, split[0]):
        return None
    x, rest, premises = split
    kind, _, context, _ = claim
    premises += defined(claim, anchor)
    at_anchor = substitute(rest, {x: anchor})
    # A positive claim needs a positive start, or else a positive distance and slope.
    climbs = kind == POSITIVE and bool(side) and is_zero(simplified(at_anchor, context))
    along = POSITIVE if climbs else NONNEGATIVE
    if side:
        premises.append(Claim(along, scale(side, sub(x, anchor)), context))
    for sign in (side,) if side else (1, -1):
        kept, distance = _along_the_way(claim, x, sign), scale(sign, sub(x, anchor))
        closed = context.setting.context([*kept, Condition(NONNEGATIVE, distance)])
        inside = context.setting.context([*kept, Condition(POSITIVE, distance)])
        premises += [holds(condition, closed) for condition in _continuity(rest, x)]
        premises.append(Claim(NONNEGATIVE if climbs else kind, at_anchor, closed))
        premises += _rising(rest, x, sign, along, inside)
    return list(dict.fromkeys(premises))


@rule("from-limit", *SIGNS, reason="it only grows away from an end where its limit is not negative")
def from_limit(
    claim: Claim, x: Argument, anchor: Argument, side: Argument, factor: Argument, rest: Argument
) -> Premises:
    """As `monotone`, with a limit for the value, and `x` strictly on one side of the anchor.

    The anchor may be "infinity": minus infinity for side 1, plus infinity for side -1.
    """
    if not isinstance(side, int) or abs(side) != 1 or not (split := _split(claim, x, factor, rest)):
        return None
    x, rest, premises = split
    kind, _, context, _ = claim
    kept = _along_the_way(claim, x, side)
    if isinstance(anchor, Node) and _is_anchor(anchor, x):
        distance = scale(side, sub(x, anchor))
        premises += [*defined(claim, anchor), positive(distance, context)]
        kept.append(Condition(POSITIVE, distance))
    elif anchor != INFINITY:
        return None
    inside = context.setting.context(kept)
    found = limit(rest, x, anchor if isinstance(anchor, Node) else None, side, inside)
    if found is None:
        return None
    value, needs = found
    premises += [holds(condition, inside) for condition in (*_continuity(rest, x), *needs)]
    premises.append(Claim(NONNEGATIVE, value, inside))
    return list(dict.fromkeys(premises + _rising(rest, x, side, kind, inside)))


def _split(
    claim: Claim, x: Argument, factor: Argument, rest: Argument
) -> tuple[Node, Node, list[Claim]] | None:
    """Checks that the node is `factor*rest`, and gives the premises about the factor."""
    kind, node, context, _ = claim
    if not (isinstance(x, Node) and isinstance(factor, Node) and isinstance(rest, Node)):
        return None
    if not is_free_symbol(x, context) or not all(n.is_scalar for n in (node, factor, rest)):
        return None
    if not is_zero(simplified(sub(node, mul(factor, rest)), context)):
        return None
    premises = [] if factor is ONE else [*defined(claim, factor), Claim(kind, factor, context)]
    return x, rest, premises


def _is_anchor(anchor: Node, x: Node) -> bool:
    return anchor.is_scalar and not occurs(x, anchor)


def _along_the_way(claim: Claim, x: Node, side: int) -> list[Condition]:
    """Conditions that hold at the points of the context, and go on holding as `side*x` falls."""
    context = claim.context
    kept = []
    for condition in nearby(context, [claim.node]):
        if not occurs(x, condition.node):
            kept.append(condition)
        elif condition.relation in SIGNS:
            slope = _slope(condition.node, x)
            if slope is not None and sign_by_interval(scale(-side, slope), context) > 0:
                kept.append(condition)
    for leaf in leaves(claim.node):
        if leaf.is_scalar and not occurs(x, leaf):
            kept += as_conditions(leaf, interval_of(leaf, context))
    lo, hi, lo_open, hi_open = interval_of(x, context)
    far = Interval(-INF, hi, True, hi_open) if side > 0 else Interval(lo, INF, lo_open, True)
    return kept + as_conditions(x, far)


def _slope(node: Node, x: Node) -> Node | None:
    """The coefficient of `x`, if the node is built from it by sums and products and is affine."""
    degrees = {x: 1}
    for part in walk(node):
        moving = [i for i, arg in enumerate(part.args) if arg in degrees]
        if moving:
            if part.op != ops.ADD and (part.op != ops.MUL or [part.data[i] for i in moving] != [1]):
                return None
            degrees[part] = 1
    return derivative(node, x)


def _continuity(node: Node, x: Node) -> list[Condition]:
    """Atoms are continuous on their domains, except for 0^0 with a moving exponent."""
    powers = [n for n in walk(lower(node)) if n.op == "pow" and occurs(x, n.args[1])]
    return natural_domain(node) + [Condition(POSITIVE, n.args[0]) for n in powers]


def _rising(node: Node, x: Node, side: int, kind: str, inside: Context) -> list[Claim]:
    smooth = [holds(condition, inside) for condition in smoothness(node, [x])]
    return [*smooth, Claim(kind, scale(side, derivative(node, x)), inside)]


def moving_symbols(claim: Claim) -> list[Node]:
    """The free symbols inside atoms or radicals; the fewer atoms a symbol is in, the earlier."""
    node, context = claim.node, claim.context
    found = parts(node)
    if not node.is_scalar or len(found) > _MAX_NODES or any(n.op in _KINKS for n in found):
        return []
    inner = [g for g in generators(node) if g.args]
    inner += [base for n in found for base in kept_powers(n)]
    others = [leaf for leaf in leaves(node) if leaf.args]
    counts = {
        x: sum(occurs(x, part) for part in inner)
        for x in leaves(*inner)
        if is_free_symbol(x, context) and not any(occurs(x, leaf) for leaf in others)
    }
    return sorted(counts, key=lambda x: (counts[x], not x.varies, x.data.name))[:_MAX_SYMBOLS]


def root_in(node: Node, x: Node, context: Context) -> Node | None:
    """Where a node vanishes, if its numerator is affine in `x`."""
    try:
        ring, (root,) = ring_of([node], context)
        if x not in ring.generators:
            return None
        found = coefficients_in(ring.quotient(root).top, ring.generators.index(x))
        if len(found) != 2:
            return None
        solution = simplified(div(ring.node(-found[0]), ring.node(found[1])), context)
    except InputError:
        return None
    return solution if _is_anchor(solution, x) else None


def anchors(claim: Claim, x: Node) -> list[Node]:
    """Where an atom has a simple value or two logarithms agree, and the ends of `x`'s range."""
    context = claim.context
    atoms = [n for n in parts(claim.node) if n.op not in (ops.ADD, ops.MUL) and n.args]
    zeros = [shift(a.args[0], -1) if a.op in ("log", "pow") else a.args[-1] for a in atoms]
    zeros += [shift(base, -1) for n in parts(claim.node) for base in kept_powers(n)]
    logs = [a.args[0] for a in atoms if a.op in ("log", "pow")]
    zeros += [sub(logs[0], other) for other in logs[1:2]]
    zeros += [c.node for c in nearby(context, [x], 6) if c.relation in SIGNS]
    found = [root_in(node, x, context) for node in zeros if occurs(x, node)]
    ends = [const(end) for end in interval_of(x, context)[:2] if not isinstance(end, float)]
    return list(dict.fromkeys([a for a in found if a] + ends + [ZERO]))[:_MAX_ANCHORS]


def _forms(claim: Claim, x: Node) -> Iterator[tuple[Node, Node]]:
    """Ways to write the node as `factor*rest` so that the derivative of `rest` loses an atom."""
    node, context = claim.node, claim.context
    ring, (root,) = ring_of([node], context)
    top, bottom = ring.quotient(root)
    isolated: list[tuple[Node, Node]] = []
    divided: list[tuple[Node, Node]] = []
    for i, atom in enumerate(ring.generators if bottom.is_one() else ()):
        if not atom.args or not occurs(x, atom):
            continue
        found = [ring.node(c) for c in coefficients_in(top, i)]
        # The derivative of an exponential keeps it, so there the other term is made constant.
        grows = atom.op in ("exp", "normpdf", "pow", ops.MUL)
        divisor = found[0] if grows else found[-1]
        signs = sampled_signs(divisor, context)
        if len(found) > 1 and occurs(x, divisor) and len(signs) == 1:
            factor = scale(min(signs), divisor)
            terms = (simplified(div(c, factor), context) for c in found)
            rest = add(*[mul(term, *[atom] * k) for k, term in enumerate(terms)])
            if len(found) == 2 or not grows:
                (divided if grows and atom.op != "pow" else isolated).append((factor, rest))
    yield from isolated[:2]
    yield ONE, node
    yield from divided[:1]


def _moves(claim: Claim) -> Iterator[Move]:
    context = claim.context
    for x in moving_symbols(claim):
        places = [(a, sampled_signs(sub(x, a), context)) for a in anchors(claim, x)]
        for factor, rest in _forms(claim, x):
            for anchor, sides in places:
                side = sum(sides)
                if is_plausible(move := monotone(x, anchor, side, factor, rest), claim) or (
                    side
                    and not _is_defined_at(rest, x, anchor)
                    and is_plausible(move := from_limit(x, anchor, side, factor, rest), claim)
                ):
                    yield move
                    break
            else:
                ends = (from_limit(x, INFINITY, side, factor, rest) for side in (-1, 1))
                yield from islice((move for move in ends if is_plausible(move, claim)), 1)


def _is_defined_at(node: Node, x: Node, anchor: Node) -> bool:
    try:
        substitute(node, {x: anchor})
    except InputError:
        return False
    return not any(
        n.op == "log" and is_zero(substitute(n.args[0], {x: anchor})) for n in walk(node)
    )


def _moves_so_far(context: Context) -> dict[tuple[str, Node], list[Move]]:
    return {}


def _by_derivative(claim: Claim, search: Search) -> Iterator[Move]:
    if is_ripe(claim):
        known, key = claim.context.derived(_moves_so_far), (claim.kind, claim.node)
        if key in known:
            yield from known[key]
            return
        tried = []
        for move in islice(_moves(claim), _MAX_MOVES):
            tried.append(move)
            yield move
        known[key] = tried


TACTICS = (Tactic(SIGNS, bounded(_by_derivative), cost=1),)
