"""Parses what is attached to an operand: subscripts, superscripts, accents and arguments."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import pairwise

from hessian_cert.read.language.terms import Term
from hessian_cert.read.latex.cursor import Cursor, two_readings
from hessian_cert.read.latex.indices import USUAL
from hessian_cert.read.latex.vocabulary import GREEK

_TRANSPOSED = re.compile(r"(?:T|') |\{ - (?:T|') \} |- (?:T|') ")
_INVERTED = re.compile(r"\^ (?:\{ )?- ")
_SAMPLE = re.compile(rf"\{{ \( ([{''.join(USUAL)}]) \) \}} ")
_LABEL = re.compile(r"\{ ((?:\w+ (?:, )?)+)\} ")
_FUNCTIONS = {
    ("lambda", "max"): "eigmax",
    ("lambda", "min"): "eigmin",
    ("sigma", "max"): "spectral_norm",
    ("Gamma", ""): "gamma",
}
_FACTORS = ("LETTER", "BOLD", "OPEN", "FUNCTION")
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
            around = self.tokens[self.position - 3].type, self.token.type
            if (
                base.type == "name"
                and base.value.islower()
                and set(around).isdisjoint((*_FACTORS[:2], "TIMES"))
                and around[1] not in _FACTORS
            ):
                raise two_readings(self.made("", None, base, ()), "write `^T`, or use another name")
            return self.made("transpose", "'", base, [base])
        if mark.type == "_":
            return self._subscript(base)
        if found := self.match(_TRANSPOSED):
            self.skip(found)
            # On its own, `(1 + r)^T` may be a power: the plain language tells by the shapes.
            alone = found[0] == "T " and self.token.type not in _FACTORS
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
            star = self.take().value == "*"
            if star and base.type in ("name", "bold") and self.token.type not in _FACTORS:
                return self.made(base.type, f"{base.value}_star", base, ())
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
        if (
            head.type not in ("name", "bold")
            or term.bracketed
            or self.token.value not in ("(", "[")
        ):
            return term
        label = str(term.args[-1].value) if term.args else ""
        if name := _FUNCTIONS.get((head.value, label)):
            return self.made("call", name, term, [self.operand()])
        start, inner = self.position, self.operand()
        if inner.type == "number" and inner.typed[0] == "[":
            return self.made("sub", None, term, [term, inner])
        if self._may_be_function(head.value, label, inner):
            likely, whole = _LIKELY.get(head.value), self.made("", None, term, ())
            hint = (
                f"write `{likely}`, or its formula," if likely else "write the function's formula,"
            )
            message = f"{whole.quoted} is an unknown function or a product"
            raise whole.error(message, f"{hint} or put `\\cdot` before the bracket")
        self.position = start
        return term

    def _may_be_function(self, name: str, label: str, inner: Term) -> bool:
        """Whether `name(inner)`, just read, has no more reason to be a product than a call."""
        if inner.type in ("name", "bold", "sub", "number", "tuple") and self.token.type != "^":
            return True
        if name in ("lambda", "sigma") and label.isdigit():
            return any(each.type == "name" and each.value[0].isupper() for each in inner.args[-1:])
        if name in self._numbers:
            return False
        worded = len(name) > 1 and name.isalpha() and name not in GREEK
        needed = inner.type == "add" or self.token.type in ("^", "TRANSPOSE") or bool(label)
        return (name in _FUNCTION_LETTERS and label not in USUAL) or worded or not needed


def _part(token: Term) -> Term:
    type = "number" if token.type == "NUMBER" else "name"
    return Term(type, token.value, token.text, token.start, token.end)
