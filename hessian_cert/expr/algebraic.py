"""How the rows of an algebraic model (Pyomo, `.nl`) map to the functions of its `Problem`.

Each function is a form: the nonlinear part, with its domain, that some rows share up to the names
of their variables. Affine rows need no function, and affine terms change no curvature.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple

from hessian_cert.expr.numbers import Rational

if TYPE_CHECKING:
    from hessian_cert.expr.problem import Function


class Remainder(NamedTuple):
    """What a row has beyond its form."""

    coefficients: Mapping[str, Rational]
    # For each of the row's variables, a value within its bounds.
    resting: Mapping[str, Rational]


class Member(NamedTuple):
    """One row of a form."""

    # Among all rows of the model.
    position: int
    label: str
    # "minimize", "maximize", "<=", ">=", "==", "range", or "" for any other kind of row.
    role: str
    # Its own variables, in the same order for all members. The form uses the first member's.
    names: tuple[str, ...]
    remainder: Callable[[], Remainder]


class Model(NamedTuple):
    name: str
    variables: int
    discrete: int
    constraints: int
    objectives: int
    members: Mapping[Function, list[Member]]

    @property
    def nonlinear(self) -> int:
        return sum(map(len, self.members.values()))
