"""The figure of a counterexample: the function along its path, against the chord."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from xml.etree.ElementTree import Element

from hessian_cert.deadline import OutOfTime, time_limit
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.printing import show, show_condition
from hessian_cert.expr.problem import Problem, Role
from hessian_cert.pictures.markup import tag, with_code
from hessian_cert.pictures.plot import Axis, draw_plot
from hessian_cert.refute.counterexample import Counterexample, nearest_double
from hessian_cert.report.plain import shortened
from hessian_cert.report.reading import WIDTH
from hessian_cert.verdicts.schedule import TOO_LARGE, Question

_SAMPLES, _FINE_SAMPLES = 120, 40
_SECONDS = 3.0
# A gap below this part of the function's range is hard to see, and gets a plot of its own.
_VISIBLE = 0.04
# Floats that miss the confirmed values by more than this part of the range are only noise.
_NOISE = 0.002


def chord_figure(problem: Problem, question: Question) -> Element:
    found, function = question.counterexample, question.function
    assert found
    alone = function.role is Role.EXPRESSION
    label = problem.model.members[function][0].label if problem.model else function.label
    about = () if alone else (" for ", tag("code", shortened(label, WIDTH // 2)))
    title = "Counterexample along a geodesic" if found.geodesic else "Counterexample"
    plots = _plots(problem, question, found)
    notes = (
        [] if alone or not function.node.varies else [f"Here `f = {show(function.node, WIDTH)}`."]
    )
    notes += [_meaning(found)] if plots else ["Its numbers are too large or too many to plot."]
    return tag(
        "figure.hc-section",
        tag("div.hc-title", title, *about, role="heading", aria_level=2),
        tag("div.hc-plots", *plots),
        tag("figcaption", *with_code(" ".join(notes))),
    )


def _meaning(found: Counterexample) -> str:
    if found.leaves_domain:
        broken = show_condition(found.leaves_domain, WIDTH)
        return f"Both ends are in the domain, but `{broken}` fails in the red part between them."
    word, side = ("convex", "above") if found.sign > 0 else ("concave", "below")
    return (
        f"A {'geodesically ' * found.geodesic}{word} function is nowhere {side} its chord. At the"
        f" marked point this one is, by {found.excess}, as rigorous arithmetic has confirmed."
    )


def _plots(problem: Problem, question: Question, found: Counterexample) -> list[Element]:
    import numpy

    from hessian_cert.pictures.path import Path

    plots, axis, marked = [], _axis(found), float(found.t)
    failures = (OutOfTime, numpy.linalg.LinAlgError, *TOO_LARGE)
    with suppress(*failures), time_limit(_SECONDS), numpy.errstate(all="ignore"):
        path, times = Path(problem, question.function, found), _times(found.t, _SAMPLES)
        values = path.values(times)
        if found.leaves_domain:
            values[times.index(found.t)] = math.nan
        span = _span(values)
        if _agrees(found, times, values, span):
            plots.append(draw_plot(_curve(times, values), marked, found.sign, axis, "f"))
        widest = max(
            found.sign * (value - (1 - t) * values[0] - t * values[-1])
            for t, value in _curve(times, values)
        )
        if not found.leaves_domain and not (plots and widest > _VISIBLE * span):
            times = _times(found.t, _FINE_SAMPLES)
            gaps = path.gaps(times)
            if abs(gaps[times.index(found.t)] - found.sign) < _VISIBLE:
                name = f"f − chord, in units of {found.excess}"
                plots.append(draw_plot(_curve(times, gaps), marked, found.sign, axis, name))
    return plots


def _times(marked: Rational, count: int) -> list[Rational]:
    return sorted({marked, *[Fraction(i, count) for i in range(count + 1)]})


def _curve(times: Sequence[Rational], values: Sequence[float]) -> list[tuple[float, float]]:
    return [(float(t), value) for t, value in zip(times, values, strict=True)]


def _span(values: Sequence[float]) -> float:
    finite = [value for value in values if math.isfinite(value)]
    return max(finite, default=0) - min(finite, default=0)


def _agrees(found: Counterexample, times: list[Rational], values: list[float], span: float) -> bool:
    if found.leaves_domain:
        return math.isfinite(values[0] - values[-1]) and span < 1e300
    sampled = values[0], values[-1], values[times.index(found.t)]
    errors = [abs(mine - confirmed) for mine, confirmed in zip(sampled, found.values, strict=True)]
    resolved = 1e-12 * max(map(abs, found.values)) + 1e-300 < span < 1e300
    return resolved and all(error <= _NOISE * span for error in errors)


def _axis(found: Counterexample) -> Axis:
    """The variable itself, if only one scalar moves along a segment."""
    moving = [name for name in found.a if found.a[name] != found.b[name]]
    if len(moving) == 1 and not found.geodesic and not isinstance(found.a[moving[0]], list):
        start, end = (nearest_double(point[moving[0]]) for point in (found.a, found.b))
        if 1e-4 * max(abs(start), abs(end)) + 1e-300 < abs(end - start) < 1e300:
            return Axis(shortened(moving[0], 40), start, end)
    kind = "geodesic" if found.geodesic else "segment"
    return Axis(f"along the {kind} from the first point (0) to the second (1)", 0, 1)
