"""How the input was read."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from hessian_cert.deadline import OutOfTime, time_limit
from hessian_cert.expr.conditions import INTEGER, MATRIX_RELATIONS, Condition
from hessian_cert.expr.printing import show_condition
from hessian_cert.expr.problem import Function, Problem, Role
from hessian_cert.prove.catalog import DCP_TACTICS
from hessian_cert.prove.claims import holds
from hessian_cert.prove.context import Setting
from hessian_cert.prove.search import Search
from hessian_cert.report.plain import listed, shortened
from hessian_cert.verdicts.schedule import TOO_LARGE

WIDTH = 160
_MAX_ITEMS = 12
_PRUNING_SECONDS = 0.2


def declarations(problem: Problem, *, varying: bool) -> dict[str, str]:
    declared = problem.symbols.items()
    return {name: d.description for name, d in declared if d.node.varies == varying}


def headline(verdict: str, problem: Problem) -> str:
    parts = (verdict, shortened(problem.reading, WIDTH), _declared(problem, varying=True))
    return "    ".join(part for part in parts if part)


def reading_lines(problem: Problem) -> list[str]:
    """The parameters, the domain and the reader's notes."""
    first = problem.functions[0] if problem.functions else None
    if first and first.role is Role.EXPRESSION:
        where = ("domain", domain_of(problem, first, _MAX_ITEMS))
    else:
        where = ("assuming", listed([shortened(a, WIDTH) for a in problem.assumptions], _MAX_ITEMS))
    labelled = [("parameters", _declared(problem, varying=False)), where]
    labelled += [("note", note) for note in problem.notes]
    return [f"{label}: {text}" for label, text in labelled if text]


def domain_of(problem: Problem, function: Function, most: int) -> str:
    """The stated and implied conditions, less those that say nothing new."""
    examined = function.conditions[: 4 * most]
    news = [each for each in without_evident(examined) if not is_declared(problem, each)]
    texts = [show_condition(condition, WIDTH) for condition in news[:most]]
    cut = len(news) > most or len(examined) < len(function.conditions)
    return ", ".join([*texts, "..."] if cut else texts)


def _declared(problem: Problem, *, varying: bool) -> str:
    described = declarations(problem, varying=varying).items()
    items = [f"{name}: {text}{' (data)' * (name in problem.data)}" for name, text in described]
    return listed(items, _MAX_ITEMS)


def is_declared(problem: Problem, condition: Condition) -> bool:
    """Whether it is a property that the name's description already shows."""
    if condition.relation not in (INTEGER, *MATRIX_RELATIONS):
        return False
    name, _, word = show_condition(condition, WIDTH).partition(": ")
    return name in problem.symbols and problem.symbols[name].description.startswith(word)


def without_evident(conditions: Sequence[Condition]) -> list[Condition]:
    kept: list[Condition] = []
    setting, search = Setting(), Search(DCP_TACTICS)
    for position, condition in enumerate(conditions):
        evident = False
        with suppress(OutOfTime, *TOO_LARGE), time_limit(_PRUNING_SECONDS / (position + 1)):
            evident = search.prove(holds(condition, setting.context(kept)), 0) is not None
        if not evident:
            kept.append(condition)
    return kept
