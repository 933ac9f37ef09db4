"""The two encodings of a `.nl` file's records. A cursor raises `Damage` at a bad one."""

from __future__ import annotations

import math
import re
import struct
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from hessian_cert.deadline import check_deadline
from hessian_cert.read.nl.contents import Header, Range, Term
from hessian_cert.read.nl.opcodes import (
    CALL,
    COUNTED,
    NUMBER,
    OPERATIONS,
    PIECEWISE,
    STRING,
    VARIABLE,
    Token,
)

T = TypeVar("T")

HEADER_LINES = 10
_RECORDS_PER_CHECK = 4096
# The fields after each kind of bound: range, upper, lower, free, equal, complementarity.
_BOUND_FIELDS = {"0": "dd", "1": "d", "2": "d", "3": "", "4": "d", "5": "ii"}
_PLAIN_LENGTH = 40
_WHOLE = re.compile(r"[-+]?[0-9]{1,18}")


class Damage(Exception):
    """What is wrong at the cursor's place."""


class Truncated(Damage):
    def __init__(self, message: str = "the file ends too early") -> None:
        super().__init__(message)


class Cursor(ABC):
    """Fields are given by letters: i for a whole number, d for a double, s for a name."""

    def __init__(self, header: Header) -> None:
        self.header = header
        # What the file has declared so far.
        self.functions: dict[int, str] = {}
        self.defined: set[int] = set()

    @abstractmethod
    def place(self) -> str:
        """Of the record that was read last."""

    @abstractmethod
    def segment(self) -> str | None:
        """The letter that starts the next segment, or None at the end."""

    @abstractmethod
    def heading(self, fields: str) -> list[Any]:
        """The fields after the letter."""

    @abstractmethod
    def record(self, fields: str) -> list[Any]: ...

    @abstractmethod
    def terms(self, count: int) -> list[Term]: ...

    @abstractmethod
    def ranges(self, count: int) -> list[Range | None]: ...

    @abstractmethod
    def _next_token(self) -> Token: ...

    def expression(self) -> list[Token]:
        tokens: list[Token] = []
        missing, next_token = 1, self._next_token
        while missing:
            token = next_token()
            if token[1] == COUNTED:
                (count,) = self.record("i")
                if count < 1:
                    raise Damage(f"`{token[0]}` cannot have {count} operands")
                token = (token[0], 2 * count if token[0] == PIECEWISE else count, None)
            tokens.append(token)
            missing += token[1] - 1
            if not len(tokens) % _RECORDS_PER_CHECK:
                check_deadline()
        return tokens

    def skip(self, count: int, fields: str) -> None:
        for index in range(count):
            self.record(fields)
            if not index % _RECORDS_PER_CHECK:
                check_deadline()

    def _token(self, letter: str, read: Callable[[str], list[Any]]) -> Token:
        if letter == "o":
            (code,) = read("i")
            if code not in OPERATIONS:
                raise Damage(f"there is no operation {code}")
            return OPERATIONS[code]
        if letter == "v":
            return (VARIABLE, 0, self._variable(*read("i")))
        if letter in ("n", "l", "s"):
            return (NUMBER, 0, _finite(float(*read({"n": "d", "l": "i", "s": "h"}[letter]))))
        if letter == "f":
            index, count = read("ii")
            if index not in self.functions or count < 0:
                raise Damage(f"no imported function {index} with {count} arguments was declared")
            return (CALL, count, self.functions[index])
        raise Damage(f"expected an operation, a number or a variable, not {letter!r}")

    def _variable(self, index: int) -> int:
        if not (0 <= index < self.header.variables or index in self.defined):
            raise Damage(f"there is no variable {index}")
        return index

    def _term(self, index: int, coefficient: float) -> Term:
        return self._variable(index), _finite(coefficient)


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise Damage(f"expected a finite number, not {value}")
    return value


def _range(kind: str, read: Callable[[str], list[Any]]) -> Range | None:
    if kind not in _BOUND_FIELDS:
        raise Damage(f"expected a kind of bound from 0 to 5, not {kind!r}")
    values = read(_BOUND_FIELDS[kind])
    if kind == "5":
        return None
    lower = values[0] if kind in "024" else -math.inf
    upper = values[-1] if kind in "014" else math.inf
    if not (lower < math.inf and upper > -math.inf):
        raise Damage(f"{lower} and {upper} cannot be a lower and an upper bound")
    return lower, upper


def words_of(line: str) -> list[str]:
    return line.partition("#")[0].split()


def whole_number(word: str) -> int:
    if not _WHOLE.fullmatch(word):
        raise Damage(f"expected a whole number, not {word[:30]!r}")
    return int(word)


def _double(word: str) -> float:
    try:
        if word.isascii() and "_" not in word:
            return float(word)
    except ValueError:
        pass
    raise Damage(f"expected a number, not {word[:30]!r}")


_CONVERTERS: dict[str, Callable[[str], Any]] = {
    "i": whole_number,
    "h": whole_number,
    "d": _double,
    "s": str,
}


def _fields(text: str, fields: str) -> list[Any]:
    if len(text) < _PLAIN_LENGTH and text.isascii() and "_" not in text:
        # Nearly every line is one of these. Any other, or a bad one, takes the long way.
        first, _, second = text.partition(" ")
        try:
            if fields == "id" or fields == "ii":
                return [int(first), float(second) if fields == "id" else int(second)]
            if fields == "i" or fields == "d":
                return [int(text) if fields == "i" else float(text)]
        except ValueError:
            pass
    words = words_of(text)
    if len(words) != len(fields):
        raise Damage(f"expected {len(fields)} values here, not {len(words)}")
    return [_CONVERTERS[field](word) for field, word in zip(fields, words, strict=True)]


class _Parsed(dict[str, T], Generic[T]):
    """Most lines of a model are repeats, so each distinct one is parsed once."""

    def __init__(self, parse: Callable[[str], T]) -> None:
        self._parse = parse

    def __missing__(self, line: str) -> T:
        value = self[line] = self._parse(line.lstrip())
        return value


class TextCursor(Cursor):
    def __init__(self, header: Header, lines: list[str], start: int) -> None:
        super().__init__(header)
        self._lines, self._next = lines, start
        self._rest = ""
        self._tokens: dict[str, Token] = {}
        self._terms = _Parsed(lambda line: self._term(*_fields(line, "id")))
        self._ranges = _Parsed(lambda line: _range(line[:1], lambda f: _fields(line[1:], f)))

    def place(self) -> str:
        return f"line {self._next}"

    def segment(self) -> str | None:
        try:
            line = self._line()
        except Truncated:
            return None
        self._rest = line[1:]
        return line[0]

    def heading(self, fields: str) -> list[Any]:
        return _fields(self._rest, fields)

    def record(self, fields: str) -> list[Any]:
        return _fields(self._line(), fields)

    def terms(self, count: int) -> list[Term]:
        return self._records(count, self._terms)

    def ranges(self, count: int) -> list[Range | None]:
        return self._records(count, self._ranges)

    def skip(self, count: int, fields: str) -> None:
        lines = self._lines[self._next : self._next + count]
        if fields == "i" and len(lines) == count and all(map(str.isdecimal, lines)):
            self._next += count
        else:
            super().skip(count, fields)

    def _line(self) -> str:
        """The next one that is not blank or a comment."""
        while self._next < len(self._lines):
            line = self._lines[self._next].lstrip()
            self._next += 1
            if line and line[0] != "#":
                return line
        raise Truncated

    def _records(self, count: int, parsed: _Parsed[T]) -> list[T]:
        if count <= min(_RECORDS_PER_CHECK, len(self._lines) - self._next):
            try:
                records = [parsed[line] for line in self._lines[self._next : self._next + count]]
            except Damage:
                pass  # Line by line, it is either placed or turns out to be a blank.
            else:
                self._next += count
                return records
        records = []
        for _ in range(count):
            check_deadline()
            records.append(parsed[self._line()])
        return records

    def _next_token(self) -> Token:
        place, lines = self._next, self._lines
        if place < len(lines) and (token := self._tokens.get(lines[place])):
            self._next = place + 1
            return token
        line = self._line()
        if line[0] == "h":
            return self._string(line)
        token = self._tokens[line] = self._token(line[0], lambda fields: _fields(line[1:], fields))
        return token

    def _string(self, line: str) -> Token:
        length, colon, text = line[1:].partition(":")
        if not colon:
            raise Damage("expected a string's length and a colon")
        missing = whole_number(length) - len(text.encode(errors="replace"))
        while missing > 0:
            if self._next == len(self._lines):
                raise Truncated
            missing -= len(self._lines[self._next].encode(errors="replace")) + 1
            self._next += 1
        return (STRING, 0, None)


class BinaryCursor(Cursor):
    def __init__(self, header: Header, content: bytes, start: int, big_endian: bool) -> None:
        super().__init__(header)
        self._content, self._next, self._last = content, start, start
        self._formats = {field: struct.Struct("<>"[big_endian] + field) for field in "ihdB"}

    def place(self) -> str:
        return f"byte {self._last}"

    def segment(self) -> str | None:
        self._last = self._next
        return self._letter() if self._next < len(self._content) else None

    def heading(self, fields: str) -> list[Any]:
        return self.record(fields)

    def record(self, fields: str) -> list[Any]:
        return [self._name() if field == "s" else self._value(field) for field in fields]

    def terms(self, count: int) -> list[Term]:
        return [self._term(*self.record("id")) for _ in range(count)]

    def ranges(self, count: int) -> list[Range | None]:
        return [_range(self._letter(), self.record) for _ in range(count)]

    def _next_token(self) -> Token:
        letter = self._letter()
        return (STRING, 0, self._name()) if letter == "h" else self._token(letter, self.record)

    def _take(self, size: int) -> int:
        if size < 0:
            raise Damage(f"a text cannot have the length {size}")
        self._last, self._next = self._next, self._next + size
        if self._next > len(self._content):
            raise Truncated
        if self._last >> 16 != self._next >> 16:
            check_deadline()
        return self._last

    def _value(self, field: str) -> Any:
        layout = self._formats[field]
        return layout.unpack_from(self._content, self._take(layout.size))[0]

    def _letter(self) -> str:
        return chr(self._value("B"))

    def _name(self) -> str:
        start = self._take(self._value("i"))
        return self._content[start : self._next].decode(errors="replace")
