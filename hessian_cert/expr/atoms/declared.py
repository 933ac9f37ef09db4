"""The table entry of an atom that a user declared. Its facts are tested, not proved."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from hessian_cert.errors import InputError, ShapeError
from hessian_cert.expr.atoms.facts import needed, pd, require_square, within
from hessian_cert.expr.atoms.spec import Atom, Behaviour, Form, Slope
from hessian_cert.expr.atoms.table import ATOMS
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.interval import REALS, Interval
from hessian_cert.expr.node import Node, walk
from hessian_cert.expr.shapes import SCALAR, Shape, describe

NUMBER, VECTOR, SPD = ARGUMENTS = ("scalar", "vector", "spd")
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
class Facts:
    """An atom of a scalar acts entry by entry. Those of a vector or a matrix have one value."""

    argument: str
    # Of the vector or the matrix; None for any.
    size: int | None
    # Of each entry of a scalar or a vector.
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

    def to_dict(self) -> dict[str, str | int]:
        """The keywords of `register_atom` that declare these facts."""
        keywords = {
            "argument": self.argument,
            "size": self.size,
            "domain": None if self.domain == REALS else str(self.domain),
            "range": None if self.values == REALS else str(self.values),
            "curvature": self.curvature,
            "monotonicity": self.monotonicity,
            "geodesic": self.geodesic,
        }
        return {keyword: value for keyword, value in keywords.items() if value is not None}


@dataclass(frozen=True, kw_only=True)
class DeclaredAtom(Atom):
    facts: Facts


def declared_atom(name: str, facts: Facts, numeric: Callable[..., Any]) -> DeclaredAtom:
    """It has no ball form, so no counterexample that needs its value is ever confirmed."""
    slope = (_LOEWNER_SLOPES if facts.argument == SPD else _ENTRY_SLOPES)[facts.slope]
    behaviours = [Behaviour(sum(facts.signs), (slope,))] if facts.signs else []

    def domain(argument: Node) -> list[Condition]:
        if facts.argument == SPD:
            return needed(pd(argument))
        return within(argument, facts.domain)

    def shape(argument: Node) -> Shape:
        rows, columns = argument.shape
        if facts.argument == SPD:
            require_square(argument)
        elif 1 not in argument.shape:
            raise ShapeError(f"a vector is needed, not a {describe(argument.shape)}")
        if facts.size not in (None, columns if rows == 1 else rows):
            hint = f"declare a size, as in `{facts.argument}({facts.size})`"
            message = f"it takes size {facts.size}, not a {describe(argument.shape)}"
            raise ShapeError(message, hint=hint)
        return SCALAR

    return DeclaredAtom(
        name=name,
        form=Form.ELEMENTWISE if facts.argument == NUMBER else Form.SCALAR,
        shape=None if facts.argument == NUMBER else shape,
        domain=domain,
        range=lambda node, inputs: facts.values,
        behaviours=lambda argument: behaviours,
        numeric=numeric,
        registered=True,
        facts=facts,
    )


def facts_of(name: str) -> Facts | None:
    """None unless an atom was registered under this name."""
    atom = ATOMS.get(name)
    return atom.facts if isinstance(atom, DeclaredAtom) else None


def declared_in(roots: Iterable[Node]) -> dict[str, dict[str, str | int]]:
    """The registered atoms that occur, with their facts as a certificate lists them."""
    if not any(atom.registered for atom in ATOMS.values()):
        return {}
    names = sorted({node.op for node in walk(*roots)})
    return {name: facts.to_dict() for name in names if (facts := facts_of(name))}


def require_registered(listed: Mapping[str, Any]) -> None:
    """Raises unless each atom that a certificate lists is registered here with just those facts."""
    for name, keywords in listed.items():
        facts = facts_of(name)
        if facts is None or facts.to_dict() != keywords:
            fault = "is registered here with other facts" if facts else "is not registered here"
            raise InputError(
                f"it trusts the atom {name!r:.40}, which {fault}; "
                f"call `register_atom` with {keywords!r:.300} first"
            )
