"""A text as a list of steps, operands first: what shape inference and building both walk."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.node import Node
from hessian_cert.expr.shapes import Shape
from hessian_cert.read.language.terms import Term

# Kinds of shapes, as bits of a set.
SCALAR_KIND, COLUMN, ROW, MATRIX = 1, 2, 4, 8
ANY_KIND = 15


def kind_of(shape: Shape) -> int:
    if shape[1] == 1:
        return SCALAR_KIND if shape[0] == 1 else COLUMN
    return ROW if shape[0] == 1 else MATRIX


class Operation(NamedTuple):
    # Takes the `Sizes`, the step's options and the operands' shapes. Raises ShapeError.
    shape: Callable[..., Shape]
    # Takes the `Site` and the operands' nodes.
    build: Callable[..., Any]


class Step:
    """A name or a constant (no operation), or an operation on earlier steps."""

    __slots__ = (
        "args",
        "kinds",
        "needs",
        "node",
        "operation",
        "options",
        "partial",
        "shape",
        "term",
        "users",
    )

    node: Node

    def __init__(
        self,
        term: Term,
        operation: Operation | None = None,
        args: tuple[Step, ...] = (),
        options: Hashable = None,
        shape: Shape | None = None,
    ) -> None:
        self.term = term
        self.operation = operation
        self.args = args
        self.options: Any = options
        self.shape = shape
        self.kinds = ANY_KIND
        # The steps that wait for this one's shape.
        self.users: list[Step] = []
        # The start of a run such as `a + b + c`, which is built in one go at its end.
        self.partial = False
        # What this step alone adds to the domain.
        self.needs: tuple[Condition, ...] = ()


def reachable(root: Step) -> Iterator[Step]:
    """`root` and all that it uses, each once, operands first."""
    seen = {root}
    stack = [(root, iter(root.args))]
    while stack:
        for arg in stack[-1][1]:
            if arg not in seen:
                seen.add(arg)
                stack.append((arg, iter(arg.args)))
                break
        else:
            yield stack.pop()[0]
