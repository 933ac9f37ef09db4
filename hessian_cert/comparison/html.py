"""A comparison as HTML: a chart of how many texts each method settles, then the table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from hessian_cert.comparison.cells import (
    TEXT_WIDTH,
    Cell,
    cells_of,
    methods_in,
    summary_lines,
    tallies,
    time_of,
)
from hessian_cert.comparison.columns import Row
from hessian_cert.pictures.markup import as_fragment, as_page, drawing, outline, tag, with_code
from hessian_cert.report.plain import shortened

_TITLE = "Convexity, method by method"
# In the order of a bar: each kind of cell with its colour and its name in the legend.
_KINDS = {
    "convex": ("hc-yes", "convex"),
    "concave": ("hc-blue", "concave"),
    "atoms": ("hc-violet", "only with other atoms"),
    "refuted": ("hc-no", "not convex"),
    "unknown": ("hc-open", "unknown"),
    "fails": ("hc-grey", "fails"),
}
_LEFT, _BAR, _PITCH, _THICKNESS = 72, 620, 30, 22
_NOTEBOOK_ROWS = 200


def page(rows: Sequence[Row]) -> str:
    return as_page(_TITLE, _parts(rows, len(rows)))


def fragment(rows: Sequence[Row]) -> str:
    return as_fragment(_parts(rows, _NOTEBOOK_ROWS))


def _parts(rows: Sequence[Row], most: int) -> Iterator[Element]:
    methods = methods_in(rows)
    yield tag("div.hc-head", tag("span.hc-heading", _TITLE, role="heading", aria_level=1))
    yield from (tag("div.hc-line", *with_code(line)) for line in summary_lines(rows))
    if not all(row["error"] for row in rows):
        yield _chart(rows)
    titles = ("line", "function", *methods.values(), "verdict", "time")
    head = tag("thead", tag("tr", *[tag("th", title, scope="col") for title in titles]))
    body = tag("tbody", *[_row(row, methods) for row in rows[:most]])
    yield tag("div.hc-scroll", tag("table.hc-rows", head, body))
    if rows[most:]:
        yield tag("div.hc-dim", *with_code(f"`to_html()` has the other {len(rows) - most:,} rows."))


def _chart(rows: Sequence[Row]) -> Element:
    counts, shapes = tallies(rows), []
    read = len(rows) - counts["verdict"]["error"]
    for position, (title, kinds) in enumerate(counts.items()):
        x, y = float(_LEFT), position * _PITCH + 2
        shapes.append(tag("text", title, x=_LEFT - 10, y=y + 15, text_anchor="end", font_size=13))
        for kind, (tone, word) in _KINDS.items():
            if kinds[kind]:
                width, label = _BAR * kinds[kind] / read, f"{kinds[kind]:,}"
                tip = tag("title", f"{title}, {word}: {label}")
                box = outline("rect.hc-bar", x=x, y=y, width=width, height=_THICKNESS)
                fits = width > 8 * len(label) + 2
                number = tag("text", label, x=x + width / 2, y=y + 15) if fits else None
                shapes.append(tag(f"g.{tone}", tip, box, number))
                x += width
    picture = drawing(_LEFT + _BAR + 2, len(counts) * _PITCH, " ".join(summary_lines(rows)), shapes)
    legend = [
        tag(f"span.hc-badge.{tone}", word)
        for kind, (tone, word) in _KINDS.items()
        if any(kinds[kind] for kinds in counts.values())
    ]
    return tag("figure.hc-section.hc-plots", picture, tag("div.hc-legend", *legend))


def _row(row: Row, methods: dict[str, str]) -> Element:
    name = tag("div.hc-dim", shortened(row["name"], TEXT_WIDTH)) if row["name"] else None
    cells = cells_of(row, methods)
    shown = [_cell(cell) for cell in cells.values()]
    if row["error"]:
        shown = [_cell(cells["verdict"], colspan=len(cells))]
    return tag(
        "tr",
        tag("td.hc-number", str(row["line"])),
        tag("td.hc-wide", name, tag("code", shortened(row["text"], TEXT_WIDTH))),
        *shown,
        tag("td.hc-number", time_of(row)),
    )


def _cell(cell: Cell, **attributes: float) -> Element:
    tone = "hc-no" if cell.kind == "error" else _KINDS.get(cell.kind, ("",))[0]
    word = tag(f"span.hc-badge.{tone}" if tone else "span.hc-dim", cell.word)
    note = tag("div.hc-dim", *with_code(cell.note)) if cell.note else None
    return tag("td.hc-noted" if note is not None else "td", word, note, **attributes)
