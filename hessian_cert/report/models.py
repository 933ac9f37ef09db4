"""The answer for an algebraic model: its verdict, its counts, and the rows that offend."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hessian_cert.certificate.properties import CONVEX
from hessian_cert.deadline import unlimited
from hessian_cert.expr.algebraic import Member, Model
from hessian_cert.expr.printing import show
from hessian_cert.refute import Counterexample
from hessian_cert.report.answer import VERDICT_WORDS, Row, rows_of
from hessian_cert.report.plain import listed, plain, shortened
from hessian_cert.report.points import counterexample_lines
from hessian_cert.report.reading import WIDTH, domain_of
from hessian_cert.report.reasons import caveats, reason_lines
from hessian_cert.verdicts.analysis import Analysis
from hessian_cert.verdicts.members import restated

_MAX_FORMS = 12
_MAX_LISTED = 6
_LABEL_WIDTH = 60
_KINDS = {
    "minimize": "minimized",
    "maximize": "maximized",
    "<=": "bounded above",
    ">=": "bounded below",
    "==": "an equality",
    "range": "bounded on both sides",
}


def model_answer(analysis: Analysis, model: Model) -> str:
    rows = rows_of(analysis.verdict(CONVEX).settled())
    hints = analysis.hints
    with unlimited():
        title = f"{shortened(model.name, WIDTH)}, its continuous relaxation"
        lines = [f"{VERDICT_WORDS[analysis.convex]}    {title}", _sizes(model), _tally(model, rows)]
        lines += [f"note: {note}" for note in analysis.problem.notes]
        offending = [row for value in (False, None) for row in rows if row.question.value is value]
        for row in offending[:_MAX_FORMS]:
            lines += _entry(analysis, row, model.members[row.function], hints.get(row.question, []))
        if rest := [m.label for row in offending[_MAX_FORMS:] for m in model.members[row.function]]:
            lines.append(f"also not proved (the JSON answer has each): {_labels(rest)}")
        lines += caveats(analysis.proofs(CONVEX), analysis.tol)
        return plain("\n  ".join(lines))


def model_fields(model: Model, rows: list[Row], forms: list[dict[str, Any]]) -> dict[str, Any]:
    """For the JSON answer. `forms` has an entry for each of `rows`; here each member gets one."""
    entries = {}
    for row, form in zip(rows, forms, strict=True):
        first = model.members[row.function][0]
        for member in model.members[row.function]:
            found = row.question.counterexample
            found = restated(found, first, member) if found else None
            entry = form | {"label": member.label, "role": member.role or None, "same_as": None}
            entry["counterexample"] = found.to_dict() if found else None
            if row.function.unsupported:
                entry["needs"] = None
            elif member is not first:
                reason = [f"it has the same form as `{first.label}`"]
                entry |= {"same_as": first.label, "domain": None, "hints": [], "reason": reason}
            if found and member is first:
                entry["reason"] = counterexample_lines(found)
            entries[member.position] = entry
    counts = {
        key: getattr(model, key) for key in ("variables", "discrete", "constraints", "objectives")
    }
    return {
        "functions": [entries[position] for position in sorted(entries)],
        "model": {"name": model.name, **counts, "relaxation": "continuous", **_counts(model, rows)},
    }


def _counts(model: Model, rows: list[Row]) -> dict[str, int]:
    by_value: Counter[bool | None] = Counter()
    for row in rows:
        by_value[row.question.value] += len(model.members[row.function])
    return {
        "linear": model.constraints + model.objectives - model.nonlinear,
        "proved": by_value[True],
        "refuted": by_value[False],
        "unknown": by_value[None],
    }


def _sizes(model: Model) -> str:
    relaxed = f" ({model.discrete:,} discrete, taken as continuous)" if model.discrete else ""
    rows = f"{_some(model.constraints, 'constraint')}, {_some(model.objectives, 'objective')}"
    return f"{_some(model.variables, 'variable')}{relaxed}, {rows}"


def _tally(model: Model, rows: list[Row]) -> str:
    counts = _counts(model, rows)
    linear = counts.pop("linear")
    if not rows:
        return "all are linear" if linear else "there is nothing to check"
    outcomes = ", ".join(f"{count:,} {word}" for word, count in counts.items() if count)
    forms = f" in {_some(len(rows), 'form')}" if len(rows) < model.nonlinear else ""
    return f"{linear:,} linear; {model.nonlinear:,} nonlinear{forms}: {outcomes}"


def _entry(analysis: Analysis, row: Row, members: list[Member], hints: list[str]) -> list[str]:
    first, *others = members
    function, found = row.function, row.question.counterexample
    outcome = f"not {row.needs}" if found else "unknown"
    head, details = shortened(first.label, _LABEL_WIDTH), []
    if not function.unsupported:
        head += f"    {_KINDS[first.role]}, so it must be {row.needs}"
        rest = " + linear terms" if first.remainder().coefficients else ""
        details.append(f"f = {show(function.node, WIDTH)}{rest}")
        if domain := domain_of(analysis.problem, function, _MAX_LISTED):
            details.append(f"domain: {domain}")
    if found:
        details += counterexample_lines(_moving_first(restated(found, first, first)))
    else:
        details += reason_lines(row.question, analysis.timeout)
    details += hints
    if others:
        details.append(f"the same holds for {_labels([member.label for member in others])}")
    return [f"{outcome:<13}{head}", *(f"  {detail}" for detail in details)]


def _moving_first(found: Counterexample) -> Counterexample:
    """Long points are cut short, so the variables that differ go to the front."""
    names = sorted(found.a, key=lambda name: found.a[name] == found.b[name])

    def ordered(point: Mapping[str, Any]) -> dict[str, Any]:
        return {name: point[name] for name in names}

    return replace(found, a=ordered(found.a), b=ordered(found.b), between=ordered(found.between))


def _labels(labels: list[str]) -> str:
    return listed([shortened(label, _LABEL_WIDTH) for label in labels], _MAX_LISTED)


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
