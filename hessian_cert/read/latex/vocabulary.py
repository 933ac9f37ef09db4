"""LaTeX's commands, and the words that people put around a formula."""

from __future__ import annotations

import re

GREEK = frozenset(
    """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau
    upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega ell
    """.split()  # noqa: SIM905
)
# These need no brackets, and are known without a backslash too.
BARE_FUNCTIONS = frozenset(
    """log ln exp sin cos tan cot sec csc sinh cosh tanh coth arcsin arccos arctan det
    """.split()  # noqa: SIM905
)

MATH, BOLD, UPRIGHT, PROSE, BLACKBOARD = range(5)
# Commands that style their argument, and those that style the rest of their group.
FONTS = {
    **dict.fromkeys(("mathbf", "boldsymbol", "bm", "pmb", "vec", "mathbfit", "bold"), BOLD),
    **dict.fromkeys(("mathrm", "operatorname", "mathsf", "mathtt", "mathit", "text"), UPRIGHT),
    **dict.fromkeys(("textrm", "textbf", "textit", "textsf", "textup", "textnormal"), UPRIGHT),
    **dict.fromkeys(("mbox", "hbox"), UPRIGHT),
    **dict.fromkeys(("mathbb", "Bbb", "mathbbm", "mathds"), BLACKBOARD),
    **dict.fromkeys(("mathcal", "mathscr", "mathfrak", "mathop", "boxed", "ensuremath"), MATH),
}
SWITCHES = {"bf": BOLD, "rm": UPRIGHT, "sf": UPRIGHT, "it": MATH, "cal": MATH}
IGNORED = frozenset(
    """displaystyle textstyle scriptstyle limits nolimits nonumber notag big Big bigg Bigg middle
    thinspace enspace , ; : ! >""".split()  # noqa: SIM905
)
SIDES = {
    **dict.fromkeys(("left", "bigl", "Bigl", "biggl", "Biggl"), "OPEN"),
    **dict.fromkeys(("right", "bigr", "Bigr", "biggr", "Biggr"), "CLOSE"),
}
MATRICES = frozenset({"matrix", "bmatrix", "pmatrix", "smallmatrix"})
LAYOUTS = frozenset(
    """equation align aligned alignat alignedat array eqnarray gather gathered split multline math
    displaymath subequations flalign""".split()  # noqa: SIM905
)


def _tokens(type: str, *rows: str) -> dict[str, tuple[str, str]]:
    """Each row is a token's value, then its spellings."""
    return {each: (type, row.split()[0]) for row in rows for each in row.split()[1:]}


# Spelling -> (type, value), for commands and for signs.
TOKENS = {
    **_tokens("SIGN", "+ +", "- - − – —"),
    **_tokens(
        "TIMES", r"* * @ \star \ast \times × ∗", r"· \cdot · ⋅", r"/ / \div ÷", "./ ./ \\oslash"
    ),
    **_tokens("TIMES", r".* .* \odot \circ ⊙ ∘", r"kron \otimes ⊗"),
    **_tokens("^", "^ ^", ".^ .^ **"),
    **_tokens("_", "_ _"),
    **_tokens("TRANSPOSE", r"' ' ’ ′ ᵀ ⊤ \top \intercal \prime \T \transpose"),
    **_tokens(
        "RELATION",
        r"< < \lt",
        r"> > \gt",
        r"<= <= ≤ ⩽ \le \leq \leqslant \leqq",
        r">= >= ≥ ⩾ \ge \geq \geqslant \geqq",
        r"= = := \coloneqq \triangleq \equiv",
        "== ==",
        r"!= != ≠ \ne \neq",
        r">> >> ⪰ ≽ \succeq \succcurlyeq",
        r"<< << ⪯ ≼ \preceq \preccurlyeq",
        r"≻ ≻ \succ",
        r"≺ ≺ \prec",
    ),
    **_tokens("IN", r"∈ ∈ \in"),
    **_tokens("OPEN", "( (", r"[ [ \lbrack", r"\{ \{ \lbrace", r"⟨ ⟨ \langle"),
    **_tokens("OPEN", r"| \lvert", r"‖ \lVert"),
    **_tokens("CLOSE", ") )", r"] ] \rbrack", r"\} \} \rbrace", r"⟩ ⟩ \rangle"),
    **_tokens("CLOSE", r"| \rvert", r"‖ \rVert"),
    **_tokens("BAR", r"| | \vert \mid", r"‖ ‖ ∥ \| \Vert \parallel"),
    **_tokens(",", ", ,", "; ;"),
    **_tokens(":", r": : \colon"),
    **_tokens("DOTS", r"… … ⋯ ... \dots \ldots \cdots \dotsc \dotsb"),
    **_tokens("ARROW", r"→ → \to \rightarrow \longrightarrow", r"↦ ↦ \mapsto"),
    **_tokens("BIG", r"sum ∑ \sum", r"prod ∏ \prod", r"max \max \sup \argmax"),
    **_tokens("BIG", r"min \min \inf \argmin"),
    **_tokens("FRAC", r"frac \frac \dfrac \tfrac \cfrac \nicefrac"),
    **_tokens("OVER", r"over \over"),
    **_tokens("ROOT", r"sqrt √ \sqrt"),
    **_tokens("ACCENT", r"hat \hat \widehat", r"bar \bar \overline", r"tilde \tilde \widetilde"),
    **_tokens("UNDERSET", r"underset \underset"),
    **_tokens("LETTER", r"inf ∞ \infty"),
    **_tokens("SET", r"R ℝ \R \Re \RR \reals"),
    **_tokens("WORD", r"and ∀ \forall \land \wedge"),
    **_tokens("FUNCTION", r"tr \tr \Tr \trace", r"diag \diag \Diag", r"logdet \logdet"),
    # As the packages physics and mathtools define them.
    **_tokens("MACRO", r"norm \norm", r"abs \abs"),
    **{f"\\{name}": ("FUNCTION", name) for name in BARE_FUNCTIONS},
    **{f"\\{var}{name}": ("LETTER", name) for name in GREEK for var in ("", "var")},
}

_SPACE = r"(?:\s|~|\\[ ,;])+"
_IS = "(?:(?:is|are) (?:an? )?)?"
# Type, value and pattern. A space stands for any of LaTeX's.
_PHRASES = [
    ("WORD", "subject to", r"subject to|such that|subj\. to|s\.(?: )?t\b\.?"),
    ("WORD", "wrt", r"wrt|w\.r\.t\b\.?|with respect to|over|(?:convex|concave) in"),
    ("WORD", "minimize", "minimi[sz]e"),
    ("WORD", "maximize", "maximi[sz]e"),
    ("WORD", "where", "where|with"),
    ("WORD", "and", "for all|for every|for each|for|and|when"),
    ("IN", "∈", "in"),
    (
        "PROPERTY",
        "spd",
        _IS + "(?:symmetric,? (?:and )?)?(?:positive(?: |-)definite|spd)(?: matrix)?",
    ),
    (
        "PROPERTY",
        "psd",
        _IS + "(?:symmetric,? (?:and )?)?(?:positive(?: |-)semi-?definite|psd)(?: matrix)?",
    ),
    ("PROPERTY", "symmetric", _IS + "symmetric(?: matrix)?"),
    *[
        ("PROPERTY", word, _IS + word)
        for word in ("nsd", "scalar", "vector", "matrix", "integer", "invertible")
        + ("positive", "nonnegative", "negative", "nonpositive")
    ],
    ("", "", r"is|the|function|convex|concave|let|consider|given|arg(?=(?: )?\\?m(?:in|ax))"),
]
PHRASE = re.compile(
    "(?:"
    + "|".join(f"({pattern})" for *_, pattern in _PHRASES).replace(" ", _SPACE)
    + ")(?![A-Za-z0-9])",
    re.IGNORECASE,
)
PHRASE_TOKENS = [(type, value) for type, value, _ in _PHRASES]

HINTS = {
    "cases": "write it with `\\max`, `\\min` or `|x|`",
    "\\lg": "write `\\log_2` or `\\log_{10}`",
    "\\dagger": "write `^T` for a transpose, or `^{-1}` for an inverse",
    "\\substack": "a sum runs over whole ranges, such as `\\sum_{i=1}^n`",
    "!": "write `\\Gamma(x + 1)` for a factorial",
}
