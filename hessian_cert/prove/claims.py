"""What can be proved, and exactly what each kind of claim means.

Pointwise claims have a relation of `expr.conditions` as their kind. Such a claim says that the
relation holds at every point of the context at which the node is defined.

Curvature claims speak of the variables, for each choice of sizes and parameters. Whoever asks for
one guarantees that the context is then a convex set on which the node is defined; only the
`..._FUNCTION` kinds and CONVEX_SET prove the convexity of the set as well. On an array they hold
entry by entry, except the `MATRIX_...` kinds.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from hessian_cert.expr import conditions
from hessian_cert.expr.algebra import neg, sub
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.node import Node
from hessian_cert.prove.context import Context

CONVEX = "convex"
CONCAVE = "concave"
# The node is nonnegative, and its logarithm (minus infinity at zero) is convex or concave.
LOG_CONVEX = "log-convex"
LOG_CONCAVE = "log-concave"
# The node is symmetric, and convex or concave in the Loewner order.
MATRIX_CONVEX = "matrix-convex"
MATRIX_CONCAVE = "matrix-concave"
# Some concave function has the node's sign everywhere, so `node > 0` and `node >= 0` are convex.
SIGN_CONCAVE = "sign-concave"
# The context is a convex set. The node plays no part.
CONVEX_SET = "convex-set"
# The context, on which the node is defined, is a convex set, and the node is convex or concave.
CONVEX_FUNCTION = "convex-function"
CONCAVE_FUNCTION = "concave-function"
# Between two points of the context, the node does not fall if each variable in `about` moves only
# in the direction of its sign and the other variables stay.
MONOTONE = "monotone"


class Claim(NamedTuple):
    kind: str
    node: Node
    context: Context
    about: tuple[tuple[Node, int], ...] = ()


# Makes the claim that a node is convex (1) or concave (-1), in some sense.
Curvature = Callable[[int, Node, Context], Claim]


def holds(condition: Condition, context: Context) -> Claim:
    return Claim(*conditions.condition(*condition), context)


def nonnegative(node: Node, context: Context) -> Claim:
    return Claim(conditions.NONNEGATIVE, node, context)


def positive(node: Node, context: Context) -> Claim:
    return Claim(conditions.POSITIVE, node, context)


def at_least(left: Node, right: Node, context: Context) -> Claim:
    return nonnegative(sub(left, right), context)


def signed(sign: int, node: Node, context: Context) -> Claim:
    """`node >= 0` for sign 1, `node <= 0` for sign -1."""
    return nonnegative(node if sign > 0 else neg(node), context)


def semidefinite(sign: int, node: Node, context: Context) -> Claim:
    return holds(Condition(conditions.PSD, node if sign > 0 else neg(node)), context)


def curved(sign: int, node: Node, context: Context) -> Claim:
    return Claim(CONVEX if sign > 0 else CONCAVE, node, context)


def log_curved(sign: int, node: Node, context: Context) -> Claim:
    return Claim(LOG_CONVEX if sign > 0 else LOG_CONCAVE, node, context)


def matrix_curved(sign: int, node: Node, context: Context) -> Claim:
    if node.is_scalar:
        return curved(sign, node, context)
    return Claim(MATRIX_CONVEX if sign > 0 else MATRIX_CONCAVE, node, context)


def curved_function(sign: int, node: Node, context: Context) -> Claim:
    return Claim(CONVEX_FUNCTION if sign > 0 else CONCAVE_FUNCTION, node, context)


def sign_of(claim: Claim) -> int:
    """1 if the claim is of a convex kind, -1 if of a concave one."""
    return -1 if "concave" in claim.kind else 1
