"""A table of numbers in a text file, as people and spreadsheets save it."""

from __future__ import annotations

import csv
import io
import math
import re
import unicodedata
from typing import Any, NamedTuple

import numpy as np

from hessian_cert.errors import InputError, LimitError
from hessian_cert.read.limits import MAX_TABLE_CELLS

_STATED_DELIMITER = re.compile(r'\s*"?sep=(.)"?[ ,;]*\n', re.IGNORECASE)
_COMMENT = re.compile(r"^[ \t]*(?:#(?![A-Z/0]+[!?]|N/A)|%|```).*", re.MULTILINE)
_QUOTED = re.compile(r'"[^"]*"')
# Numbers, failed attempts at numbers, and the words for a missing one: never a heading.
_VALUE = re.compile(
    r"[-+(]?[$€£]?\.?\d[^a-df-z]*|[-+]?(nan|inf|infinity|n/?a|null)|#[a-z/0]+[!?]?|\w+ -?\d+\.\d+",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}([ T].*)?|\d{4}-\d\d")
_LABEL_HEADINGS = frozenset({"", "id", "index", "unnamed: 0"})
# A number in each convention, by its decimal mark. Digits may be grouped in threes.
_NUMBERS = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{groups} '’]\d{{3}})+)"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, groups in (".,", ",.")
}


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_table(text: str, what: str) -> Any:
    """A matrix, or a 1-D array for one row or one column. `what` names it in messages."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
        text = text.translate({0x2212: "-", 0x2013: "-", 0x200B: None, 0xFEFF: None})
    stated = _STATED_DELIMITER.match(text)
    text = "\n" * stated[0].count("\n") + text[stated.end() :] if stated else text
    # pandas writes a missing value of a lone column as "", which is not a blank line.
    text = re.sub(r'(?m)^""$', "NaN", _COMMENT.sub("", text))
    delimiter = stated[1] if stated else _delimiter(text)
    if text.count("\n") + text.count(delimiter) > MAX_TABLE_CELLS:
        hint = "save it as .npy"
        raise LimitError(f"{what} has more than {MAX_TABLE_CELLS:,} cells", hint=hint)
    header, rows = _body(_rows(text, delimiter, what), what)
    if delimiter == "," and not stated:
        _refuse_split_decimals(header, rows, what)
    rows = _without_labels(header, rows, what)
    mark = _decimal_mark(rows, delimiter, what)
    table = np.array([_numbers(row, mark, what) for row in rows])
    if header is None:
        _refuse_numbered_columns(rows, mark, what)
    return table.ravel() if 1 in table.shape else table


def _delimiter(text: str) -> str:
    """A title may hold any sign, so only the lines that end in a number are asked."""
    lines = _QUOTED.sub("0", text[:1_000_000]).split("\n")
    lines = [line for line in lines if line.rstrip(" \t,;|")[-1:].isdigit()][-20:]
    for delimiter in ";\t|":
        if 2 * sum(delimiter in line.strip(" \t") for line in lines) > len(lines):
            return delimiter
    spaced = sum(bool(re.search(r"[\d.] +[-+]?\.?\d", line)) for line in lines)
    commas = any(re.search(r"\.\d*,|, |[^\W\d],|^,|,\d+,", line) for line in lines[-2:])
    return " " if 2 * spaced > len(lines) and not commas else ","


def _rows(text: str, delimiter: str, what: str) -> list[_Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [_Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{what} cannot be read at line {reader.line_num}: {error}") from None
    rows = [row for row in rows if any(row.cells)]
    # A spreadsheet pads its rows on both sides, as far as any cell was ever used.
    left = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    for row in rows:
        del row.cells[:left]
        while not row.cells[-1]:
            row.cells.pop()
    return rows


def _is_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(cell)) and not _DATE.fullmatch(cell)


def _body(rows: list[_Row], what: str) -> tuple[list[str] | None, list[_Row]]:
    """The last of the rows of words at the top, and the rows of numbers."""
    numeric = (i for i, row in enumerate(rows) if any(map(_is_value, row.cells)))
    if (first := next(numeric, None)) is None:
        raise InputError(f"{what} holds no numbers")
    # pandas leaves the corner empty, and may number the columns. Row labels follow in either case.
    below = [row.cells[0] for row in rows[first + 1 :]]
    counted = below == [str(i) for i in range(len(below))] or not any(map(_is_value, below))
    if not rows[first].cells[0] and below and counted:
        first += 1
    last = len(rows)
    while len(rows[first].cells) > 1 and _is_remark(rows[last - 1]) and last > first + 1:
        last -= 1
    return rows[first - 1].cells if first else None, rows[first:last]


def _is_remark(row: _Row) -> bool:
    return len(row.cells) == 1 and " " in row.cells[0] and not _is_value(row.cells[0])


def _refuse_split_decimals(header: list[str] | None, rows: list[_Row], what: str) -> None:
    """One column with decimal commas looks like two columns of whole numbers."""
    if not all(re.fullmatch(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?", ",".join(r.cells)) for r in rows):
        return
    pairs = [row for row in rows if len(row.cells) == 2]
    odd = [r for r in pairs if r.cells[0] == "-0" or re.match(r"0\d", r.cells[1])]
    one_heading = header is not None and len(header) == 1 and len(rows) != 2
    if pairs and (odd or one_heading or len(pairs) < len(rows)):
        line, cells = (odd or pairs)[0]
        raise InputError(
            f"{what} has two readings: `{','.join(cells):.40}` in line {line} is one number or two",
            hint="add the first line `sep=;` for decimal commas, or `sep=,` for two columns",
        )


def _without_labels(header: list[str] | None, rows: list[_Row], what: str) -> list[_Row]:
    width = len(rows[0].cells)
    for line, cells in rows:
        if len(cells) != width:
            counts = f"line {rows[0].line} has {width} cells, but line {line} has {len(cells)}"
            raise InputError(f"{what} is not rectangular: {counts}")
    named = header is not None and len(header) == width and header[0].lower() in _LABEL_HEADINGS
    worded = all(row.cells[0] and not _is_value(row.cells[0]) for row in rows)
    # R leaves out the corner, and numbers the rows from 1.
    cornerless = header is not None and len(header) == width - 1 > 1
    counted = cornerless and all(row.cells[0] == str(i) for i, row in enumerate(rows, 1))
    if worded and rows[-1].cells[0].lower() in ("total", "sum"):
        message = f"{what} has two readings: line {rows[-1].line} is a row of totals, or data"
        raise InputError(message, hint="delete that line, or give it another label")
    if width > 1 and (named or worded or counted):
        return [_Row(line, cells[1:]) for line, cells in rows]
    return rows


def _decimal_mark(rows: list[_Row], delimiter: str, what: str) -> str:
    if delimiter != ";" and not any("," in "".join(row.cells) for row in rows):
        return "."
    unclear = None
    for line, cells in rows:
        for cell in cells:
            marks = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
            if marks and not unclear and ("." in cell or "," in cell):
                unclear = line, cell
    # Semicolons are what spreadsheets write where the comma is the decimal mark.
    if unclear and not (delimiter == ";" and not any("." in "".join(r.cells) for r in rows)):
        line, cell = unclear
        raise InputError(
            f"{what} has two readings: `{cell:.40}` in line {line} has decimals or thousands",
            hint="save it with commas between the cells, decimal points and no grouping of digits",
        )
    return "," if unclear else "."


def _numbers(row: _Row, mark: str, what: str) -> list[float]:
    try:
        values = list(map(float, row.cells)) if mark == "." else []
        if values and math.isfinite(sum(values)) and "_" not in "".join(row.cells):
            return values
    except ValueError:
        pass
    return [_number(cell, mark, what, row.line) for cell in row.cells]


def _number(cell: str, mark: str, what: str, line: int) -> float:
    if _NUMBERS[mark].fullmatch(cell):
        value = float(re.sub(rf"[^-+\deE{mark}]", "", cell).replace(",", "."))
        if math.isfinite(value):
            return value
        fault = "a number too large for a double"
    elif any(pattern.fullmatch(cell) for pattern in _NUMBERS.values()):
        fault = f"`{cell:.40}`, although its decimal mark is `{mark}` elsewhere,"
    else:
        words = {"": "an empty cell", "nan": "NaN", "inf": "infinity", "infinity": "infinity"}
        word = cell.lower().lstrip("+-") or cell
        fault = words.get(word, f"{cell[:40]!r}, which is not a number,")
    raise InputError(f"{what} holds {fault} in line {line}")


def _refuse_numbered_columns(rows: list[_Row], mark: str, what: str) -> None:
    """A first row 0, 1, 2 above decimals is likely to be the header that pandas writes."""
    top = rows[0].cells
    numbered = len(rows) != len(top) > 1 and top == [str(i) for i in range(len(top))]
    if numbered and rows[1:] and all(mark in cell for row in rows[1:] for cell in row.cells):
        raise InputError(
            f"{what} has two readings: line {rows[0].line} numbers the columns, or is data",
            hint="delete that line, or write its numbers with decimals",
        )
