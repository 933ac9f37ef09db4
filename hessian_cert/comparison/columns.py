"""One row of a comparison: each method's outcome on one text."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from typing import Any

from hessian_cert.certificate.properties import CONCAVE, CONVEX, requirements
from hessian_cert.comparison.cases import Case
from hessian_cert.comparison.dcp_failure import dcp_failure
from hessian_cert.deadline import OutOfTime, time_limit
from hessian_cert.errors import InputError
from hessian_cert.inputs import analyse
from hessian_cert.prove.catalog import DCP_TACTICS, HESSIAN_TACTICS
from hessian_cert.prove.context import Setting
from hessian_cert.prove.prover import FUEL_LEVELS
from hessian_cert.prove.search import Search
from hessian_cert.report.answer import VERDICT_WORDS, rows_of
from hessian_cert.report.reasons import reason_lines
from hessian_cert.verdicts.analysis import READING_SECONDS, Analysis
from hessian_cert.verdicts.schedule import TOO_LARGE

Row = dict[str, Any]

# A method's key says whether it proves convexity, and the one with `_concave` concavity.
KEYS = (
    *("line", "name", "text", "verdict", "convex", "concave"),
    *("dcp", "dcp_concave", "dcp_part", "dcp_rule"),
    *("cvxpy", "cvxpy_concave", "cvxpy_atoms", "cvxpy_note"),
    *("hessian", "hessian_concave", "dgcp", "dgcp_concave", "geodesic"),
    *("reason", "seconds", "error"),
)
NOT_INSTALLED = "CVXPY is not installed"
# Of the time limit, for each column besides the verdict.
_SHARE = 0.25
_MAX_REASON_LINES = 4


def failed_row(case: Case, error: str) -> Row:
    return _blank_row(case) | {"verdict": "error", "error": error}


def _blank_row(case: Case) -> Row:
    return dict.fromkeys(KEYS) | {"line": case.line, "name": case.name, "text": case.text}


def row_for(case: Case, timeout: float) -> Row:
    """It raises nothing, so that one bad text ends no run."""
    if case.error:
        return failed_row(case, case.error)
    try:
        _warm_up()
        return _blank_row(case) | _columns(case, timeout)
    except InputError as error:
        place = f" (at character {error.span[0] + 1})" if error.span else ""
        return failed_row(case, ": ".join(filter(None, (error.message + place, error.hint))))
    except Exception as error:
        return failed_row(case, f"no answer could be given ({type(error).__name__}: {error})")


@cache
def _warm_up() -> None:
    """So that no row's time includes loading the provers and NumPy."""
    analyse("x*exp(x)", timeout=None).verdict(CONVEX).settled()


def _columns(case: Case, timeout: float) -> Row:
    start = time.perf_counter()
    analysis = analyse(case.text, timeout=timeout, **case.keywords)
    convex = analysis.convex
    seconds = time.perf_counter() - start
    brief = max(READING_SECONDS, _SHARE * timeout)
    aside = Analysis(analysis.problem, 0.0, brief)
    concave = aside.concave
    row: Row = {"seconds": round(seconds, 4), "reason": _reason(analysis)}
    methods = {"dcp": (DCP_TACTICS, (0,)), "hessian": (HESSIAN_TACTICS, FUEL_LEVELS)}
    for key, (tactics, fuels) in methods.items():
        proves = partial(_proves, analysis, Search(tactics), fuels, brief)
        # A sound method need not be tried on what is refuted.
        row[key] = convex is not False and proves(CONVEX)
        if analysis.is_expression:
            row[f"{key}_concave"] = concave is not False and proves(CONCAVE)
    if convex is None and (row["dcp"] or row["hessian"]):
        convex, row["reason"] = True, f"by {'the DCP rules' if row['dcp'] else 'its Hessian'}"
    concave = row.get("dcp_concave") or row.get("hessian_concave") or concave
    row |= {"verdict": VERDICT_WORDS[convex], "convex": convex, "concave": concave}
    if not row["dcp"] and not row.get("dcp_concave"):
        failure = _within(brief, partial(dcp_failure, analysis.problem))
        row["dcp_part"], row["dcp_rule"] = failure or (None, "time ran out")
    return row | _geodesic(aside) | _cvxpy(case, analysis, brief)


def _within(seconds: float, work: Callable[[], Any]) -> Any:
    with suppress(OutOfTime, *TOO_LARGE), time_limit(seconds):
        return work()


def _proves(
    analysis: Analysis, search: Search, fuels: tuple[int, ...], seconds: float, name: str
) -> bool:
    def work() -> bool:
        goals = (each.goal for each in requirements(problem, name, Setting(problem.data)))
        return all(goal and any(search.prove(goal, fuel) for fuel in fuels) for goal in goals)

    problem = analysis.problem
    return bool(_within(seconds, work))


def _reason(analysis: Analysis) -> str:
    rows = rows_of(analysis.verdict(CONVEX).questions)
    if analysis.convex and not analysis.is_expression:
        return "each function has the curvature that it needs"
    row = next(row for row in rows if row.question.value is analysis.convex)
    lines = reason_lines(row.question, analysis.timeout)[:_MAX_REASON_LINES]
    subject = "" if analysis.is_expression else f"`{row.label}` must be {row.needs}: "
    return subject + "; ".join(lines).replace(":; ", ": ")


def _geodesic(analysis: Analysis) -> Row:
    geodesic = analysis.geodesic
    if geodesic is None:
        return {}
    dgcp = partial(_proves, geodesic, Search(DCP_TACTICS), (0,), analysis.timeout)
    return {
        "geodesic": geodesic.convex,
        "dgcp": dgcp(geodesic.adverb + CONVEX),
        "dgcp_concave": dgcp(geodesic.adverb + CONCAVE) if analysis.is_expression else None,
    }


def _cvxpy(case: Case, analysis: Analysis, seconds: float) -> Row:
    try:
        import_module("cvxpy")
    except ImportError:
        return {"cvxpy_note": NOT_INSTALLED}
    from hessian_cert.comparison.in_cvxpy import cvxpy_columns

    columns: Row | None = _within(seconds, partial(cvxpy_columns, case, analysis))
    return columns or {"cvxpy_note": "it is too large to build in time"}
