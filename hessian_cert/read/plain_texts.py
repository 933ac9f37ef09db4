"""A question and its clauses in the plain language, whether or not they came as LaTeX."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

from hessian_cert.errors import InputError, LimitError, Span
from hessian_cert.expr.node import Node
from hessian_cert.read.limits import MAX_TEXT_LENGTH

if TYPE_CHECKING:
    from hessian_cert.read.latex.pieces import Translation

# A command, a dollar, a script in braces, or the products `x^TAx` and `x_1x_2`.
_LATEX = (
    r"\\(?:[A-Za-z]{2}|[|\[{])|(?<!\w)\\\(|\$|\^\{|(?<![|‖∥])_\{|\^T[A-Za-z]{1,3}\b|_\d ?[a-z]_\d"
)
# What Python makes of `\frac`, `\beta`, `\top` and the like outside a raw string.
_ESCAPED = r"[\a\b\f\v][a-z]|\t(?:op|heta|imes|ext|au|ilde|frac)\b|\r(?:ight|angle|ho)\b"
_COMMENT = r"(?m)#.*|^[ \t]*%.*"


def is_latex(text: str) -> bool:
    if len(text) > MAX_TEXT_LENGTH:
        raise LimitError(f"the text is longer than {MAX_TEXT_LENGTH:,} characters")
    if not text.isprintable() and (lost := re.search(_ESCAPED, text)):
        hint = 'in Python, put LaTeX in a raw string: r"\\frac{1}{x}"'
        raise InputError("a backslash was lost here", text, lost.span(), hint)
    suspect = "\\" in text or "$" in text or "_" in text or "^{" in text or "^T" in text
    return bool(suspect and re.search(_LATEX, re.sub(_COMMENT, "", text)))


class PlainTexts:
    """Inside its `with` block, an error in a translation is moved to the user's own text."""

    def __init__(
        self, text: str, clauses: list[str], wrt: list[str] | None = None, data: Any = None
    ) -> None:
        if not isinstance(text, str):
            raise InputError(f"the text must be a string, not {type(text).__name__}")
        self.text, self.clauses, self.wrt = text, clauses, wrt
        self.notes: tuple[str, ...] = ()
        self._question: Translation | None = None
        self._added: Translation | None = None
        latex = is_latex(text)
        # Beside LaTeX, `λ` and `x_i` in a clause mean what they do there.
        theirs = [c for c in clauses if is_latex(c) or (latex and ("_" in c or not c.isascii()))]
        if not latex and not theirs:
            return
        from hessian_cert.read.latex import translate

        known = list(data) if isinstance(data, Mapping) else []
        self._question, self._added, self.notes = translate(
            text if latex else None, theirs, (wrt or ()) if latex else (), known
        )
        self.clauses = [clause for clause in clauses if clause not in theirs]
        self.clauses += [self._added.text] if self._added else []
        if self._question:
            self.text, self.wrt = self._question.text, None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if isinstance(error, InputError) and error.span:
            for translation in (self._question, self._added):
                if translation and error.text is translation.text:
                    text, span = translation.source_of(error.span)
                    raise type(error)(error.message, text, span, error.hint) from None

    def as_typed(self, spans: dict[Node, Span]) -> dict[Node, Span]:
        if self._question is None:
            return spans
        return {node: self._question.source_of(span)[1] for node, span in spans.items()}
