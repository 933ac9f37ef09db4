"""`certify TEXT`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING

from hessian_cert import __version__
from hessian_cert.cli import console
from hessian_cert.cli.arguments import Parser
from hessian_cert.cli.input_options import add_input_options, given_input
from hessian_cert.deadline import time_limit
from hessian_cert.files import write_file
from hessian_cert.options import DEFAULT_TIMEOUT, checked_timeout

if TYPE_CHECKING:
    from hessian_cert.result import Result

_USAGE = """\
certify [options] TEXT
       certify [options] -f FILE
       certify check FILE | compare FILE | rewrite TEXT | solve TEXT"""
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
        usage=_USAGE,
        description="Is this function convex? A proof, a counterexample, or an honest unknown.",
        epilog=_EPILOG,
    )
    add_input_options(parser)
    add = parser.add_argument
    add("--proof", action="store_true", help="print the proof's steps")
    add("--json", action="store_true", help="print the whole result, with its certificate")
    add("--html", metavar="FILE", help="also write the answer as a page with pictures")
    add("--version", action="version", version=f"hessian-cert {__version__}")
    return parser


def run(arguments: list[str]) -> int:
    options = _parser().read(arguments)
    timeout = checked_timeout(options.timeout)
    text, keywords = given_input(options)

    from hessian_cert.api import certify
    from hessian_cert.report.answer import VERDICT_WORDS

    # A model's default limit depends on its size, and is kept by `certify` itself.
    sized = isinstance(text, Path) and timeout is DEFAULT_TIMEOUT
    with time_limit(math.inf if sized else timeout + _GRACE_SECONDS):
        result = certify(text, **keywords)
        if options.html:
            write_file(options.html, result.to_html())
        code, style = _OUTCOMES[result.convex]
        if options.json:
            proof = {"proof": result.proof} if options.proof else {}
            console.write_json(result.to_dict() | proof)
            return code
        console.write(str(result), lead=VERDICT_WORDS[result.convex], style=style)
        for steps in filter(None, _proofs(result)) if options.proof else ():
            console.write(f"\n{steps}")
    return code


def _proofs(result: Result) -> list[str | None]:
    from hessian_cert.report.geodesic import proof_beside

    return [result.proof, proof_beside(result._analysis)]
