"""Translates LaTeX into the plain language, which docs/latex.md describes."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from hessian_cert.read.language.terms import Term, phrase
from hessian_cert.read.latex.indices import USUAL, Index, free_letters, walk
from hessian_cert.read.latex.naming import Naming
from hessian_cert.read.latex.pieces import ATOM, Piece, Translation, joined
from hessian_cert.read.latex.statements import Statements, parse
from hessian_cert.read.latex.usage import Role, Usage, family_of_matrices, head_of
from hessian_cert.read.latex.writing import Writer

_SHAPES = ("scalar", "vector", "matrix", "symmetric", "psd", "nsd", "spd")
_PLAIN_NAMES = re.compile(r"[\w\s,]*", re.ASCII)


class Translated(NamedTuple):
    question: Translation | None
    clauses: Translation | None
    notes: tuple[str, ...]


def translate(
    text: str | None, clauses: Sequence[str], wrt: Sequence[str] = (), data: Collection[str] = ()
) -> Translated:
    """`clauses` and `wrt` are about the names of `text`, and `data` are the names with values."""
    main = parse(text, asks=True) if text is not None else Statements()
    extra = [parse(clause, asks=False) for clause in clauses]
    main.wrt = [term for each in wrt for term in _variables(each)] or main.wrt
    return _Translator(main, extra, data).run()


def _variables(text: str) -> list[Term]:
    if not _PLAIN_NAMES.fullmatch(text):
        return parse(f"wrt {text}", asks=False).wrt
    return [Term("name", each[0], text, *each.span()) for each in re.finditer(r"\w+", text)]


def _entry(term: Term) -> Term:
    """`x_i` for the list `x_1, ..., x_n`."""
    return term.args[0] if term.type == "big" and term.value[0] == "list" else term


class _Translator:
    def __init__(self, main: Statements, extra: list[Statements], data: Collection[str]) -> None:
        self.main, self.data = main, data
        self.added = [clause for each in extra for clause in (*each.definitions, *each.clauses)]
        for each in extra:
            main.ranges.update(each.ranges)
            main.wrt += each.wrt
        self.question = [main.question] if main.question else []
        self.clauses = [*main.clauses, *self.added]
        # What is declared of `x`, and under `x_` of every `x_i`.
        self.shapes: dict[str, str] = {}
        self.usage = Usage(set())

    def run(self) -> Translated:
        main, usage = self.main, self.usage
        asked = self._survey()
        naming = Naming(usage, asked, self.shapes, self.data)
        stated = {head_of(each.args[0]) for each in self.clauses if each.args[0].type != "sub"}
        writer = Writer(usage, naming, stated.union(self.data))
        parts = [self._definition(each, writer) for each in main.definitions]
        defined = {str(each.parts[0]) for each in parts}
        for question in self.question:
            parts.append(Piece(question, (f"{main.goal} ".lstrip(), writer.value(question).piece)))
        occurring = dict(writer.written)
        own, added = (
            [writer.value(each).piece for each in clauses if not self._is_taken_in(each)]
            for clauses in (main.clauses, self.added)
        )
        if main.goal:
            occurring = writer.written
        wrt = [self._variable(each, naming, asked) for each in main.wrt]
        wrt = wrt or self._default_variables(occurring, naming, defined)
        closing = naming.declarations(defined)
        closing += [Piece(each.origin, ("wrt ", each)) for each in wrt]
        whole, apart = (parts + own + closing, added) if parts else ([], added + closing)
        return Translated(_joined(whole), _joined(apart), tuple(dict.fromkeys(naming.notes)))

    def _survey(self) -> set[str]:
        """Visit every statement. Returns the names that stand bare in the formula itself."""
        main, usage = self.main, self.usage
        formulas = [*main.definitions, *self.question]
        terms = [term for each in (*formulas, *self.clauses) for term in walk(each)]
        bound = {index.letter for term in terms if term.type == "big" for index in term.value[1]}
        expression = [each for each in self.question if each.type != "compare"]
        # Without a sum over it, the `k` of `x_k` is just part of a name.
        labels = {letter for each in expression for letter in free_letters(each)} - bound
        usage.vectors.update(term.value for term in terms if term.type == "bold")
        scopes = {}
        for clause in (*formulas, *self.clauses):
            ranges = main.ranges.get(clause, {})
            scopes[clause] = {
                letter: _copy(ranges[letter]) if letter in ranges else Index(letter, over="any")
                for letter in (free_letters(clause) if clause not in expression else ())
                if letter in ranges or (letter in (*bound, *USUAL) and letter not in labels)
            }
            if clause.type == "declare" and clause.value.startswith(_SHAPES):
                self._note_shape(clause, bool(scopes[clause]))
        asked: set[str] = set()
        for clause, scope in scopes.items():
            usage.visit(clause, Role.SCALAR if scope else Role.FREE, scope)
            if clause in formulas:
                asked = {term.value for term in usage.bare}
        usage.bare += [each for each in main.wrt if each.type in ("name", "bold")]
        usage.roles.update(dict.fromkeys(main.wrt, Role.FREE))
        return asked

    def _note_shape(self, clause: Term, running: bool) -> None:
        subject = _entry(clause.args[0])
        running = running or subject is not clause.args[0]
        if running and not clause.value.startswith(_SHAPES[:2]):
            raise family_of_matrices(subject)
        if head_of(subject) and (running or subject.type != "sub"):
            key = head_of(subject) + "_" * running
            if "(" not in self.shapes.get(key, ""):
                self.shapes[key] = clause.value
            if clause.value.startswith("vector"):
                self.usage.vectors.add(head_of(subject))
        self.usage.has_matrices |= not clause.value.startswith(_SHAPES[:2])

    def _is_taken_in(self, clause: Term) -> bool:
        """Whether it gives the shape of `x_i`, which the array's declaration has."""
        shaped = clause.type == "declare" and clause.value.startswith(_SHAPES)
        return shaped and _entry(clause.args[0]) in self.usage.uses

    def _definition(self, clause: Term, writer: Writer) -> Piece:
        left, right = (writer.value(side) for side in clause.args)
        if left.axes != right.axes or "[" in (name := Translation(left.piece).text):
            hint = "both sides must have the same indices, over their whole ranges"
            raise clause.error("cannot read this definition", hint)
        return Piece(clause, (name, " = ", right.piece))

    def _variable(self, term: Term, naming: Naming, asked: set[str]) -> Piece:
        entry = _entry(term)
        if not (name := head_of(entry)):
            raise term.error(f"{term.quoted} cannot be a variable", "give its name")
        running = entry is not term or any(
            letter in naming.letters for letter in free_letters(term)
        )
        if entry.type == "sub" and not running:
            name = naming.labelled(entry)[0]
        elif running or name not in asked:
            name = naming.array_of(name)
        return Piece(term, (name,))

    def _default_variables(
        self, occurring: dict[str, str], naming: Naming, defined: set[str]
    ) -> list[Piece]:
        """The plain language's rule, on the names as typed, less those that are plainly data."""
        families = {family.name: base for (base, _), family in naming.families.items()}
        # The `w` and the `x_i` of `w^T x_i`.
        fitted = [
            (term.value, naming.family(sample).name)
            for pair in self.usage.pairs
            for sample, term in (pair, pair[::-1])
            if sample in self.usage.uses and head_of(sample) and term.type in ("name", "bold")
        ]
        weights = [name for name, array in fitted if families[array] in ("x", "X")]
        data = {name for name, base in families.items() if base in ("y", "Y", "w") and fitted}
        data.update(array for name, array in fitted if name in weights)
        # The `x_0` or `x_i` beside an `x`.
        data.update(name for name, typed in occurring.items() if name != typed in occurring)
        data.update(name for name in occurring if name.endswith("_star"))
        if not data and all(name == base for name, base in families.items()):
            return []
        taken = {*data, *defined, *naming.sizes, *self.data}
        free = {name: typed for name, typed in occurring.items() if name not in taken}
        for initials in ("uvwxyz", "WXYZ"):
            if names := [name for name, typed in free.items() if typed[0] in initials]:
                break
        names = names or [name for name in weights if name in free] or list(free)
        return [Piece(self.question[0], (name,)) for name in names if self.question]


def _copy(index: Index) -> Index:
    return Index(index.letter, index.first, index.last, index.over)


def _joined(pieces: list[Piece]) -> Translation | None:
    if not pieces:
        return None
    first = pieces[0].origin
    return Translation(joined(phrase("", None, first, first, ()), ", ", pieces, ATOM))
