"""Composition with any scalar outer function, which is left to the Euclidean prover.

With `det(X)` as the part, the outer function is `phi(exp(t))` and must be convex. With `tr(X)` it
must rise as well. These are the criteria of Bergmann, Ferreira, Santos and Souza.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import scale, symbol
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.atoms.facts import bounds
from hessian_cert.expr.conditions import NONNEGATIVE, Condition
from hessian_cert.expr.interval import POSITIVE_REALS
from hessian_cert.expr.node import Node, walk
from hessian_cert.expr.transform import is_elementwise
from hessian_cert.prove.claims import MONOTONE, Claim, curved_function, nonnegative, positive
from hessian_cert.prove.context import Context
from hessian_cert.prove.curvature.abstraction import Abstraction, varying_terms
from hessian_cert.prove.curvature.dcp import SIGNS, weights_and_core
from hessian_cert.prove.geodesic.claims import G_CURVED, g_curved, log_g_curved, sign_of
from hessian_cert.prove.intervals import interval_of
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

# A part is (node, scale, curvature). The outer function's variable stands for the node itself or
# for its logarithm, and that is g-convex (1), g-concave (-1) or both (0).
Part = tuple[Node, str, int]
ITSELF = "itself"
NONNEGATIVE_ITSELF = "itself, >= 0"
LOGARITHM = "log"

_MAX_PARTS = 8
_MAX_READINGS = 6
_KINKS = ("maximum", "minimum", "abs", "relu")


def _curvature_claims(part: Part, context: Context) -> list[Claim]:
    node, kind, curvature = part
    curved = log_g_curved if kind == LOGARITHM else g_curved
    return [curved(sign, node, context) for sign in ((curvature,) if curvature else SIGNS)]


@rule(
    "g-compose",
    *G_CURVED,
    reason="by composition with a {curved} outer function",
)
def compose(claim: Claim, tight: int, *parts: Part) -> Premises:
    """If `phi` is convex on a convex set that holds all values of `(u1, ..., uk)`, then `phi(u)` is
    g-convex when each `ui` is g-linear, or g-convex with `phi` rising in it, or g-concave with
    `phi` falling in it. A lone log-g-convex part may be zero: it is then zero along the whole
    geodesic. With `tight`, that set takes over the conditions that are not affine too."""
    node, sign, context = claim.node, sign_of(claim), claim.context
    inside = set(walk(node))
    names = context.fresh_names(node)
    premises: list[Claim] = []
    images: dict[Node, Node] = {}
    facts: list[Condition] = []
    slopes = []
    for part, kind, curvature in parts:
        fits = (
            part in inside and part not in images and (part.is_scalar or part.shape == node.shape)
        )
        if not fits or curvature not in (0, *SIGNS):
            return None
        premises += _curvature_claims((part, kind, curvature), context)
        variable = symbol(next(names), variable=True)
        images[part] = apply("exp", variable) if kind == LOGARITHM else variable
        if kind == LOGARITHM:
            if len(parts) > 1 or curvature < 0:
                premises.append(positive(part, context))
            facts += bounds(variable, interval_of(apply("log", part), context))
            values = interval_of(part, context).meet(POSITIVE_REALS)
            facts += bounds(images[part], values) if tight and not values.is_empty else ()
        else:
            facts += bounds(variable, interval_of(part, context))
        if kind == NONNEGATIVE_ITSELF:
            premises.append(nonnegative(part, context))
            facts.append(Condition(NONNEGATIVE, variable))
        if curvature:
            slopes.append((variable, curvature))
    abstraction = Abstraction(node, images, context, names)
    outer = abstraction.image(node)
    if outer is None:
        return None
    lemma = abstraction.context_for(node, outer, facts, curved_too=bool(tight))
    premises.append(curved_function(sign, outer, lemma))
    if slopes:
        premises.append(Claim(MONOTONE, scale(sign, outer), lemma, tuple(slopes)))
    return premises


def _cut(root: Node, is_part: Callable[[Node], bool]) -> tuple[Node, ...]:
    """The outermost nodes below the root that are parts, or that cannot be entered."""

    def stops(node: Node) -> bool:
        return not node.varies or not is_elementwise(node) or (node is not root and is_part(node))

    return tuple(node for node in walk(root, stop=stops) if node.varies and stops(node))


def _is_sum(node: Node) -> bool:
    return node.op == ops.ADD and len(varying_terms(node)) > 1


def _cuts(node: Node) -> list[tuple[Node, ...]]:
    """Those with the fewest parts first."""
    cuts = [
        _cut(node, lambda n: False),
        _cut(node, lambda n: n.op in _KINKS),
        _cut(node, lambda n: n.op in _KINKS or _is_sum(n)),
    ]
    if all(len(cut) > 1 for cut in cuts):
        below = [n for n in walk(node, stop=lambda n: not is_elementwise(n)) if n.varies]
        shared = (_cut(node, {chosen}.__contains__) for chosen in below[-30:-1])
        cuts += itertools.islice((cut for cut in shared if len(cut) == 1), 2)
    wanted = (cut for cut in cuts if not all(part.op == ops.SYMBOL for part in cut))
    return sorted(dict.fromkeys(cut for cut in wanted if len(cut) <= _MAX_PARTS), key=len)


def _readings(part: Node, context: Context, search: Search) -> list[Part]:
    """The ways to stand for a part, the one that asks the least of the outer function first."""
    itself = ITSELF
    if interval_of(part, context).lo < 0 and search.holds(nonnegative(part, context), 2):
        itself = NONNEGATIVE_ITSELF
    found: list[Part] = []
    for curvatures in ((0,), SIGNS):
        for curvature, kind in itertools.product(curvatures, (LOGARITHM, itself)):
            reading = (part, kind, curvature)
            # A log-g-convex part says more than a g-convex one, and a g-concave one the reverse.
            if curvature > 0 and found:
                continue
            fuel = search.fuel if kind != LOGARITHM and curvature else min(search.fuel, 1)
            if all(search.holds(claim, fuel) for claim in _curvature_claims(reading, context)):
                if not curvature:
                    return [reading]
                found.append(reading)
    return found


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    node, context = claim.node, claim.context
    if not node.varies or not is_elementwise(node):
        return
    if (node.is_scalar and weights_and_core(node)) or (node.op == ops.ADD and len(node.args) == 1):
        return
    for cut in _cuts(node):
        options = [_readings(part, context, search) for part in cut]
        for parts in itertools.islice(itertools.product(*options), _MAX_READINGS):
            yield from (compose(0, *parts), compose(1, *parts))


TACTICS = (Tactic(G_CURVED, _propose, needs=1),)
