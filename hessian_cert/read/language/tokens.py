"""Cuts a text into the grammar's terminals. The text is never rewritten, so places stay true."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import Any

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import InputError, LimitError
from hessian_cert.expr.atoms import ATOMS
from hessian_cert.read.language import habits, spelling
from hessian_cert.read.language.spelling import SYMBOLS, plain
from hessian_cert.read.language.terms import Term, quote
from hessian_cert.read.limits import MAX_NESTING, MAX_TEXT_LENGTH

_OPERAND_ENDS = frozenset(
    {"NAME", "NUMBER", "STRING", "CLOSE", "CLOSE_BAR", "TRANSPOSE", "SUPERSCRIPT", "ATTRIBUTE"}
)
_LONGEST_FACTOR = 200
_CLOSERS = {"(": ")", "[": "]"}
_CONTINUED = re.compile(r"\s{0,200}(?:[+*/^@]|\.[*/^])")
_NAME = re.compile(r"\w+")
_LINE = re.compile(r"[^\n\r]*")
_OBJECTIVE = re.compile(r":|[ \t]+[^\s(=*/^,:<>]")
_OBJECTIVE_OR_CALL = re.compile(r"[ \t]+\(")
_SUBJECT_TO = re.compile(r"subject\s+to\b|s\.t\.", re.IGNORECASE)


def tokenize(text: str) -> list[Term]:
    if len(text) > MAX_TEXT_LENGTH:
        raise LimitError(f"the text is longer than {MAX_TEXT_LENGTH:,} characters")
    return _Tokenizer(text).run()


class _Tokenizer:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens: list[Term] = []
        self.brackets: list[Term] = []
        # The terminal of the last token, and the place of the one being read.
        self.last = "_SEPARATOR"
        self.start = self.end = 0

    def run(self) -> list[Term]:
        text, count = self.text, 0
        match = spelling.token_pattern(text.isascii()).match
        header = habits.header(text)
        self.end = header.end() if header else 0
        while (found := match(text, self.end)) and (kind := found.lastgroup):
            self.start, self.end = found.span(kind)
            _READERS[kind](self, found[kind])
            count += 1
            if not count % 4096:
                check_deadline()
        if self.brackets:
            opener = self.brackets[-1]
            closer = _CLOSERS.get(opener.value, opener.value)
            raise opener.error(f"this {opener.quoted} is never closed", f"add `{closer}`")
        if self.tokens and self.last == "_SEPARATOR":
            self.tokens.pop()
        if header and self.tokens and all(token.value != "wrt" for token in self.tokens):
            self.name_variables(header)
        return self.tokens

    def name_variables(self, header: re.Match[str]) -> None:
        """The parameters of `def f(x, y):`; the first alone if some are matrices of data."""
        found = list(_NAME.finditer(self.text, *header.span(header.lastindex or 0)))
        for name in found[:1] if any(each[0][0].isupper() for each in found) else found:
            self.start, self.end = name.span()
            self.emit("_SEPARATOR")
            self.emit("KEYWORD", "wrt")
            self.emit("NAME", name[0])

    def emit(self, type: str, value: Any = None) -> Term:
        token = Term(type, value, self.text, self.start, self.end)
        self.tokens.append(token)
        self.last = type
        return token

    def error(self, message: str, hint: str = "") -> InputError:
        return InputError(message, self.text, (self.start, self.end), hint)

    def in_matrix(self) -> bool:
        return bool(self.brackets) and self.brackets[-1].type == "MATRIX"

    def new_entry(self) -> bool:
        """Whether a space has just ended an entry of a matrix, as in `[1 2]`."""
        return self.in_matrix() and self.last in _OPERAND_ENDS and self.tokens[-1].end < self.start

    def begin_operand(self, may_multiply: bool = True) -> None:
        if self.last in _OPERAND_ENDS:
            if self.new_entry():
                self.emit("_COMMA", " ")
            elif may_multiply:
                if self.last in ("NUMBER", "SUPERSCRIPT"):
                    habits.refuse_raised_function(self.tokens[-4:])
                self.emit("BESIDE", "*")

    def separate(self) -> None:
        if self.last != "_SEPARATOR":
            self.emit("_SEPARATOR")

    def skip(self, _: str) -> None:
        pass

    def operator(self, mark: str) -> None:
        self.emit(*SYMBOLS[mark])

    def keyword(self, word: str) -> None:
        self.heading("wrt" if word[0] in "wW" else "subject to")

    def heading(self, meaning: str) -> None:
        self.separate()
        self.emit("KEYWORD", meaning)
        self.end += self.text.startswith(":", self.end)

    def name(self, word: str) -> None:
        if word == "Inf" or not word.isascii():
            word = plain(spelling.NAMES.get(word, word))
        if len(word) > 1 and not self.brackets and self.reserved(word.lower()):
            return
        if self.last in _OPERAND_ENDS:
            # Two words in a row are more often a slip than a product, unless the first is a letter.
            before = self.tokens[-1].value
            self.begin_operand(self.last != "NAME" or len(before) == 1 or before == "pi")
        self.emit("NAME", word)

    def reserved(self, word: str) -> bool:
        after_operand = self.last in _OPERAND_ENDS
        if word in spelling.KEYWORDS:
            self.heading(spelling.KEYWORDS[word])
        elif word in ("min", "max") and self.last == "_SEPARATOR" and self.starts_objective():
            self.heading(f"{word}imize")
        elif word == "in" and after_operand:
            self.emit("IN")
        elif word in spelling.CONJUNCTIONS and not self.text.startswith("(", self.end):
            self.separate()
        elif self.last == "NAME" and (
            found := re.compile(habits.PROPERTY).match(self.text, self.start)
        ):
            self.emit("COLON")
            self.end = found.end()
            self.emit("NAME", found["word"] or ("psd" if found["semi"] else "spd"))
        elif word != "return" or self.last != "_SEPARATOR":
            return False
        return True

    def starts_objective(self) -> bool:
        """Whether `min` or `max` heads a problem, as in `min x^2 s.t. x >= 1`."""
        if _OBJECTIVE.match(self.text, self.end):
            return True
        first = not self.tokens and _OBJECTIVE_OR_CALL.match(self.text, self.end)
        return bool(first and _SUBJECT_TO.search(self.text))

    def number(self, spelled: str) -> None:
        self.begin_operand(may_multiply=False)
        self.emit("NUMBER", self.value_of(spelled))

    def value_of(self, spelled: str) -> Any:
        try:
            return spelling.number(spelled)
        except InputError as error:
            raise error.at(self.text, (self.start, self.end)) from None

    def fraction(self, glyph: str) -> None:
        self.begin_operand(may_multiply=False)
        self.emit("NUMBER", Fraction(plain(glyph).replace("⁄", "/")))

    def attribute(self, word: str) -> None:
        self.emit("ATTRIBUTE", plain(word[1:]))

    def superscript(self, raised: str) -> None:
        written = plain(raised)
        body = written.lstrip("+-")
        if body.isdigit():
            exponent = Term("NUMBER", self.value_of(body), self.text, self.start, self.end)
        elif len(body) == 1:
            exponent = Term("NAME", body, self.text, self.start, self.end)
        else:
            raise self.error(f"cannot read the exponent {quote(raised)}", "write it as `^(...)`")
        if written[0] == "-":
            exponent = Term("add", [-1], self.text, self.start, self.end, [exponent])
        self.emit("SUPERSCRIPT", exponent)

    def symbol(self, spelled: str) -> None:
        known = SYMBOLS.get(spelled) or SYMBOLS.get(plain(spelled))
        if known is None:
            return self.stray(spelled)
        type, value = known
        if type in _BRACKETING:
            return _BRACKETING[type](self, value)
        if type == "STRING" or (type == "TRANSPOSE" and self.last not in _OPERAND_ENDS):
            return self.string(spelled)
        if type == "SIGN" and self.new_entry() and not self.text[self.end : self.end + 1].isspace():
            self.emit("_COMMA", " ")
        self.emit(type, value)
        return None

    def stray(self, character: str) -> None:
        remark = self.last == "_SEPARATOR" or re.compile(habits.REMARK).match(self.text, self.end)
        if character == "%" and remark and (rest := _LINE.match(self.text, self.end)):
            self.end = rest.end()
            return
        hint = spelling.STRAY_HINTS.get(character, "")
        raise self.error(f"unexpected character {quote(character)}", hint)

    def string(self, mark: str) -> None:
        if mark in "ᵀ⊤" and self.last == "POWER":
            self.tokens.pop()
            self.emit("TRANSPOSE", "'")
        elif found := re.compile(spelling.STRING).match(self.text, self.start):
            self.end = found.end()
            self.emit("STRING", found[1])
        else:
            raise self.error(f"unexpected {quote(mark)}", 'quotes hold one word, such as "fro"')

    def push(self, type: str, value: str) -> None:
        token = self.emit(type, value)
        self.brackets.append(token)
        if len(self.brackets) > MAX_NESTING:
            raise token.error(f"brackets nest more than {MAX_NESTING:,} deep", kind=LimitError)

    def open(self, bracket: str) -> None:
        attached = self.last in _OPERAND_ENDS and not self.new_entry()
        if attached and bracket == "[":
            self.push("INDEX", bracket)
        elif attached and self.last in ("NAME", "ATTRIBUTE") and self.tokens[-1].value != "pi":
            self.push("CALL", bracket)
        else:
            self.begin_operand()
            self.push("OPEN" if bracket == "(" else "MATRIX", bracket)

    def close(self, bracket: str) -> None:
        if not self.brackets:
            raise self.error(f"this `{bracket}` closes nothing")
        opener = self.brackets.pop()
        closer = _CLOSERS.get(opener.value, opener.value)
        if closer != bracket:
            raise self.error(f"this `{bracket}` does not close {opener.quoted}", f"use `{closer}`")
        if self.last in ("_COMMA", "_ROW"):
            self.tokens.pop()
        if opener.type == "CALL" and opener.end > self.start - _LONGEST_FACTOR:
            self.settle_call(opener)
        self.emit("CLOSE", bracket)

    def settle_call(self, opener: Term) -> None:
        """Make a product of `x(1 - x)`."""
        tokens, position = self.tokens, len(self.tokens) - 1
        while tokens[position] is not opener:
            position -= 1
        callee = tokens[position - 1]
        letter = callee.type == "NAME" and len(callee.value) == 1 and callee.value not in ATOMS
        if letter and habits.is_product(callee.value, tokens[position + 1 :]):
            opener.type = "OPEN"
            tokens.insert(position, Term("BESIDE", "*", self.text, opener.start, opener.end))

    def bar(self, bar: str) -> None:
        if self.last in _OPERAND_ENDS and self.brackets and self.brackets[-1].value == bar:
            self.brackets.pop()
            order = re.compile(spelling.NORM_ORDER).match(self.text, self.end)
            self.end = order.end() if order else self.end
            self.emit("CLOSE_BAR", order and plain(order[order.lastindex or 0]))
        else:
            self.begin_operand()
            self.push("BAR", bar)

    def separator(self, mark: str) -> None:
        if mark == "\n":
            if self.last not in _OPERAND_ENDS or _CONTINUED.match(self.text, self.end):
                return
            if self.in_matrix():
                self.emit("_ROW")
            elif not self.brackets:
                self.separate()
        elif self.brackets:
            self.emit("_COMMA" if mark == "," else "_ROW", mark)
        else:
            self.separate()


_READERS = vars(_Tokenizer)
_BRACKETING = {
    "OPEN": _Tokenizer.open,
    "CLOSE": _Tokenizer.close,
    "BAR": _Tokenizer.bar,
    "_SEPARATOR": _Tokenizer.separator,
}
