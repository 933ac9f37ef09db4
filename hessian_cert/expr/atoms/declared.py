"""The table entry of an atom that a user declared. Its facts are tested, not proved."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from hessian_cert.expr.atoms.facts import require_square, within
from hessian_cert.expr.atoms.spec import Atom, Behaviour, Form, Slope
from hessian_cert.expr.atoms.table import ATOMS
from hessian_cert.expr.conditions import PD, Condition, condition
from hessian_cert.expr.interval import Interval
from hessian_cert.expr.node import Node, walk
from hessian_cert.expr.shapes import SCALAR, Shape

CURVATURES = {"convex": (1,), "concave": (-1,), "affine": (1, -1)}
GEODESIC_CURVATURES = {
    **{f"{scale}convex": (1,) for scale in ("", "log-")},
    **{f"{scale}concave": (-1,) for scale in ("", "log-")},
    **{f"{scale}linear": (1, -1) for scale in ("", "log-")},
}
SLOPES = {"increasing": 1, "decreasing": -1}

_ENTRY_SLOPES = {1: Slope.UP, -1: Slope.DOWN, 0: Slope.ANY}
_LOEWNER_SLOPES = {1: Slope.LOEWNER_UP, -1: Slope.LOEWNER_DOWN, 0: Slope.ANY}


@dataclass(frozen=True)
class Declaration:
    # Of one positive definite matrix; otherwise of a scalar in `domain`, entry by entry.
    takes_matrix: bool
    domain: Interval
    values: Interval
    # Keys of the tables above.
    curvature: str | None
    monotonicity: str | None
    geodesic: str | None

    @property
    def slope(self) -> int:
        return SLOPES.get(self.monotonicity or "", 0)

    @property
    def signs(self) -> tuple[int, ...]:
        return CURVATURES.get(self.curvature or "", ())

    @property
    def geodesic_signs(self) -> tuple[int, ...]:
        return GEODESIC_CURVATURES.get(self.geodesic or "", ())

    @property
    def is_logarithmic(self) -> bool:
        """Whether the geodesic curvature is that of the atom's logarithm."""
        return (self.geodesic or "").startswith("log-")

    def to_dict(self) -> dict[str, str | None]:
        return {
            "argument": "spd" if self.takes_matrix else "scalar",
            "domain": None if self.takes_matrix else str(self.domain),
            "range": str(self.values),
            "curvature": self.curvature,
            "monotonicity": self.monotonicity,
            "geodesic": self.geodesic,
        }


@dataclass(frozen=True, kw_only=True)
class DeclaredAtom(Atom):
    declaration: Declaration


def declared_atom(name: str, facts: Declaration, numeric: Callable[..., Any]) -> DeclaredAtom:
    """It has no ball form, so no counterexample that needs its value is ever confirmed."""
    slope = (_LOEWNER_SLOPES if facts.takes_matrix else _ENTRY_SLOPES)[facts.slope]
    behaviours = [Behaviour(sum(facts.signs), (slope,))] if facts.signs else []

    def domain(argument: Node) -> list[Condition]:
        if facts.takes_matrix:
            return [condition(PD, argument)]
        return list(within(argument, facts.domain))

    return DeclaredAtom(
        name=name,
        form=Form.SCALAR if facts.takes_matrix else Form.ELEMENTWISE,
        shape=_of_square if facts.takes_matrix else None,
        domain=domain,
        range=lambda node, inputs: facts.values,
        behaviours=lambda argument: behaviours,
        numeric=numeric,
        registered=True,
        declaration=facts,
    )


def _of_square(matrix: Node) -> Shape:
    require_square(matrix)
    return SCALAR


def declarations_in(roots: Iterable[Node]) -> dict[str, Declaration]:
    """Those of the registered atoms that occur, by name."""
    atoms = (ATOMS.get(name) for name in sorted({node.op for node in walk(*roots)}))
    return {atom.name: atom.declaration for atom in atoms if isinstance(atom, DeclaredAtom)}
