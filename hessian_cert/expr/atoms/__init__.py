"""The functions of the language: one table entry each, a file to a family."""

from hessian_cert.expr.atoms import (
    entropy,
    exponential,
    matrix_functions,
    piecewise,
    powers,
    quadratic,
    reductions,
    special,
    spectral,
    trigonometric,
)
from hessian_cert.expr.atoms.table import ATOMS, apply

__all__ = ["ATOMS", "apply"]

for _module in (
    exponential,
    trigonometric,
    special,
    piecewise,
    powers,
    entropy,
    reductions,
    quadratic,
    spectral,
    matrix_functions,
):
    ATOMS.update({atom.name: atom for atom in _module.FAMILY})
