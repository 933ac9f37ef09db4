"""The errors that reach users."""

from __future__ import annotations

Span = tuple[int, int]


class InputError(ValueError):
    """The input cannot be read. With `text` and `span`, the message points at the place."""

    def __init__(
        self, message: str, text: str | None = None, span: Span | None = None, hint: str = ""
    ) -> None:
        super().__init__(message, text, span, hint)
        self.message = message
        self.text = text
        self.span = span
        self.hint = hint

    def at(self, text: str, span: Span) -> InputError:
        """The same error placed in `text`, unless it already has a place."""
        return self if self.span else type(self)(self.message, text, span, self.hint)

    def __str__(self) -> str:
        head = f"{self.message}: {self.hint}" if self.hint else self.message
        if self.text is None or self.span is None:
            return head
        return f"{head}\n{_excerpt(self.text, self.span)}"


class ShapeError(InputError):
    """Operands whose shapes do not fit."""


class UndefinedError(InputError):
    """An operation that is defined nowhere, such as a division by the constant zero."""


class LimitError(InputError):
    """The input, or something computed from it, is past a stated limit."""


_EXCERPT_REACH = 60


def _excerpt(text: str, span: Span) -> str:
    start = min(span[0], len(text))
    line_start = text.rfind("\n", 0, start) + 1
    line_end = text.find("\n", start)
    line_end = len(text) if line_end < 0 else line_end
    left = max(line_start, start - _EXCERPT_REACH)
    right = min(line_end, start + _EXCERPT_REACH)
    lead = f"line {text.count(chr(10), 0, start) + 1}: " if "\n" in text.strip() else ""
    lead += "..." if left > line_start else ""
    shown = "".join(c if c.isprintable() else " " for c in text[left:right])
    carets = "^" * max(1, min(span[1], right) - start)
    tail = "..." if right < line_end else ""
    return f"  {lead}{shown}{tail}\n  {' ' * (len(lead) + start - left)}{carets}"
