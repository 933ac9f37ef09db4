"""Draws a curve with its chord, and the point that breaks the inequality or leaves the domain."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple
from xml.etree.ElementTree import Element

from hessian_cert.pictures.markup import drawing, outline, tag

Point = tuple[float, float]

_WIDTH, _HEIGHT = 476, 300
_LEFT, _RIGHT, _TOP, _BOTTOM = 72, 462, 34, 254
_INSET = 10


class Axis(NamedTuple):
    name: str
    # Its values at the two ends of the path.
    start: float
    end: float


class _Frame:
    """From (how far along the path, value) to the drawing's coordinates."""

    def __init__(self, curve: Sequence[Point], axis: Axis) -> None:
        values = sorted(value for _, value in curve if math.isfinite(value))
        if len(values) < len(curve):
            # Next to a hole there may be a pole, which would flatten all the rest.
            spared = len(values) // 12
            values = [curve[0][1], curve[-1][1], values[spared], values[-1 - spared]]
        low, high = min(values), max(values)
        margin = max(0.07 * (high - low), 1e-13 * abs(high)) if high - low > 1e-300 else 0
        margin = margin or max(1, abs(high))
        self.low, self.high = low - margin, high + margin
        self._flipped = axis.end < axis.start

    def x(self, t: float) -> float:
        return _LEFT + _INSET + (1 - t if self._flipped else t) * (_RIGHT - _LEFT - 2 * _INSET)

    def y(self, value: float) -> float:
        part = (value - self.low) / (self.high - self.low)
        return _BOTTOM - max(0, min(1, part)) * (_BOTTOM - _TOP)

    def points(self, points: Iterable[Point]) -> str:
        return " ".join(f"{self.x(t):.1f},{self.y(value):.1f}" for t, value in points)


def draw_plot(curve: Sequence[Point], marked: float, sign: int, axis: Axis, name: str) -> Element:
    """`curve` runs from 0 to 1, has a point at `marked`, and is NaN outside the domain."""
    frame = _Frame(curve, axis)
    shapes = list(_axes(frame, axis))
    if math.isfinite(dict(curve)[marked]):
        shapes += _violation(frame, curve, marked, sign)
    else:
        shapes += _holes(frame, curve, marked)
    ends = curve[0], curve[-1]
    shapes.append(_line(".hc-chord.hc-grey", frame.points(ends), stroke_dasharray="6 4"))
    for visible, run in groupby(curve, key=lambda point: frame.low <= point[1] <= frame.high):
        shapes += [_line(".hc-curve.hc-blue", frame.points(run))] if visible else []
    shapes += [_dot("hc-blue", frame.x(t), frame.y(value)) for t, value in ends]
    shapes += [
        _line(".hc-blue", f"{_LEFT},14 {_LEFT + 22},14"),
        tag("text", name, x=_LEFT + 28, y=18, text_anchor="start"),
        _line(".hc-grey", f"{_RIGHT - 66},14 {_RIGHT - 42},14", stroke_dasharray="6 4"),
        tag("text", "chord", x=_RIGHT, y=18, text_anchor="end"),
    ]
    return drawing(_WIDTH, _HEIGHT, f"A plot of {name} and the chord: {axis.name}", shapes)


def _line(classes: str, points: str, **attributes: str) -> Element:
    return outline(f"polyline.hc-stroke{classes}", points=points, **attributes)


def _dot(classes: str, x: float, y: float) -> Element:
    return tag(f"circle.hc-solid.{classes}", cx=x, cy=y, r=4)


def _violation(frame: _Frame, curve: Sequence[Point], marked: float, sign: int) -> list[Element]:
    def chord(t: float) -> float:
        return (1 - t) * curve[0][1] + t * curve[-1][1]

    defined = [(t, value) for t, value in curve if math.isfinite(value)]
    wrong = [(t, v if sign * (v - chord(t)) > 0 else chord(t)) for t, v in defined]
    value = dict(curve)[marked]
    return [
        outline("polygon.hc-area.hc-no", points=frame.points(wrong)),
        _line(".hc-no", frame.points([(marked, chord(marked)), (marked, value)])),
        _dot("hc-marked.hc-no", frame.x(marked), frame.y(value)),
    ]


def _holes(frame: _Frame, curve: Sequence[Point], marked: float) -> Iterator[Element]:
    for outside, run in groupby(curve, key=lambda point: math.isnan(point[1])):
        if outside:
            places = [frame.x(t) for t, _ in run]
            x, width = min(places) - 2, max(places) - min(places) + 4
            yield outline("rect.hc-area.hc-no", x=x, y=_TOP, width=width, height=_BOTTOM - _TOP)
    yield _line(".hc-hole.hc-no", frame.points([(marked, frame.low), (marked, frame.high)]))


def _axes(frame: _Frame, axis: Axis) -> Iterator[Element]:
    for value, label in _ticks(frame.low, frame.high):
        y = frame.y(value)
        yield outline("line.hc-grid", x1=_LEFT, x2=_RIGHT, y1=y, y2=y)
        size = min(12, 110 / len(label))
        yield tag("text.hc-dim", label, x=_LEFT - 6, y=y + 4, text_anchor="end", font_size=size)
    for value, label in _ticks(*sorted((axis.start, axis.end))):
        x = frame.x((value - axis.start) / (axis.end - axis.start))
        yield outline("line.hc-grid", x1=x, x2=x, y1=_TOP, y2=_BOTTOM)
        yield tag("text.hc-dim", label, x=x, y=_BOTTOM + 17)
    yield tag("text", axis.name, x=(_LEFT + _RIGHT) / 2, y=_BOTTOM + 37)


def _ticks(low: float, high: float) -> list[tuple[float, str]]:
    """Round numbers, each with just the digits that tell it from its neighbours."""
    unit = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(unit * m for m in (1, 2, 5, 10, 20) if (high - low) / (unit * m) <= 6.001)
    digits = max(5, math.ceil(math.log10(max(abs(low), abs(high)) / step)) + 1)
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [(count * step, f"{count * step:.{digits}g}") for count in counts]
