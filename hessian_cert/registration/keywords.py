"""Checks the name and the keywords that `register_atom` was given."""

from __future__ import annotations

import re
from collections.abc import Collection
from fractions import Fraction

from hessian_cert.errors import InputError
from hessian_cert.expr import node as ops
from hessian_cert.expr.atoms import ATOMS, declared
from hessian_cert.expr.atoms.declared import Facts
from hessian_cert.expr.interval import (
    INF,
    NONNEGATIVE_REALS,
    POSITIVE_REALS,
    REALS,
    End,
    Interval,
    interval,
)
from hessian_cert.expr.numbers import exact
from hessian_cert.read.language.builders import BUILDERS
from hessian_cert.read.language.functions import ALIASES, FUNCTIONS

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{1,39}")
_WORDS = (
    "pi inf end wrt and for in over such that subject to st minimize maximize minimise maximise"
)
# An atom's name is the `op` of its nodes.
_OPERATIONS = {op for key, op in vars(ops).items() if key.isupper() and isinstance(op, str)}
_DECIMAL = r"(?:\d{1,30}\.?|\d{0,30}\.\d{1,30})(?:e[+-]?\d\d?)?"
_END = rf"\s*([+-]?(?:inf|\d{{1,30}}/[1-9]\d{{0,29}}|{_DECIMAL}))\s*"
_INTERVAL = re.compile(rf"\s*([\[(]){_END},{_END}([\])])\s*")
_MAX_SIZE = 50


def require_free(name: object) -> None:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        hint = "use a letter and then 1 to 39 letters, digits or underscores"
        raise InputError(f"{name!r:.60} cannot name an atom", hint=hint)
    if declared.facts_of(name):
        return
    taken = (*ATOMS, *FUNCTIONS, *ALIASES, *BUILDERS, *_OPERATIONS, *_WORDS.split())
    if name.lower() in map(str.lower, taken):
        raise InputError(f"`{name}` already has a meaning", hint="choose another name")


def checked_facts(
    argument: str,
    size: int | None,
    domain: str | None,
    values: str | None,
    curvature: str | None,
    monotonicity: str | None,
    geodesic: str | None,
) -> Facts:
    _require_one_of("argument", argument, declared.ARGUMENTS)
    for keyword, word, choices in (
        ("curvature", curvature, declared.CURVATURES),
        ("monotonicity", monotonicity, declared.SLOPES),
        ("geodesic", geodesic, declared.GEODESIC_CURVATURES),
    ):
        if word is not None:
            _require_one_of(keyword, word, choices)
    if size is not None and argument == declared.NUMBER:
        raise InputError("`size` is for an atom of a vector or a matrix")
    if size is not None and (type(size) is not int or not 1 <= size <= _MAX_SIZE):
        raise InputError(f"`size` must be a whole number from 1 to {_MAX_SIZE}")
    if domain is not None and argument == declared.SPD:
        raise InputError("an `spd` atom takes no `domain`: it is defined on all such matrices")
    inputs, outputs = _interval("domain", domain), _interval("range", values)
    if geodesic and inputs.meet(POSITIVE_REALS).is_empty:
        raise InputError("a geodesic fact needs a domain with positive numbers in it")
    if geodesic and geodesic.startswith("log-") and outputs.meet(NONNEGATIVE_REALS) != outputs:
        raise InputError(f"{geodesic!r} needs a nonnegative function", hint='add range="[0, inf)"')
    return Facts(argument, size, inputs, outputs, curvature, monotonicity, geodesic)


def _require_one_of(keyword: str, word: object, choices: Collection[str]) -> None:
    if not isinstance(word, str) or word not in choices:
        wanted = ", ".join(map(repr, choices))
        raise InputError(f"`{keyword}` must be one of {wanted}, not {word!r:.40}")


def _interval(keyword: str, text: object) -> Interval:
    if text is None:
        return REALS
    match = _INTERVAL.fullmatch(text) if isinstance(text, str) else None
    if match is None:
        example = '"(0, inf)" or "[-1, 1]"'
        raise InputError(f"`{keyword}` must be a text such as {example}, not {text!r:.40}")
    opening, lo, hi, closing = match.groups()
    if not _end(lo) < _end(hi):
        raise InputError(f"the lower end of `{keyword}` must be below the upper one")
    return interval(_end(lo), _end(hi), opening == "(", closing == ")")


def _end(text: str) -> End:
    return (-INF if text[0] == "-" else INF) if text.endswith("inf") else exact(Fraction(text))
