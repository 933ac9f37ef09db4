"""Plain text that remembers which LaTeX each part of it came from."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable
from typing import NamedTuple

from hessian_cert.errors import LimitError, Span
from hessian_cert.read.language.terms import Term
from hessian_cert.read.limits import MAX_LATEX_LENGTH

# How tightly a piece holds together. A chain has no other operator than `*`. A transpose counts
# as a power, since `x.^y'` transposes the power.
SUM, PRODUCT, CHAIN, POWER, ATOM = range(5)


class Piece(NamedTuple):
    origin: Term
    parts: tuple[str | Piece, ...]
    level: int = ATOM

    def at(self, level: int) -> Piece:
        return self if self.level >= level else Piece(self.origin, ("(", self, ")"))


def joined(origin: Term, mark: str, pieces: Iterable[str | Piece], level: int) -> Piece:
    parts = [part for piece in pieces for part in (mark, piece)][1:]
    if len(parts) == 1 and isinstance(parts[0], Piece):
        return parts[0]
    return Piece(origin, tuple(parts), level)


def call(origin: Term, name: str, *args: str | Piece) -> Piece:
    return Piece(origin, (name, "(", joined(origin, ", ", args, ATOM), ")"))


def times(origin: Term, first: Piece, *others: Piece) -> Piece:
    if not others:
        return first
    factors = [first.at(PRODUCT), *[factor.at(CHAIN) for factor in others]]
    return joined(origin, "*", factors, min(CHAIN, factors[0].level))


def transposed(piece: Piece) -> Piece:
    return Piece(piece.origin, (piece.at(ATOM), "'"), POWER)


class Translation:
    def __init__(self, piece: Piece) -> None:
        words: list[str] = []
        self._starts: list[int] = []
        self._origins: list[Term] = []
        pending: list[tuple[str | Piece, Term]] = [(piece, piece.origin)]
        length = 0
        while pending:
            part, origin = pending.pop()
            if isinstance(part, Piece):
                pending += [(each, part.origin) for each in reversed(part.parts)]
                continue
            words.append(part)
            self._starts.append(length)
            self._origins.append(origin)
            length += len(part)
            if length > 10 * MAX_LATEX_LENGTH:
                raise LimitError("the text is too large with its indices written out")
        self.text = "".join(words)

    def source_of(self, span: Span) -> tuple[str, Span]:
        """The LaTeX text, and the place in it, that a span of `text` came from."""
        first, last = (
            self._origins[max(0, bisect_right(self._starts, place) - 1)]
            for place in (span[0], span[1] - 1)
        )
        last = last if last.text is first.text else first
        return first.text, (min(first.start, last.start), max(first.end, last.end))
