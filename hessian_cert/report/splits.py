"""The two parts of a difference as texts in the input language."""

from __future__ import annotations

from typing import Any

from hessian_cert.deadline import unlimited
from hessian_cert.expr import conditions as relations
from hessian_cert.expr.node import Node, variables_in
from hessian_cert.expr.printing import show, show_condition
from hessian_cert.report.reading import is_declared, without_evident
from hessian_cert.verdicts.weaker import Split

# The language has no clause for these. A part states them by its own form where it needs them.
_UNWRITTEN = (relations.NONZERO, relations.POWER_DEFINED)


def text_of(split: Split, part: Node) -> str:
    """With the declarations, the function's domain and the variables."""
    problem = split.analysis.problem
    with unlimited():
        declared = [f"{name}: {each.description}" for name, each in problem.symbols.items()]
        conditions = [c for c in split.function.conditions if c.relation not in _UNWRITTEN]
        domain = [
            show_condition(each)
            for each in without_evident(conditions)
            if not is_declared(problem, each)
        ]
        text, names = show(part), [variable.data.name for variable in variables_in(part)]
        if not names:
            # A text must mention its variable.
            names = [variable.data.name for variable in problem.variables[:1]]
            text = " + ".join([text, *[f"0*sum({name})" for name in names]]).removeprefix("0 + ")
        return ", ".join([text, *declared, *domain, f"wrt {', '.join(names)}"])


def split_fields(split: Split, *, certified: bool = True) -> dict[str, Any]:
    with unlimited():
        return {
            "g": text_of(split, split.g),
            "h": text_of(split, split.h),
            "geodesic": split.geodesic,
            "certificate": split.certificate() if certified else None,
        }
