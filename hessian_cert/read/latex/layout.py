"""What the layout of LaTeX says: where a clause starts, and what stands under an operator."""

from __future__ import annotations

from itertools import groupby

from hessian_cert.read.language.terms import Term, phrase

CLAUSE_MARKS = ("RELATION", "IN", "PROPERTY")
_ENDS_OPERAND = ("LETTER", "BOLD", "NUMBER", "CLOSE", "BAR", "TRANSPOSE", "SET", "PROPERTY")


def with_breaks(tokens: list[Term]) -> list[Term]:
    """A gap or a line end is a comma if a clause follows it, and otherwise only space."""
    runs = [list(run) for gap, run in groupby(tokens, lambda t: t.type == "GAP") if not gap]
    kept: list[Term] = []
    depth = 0
    for run in runs:
        heads = run[0].type in (
            "LETTER",
            "BOLD",
            "NUMBER",
            "FUNCTION",
            "BIG",
            "FRAC",
            "BAR",
            "OPEN",
        )
        negated = run[0].value == "-" and any(each.type == "RELATION" for each in kept[-40:])
        ended = kept and (
            kept[-1].type in _ENDS_OPERAND or [t.type for t in kept[-2:]] == ["_", "SIGN"]
        )
        if ended and not depth and (heads or negated) and _is_clause(run):
            kept.append(phrase(",", ",", run[0], run[0], ()))
        for token in run:
            depth += (token.type == "OPEN") - (token.type == "CLOSE")
            kept.append(token)
    return _without_undersets(kept)


def _is_clause(run: list[Term]) -> bool:
    depth, listing = 0, True
    for token in run:
        depth += (token.type == "OPEN") - (token.type == "CLOSE")
        if not depth and token.type in CLAUSE_MARKS:
            return True
        if not depth and (token.type == "WORD" or (token.type == "," and not listing)):
            return False
        listing = listing and token.type in ("LETTER", "BOLD", ",", "_", "NUMBER", "DOTS")
    return False


def _without_undersets(tokens: list[Term]) -> list[Term]:
    """`\\underset{x}{\\min}` is `\\min_{x}`."""
    for start in [i for i, token in enumerate(tokens) if token.type == "UNDERSET"][:9]:
        depth = 0
        for end in range(start + 1, len(tokens) - 1):
            depth += (tokens[end].value == "{") - (tokens[end].value == "}")
            if not depth:
                mark = phrase("_", "_", tokens[start], tokens[start], ())
                tokens[start : end + 2] = [tokens[end + 1], mark, *tokens[start + 1 : end + 1]]
                break
    return tokens
