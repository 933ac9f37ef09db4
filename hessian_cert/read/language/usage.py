"""What the use of an undeclared name says about it, beyond the shapes that fit."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from hessian_cert.expr.shapes import SCALAR
from hessian_cert.read.language import operators
from hessian_cert.read.language import shape_rules as rules
from hessian_cert.read.language.functions import FUNCTIONS
from hessian_cert.read.language.inference import Choice
from hessian_cert.read.language.names import Names
from hessian_cert.read.language.steps import COLUMN, MATRIX, ROW, SCALAR_KIND, Step

_OF_MATRICES = (rules.square, rules.of_square, rules.of_squares, rules.transposed)
_SCALINGS = (*[operators.PRODUCTS[mark] for mark in ("*", "/")], operators.SUM)


def scalar_places(steps: Sequence[Step], names: Names) -> list[Choice]:
    """Choices that keep a capital from making a matrix of a divisor or an exponent.

    Otherwise `sum(x/N)` would be a scalar `x` over a matrix `N`.
    """
    capitals = {s for name, s in names.steps.items() if name[0].isupper() and s.shape is None}
    if not capitals:
        return []
    with_capital = _users(capitals, steps)
    varying = _users([names.steps[name] for name in names.variables], steps)
    matrices, places = [], []
    for step in steps:
        if step.operation and step.operation.shape in _OF_MATRICES and step.args[0] in capitals:
            matrices.append(step.args[0].term.value)
        divides = step.operation is operators.PRODUCTS["/"]
        if (divides or step.operation is operators.CARET) and step.args[1] in with_capital:
            left, right = step.args
            if left in varying and right not in varying:
                places.append(Choice(right, (SCALAR_KIND, COLUMN | ROW, MATRIX)))
            elif divides:
                places.append(Choice(right, (SCALAR_KIND | COLUMN | ROW, MATRIX)))
    # A name that is also transposed, or under `tr` or the like, is meant as a matrix.
    return names.choices(dict.fromkeys(matrices)) + places if places else []


def _users(leaves: Iterable[Step], steps: Sequence[Step]) -> set[Step]:
    found = set(leaves)
    for step in steps:
        if not found.isdisjoint(step.args):
            found.add(step)
    return found


def symmetric_with(hinted: Iterable[Step]) -> Iterator[Step]:
    """Each matrix without the inverses, transposes and scalar factors around it."""
    for step in hinted:
        while (inner := _unwrapped(step)) is not None:
            step = inner
        yield step


def _unwrapped(step: Step) -> Step | None:
    operation, args = step.operation, step.args
    if operation in (FUNCTIONS["inv"].operation, operators.TRANSPOSE, operators.RAISED_T):
        return args[0]
    if operation is operators.CARET:
        return args[0] if args[1].options == (-1,) and args[1].args[0].term.value == 1 else None
    if operation not in _SCALINGS or (operation is operators.SUM and len(args) > 1):
        return None
    arrays = [arg for arg in args if arg.shape != SCALAR]
    return arrays[0] if len(arrays) == 1 else None
