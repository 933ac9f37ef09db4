"""Reads CVXPY expressions, objectives, constraints and problems, whether DCP or not.

A leaf of shape () is a scalar, one of shape (n,) is an n by 1 column, and one of shape (m, n) is
that matrix, also if m or n is 1. With more axes, the last counts the columns and the others count
the rows in row-major order. So `value.reshape(symbol.shape)` converts one way, and
`array.reshape(leaf.shape)` the other; `Declaration.rank` is the leaf's `ndim`, up to 2.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import cvxpy as cp
from cvxpy.constraints.constraint import Constraint
from cvxpy.problems.objective import Objective

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import InputError
from hessian_cert.expr.algebra import ZERO
from hessian_cert.expr.problem import Problem, Role
from hessian_cert.read.cvxpy.atoms import Expressions, parts_of
from hessian_cert.read.cvxpy.constraints import statement_of
from hessian_cert.read.cvxpy.leaves import Leaves
from hessian_cert.read.model import Statement
from hessian_cert.read.tensors.tensor import Unsupported, as_matrix
from hessian_cert.read.text import Texts

_MAX_LABEL = 200


def read_cvxpy(
    source: Any, *, wrt: Any = None, assume: Texts = None, data: Mapping[Any, Any] | None = None
) -> Problem:
    return read_with_leaves(source, wrt, assume, data)[0]


def read_with_leaves(
    source: Any, wrt: Any = None, assume: Texts = None, data: Mapping[Any, Any] | None = None
) -> tuple[Problem, dict[str, Any]]:
    """The problem, and the Variable or Parameter of each symbol that has no `Problem.data`.

    `wrt` and the keys of `data` are names or leaves. A Variable that `wrt` leaves out is a
    parameter. A Parameter stands for every value that its attributes allow, unless `data` has one.
    The functions are the objective, then one for each constraint, in order.
    """
    if isinstance(source, cp.Problem):
        items = [source.objective, *source.constraints]
    elif isinstance(source, cp.Expression | Objective | Constraint):
        items = [source]
    else:
        hint = "give an expression, an objective, a constraint or a problem"
        raise InputError(f"cannot read CVXPY's `{type(source).__name__}`", hint=hint)
    leaves = Leaves(list(_leaves_of(items)), wrt, assume, data or {})
    expressions = Expressions(leaves)
    leaves.read_attributes(expressions.read)
    statements = []
    for item in items:
        try:
            statements.append(_statement(item, expressions))
        except Unsupported as error:
            if len(items) == 1:
                raise InputError(error.message, hint=error.hint) from None
            label = " ".join(str(item if isinstance(item, Constraint) else item.expr).split())
            role = Role.AT_MOST if isinstance(item, Constraint) else Role(item.NAME)
            statements.append(Statement(ZERO, role, (), label[:_MAX_LABEL], unsupported=str(error)))
    problem = leaves.symbols.problem(statements, leaves.bounds)
    return replace(problem, relaxed=leaves.is_relaxed), leaves.by_name


def _statement(item: Any, expressions: Expressions) -> Statement:
    if isinstance(item, Constraint):
        statement, fences = statement_of(item, expressions.read, expressions.symbols)
        expressions.leaves.bounds += fences
        return statement
    is_objective = isinstance(item, Objective)
    value = expressions.read(item.expr if is_objective else item)
    if not as_matrix(value).is_scalar:
        expressions.symbols.note("the expression is an array: the verdict is about all its entries")
    role = Role(item.NAME) if is_objective else Role.EXPRESSION
    return Statement(value.node, role, value.conditions)


def _leaves_of(items: list[Any]) -> Iterator[Any]:
    """In order of appearance. CVXPY's own walks recurse, and repeat what is shared."""
    seen, pending = set(), items[::-1]
    while pending:
        check_deadline()
        item = pending.pop()
        if id(item) not in seen:
            seen.add(id(item))
            if isinstance(item, cp.Variable | cp.Parameter | cp.Constant):
                yield item
                limits = item.attributes.get("bounds") or ()
                pending += [each for each in limits if isinstance(each, cp.Expression)]
            else:
                pending += reversed(parts_of(item))
