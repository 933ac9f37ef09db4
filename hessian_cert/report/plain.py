"""Keeps users' text from acting on a terminal."""

from __future__ import annotations


def plain(text: str) -> str:
    """`text` with its control characters, other than line ends, spelled out."""
    return "".join(c if c == "\n" or c.isprintable() else _spelled(c) for c in text)


def _spelled(character: str) -> str:
    return " " if character.isspace() else character.encode("unicode_escape").decode()


def shortened(text: str, width: int) -> str:
    """On one line of at most `width` characters."""
    line = " ".join(text.split())
    return line if len(line) <= width else f"{line[: width - 3]}..."


def listed(items: list[str], most: int, separator: str = ", ") -> str:
    rest = [f"and {len(items) - most:,} more"] if len(items) > most else []
    return separator.join(items[:most] + rest)
