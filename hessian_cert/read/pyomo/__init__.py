"""Pyomo models. Each is written as a `.nl` text, which is then read like any other.

Pyomo's own writer would not do: it multiplies constants out in floating point, and drops terms
such as `0*log(x)` that limit the domain.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from pyomo.common.errors import PyomoException
from pyomo.core.base import Block, Constraint, Objective, SOSConstraint, Suffix
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr.numvalue import NumericValue
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.core.kernel.base import _kernel_ctype_backmap

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import InputError
from hessian_cert.read.nl.source import KIND
from hessian_cert.read.pyomo.expressions import Part, Translator, lines_of, number

_READ = (Block, Constraint, Objective, Suffix)
# Of `pyomo.dae`: they stand for constraints until the model is discretized.
_UNDISCRETIZED = ("DerivativeVar", "Integral")


class _Row(NamedTuple):
    name: str
    # A constraint's line of bounds, or an objective's direction.
    demand: str
    terms: dict[int, float]
    rest: Part


def source_of_pyomo(component: Any) -> dict[str, Any]:
    """For a model or a block, a constraint or an objective, or an expression."""
    writer = _Writer()
    kind = _kind(getattr(component, "ctype", None))
    if hasattr(component, "is_constructed") and not component.is_constructed():
        hint = "call `create_instance()` on an abstract model"
        name = "the model" if component.name == "unknown" else f"`{component.name}`"
        raise InputError(f"{name} has not been constructed", hint=hint)
    if kind in (Constraint, Objective) or hasattr(component, "component_data_objects"):
        indexed = hasattr(component, "is_indexed") and component.is_indexed()
        for each in component.values() if indexed else [component]:
            writer.add(each)
        return writer.source(component.name)
    if isinstance(component, RelationalExpression):
        constraint = Constraint(expr=component, name="constraint")
        constraint.construct()
        return source_of_pyomo(constraint)
    if isinstance(component, NumericValue):
        writer.add_expression(component)
        return writer.source("expression") | {"expression": True}
    hint = "give a model, a block, a constraint, an objective or one expression"
    raise InputError(f"cannot judge a Pyomo `{type(component).__name__}`", hint=hint)


def _kind(ctype: Any) -> Any:
    return _kernel_ctype_backmap.get(ctype, ctype)


class _Writer:
    def __init__(self) -> None:
        self._translator = Translator()
        self._constraints: list[_Row] = []
        self._objectives: list[_Row] = []
        self._unsupported: list[list[str]] = []
        self._has_ordered_sets = False

    def add(self, component: Any) -> None:
        if _kind(component.ctype) in (Constraint, Objective):
            self._add_row(component)
            return
        if not component.active:
            raise InputError(f"the block `{component.name}` is not active")
        for block in component.block_data_objects(active=True):
            for kind in (Constraint, Objective):
                for row in block.component_data_objects(kind, active=True, descend_into=False):
                    self._add_row(row)
            self._add_others(block)

    def add_expression(self, expression: Any) -> None:
        part = self._translator.part(expression)
        if part.unsupported:
            raise InputError(part.unsupported)
        self._objectives.append(_Row("expression", "0", {}, part))

    def source(self, name: str | None) -> dict[str, Any]:
        variables = self._translator.variables
        source: dict[str, Any] = {
            "kind": KIND,
            "name": name if name and name != "unknown" else "Pyomo model",
            "text": "\n".join([*self._lines(), ""]),
            "rows": [row.name for row in (*self._constraints, *self._objectives)],
            "columns": list(_distinct([variable.name or "x" for variable in variables])),
        }
        return source | ({"unsupported": self._unsupported} if self._unsupported else {})

    def _add_row(self, row: Any) -> None:
        check_deadline()
        name = row.name or "unnamed"
        if hasattr(row, "_complementarity"):  # The mark of the transformation `mpec.nl`.
            self._unsupported.append([name, "complementarity constraints are not supported"])
            return
        try:
            if _kind(row.ctype) is Objective:
                rows, body = self._objectives, row.expr
                demand = "0" if row.is_minimizing() else "1"
            else:
                lower, body, upper = row.to_bounded_expression(True)
                rows, demand = self._constraints, _bounds_line(lower, upper)
            if body is None:
                raise InputError("it has no expression")
            terms, rest = self._translator.split(body)
        except (PyomoException, ValueError) as error:
            raise InputError(f"in `{name}`: {error}") from None
        if rest.unsupported:
            self._unsupported.append([name, rest.unsupported])
        else:
            rest.uses += 1
            rows.append(_Row(name, demand, terms, rest))

    def _add_others(self, block: Any) -> None:
        for ctype in sorted(block.collect_ctypes(descend_into=False), key=lambda c: c.__name__):
            kind = _kind(ctype)
            matters = issubclass(kind, ActiveComponent) or kind.__name__ in _UNDISCRETIZED
            if kind in _READ or not matters:
                continue
            for each in block.component_objects(ctype, active=True, descend_into=False):
                if kind is SOSConstraint:
                    self._has_ordered_sets = True
                else:
                    reason = f"a `{kind.__name__}` is not supported; transform the model first"
                    self._unsupported.append([each.name, reason])

    def _lines(self) -> Iterator[str]:
        variables = self._translator.variables
        definitions = list(self._translator.definitions())
        groups = (self._constraints, self._objectives)
        discrete = sum(not (v.fixed or v.is_continuous()) for v in variables)
        yield f"g3 1 1 0\n{len(variables)} {len(groups[0])} {len(groups[1])} 0 0"
        yield f"0 0\n0 0\n0 0 0\n0 0 0 0\n0 {discrete} 0 0 0"
        yield " ".join(str(sum(len(row.terms) for row in rows)) for rows in groups)
        yield f"0 0\n{len(definitions)} 0 0 0 0"
        if self._has_ordered_sets:
            yield "S0 0 sosno"
        for lines in definitions:
            yield from lines
        yield "b"
        yield from map(_variable_line, variables)
        yield "r"
        yield from (row.demand for row in self._constraints)
        for letter, linear, rows in zip("CO", "JG", groups, strict=True):
            for index, row in enumerate(rows):
                check_deadline()
                yield f"C{index}" if letter == "C" else f"O{index} {row.demand}"
                yield from lines_of(row.rest)
                if row.terms:
                    yield f"{linear}{index} {len(row.terms)}"
                    yield from (f"{i} {coefficient!r}" for i, coefficient in row.terms.items())


def _variable_line(variable: Any) -> str:
    try:
        return f"4 {number(variable)!r}" if variable.fixed else _bounds_line(*variable.bounds)
    except (PyomoException, ValueError) as error:
        raise InputError(f"in the variable `{variable.name}`: {error}") from None


def _bounds_line(lower: Any, upper: Any) -> str:
    has_lower, has_upper = lower not in (None, -math.inf), upper not in (None, math.inf)
    if has_lower and has_upper:
        return f"0 {number(lower)!r} {number(upper)!r}"
    return f"2 {number(lower)!r}" if has_lower else f"1 {number(upper)!r}" if has_upper else "3"


def _distinct(names: list[str]) -> Iterator[str]:
    """Variables of different models can have one name."""
    taken: set[str] = set()
    for index, name in enumerate(names):
        while name in taken:
            name = f"{name}~{index}"
        taken.add(name)
        yield name
