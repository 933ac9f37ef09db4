"""Reads what `to_cvxpy` was given, and builds the rewrite on the user's own leaves."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints.constraint import Constraint
from cvxpy.problems.objective import Objective

from hessian_cert.arrays import bind
from hessian_cert.deadline import OutOfTime, time_limit
from hessian_cert.errors import InputError
from hessian_cert.expr.algebra import neg
from hessian_cert.expr.conditions import NONNEGATIVE, PSD, Condition
from hessian_cert.expr.problem import Function, Problem, Role
from hessian_cert.inputs import Clauses
from hessian_cert.read.cvxpy import read_with_leaves
from hessian_cert.read.text import read_text
from hessian_cert.rewrite.forms import TRANSPOSE, compared, leaf, make
from hessian_cert.rewrite.live import Builder, accepted
from hessian_cert.rewrite.outcomes import searching
from hessian_cert.rewrite.program import OBJECTIVES, Rewriter, Stuck, program
from hessian_cert.verdicts.analysis import Analysis
from hessian_cert.verdicts.schedule import TOO_LARGE


def from_text(
    text: str, leaves: Mapping[str, Any], assume: Clauses, tol: float, timeout: float
) -> Any:
    clauses = [assume] if isinstance(assume, str) else list(assume or ())
    with suppress(InputError):
        # Names that the text does not use may come along, as in `locals()`.
        known = read_text(text, assume=clauses).symbols
        if all(name in leaves for name in known):
            leaves = {name: value for name, value in leaves.items() if name in known}
    given = {name: _plain(name, value) for name, value in leaves.items()}
    live = {name: value for name, value in given.items() if isinstance(value, cp.Expression)}
    data = {name: _exact(value) for name, value in given.items() if name not in live}
    analysis = Analysis(_read(text, clauses, live, data), tol, timeout)
    problem = analysis.problem
    if problem.data:
        # What the text says of the arrays comes first. Rounding may make them just miss it, which
        # no proof from their numbers survives; the reader has seen that they do not miss it by far.
        data = {name: value for name, value in data.items() if name not in problem.data}
        shapes = [_shape_clause(name, array.shape) for name, array in problem.data.items()]
        variables = [variable.data.name for variable in problem.variables]
        with suppress(Stuck, InputError, OutOfTime, *TOO_LARGE), time_limit(timeout / 2):
            symbolic = _read(text, clauses, live, data, shapes, variables)
            return _built(symbolic, live, problem.data, tol)
    with searching(analysis):
        return _built(problem, live, {}, tol)


def _plain(name: str, value: Any) -> Any:
    """An expression with a variable or a parameter in it stays; anything else becomes numbers."""
    if not isinstance(value, cp.Expression):
        return value
    if value.is_complex() or value.ndim > 2:
        raise InputError(f"the leaf `{name}` must be real, with at most two axes")
    return value if value.variables() or value.parameters() else value.value


def _exact(value: Any) -> Any:
    """A lone float is the decimal that it prints as, so that 0.1 and 0.9 add up to 1."""
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    return (
        Fraction(repr(float(value))) if isinstance(value, float) and np.isfinite(value) else value
    )


def _shape_clause(name: str, shape: tuple[int, ...]) -> str:
    if len(shape) == 2 and shape[1] > 1:
        return f"{name}: matrix({shape[0]}, {shape[1]})"
    return f"{name}: vector({shape[0]})" if shape else f"{name}: scalar"


def _attribute_clauses(name: str, value: Any) -> list[str]:
    attributes = getattr(value, "attributes", {})
    said = []
    if value.is_nonneg() or value.is_nonpos():
        strict = attributes.get("pos") or attributes.get("neg")
        said.append(f"{name} {'>' if value.is_nonneg() else '<'}{'' if strict else '='} 0")
    for side, limit in zip((">=", "<="), attributes.get("bounds") or (), strict=False):
        if isinstance(limit, float | int | np.ndarray):
            end = float(np.min(limit) if side == ">=" else np.max(limit))
            said += [f"{name} {side} {end!r}"] if np.isfinite(end) else []
    if value.ndim == 2 and value.shape[0] == value.shape[1] > 1 and attributes:
        words = [word.lower() for word in ("PSD", "NSD", "symmetric") if attributes[word]]
        said += [f"{name}: {word}" for word in words]
    return said


def _read(
    text: str,
    clauses: list[str],
    live: Mapping[str, Any],
    data: Mapping[str, Any],
    shapes: list[str] | None = None,
    variables: list[str] | None = None,
) -> Problem:
    """The leaves say which names vary, their shapes and their signs."""
    if odd := [name for name in live if not name.isidentifier()]:
        raise InputError(f"{odd[0]!r} is not a name")
    shapes = [*(shapes or ()), *[_shape_clause(name, v.shape) for name, v in live.items()]]
    clauses = clauses + [c for name, v in live.items() for c in _attribute_clauses(name, v)]
    variables = variables or [name for name, value in live.items() if value.variables()]

    def read(chosen: list[str]) -> Problem:
        return read_text(text, wrt=variables or None, assume=clauses + chosen, data=data)

    with suppress(InputError):
        return read(shapes)
    # The text names some sizes itself. Binding the leaves checks the shapes that are left out.
    fitting: list[str] = []
    for shape in shapes:
        with suppress(InputError):
            read([*fitting, shape])
            fitting.append(shape)
    return read(fitting)


def _built(problem: Problem, live: Mapping[str, Any], arrays: Mapping[str, Any], tol: float) -> Any:
    live = {name: value for name, value in live.items() if name in problem.symbols}
    symbols = [declared.node for declared in problem.symbols.values()]
    blanks = {name: np.broadcast_to(0.0, value.shape) for name, value in live.items()}
    needed = [each for each in symbols if not each.varies]
    values, sizes = bind(replace(problem, data=arrays or problem.data), blanks, needed, symbols)
    builder = Builder(values | live, sizes)
    for variable in problem.variables:
        builder.symbol(variable)
    roles = [function.role for function in problem.functions]
    if roles == [Role.EXPRESSION]:
        found = Rewriter(problem, tol, looping=True).function(problem.functions[0], (1, -1))
        return accepted(builder.expression(problem.functions[0].node, *found))
    whole = builder.problem(program(problem, tol))
    mirrors = [
        builder.build(compared(leaf(each), "==", make(TRANSPOSE, leaf(each), shape=each.shape)))
        for each in problem.variables
        if each.data.symmetric and not builder.symbol(each).is_symmetric()
    ]
    whole = accepted(cp.Problem(whole.objective, whole.constraints + mirrors))
    return whole if roles[0] in OBJECTIVES else whole.constraints


def from_cvxpy(source: Any, assume: Clauses, tol: float, timeout: float) -> Any:
    """What already passes DCP is kept as it is, so a constraint keeps its dual value."""
    is_known = isinstance(source, cp.Problem | cp.Expression | Objective | Constraint)
    if is_known and source.is_dcp() and not assume:
        return [source] if isinstance(source, Constraint) else source
    if isinstance(source, cp.Expression) and source.ndim > 1:
        # The reader keeps the entries of an array in an order of its own, unless it has one axis.
        entries = from_cvxpy(cp.reshape(source, source.size, order="C"), assume, tol, timeout)
        return cp.reshape(entries, source.shape, order="C")
    problem, leaves = read_with_leaves(source, assume=assume)
    builder = Builder({**problem.data, **leaves}, {})
    is_function = isinstance(source, cp.Expression | Objective)
    rewriter = Rewriter(problem, tol, looping=is_function)
    with searching(Analysis(problem, tol, timeout)):
        if is_function:
            (function,) = problem.functions
            signs = (1, -1) if function.role is Role.EXPRESSION else function.role.curvatures
            value = builder.expression(function.node, *rewriter.function(function, signs))
            if isinstance(source, Objective):
                return accepted(type(source)(value))
            same = value.shape == source.shape
            return accepted(value if same else value * np.ones(source.shape))
        for name, each in leaves.items():
            node = problem.symbols[name].node
            signs_known = ((each.is_nonneg(), node), (each.is_nonpos(), neg(node)))
            rewriter.said |= {Condition(NONNEGATIVE, n) for known, n in signs_known if known}
            rewriter.said |= {Condition(PSD, node)} if each.attributes["PSD"] else set()
        if isinstance(source, Constraint):
            return accepted(cp.Problem(*_parts([source], problem, rewriter, builder))).constraints
        items = [source.objective, *source.constraints]
        return accepted(cp.Problem(*_parts(items, problem, rewriter, builder)))


def _parts(
    items: list[Any], problem: Problem, rewriter: Rewriter, builder: Builder
) -> tuple[Any, list[Any]]:
    objective, constraints = cp.Minimize(0), []
    changed: list[Function] = []
    for item, function in zip(items, problem.functions, strict=True):
        is_kept = item.is_dcp()
        changed += [] if is_kept else [function]
        if isinstance(item, Objective):
            objective = item
            if not is_kept:
                form, _ = rewriter.function(function, function.role.curvatures)
                objective = type(item)(builder.build(form))
                constraints += builder.constraints([form])
        elif is_kept:
            rewriter.note(function)
            constraints.append(item)
        else:
            constraints += builder.constraints([], rewriter.constraint(function))
    # Every function carries the assumptions, so the first will do for them if none changed.
    for function in changed or problem.functions[:1]:
        constraints += builder.constraints([], rewriter.domain(function))
    return objective, constraints + builder.guards()
