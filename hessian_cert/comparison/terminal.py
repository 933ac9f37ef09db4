"""A comparison as a table for a terminal: a line for each text, with its notes below it."""

from __future__ import annotations

import shutil
import textwrap
from collections.abc import Sequence

from rich.text import Text

from hessian_cert.comparison.cells import TEXT_WIDTH, cells_of, methods_in, summary_lines, time_of
from hessian_cert.comparison.columns import Row
from hessian_cert.report.plain import plain, shortened

_STYLES = {"convex": "green", "concave": "blue", "atoms": "cyan", "refuted": "red"}
_STYLES |= {"unknown": "yellow", "error": "bold red", "fails": "dim", "": "dim"}
_NARROWEST, _UNBOUNDED = 20, 140


def table_text(rows: Sequence[Row]) -> str:
    return table(rows, shutil.get_terminal_size((_UNBOUNDED, 0)).columns).plain


def table(rows: Sequence[Row], width: int) -> Text:
    """The function comes last, so a long one pushes no column aside. A `Text` has no markup."""
    methods = methods_in(rows)
    cells = [cells_of(row, methods) for row in rows]
    grid = [[(title, "bold") for title in ("line", *methods.values(), "verdict", "time")]]
    for row, own in zip(rows, cells, strict=True):
        outcomes = [(cell.word, _STYLES[cell.kind]) for cell in own.values()]
        grid.append([(str(row["line"]), "dim"), *outcomes, (time_of(row), "dim")])
    widths = [max(len(word) for word, _ in column) for column in zip(*grid, strict=True)]
    lines = [_line(grid[0], widths) + Text("function", "bold")]
    for row, own, words in zip(rows, cells, grid[1:], strict=True):
        name = f"{shortened(row['name'], TEXT_WIDTH)}: " if row["name"] else ""
        text = plain(name + shortened(row["text"], TEXT_WIDTH))
        lines.append(_line(words, widths) + Text(text))
        for title, cell in own.items():
            if cell.note and (title != "verdict" or cell.kind in ("error", "unknown")):
                note = plain(f"{cell.word if title == 'verdict' else title}: {cell.note}")
                lead = " " * (widths[0] + 4)
                room = max(_NARROWEST, width - 1)
                wrapped = textwrap.fill(
                    note, room, initial_indent=lead, subsequent_indent=lead + "  "
                )
                lines.append(Text(wrapped, "red" if cell.kind == "error" else "dim"))
    return Text("\n").join([*lines, Text(), *map(Text, summary_lines(rows))])


def _line(words: list[tuple[str, str]], widths: list[int]) -> Text:
    line = Text()
    for position, ((word, style), width) in enumerate(zip(words, widths, strict=True)):
        is_number = position in (0, len(words) - 1)
        line.append(word.rjust(width) if is_number else word.ljust(width), style)
        line.append("  ")
    return line
