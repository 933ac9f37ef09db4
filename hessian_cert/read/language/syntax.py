"""Parses tokens with the Lark grammar into a tree of terms."""

from __future__ import annotations

from functools import cache
from typing import Any

from hessian_cert.errors import InputError
from hessian_cert.read.language import habits, spelling
from hessian_cert.read.language.lalr import Parser, Unexpected
from hessian_cert.read.language.terms import Term, phrase
from hessian_cert.read.language.tokens import tokenize

_OPERAND_STARTS = ("NAME", "NUMBER", "STRING", "OPEN", "MATRIX", "BAR")


def parse(text: str) -> list[Term]:
    """The statements of `text`, in order."""
    tokens = tokenize(text)
    if not tokens:
        return []
    try:
        statements: list[Term] = _parser().parse(tokens)
    except Unexpected as error:
        raise _explain(error.args[0], tokens) from None
    return statements


@cache
def _parser() -> Parser:
    return Parser(_Phrases)


def _explain(position: int, tokens: list[Term]) -> InputError:
    if position == len(tokens):
        return tokens[-1].error(f"the text ends after {tokens[-1].quoted}", "something must follow")
    token = tokens[position]
    before = tokens[position - 1] if position else None
    hint = ""
    nearby = [
        each.value for each in tokens[max(0, position - 30) : position + 1] if each.type == "NAME"
    ]
    if code := [word for name in nearby if (word := name.rpartition(".")[2]) in habits.CODE_HINTS]:
        hint = habits.CODE_HINTS[code[-1]]
    elif before and token.type in _OPERAND_STARTS:
        hint = "an operator such as `*`, or a comma, is missing before it"
        if before.type == "NAME":
            hint += f"; a function takes brackets, as in {before.quoted[:-1]}(...)`"
    elif before and before.type in ("SIGN", "TIMES", "POWER", "RELATION", "ASSIGN", "KEYWORD"):
        hint = f"a number, a name or a bracket must follow {before.quoted}"
    elif token.type in ("RELATION", "ASSIGN") and before:
        hint = "a comparison is a clause of its own and cannot stand inside an expression"
    return token.error(f"unexpected {token.quoted if token.typed else 'end of line'}", hint)


def _extended(type: str, left: Term, mark: Any, right: Term, first: Any) -> Term:
    """One flat phrase for a whole run such as `a + b - c`. `value` holds a mark for each part."""
    if left.type != type or left.bracketed:
        return phrase(type, [first, mark], left, right, [left, right])
    left.value.append(mark)
    left.args.append(right)  # type: ignore[attr-defined]
    left.end = right.end
    return left


def _norm_order(bar: Term) -> Term:
    word = {"∞": "inf", "\\infty": "inf", "F": "fro", "*": "nuc"}.get(bar.value, bar.value)
    if word.replace(".", "", 1).isdigit() and word.isascii():
        return phrase("NUMBER", spelling.number(word), bar, bar, ())
    if not word.isalpha():
        raise bar.error("cannot read the order of this norm", "write `norm(x, p)`")
    return phrase("STRING" if word in ("fro", "nuc") else "NAME", word, bar, bar, ())


class _Phrases:
    """One function for each alias in the grammar. Each takes the rule's parts."""

    @staticmethod
    def first(item: Any) -> list[Any]:
        return [item]

    @staticmethod
    def next(items: list[Any], _: Term, item: Any) -> list[Any]:
        items.append(item)
        return items

    @staticmethod
    def headed(keyword: Term, clause: Term) -> Term:
        return phrase("headed", keyword.value, keyword, clause, (clause,))

    @staticmethod
    def declaration(subject: Term, _: Term, kind: Term) -> Term:
        return phrase("declaration", None, subject, kind, (subject, kind))

    @staticmethod
    def membership(subject: Term, _: Term, where: Term) -> Term:
        return phrase("membership", None, subject, where, (subject, where))

    @staticmethod
    def compare(left: Term, sign: Term, right: Term) -> Term:
        return _extended("compare", left, sign.value, right, None)

    @staticmethod
    def add(left: Term, sign: Term, right: Term) -> Term:
        return _extended("add", left, 1 if sign.value == "+" else -1, right, 1)

    @staticmethod
    def sign(sign: Term, term: Term) -> Term:
        return phrase("add", [1 if sign.value == "+" else -1], sign, term, [term])

    @staticmethod
    def multiply(left: Term, mark: Term, right: Term) -> Term:
        return _extended("multiply", left, mark.value, right, "*")

    @staticmethod
    def beside(left: Term, _: Term, right: Term) -> Term:
        last = left.args[-1] if left.type == "multiply" and not left.bracketed else left
        whole = phrase("multiply", None, left, right, ())
        if last is not left and left.value[-1] in ("/", "./"):
            raise whole.error(f"{whole.quoted} has two readings", "write `(a/b)*c` or `a/(b*c)`")
        while last.type == "add" and not last.bracketed:
            last = last.args[0]
        raised = last.type == "power" and last.value != "raised" and not last.bracketed
        if raised and last.end == right.start and not last.args[1].bracketed:
            raise whole.error(f"{whole.quoted} has two readings", "write `a^b*c` or `a^(b*c)`")
        if last.type == "root" and not last.bracketed and not last.args[0].bracketed:
            hint = "write `sqrt(a)*b` or `sqrt(a*b)`"
            raise whole.error(f"{whole.quoted} has two readings", hint)
        return _extended("multiply", left, "", right, "*")

    @staticmethod
    def root(sign: Term, term: Term) -> Term:
        return phrase("root", None, sign, term, (term,))

    @staticmethod
    def power(base: Term, mark: Term, exponent: Term) -> Term:
        # As in MATLAB, `x.^2'` transposes the power.
        if exponent.type == "transpose" and exponent.value == "'" and not exponent.bracketed:
            inner = phrase("power", mark.value, base, exponent.args[0], (base, exponent.args[0]))
            return phrase("transpose", "'", base, exponent, (inner,))
        return phrase("power", mark.value, base, exponent, (base, exponent))

    @staticmethod
    def superscript(base: Term, raised: Term) -> Term:
        return phrase("power", "raised", base, raised, (base, raised.value))

    @staticmethod
    def transpose(array: Term, mark: Term) -> Term:
        return phrase("transpose", "'", array, mark, (array,))

    @staticmethod
    def attribute(array: Term, name: Term) -> Term:
        type = "transpose" if name.value == "T" else "attribute"
        return phrase(type, name.value, array, name, (array,))

    @staticmethod
    def call(*parts: Any) -> Term:
        """`value` is the called name. A method call becomes NumPy's function of that name."""
        callee, args = parts[0], parts[2] if len(parts) == 4 else []
        if callee.type == "attribute":
            name = phrase("NAME", f"np.{callee.value}", callee, callee, ())
            return phrase("call", name, callee, parts[-1], [*callee.args, *args])
        if callee.type != "NAME":
            raise parts[1].error("unexpected `(`", "an operator such as `*` is missing before it")
        return phrase("call", callee, callee, parts[-1], args)

    @staticmethod
    def index(array: Term, _: Term, indices: list[Term], closer: Term) -> Term:
        return phrase("index", None, array, closer, [array, *indices])

    @staticmethod
    def group(opener: Term, args: list[Term], closer: Term) -> Term:
        if len(args) > 1 or args[0].type in ("slice", "keyword"):
            return phrase("tuple", None, opener, closer, args)
        inner = args[0]
        inner.start, inner.end, inner.bracketed = opener.start, closer.end, True
        return inner

    @staticmethod
    def bars(opener: Term, inner: Term, closer: Term) -> Term:
        touching = (inner.start, inner.end) == (opener.end, closer.start)
        doubled = touching and inner.type == "call" and inner.value.type == "BAR"
        args = list(inner.args) if doubled else [inner]
        if closer.value:
            args.append(_norm_order(closer))
        if doubled or opener.value == "‖" or closer.value:
            return phrase("call", phrase("NAME", "norm", opener, opener, ()), opener, closer, args)
        return phrase("call", phrase("BAR", "abs", opener, opener, ()), opener, closer, args)

    @staticmethod
    def matrix(*parts: Any) -> Term:
        rows = parts[1] if len(parts) == 3 else []
        return phrase("matrix", rows, parts[0], parts[-1], [term for row in rows for term in row])

    @staticmethod
    def keyword(name: Term, _: Term, value: Term) -> Term:
        return phrase("keyword", name.value, name, value, (value,))

    @staticmethod
    def slice(*parts: Term) -> Term:
        """`value` is the number of colons."""
        bounds = [part for part in parts if part.type != "COLON"]
        return phrase("slice", len(parts) - len(bounds), parts[0], parts[-1], bounds)
