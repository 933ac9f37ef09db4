"""Equal forms in which the geodesic rules see more, such as an atom that was written out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import add, const, linear, mul, size_of, split_coefficient, terms_of
from hessian_cert.expr.atoms import ATOMS, apply
from hessian_cert.expr.conditions import PD, Condition
from hessian_cert.expr.expand import expand
from hessian_cert.expr.matrices import chain_of, diagonal, inner, matmul, trace, transpose
from hessian_cert.expr.node import Node, walk
from hessian_cert.expr.transform import substitute
from hessian_cert.prove.claims import Claim, holds
from hessian_cert.prove.geodesic import claims
from hessian_cert.prove.geodesic.chains import is_square, joined
from hessian_cert.prove.geodesic.geometry import has_definite_variable
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

_OF_VALUES = (*claims.G_CURVED, *claims.LOG_G_CURVED, claims.G_LEVEL)
_OF_MATRICES = (claims.PRESERVING, *claims.GEOMETRIC, *claims.LOEWNER_G_CURVED)
_QUADRATIC_FORMS = ("quad_form", "matrix_frac", "log_quad_form")
_HALF = Fraction(1, 2)

# An equal node, and the matrices that must be positive definite for that.
_Identity = tuple[Node, Sequence[Node]]


def _two_factors(node: Node) -> tuple[Node, Node] | None:
    """`(P, Q)` with `node = P.*Q`."""
    if node.op != ops.MUL or any(base.shape != node.shape for base in node.args):
        return None
    if node.data == (2,) or node.data == (1, 1):
        return node.args[0], node.args[-1]
    return None


def _row_sums(node: Node) -> Node | None:
    """The row or column sums of `P.*Q`, as the diagonal of a matrix product."""
    if len(node.args) != 2:
        return None
    left, right = node.args
    if right is const(1, (right.shape[0], 1)):
        turned = left.op == ops.TRANSPOSE
        if pair := _two_factors(left.args[0] if turned else left):
            first, second = map(transpose, pair) if turned else pair
            return diagonal(matmul(first, transpose(second)))
    if left is const(1, (1, left.shape[1])) and (pair := _two_factors(right)):
        return transpose(diagonal(matmul(transpose(pair[0]), pair[1])))
    return None


def _as_divergence(node: Node) -> _Identity | None:
    """`logdet(c*(F + G)) = sdiv(F, G) + (logdet(F) + logdet(G))/2 + n*log(2*c)`."""
    terms = terms_of(node.args[0])
    if len(terms) != 2 or terms[0][0] != terms[1][0] or terms[0][0] <= 0:
        return None
    pair = [term for _, term in terms]
    means = linear([(_HALF, apply("logdet", term)) for term in pair])
    offset = mul(size_of(node.args[0].shape[0]), apply("log", const(2 * terms[0][0])))
    return add(apply("sdiv", *pair), means, offset), pair


def _of_factors(matrix: Node) -> _Identity | None:
    """The log-determinant of a positive definite matrix, or of a product of such."""
    coefficient, _ = split_coefficient(matrix)
    factors = chain_of(matrix)
    if coefficient != 1 or matrix.symmetric or any(f.shape != matrix.shape for f in factors):
        factors = (matrix,)
    return add(*[apply("logdet", factor) for factor in factors]), factors


def _identity(node: Node) -> _Identity | None:
    if node.op in _QUADRATIC_FORMS and (definition := ATOMS[node.op].definition):
        return definition(node), ()
    if node.op == ops.MATMUL:
        return _row_sums(node) or matmul(*joined(node.args)), ()
    if node.op == ops.TRACE and node.args[0].op == ops.MATMUL:
        return trace(matmul(*joined(node.args[0].args, cyclic=True))), ()
    if node.op == ops.SUM and (pair := _two_factors(node.args[0])):
        return inner(*pair), ()
    if node.op in ("max", "norm_inf") and node.is_scalar and is_square(node.args[0]):
        # No entry of a positive definite matrix is larger in size than all on its diagonal.
        matrix = node.args[0].args[0] if node.args[0].op == "abs" else node.args[0]
        return apply("max", diagonal(matrix)), [matrix]
    if node.op == "log" and node.args[0].op == "det":
        return _of_factors(node.args[0].args[0])
    if node.op == "logdet":
        return _as_divergence(node) if node.args[0].op == ops.ADD else _of_factors(node.args[0])
    return None


@rule("g-identity", *_OF_VALUES, *_OF_MATRICES, reason="written in an equal form")
def identity(claim: Claim, *parts: Node) -> Premises:
    inside = set(walk(claim.node))
    replacements, premises = {}, []
    for part in parts:
        found = _identity(part) if part in inside else None
        if found is None:
            return None
        replacements[part] = found[0]
        premises += [holds(Condition(PD, matrix), claim.context) for matrix in found[1]]
    rewritten = substitute(claim.node, replacements)
    return None if rewritten is claim.node else [*premises, claim._replace(node=rewritten)]


@rule("g-multiply-out", *_OF_VALUES, *_OF_MATRICES, reason="multiplied out")
def multiply_out(claim: Claim) -> Premises:
    expanded = expand(claim.node)
    return None if expanded is claim.node else [claim._replace(node=expanded)]


def _propose_definition(claim: Claim, search: Search) -> Iterator[Move]:
    if claim.node.op in _QUADRATIC_FORMS and claim.node.varies:
        yield identity(claim.node)


def _propose_identities(claim: Claim, search: Search) -> Iterator[Move]:
    node, context = claim.node, claim.context
    if not has_definite_variable(node, context):
        return
    inside = dict.fromkeys(walk(node))
    plain: list[Node] = []
    divergences: list[Node] = []
    for part in inside:
        found = _identity(part)
        if found is None or found[0] is part:
            continue
        definite = found[1]
        is_divergence = part.op == "logdet" and part.args[0].op == ops.ADD
        if is_divergence and not any(apply("logdet", m) in inside for m in definite if m.varies):
            continue
        if all(search.holds(holds(Condition(PD, matrix), context), 1) for matrix in definite):
            (divergences if is_divergence else plain).append(part)
    yield from (identity(*parts) for parts in (plain, divergences) if parts)


def _propose_expansion(claim: Claim, search: Search) -> Iterator[Move]:
    if has_definite_variable(claim.node, claim.context):
        yield multiply_out()


TACTICS = (
    Tactic(_OF_VALUES, _propose_definition, dcp=True),
    Tactic((*_OF_VALUES, *_OF_MATRICES), _propose_identities, needs=1),
    Tactic((*_OF_VALUES, *_OF_MATRICES), _propose_expansion, cost=1, needs=2),
)
