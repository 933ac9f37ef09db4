"""AMPL `.nl` files, text and binary."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from hessian_cert.errors import InputError
from hessian_cert.expr.algebraic import Model
from hessian_cert.expr.printing import show
from hessian_cert.expr.problem import Declaration, Function, Problem
from hessian_cert.read.nl.contents import Contents
from hessian_cert.read.nl.forms import Forms
from hessian_cert.read.nl.rows import Rows
from hessian_cert.read.nl.segments import parse
from hessian_cert.read.nl.source import content_of, source_of_file

__all__ = ["read_model", "reread", "source_of_file"]

_READING_WIDTH = 1000
_SOS_SUFFIXES = frozenset({"sos", "sosno"})


def read_model(source: Mapping[str, Any]) -> Problem:
    """`source` comes from `source_of_file`, from `read.pyomo` or from a certificate."""
    contents = parse(content_of(source), source["name"])
    header = contents.header
    notes: list[str] = []
    names, labels = names_in(contents, source, notes)
    rows = Rows(contents, names)
    if "expression" in source:
        return _lone_expression(rows, source)
    forms = Forms(rows, labels)
    unsupported = source.get("unsupported", ())
    for row, (label, reason) in enumerate(unsupported, contents.row_count):
        forms.add_unsupported(row, label, "", reason or "it is not supported")
    if contents.suffixes & _SOS_SUFFIXES:
        notes.append("the relaxation leaves out the special ordered sets")
    if forms.made_affine:
        count = forms.made_affine
        rows_are = "1 row is" if count == 1 else f"{count:,} rows are"
        notes.append(f"{rows_are} linear only because bounds or equalities fix some variables")
    model = Model(
        source["name"],
        header.variables,
        header.discrete,
        contents.first_objective + len(unsupported),
        header.objectives,
        forms.members,
    )
    problem = Problem(tuple(forms.members), _declared(rows), source, model.name, model=model)
    is_relaxed = bool(header.discrete or contents.suffixes & _SOS_SUFFIXES)
    return replace(problem, notes=tuple(notes), relaxed=is_relaxed)


reread = read_model


def _lone_expression(rows: Rows, source: Mapping[str, Any]) -> Problem:
    """A Pyomo expression, which is written as the only row, within its variables' bounds."""
    contents = rows.contents
    if contents.row_count != 1 or contents.first_objective or contents.terms:
        raise InputError("the source of an expression must hold that and nothing else")
    tokens = contents.expressions[0]
    node, needed = rows.built(tokens)
    variables = [index for index in rows.reached(tokens)[0] if index not in rows.fixed]
    bounds = [each for index in variables for each in rows.bound_conditions(index)]
    function = Function(node, tuple(dict.fromkeys((*bounds, *needed))))
    notes = ("integer variables are taken as continuous",) if contents.header.discrete else ()
    reading = show(node, _READING_WIDTH)
    return Problem((function,), _declared(rows), source, reading, notes=notes, relaxed=bool(notes))


def _declared(rows: Rows) -> dict[str, Declaration]:
    nodes = (rows.symbols[index] for index in sorted(rows.symbols))
    return {node.data.name: Declaration(node, 0, "scalar") for node in nodes}


def names_in(
    contents: Contents, source: Mapping[str, Any], notes: list[str]
) -> tuple[Sequence[str], Sequence[str]]:
    """Of the variables and of the rows. Without fitting ones, they are called as in the file."""
    header = contents.header
    names, labels = source.get("columns"), source.get("rows")
    # A `.col` file may go on to name the defined variables.
    if names is not None and not (
        0 <= len(names) - header.variables <= header.defined and len(set(names)) == len(names)
    ):
        notes.append(f"the .col file was ignored: it is not {header.variables:,} distinct names")
        names = None
    if labels is not None and len(labels) != contents.row_count:
        notes.append(f"the .row file was ignored: it is not {contents.row_count:,} names")
        labels = None
    kinds = (("C", header.constraints), ("L", header.logical), ("O", header.objectives))
    return (
        names[: header.variables] if names else [f"v{i}" for i in range(header.variables)],
        labels or [f"{letter}{i}" for letter, count in kinds for i in range(count)],
    )
