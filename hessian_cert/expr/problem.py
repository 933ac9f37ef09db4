"""What every reader produces and every analysis takes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from hessian_cert.errors import Span
from hessian_cert.expr.algebraic import Model
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.node import Node


class Role(Enum):
    """What a function is in its problem, and so which curvature it needs."""

    EXPRESSION = "expression"  # on its own: convex and concave are both questions
    MINIMIZE = "minimize"
    MAXIMIZE = "maximize"
    AT_MOST = "<="  # node <= 0, entry by entry
    AT_LEAST = ">="
    EQUAL = "=="

    @property
    def curvatures(self) -> tuple[int, ...]:
        """1 for convex, -1 for concave; an equality needs both."""
        if self is Role.EQUAL:
            return (1, -1)
        return (-1,) if self in (Role.MAXIMIZE, Role.AT_LEAST) else (1,)


@dataclass(frozen=True, eq=False)
class Function:
    """One function with the set on which it is judged. Only a constraint may be an array.

    `conditions` is the whole domain: the assumptions that apply, then what the expression as typed
    needs. The conditions that make a node defined come before any condition on that node.
    """

    node: Node
    conditions: tuple[Condition, ...]
    role: Role = Role.EXPRESSION
    # As the user wrote or named it.
    label: str = ""
    # Why the reader could not take it. Its verdict is unknown, and `node` means nothing.
    unsupported: str = ""
    # A constraint with < or >.
    strict: bool = False


@dataclass(frozen=True, eq=False)
class Declaration:
    """How a name was read."""

    node: Node
    # The array's rank as the user sees it: 0, 1 or 2. A `vector(1)` has rank 1 and a scalar node.
    rank: int
    # For display, in the language's own words: "vector(n)", "spd(3)".
    description: str


@dataclass(frozen=True, eq=False)
class Problem:
    functions: tuple[Function, ...]
    # Every variable and parameter, also one that simplifying removed.
    symbols: Mapping[str, Declaration]
    # JSON from which `read.reread` makes this problem again; certificates carry it.
    source: Mapping[str, Any]
    # The input in the plain language, without the clauses.
    reading: str = ""
    # The stated assumptions, for display.
    assumptions: tuple[str, ...] = ()
    # Values of parameters: finite 2-D float64 arrays, dense or SciPy sparse, taken as exact.
    data: Mapping[str, Any] = field(default_factory=dict)
    # What the user should know about the reading, such as an integrality that was dropped.
    notes: tuple[str, ...] = ()
    # The text that `spans` point into, and where each node was first typed.
    text: str = ""
    spans: Mapping[Node, Span] = field(default_factory=dict)
    # For a Pyomo or `.nl` model: the rows that each function stands for.
    model: Model | None = None
    # Whether the reader dropped a restriction to whole numbers.
    relaxed: bool = False

    @property
    def variables(self) -> list[Node]:
        return [declared.node for declared in self.symbols.values() if declared.node.varies]
