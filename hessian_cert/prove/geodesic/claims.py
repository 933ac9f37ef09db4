"""The geodesic claims, and exactly what each means.

A matrix variable that the context states to be positive definite moves along `A #t B`. Every other
variable is stated to be positive, and moves along `a^(1-t)*b^t`, entry by entry. Below, `a` and `b`
are the ends of such a path and `m` is a point on it. As with the Euclidean claims, whoever asks for
one guarantees that the context holds these paths and that the node is defined on it; only the
`..._FUNCTION` kinds and G_CONVEX_SET prove the first.
"""

from __future__ import annotations

from hessian_cert.expr.node import Node
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.context import Context

# Entry by entry: f(m) <= (1-t)*f(a) + t*f(b), or >=.
G_CONVEX = "g-convex"
G_CONCAVE = "g-concave"
# Entry by entry: f >= 0 is continuous, and f(m) <= f(a)^(1-t)*f(b)^t, or >=.
LOG_G_CONVEX = "log-g-convex"
LOG_G_CONCAVE = "log-g-concave"

# F is positive definite, and F(m) = F(a) #t F(b).
PRESERVING = "geodesic-preserving"
# F is PSD and continuous, and F(m) <= F(a) #t F(b) in the Loewner order, or >=. The mean of
# singular matrices is the limit from above.
SUB_GEOMETRIC = "sub-geometric"
SUPER_GEOMETRIC = "super-geometric"
# F is symmetric, and F(m) <= (1-t)*F(a) + t*F(b) in the Loewner order, or >=.
LOEWNER_G_CONVEX = "loewner-g-convex"
LOEWNER_G_CONCAVE = "loewner-g-concave"

# The eigenvalues are real and >= 0, and for each k the product of the k largest is log-g-convex.
TOP_SPECTRUM = "top-spectrum-log-g-convex"
# The eigenvalues are real and > 0, and for each k the product of the k smallest is log-g-concave.
BOTTOM_SPECTRUM = "bottom-spectrum-log-g-concave"

# For each entry, `node > 0` and `node >= 0` are both geodesically convex parts of the context.
G_LEVEL = "g-convex-level"
# The same for "the node is PD" and "the node is PSD".
G_MATRIX_LEVEL = "g-convex-matrix-level"
# The context is geodesically convex. The node plays no part.
G_CONVEX_SET = "g-convex-set"
# The paths exist, the context is geodesically convex, and the node has the curvature along them.
G_CONVEX_FUNCTION = "g-convex-function"
G_CONCAVE_FUNCTION = "g-concave-function"

G_CURVED = (G_CONVEX, G_CONCAVE)
LOG_G_CURVED = (LOG_G_CONVEX, LOG_G_CONCAVE)
GEOMETRIC = (SUB_GEOMETRIC, SUPER_GEOMETRIC)
LOEWNER_G_CURVED = (LOEWNER_G_CONVEX, LOEWNER_G_CONCAVE)
SPECTRA = (TOP_SPECTRUM, BOTTOM_SPECTRUM)
G_FUNCTIONS = (G_CONVEX_FUNCTION, G_CONCAVE_FUNCTION)

# How a printed proof says them.
PREDICATES = {
    G_CONVEX: "is geodesically convex",
    G_CONCAVE: "is geodesically concave",
    LOG_G_CONVEX: "has a geodesically convex logarithm",
    LOG_G_CONCAVE: "has a geodesically concave logarithm",
    PRESERVING: "maps geodesics to geodesics",
    LOEWNER_G_CONVEX: "is geodesically convex in the Loewner order",
    LOEWNER_G_CONCAVE: "is geodesically concave in the Loewner order",
    TOP_SPECTRUM: "has log-g-convex products of its largest eigenvalues",
    BOTTOM_SPECTRUM: "has log-g-concave products of its smallest eigenvalues",
    G_LEVEL: "is above zero on a geodesically convex set",
    G_MATRIX_LEVEL: "is definite on a geodesically convex set",
    G_CONVEX_FUNCTION: "is geodesically convex, and so is its domain",
    G_CONCAVE_FUNCTION: "is geodesically concave on a geodesically convex domain",
}


def sign_of(claim: Claim) -> int:
    """1 if the claim bounds the node at `m` from above, -1 if from below."""
    return -1 if "concave" in claim.kind or claim.kind == SUPER_GEOMETRIC else 1


def g_curved(sign: int, node: Node, context: Context) -> Claim:
    return Claim(G_CURVED[sign < 0], node, context)


def log_g_curved(sign: int, node: Node, context: Context) -> Claim:
    return Claim(LOG_G_CURVED[sign < 0], node, context)


def geometric(sign: int, node: Node, context: Context) -> Claim:
    """Sub-geometric for sign 1, super-geometric for -1."""
    return Claim((LOG_G_CURVED if node.is_scalar else GEOMETRIC)[sign < 0], node, context)


def loewner_g_curved(sign: int, node: Node, context: Context) -> Claim:
    return Claim((G_CURVED if node.is_scalar else LOEWNER_G_CURVED)[sign < 0], node, context)


def preserving(node: Node, context: Context) -> Claim:
    return Claim(PRESERVING, node, context)


def spectrum(sign: int, node: Node, context: Context) -> Claim:
    return Claim(SPECTRA[sign < 0], node, context)


def g_curved_function(sign: int, node: Node, context: Context) -> Claim:
    return Claim(G_FUNCTIONS[sign < 0], node, context)
