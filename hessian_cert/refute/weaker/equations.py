"""The equations of a stationary point. Part of what a refutation of invexity trusts."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from hessian_cert.calculus import derivative, differential, gradient, smoothness
from hessian_cert.expr.algebra import (
    add,
    const,
    factors_of,
    mul,
    scale,
    split_coefficient,
    sub,
    symbol,
)
from hessian_cert.expr.conditions import IS_ZERO, POSITIVE, Condition
from hessian_cert.expr.lowering import lower
from hessian_cert.expr.matrices import Slice, index
from hessian_cert.expr.node import Node, fold, variables_in, walk
from hessian_cert.expr.transform import rebuild, substitute

_MAX_PARTS = 30


class Branch(NamedTuple):
    """A formula without scalar kinks that is the function where `conditions` hold."""

    node: Node
    conditions: tuple[Condition, ...] = ()
    # Symbols of value 0, each for an `abs(u)` where `u == 0` is among the conditions.
    kinks: tuple[Node, ...] = ()


def branch_of(root: Node, sign_of: Callable[[Node], int]) -> Branch:
    """`sign_of` only chooses the branch: the conditions say where the choice is right."""
    conditions: list[Condition] = []
    kinks: list[Node] = []

    def step(node: Node, args: Sequence[Node]) -> Node:
        if not (node.varies and node.is_scalar and node.op in ("abs", "maximum", "minimum")):
            return rebuild(node, args)
        if node.op == "abs":
            (u,) = args
            side = 1 if any(part in kinks for part in walk(u)) else sign_of(u)
            if side:
                conditions.append(Condition(POSITIVE, scale(side, u)))
                return scale(side, u)
            conditions.extend([Condition(IS_ZERO, u), *smoothness(u)])
            kinks.append(symbol(f"|{len(kinks)}|"))
            return kinks[-1]
        side, best = 1 if node.op == "maximum" else -1, args[0]
        for arg in args[1:]:
            best, other = (arg, best) if side * sign_of(sub(arg, best)) > 0 else (best, arg)
            conditions.append(Condition(POSITIVE, scale(side, sub(best, other))))
        return best

    return Branch(fold(lower(root), step), tuple(conditions), tuple(kinks))


class Active(NamedTuple):
    """An entry of a closed condition that is zero at the point."""

    condition: Condition
    row: int
    column: int

    @property
    def node(self) -> Node:
        whole = self.condition.node
        return whole if whole.is_scalar else index(whole, Slice(self.row, 1), Slice(self.column, 1))


class Equations:
    """The KKT equations: the gradient of `f - sum(multiplier*c)` and each active `c` are zero.

    With the multipliers of inequalities not negative, no direction into the domain descends.
    """

    def __init__(self, branch: Branch, variables: Sequence[Node], active: Sequence[Active]) -> None:
        self.branch, self.variables, self.active = branch, variables, active
        self.multipliers = [symbol(f"|multiplier {k}|") for k in range(len(active))]
        entries = [each.node for each in active]
        lagrangian = sub(branch.node, add(*map(mul, self.multipliers, entries)))
        self.nodes = (*[gradient(lagrangian, variable) for variable in variables], *entries)
        moving = [*variables, *branch.kinks]
        self.smooth = [c for node in (branch.node, *entries) for c in smoothness(node, moving)]

    @cached_property
    def changes(self) -> list[Node]:
        """The differentials of `nodes`. The step of each unknown has the name `step_name` gives."""
        steps = {
            unknown: symbol(
                step_name(unknown.data.name), unknown.shape, symmetric=unknown.symmetric
            )
            for unknown in (*self.variables, *self.multipliers)
        }
        return [differential(node, steps) for node in self.nodes]


def step_name(name: str) -> str:
    return f"|step {name}|"


def vanishing_factors(root: Node) -> Iterator[Node]:
    """Scalars at whose zeros the gradient is zero, if the function is smooth there.

    They are the factors of `phi'(u)`, where the function is `phi(u)` for a scalar part `u`.
    """
    value = symbol("|part|", variable=True)
    root = lower(root)
    for part in [node for node in walk(root) if node.varies and node.is_scalar][-_MAX_PARTS:-1]:
        phi = substitute(root, {part: value})
        if variables_in(phi) == [value]:
            slope = split_coefficient(derivative(phi, value))[1]
            for base, exponent in factors_of(slope):
                if exponent > 0 and base.varies and base.is_scalar and base.op != "exp":
                    yield substitute(base, {value: part})


def exactly_at(root: Node, variable: Node, place: Node) -> Node:
    """With the sines and cosines of multiples of pi/2 as numbers."""

    def step(node: Node, args: Sequence[Node]) -> Node:
        if node.op in ("sin", "cos"):
            turns, angle = split_coefficient(args[0])
            if angle.op == "pi" and (2 * turns).denominator == 1:
                return const((0, 1, 0, -1)[(int(2 * turns) + (node.op == "cos")) % 4])
        return rebuild(node, args)

    return fold(lower(root), step, {variable: place})


def is_kinked(root: Node) -> bool:
    return any(n.op in ("abs", "maximum", "minimum") and n.varies for n in walk(lower(root)))
