"""Parses a `.nl` file: ten lines of header, then segments in any order."""

from __future__ import annotations

import re
from collections.abc import Container

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import InputError
from hessian_cert.read.nl.contents import Contents, Header
from hessian_cert.read.nl.cursors import (
    HEADER_LINES,
    BinaryCursor,
    Cursor,
    Damage,
    TextCursor,
    Truncated,
    whole_number,
    words_of,
)
from hessian_cert.read.nl.opcodes import NUMBER, VARIABLE, Token

# For each line of the header after the first, how many numbers it has at least.
_HEADER_NUMBERS = (3, 2, 2, 2, 2, 2, 2, 2, 5)
_FIRST_LINE = re.compile(r"[gbGB][0-9]*(\s+[-+0-9.eE]+)*\s*(#.*)?", re.DOTALL)
_BINARY_HEADER = re.compile(rb"(?:[^\n]*\n){%d}" % HEADER_LINES)
_REAL_SUFFIX = 4
_CUT_HINT = "was it cut off while being written or copied?"


def parse(content: str | bytes, name: str) -> Contents:
    """`content` is a text file's text, or a binary file's bytes. `name` is for messages."""
    cursor = _text_cursor(content, name) if isinstance(content, str) else _binary(content, name)
    parser = _Parser(cursor)
    last_line = words_of(content.rpartition("\n")[2]) if isinstance(content, str) else []
    try:
        parser.run()
        # Without a line end, a number may have lost digits. In these places no verdict rests on it.
        if last_line not in ([], ["3"]) and parser.last_letter not in "GxdkKS":
            message = "the file ends in the middle of a line"
            hint = "if nothing was cut off, add a line end"
            raise InputError(f"{name}, {cursor.place()}: {message}", hint=hint)
    except Damage as damage:
        is_cut = last_line and cursor.place() == f"line {str(content).count(chr(10)) + 1}"
        raise _error(
            name, cursor.place() + parser.where, Truncated() if is_cut else damage
        ) from None
    return parser.contents


def _error(name: str, place: str, damage: Damage) -> InputError:
    hint = _CUT_HINT if isinstance(damage, Truncated) else ""
    return InputError(f"{name}, {place}: {damage}", hint=hint)


def _text_cursor(text: str, name: str) -> Cursor:
    lines = text.removesuffix("\n").split("\n")
    header, start = _header(lines, name, "g")
    return TextCursor(header, lines, start)


def _binary(content: bytes, name: str) -> Cursor:
    found = _BINARY_HEADER.match(content)
    head = found[0] if found else content[: content.rfind(b"\n") + 1]
    header, _ = _header(head.decode("latin-1").split("\n")[:-1], name, "b")
    if header.arithmetic > 2:
        raise InputError(f"{name}, line 6: its numbers are not IEEE doubles")
    return BinaryCursor(header, content, len(head), header.arithmetic == 2)


def _header(lines: list[str], name: str, letter: str) -> tuple[Header, int]:
    """The header, and the number of lines that it takes."""
    filled = ((number, line) for number, line in enumerate(lines, 1) if words_of(line))
    number, first = next(filled, (1, ""))
    first = first.strip()
    if first[:1].lower() != letter or not _FIRST_LINE.fullmatch(first[:1000]):
        raise InputError(
            f"{name}, line {number}: this is not a .nl file", hint="one starts with `g` or `b`"
        )
    rows = []
    try:
        for least in _HEADER_NUMBERS:
            number, line = next(filled, (len(lines), ""))
            if not line:
                raise Truncated
            row = [whole_number(word) for word in words_of(line)]
            if len(row) < least or min(row) < 0:
                raise Damage(f"expected at least {least} counts")
            rows.append(row + [0] * 6)
    except Damage as damage:
        raise _error(name, f"line {number}, in the header", damage) from None
    sizes, _, _, _, kinds, discrete, nonzeros, _, defined = rows
    header = Header(
        variables=sizes[0],
        constraints=sizes[1],
        objectives=sizes[2],
        logical=sizes[5],
        functions=kinds[1],
        defined=sum(defined[:5]),
        discrete=sum(discrete[:5]),
        constraint_terms=nonzeros[0],
        objective_terms=nonzeros[1],
        arithmetic=kinds[2],
    )
    return header, number


class _Parser:
    def __init__(self, cursor: Cursor) -> None:
        self.cursor, self.header = cursor, cursor.header
        self.contents = Contents(cursor.header)
        self._letter = self.last_letter = ""
        constraints = (0, self.header.constraints)
        objectives = (self.contents.first_objective, self.header.objectives)
        logical = (self.header.constraints, self.header.logical)
        # For the segments that belong to a row: the first such row, and how many there are.
        self._rows = {"C": constraints, "J": constraints, "L": logical}
        self._rows |= {"O": objectives, "G": objectives}

    @property
    def where(self) -> str:
        return f", in segment {self._letter}" if self._letter else ""

    def run(self) -> None:
        readers = dict.fromkeys("CLO", self._expression) | dict.fromkeys("JG", self._terms)
        readers |= dict.fromkeys("xdkK", self._ignored) | dict.fromkeys("br", self._ranges)
        readers |= {"V": self._definition, "F": self._function, "S": self._suffix}
        while letter := self.cursor.segment():
            check_deadline()
            if letter not in readers:
                raise Damage(f"expected the start of a segment, not {letter!r}")
            self._letter = self.last_letter = letter
            readers[letter]()
            self._letter = ""
        self._require_all()

    def _row(self, index: int, taken: Container[int]) -> int:
        first, count = self._rows[self._letter]
        if not 0 <= index < count:
            raise Damage(f"the header allows {count} of these, so there is no number {index}")
        if first + index in taken:
            raise Damage(f"number {index} is given twice")
        return first + index

    def _expression(self) -> None:
        index, *sense = self.cursor.heading("ii" if self._letter == "O" else "i")
        row = self._row(index, self.contents.expressions)
        if sense == [1]:
            self.contents.maximized.add(row)
        elif any(sense):
            raise Damage(f"expected 0 to minimize or 1 to maximize, not {sense[0]}")
        self.contents.expressions[row] = self.cursor.expression()

    def _terms(self) -> None:
        index, count = self.cursor.heading("ii")
        row = self._row(index, self.contents.terms)
        terms = self.contents.terms[row] = self.cursor.terms(_count(count))
        variables = dict(terms)
        if len(variables) < count:
            raise Damage("a variable is listed twice")
        if self.cursor.defined and not self.cursor.defined.isdisjoint(variables):
            raise Damage("a defined variable cannot be listed here")

    def _ranges(self) -> None:
        self.cursor.heading("")
        if self.contents.ranges if self._letter == "r" else self.contents.bounds:
            raise Damage("it is given twice")
        if self._letter == "r":
            self.contents.ranges = self.cursor.ranges(self.header.constraints)
            return
        bounds = self.cursor.ranges(self.header.variables)
        self.contents.bounds = [each for each in bounds if each]
        if None in bounds:
            raise Damage(f"variable {bounds.index(None)} has a bound of kind 5")

    def _definition(self) -> None:
        index, count, _ = self.cursor.heading("iii")
        if not 0 <= index - self.header.variables < self.header.defined:
            raise Damage(f"the header allows no defined variable {index}")
        if index in self.cursor.defined:
            raise Damage(f"variable {index} is defined twice")
        tokens: list[Token] = [("sum", count + 1, None)] if count else []
        for variable, coefficient in self.cursor.terms(_count(count)):
            tokens += [("*", 2, None), (NUMBER, 0, coefficient), (VARIABLE, 0, variable)]
        self.contents.definitions[index] = tokens + self.cursor.expression()
        self.cursor.defined.add(index)

    def _function(self) -> None:
        index, _, _, name = self.cursor.heading("iiis")
        if not 0 <= index < self.header.functions:
            raise Damage(f"the header allows no imported function {index}")
        self.cursor.functions[index] = name

    def _suffix(self) -> None:
        kind, count, name = self.cursor.heading("iis")
        self.contents.suffixes.add(name)
        self.cursor.skip(_count(count), "id" if kind & _REAL_SUFFIX else "ii")

    def _ignored(self) -> None:
        """Starting values, and the sizes of the Jacobian's columns."""
        (count,) = self.cursor.heading("i")
        # Some writers state "variables - 1" columns even for a model without variables.
        count = 0 if count == -1 and not self.header.variables else count
        self.cursor.skip(_count(count), "i" if self._letter in "kK" else "id")

    def _require_all(self) -> None:
        """A file that was cut between two segments shows only in what is missing."""
        header, contents = self.header, self.contents
        first = contents.first_objective
        in_objectives = sum(len(terms) for row, terms in contents.terms.items() if row >= first)
        in_constraints = sum(map(len, contents.terms.values())) - in_objectives
        for what, found, promised in (
            ("constraints and objectives (C, L, O)", len(contents.expressions), contents.row_count),
            ("bounds of variables (b)", len(contents.bounds), header.variables),
            ("bounds of constraints (r)", len(contents.ranges), header.constraints),
            ("terms of constraints (J)", in_constraints, header.constraint_terms),
            ("terms of objectives (G)", in_objectives, header.objective_terms),
        ):
            if found < promised:
                raise Truncated(f"the file ends with {found:,} of its {promised:,} {what}")


def _count(count: int) -> int:
    if count < 0:
        raise Damage(f"a count cannot be {count}")
    return count
