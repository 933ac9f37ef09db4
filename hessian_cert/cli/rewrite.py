"""`certify rewrite TEXT`."""

from __future__ import annotations

import sys
from pathlib import Path

from hessian_cert.cli import console
from hessian_cert.cli.arguments import Parser
from hessian_cert.cli.input_options import add_input_options, given_input
from hessian_cert.errors import InputError

_EPILOG = """\
examples:
  certify rewrite "x*log(1 + y/x), x > 0, y > 0"
  certify rewrite "minimize t*exp(1/t) + t subject to t > 0" > model.py && python model.py

exit codes: 0 rewritten, 1 not convex, 2 bad input, 3 no rewrite was found"""


def run(arguments: list[str]) -> int:
    parser = Parser(
        "certify rewrite",
        description="Print CVXPY code for a function, a constraint or a problem.",
        epilog=_EPILOG,
    )
    add_input_options(parser)
    text, keywords = given_input(parser.read(arguments))
    if isinstance(text, Path):
        raise InputError("a .nl model cannot be rewritten", hint="give a text")

    from hessian_cert.inputs import analyse
    from hessian_cert.rewrite.errors import NoRewrite
    from hessian_cert.rewrite.outcomes import code_for

    try:
        console.write(code_for(analyse(text, **keywords)))
    except NoRewrite as error:
        console.write(
            f"no rewrite: {error}", lead="no rewrite:", style="bold red", stream=sys.stderr
        )
        return console.REFUTED if error.convex is False and not error.concave else console.UNKNOWN
    return console.PROVED
