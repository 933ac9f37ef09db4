"""The options that say what the input is, for every subcommand that takes one function."""

from __future__ import annotations

import argparse
import os
from pathlib import Path
from typing import Any

from hessian_cert.cli.arguments import Parser, number, text_of
from hessian_cert.errors import InputError
from hessian_cert.files import is_nl_file
from hessian_cert.options import DEFAULT_TIMEOUT


def add_input_options(parser: Parser) -> None:
    add = parser.add_argument
    add("text", nargs="*", metavar="TEXT", help="a function, constraint or problem; - for stdin")
    add("-f", "--file", help="read the text from a file, or a .nl model")
    add("--wrt", action="append", metavar="NAMES", help='the variables, such as "x, y"')
    add("--assume", action="append", metavar="CLAUSES", help='such as "c >= 0, A: psd"')
    add("--data", action="append", metavar="FILE", help=".npy, .npz, .mat or NAME=file.csv")
    add("--tol", type=number, default=0.0, help="relative tolerance for numeric PSD matrices")
    add("--timeout", type=number, default=DEFAULT_TIMEOUT, metavar="SECONDS", help="default: 10")


def given_input(options: argparse.Namespace) -> tuple[str | Path, dict[str, Any]]:
    """The first argument of `certify`, and its keywords."""
    text = _text(options)
    keywords = {name: getattr(options, name) for name in ("wrt", "assume", "tol", "timeout")}
    if options.data:
        from hessian_cert.read.data_files import load_data

        keywords["data"] = load_data(options.data)
    return text, keywords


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
