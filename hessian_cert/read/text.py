"""Reads the input language, which docs/language.md describes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from typing import Any, NamedTuple

from hessian_cert.errors import InputError
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.node import Node
from hessian_cert.expr.problem import Declaration, Problem
from hessian_cert.read import data as arrays
from hessian_cert.read.collector import collector_paused
from hessian_cert.read.language.habits import is_file_name
from hessian_cert.read.language.names import SYMMETRIC_WORDS
from hessian_cert.read.language.outline import Outline
from hessian_cert.read.language.reading import Reading
from hessian_cert.read.language.syntax import parse
from hessian_cert.read.language.terms import quote
from hessian_cert.read.language.tokens import tokenize
from hessian_cert.read.model import assemble
from hessian_cert.read.plain_texts import PlainTexts

Texts = str | Iterable[str] | None

_LONG = 2_000


def read_text(
    text: str, *, wrt: Texts = None, assume: Texts = None, data: Mapping[str, Any] | None = None
) -> Problem:
    """`wrt` replaces the text's own, `assume` adds clauses, and `data` gives parameters values."""
    variables, clauses = _texts("wrt", wrt), _texts("assume", assume)
    if isinstance(text, str) and is_file_name(text):
        hint = "to read the file, pass a `pathlib.Path`, or use `--file` on the command line"
        raise InputError(f"{quote(text)} looks like a file name, not a formula", hint=hint)
    plain = PlainTexts(text, clauses, variables, data)
    with plain, collector_paused() if len(text) > _LONG else nullcontext():
        reading, values = _reading(plain, data)
        statements = reading.statements()
        functions = assemble(statements, reading.assumptions())
    source: Mapping[str, Any] = {"kind": "text", "text": text, "wrt": variables, "assume": clauses}
    return Problem(
        functions=functions,
        symbols=reading.names.declarations,
        source=arrays.Source(source, values) if values else source,
        reading=reading.question(),
        assumptions=tuple(reading.stated),
        data=reading.names.arrays,
        notes=(*plain.notes, *reading.builder.notes),
        text=text,
        spans=plain.as_typed(reading.builder.spans_in(plain.text)),
    )


def reading_of(
    text: str, *, wrt: Texts = None, assume: Texts = None, data: Mapping[str, Any] | None = None
) -> Reading:
    """The steps as they were typed, for those who need more than the normal form."""
    with PlainTexts(text, _texts("assume", assume), _texts("wrt", wrt), data) as plain:
        return _reading(plain, data)[0]


def _reading(plain: PlainTexts, data: Mapping[str, Any] | None) -> tuple[Reading, dict[str, Any]]:
    outline = Outline()
    outline.read_question(parse(plain.text))
    for clause in plain.clauses:
        outline.read_clauses(parse(clause))
    if plain.wrt:
        outline.wrt = []
        outline.read_clauses(parse("wrt " + ", ".join(plain.wrt)))
    if isinstance(data, arrays.Archives):
        names = {token.value for each in (plain.text, *plain.clauses) for token in tokenize(each)}
        data = data.used_by(names - {term.value for term in outline.wrt})
    scalars, matrices = arrays.checked(data)
    return Reading(outline, scalars, matrices), scalars | matrices


def reread(source: Mapping[str, Any]) -> Problem:
    stored = source.get("data") or {}
    if not isinstance(stored, Mapping):
        raise InputError("the stored data is damaged")
    data = {name: arrays.from_json(name, value) for name, value in stored.items()}
    return read_text(
        source.get("text", ""), wrt=source.get("wrt"), assume=source.get("assume"), data=data
    )


class Assumptions(NamedTuple):
    conditions: tuple[Condition, ...]
    # For `Problem.assumptions` and `Problem.notes`.
    stated: tuple[str, ...]
    notes: tuple[str, ...]


def read_assumptions(
    assume: Texts, symbols: Mapping[str, Declaration], data: Mapping[str, Any] | None = None
) -> Assumptions:
    """Clauses about symbols that another reader made. `data` is that reader's `Problem.data`."""
    with PlainTexts("", _texts("assume", assume)) as plain:
        reading = Reading(_clauses(plain), {}, data or {}, symbols)
        conditions = tuple(reading.assumptions())
    return Assumptions(conditions, tuple(reading.stated), tuple(reading.builder.notes))


def symmetric_names(assume: Texts) -> set[str]:
    """The names that the clauses declare symmetric: a reader must make their symbols so."""
    with PlainTexts("", _texts("assume", assume)) as plain:
        typings = [each for each in _clauses(plain).typings if each.word in SYMMETRIC_WORDS]
    return {each.subject.value for each in typings if each.subject.type == "NAME"}


def read_expression(text: str, symbols: Mapping[str, Declaration]) -> Node:
    """An expression of any shape in known symbols: the inverse of `printing.show`."""
    outline = Outline()
    outline.read_question(parse(text))
    if outline.expression is None:
        raise InputError("expected an expression, not a constraint")
    return Reading(outline, {}, {}, symbols).statements()[0].node


def _clauses(plain: PlainTexts) -> Outline:
    outline = Outline()
    for clause in plain.clauses:
        outline.read_clauses(parse(clause))
    if outline.wrt:
        raise outline.wrt[0].error("`wrt` cannot choose the variables of this kind of input")
    return outline


def _texts(keyword: str, given: Any) -> list[str]:
    if given is None:
        return []
    several = isinstance(given, Iterable) and not isinstance(given, str)
    texts = list(given) if several else [given]
    if not all(isinstance(each, str) for each in texts):
        raise InputError(f"`{keyword}` must be a string or a list of strings")
    return [each for each in (sorted(texts) if isinstance(given, set) else texts) if each.strip()]
