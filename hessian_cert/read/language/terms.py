"""The tokens and the syntax tree of a text."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from hessian_cert.errors import InputError

_COMMENT = re.compile(r"#[^\n\r]*")


class Term:
    """A token, or a phrase with its parts. `start` and `end` count in the user's own `text`.

    A token's `type` is its terminal in the grammar; a phrase's is the lower-case name of its rule.
    """

    __slots__ = ("args", "bracketed", "end", "start", "text", "type", "value")

    def __init__(
        self, type: str, value: Any, text: str, start: int, end: int, args: Sequence[Term] = ()
    ) -> None:
        self.type = type
        self.value = value
        self.text = text
        self.start = start
        self.end = end
        self.args = args
        self.bracketed = False

    @property
    def typed(self) -> str:
        """As the user wrote it, on one line."""
        typed = self.text[self.start : self.end]
        return " ".join((_COMMENT.sub("", typed) if "#" in typed else typed).split())

    @property
    def quoted(self) -> str:
        return quote(self.typed)

    def error(
        self, message: str, hint: str = "", kind: type[InputError] = InputError
    ) -> InputError:
        return kind(message, self.text, (self.start, self.end), hint)

    def place(self, error: InputError) -> InputError:
        return error.at(self.text, (self.start, self.end))


def phrase(type: str, value: Any, first: Term, last: Term, args: Sequence[Term]) -> Term:
    return Term(type, value, first.text, first.start, last.end, args)


def quote(text: str) -> str:
    """A short, printable form of the user's words for a message."""
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:40])
    return f"`{shown}{'...' if len(text) > 40 else ''}`"
