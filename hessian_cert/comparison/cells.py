"""A row in words, and the counts over all rows: what the tables for people have in common."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from hessian_cert.comparison.columns import NOT_INSTALLED, Row
from hessian_cert.report.plain import shortened

METHODS = {"dcp": "DCP", "cvxpy": "CVXPY", "hessian": "Hessian", "dgcp": "DGCP"}
TEXT_WIDTH = 300
_NOTE_WIDTH = 400


class Cell(NamedTuple):
    word: str
    # "convex", "concave", "atoms", "fails", "refuted", "unknown", "error", or "" if it is blank.
    kind: str = ""
    # It may have code in backticks.
    note: str = ""


def _curvature(convex: bool | None, concave: bool | None, prefix: str = "") -> Cell | None:
    if convex:
        return Cell(prefix + ("affine" if concave else "convex"), "convex")
    return Cell(f"{prefix}concave", "concave") if concave else None


def _method(row: Row, key: str) -> Cell:
    cell = _curvature(row[key], row[f"{key}_concave"], "g-" * (key == "dgcp"))
    note = ""
    if cell is None:
        cell = Cell("-") if row[key] is None else Cell("fails", "fails")
    if key == "dcp" and row["dcp_rule"]:
        note = f"at `{row['dcp_part']}`: " * bool(row["dcp_part"]) + row["dcp_rule"]
    elif key == "cvxpy":
        note = row["cvxpy_note"] or ""
        cell = Cell("with atoms", "atoms") if row["cvxpy_atoms"] else cell
    elif key == "dgcp" and row["geodesic"] and not row[key]:
        note = "it is geodesically convex all the same"
    return cell._replace(note=shortened(note, _NOTE_WIDTH))


def _verdict(row: Row) -> Cell:
    if row["error"]:
        return Cell("error", "error", shortened(row["error"], _NOTE_WIDTH))
    note = shortened(row["reason"], _NOTE_WIDTH)
    if row["convex"]:
        return Cell("affine" if row["concave"] else "convex", "convex", note)
    if row["concave"]:
        return Cell(f"{row['verdict']}, concave", "concave")
    return Cell(row["verdict"], "unknown" if row["convex"] is None else "refuted", note)


def methods_in(rows: Sequence[Row]) -> dict[str, str]:
    """Without the columns that would be blank throughout."""
    return {
        key: title
        for key, title in METHODS.items()
        if key in ("dcp", "hessian") or any(row[key] is not None for row in rows)
    }


def cells_of(row: Row, methods: dict[str, str]) -> dict[str, Cell]:
    return {title: _method(row, key) for key, title in methods.items()} | {"verdict": _verdict(row)}


def time_of(row: Row) -> str:
    seconds = row["seconds"]
    return (
        ""
        if seconds is None
        else f"{seconds:.2f} s"
        if seconds >= 1
        else f"{1000 * seconds:.0f} ms"
    )


def tallies(rows: Sequence[Row]) -> dict[str, Counter[str]]:
    """For each column, the number of cells of each kind."""
    methods = methods_in(rows)
    counts: dict[str, Counter[str]] = {title: Counter() for title in (*methods.values(), "verdict")}
    for row in rows:
        for title, cell in cells_of(row, methods).items():
            counts[title][cell.kind] += 1
    return counts


def summary_lines(rows: Sequence[Row]) -> list[str]:
    *methods, (_, verdicts) = tallies(rows).items()
    words = {"convex": "convex", "concave": "concave", "refuted": "not convex, nor proved concave"}
    words |= {"unknown": "unknown", "error": "with an error"}
    outcomes = "; ".join(f"{verdicts[k]:,} {word}" for k, word in words.items() if verdicts[k])
    lines = [f"{len(rows):,} text{'s' * (len(rows) != 1)}{': ' * bool(rows)}{outcomes}."]
    shown = []
    for title, kinds in methods:
        text = f"{title} {kinds['convex'] + kinds['concave']:,}"
        if kinds["atoms"]:
            text += f" as typed and {kinds['atoms']:,} more with its atoms"
        if title == METHODS["dgcp"]:
            text += f" of {len(rows) - kinds['']:,}, along geodesics"
        shown.append(text)
    lines.append(f"Passed as convex or concave: {'; '.join(shown)}.")
    if any(row["cvxpy_note"] == NOT_INSTALLED for row in rows):
        lines.append('For a CVXPY column: `pip install "hessian-cert[cvxpy]"`.')
    return lines
