"""A position among tokens, for the parsers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from hessian_cert.errors import InputError
from hessian_cert.read.language.terms import Term, phrase

_LOOKAHEAD = 30


class Cursor:
    def __init__(self, tokens: Sequence[Term]) -> None:
        last = tokens[-1]
        self.tokens = [*tokens, Term("END", "", last.text, last.start, last.end)]
        self.position = 0

    @property
    def token(self) -> Term:
        return self.tokens[self.position]

    @property
    def previous(self) -> Term:
        return self.tokens[self.position - 1]

    def take(self) -> Term:
        if self.token.type == "END":
            raise self.unexpected()
        self.position += 1
        return self.previous

    def accept(self, type: str, value: str | None = None) -> Term | None:
        found = self.token.type == type and value in (None, self.token.value)
        return self.take() if found else None

    def match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Match the values of the next tokens, each followed by a space. See `skip`."""
        ahead = self.tokens[self.position : self.position + _LOOKAHEAD]
        return pattern.match("".join([f"{each.value.replace(' ', '')} " for each in ahead]))

    def skip(self, found: re.Match[str]) -> None:
        self.position += found[0].count(" ")

    def made(self, type: str, value: Any, first: Term, args: Sequence[Term]) -> Term:
        """A phrase from `first` to the last token taken."""
        return phrase(type, value, first, self.previous, args)

    def unexpected(self, hint: str = "") -> InputError:
        token = self.token
        if token.type == "END":
            return token.error(f"the text ends after {token.quoted}", "something must follow")
        return token.error(f"unexpected {token.quoted}", hint)


def two_readings(term: Term, hint: str) -> InputError:
    return term.error(f"{term.quoted} has two readings", hint)


def not_a_clause(term: Term) -> InputError:
    hint = "after the one formula come clauses such as `x > 0` or `X \\succ 0`"
    return term.error(f"{term.quoted} is not a clause", hint)
