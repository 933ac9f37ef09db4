"""`certify check FILE`."""

from __future__ import annotations

from hessian_cert.certificate.document import CertificateError
from hessian_cert.certificate.replay import REPLAY_TIMEOUT, parse, replay
from hessian_cert.cli import console
from hessian_cert.cli.arguments import Parser, number, text_of
from hessian_cert.report.reading import headline, reading_lines


def run(arguments: list[str]) -> int:
    parser = Parser(
        "certify check",
        description="Replay a certificate, or the one in the output of `certify --json`.",
        epilog="exit codes: 0 valid, 1 rejected, 2 the file cannot be read as JSON",
    )
    parser.add_argument("file", metavar="FILE", help="- for stdin")
    parser.add_argument("--json", action="store_true", help="print the outcome as JSON")
    parser.add_argument(
        "--timeout", type=number, default=REPLAY_TIMEOUT, metavar="SECONDS", help="default: 60"
    )
    options = parser.read(arguments)
    document = parse(text_of(options.file))
    try:
        problem, claim, tol, steps = replay(document, options.timeout)
    except CertificateError as error:
        console.report_error(error, as_json=options.json)
        return console.REFUTED
    if options.json:
        source = dict(problem.source)
        console.write_json({"valid": True, "claim": claim, "source": source, "tol": tol})
        return console.PROVED
    lines = [*reading_lines(problem), f"all {steps} steps follow"]
    if tol:
        lines.append(f"a numeric matrix may pass as positive semidefinite within tol={tol:g}")
    text = "\n  ".join([headline(f"valid: {claim}", problem), *lines])
    console.write(text, lead="valid", style="bold green")
    return console.PROVED
