"""A counterexample in words."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from hessian_cert.expr.numbers import bit_size
from hessian_cert.expr.printing import show_condition
from hessian_cert.refute.counterexample import Counterexample, nearest_double
from hessian_cert.report.plain import listed
from hessian_cert.report.reading import WIDTH

_MAX_ENTRIES = 8
_MAX_INLINE = 24
_DIGITS = range(3, 13)


def counterexample_lines(found: Counterexample) -> list[str]:
    chosen = {name: value for name, value in found.parameters.items() if not _is_data(value)}
    lines = [f"with {assignments(chosen)}:"] if chosen else []
    if found.entry is not None:
        row, column = found.entry
        lines.append(f"taking f as entry [{row + 1}{f', {column + 1}' if column else ''}]:")
    names = [_arguments(point) for point in (found.a, found.b, found.between)]
    if max(map(len, names)) > _MAX_INLINE:
        first, second = ("P", "Q") if {"a", "b"} & {*found.a, *found.parameters} else ("a", "b")
        lines.append(f"point {first}: {assignments(found.a)}")
        lines.append(f"point {second}: {assignments(found.b)}")
        mixed = f"{_number(1 - found.t)}*{first} + {_number(found.t)}*{second}"
        names = [first, second, f"({first} + {second})/2" if 2 * found.t == 1 else mixed]
        names[2] = f"{first} # {second}" if found.geodesic else names[2]
    elif len(found.a) > 1 and found.leaves_domain:
        names = [f"({name})" for name in names]
    return [*lines, _outside(found, names) if found.leaves_domain else _above_chord(found, names)]


def _is_data(value: Any) -> bool:
    """Only given arrays hold floats. The user knows those."""
    return _is_data(value[0]) if isinstance(value, list) else isinstance(value, float)


def _outside(found: Counterexample, names: list[str]) -> str:
    assert found.leaves_domain
    a, b, between = names
    broken = show_condition(found.leaves_domain, WIDTH)
    place = f"{'near' if found.approximate else 'at'} {between}"
    ends = f"it holds {a} and {b}"
    convex = "geodesically convex" if found.geodesic else "convex"
    return f"the domain is not {convex}: {ends}, but between them, {place}, `{broken}` fails"


def _above_chord(found: Counterexample, names: list[str]) -> str:
    a, b, between = names
    t = float(found.t)
    chord = (1 - t) * found.values[0] + t * found.values[1]
    side = "above" if found.sign > 0 else "below"
    place, level = ("halfway ", "their mean") if 2 * found.t == 1 else ("", "the chord")
    place = f"{place}along the geodesic " if found.geodesic else place
    for digits in _DIGITS if math.isfinite(chord) else ():
        at_a, at_b, at_between, at_chord = (f"{v:.{digits + 1}g}" for v in (*found.values, chord))
        # The gap must be plain in the digits shown, and far above their rounding errors.
        gap = found.sign * (found.values[2] - chord)
        if gap > 10.0**-digits * max(map(abs, found.values)):
            return (
                f"f({a}) = {at_a} and f({b}) = {at_b}, "
                f"but {place}f({between}) = {at_between} lies {side} {level}, {at_chord}"
            )
    return f"{place}f({between}) lies {side} the chord from f({a}) to f({b}), by {found.excess}"


def _arguments(point: Mapping[str, Any]) -> str:
    if len(point) == 1:
        return _value(next(iter(point.values())))
    return listed([f"{name}={_value(value)}" for name, value in point.items()], _MAX_ENTRIES)


def assignments(values: Mapping[str, Any]) -> str:
    return listed([f"{name} = {_value(value)}" for name, value in values.items()], _MAX_ENTRIES)


def _value(value: Any) -> str:
    """As the language writes it: a vector is a column."""
    if not isinstance(value, list):
        return _number(value)
    if len(value) > _MAX_ENTRIES and not isinstance(value[0], list):
        nonzero = [f"{_number(entry)} at [{i}]" for i, entry in enumerate(value, 1) if entry]
        if 2 * len(nonzero) < len(value):
            zeros = f"zeros({len(value)})"
            return f"{zeros} but for {listed(nonzero, _MAX_ENTRIES)}" if nonzero else zeros
    rows = [row if isinstance(row, list) else [row] for row in value[: _MAX_ENTRIES + 1]]
    texts = [_some([_number(entry) for entry in row[: _MAX_ENTRIES + 1]], ", ") for row in rows]
    return f"[{_some(texts, '; ')}]"


def _some(texts: list[str], separator: str) -> str:
    return separator.join(texts if len(texts) <= _MAX_ENTRIES else [*texts[:_MAX_ENTRIES], "..."])


def _number(value: int | Fraction | float) -> str:
    """Exact, or the decimal that denotes this double, unless that takes very many digits."""
    if isinstance(value, float):
        return f"{value:.4g}"  # An irrational entry of a geodesic's midpoint.
    double = nearest_double(value)
    decimal = repr(double).removesuffix(".0")
    if Fraction(decimal) == value:
        return decimal
    if double == value and value.denominator > 1024:
        return decimal
    return str(value) if bit_size(value) <= 256 else f"about {decimal}"
