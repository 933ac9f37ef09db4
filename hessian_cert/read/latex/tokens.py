"""Cuts LaTeX into tokens, and drops what only lays it out."""

from __future__ import annotations

import re
import unicodedata

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import InputError, LimitError
from hessian_cert.read.language.calls import is_function
from hessian_cert.read.language.functions import FUNCTIONS
from hessian_cert.read.language.names import suggestion
from hessian_cert.read.language.spelling import plain
from hessian_cert.read.language.terms import Term, quote
from hessian_cert.read.latex import vocabulary as words
from hessian_cert.read.latex.vocabulary import BLACKBOARD, BOLD, MATH, PROSE, UPRIGHT
from hessian_cert.read.limits import MAX_LATEX_LENGTH

_TOKEN = re.compile(
    r"""(?P<skip>[^\S\n]+|[~?\u200b-\u200f\u2061\ufeff]|[%\#][^\n]*|\\[ \n]|\\arg(?![a-z])
        |\\(?:label|tag|hspace|vspace|phantom|color)\*?\{[^{}]*\}|\.(?=\s|$|\\[^a-z]|\\end|\$))
    | (?P<dollar>\$\$?|\\[][()])
    | (?P<gap>\n|&|\\q?quad\b|\\\\(?:\[[.\d]+[a-z]{2}\])?)
    | (?P<environment>\\(?:begin|end)\s*\{\w+\*?\})
    | (?P<command>\\(?:operatorname\*|[A-Za-z]+|.))
    | (?P<number>(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:e-?[0-9]+(?![\w^]))?)
    | (?P<letters>[A-Za-z]+)
    | (?P<raised>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)
    | (?P<brace>[{}])
    | (?P<sign>\.\.\.|\.[*/^]|\*\*|[<>=!:]=|>>|<<|[\s\S])""",
    re.VERBOSE,
)
_CALLED = re.compile(r"\s*(?:[({]|\\left|\\[Bb]ig)")
_SIZES = re.compile(r"\([\w ,:+*-]*\)")
_COLUMNS = re.compile(r"(?:\[[a-z]\])?\{[\w|@ ]*\}")
_DIGITS = re.compile("[0-9]*")
_LABELS = ("max", "min", "hat", "bar", "tilde")


def tokenize(text: str) -> list[Term]:
    if len(text) > MAX_LATEX_LENGTH:
        raise LimitError(f"the LaTeX text is longer than {MAX_LATEX_LENGTH:,} characters")
    return _Tokenizer(text).run()


class _Tokenizer:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens: list[Term] = []
        self.start = self.end = 0
        self.style = PROSE if "$" in text and "\\begin" not in text else MATH
        # For each open brace: its place in the text and among the tokens, whether it groups (one
        # after a font does not), and the style outside it.
        self.braces: list[tuple[int, int, bool, int]] = []
        # What the last command said about the next token.
        self.font: int | None = None
        self.font_start = 0
        self.side = ""
        self.matrices = 0
        # A text copied out of JSON or a program has every backslash twice.
        self.doubled = not re.search(r"(?<!\\)\\(?!\\)", text)

    def run(self) -> list[Term]:
        while self.end < len(self.text):
            check_deadline()
            self.end += self.doubled and self.text.startswith("\\\\", self.end)
            found = _TOKEN.match(self.text, self.end)
            assert found and found.lastgroup
            self.start, self.end = found.span()
            if found.lastgroup != "skip":
                getattr(self, found.lastgroup)(found[0])
            elif found[0] == ".":
                self.side = ""
        if self.braces:
            self.start, self.end = self.braces[-1][0], self.braces[-1][0] + 1
            raise self.error("this `{` is never closed", "add `}`")
        return self.tokens

    def error(self, message: str, hint: str = "") -> InputError:
        return InputError(message, self.text, (self.start, self.end), hint)

    def emit(self, type: str, value: str) -> None:
        style = self.style if self.font is None else self.font
        if type == "BAR" and self.side:
            type = self.side
        elif type == "RELATION" and self.side and value in "<>":
            type, value = self.side, "⟨" if value == "<" else "⟩"
        elif style in (BOLD, BLACKBOARD) and value == "1":
            type, value = "BOLD", "ones"
        elif type == "LETTER" and style in (BOLD, BLACKBOARD):
            type = "BOLD" if style == BOLD or value == "I" else "SET"
        self.tokens.append(Term(type, value, self.text, self.start, self.end))
        self.font, self.side = None, ""

    def dollar(self, mark: str) -> None:
        if mark[0] == "$":
            self.style = MATH if self.style != MATH else UPRIGHT if self.braces else PROSE
        else:
            self.style = MATH
        self.emit("GAP", "$")

    def gap(self, mark: str) -> None:
        if self.matrices and (mark == "&" or mark.startswith("\\\\")):
            self.emit(",", "," if mark == "&" else ";")
        elif mark != "&" and not self.braces and not self.matrices:
            self.emit("GAP", " ")

    def environment(self, spelled: str) -> None:
        name, opens = spelled.partition("{")[2].rstrip("*}"), spelled[1] == "b"
        if name in words.MATRICES:
            self.matrices += 1 if opens else -1
            self.emit("OPEN" if opens else "CLOSE", "matrix")
        elif name not in words.LAYOUTS:
            raise self.error(f"{quote(name)} is not supported", words.HINTS.get(name, ""))
        elif name.startswith(("array", "alignat", "alignedat")) and opens:
            columns = _COLUMNS.match(self.text, self.end)
            self.end = columns.end() if columns else self.end
            if self.tokens and self.tokens[-1].type == "OPEN":
                raise self.error("write a matrix with `\\begin{bmatrix}`")

    def command(self, spelled: str) -> None:
        name = spelled[1:].removesuffix("*")
        if spelled in words.TOKENS:
            self.emit(*words.TOKENS[spelled])
        elif name in words.FONTS:
            self.font, self.font_start = words.FONTS[name], self.start
        elif name in words.SWITCHES:
            self.style = words.SWITCHES[name]
        elif name in words.SIDES:
            self.side = words.SIDES[name]
        elif len(name) > 2 and is_function(name):
            self.emit("FUNCTION", name)
        elif name not in words.IGNORED:
            hint = words.HINTS.get(spelled) or suggestion(spelled, words.TOKENS) * (len(name) > 3)
            if self.start and self.text[self.start - 1].isupper() and len(name) == 1:
                hint = "for a linear system write `inv(A)*b`"
            raise self.error(f"the LaTeX command {quote(spelled)} is not supported", hint)

    def brace(self, mark: str) -> None:
        tokens = self.tokens
        if mark == "{":
            font, self.font = self.font, None
            start = self.start if font is None else self.font_start
            self.braces.append((start, len(tokens), font is None, self.style))
            if font is None:
                self.emit("OPEN", "{")
            elif font != MATH:
                self.style = font
            return
        if not self.braces:
            raise self.error("this `}` closes nothing")
        start, position, groups, self.style = self.braces.pop()
        if not groups:
            if len(tokens) == position + 1:
                tokens[-1].start, tokens[-1].end = start, self.end
            return
        inside = len(tokens) - position - 1
        if not inside or (inside == 1 and tokens[-1].type != "NUMBER"):
            del tokens[position]
        else:
            self.emit("CLOSE", "}")

    def number(self, spelled: str) -> None:
        self.emit("NUMBER", spelled)

    def raised(self, spelled: str) -> None:
        self.emit("^", "^")
        if spelled[0] == "⁻":
            self.emit("SIGN", "-")
        self.emit("NUMBER", plain(spelled.lstrip("⁻")))

    def sign(self, spelled: str) -> None:
        if spelled in words.TOKENS:
            return self.emit(*words.TOKENS[spelled])
        described = unicodedata.name(plain(spelled)[0], "").replace("LAMDA", "LAMBDA").split()
        if described[:1] == ["GREEK"] and described[-1].lower() in words.GREEK:
            name = described[-1]
            return self.emit("LETTER", name.title() if "CAPITAL" in described else name.lower())
        raise self.error(f"unexpected character {quote(spelled)}", words.HINTS.get(spelled, ""))

    def letters(self, run: str) -> None:
        text, style = self.text, self.style if self.font is None else self.font
        before = text[self.start - 1 : self.start] if self.start else ""
        if self.font is not None or before in ("_", "^"):
            # Without braces a command takes one letter, but `x_max` and `a_ij` mean what they say.
            whole = before == "_" and text[self.end : self.end + 1] != "_"
            if not (whole and (run in _LABELS or run in ("ij", "ji", "ii", "ik", "jk"))):
                run, self.end = run[0], self.start + 1
            if len(run) != 2:
                return self.emit("LETTER", run)
        elif not before.isalnum() and (found := words.PHRASE.match(text, self.start)):
            return self.phrase(found)
        called = _CALLED.match(text, self.end)
        known = run in words.BARE_FUNCTIONS or (run not in words.GREEK and is_function(run))
        if run in ("min", "max", "argmin", "argmax") or (run in ("sum", "prod") and not called):
            self.emit("BIG", run.removeprefix("arg"))
        elif run == "sqrt":
            self.emit("ROOT", run)
        elif run == "dom":
            self.emit("DOMAIN", run)
        elif known and (called or run in words.BARE_FUNCTIONS or style in (UPRIGHT, BOLD)):
            self.emit("FUNCTION", run)
        elif len(run) == 1 or run in words.GREEK or run in ("inf", "eye"):
            self.name(run)
        elif style == UPRIGHT and before == "{" and text.startswith("}", self.end):
            if text.endswith(("\\operatorname{", "\\operatorname*{"), 0, self.start):
                raise self.error(f"unknown function {quote(run)}", suggestion(run, FUNCTIONS))
            self.emit("LETTER", run)
        else:
            self.product(run, style)
        return None

    def name(self, letter: str) -> None:
        """With the digits after it: nobody writes `x2` for `2x`."""
        digits = _DIGITS.match(self.text, self.end)
        assert digits
        self.end = digits.end()
        if digits[0] and is_function(letter + digits[0]):
            return self.emit("FUNCTION", letter + digits[0])
        return self.emit("LETTER", letter + digits[0])

    def product(self, run: str, style: int) -> None:
        if run[1:] in words.BARE_FUNCTIONS or run[1:] == "sqrt":
            self.end = self.start + 1
            self.emit("LETTER", run[0])
            self.start, self.end = self.end, self.end + len(run) - 1
            return self.letters(run[1:])
        in_subscript = [each.value for each in self.tokens[-2:]] == ["_", "{"]
        if in_subscript and len(run) > 2 and not set(run) <= set("ijkl"):
            return self.emit("LETTER", run)
        if style in (UPRIGHT, PROSE) and run.islower():
            raise self.error(f"cannot read the word {quote(run)}", "give the formula and clauses")
        if len(run) > 3 or (
            len(run) == 3 and run.islower() and not set(run) <= set("abcijkuvwxyz")
        ):
            hint = f"write `\\mathrm{{{run[:20]}}}` for one name, or `{' '.join(run[:20])}`"
            raise self.error(f"{quote(run)} has two readings", f"{hint} for a product")
        for letter in run:
            self.end = self.start + 1
            self.name(letter)
            self.start = self.end
        return None

    def phrase(self, found: re.Match[str]) -> None:
        type, value = words.PHRASE_TOKENS[(found.lastindex or 0) - 1]
        self.end = found.end()
        if type == "PROPERTY" and (sizes := _SIZES.match(self.text, self.end)):
            self.end, value = sizes.end(), value + sizes[0]
        if type:
            self.emit(type, value)
