"""Finds in a drawn DAG the part that a proof matched with the PSD template."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import neg
from hessian_cert.expr.matrices import transpose
from hessian_cert.expr.node import Node
from hessian_cert.expr.printing import show
from hessian_cert.pictures.graph import Vertex
from hessian_cert.prove.hessians.low_rank import as_low_rank, by_template
from hessian_cert.prove.kernel import Step, steps_in_order

_WIDTH = 100


class Template(NamedTuple):
    vertices: set[Vertex]
    roles: dict[Node, str]
    words: str


def template_in(proofs: Iterable[Step], vertices: Sequence[Vertex]) -> Template | None:
    step = next((s for s in steps_in_order(*proofs) if s.move.rule is by_template), None)
    if step is None:
        return None
    matrix = step.claim.node
    parts = as_low_rank(matrix, bool(step.move.arguments[0]))
    (u,) = parts.vectors
    values = {"d": parts.diagonal, "c": parts.weight(u, u), "u": u}
    given = [f"`{name} = {show(value, _WIDTH)}`" for name, value in values.items()]
    top = next((v for v in vertices if v.node in (matrix, neg(matrix))), None)
    if top is None:
        # The proof regrouped the terms first, so the match is no single node.
        lead = f"Once its terms are regrouped, `{show(matrix, _WIDTH)}` matches"
    else:
        lead = f"The {'' if top.node is matrix else 'negative of the '}outlined part matches"
    words = f"{lead} the template `diag(d) + c*u*u'`, with {given[0]}, {given[1]} and {given[2]}."
    words += " It is PSD by the Cauchy-Schwarz inequality."
    return Template(_skeleton(top or vertices[0], u), {u: "u"}, words)


def _skeleton(top: Vertex, u: Node) -> set[Vertex]:
    """The matrix operations from `top` down to the diagonal and to `u`."""
    found, pending = {top}, [top]
    while pending:
        vertex = pending.pop()
        for operand in vertex.operands if vertex.node.op != ops.DIAG else ():
            belongs = 1 not in operand.node.shape or operand.node in (u, transpose(u))
            if belongs and operand not in found:
                found.add(operand)
                pending.append(operand)
    return found
