"""What real CVXPY says of a text: first as typed, and failing that with its obvious atoms."""

from __future__ import annotations

import threading
import warnings
from typing import Any

from hessian_cert.comparison.cases import Case
from hessian_cert.comparison.cvxpy_atoms import WithAtoms
from hessian_cert.comparison.cvxpy_typed import AsTyped, Refused
from hessian_cert.read.text import reading_of
from hessian_cert.verdicts.analysis import Analysis

# Neither CVXPY's scopes nor the warning filters are safe among threads.
_lock = threading.Lock()


def cvxpy_columns(case: Case, analysis: Analysis) -> dict[str, Any]:
    reading = reading_of(case.text, **case.keywords)
    with _lock, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        convex, concave, note = _outcome(AsTyped(reading, analysis.problem))
        columns: dict[str, Any] = {"cvxpy": convex}
        columns["cvxpy_concave"] = concave if analysis.is_expression else None
        if not convex and not concave:
            rewritten = WithAtoms(reading, analysis.problem)
            convex, concave, _ = _outcome(rewritten)
            if convex or concave:
                atoms = columns["cvxpy_atoms"] = sorted(rewritten.used)
                note = f"{'convex' if convex else 'concave'} with `{'`, `'.join(atoms)}`"
    if convex and analysis.convex is False:
        note = "; ".join(filter(None, (note, "its atoms take a smaller domain than the text has")))
    return columns | {"cvxpy_note": note or None}


def _outcome(builder: AsTyped) -> tuple[bool, bool, str]:
    """(convex, concave, why neither)."""
    try:
        expression, constraints = builder.build()
        # A constraint that bounds a variable is in the problem too, if only as an assumption.
        if broken := [term.quoted for term, each in constraints if not each.is_dcp()]:
            return False, False, f"{broken[0]} is not a DCP constraint"
        if expression is None:
            return True, False, ""
        convex, concave = bool(expression.is_convex()), bool(expression.is_concave())
    except Refused as refusal:
        return False, False, str(refusal)
    goal = builder.reading.outline.goal
    return (concave if goal == "maximize" else convex), concave and not goal, ""
