"""What to do about a function that was not proved. A hint is given only once it is proved."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress

from hessian_cert.calculus import NotDifferentiable
from hessian_cert.deadline import OutOfTime, seconds_left, time_limit
from hessian_cert.errors import InputError
from hessian_cert.expr.algebra import symbol
from hessian_cert.expr.node import variables_in
from hessian_cert.expr.problem import Function, Problem, Role
from hessian_cert.verdicts.assumptions import missing_assumptions, parameter_range
from hessian_cert.verdicts.ranges import proved_ranges
from hessian_cert.verdicts.rounding import accepting_tol
from hessian_cert.verdicts.schedule import TOO_LARGE
from hessian_cert.verdicts.trial import WORDS, Trial

_MAX_BLOCKS = 6


def hints_for(problem: Problem, function: Function, sign: int, tol: float) -> list[str]:
    if function.role is Role.EQUAL or seconds_left() <= 0:
        return []
    trial = Trial(problem, function, sign, tol)
    finders = (_opposite, accepting_tol, proved_ranges, missing_assumptions, parameter_range)
    hints = next(filter(None, (_collected(find, trial) for find in finders)), [])
    hints += _collected(_single_variables, trial)
    if not hints and function.role is Role.EXPRESSION:
        return _collected(missing_assumptions, Trial(problem, function, -sign, tol))
    return hints


def _collected(find: Callable[[Trial], Iterator[str]], trial: Trial) -> list[str]:
    """What `find` yields in its part of the time."""
    hints = []
    with (
        suppress(OutOfTime, InputError, NotDifferentiable, *TOO_LARGE),
        time_limit(seconds_left() * 0.6),
    ):
        for hint in find(trial):
            hints.append(hint)
    return hints


def _opposite(trial: Trial) -> Iterator[str]:
    if trial.proves(sign=-trial.sign):
        yield f"it is {WORDS[-trial.sign]}"


def _single_variables(trial: Trial) -> Iterator[str]:
    variables = variables_in(trial.function.node)
    if not 1 < len(variables) <= _MAX_BLOCKS:
        return
    fixed = {v: symbol(v.data.name, v.shape, symmetric=v.data.symmetric) for v in variables}
    names = [
        f"`{free.data.name}`"
        for free in variables
        if trial.proves(replacing={v: fixed[v] for v in variables if v is not free})
    ]
    if names:
        yield f"{WORDS[trial.sign]} in {' alone and in '.join(names)} alone"
