"""The answer: the verdict, how the input was read, the reason, and what to do next."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from hessian_cert.certificate.properties import CONVEX
from hessian_cert.deadline import unlimited
from hessian_cert.expr.printing import show
from hessian_cert.expr.problem import Function, Role
from hessian_cert.report.geodesic import aside_lines
from hessian_cert.report.plain import plain, shortened
from hessian_cert.report.reading import WIDTH, domain_of, headline, reading_lines
from hessian_cert.report.reasons import caveats, reason_lines
from hessian_cert.verdicts.analysis import Analysis
from hessian_cert.verdicts.schedule import Question

VERDICT_WORDS = {True: "convex", False: "not convex", None: "unknown"}

_NEEDS = {(1,): "convex", (-1,): "concave", (1, -1): "affine"}
_MAX_ROWS = 30
_MAX_CONDITIONS = 6


class Row(NamedTuple):
    """One function of the input."""

    function: Function
    # The question that says the most: a refuted one, else an undecided one.
    question: Question

    @property
    def needs(self) -> str:
        return _NEEDS[self.function.role.curvatures]

    @property
    def label(self) -> str:
        return self.function.label or show(self.function.node, WIDTH)


def rows_of(questions: Sequence[Question]) -> list[Row]:
    by_function = groupby(questions, key=lambda question: question.function)
    return [Row(function, min(group, key=_rank)) for function, group in by_function]


def _rank(question: Question) -> int:
    return (False, None, True).index(question.value)


def answer(analysis: Analysis) -> str:
    rows = rows_of(analysis.verdict(CONVEX).settled())
    verdict, hints = VERDICT_WORDS[analysis.convex], analysis.hints
    asides = aside_lines(analysis)
    # Who asks about a concave function has no use for a word on its minima.
    if analysis.convex is False and not is_hinted_concave(analysis):
        from hessian_cert.report import weaker

        asides += weaker.aside_lines(analysis)
    with unlimited():
        lines = reading_lines(analysis.problem)
        if analysis.is_expression:
            question = rows[0].question
            lines += reason_lines(question, analysis.timeout) + hints.get(question, [])
        else:
            lines += _table(analysis, rows)
        lines += caveats(analysis.proofs(CONVEX), analysis.tol)
        return plain("\n  ".join([headline(verdict, analysis.problem), *lines, *asides]))


def is_hinted_concave(analysis: Analysis) -> bool:
    """The hints try concavity briefly, and an answer must not wait for the full search."""
    return analysis.is_expression and any("it is concave" in h for h in analysis.hints.values())


def _table(analysis: Analysis, rows: list[Row]) -> list[str]:
    shown = rows if len(rows) <= _MAX_ROWS else sorted(rows, key=lambda row: _rank(row.question))
    lines = []
    for row in shown[:_MAX_ROWS]:
        question = row.question
        outcome = {True: row.needs, False: f"not {row.needs}", None: "unknown"}[question.value]
        if question.proof and row.function.node.is_affine:
            lines.append(f"{'affine':<13}{shortened(row.label, WIDTH)}")
            continue
        domain = domain_of(analysis.problem, row.function, _MAX_CONDITIONS)
        details = [f"domain: {domain}"] if domain else []
        details += [] if question.proof else _requirement(row)
        details += reason_lines(question, analysis.timeout) + analysis.hints.get(question, [])
        lines.append(f"{outcome:<13}{shortened(row.label, WIDTH)}")
        lines += [f"  {detail}" for detail in details]
    if rest := shown[_MAX_ROWS:]:
        counts = [sum(row.question.value is value for row in rest) for value in (True, False, None)]
        tally = "{:,} proved, {:,} refuted, {:,} unknown".format(*counts)
        lines.append(f"and {len(rest):,} more functions: {tally}")
    return lines


def _requirement(row: Row) -> list[str]:
    if row.function.unsupported:
        return []
    if row.function.role in (Role.MINIMIZE, Role.MAXIMIZE):
        return [f"the objective f must be {row.needs}"]
    return [f"f = {show(row.function.node, WIDTH)} must be {row.needs}"]
