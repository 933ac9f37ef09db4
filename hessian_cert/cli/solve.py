"""`certify solve TEXT`."""

from __future__ import annotations

import json
from typing import Any

from hessian_cert.cli import console
from hessian_cert.cli.arguments import Parser
from hessian_cert.cli.input_options import add_input_options, given_input
from hessian_cert.errors import InputError

_EPILOG = """\
examples:
  certify solve "maximize x*y subject to x + 2*y <= 4, x > 0, y > 0"
  certify solve "norm(A*x - b) + norm(x, 1)" --data problem.npz
  certify solve "x^4 - 3*x^2 + x" --start x=-2

exit codes: 0 global optimum, 1 infeasible, unbounded or not attained, 2 bad input,
            3 a local optimum, or the run did not converge"""

_WITHOUT_OPTIMUM = ("infeasible", "unbounded", "not attained")
_METHODS = "auto, cvxpy, scipy, newton, trust-regions, dc, dc-proximal, frank-wolfe or invex"


def run(arguments: list[str]) -> int:
    parser = Parser(
        "certify solve",
        description="Minimize a function or solve a problem, and say if the optimum is global.",
        epilog=_EPILOG,
    )
    add_input_options(parser)
    add = parser.add_argument
    add("--start", action="append", metavar="NAME=VALUE", help='such as x=1.5 or "w=[1, 2]"')
    add("--method", default="auto", help=_METHODS)
    add("--max-iterations", type=int, default=10_000, metavar="N", help="default: 10000")
    add("--json", action="store_true", help="print the whole result, with its certificate")
    options = parser.read(arguments)
    if not options.text and options.file is None:
        raise InputError("nothing to solve", hint="see `certify solve --help`")
    text, keywords = given_input(options)
    start = dict(map(_assignment, options.start or ()))

    from hessian_cert.solve import minimize

    found = minimize(
        text, **keywords, start=start, method=options.method, max_iterations=options.max_iterations
    )
    code, style = console.UNKNOWN, "bold yellow"
    if found.is_global:
        code, style = console.PROVED, "bold green"
    elif found.status in _WITHOUT_OPTIMUM:
        code, style = console.REFUTED, "bold red"
    if options.json:
        console.write_json(found.to_dict())
    else:
        answer = str(found)
        console.write(answer, lead=answer.splitlines()[0].partition("  ")[0], style=style)
    return code


def _assignment(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), json.loads(value) if "[" in value else float(value)
    except (ValueError, RecursionError):
        hint = 'write x=1.5, "w=[1, 2]" or "X=[[2, 0], [0, 1]]"'
        raise InputError(f"cannot read the start {text!r:.60}", hint=hint) from None
