"""The set of points that a claim is about."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import count
from typing import Any, TypeVar

from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.node import SIZE, SYMBOL, Node, walk

T = TypeVar("T")


class Setting:
    """What all contexts of one proof share. It interns them, so equal contexts are one object."""

    def __init__(self, data: Mapping[str, Any] | None = None, tol: float = 0.0) -> None:
        self.data: Mapping[str, Any] = data or {}
        self.tol = tol
        self._contexts: dict[tuple[Condition, ...], Context] = {}
        self._tables: dict[str, dict[Any, Any]] = {}

    def table(self, name: str) -> dict[Any, Any]:
        """Where an analysis keeps what does not depend on the conditions."""
        return self._tables.setdefault(name, {})

    def context(self, conditions: Iterable[Condition]) -> Context:
        distinct = tuple(dict.fromkeys(conditions))
        if distinct not in self._contexts:
            self._contexts[distinct] = Context(self, distinct)
        return self._contexts[distinct]


class Context:
    """The sizes, parameter values and variable values at which all conditions are defined and hold.

    A parameter named in `setting.data` has that value only.
    """

    __slots__ = ("_derived", "conditions", "setting")

    def __init__(self, setting: Setting, conditions: tuple[Condition, ...]) -> None:
        self.setting = setting
        self.conditions = conditions
        self._derived: dict[Callable[[Context], Any], Any] = {}

    def assuming(self, *conditions: Condition) -> Context:
        return self.setting.context((*self.conditions, *conditions))

    def derived(self, make: Callable[[Context], T]) -> T:
        """`make(self)`, computed once: where an analysis keeps its tables for this context."""
        if make not in self._derived:
            self._derived[make] = make(self)
        value: T = self._derived[make]
        return value

    def states(self, condition: Condition) -> bool:
        return condition in self.derived(_condition_set)

    def about(self, *nodes: Node) -> list[Condition]:
        """The conditions that share a symbol or a size with `nodes`, in their order."""
        table = self.derived(_positions_by_name)
        positions = {i for name in _names(nodes) for i in table.get(name, ())}
        return [self.conditions[i] for i in sorted(positions)]

    def on_parameters(self) -> tuple[Condition, ...]:
        """The conditions in which no variable occurs."""
        return self.derived(_without_variables)

    def fresh_names(self, *nodes: Node, stems: str = "tsuvw") -> Iterator[str]:
        """Names that occur neither here, nor in the data, nor in `nodes`."""
        here, there = self.derived(_names_in_use), _names(nodes)
        for suffix in count():
            for stem in stems:
                if (name := f"{stem}{suffix or ''}") not in here and name not in there:
                    yield name


def _condition_set(context: Context) -> frozenset[Condition]:
    return frozenset(context.conditions)


def _without_variables(context: Context) -> tuple[Condition, ...]:
    return tuple(c for c in context.conditions if not c.node.varies)


def _positions_by_name(context: Context) -> dict[str, list[int]]:
    table: dict[str, list[int]] = {}
    for position, condition in enumerate(context.conditions):
        for name in _names([condition.node]):
            table.setdefault(name, []).append(position)
    return table


def _names_in_use(context: Context) -> set[str]:
    return _names(c.node for c in context.conditions) | set(context.setting.data)


def _names(roots: Iterable[Node]) -> set[str]:
    leaves = (node for node in walk(*roots) if node.op in (SYMBOL, SIZE))
    return {leaf.data.name if leaf.op == SYMBOL else leaf.data for leaf in leaves}
