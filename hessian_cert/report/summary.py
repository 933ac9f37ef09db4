"""The result as JSON. Keys may be added, but none may change its meaning."""

from __future__ import annotations

import copy
from typing import Any

from hessian_cert.certificate.properties import CONVEX
from hessian_cert.deadline import unlimited
from hessian_cert.expr.printing import show_condition
from hessian_cert.expr.problem import Role
from hessian_cert.report import geodesic
from hessian_cert.report.answer import VERDICT_WORDS, Row, rows_of
from hessian_cert.report.reading import declarations
from hessian_cert.report.reasons import reason_lines, uses_tol
from hessian_cert.verdicts.analysis import Analysis

_CONDITION_WIDTH = 1000


def summary(analysis: Analysis) -> dict[str, Any]:
    problem = analysis.problem
    rows = rows_of(analysis.verdict(CONVEX).settled())
    verdicts = {"convex": analysis.convex, "concave": analysis.concave, "dcp": analysis.dcp}
    found, hints, proved = analysis.counterexample, analysis.hints, analysis.proved
    weaker = _weaker_fields(analysis)
    along = geodesic.beside(analysis)
    on_geodesics = geodesic.summary(along) if along else None
    source = {key: problem.source[key] for key in problem.source if key != "data"}
    with unlimited():
        fields: dict[str, Any] = {
            "verdict": VERDICT_WORDS[analysis.convex],
            **verdicts,
            "geodesic": on_geodesics,
            **weaker,
            "reading": problem.reading,
            "variables": declarations(problem, varying=True),
            "parameters": declarations(problem, varying=False),
            "assumptions": list(problem.assumptions),
            "notes": list(problem.notes),
            "hints": [hint for texts in hints.values() for hint in texts],
            "timed_out": analysis.convex is None and any(row.question.is_open for row in rows),
            "tol": analysis.tol,
            "tol_used": proved is not None and uses_tol(analysis.proofs(proved)),
            "functions": [_function(analysis, row) for row in rows],
            "counterexample": found.to_dict() if found else None,
            "source": copy.deepcopy(source),
            "certificate": analysis.certificate(),
        }
        if problem.model:
            from hessian_cert.report.models import model_fields

            fields |= model_fields(problem.model, rows, fields["functions"])
        return fields


def _weaker_fields(analysis: Analysis) -> dict[str, Any]:
    """Convexity implies both properties and needs no split. A model is not searched unasked."""
    if analysis.convex or analysis.problem.model:
        roles = {function.role for function in analysis.problem.functions}
        has_objective = bool(roles & {Role.EXPRESSION, Role.MINIMIZE, Role.MAXIMIZE})
        implied = analysis.convex or None
        invex = implied if has_objective else None
        return {"quasiconvex": implied, "invex": invex, "dc_split": None, "weaker": None}
    from hessian_cert.report.weaker import weaker_fields

    return weaker_fields(analysis)


def _function(analysis: Analysis, row: Row) -> dict[str, Any]:
    question = row.question
    return {
        "label": row.label,
        "role": row.function.role.value,
        "needs": row.needs,
        "holds": question.value,
        "domain": [show_condition(each, _CONDITION_WIDTH) for each in row.function.conditions],
        "reason": reason_lines(question, analysis.timeout),
        "hints": list(analysis.hints.get(question, ())),
        "counterexample": question.counterexample.to_dict() if question.counterexample else None,
    }
