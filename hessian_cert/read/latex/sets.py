"""Turns `x \\in` a set into comparisons and declarations."""

from __future__ import annotations

import re

from hessian_cert.read.language.terms import Term
from hessian_cert.read.latex.formulas import Formulas

_SIZE = r"(?:\w+ (?:[-+] \d+ )?)"
_SIZES = re.compile(rf"\^ (?:(\w+ )|[{{(] ({_SIZE})(?:[*·] ({_SIZE}))?[}})] )")
_SIGN = re.compile(r"[_^] (?:(\+ )|\{ (\+ \+ |> 0 )\} |\{ >= 0 \} )")
_BUILDER = re.compile(r"\\\{ (?:\w+ |\( [\w, ]*\) )[|:] ")
_HINT = "use an interval, `\\mathbb{R}^n`, `\\mathbb{R}_+`, `\\mathbb{S}^n_{++}`, or inequalities"


def _conditions(parser: Formulas) -> list[Term]:
    """The rest of `\\{x \\mid ...\\}`."""
    clauses = [parser.comparison(parser.sum())]
    while parser.accept(","):
        clauses.append(parser.comparison(parser.sum()))
    if not parser.accept("CLOSE", "\\}"):
        raise parser.unexpected()
    return clauses


def membership(parser: Formulas, subject: Term, shared: bool = False) -> list[Term]:
    """Reads the set at the parser's position. With `shared`, its sizes count several subjects."""
    if found := parser.match(_BUILDER):
        parser.skip(found)
        return _conditions(parser)
    token = parser.take()
    made, clauses = parser.made, []
    if token.value in ("(", "[", "\\{"):
        low = parser.sum()
        high = parser.sum() if parser.accept(",") else None
        closer = parser.accept("CLOSE")
        if high is None or closer is None:
            raise made("", None, token, ()).error("cannot read this set", _HINT)
        signs = ["<" if each.value in "()" else "<=" for each in (token, closer)]
        if token.value == "\\{":
            # One of two values, such as the labels -1 and 1.
            gaps = [made("add", [1, -1], subject, [subject, each]) for each in (low, high)]
            sides = [made("each", ".*", subject, gaps), made("number", "0", token, ())]
            clauses.append(made("compare", ["=="], subject, sides))
            low, high = (made("call", end, token, [low, high]) for end in ("min", "max"))
        clauses.append(made("compare", signs, subject, [low, subject, high]))
    elif token.value not in ("R", "S", "Z", "N"):
        raise token.error(f"unknown set {token.quoted}", _HINT)
    sizes: list[str] = []
    sign = ""
    while True:
        if found := parser.match(_SIGN):
            sign = ">" if found[2] else ">="
        elif found := parser.match(_SIZES):
            sizes = [each.replace(" ", "") for each in found.groups() if each]
        else:
            break
        parser.skip(found)
    if token.value == "S" and not (sign or sizes):
        raise token.error(f"unknown set {token.quoted}", _HINT)
    word = ("scalar", "vector", "matrix")[len(sizes)]
    if token.value == "S":
        word, sign = {">": "spd", ">=": "psd", "": "symmetric"}[sign], ""
    elif token.value in ("Z", "N"):
        clauses.append(made("declare", "integer", subject, [subject]))
        if token.value == "N" or sign:
            # Books differ on whether these hold 0, so the larger set is taken.
            sign = sign or ">="
    if sign:
        zero = made("number", "0", token, ())
        clauses.append(made("compare", [sign], subject, [subject, zero]))
    if not shared and (sizes or token.value in ("R", "S")):
        shape = f"{word}({', '.join(sizes)})" if sizes else word
        clauses.append(made("declare", shape, subject, [subject]))
    return clauses
