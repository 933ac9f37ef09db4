"""Parses what is attached to an operand: subscripts, superscripts, accents and arguments."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import pairwise

from hessian_cert.read.language.terms import Term
from hessian_cert.read.latex.cursor import Cursor, two_readings
from hessian_cert.read.latex.indices import USUAL

_TRANSPOSED = re.compile(r"(?:T|') |\{ - (?:T|') \} |- (?:T|') ")
_INVERTED = re.compile(r"\^ (?:\{ )?- ")
_SAMPLE = re.compile(rf"\{{ \( ([{''.join(USUAL)}]) \) \}} ")
_LABEL = re.compile(r"\{ ((?:\w+ (?:, )?)+)\} ")
_ONE_NAME = re.compile(r"\( \w+ (?:_ \w+ )?\) |\( [^()]*, |\[ \d+ \] ")
_SPECTRAL = {("lambda", "max"): "eigmax", ("lambda", "min"): "eigmin", ("sigma", "max"): "opnorm"}
# Before a bracket, such a letter is taken for a function unless the text uses it as a number.
_FUNCTION_LETTERS = frozenset("f g h F G H L ell phi psi sigma Phi Psi".split())  # noqa: SIM905
_LIKELY = {"sigma": "\\operatorname{sigmoid}", "Phi": "\\operatorname{normcdf}"}


class Scripts(Cursor, ABC):
    def __init__(self, tokens: Sequence[Term]) -> None:
        super().__init__(tokens)
        self._numbers = {
            token.value
            for token, following in pairwise(self.tokens)
            if token.type == "LETTER" and following.value not in ("(", "_", ":")
        }

    @abstractmethod
    def sum(self) -> Term: ...

    @abstractmethod
    def operand(self) -> Term: ...

    def script(self, base: Term) -> Term:
        mark = self.take()
        if mark.type == "TRANSPOSE":
            return self.made("transpose", "'", base, [base])
        if mark.type == "_":
            return self._subscript(base)
        if found := self.match(_TRANSPOSED):
            self.skip(found)
            # On its own, `(1 + r)^T` may be a power: the plain language tells by the shapes.
            alone = found[0] == "T " and self.token.type not in (
                "LETTER",
                "BOLD",
                "OPEN",
                "FUNCTION",
            )
            if "-" in found[0]:
                base = self.made("call", "inv", base, [base])
            return self.made("transpose", "^T" if alone else "'", base, [base])
        if found := self.match(_SAMPLE):
            self.skip(found)
            index = self.made("name", found[1], mark, ())
            array, *parts = base.args if base.type == "sub" else [base]
            return self.made("sub", None, base, [array, index, *parts])
        if self.token.value == "+" and base.bracketed:
            self.take()
            return self.made("call", "pos", base, [base])
        if self.token.value in ("*", "H"):
            self.take()
            hint = "write `^T` for a transpose, or give it a name of its own, such as `x_0`"
            raise two_readings(self.made("", None, base, ()), hint)
        exponent = self.exponent()
        if exponent.value == "t" and self.token.type in ("LETTER", "BOLD") and base.value != "e":
            hint = "write `^T` for a transpose, or put `\\cdot` after the power"
            raise two_readings(self.made("", None, base, ()), hint)
        if base.type == "power" and not base.bracketed:
            raise two_readings(self.made("", None, base, ()), "write `a^{b^c}` or `(a^b)^c`")
        return self.made("power", mark.value, base, [base, exponent])

    def exponent(self) -> Term:
        sign = self.accept("SIGN", "-")
        exponent = self.operand()
        return self.made("add", [-1], sign, [exponent]) if sign else exponent

    def is_inverted(self) -> bool:
        return bool(self.match(_INVERTED))

    def is_determinant(self, term: Term) -> bool:
        """Whether `term` is the `\\det X` in `\\log\\det X`."""
        return term.type == "call" and term.value == "det" and not term.bracketed

    def _subscript(self, base: Term) -> Term:
        if base.type in ("power", "transpose") and not base.bracketed:
            # `x^2_i` is `x_i^2`.
            inner = self._subscript(base.args[0])
            return self.made(base.type, base.value, base, [inner, *base.args[1:]])
        if self.accept("SIGN", "+"):
            return self.made("call", "pos", base, [base])
        if base.type in ("norm", "abs") and not base.bracketed:
            nuclear = self.accept("TIMES", "*")
            order = self.made("name", "*", nuclear, ()) if nuclear else self._order()
            return self.made("norm", None, base, [base.args[0], order])
        if found := self.match(_LABEL):
            tokens = self.tokens[self.position + 1 : self.position + 1 + found[1].count(" ")]
            self.skip(found)
            parts = [_part(token) for token in tokens if token.type != ","]
        elif self.accept("OPEN", "{"):
            parts = [self.sum()]
            while self.accept(","):
                parts.append(self.sum())
            if not self.accept("CLOSE", "}"):
                raise self.unexpected()
        elif self.token.type in ("LETTER", "BOLD", "NUMBER", "BIG"):
            parts = [_part(self.take())]
        else:
            raise self.unexpected()
        return self.made("sub", None, base, [base, *parts])

    def _order(self) -> Term:
        order = self.operand()
        # `\ell_1`
        return order.args[1] if order.type == "sub" and order.args[0].value == "ell" else order

    def accented(self, accent: Term) -> Term:
        inner = self.operand()
        name = inner.args[0] if inner.type == "sub" else inner
        if name.type not in ("name", "bold"):
            raise inner.error(f"{accent.quoted} can stand on a name only")
        name.value += f"_{accent.value}"
        inner.start = accent.start
        return inner

    def applied(self, term: Term) -> Term:
        """`term`, or the call that it makes with the bracket after it."""
        head = term.args[0] if term.type == "sub" else term
        if head.type not in ("name", "bold") or term.bracketed:
            return term
        spectral = _SPECTRAL.get((head.value, str(term.args[-1].value) if term.args else ""))
        opens = self.token.value in ("(", "[")
        if opens and (spectral or (term.type, term.value) == ("name", "Gamma")):
            return self.made("call", spectral or "gamma", term, [self.operand()])
        named = head.value in _FUNCTION_LETTERS and head.value not in self._numbers
        if opens and (named or self.match(_ONE_NAME)):
            inner = self.operand()
            if inner.type == "number" and inner.typed[0] == "[":
                return self.made("sub", None, term, [term, inner])
            likely = _LIKELY.get(head.value)
            hint = (
                f"write `{likely}`, or its formula," if likely else "write the function's formula,"
            )
            whole = self.made("", None, term, ())
            raise whole.error(
                f"{whole.quoted} is an unknown function or a product",
                f"{hint} or put `\\cdot` before the bracket",
            )
        return term


def _part(token: Term) -> Term:
    type = "number" if token.type == "NUMBER" else "name"
    return Term(type, token.value, token.text, token.start, token.end)
