"""The `certify` command."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from importlib import import_module

from hessian_cert.cli import console
from hessian_cert.errors import InputError

# Each is a module here with a function `run(arguments) -> exit code`.
SUBCOMMANDS = ("check", "compare", "rewrite", "solve")

# As a shell reports a process that a signal ended.
_INTERRUPTED = 130
_PIPE_CLOSED = 141


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    former_hook, sys.unraisablehook = sys.unraisablehook, _pass_on_interrupts
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output once more on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    finally:
        sys.unraisablehook = former_hook


def _pass_on_interrupts(unraisable: sys.UnraisableHookArgs) -> None:
    """Python drops a Ctrl-C that lands in a garbage collector's callback, of which JAX has one."""
    if not isinstance(unraisable.exc_value, KeyboardInterrupt):
        sys.__unraisablehook__(unraisable)
        return
    from _thread import interrupt_main
    from threading import Timer

    # A moment later, so that it does not land in this hook.
    timer = Timer(0.01, interrupt_main)
    timer.daemon = True
    timer.start()


def _run(arguments: list[str]) -> int:
    # `certify --json check FILE` works as well as `certify check --json FILE`.
    at = int(arguments[:1] == ["--json"] and len(arguments) > 2)
    name = arguments.pop(at) if arguments and arguments[at] in SUBCOMMANDS else "verdict"
    try:
        code: int = import_module(f"{__name__}.{name}").run(arguments)
    except InputError as error:
        console.report_error(error, as_json="--json" in arguments)
        return console.BAD_INPUT
    except BrokenPipeError:
        raise
    except OSError as error:
        console.report_error(InputError(f"{error.strerror or error}"), as_json=False)
        return console.BAD_INPUT
    except Exception as error:
        # Left to Python, a fault would exit with 1, which here means "not convex".
        fault = InputError(f"no answer could be given ({type(error).__name__}: {error})")
        console.report_error(fault, as_json="--json" in arguments)
        return console.UNKNOWN
    return code
