"""Signs that composition needs, such as that a condition number is at least 1."""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ONE, ZERO, factors_of, product, sub, terms_of
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import NONNEGATIVE, PD, POSITIVE, PSD, Condition
from hessian_cert.expr.node import Node
from hessian_cert.prove.claims import Claim, holds, positive
from hessian_cert.prove.geodesic.geometry import has_definite_variable
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

_SIGNS = (NONNEGATIVE, POSITIVE)
# Each rises in the Loewner order, and strictly if the difference is definite.
_RISING = ("logdet", "eigmax", "eigmin")


def _sides(node: Node) -> tuple[Node, Node] | None:
    """`(P, N)` if the node is a positive multiple of `P - N`."""
    if not node.is_scalar or (node.op == ops.ADD and len(node.args) > 2):
        return None
    match sorted(terms_of(node), key=lambda term: -term[0]):
        case [(c, upper)] if c > 0:
            return upper, ZERO
        case [(c, upper), (d, lower)] if c == -d:
            return upper, lower
    return None


@rule("compare-arguments", *_SIGNS, reason="a rising function keeps the order of its arguments")
def compare_arguments(claim: Claim) -> Premises:
    upper, lower = _sides(claim.node) or (ZERO, ZERO)
    if upper.op in ("log", "logdet") and lower is ZERO:
        inner = upper.args[0] if upper.op == "log" else apply("det", upper.args[0])
        return [claim._replace(node=sub(inner, ONE))]
    if upper.op == lower.op == "log":
        return [claim._replace(node=sub(upper.args[0], lower.args[0]))]
    if upper.op == lower.op in _RISING and upper.args[0].shape == lower.args[0].shape:
        relation = PD if claim.kind == POSITIVE else PSD
        return [holds(Condition(relation, sub(upper.args[0], lower.args[0])), claim.context)]
    return None


@rule("compare-quotient", *_SIGNS, reason="the numerator is no less than the denominator")
def compare_quotient(claim: Claim) -> Premises:
    upper, lower = _sides(claim.node) or (ZERO, ZERO)
    if upper.op != ops.MUL or lower is not ONE or min(upper.data) > 0:
        return None
    numerator = product([(base, e) for base, e in factors_of(upper) if e > 0])
    denominator = product([(base, -e) for base, e in factors_of(upper) if e < 0])
    return [positive(denominator, claim.context), claim._replace(node=sub(numerator, denominator))]


@rule("extreme-eigenvalues", NONNEGATIVE, reason="the largest eigenvalue is at least the smallest")
def extreme_eigenvalues(claim: Claim) -> Premises:
    upper, lower = _sides(claim.node) or (ZERO, ZERO)
    return [] if (upper.op, lower.op) == ("eigmax", "eigmin") and upper.args == lower.args else None


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    if _sides(claim.node) and has_definite_variable(claim.node, claim.context):
        yield from (extreme_eigenvalues(), compare_arguments(), compare_quotient())


TACTICS = (Tactic(_SIGNS, _propose, needs=1),)
