"""`certify TEXT`."""

from __future__ import annotations

import argparse
import math
import os
from pathlib import Path

from hessian_cert import __version__
from hessian_cert.cli import console
from hessian_cert.cli.arguments import Parser, number, text_of
from hessian_cert.deadline import time_limit
from hessian_cert.errors import InputError
from hessian_cert.files import is_nl_file
from hessian_cert.options import DEFAULT_TIMEOUT, checked_timeout

_EPILOG = """\
examples:
  certify "x*log(x/y), x > 0, y > 0"
  certify --proof "(X*w - y)'*(X*w - y), wrt w"
  certify "maximize x*log(1 + y/x) subject to x + y <= 1, x > 0, y >= 0"
  certify --json "log(1 + exp(x))" > proof.json && certify check proof.json

exit codes: 0 proved convex, 1 not convex, 2 bad input, 3 unknown"""

_OUTCOMES = {
    True: (console.PROVED, "bold green"),
    False: (console.REFUTED, "bold red"),
    None: (console.UNKNOWN, "bold yellow"),
}
# What the searches after the first verdict may add to the time limit.
_GRACE_SECONDS = 0.4


def _parser() -> Parser:
    parser = Parser(
        "certify",
        usage="certify [options] TEXT\n       certify [options] -f FILE\n       certify check FILE",
        description="Is this function convex? A proof, a counterexample, or an honest unknown.",
        epilog=_EPILOG,
    )
    add = parser.add_argument
    add("text", nargs="*", metavar="TEXT", help="a function, constraint or problem; - for stdin")
    add("-f", "--file", help="read the text from a file, or a .nl model")
    add("--wrt", action="append", metavar="NAMES", help='the variables, such as "x, y"')
    add("--assume", action="append", metavar="CLAUSES", help='such as "c >= 0, A: psd"')
    add("--proof", action="store_true", help="print the proof's steps")
    add("--json", action="store_true", help="print the whole result, with its certificate")
    add("--tol", type=number, default=0.0, help="relative tolerance for numeric PSD matrices")
    add("--timeout", type=number, default=DEFAULT_TIMEOUT, metavar="SECONDS", help="default: 10")
    add("--version", action="version", version=f"hessian-cert {__version__}")
    return parser


def run(arguments: list[str]) -> int:
    options = _parser().read(arguments)
    timeout = checked_timeout(options.timeout)
    text = _text(options)

    from hessian_cert.api import certify
    from hessian_cert.report.answer import VERDICT_WORDS

    # A model's default limit depends on its size, and is kept by `certify` itself.
    sized = isinstance(text, Path) and timeout is DEFAULT_TIMEOUT
    with time_limit(math.inf if sized else timeout + _GRACE_SECONDS):
        result = certify(
            text, wrt=options.wrt, assume=options.assume, tol=options.tol, timeout=timeout
        )
        code, style = _OUTCOMES[result.convex]
        if options.json:
            proof = {"proof": result.proof} if options.proof else {}
            console.write_json(result.to_dict() | proof)
            return code
        console.write(str(result), lead=VERDICT_WORDS[result.convex], style=style)
        if options.proof and (steps := result.proof):
            console.write(f"\n{steps}")
    return code


def _text(options: argparse.Namespace) -> str | Path:
    texts: list[str] = options.text
    if options.file is not None:
        if texts:
            raise InputError("give a text or `-f FILE`, not both")
        return Path(options.file) if is_nl_file(options.file) else text_of(options.file)
    if not texts:
        raise InputError("nothing to certify", hint='try `certify "x*log(x)"` or `certify --help`')
    if len(texts) > 1:
        raise InputError(f"expected one text, not {len(texts)}", hint="put it in double quotes")
    (text,) = texts
    if os.path.splitext(text)[1][1:].isalpha() and os.path.isfile(text):
        raise InputError(f"{text} is a file", hint=f"use `certify -f {text}`")
    return text_of(text) if text == "-" else text
