"""What a `.nl` file holds, before any of it is interpreted."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from hessian_cert.read.nl.opcodes import Token

# (variable, coefficient)
Term = tuple[int, float]
# (lower, upper), possibly infinite
Range = tuple[float, float]


class Header(NamedTuple):
    variables: int
    constraints: int
    objectives: int
    logical: int
    functions: int
    defined: int
    discrete: int
    constraint_terms: int
    objective_terms: int
    # 1: little-endian IEEE, 2: big-endian, 0: not stated.
    arithmetic: int


@dataclass
class Contents:
    """Rows are numbered as in a `.row` file: constraints, logical constraints, objectives.

    Everything grows with what was read, never with what the header claims.
    """

    header: Header
    bounds: list[Range] = field(default_factory=list)
    # None for a complementarity constraint.
    ranges: list[Range | None] = field(default_factory=list)
    # By row. A row's body is its expression plus its terms.
    expressions: dict[int, list[Token]] = field(default_factory=dict)
    terms: dict[int, list[Term]] = field(default_factory=dict)
    maximized: set[int] = field(default_factory=set)
    # By variable index. Each uses only those before it.
    definitions: dict[int, list[Token]] = field(default_factory=dict)
    suffixes: set[str] = field(default_factory=set)

    @property
    def first_objective(self) -> int:
        return self.header.constraints + self.header.logical

    @property
    def row_count(self) -> int:
        return self.first_objective + self.header.objectives
