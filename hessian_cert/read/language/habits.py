"""What people write out of habit from code and from paper, and what it most likely means."""

from __future__ import annotations

import re
from collections.abc import Container, Sequence

from hessian_cert.read.language.spelling import plain
from hessian_cert.read.language.terms import Term, phrase, quote

# The patterns are compiled when they are first needed, which for most texts is never.
_NAMES = r"(\w+(?:\s*,\s*\w+)*)"
_HEADER = (
    rf"\s*(?:def\s+\w+\({_NAMES}\)\s*:|(?:\w+\s*=\s*)?(?:lambda\s+{_NAMES}\s*:|@\({_NAMES}\)))"
)
# `A is positive definite`, after its name.
PROPERTY = (
    r"(?i)(?:(?:is|are)\s+)?(?:an?\s+)?(?:(?:symmetric\s+)?positive[ -](?P<semi>semi-?)?definite|"
    r"(?P<word>psd|spd|nsd|symmetric|positive|nonnegative|negative|integer|scalar|vector|matrix))\b"
)
# After a formula, `%` is MATLAB's comment if words follow, and not Python's remainder.
REMARK = r"[ \t]*[^\W\d]+[ \t]+[^\W\d]{2}"

_FOR_MODELS = "write `minimize f subject to g <= h`, and declare sizes as in `x: vector(n)`"
_BY_LIBRARY = f"{_FOR_MODELS}; or pass the CVXPY object itself to `certify`"
CODE_HINTS = {
    **dict.fromkeys(("variable", "variables", "cvx_begin"), _FOR_MODELS),
    **dict.fromkeys(("Problem", "Variable", "Parameter"), _BY_LIBRARY),
    "import": "give the formula alone; a JAX function can be passed to `certify` as it is",
    "for": "write a sum over whole arrays, such as `sum(x.^2)`",
    **dict.fromkeys(("where", "if"), "write a function with cases through `max`, `min` or `abs`"),
    **dict.fromkeys(("eig", "eigvalsh", "eigvals"), "use `eigmax(X)`, `eigmin(X)` or `tr(X)`"),
    "svd": 'use `norm(X, 2)` or `norm(X, "nuc")`',
    "slogdet": "use `logdet(X)`",
}

# On paper, their power stands before the argument: `sin^2(x)`.
_RAISED_FUNCTIONS = frozenset({"sin", "cos", "tan", "sinh", "cosh", "tanh", "log", "ln", "exp"})
_FILE_NAME = r"(?i)[^\n#%]*\.(?:nl|txt|tex|md|json|py|m|mod|gms|lp|mps|npy|npz|csv)"

_MEASURES = frozenset({"end", "length", "len", "numel", "size"})
_FACTORS = frozenset("abcxyzABCαβλμ")
_GLUED_FUNCTION = "([a-z]?)(log|ln|exp|sin|cos|sqrt)([xyz])"


def header(text: str) -> re.Match[str] | None:
    """`def f(x):`, `lambda x:` or MATLAB's `@(x)` before the formula. The last group is `x`."""
    return re.match(_HEADER, text) if "def" in text or "lambda " in text or "@(" in text else None


def is_file_name(text: str) -> bool:
    return len(text) < 1000 and bool(re.fullmatch(_FILE_NAME, text.strip()))


def refuse_raised_function(tokens: Sequence[Term]) -> None:
    """`tokens` are the last few before an operand."""
    for position, name in enumerate(tokens[:-1]):
        if name.type != "NAME" or name.value not in _RAISED_FUNCTIONS:
            continue
        types = [token.type for token in tokens[position + 1 :]]
        if types in (["SUPERSCRIPT"], ["POWER", "NUMBER"], ["POWER", "SIGN", "NUMBER"]):
            whole, last = phrase("power", None, name, tokens[-1], ()), tokens[-1]
            power = plain(whole.typed[len(name.typed) :]).strip(" .^*")
            inside = re.compile(r" ?\(([^()\n]{1,30})\)").match(name.text, last.end)
            call = f"{name.value}({inside[1] if inside else '...'})"
            hint = f"write {quote(f'{call}^{power}')} for the power"
            if power == "-1" and name.value[:3] in ("sin", "cos", "tan"):
                hint += f", or {quote(f'a{call}')} for the inverse function"
            raise whole.error(f"{whole.quoted} has its power before its argument", hint)


def is_product(callee: str, inside: Sequence[Term]) -> bool:
    """Whether `x(1 - x)` multiplies: the bracket holds a sum that cannot be an index."""
    depth, signed = 0, False
    for token in inside:
        depth += (token.type in ("OPEN", "CALL", "INDEX", "MATRIX")) - (token.type == "CLOSE")
        signed = signed or (not depth and token.type == "SIGN")
        if not depth and token.type in ("_COMMA", "COLON"):
            return False
    names = {token.value for token in inside if token.type == "NAME"}
    varies = callee in _FACTORS and not names.isdisjoint("xyz")
    return signed and (callee in names or varies) and names.isdisjoint(_MEASURES)


def run_together(name: str, others: Container[str], glued: bool) -> str:
    """What `Ax`, `xy`, `x1x2` or `xlogx` would mean as a formula; "" for a plausible name."""
    if name[-1] in "xyz" and (found := re.fullmatch(_GLUED_FUNCTION, name)):
        return f"{found[1]}{'*' * bool(found[1])}{found[2]}({found[3]})"
    if not name.isalpha():
        parts = re.findall(r"[A-Za-z]\d+", name) if len(name) > 3 else []
        whole = len(parts) > 1 and "".join(parts) == name and any(p in others for p in parts)
        return "*".join(parts) if whole else ""
    if len(name) > 3:
        return ""
    scaled = len(name) == 2 and name[1] in "xyzwX" and (name[1] in others or name[1] in "xX")
    pair = scaled and (name[0].isupper() or (name[0] in others and name[1] in others))
    product = pair or set(name) <= set("xyz") or (glued and any(each in others for each in name))
    return "*".join(name) if product else ""
