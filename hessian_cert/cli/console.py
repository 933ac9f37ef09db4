"""What the command writes, on whatever console it finds."""

from __future__ import annotations

import os
import sys
from typing import Any, TextIO

from hessian_cert.errors import InputError
from hessian_cert.report.plain import plain

PROVED, REFUTED, BAD_INPUT, UNKNOWN = 0, 1, 2, 3


def write(text: str, *, lead: str = "", style: str = "", stream: TextIO | None = None) -> None:
    """Print `text`. On a terminal its beginning, `lead`, gets the style."""
    stream = stream or sys.stdout
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    text = plain(text).encode(encoding, "backslashreplace").decode(encoding)
    if lead and _wants_colour(stream):
        from rich.console import Console
        from rich.text import Text

        Console(file=stream).print(Text(lead, style), end="", soft_wrap=True)
        text = text.removeprefix(lead)
    print(text, file=stream, flush=True)


def write_json(document: dict[str, Any]) -> None:
    import json

    print(json.dumps(document, allow_nan=False), flush=True)


def report_error(error: InputError, *, as_json: bool) -> None:
    if as_json:
        span = list(error.span) if error.span else None
        fields = {"message": error.message, "hint": error.hint or None, "span": span}
        write_json({"error": fields})
    write(f"error: {error}", lead="error:", style="bold red", stream=sys.stderr)


def _wants_colour(stream: TextIO) -> bool:
    return stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
