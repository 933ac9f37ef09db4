"""Runs the search within the time limit, and words what came of it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from typing import Any

from hessian_cert.deadline import OutOfTime, time_limit
from hessian_cert.errors import InputError
from hessian_cert.expr.problem import Role
from hessian_cert.prove.prover import Prover
from hessian_cert.report.plain import shortened
from hessian_cert.rewrite import forms
from hessian_cert.rewrite.code import one_line, script
from hessian_cert.rewrite.errors import NoRewrite
from hessian_cert.rewrite.program import OBJECTIVES, Program, Stuck, program, stated_by
from hessian_cert.verdicts.analysis import Analysis
from hessian_cert.verdicts.schedule import TOO_LARGE

_MENTION_SECONDS = 0.3
_MENTION_WIDTH = 80


@contextmanager
def searching(analysis: Analysis) -> Iterator[None]:
    """Turns each way in which the search can fail into NoRewrite."""
    try:
        with time_limit(analysis.timeout):
            yield
    except Stuck as stuck:
        raise no_rewrite(analysis, f"no form that CVXPY accepts was found for {stuck}") from None
    except OutOfTime:
        raise no_rewrite(analysis, "time ran out in the search for a rewrite") from None
    except TOO_LARGE:
        raise no_rewrite(analysis, "the input is too large for the search for a rewrite") from None


def no_rewrite(analysis: Analysis, cause: str) -> NoRewrite:
    convex = analysis.convex
    concave = None if convex else analysis.concave
    if convex or concave:
        what = "it is convex" if convex else "it is concave"
        how = "`minimize` (`certify solve`) finds its global optimum without CVXPY"
        advice = f"{what} all the same: {how}"
    elif convex is False:
        hints = [hint for found in analysis.hints.values() for hint in found]
        verdict = "neither convex nor concave" if concave is False else "not convex"
        advice = f"it is {verdict}{''.join(f' ({hint})' for hint in hints[:1])}: `certify` shows"
        advice += " why, and `minimize` looks for a local optimum"
    else:
        advice = "whether it is convex is unknown: `minimize` looks for a local optimum"
    return NoRewrite(f"{cause}; {advice}", convex, concave)


def program_of(analysis: Analysis, signs: Sequence[int] = (1, -1)) -> Program:
    with searching(analysis):
        return program(analysis.problem, analysis.tol, signs)


def require_cvxpy() -> None:
    if find_spec("cvxpy") is None:
        raise InputError("CVXPY is not installed", hint='`pip install "hessian-cert[cvxpy]"`')


def mention(analysis: Analysis, *, of_cvxpy: bool = False) -> str | None:
    """A line for an answer, if the input is proved convex or concave, the DCP rules do not show
    that, and a rewrite is found at once."""
    problem = analysis.problem
    if not (of_cvxpy or problem.source.get("kind") == "text") or not (proved := analysis.proved):
        return None
    signs = (1 if proved == "convex" else -1,)
    with suppress(Stuck, NoRewrite, OutOfTime, *TOO_LARGE), time_limit(_MENTION_SECONDS):
        prover = Prover(problem, analysis.tol)
        if all(
            prover.by_dcp(prover.goal(function, sign))
            for function in problem.functions
            for sign in (signs if function.role is Role.EXPRESSION else function.role.curvatures)
        ):
            return None
        _, objective, _ = program(problem, analysis.tol, signs)
        way = "`to_cvxpy` gives it" if of_cvxpy else "`certify rewrite` prints the code"
        is_closed = objective and all(f.op != forms.BOUNDED for f in forms.walk(objective))
        if objective and is_closed and analysis.is_expression:
            text = one_line(objective)
            if shortened(text, _MENTION_WIDTH) == text:
                return f"CVXPY accepts it as {text}; {way}"
        return f"CVXPY accepts it after a rewrite; {way}"
    return None


def code_for(analysis: Analysis) -> str:
    """A script that builds the rewritten problem. It needs no CVXPY to write."""
    from hessian_cert.rewrite.examples import example

    problem, found = analysis.problem, program_of(analysis)
    domain = [c for function in problem.functions for c in function.conditions]
    feasible = [*domain, *[stated_by(f) for f in problem.functions if f.role not in OBJECTIVES]]
    is_open = any(not d.node.varies and n not in problem.data for n, d in problem.symbols.items())
    on_parameters = [c for c in domain if not c.node.varies]
    for conditions in (feasible, domain, on_parameters) if is_open else (on_parameters,):
        if chosen := example(problem, conditions):
            return script(problem, found, *chosen)
    hint = "give them with `--data`"
    raise InputError("no values were found that meet the conditions on the parameters", hint=hint)


def cvxpy_problem(analysis: Analysis) -> tuple[Any, dict[str, Any]]:
    """A DCP problem, and the input's variables in it by name: of the shape (), (n,) or (m, n).

    A lone function is minimized over its domain. Every parameter must have data.
    """
    require_cvxpy()
    from hessian_cert.arrays import bind
    from hessian_cert.rewrite.live import Builder, accepted

    problem = analysis.problem
    symbols = [declared.node for declared in problem.symbols.values()]
    values, sizes = bind(problem, {}, [each for each in symbols if not each.varies], symbols)
    builder = Builder(values, sizes)
    variables = {each.data.name: builder.symbol(each) for each in problem.variables}
    try:
        with time_limit(analysis.timeout):
            return accepted(builder.problem(program(problem, analysis.tol, (1,)))), variables
    except (Stuck, OutOfTime, *TOO_LARGE):
        # The caller has the verdicts, or will not want to wait for them.
        raise NoRewrite("no form that CVXPY accepts was found") from None
