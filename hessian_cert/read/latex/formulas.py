"""Parses a LaTeX formula into terms.

Their types are number, name, bold, sub, add, product, each, frac, power, transpose, call, big,
norm, abs, inner, matrix and tuple.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import LimitError
from hessian_cert.read.language.terms import Term, phrase
from hessian_cert.read.latex.cursor import not_a_clause, two_readings
from hessian_cert.read.latex.indices import (
    USUAL,
    Index,
    free_letters,
    read_limits,
    series,
)
from hessian_cert.read.latex.scripts import Scripts
from hessian_cert.read.limits import MAX_LATEX_NESTING

_CLOSERS = {"(": ")", "[": "]", "{": "}", "\\{": "\\}", "⟨": "⟩"}
_OPERATORS = ("FUNCTION", "BIG")
_STARTS = frozenset(
    {"LETTER", "BOLD", "NUMBER", "OPEN", "FRAC", "ROOT", "ACCENT", "MACRO", "DOTS", *_OPERATORS}
)
# Without brackets, these take all the factors that follow.
_OF_MATRICES = ("tr", "trace", "det", "logdet")
_GLUED_BASE = re.compile(r"(?:2|10) \( ")
_TRIGONOMETRIC = ("sin", "cos", "tan")


class Formulas(Scripts):
    def __init__(self, tokens: Sequence[Term]) -> None:
        super().__init__(tokens)
        self._open: list[str] = []
        self._depth = 0
        # A sum looks one term ahead, which is then not parsed again.
        self._terms: dict[int, tuple[Term, int]] = {}

    def sum(self) -> Term:
        first, signs, terms = self.token, [self._sign()], [self.term()]
        while self.token.type == "SIGN":
            signs.append(self._sign())
            terms.append(self.term())
        if len(terms) > 1 and any(term.type == "dots" for term in terms):
            sign_of = {term.start: sign for term, sign in zip(terms, signs, strict=True)}
            merged = series("sum", terms)
            for big in merged:
                if len({sign_of[t.start] for t in terms if big.start <= t.start < big.end}) > 1:
                    raise big.error("cannot tell how these signs go on")
            signs, terms = [sign_of[term.start] for term in merged], merged
        whole = terms[0] if signs == [1] else self.made("add", signs, first, terms)
        if self._open[-1:] == ["{"] and self.accept("OVER"):
            self._open.append("")
            whole = self.made("frac", None, first, [whole, self.sum()])
            self._open.pop()
        return whole

    def comparison(self, left: Term) -> Term:
        signs, sides = [], [left]
        while sign := self.accept("RELATION"):
            signs.append(sign.value)
            sides.append(self.sum())
        if not signs:
            raise not_a_clause(left)
        return self.made("compare", signs, left, sides)

    def _sign(self) -> int:
        sign = 1
        while mark := self.accept("SIGN"):
            sign *= 1 if mark.value == "+" else -1
        return sign

    def term(self) -> Term:
        check_deadline()
        start = self.position
        if start not in self._terms:
            self._terms[start] = self._term(), self.position
        term, self.position = self._terms[start]
        return term

    def _term(self) -> Term:
        first, factors, depth = self.token, self._run(), self._depth
        while mark := self.accept("TIMES"):
            if mark.value in ("*", "·"):
                factors += [phrase("dot", None, mark, mark, ())] * (mark.value == "·") + self._run()
                continue
            left = _product(factors)
            self._deepen()
            if mark.value == "/":
                factors = [self.made("frac", None, first, [left, self.signed()])]
                if self._starts_factor():
                    whole = phrase("", None, first, self.factor(), ())
                    raise two_readings(whole, "write `\\frac{a}{b} c` or `\\frac{a}{b c}`")
            else:
                operands = [left, _product(self._run())]
                type = "call" if mark.value == "kron" else "each"
                factors = [self.made(type, mark.value, first, operands)]
        self._depth = depth
        return _product(factors)

    def _run(self) -> list[Term]:
        """Factors side by side."""
        factors = [self.signed()]
        while self._starts_factor():
            if self.token.type == "NUMBER" and factors[-1].type in ("number", "name"):
                raise self.unexpected("an operator such as `\\cdot` is missing before it")
            factors.append(self.factor())
        return factors

    def _starts_factor(self) -> bool:
        if self.token.type == "BAR":
            return self._open[-1:] != [self.token.value]
        return self.token.type in _STARTS

    def _deepen(self) -> None:
        check_deadline()
        self._depth += 1
        if self._depth > MAX_LATEX_NESTING:
            message = f"LaTeX may nest at most {MAX_LATEX_NESTING} deep"
            raise self.token.error(message, kind=LimitError)

    def signed(self) -> Term:
        first, sign = self.token, self._sign()
        factor = self.factor()
        return factor if sign > 0 else self.made("add", [-1], first, [factor])

    def factor(self) -> Term:
        depth, first = self._depth, self.token
        term = self.operand()
        while self.token.type in ("^", "_", "TRANSPOSE"):
            if first.value == "{" and term.type in ("add", "product"):
                raise two_readings(term, "braces do not show: use round brackets to group")
            self._deepen()
            term = self.script(term)
        term = self.applied(term)
        self._depth = depth
        return term

    def operand(self) -> Term:
        self._deepen()
        if self.token.type not in _STARTS and self.token.type != "BAR":
            raise self.unexpected()
        token = self.take()
        if token.type in ("OPEN", "BAR"):
            term = self._bracketed(token)
        elif token.type == "FRAC":
            term = self.made("frac", None, token, [self.argument(True), self.argument(True)])
        elif token.type == "ROOT":
            term = self._root(token)
        elif token.type == "MACRO":
            term = self.made(token.value, None, token, [self.argument()])
        elif token.type == "ACCENT":
            term = self.accented(token)
        elif token.type in _OPERATORS:
            term = self._function(token) if token.type == "FUNCTION" else self._big(token)
        else:
            type = "name" if token.type == "LETTER" else token.type.lower()
            term = self.made(type, token.value, token, ())
        self._depth -= 1
        return term

    def argument(self, one_digit: bool = False) -> Term:
        token = self.token
        if one_digit and token.type == "NUMBER" and token.value.isdigit() and token.value[1:]:
            digit = Term("number", token.value[0], token.text, token.start, token.start + 1)
            token.value, token.start = token.value[1:], token.start + 1
            return digit
        return self.operand()

    def _root(self, token: Term) -> Term:
        degree = self.operand() if self.token.value == "[" else None
        radicand = self.argument()
        if degree is None:
            return self.made("call", "sqrt", token, [radicand])
        exponent = self.made("frac", None, token, [self.made("number", "1", token, ()), degree])
        return self.made("power", "root", token, [radicand, exponent])

    def _bracketed(self, opener: Term) -> Term:
        mark = opener.value
        self._open.append(mark)
        rows = [[self.sum()]]
        while comma := self.accept(","):
            if self.token.type == "CLOSE":
                break
            rows += [[]] * (comma.value == ";")
            rows[-1].append(self.sum())
        self._open.pop()
        if self.token.type not in ("CLOSE", "BAR") or self.token.value != _CLOSERS.get(mark, mark):
            if self.token.type in ("END", "CLOSE"):
                raise opener.error(f"this {opener.quoted} is never closed")
            raise self.unexpected()
        self.take()
        items = series("list", [item for row in rows for item in row])
        if mark == "matrix" or (mark == "[" and len(items) > 1):
            if any(item.type == "dots" for row in rows for item in row):
                raise opener.error("a matrix cannot be written with dots")
            return self.made("matrix", [len(row) for row in rows], opener, items)
        if mark == "⟨" and len(items) == 2:
            return self.made("inner", None, opener, items)
        if mark == "⟨" or (mark in "|‖" and len(items) > 1):
            raise self.made("", None, opener, ()).error(
                "wrong number of operands in these brackets"
            )
        if len(items) > 1:
            return self.made("tuple", None, opener, items)
        (inner,) = items
        if mark in "|‖":
            touching = (inner.start, inner.end) == (opener.end, self.previous.start)
            if mark == "|" and inner.type == "abs" and touching:
                return self.made("norm", None, opener, inner.args)
            return self.made("abs" if mark == "|" else "norm", None, opener, items)
        inner.start, inner.end = opener.start, self.previous.end
        inner.bracketed = inner.bracketed or mark != "{"
        return inner

    def _function(self, token: Term) -> Term:
        name, base, exponent = token.value.lower(), [], None
        if name == "log" and self.token.start == token.end and self.match(_GLUED_BASE):
            base = [self.operand()]
        while self.token.type in ("_", "^"):
            if self.take().type == "^":
                exponent = self.exponent()
            elif name == "log":
                base = [self.argument()]
            else:
                raise self.previous.error(f"{token.quoted} takes no subscript")
        if exponent and exponent.type != "number":
            hint = "write the inverse function by its name, or the power after the brackets"
            raise two_readings(self.made("", None, token, ()), hint)
        args = self._arguments(token, name)
        if name in ("log", "ln") and not base and self.is_determinant(args[0]):
            name, args = "logdet", list(args[0].args)
        call = self.made("call", name if name in _OF_MATRICES else token.value, token, args + base)
        return self.made("power", "^", token, [call, exponent]) if exponent else call

    def _arguments(self, token: Term, name: str) -> list[Term]:
        if self.token.type == "OPEN" and self.token.value in ("(", "[", "\\{", "{"):
            inner = self.operand()
            if name in _OF_MATRICES and self.is_inverted():
                if name != "det":
                    hint = "write `\\operatorname{tr}((A)^{-1})` or `1/\\operatorname{tr}(A)`"
                    raise two_readings(self.made("", None, token, ()), hint)
                inner = self.script(inner)
            return list(inner.args) if inner.type == "tuple" else [inner]
        factors = [self.signed()]
        while self._starts_factor() and self.token.type not in _OPERATORS:
            factors.append(self.factor())
        multiple = len(factors) == 2 and factors[0].type == "number" and name in _TRIGONOMETRIC
        if self.token.value == "/" or (factors[1:] and name not in _OF_MATRICES and not multiple):
            if self.accept("TIMES", "/"):
                self.signed()
            hint = f"write `{token.typed}(a b)` or `{token.typed}(a) b`, and likewise for `/`"
            raise two_readings(self.made("", None, token, ()), hint)
        return [_product(factors)]

    def _big(self, token: Term) -> Term:
        operation, indices = token.value, read_limits(self)
        if not indices and self.token.type == "OPEN" and operation in ("max", "min"):
            inner = self.operand()
            if inner.type == "tuple":
                return self.made("call", operation, token, inner.args)
            terms = [inner]
        else:
            terms = [self.term()]
        indices = indices or [Index(each) for each in free_letters(terms[0]) if each in USUAL]
        if not indices:
            return self.made("call", operation, token, terms)
        # The sum takes in the terms after it that have no meaning outside it.
        letters, signs = {index.letter for index in indices}, [1]
        while self.token.type == "SIGN":
            start, sign = self.position, self._sign()
            if letters.isdisjoint(free_letters(following := self.term())):
                self.position = start
                break
            signs.append(sign)
            terms.append(following)
        body = self.made("add", signs, terms[0], terms) if terms[1:] else terms[0]
        if body.type == "big" and body.value[0] == operation:
            indices, body = indices + body.value[1], body.args[0]
        last = body.args[-1] if body.type in ("product", "frac") and not body.bracketed else body
        loose = operation != "sum" and last.type == "big" and not last.bracketed
        if loose and letters.isdisjoint(free_letters(last)):
            raise two_readings(self.made("", None, token, ()), "put brackets around each part")
        return self.made("big", (operation, indices), token, [body])


def _product(factors: list[Term]) -> Term:
    """`value` holds the positions of the factors that follow a `\\cdot`."""
    if any(factor.type == "dots" for factor in factors) and len(factors) > 1:
        factors = series("prod", [factor for factor in factors if factor.type != "dot"])
    kept: list[Term] = []
    dotted = set()
    for factor in factors:
        if factor.type == "dot":
            dotted.add(len(kept))
        else:
            kept.append(factor)
    return phrase("product", dotted, kept[0], kept[-1], kept) if kept[1:] else kept[0]
