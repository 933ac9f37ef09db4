"""The classes of matrix-valued maps. Each lies in the next, and the wider the class, the more the
function around it must offer:

    geodesic-preserving   any g-convex function
    sub-geometric         one that also rises in the Loewner order
    Loewner g-convex      one that rises and is convex in the ordinary sense

The facts about the geometric mean `#` are Ando's: it is monotone and superadditive, commutes with
inverses and invertible congruences, and `Phi(A # B) <= Phi(A) # Phi(B)` for positive linear `Phi`.
"""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ONE, factors_of, linear, split_scalar, terms_of
from hessian_cert.expr.conditions import INVERTIBLE, PD, PSD, SYMMETRIC, Condition
from hessian_cert.expr.node import Node
from hessian_cert.prove.claims import Claim, holds, positive, semidefinite, signed
from hessian_cert.prove.context import Context
from hessian_cert.prove.curvature.dcp import SIGNS, split_weight
from hessian_cert.prove.geodesic import claims
from hessian_cert.prove.geodesic.chains import congruence_of, is_square
from hessian_cert.prove.geodesic.claims import (
    G_CURVED,
    GEOMETRIC,
    LOEWNER_G_CURVED,
    PRESERVING,
    SUB_GEOMETRIC,
    SUPER_GEOMETRIC,
    g_curved,
    geometric,
    loewner_g_curved,
    log_g_curved,
    preserving,
    sign_of,
)
from hessian_cert.prove.geodesic.geometry import is_definite_variable
from hessian_cert.prove.geodesic.level_sets import sides_of
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

_MEAN_CLASSES = (PRESERVING, *GEOMETRIC)
_CLASSES = (*_MEAN_CLASSES, *LOEWNER_G_CURVED)
_OF_ENTRIES = (*G_CURVED, claims.LOG_G_CONVEX)
_POSITIVE_SERIES = ("exp", "expm1", "cosh", "sinh")


def _of_entries(claim: Claim, array: Node) -> list[Claim]:
    """That each entry of `array`, as a 1 by 1 matrix, is in the class of the claim."""
    context = claim.context
    if claim.kind == PRESERVING:
        return [*[log_g_curved(sign, array, context) for sign in SIGNS], positive(array, context)]
    curved = log_g_curved if claim.kind in GEOMETRIC else g_curved
    return [curved(sign_of(claim), array, context)]


@rule("definite-variable", *_MEAN_CLASSES, reason="it is the variable")
def variable(claim: Claim) -> Premises:
    return [] if is_definite_variable(claim.node, claim.context) else None


@rule("constant-map", *_CLASSES, reason="it holds no variable")
def constant(claim: Claim) -> Premises:
    if claim.node.varies or not is_square(claim.node):
        return None
    relation = PD if claim.kind == PRESERVING else PSD if claim.kind in GEOMETRIC else SYMMETRIC
    return [holds(Condition(relation, claim.node), claim.context)]


@rule("diagonal-map", *_CLASSES, reason="diagonal matrices behave entry by entry")
def diagonal(claim: Claim) -> Premises:
    node = claim.node
    if node.is_scalar:
        return _of_entries(claim, node)
    return _of_entries(claim, node.args[0]) if node.op == ops.DIAG else None


@rule("transposed-map", *_CLASSES, reason="it is symmetric")
def transposed(claim: Claim) -> Premises:
    return [claim._replace(node=claim.node.args[0])] if claim.node.op == ops.TRANSPOSE else None


@rule("inverse-map", *_MEAN_CLASSES, reason="inversion commutes with the mean and flips the order")
def inverse(claim: Claim) -> Premises:
    if claim.node.op != ops.INV:
        return None
    (inner,) = claim.node.args
    if claim.kind == PRESERVING:
        return [preserving(inner, claim.context)]
    return [geometric(-sign_of(claim), inner, claim.context)]


@rule("scaled-map", *_MEAN_CLASSES, reason="the scalar and the matrix both are")
def scaled(claim: Claim) -> Premises:
    """`(a*A) # (b*B) = sqrt(a*b)*(A # B)`."""
    scalar, matrix = split_scalar(claim.node)
    if scalar is ONE or claim.node.is_scalar:
        return None
    return [*_of_entries(claim, scalar), claim._replace(node=matrix)]


@rule("invertible-congruence", PRESERVING, SUPER_GEOMETRIC, reason="it is a change of basis")
def invertible_congruence(claim: Claim, evidence: int) -> Premises:
    """`B'*F*B` for an invertible `B`. A square `B` is invertible if the product is PD (`evidence`
    0) or invertible (1); 2 asks it of `B` itself."""
    node = claim.node
    congruence = congruence_of(node)
    if congruence is None or not is_square(congruence[0]) or evidence not in (0, 1, 2):
        return None
    basis, inner = congruence
    regular = Condition(INVERTIBLE if evidence else PD, basis if evidence == 2 else node)
    return [claim._replace(node=inner), holds(regular, claim.context)]


def _positive_map(node: Node, context: Context) -> tuple[Node, list[Claim]] | None:
    """`(F, what makes Phi positive)` if the node is `Phi(F)` for a linear map `Phi`."""
    if congruence := congruence_of(node):
        return congruence[1], []
    if node.op in (ops.TRACE, ops.SUM, ops.DIAGONAL) and is_square(node.args[0]):
        return node.args[0], []
    if node.op == ops.MUL and is_square(node) and not node.is_scalar:
        weight, core = split_weight(node)
        if weight.shape == core.shape == node.shape:
            return core, [semidefinite(1, weight, context)]
    return None


@rule(
    "positive-map",
    SUB_GEOMETRIC,
    *LOEWNER_G_CURVED,
    *_OF_ENTRIES,
    reason="a positive linear map keeps that",
)
def positive_map(claim: Claim) -> Premises:
    """`B'*F*B`, `M.*F` for a PSD `M`, the trace, the sum of all entries, and each diagonal entry.
    An entry off the diagonal is no such map."""
    node, context = claim.node, claim.context
    found = _positive_map(node, context)
    if found is None or (claim.kind in _OF_ENTRIES) != (node.is_scalar or node.op == ops.DIAGONAL):
        return None
    inner, premises = found
    curved = geometric if claim.kind in (SUB_GEOMETRIC, claims.LOG_G_CONVEX) else loewner_g_curved
    return [*premises, curved(sign_of(claim), inner, context)]


@rule("hadamard-map", SUB_GEOMETRIC, reason="each factor of the entrywise product is")
def hadamard(claim: Claim) -> Premises:
    """`F.*G` is a compression of the Kronecker product, which commutes with the mean. An entrywise
    power series with no negative coefficient is a limit of sums of such products."""
    node = claim.node
    if node.op in _POSITIVE_SERIES:
        return [geometric(1, node.args[0], claim.context)]
    if node.op != ops.MUL or not is_square(node):
        return None
    factors = factors_of(node)
    if not all(b.shape == node.shape and isinstance(e, int) and e > 0 for b, e in factors):
        return None
    return [geometric(1, base, claim.context) for base, _ in factors]


@rule("sum-of-maps", SUB_GEOMETRIC, *LOEWNER_G_CURVED, reason="so is each term")
def termwise(claim: Claim) -> Premises:
    node, sign, context = claim.node, sign_of(claim), claim.context
    terms = terms_of(node)
    if node.op != ops.ADD or terms == [(1, node)]:
        return None
    fixed = [(c, term) for c, term in terms if not term.varies]
    premises = [claim._replace(node=linear(fixed, 0, node.shape))] if fixed else []
    varying = [(c, term) for c, term in terms if term.varies]
    if claim.kind in LOEWNER_G_CURVED:
        premises += [loewner_g_curved(sign if c > 0 else -sign, t, context) for c, t in varying]
    elif all(c > 0 for c, _ in varying):
        premises += [geometric(1, term, context) for _, term in varying]
    else:
        return None
    return premises


@rule(
    "difference-of-maps", SUPER_GEOMETRIC, claims.LOG_G_CONCAVE, reason="the mean is superadditive"
)
def difference(claim: Claim) -> Premises:
    """`P - N` is super-geometric where it is PSD, for super-geometric `P` and sub-geometric `N`:
    `(P - N)(a) # (P - N)(b) + N(a) # N(b) <= P(a) # P(b)`."""
    node, context = claim.node, claim.context
    upper, lower = sides_of(node)
    if upper is node:
        return None
    if claim.kind == SUPER_GEOMETRIC:
        sides = [geometric(-1, upper, context), geometric(1, lower, context)]
        return [*sides, semidefinite(1, node, context)]
    sides = [log_g_curved(-1, upper, context), log_g_curved(1, lower, context)]
    return [*sides, signed(1, node, context)]


@rule("weighted-map", *LOEWNER_G_CURVED, reason="a constant factor of one sign keeps or flips that")
def weighted(claim: Claim, weight_sign: int) -> Premises:
    """A constant scalar times a curved matrix, or a curved scalar times a semidefinite constant."""
    scalar, matrix = split_scalar(claim.node)
    direction, context = sign_of(claim) * weight_sign, claim.context
    if scalar is ONE or weight_sign not in SIGNS or not is_square(matrix):
        return None
    if not scalar.varies:
        return [signed(weight_sign, scalar, context), loewner_g_curved(direction, matrix, context)]
    if not matrix.varies:
        return [semidefinite(weight_sign, matrix, context), g_curved(direction, scalar, context)]
    return None


@rule("sub-geometric", claims.LOEWNER_G_CONVEX, reason="the geometric mean is below the arithmetic")
def from_sub_geometric(claim: Claim) -> Premises:
    return [geometric(1, claim.node, claim.context)]


def _propose_class(claim: Claim, search: Search) -> Iterator[Move]:
    node = claim.node
    if not node.varies:
        yield constant()
        return
    if node.is_scalar or node.op == ops.DIAG:
        yield diagonal()
    elif node.op == ops.MATMUL:
        yield positive_map()
        yield from map(invertible_congruence, range(3))
    elif node.op in (ops.ADD, ops.MUL):
        yield from (termwise(), scaled(), positive_map(), *map(weighted, SIGNS))
    else:
        yield from (variable(), inverse(), transposed())
    yield from_sub_geometric()


def _propose_entries(claim: Claim, search: Search) -> Iterator[Move]:
    if claim.node.varies:
        yield positive_map()


def _propose_further(claim: Claim, search: Search) -> Iterator[Move]:
    if claim.node.varies:
        yield hadamard() if claim.node.op in (ops.MUL, *_POSITIVE_SERIES) else difference()


TACTICS = (
    Tactic(_CLASSES, _propose_class, dcp=True),
    Tactic(_OF_ENTRIES, _propose_entries, dcp=True),
    Tactic((*GEOMETRIC, claims.LOG_G_CONCAVE), _propose_further),
)
