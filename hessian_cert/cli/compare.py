"""`certify compare FILE`."""

from __future__ import annotations

import os
import shutil
import sys

from hessian_cert.cli import console
from hessian_cert.cli.arguments import Parser, number, text_of
from hessian_cert.comparison import Comparison, compare
from hessian_cert.errors import InputError
from hessian_cert.files import write_file
from hessian_cert.options import DEFAULT_TIMEOUT

_FORMATS = {
    "table": lambda rows: f"{rows}\n",
    "markdown": Comparison.to_markdown,
    "csv": Comparison.to_csv,
    "json": Comparison.to_json,
    "html": Comparison.to_html,
}
_EXTENSIONS = {"txt": "table", "md": "markdown", "htm": "html"} | {name: name for name in _FORMATS}


def _parser() -> Parser:
    parser = Parser(
        "certify compare",
        description="Put DCP, CVXPY, the Hessian pass, DGCP and the final verdict side by side.",
        epilog="A bad line is reported in its row.\nexit codes: 0 done, 2 no line could be read",
    )
    add = parser.add_argument
    add("file", metavar="FILE", help="one text a line, JSON Lines, or CSV; - for stdin")
    add("--format", choices=[*_FORMATS, "md"], help="default: by the name of -o FILE, else table")
    add("-o", "--output", metavar="FILE", help="write the report there")
    add("--json", action="store_const", const="json", dest="format", help="--format json")
    add("--html", metavar="FILE", help="also write the report as a page with a chart")
    add("--timeout", type=number, default=DEFAULT_TIMEOUT, metavar="SECONDS", help="default: 10")
    add("-j", "--jobs", type=number, metavar="N", help="processes; default: one for each core")
    return parser


def run(arguments: list[str]) -> int:
    options = _parser().read(arguments)
    output = None if options.output == "-" else options.output
    extension = os.path.splitext(output or "")[1][1:].lower()
    name = _EXTENSIONS.get(options.format or extension or "table")
    if name is None:
        raise InputError(f"no format is known for `.{extension}`", hint="choose one with --format")
    content = text_of(options.file)
    for target in filter(None, (output, options.html)):
        _check_target(target, options.file)
    jobs = int(options.jobs) if options.jobs and options.jobs.is_integer() else options.jobs
    # The line end keeps a one-line content from being taken for the name of a file.
    rows = compare(f"{content}\n", timeout=options.timeout, jobs=jobs)
    if not rows:
        raise InputError("there is nothing to compare", hint="put one text on each line")
    if options.html:
        write_file(options.html, rows.to_html())
    if output:
        text = _FORMATS[name](rows)
        # Without the mark, Excel reads UTF-8 in a code page.
        write_file(output, "\ufeff" * (name == "csv" and not text.isascii()) + text)
    else:
        _print(rows, name)
    bad = [row["line"] for row in rows if row["error"]]
    if bad and (output or name != "table"):
        note = f"{len(bad):,} of {len(rows):,} texts have an error, the first on line {bad[0]}"
        console.write(note, stream=sys.stderr)
    return console.BAD_INPUT if len(bad) == len(rows) else console.PROVED


def _check_target(target: str, source: str) -> None:
    """Before a long run, not after it."""
    if os.path.isdir(target) or not os.path.isdir(os.path.dirname(target) or "."):
        cause = "it is a folder" if os.path.isdir(target) else "its folder does not exist"
        raise InputError(f"cannot write {target[:200]!r}: {cause}")
    if source != "-" and os.path.isfile(target) and os.path.samefile(target, source):
        raise InputError(f"the report would overwrite its own input, {target[:200]!r}")


def _print(rows: Comparison, name: str) -> None:
    if name == "table" and sys.stdout.isatty() and "utf" in sys.stdout.encoding.lower():
        from rich.console import Console

        from hessian_cert.comparison.terminal import table

        Console().print(table(rows, shutil.get_terminal_size().columns), soft_wrap=True)
    elif name == "html":
        console.write(rows.to_html().encode("ascii", "xmlcharrefreplace").decode().rstrip("\n"))
    else:
        console.write(_FORMATS[name](rows).rstrip("\n"))
