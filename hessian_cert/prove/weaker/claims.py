"""The weaker claims, and exactly what each means. Those about `-f` stand in for the concave ones.

A function *descends* at `a` if there are a direction `d` and a rate `c > 0` such that, from every
point of the context near `a`, a short step `t` of about `d` stays in the context and lowers the
function by `c*t`. Where it does not descend it is *stationary*: zero is in Clarke's subdifferential
of the function on its domain. Local minima, zeros of the gradient and KKT points are stationary.

A kind is worded so that "f is <kind>" states the claim. Certificates carry these words.
"""

from __future__ import annotations

from hessian_cert.expr import conditions as relations
from hessian_cert.expr.algebra import ZERO
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.node import Node, variables_in, walk
from hessian_cert.prove.claims import CONVEX_SET, Claim
from hessian_cert.prove.context import Context
from hessian_cert.prove.intervals import interval_of

# Whoever asks for these two guarantees a convex context. On an array they hold entry by entry.
# Between two points, the node is at most the larger of its two values.
QUASICONVEX = "quasiconvex"
# It is quasiconvex and continuous, and descends at each point straight towards any lower one.
PSEUDOCONVEX = "pseudoconvex"

# The scalar node descends wherever it is not at its minimum over the context, convex or not.
INVEX = "invex"
QUASICONVEX_FUNCTION = "quasiconvex on a convex domain"
PSEUDOCONVEX_FUNCTION = "pseudoconvex on a convex domain"
# The context is convex, and so are its parts `node <= 0` and `node < 0`, for each entry.
SUBLEVEL = "below zero on a convex set"
# The node is `g - h`, and the two premises of the step show that `g` and `h` are convex functions.
DIFFERENCE = "a difference of convex functions"
G_DIFFERENCE = "a difference of geodesically convex functions"

ALONG_SEGMENTS = (QUASICONVEX, PSEUDOCONVEX)
# What an increasing outer function keeps.
ORDINAL = (*ALONG_SEGMENTS, INVEX)


def convex_set(context: Context) -> Claim:
    return Claim(CONVEX_SET, ZERO, context)


def lone_variable(node: Node) -> Node | None:
    """The variable of a scalar function of one scalar."""
    variables = variables_in(node)
    is_lone = node.is_scalar and len(variables) == 1 and variables[0].is_scalar
    return variables[0] if is_lone else None


def is_open(condition: Condition, context: Context) -> bool:
    """Whether it also holds, where defined, at all points near a point of the context."""
    relation, node = condition
    if any(part.op == "pow" and part.args[1].varies for part in walk(node)) and not all(
        interval_of(part.args[0], context).is_positive for part in walk(node) if part.op == "pow"
    ):
        return False
    if relation == relations.NONNEGATIVE:
        return interval_of(node, context).is_positive
    if relation in (relations.PD, relations.SYMMETRIC):
        return node.symmetric
    return relation in (relations.POSITIVE, relations.NONZERO, relations.INVERTIBLE)
