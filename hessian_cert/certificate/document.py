"""The certificate format, and writing it."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any

from hessian_cert.certificate.wording import state
from hessian_cert.errors import InputError
from hessian_cert.expr.atoms.declared import declared_in
from hessian_cert.expr.problem import Problem
from hessian_cert.prove.kernel import Step, steps_in_order
from hessian_cert.read.values import ValueWriter

FORMAT = "hessian-cert"
VERSION = 1

FIELDS = ("format", "version", "claim", "source", "tol", "goals", "steps", "nodes")
# Only if the proof trusts atoms that a user registered.
ATOMS_FIELD = "atoms"
STEP_FIELDS = ("claim", "rule", "arguments", "premises")


class CertificateError(InputError):
    """A certificate that does not prove what it says. The message names the bad step."""


def write_certificate(
    problem: Problem, name: str, tol: float, proofs: Sequence[Step]
) -> dict[str, Any]:
    """`proofs` has one step for each requirement of the property `name`, in their order."""
    values = ValueWriter()
    position = {step: index for index, step in enumerate(steps_in_order(*proofs))}
    steps = [
        {
            "claim": state(step.claim),
            "rule": step.move.rule.name,
            "arguments": values.write(step.move.arguments),
            "premises": [position[premise] for premise in step.premises],
        }
        for step in position
    ]
    atoms = declared_in(step.claim.node for step in position)
    return {
        "format": FORMAT,
        "version": VERSION,
        "claim": name,
        "source": copy.deepcopy(dict(problem.source)),
        "tol": tol,
        "goals": [position[proof] for proof in proofs],
        "steps": steps,
        "nodes": values.table,
        **({ATOMS_FIELD: atoms} if atoms else {}),
    }
