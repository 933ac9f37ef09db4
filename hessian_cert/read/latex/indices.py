"""Running indices: their ranges, where they occur, and series written with dots."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from hessian_cert.deadline import check_deadline
from hessian_cert.expr.shapes import Dim, Size
from hessian_cert.read.language.terms import Term, phrase
from hessian_cert.read.latex.cursor import Cursor

# The letters that run even where no sum binds them.
USUAL = ("i", "j", "k")

_LETTERS = r"(?P<letters>(?:(?:[a-z]|ell) (?:, )?)*(?:[a-z]|ell) )"
_BOUND = r"(?:\d{1,15} |(?!inf )[A-Za-z]+ (?:[-+] \d{1,15} )?)"
_LIMIT = re.compile(rf"\{{ ({_BOUND})\}} |(\d{{1,15}} |(?!inf )[A-Za-z]+ )")
_DOTTED = rf"(?P<first>{_BOUND})(?:: |(?:, )?(?:\d+ , )?… (?:, )?)(?P<last>{_BOUND})"
_RANGES = [
    re.compile(pattern)
    for pattern in (
        rf"{_LETTERS}(?:=|∈) (\\\{{ )?{_DOTTED}(?(2)\\\}} )",
        rf"{_LETTERS}∈ \[ (?P<last>{_BOUND})\] ",
        rf"(?P<first>{_BOUND})<= {_LETTERS}<= (?P<last>{_BOUND})",
        rf"{_LETTERS}∈ (?P<set>[A-QS-Y] )(?![_^])",
        rf"{_LETTERS}= (?P<first>{_BOUND})",
        _LETTERS,
    )
]


@dataclass(eq=False)
class Index:
    letter: str
    first: Dim = 1
    # None: as far as the arrays go.
    last: Dim | None = None
    # The name of the set that it runs over, if that is all that is known.
    over: str = ""
    # What is added to it in subscripts.
    offsets: set[int] = field(default_factory=set)


def read_range(cursor: Cursor, whole: bool = False) -> list[Index]:
    """`i = 1, ..., n` and the like; [] if none follows. `whole` ones say how far they run."""
    for pattern in _RANGES[:4] if whole else _RANGES:
        if found := cursor.match(pattern):
            cursor.skip(found)
            parts = found.groupdict()
            first, last = _dim(parts.get("first") or "1"), parts.get("last")
            return [
                Index(letter, first, _dim(last) if last else None, parts.get("set") or "")
                for letter in found["letters"].replace(",", "").split()
            ]
    return []


def read_limits(cursor: Cursor) -> list[Index]:
    """The scripts of a `\\sum`."""
    indices: list[Index] = []
    last = None
    while cursor.token.type in ("_", "^"):
        if cursor.take().type == "^":
            last = _read_limit(cursor)
            continue
        start = cursor.token
        if cursor.accept("OPEN", "{"):
            while found := read_range(cursor):
                indices += found
                cursor.accept(",")
            if not cursor.accept("CLOSE", "}"):
                indices = []
        elif start.type == "LETTER":
            indices = [Index(cursor.take().value)]
        if not indices:
            hint = "an index runs over a whole range, as in `_i` or `_{i=1}^n`"
            raise cursor.made("", None, start, ()).error("cannot read this range", hint)
    if last is not None and not indices:
        raise cursor.previous.error("this limit has no index")
    for index in indices:
        index.last = index.last if last is None else last
    return indices


def _read_limit(cursor: Cursor) -> Dim:
    found = cursor.match(_LIMIT)
    if not found:
        hint = "a limit is a whole number or a size, such as `3`, `n` or `{n-1}`"
        raise cursor.token.error("cannot read this limit", hint)
    cursor.skip(found)
    return _dim(found[1] or found[2])


def _dim(spelled: str) -> Dim:
    head, *offset = spelled.split()
    return int(head) if head.isdigit() else Size.named(head) + int("".join(offset) or 0)


def walk(term: Term) -> Iterator[Term]:
    check_deadline()
    pending = [term]
    while pending:
        yield (term := pending.pop())
        pending += reversed(term.args)


def free_letters(term: Term) -> list[str]:
    """The letters in subscripts that no sum inside `term` binds, in their order."""
    check_deadline()
    found = [letter for arg in term.args for letter in free_letters(arg)]
    if term.type == "sub":
        found += [
            each.value for part in term.args[1:] for each in walk(part) if each.type == "name"
        ]
    bound = [index.letter for index in term.value[1]] if term.type == "big" else ()
    return [letter for letter in dict.fromkeys(found) if letter not in bound]


def shifted(part: Term) -> tuple[str, int] | None:
    """`("i", 1)` for the subscript `i+1`."""
    if part.type == "name":
        return part.value, 0
    if part.type == "add" and len(part.args) == 2 and part.value[0] == 1:
        letter, step = part.args
        if letter.type == "name" and is_whole(step):
            return letter.value, part.value[1] * int(step.value)
    return None


def is_whole(term: Term) -> bool:
    return term.type == "number" and term.value.isdigit() and len(term.value) < 16


def series(operation: str, items: Sequence[Term]) -> list[Term]:
    """`items` with each run such as `x_1^2, x_2^2, ..., x_n^2` as one big operation."""
    done: list[Term] = []
    pending = list(reversed(items))
    while pending:
        if (item := pending.pop()).type != "dots":
            done.append(item)
            continue
        numbers: list[int] = []
        ends: set[str] = set()
        last = first = pending.pop() if pending else item
        while done and len(pairs := set(_differences(done[-1], last))) == 1:
            ((number, end),) = pairs
            if not number.isdigit() or (numbers and int(number) != numbers[-1] - 1):
                break
            numbers.append(int(number))
            ends.add(end)
            first = done.pop()
        if len(ends) != 1 or not (end := ends.pop()).isalnum():
            raise item.error("cannot tell how these dots go on", "write a `\\sum` or a `\\prod`")
        index = Index("…", numbers[-1], _dim(end))
        body = _running(first, last)
        done.append(phrase("big", (operation, [index]), first, last, [body]))
    return done


def _differences(left: Term, right: Term, low: bool = False) -> Iterator[tuple[str, str]]:
    """The pairs of subscripts that differ; any other difference gives a pair of empty words."""
    if low and is_whole(left) and (right.type == "name" or is_whole(right)):
        if left.value != right.value:
            yield left.value, right.value
    elif (left.type, left.value, len(left.args)) != (right.type, right.value, len(right.args)):
        yield "", ""
    else:
        for position, pair in enumerate(zip(left.args, right.args, strict=True)):
            yield from _differences(*pair, left.type == "sub" and position > 0)


def _running(first: Term, last: Term) -> Term:
    if first.value != last.value:
        return phrase("name", "…", first, first, ())
    args = [_running(*pair) for pair in zip(first.args, last.args, strict=True)]
    return phrase(first.type, first.value, first, first, args)
