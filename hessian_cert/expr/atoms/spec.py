"""What an entry of the atom table states. Every analysis reads its facts from here."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any

from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.interval import Interval
from hessian_cert.expr.node import Node
from hessian_cert.expr.shapes import Shape

# The `data` of a reduction that is applied to each row and gives a column.
BY_ROW = "rows"


class Form(Enum):
    ELEMENTWISE = "elementwise"  # scalar arguments are spread
    REDUCTION = "reduction"  # of all entries of the first argument, or BY_ROW
    SCALAR = "scalar"  # any other function with a scalar value
    MATRIX = "matrix"  # a function of a square matrix with a value of that shape


class Slope(Enum):
    """How an atom responds to one argument, and so what composition asks of that argument."""

    UP = "increasing"  # in every entry
    DOWN = "decreasing"
    LOEWNER_UP = "increasing in the Loewner order"
    LOEWNER_DOWN = "decreasing in the Loewner order"
    ANY = "not monotone"  # the argument must be affine
    FIXED = "a parameter"  # no variable may occur in the argument


@dataclass(frozen=True)
class Behaviour:
    """A theorem: where the arguments meet `where`, the atom has this curvature and these slopes.

    `curvature` is 1 (convex), -1 (concave) or 0 (affine), jointly in the arguments that are not
    FIXED and for each entry of the value. The arguments that meet `where` and the atom's domain
    must form a convex set, on which each slope holds between any two ordered points.
    """

    curvature: int
    slopes: tuple[Slope, ...]
    where: tuple[Condition, ...] = ()


def _no_conditions(*args: Node) -> Sequence[Condition]:
    return ()


def _no_behaviours(*args: Node) -> Sequence[Behaviour]:
    return ()


@dataclass(frozen=True, kw_only=True)
class Atom:
    """One function of the language. It must be continuous on its domain.

    `pow` is the exception, at 0^0 with a varying exponent. Callables take the argument nodes,
    except where noted.
    """

    name: str
    form: Form
    # None: two or more.
    arity: int | None = 1
    # A reduction whose domain depends on the number of entries cannot be taken BY_ROW.
    whole_array_only: bool = False
    # Raises ShapeError for arguments that do not fit. Elementwise atoms and reductions need none.
    shape: Callable[..., Shape] | None = None
    # Exactly where it is defined.
    domain: Callable[..., Sequence[Condition]] = _no_conditions
    # Conditions that make it twice continuously differentiable, beyond those of the domain.
    smooth: Callable[..., Sequence[Condition]] = _no_conditions
    # Takes the node. Elementwise: the derivative by each argument. Scalar-valued: the gradients.
    partials: Callable[[Node], Sequence[Node]] | None = None
    # Takes the node. The same value in more basic terms, defined on all of the atom's domain.
    definition: Callable[[Node], Node] | None = None
    # Takes the node. A simpler equal node, or None: part of the normal form.
    simplify: Callable[[Node], Node | None] | None = None
    # Takes the node and an interval for the entries of each argument; encloses every entry of the
    # value at the points of the domain.
    range: Callable[[Node, Sequence[Interval]], Interval]
    # The most widely applicable first.
    behaviours: Callable[..., Sequence[Behaviour]] = _no_behaviours
    # Takes NumPy or jax.numpy, then arrays of shape (..., rows, columns). A reduction works along
    # the last axis and keeps it. The caller masks what is outside the domain. None: the definition.
    numeric: Callable[..., Any] | None = None
    # Takes finite values in the domain, made of `balls.Entry`. Elementwise: one entry of each
    # argument. Reduction: a list, then single entries. Else the rows of each. None: the definition.
    ball: Callable[..., Any] | None = None
    # Declared by a user: a proof that leans on its facts says so.
    registered: bool = False
