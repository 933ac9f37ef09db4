"""Conditions: what assumptions and domains are made of."""

from __future__ import annotations

from typing import NamedTuple

from hessian_cert.expr.node import Node

# Entry by entry.
POSITIVE = "positive"
NONNEGATIVE = "nonnegative"
NONZERO = "nonzero"
IS_ZERO = "zero"
INTEGER = "integer"
# On a `pow` node: no base of zero meets a negative exponent.
POWER_DEFINED = "power-defined"

# Of a square matrix as a whole. PD and PSD include symmetry.
PD = "pd"
PSD = "psd"
SYMMETRIC = "symmetric"
INVERTIBLE = "invertible"

MATRIX_RELATIONS = frozenset({PD, PSD, SYMMETRIC, INVERTIBLE})

_FOR_SCALARS = {PD: POSITIVE, PSD: NONNEGATIVE, INVERTIBLE: NONZERO}


class Condition(NamedTuple):
    relation: str
    node: Node


def condition(relation: str, node: Node) -> Condition:
    """A condition, in its entrywise form if it is about a 1 by 1 matrix."""
    return Condition(_FOR_SCALARS.get(relation, relation) if node.is_scalar else relation, node)
