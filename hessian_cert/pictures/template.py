"""The match of the PSD template in a proof, and the part of a drawn DAG that it covers."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from hessian_cert.expr import node as ops
from hessian_cert.expr.matrices import transpose
from hessian_cert.expr.node import Node
from hessian_cert.expr.printing import show
from hessian_cert.pictures.graph import Vertex
from hessian_cert.prove.hessians.low_rank import as_low_rank, by_template
from hessian_cert.prove.kernel import Step, steps_in_order

_WIDTH = 100


class Template(NamedTuple):
    """`matrix` is `diag(d) + c*u*u'`, perhaps plus other PSD terms."""

    matrix: Node
    d: Node
    c: Node
    u: Node

    def words(self, negated: bool) -> str:
        d, c, u = (f"`{name} = {show(getattr(self, name), _WIDTH)}`" for name in "dcu")
        return (
            f"The {'negative of the ' * negated}outlined part matches the template"
            f" `diag(d) + c*u*u'`, with {d}, {c} and {u}, and so is PSD by Cauchy-Schwarz."
        )

    def skeleton(self, top: Vertex) -> set[Vertex]:
        """The matrix operations from `top` down to the diagonal and to `u`."""
        found, pending = {top}, [top]
        while pending:
            vertex = pending.pop()
            for operand in vertex.operands if vertex.node.op != ops.DIAG else ():
                node = operand.node
                belongs = 1 not in node.shape or node in (self.u, transpose(self.u))
                if belongs and operand not in found:
                    found.add(operand)
                    pending.append(operand)
        return found


def template_in(proofs: Iterable[Step]) -> Template | None:
    step = next((s for s in steps_in_order(*proofs) if s.move.rule is by_template), None)
    if step is None:
        return None
    parts = as_low_rank(step.claim.node, bool(step.move.arguments[0]))
    (u,) = parts.vectors
    return Template(step.claim.node, parts.diagonal, parts.weight(u, u), u)
