"""The page's content: the answer in the words that the command prints, the figures, the proofs."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from xml.etree.ElementTree import Element

from hessian_cert.certificate.properties import CONCAVE, CONVEX
from hessian_cert.deadline import unlimited
from hessian_cert.pictures.chord import chord_figure
from hessian_cert.pictures.hessians import graph_figures
from hessian_cert.pictures.markup import badge, tag, with_code
from hessian_cert.prove.kernel import steps_in_order
from hessian_cert.report.answer import VERDICT_WORDS, answer, rows_of
from hessian_cert.report.geodesic import beside
from hessian_cert.report.models import model_answer
from hessian_cert.report.plain import shortened
from hessian_cert.report.proof import proof_text
from hessian_cert.report.reading import headline
from hessian_cert.verdicts.analysis import Analysis

_FORMULA_WIDTH = 300
_MAX_PICTURED = 4
_MAX_STEPS, _MAX_LINES = 3000, 300
_CONCAVE_SECONDS = 1.5

_ENTRY = re.compile(r"((?:not )?(?:convex|concave|affine)|unknown)  +(.*)")
_GEODESIC = re.compile(r"((?:not )?geodesically convex|geodesic convexity unknown), (.*)")
_STEP = re.compile(r" *(\d+)\. (.*?): (.*)")


def answer_parts(analysis: Analysis, *, folded: bool) -> list[Element]:
    model = analysis.problem.model
    _, *lines = (model_answer(analysis, model) if model else answer(analysis)).split("\n")
    geodesic = beside(analysis)
    # For positive scalars, the other geometry is worth a picture only if it says something new.
    if geodesic and not geodesic.has_matrices and (analysis.convex or not geodesic.convex):
        geodesic = None
    proofs = [each for each in (analysis, geodesic) if each and each.convex]
    with unlimited():
        concave = _concave(analysis)
        parts = [_head(analysis, bool(concave)), *map(_line, lines)]
        parts += _figures(analysis, concave)
        if geodesic and geodesic.convex is False:
            refuted = [q for q in geodesic.verdict(CONVEX).questions if q.counterexample]
            parts.append(chord_figure(analysis.problem, refuted[0]))
        return parts + [_proof(each, folded) for each in ([concave] if concave else []) + proofs]


def _concave(analysis: Analysis) -> Analysis | None:
    """A short look of its own, since a display must not use up the time of a verdict."""
    if analysis.convex is not False or not analysis.is_expression:
        return None
    other = Analysis(analysis.problem, analysis.tol, min(_CONCAVE_SECONDS, analysis.timeout))
    return other if other.concave else None


def _head(analysis: Analysis, concave: bool) -> Element:
    problem = analysis.problem
    if problem.model:
        formula, aside = problem.model.name, "its continuous relaxation"
    else:
        formula, aside = problem.reading, headline("", problem).partition("    ")[2]
    return tag(
        "div.hc-head",
        badge(VERDICT_WORDS[analysis.convex], analysis.convex),
        tag("span.hc-badge.hc-blue", "concave") if concave else None,
        tag("span.hc-formula", shortened(formula, _FORMULA_WIDTH), role="heading", aria_level=1),
        tag("span.hc-dim", aside),
    )


def _line(line: str) -> Element:
    text = line.strip()
    if line.startswith("    "):
        return tag("div.hc-inner", *with_code(text))
    if match := _ENTRY.fullmatch(text) or _GEODESIC.fullmatch(text):
        word, rest = match.groups()
        value = None if word.endswith("unknown") else not word.startswith("not")
        label, _, remark = rest.partition("    ")
        shown = (tag("code", label), f" {remark}") if match.re is _ENTRY else (rest,)
        return tag("div.hc-line.hc-entry", badge(word, value), *shown)
    return tag("div.hc-line", *with_code(text))


def _figures(analysis: Analysis, concave: Analysis | None) -> Iterator[Element]:
    """Offenders first."""
    problem = analysis.problem
    questions = [row.question for row in rows_of(analysis.verdict(CONVEX).questions)]
    telling = [
        question
        for value in (False, None, True)
        for question in questions
        if question.value is value and question.goal
        if not (question.proof and question.function.node.is_affine and len(questions) > 1)
    ]
    for question in telling[:_MAX_PICTURED]:
        if question.counterexample:
            yield chord_figure(problem, question)
        if concave:
            yield from graph_figures(analysis, concave.verdict(CONCAVE).questions[0])
        elif analysis.is_expression or not question.counterexample:
            yield from graph_figures(analysis, question)
    if left := len(telling[_MAX_PICTURED:]):
        yield tag("div.hc-section.hc-dim", f"{left:,} more nonlinear functions are not pictured.")


def _proof(analysis: Analysis, folded: bool) -> Element:
    name = analysis.proved
    assert name
    too_long = any(islice(steps_in_order(*analysis.proofs(name)), _MAX_STEPS, None))
    _, *lines = ("" if too_long else proof_text(analysis) or "").split("\n")
    rows = [_step(line) for line in lines[:_MAX_LINES]]
    more = "The whole proof is too long for this page: `--proof` or `result.proof` gives it."
    return tag(
        "details.hc-section",
        tag("summary.hc-title", f"Proof that it is {analysis.adverb}{name}"),
        tag("div.hc-scroll", tag("table.hc-steps", tag("tbody", *rows))),
        tag("div.hc-dim", *with_code(more)) if too_long or lines[_MAX_LINES:] else None,
        **({} if folded else {"open": ""}),
    )


def _step(line: str) -> Element:
    if match := _STEP.fullmatch(line):
        number, claim, reason = match.groups()
        cells = tag("td", tag("code", claim)), tag("td.hc-dim", *with_code(reason))
        return tag("tr", tag("td.hc-number", f"{number}."), *cells)
    if line.startswith("      "):
        return tag("tr", tag("td"), tag("td.hc-dim", tag("code", line.strip()), colspan=2))
    return tag("tr", tag("td", line.strip(), colspan=3))
