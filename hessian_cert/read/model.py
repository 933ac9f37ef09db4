"""Gives each function of a constraint or a problem the set on which it is judged."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

from hessian_cert.deadline import check_deadline
from hessian_cert.expr.algebra import neg
from hessian_cert.expr.conditions import IS_ZERO, NONNEGATIVE, POSITIVE, Condition
from hessian_cert.expr.node import SYMBOL, Node, walk
from hessian_cert.expr.problem import Function, Role

_CONSTRAINTS = (Role.AT_MOST, Role.AT_LEAST, Role.EQUAL)


class Statement(NamedTuple):
    """An objective, or a constraint that compares `node` with 0."""

    node: Node
    role: Role
    # Where it is defined as typed: the `Recorder`'s conditions.
    needs: tuple[Condition, ...] = ()
    label: str = ""
    # A constraint with < or >.
    strict: bool = False
    unsupported: str = ""

    @property
    def is_affine(self) -> bool:
        """Affine, and defined for all values of the variables."""
        return self.node.is_affine and not any(need.node.varies for need in self.needs)

    @property
    def condition(self) -> Condition:
        """What a constraint says."""
        if self.role is Role.EQUAL:
            return Condition(IS_ZERO, self.node)
        node = neg(self.node) if self.role is Role.AT_MOST else self.node
        return Condition(POSITIVE if self.strict else NONNEGATIVE, node)


def assemble(
    statements: Sequence[Statement],
    assumptions: Iterable[Condition] = (),
    bounds: Iterable[Condition] = (),
) -> tuple[Function, ...]:
    """One `Function` for each statement, in time linear in the input and the output.

    Its conditions are all `assumptions`; then the `bounds` and the other affine constraints that
    mention no variable but its own; then its own needs. A function that is affine everywhere has
    its curvature on any convex set, so with only affine assumptions it is spared the constraints.
    """
    stated, bounds = tuple(dict.fromkeys(assumptions)), list(bounds)
    spare_affine = all(each.node.is_affine for each in stated)
    fences = _Fences(statements, bounds) if bounds or len(statements) > 1 else None
    functions = []
    for position, statement in enumerate(statements):
        check_deadline()
        conditions = stated
        if not statement.unsupported:
            own = list(statement.needs)
            if fences and not (spare_affine and statement.is_affine):
                own[:0] = fences.around(statement, position)
            conditions = tuple(dict.fromkeys([*stated, *own])) if own else stated
        node, role, _, label, strict, unsupported = statement
        functions.append(Function(node, conditions, role, label, unsupported, strict=strict))
    return tuple(functions)


def _variables(*nodes: Node) -> frozenset[Node]:
    found = walk(*nodes, stop=lambda node: not node.degree)
    return frozenset([node for node in found if node.op == SYMBOL and node.degree])


class _Fence(NamedTuple):
    # Of its statement; negative for a bound.
    position: int
    variables: frozenset[Node]
    conditions: tuple[Condition, ...]


class _Fences:
    """The bounds and the affine constraints, each filed under its rarest variable."""

    def __init__(self, statements: Sequence[Statement], bounds: Sequence[Condition]) -> None:
        fences = [_Fence(i, _variables(b.node), (b,)) for i, b in enumerate(bounds, -len(bounds))]
        for position, each in enumerate(statements):
            if each.role in _CONSTRAINTS and not each.unsupported and each.is_affine:
                check_deadline()
                fences.append(
                    _Fence(position, _variables(each.node), (*each.needs, each.condition))
                )
        uses = Counter(chain.from_iterable(fence.variables for fence in fences))
        self._filed: dict[Node | None, list[_Fence]] = {}
        for fence in fences:
            rarest = min(fence.variables, key=uses.__getitem__, default=None)
            self._filed.setdefault(rarest, []).append(fence)

    def around(self, statement: Statement, position: int) -> list[Condition]:
        if not self._filed:
            return []
        own = _variables(statement.node, *[need.node for need in statement.needs])
        fences = [
            fence
            for variable in (None, *own)
            for fence in self._filed.get(variable, ())
            if fence.position != position and fence.variables <= own
        ]
        fences.sort(key=lambda fence: fence.position)
        return [condition for fence in fences for condition in fence.conditions]
