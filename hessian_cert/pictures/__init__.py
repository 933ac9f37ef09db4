"""A result as HTML with inline SVG. It needs no script, no font and no other file."""

from __future__ import annotations

from hessian_cert.pictures.answer import answer_parts
from hessian_cert.pictures.markup import as_fragment, as_page
from hessian_cert.report.answer import VERDICT_WORDS
from hessian_cert.report.plain import shortened
from hessian_cert.verdicts.analysis import Analysis

_TITLE_WIDTH = 80


def page(analysis: Analysis) -> str:
    problem = analysis.problem
    subject = shortened(problem.model.name if problem.model else problem.reading, _TITLE_WIDTH)
    parts = answer_parts(analysis, folded=False)
    return as_page(f"{VERDICT_WORDS[analysis.convex]}: {subject}", parts)


def fragment(analysis: Analysis) -> str:
    """For a notebook cell, in which the proof starts folded."""
    return as_fragment(answer_parts(analysis, folded=True))
