"""Problems that came from a library's objects, in a JSON form that needs no library.

The JSON holds expressions and conditions, and no prose. All that a replay shows is derived from
them, and so is the natural domain of each expression: an altered certificate is about another
problem, and shows that one.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import InputError
from hessian_cert.expr import conditions as relations
from hessian_cert.expr.algebra import neg
from hessian_cert.expr.conditions import Condition, condition
from hessian_cert.expr.node import SELECT, SIZE, SYMBOL, Node, walk
from hessian_cert.expr.printing import show, show_condition
from hessian_cert.expr.problem import Declaration, Problem, Role
from hessian_cert.expr.shapes import entry_count
from hessian_cert.expr.transform import natural_domain
from hessian_cert.read import data as arrays
from hessian_cert.read.model import Statement, assemble
from hessian_cert.read.values import ValueReader, ValueWriter

_FIELDS = {"kind", "nodes", "symbols", "functions", "assumptions", "bounds", "data"}
_ENTRYWISE = (relations.POSITIVE, relations.NONNEGATIVE, relations.NONZERO, relations.IS_ZERO)
_OBJECTIVES = (Role.EXPRESSION, Role.MINIMIZE, Role.MAXIMIZE)


def stored_problem(
    statements: Sequence[Statement],
    ranks: Mapping[Node, int],
    data: Mapping[str, Any],
    assumptions: Sequence[Condition] = (),
    bounds: Sequence[Condition] = (),
) -> Problem:
    """`ranks` has every symbol. The rest is as for `assemble`."""
    assumptions, bounds = _completed(assumptions), _completed(bounds)
    statements = [
        each._replace(needs=_completed(each.needs, each.node), label=each.label or _label(each))
        for each in statements
    ]
    stated = dict.fromkeys([*assumptions, *bounds])
    symbols = {node.data.name: declared(node, rank, stated) for node, rank in ranks.items()}
    values = ValueWriter()
    fields = {
        "kind": "stored",
        "symbols": values.write(tuple(ranks.items())),
        "functions": [
            None if each.unsupported else values.write((each.role.value, each.node, each.needs))
            for each in statements
        ],
        "assumptions": values.write(assumptions),
        "bounds": values.write(bounds),
        "nodes": values.table,
    }
    return Problem(
        functions=assemble(statements, assumptions, bounds),
        symbols=symbols,
        source=arrays.Source(fields, data),
        reading=_reading(statements),
        assumptions=tuple(map(show_condition, stated)),
        data=data,
    )


def declared(node: Node, rank: int, stated: Iterable[Condition] = ()) -> Declaration:
    rows, columns = node.shape
    if not node.data.symmetric:
        return Declaration(
            node, rank, ("scalar", f"vector({rows})", f"matrix({rows}, {columns})")[rank]
        )
    words = {
        "spd": Condition(relations.PD, node),
        "psd": Condition(relations.PSD, node),
        "nsd": Condition(relations.PSD, neg(node)),
    }
    word = next((word for word, meaning in words.items() if meaning in stated), "symmetric")
    return Declaration(node, rank, f"{word}({rows})")


def _completed(conditions: Iterable[Condition], *roots: Node) -> tuple[Condition, ...]:
    """Each condition after those that make it defined, then the natural domain of `roots`."""
    found: dict[Condition, None] = {}
    for each in conditions:
        check_deadline()
        found |= dict.fromkeys([condition(*c) for c in (*natural_domain(each.node), each)])
    for root in roots:
        found |= dict.fromkeys([condition(*c) for c in natural_domain(root)])
    return tuple(found)


def _label(statement: Statement) -> str:
    text = show(statement.node)
    return text if statement.role in _OBJECTIVES else f"{text} {statement.role.value} 0"


def _reading(statements: Sequence[Statement]) -> str:
    first, *rest = statements
    if first.role not in _OBJECTIVES:
        return ", ".join(each.label for each in statements)
    goal = first.label if first.role is Role.EXPRESSION else f"{first.role.value} {first.label}"
    return f"{goal} subject to {', '.join(each.label for each in rest)}" if rest else goal


def reread(source: Mapping[str, Any]) -> Problem:
    try:
        return _reread(source)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        cause = error.message if isinstance(error, InputError) else f"{error}"
        raise InputError("the stored problem is damaged", hint=cause[:200]) from None
    except RecursionError:
        raise InputError("the stored problem is nested too deeply") from None


def _reread(source: Mapping[str, Any]) -> Problem:
    if set(source) | {"data"} != _FIELDS:
        raise ValueError(f"it must have the fields {', '.join(sorted(_FIELDS))}")
    values = ValueReader()
    for row in source["nodes"]:
        check_deadline()
        values.add_row(row)
    ranks = dict(values.read(source["symbols"]))
    if None in source["functions"]:
        raise ValueError("it stands for a function that could not be read")
    statements = [
        Statement(node, Role(role), _conditions(needs))
        for role, node, needs in values.read(source["functions"])
    ]
    roles = [each.role for each in statements]
    if set(roles[1:]) & set(_OBJECTIVES) or (Role.EXPRESSION in roles and len(roles) > 1):
        raise ValueError("only the first function may be an objective")
    assumptions, bounds = (_conditions(values.read(source[k])) for k in ("assumptions", "bounds"))
    conditions = [*assumptions, *bounds, *[need for each in statements for need in each.needs]]
    _check_nodes(ranks, [each.node for each in statements] + [each.node for each in conditions])
    named = {node.data.name: node for node in ranks}
    data = {name: _array(named[name], stored) for name, stored in source.get("data", {}).items()}
    problem = stored_problem(statements, ranks, data, assumptions, bounds)
    return replace(problem, notes=tuple(_narrowings(statements)))


def _conditions(pairs: Any) -> tuple[Condition, ...]:
    for relation, node in pairs:
        if relation in relations.MATRIX_RELATIONS:
            fits = node.shape[0] == node.shape[1]
        elif relation == relations.POWER_DEFINED:
            fits = node.op in ("pow", "integer_pow")
        else:
            fits = relation in (*_ENTRYWISE, relations.INTEGER) and isinstance(node, Node)
        if not fits:
            raise ValueError(f"{relation!r:.30} is no condition on its expression")
    return tuple(Condition(*pair) for pair in pairs)


def _check_nodes(ranks: Mapping[Node, int], roots: Sequence[Node]) -> None:
    """What the constructors take on trust."""
    for node, rank in ranks.items():
        if node.op != SYMBOL or not node.data.name.isidentifier():
            raise ValueError("a symbol has no proper name")
        if rank not in range(0 if node.is_scalar else 1 if node.shape[1] == 1 else 2, 3):
            raise ValueError(f"`{node.data.name}` has the wrong rank")
    if len({node.data.name for node in ranks}) < len(ranks):
        raise ValueError("a name has two meanings")
    for node in walk(*ranks, *roots):
        if node.op == SIZE or entry_count(node.shape) is None:
            raise ValueError("a size is not a number")
        if node.op == SYMBOL and node not in ranks:
            raise ValueError(f"{node.data.name!r:.40} is not declared")
        if node.op == SELECT:
            (first, step), (length, size) = node.data, node.shape
            if not all(0 <= end < size for end in (first, first + (length - 1) * step)):
                raise ValueError("it takes entries that do not exist")


def _array(node: Node, stored: Any) -> Any:
    name = node.data.name
    array = arrays.checked_array(name, arrays.from_json(name, stored))
    lopsided = node.data.symmetric and not arrays.is_symmetric(array)
    if node.varies or array.shape != node.shape or lopsided:
        raise ValueError(f"the data `{name}` does not fit its symbol")
    return array


def _narrowings(statements: Sequence[Statement]) -> Iterable[str]:
    """What a constraint's formula does not show of its domain. An expression's is shown whole."""
    for each in statements:
        natural = set(_completed((), each.node))
        extra = [show_condition(need) for need in each.needs if need not in natural]
        if extra and each.role is not Role.EXPRESSION:
            yield f"`{_label(each)}` is defined only where {', '.join(extra)}"
