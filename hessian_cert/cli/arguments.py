"""Argument parsing that the subcommands share."""

from __future__ import annotations

import argparse
import re
import sys
from typing import Any, NoReturn

from hessian_cert.errors import InputError
from hessian_cert.files import read_file, read_stream

_LONG_OPTION = re.compile(r"--[a-z][a-z-]+(=.*)?", re.DOTALL)
# Put before a value that starts with a minus sign, which argparse would take for an option. No
# real argument can hold this character.
_SHIELD = "\0"


class Parser(argparse.ArgumentParser):
    """A value may start with a minus sign, and a mistake is an `InputError`."""

    def __init__(self, prog: str, **settings: Any) -> None:
        self._flags: set[str] = set()
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(prog, allow_abbrev=False, formatter_class=formatter, **settings)

    def add_argument(self, *names: Any, **settings: Any) -> argparse.Action:
        self._flags.update(names)
        convert = settings.get("type", str)
        if settings.get("action") in (None, "append"):
            settings["type"] = lambda value: convert(value.removeprefix(_SHIELD))
        return super().add_argument(*names, **settings)

    def read(self, arguments: list[str]) -> argparse.Namespace:
        return self.parse_intermixed_args(
            [self._shielded(each) for each in arguments if each != "--"]
        )

    def _shielded(self, argument: str) -> str:
        is_option = argument in self._flags or _LONG_OPTION.fullmatch(argument)
        return _SHIELD + argument if argument.startswith("-") and not is_option else argument

    def error(self, message: str) -> NoReturn:
        raise InputError(message.replace(_SHIELD, ""), hint=f"see `{self.prog} --help`")


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None


def text_of(file: str) -> str:
    """The content of a file, or of standard input for `-`."""
    if file != "-":
        return read_file(file)
    if sys.stdin is None:
        raise InputError("standard input is closed")
    return read_stream(sys.stdin.buffer, "standard input")
