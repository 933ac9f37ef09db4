"""The statement under attack: an inequality along a path, on a function's domain."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

from hessian_cert.expr.algebra import linear, scale, symbol
from hessian_cert.expr.node import SELECT, SIZE, SYMBOL, Node, walk
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.problem import Function, Problem
from hessian_cert.expr.shapes import Dim, size_names
from hessian_cert.refute.paths import SEGMENT, Path

Sizes = Mapping[str, int]

# The function's values at the two ends and at the point between.
VALUE_NAMES = ("a", "b", "between")

# Takes t and those three values. An expression that is positive where the inequality is broken.
Inequality = Callable[[Rational, Node, Node, Node], Node]


def above_chord(t: Rational, a: Node, b: Node, between: Node) -> Node:
    return linear([(1, between), (t - 1, a), (-t, b)])


# In a model with more names than this, a counterexample gives values to the function's own only.
_MAX_BYSTANDERS = 50


@dataclass(frozen=True, eq=False)
class Claim:
    """`path` stays in the domain of `function`, and `sign` times it meets `inequality` there."""

    problem: Problem
    function: Function
    sign: int
    path: Path = SEGMENT
    inequality: Inequality = above_chord

    def excess(self, t: Rational) -> Node:
        """In terms of `VALUE_NAMES`: positive where they break the claim."""
        return self.inequality(t, *[scale(self.sign, symbol(name)) for name in VALUE_NAMES])

    @property
    def is_convexity(self) -> bool:
        """Or concavity, in the ordinary sense: then the Hessian says where it fails."""
        return self.path is SEGMENT and self.inequality is above_chord

    @cached_property
    def nodes(self) -> list[Node]:
        return list(walk(self.function.node, *[c.node for c in self.function.conditions]))

    @cached_property
    def symbols(self) -> list[Node]:
        """Those that occur in the function or its domain: the variables, then the parameters."""
        found = [node for node in self.nodes if node.op == SYMBOL]
        return sorted(found, key=lambda node: (not node.varies, node.data.name))

    @cached_property
    def free_symbols(self) -> list[Node]:
        return [node for node in self.symbols if node.data.name not in self.problem.data]

    @cached_property
    def bystanders(self) -> list[Node]:
        """Declared symbols that do not occur, so that any value will do."""
        if len(self.problem.symbols) > _MAX_BYSTANDERS:
            return []
        occurring = {node.data.name for node in self.symbols}
        return [d.node for name, d in self.problem.symbols.items() if name not in occurring]

    @cached_property
    def dimensions(self) -> list[Dim]:
        """Everything that the sizes must make at least 1, for each array and entry to exist."""
        dimensions: list[Dim] = []
        for node in (*self.nodes, *self.bystanders):
            dimensions += node.shape
            if node.op == SELECT:
                (start, step), (length, size) = node.data, node.shape
                for position in (start, start + (length - 1) * step):
                    dimensions += [position + 1, size - position]
        return list(dict.fromkeys(dimensions))

    @cached_property
    def size_names(self) -> list[str]:
        names = {name for dimension in self.dimensions for name in size_names(dimension)}
        return sorted(names | {node.data for node in self.nodes if node.op == SIZE})
