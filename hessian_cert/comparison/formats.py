"""A comparison as Markdown, CSV and JSON. In each, users' text stays text."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence

from hessian_cert.comparison.cells import TEXT_WIDTH, cells_of, methods_in, summary_lines, time_of
from hessian_cert.comparison.columns import KEYS, Row
from hessian_cert.report.plain import plain, shortened

_MARKDOWN_SIGNS = re.compile(r"[\\`*_\[\]<>|&~$#!@]|:(?=\S)|(?<=www)\.")
# A spreadsheet runs a cell that starts with one of these, also in their full-width forms.
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def json_text(rows: Sequence[Row]) -> str:
    """A list with one object on each line."""
    return "[" + ",".join(f"\n {json.dumps(row, allow_nan=False)}" for row in rows) + "\n]\n"


def csv_text(rows: Sequence[Row]) -> str:
    stream = io.StringIO()
    # With every text in quotes, none is split where the separator is a semicolon.
    writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows([KEYS, *([_csv_cell(row[key]) for key in KEYS] for row in rows)])
    return stream.getvalue()


def _csv_cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        return " ".join(value)
    if not isinstance(value, str):
        return value
    text = plain(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def markdown(rows: Sequence[Row]) -> str:
    methods = methods_in(rows)
    header = ["line", "function", *methods.values(), "verdict", "time", "notes"]
    lines = [
        _table_line(header),
        _table_line(["---:", *["---"] * (len(header) - 3), "---:", "---"]),
    ]
    for row in rows:
        cells = cells_of(row, methods)
        name = f"{_escaped(row['name'])}: " if row["name"] else ""
        notes = [
            f"{title}: {_prose(cell.note)}" if title != "verdict" else _prose(cell.note)
            for title, cell in cells.items()
            if cell.note and (title != "verdict" or cell.kind in ("error", "unknown"))
        ]
        words = [cell.word for cell in cells.values()]
        text = name + _code(row["text"])
        lines.append(_table_line([str(row["line"]), text, *words, time_of(row), "; ".join(notes)]))
    return "\n".join([*lines, "", *summary_lines(rows), ""])


def _table_line(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _escaped(text: str) -> str:
    return _MARKDOWN_SIGNS.sub(r"\\\g<0>", plain(shortened(text, TEXT_WIDTH)))


def _code(text: str) -> str:
    text = plain(shortened(text, TEXT_WIDTH))
    if not text or "`" in text or "\\|" in text:
        # Renderers differ on how these stand in code in a table.
        return _escaped(text)
    return "`" + text.replace("|", "\\|") + "`"


def _prose(note: str) -> str:
    pieces = plain(note).split("`")
    if len(pieces) % 2 == 0 or not all(pieces[1:-1]):
        return _escaped(note)
    return "".join(
        _code(piece) if i % 2 else _MARKDOWN_SIGNS.sub(r"\\\g<0>", piece)
        for i, piece in enumerate(pieces)
    )
