"""The texts to compare, from a list as people save it: lines, JSON Lines, JSON or a sheet."""

from __future__ import annotations

import csv
import io
import json
import re
import reprlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from hessian_cert.read.language.functions import ALIASES, FUNCTIONS

_TEXT_KEYS = ("text", "formula", "expression", "expr", "function", "objective")
_NAME_KEYS = ("name", "label", "id", "title")
_OPTION_KEYS = ("wrt", "assume", "data")
_COMMENT = re.compile(r"#|%|//|```")
_OBJECT = re.compile(r"""\{\s*(["'}]|\w+\s*:|$)""")
_MAX_TITLE_LINES = 6
# No formula starts with two words, or has a word before a colon.
_TITLE = re.compile(r"([^\W\d_]{2,})(:|[ ,]+(- +)?\w+[ :,]+\w| +\w)[^*^=<>+]*")
_KEYWORDS = ("minimi", "maximi", "min", "max")


class Case(NamedTuple):
    # In its file, or else its position in the list, from 1.
    line: int
    text: str
    name: str | None = None
    # For `analyse`.
    keywords: Mapping[str, Any] = {}
    # Why it is not even a text.
    error: str = ""


def case_of(item: object, line: int) -> Case:
    if isinstance(item, str):
        return Case(line, str(item))
    if not isinstance(item, Mapping):
        return Case(
            line, reprlib.repr(item), error=f"expected a text, not a `{type(item).__name__}`"
        )
    fields = {str(key).strip().lower(): value for key, value in item.items() if value is not None}
    name = next((str(fields[key]) or None for key in _NAME_KEYS if key in fields), None)
    text = next((fields[key] for key in _TEXT_KEYS if key in fields), None)
    if not isinstance(text, str):
        return Case(line, reprlib.repr(item), name, error="the key `text` must give a text")
    return Case(line, text, name, {key: fields[key] for key in _OPTION_KEYS if key in fields})


def cases_in(content: str) -> list[Case]:
    lines = re.split(r"\r\n?|\n", content)
    # A mark in the middle is left by joining files.
    stripped = (line.strip().lstrip("\ufeff").strip() for line in lines)
    filled = [(n, line) for n, line in enumerate(stripped, 1) if not _is_blank(line)]
    for number, line in filled[:_MAX_TITLE_LINES]:
        if delimiter := _delimiter_of_header(line):
            return list(_sheet(lines[number - 1 :], number, delimiter))
        if re.search(r"[*^+{]|\w\(", line):
            break
    while len(filled) > 1 and _is_title(filled[0][1]):
        del filled[0]
    whole = "\n".join(line for _, line in filled)
    return _json_document(whole) or [_case_on(*each) for each in filled]


def _is_blank(line: str) -> bool:
    """An empty row of a spreadsheet still has its separators."""
    return not line.strip(',;\t "') or bool(_COMMENT.match(line.lstrip('"')))


def _is_title(line: str) -> bool:
    line = line.strip(',;\t"')
    if line.lower().rstrip("s:") in (*_TEXT_KEYS, *_NAME_KEYS, "sep="):
        return True
    match = _TITLE.fullmatch(line)
    word = match[1].lower() if match else ""
    is_reserved = word in FUNCTIONS or word in ALIASES or word[:6] in _KEYWORDS
    return bool(match) and not is_reserved and not re.search(r"\w\(|, *wrt |\w, *\w+:", line)


def _delimiter_of_header(line: str) -> str | None:
    """If this is the header of a sheet with several columns, of which one holds the texts."""
    for delimiter in "\t;,":
        cells = [cell.strip(' "').lower() for cell in line.split(delimiter)]
        if len(cells) > 1 and set(cells) & set(_TEXT_KEYS) and not _OBJECT.match(line):
            return delimiter
    return None


def _sheet(lines: list[str], first: int, delimiter: str) -> Iterator[Case]:
    source = io.StringIO("\n".join(lines))
    rows = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True)
    header = [cell.strip().lower() for cell in next(csv.reader(lines[:1], delimiter=delimiter))]
    source.readline()
    while (number := first + 1 + rows.line_num) < first + len(lines) - (not lines[-1]):
        try:
            # A leading apostrophe is how a spreadsheet, and `to_csv`, keep `-x` as text.
            cells = [cell.strip().removeprefix("'") for cell in next(rows, [])]
        except csv.Error as error:
            yield Case(number, lines[number - first], error=f"not a row of CSV: {error}")
            continue
        if any(cells[len(header) :]):
            fault = "the row has more cells than the header: put the text in double quotes"
            yield Case(number, lines[number - first], error=fault)
        elif not _is_blank(delimiter.join(cells)) and [c.lower() for c in cells] != header:
            fields = dict.fromkeys(header, "") | dict(zip(header, cells, strict=False))
            yield case_of({key: cell for key, cell in fields.items() if key != "data"}, number)


def _json_document(text: str) -> list[Case]:
    """Empty unless it is one JSON list of objects and strings, or one object over many lines."""
    with suppress(ValueError, RecursionError):
        is_document = text.startswith("[") or (text.startswith("{") and "\n" in text)
        items = json.loads(text) if is_document else []
        items = items if isinstance(items, list) else [items]
        if any(isinstance(item, str | dict) for item in items):
            return [case_of(item, position) for position, item in enumerate(items, 1)]
    return []


def _case_on(number: int, line: str) -> Case:
    # Neither a spreadsheet's empty cells nor the commas of a pasted list are part of the text.
    line = line.rstrip(",;\t ")
    if _OBJECT.match(line):
        try:
            return case_of(json.loads(re.sub(r",\s*}$", "}", line)), number)
        except (ValueError, RecursionError) as error:
            cause = str(error).replace(": line 1 column", " at column").partition(" (char")[0]
            return Case(number, line, error=f"this line is not JSON: {cause}")
    if len(line) > 1 and line[0] == line[-1] == '"':
        # A JSON string, or the cell of a sheet with one column. In LaTeX, `\f` is no escape.
        with suppress(ValueError):
            if not re.search(r"(?<!\\)\\[bfrt][a-z]", line):
                return Case(number, json.loads(line))
        line = line[1:-1].replace('""', '"')
    return Case(number, line.removeprefix("'"))
