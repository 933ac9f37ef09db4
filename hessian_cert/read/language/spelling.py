"""The ways in which people write each token."""

from __future__ import annotations

import re
import unicodedata
from fractions import Fraction
from functools import cache

from flint import fmpz

from hessian_cert.errors import LimitError
from hessian_cert.expr.numbers import Rational, exact
from hessian_cert.read.limits import MAX_DIGITS

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹ⁿˣʸᵖᵏᵗᵃᵇ"
_FRACTIONS = "½⅓⅔¼¾⅕⅙⅛"
_APART = f"{_RAISED}{_FRACTIONS}ᵀπ"
_WORD = rf"[^\W\d_{_APART}][^\W{_APART}]*"

LIBRARIES = {
    **dict.fromkeys(["np", "numpy", "jnp", "jax", "torch", "linalg", "LA", "la"], "numpy"),
    **dict.fromkeys(["scipy", "sp", "special"], "scipy"),
    **dict.fromkeys(["cp", "cvx", "cvxpy"], "cvxpy"),
    "math": "math",
}


@cache
def token_pattern(ascii: bool) -> re.Pattern[str]:
    """Without the other letters, the pattern is much faster to compile and to run."""
    space, word, sign, glyphs = r"[ \t\f\v]", r"[A-Za-z]\w*", "", ""
    if not ascii:
        space = r"(?:[^\S\n\r\u2028\u2029]|[\u200b-\u200f\u2060\u2061\ufeff])"
        word, sign = _WORD, "|[π∞∑∏ℝ]"
        glyphs = f"| (?P<superscript>[⁺⁻]?[{_RAISED}]+) | (?P<fraction>[{_FRACTIONS}])"
    pattern = rf"""{space}*(?:
      (?P<operator>[*/^:](?![*=]))
    | (?P<keyword>(?i:subject\s+to\b|such\s+that\b|s\.t\.|w\.r\.t\b\.?|with\s+respect\s+to\b))
    | (?P<name>(?=\w{{1,8}}\.)(?:{"|".join(LIBRARIES)})(?:\.(?!T\b){word})+|{word}{sign})
    | (?P<number>(?:[0-9]+(?:\.(?!\*(?!\*)|[/^'.])[0-9]*)?|\.[0-9]+)(?:[eE](?:[-+]|−)?[0-9]+)?)
    | (?P<skip>\#[^\n\r]*|(?:\.\.\.|\\)[ \t]*(?:\r\n?|\n))
    | (?P<attribute>\.{word})
    {glyphs}
    | (?P<symbol>\.[*/^']|\*\*|[<>=!~:]=|=<|=>|>>|<<|&&|[\s\S])
    | $)"""
    return re.compile(pattern, re.VERBOSE)


STRING = r"""['"‘’“”]([\w+-]*)['"‘’“”]"""
NORM_ORDER = r"_\{([^{}]{1,9})\}|_([0-9]+(?:\.[0-9]+)?|[^\W\d_]+|[∞*])|([₀-₉]+|[∞ₚ])"


def _spelled(type: str, **spellings: str) -> dict[str, tuple[str, str]]:
    return {each: (type, row.split()[0]) for row in spellings.values() for each in row.split()}


# Spelling -> (terminal, plain spelling).
SYMBOLS = {
    **_spelled("SIGN", plus="+", minus="- − – — ‐ ‑ ‒"),
    **_spelled(
        "TIMES",
        times="* · × ⋅ ∙ • ∗ \u2062",
        over="/ ÷ ∕ ⁄",
        each=".* ⊙ ∘",
        each_over="./ ⊘",
        at="@",
    ),
    **_spelled("POWER", power="^ ˆ", each=".^ **"),
    **_spelled("TRANSPOSE", transpose="' ’ ′ ‘ ´ .' ᵀ ⊤"),
    **_spelled(
        "RELATION",
        less="<",
        at_most="<= ≤ ⩽ ≦ =<",
        more=">",
        at_least=">= ≥ ⩾ ≧ =>",
        equal="==",
        unequal="!= ~= ≠",
        above=">> ⪰ ≽",
        below="<< ⪯ ≼",
        strictly_above="≻",
        strictly_below="≺",
    ),
    **_spelled("ASSIGN", assign="= := ≔"),
    **_spelled("COLON", colon=":"),
    **_spelled("IN", member="∈"),
    **_spelled("ROOT", root="√"),
    **_spelled("STRING", quote='" “ ”'),
    **_spelled("OPEN", round="(", square="["),
    **_spelled("CLOSE", round=")", square="]"),
    **_spelled("BAR", single="| ∣", double="‖ ∥"),
    **_spelled("_SEPARATOR", comma=", & &&", semicolon=";"),
    **dict.fromkeys("\n\r\u2028\u2029", ("_SEPARATOR", "\n")),
}

NAMES = {"π": "pi", "∞": "inf", "∑": "sum", "∏": "prod", "Inf": "inf"}
KEYWORDS = {
    **dict.fromkeys(["wrt", "over"], "wrt"),
    **dict.fromkeys(["minimize", "minimise", "cp.minimize", "cvxpy.minimize"], "minimize"),
    **dict.fromkeys(["maximize", "maximise", "cp.maximize", "cvxpy.maximize"], "maximize"),
}
CONJUNCTIONS = frozenset({"and", "where", "for", "with"})

STRAY_HINTS = {
    "%": "a comment starts with `#`, and there is no remainder",
    "\\": "for a linear system write `inv(A)*b`",
    "{": "group with round brackets",
    "}": "group with round brackets",
    "!": "for a factorial write `gamma(x + 1)`",
    "_": "a name starts with a letter",
}


def plain(word: str) -> str:
    """`word` with styled letters, raised digits and the like as their ordinary forms."""
    return word if word.isascii() else unicodedata.normalize("NFKC", word).replace("−", "-")


def number(spelled: str) -> Rational:
    """The exact value of a decimal numeral."""
    if len(spelled) < 19 and spelled.isdigit():
        return int(spelled)
    mantissa, _, exponent = plain(spelled).lower().partition("e")
    if len(spelled) > MAX_DIGITS or len(exponent) > 9 or abs(int(exponent or 0)) > MAX_DIGITS:
        raise LimitError(f"a number has more than {MAX_DIGITS:,} digits")
    whole, _, decimals = mantissa.partition(".")
    digits, shift = int(fmpz(whole + decimals)), int(exponent or 0) - len(decimals)
    return int(digits * 10**shift) if shift >= 0 else exact(Fraction(digits, 10**-shift))
