"""Counterexamples to quasiconvexity and to invexity. Both are confirmed rigorously."""

from __future__ import annotations

from hessian_cert.expr.algebra import neg, sub
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.problem import Function, Problem
from hessian_cert.refute.claim import Claim
from hessian_cert.refute.counterexample import Counterexample
from hessian_cert.refute.weaker.stationary import StationaryPoint

__all__ = ["StationaryPoint", "find_peak", "find_stationary_point"]


def _above_both(t: Rational, a: Node, b: Node, between: Node) -> Node:
    return sub(between, apply("maximum", a, b))


def _infeasible_between(t: Rational, a: Node, b: Node, between: Node) -> Node:
    return apply("minimum", neg(a), neg(b), between)


def find_peak(
    problem: Problem, function: Function, sign: int, tol: float, is_constraint: bool, effort: int
) -> Counterexample | None:
    """A segment inside which `sign` times the function is above its values at both ends; for a
    constraint, above zero while the ends are below it. Or one that leaves the domain."""
    from hessian_cert.refute.search import search  # imports NumPy

    inequality = _infeasible_between if is_constraint else _above_both
    return search(Claim(problem, function, sign, inequality=inequality), effort, tol)


def find_stationary_point(
    problem: Problem, function: Function, sign: int, effort: int
) -> StationaryPoint | None:
    """A stationary point of `sign` times the function, with a lower point."""
    from hessian_cert.refute.weaker.search import search  # imports NumPy

    return search(Claim(problem, function, sign), effort)
