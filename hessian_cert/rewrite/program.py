"""The forms of a whole problem: its objective, its constraints and its domain."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import count
from typing import NamedTuple, TypeVar

from hessian_cert.expr import conditions as relations
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ZERO, add, div, mul, neg, power, scale, shift
from hessian_cert.expr.atoms import ATOMS, apply
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.matrices import total, transpose
from hessian_cert.expr.node import Node, fold, variables_in, walk
from hessian_cert.expr.printing import show_condition
from hessian_cert.expr.problem import Function, Problem, Role
from hessian_cert.expr.transform import natural_domain, rebuild
from hessian_cert.prove.prover import Prover
from hessian_cert.rewrite import (
    arithmetic,
    logarithms,
    matrices,
    perspectives,
    pieces,
    products,
    sets,
    spectra,
    squares,
    univariate,
)
from hessian_cert.rewrite.atoms import direct
from hessian_cert.rewrite.forms import Form
from hessian_cert.rewrite.search import Exhausted, Rule, Search

T = TypeVar("T")

RULES: tuple[Rule, ...] = (
    direct,
    logarithms.relative_entropy,
    logarithms.logarithm,
    matrices.quadratic_form,
    matrices.inverse_form,
    matrices.matrix_identities,
    squares.norm,
    products.power_product,
    products.weighted_mean,
    products.times_exponential,
    logarithms.log_convex,
    perspectives.exponential_cone,
    perspectives.scaled_log_sum,
    spectra.schur_complement,
    spectra.of_eigenvalues,
    spectra.reciprocal_form,
    pieces.avoided_kink,
    arithmetic.cancelled_kinks,
    pieces.piecewise,
    arithmetic.regrouped,
    logarithms.gathered_entropies,
    logarithms.merged,
    matrices.inverse_of_sum,
    matrices.determinant_ratio,
    squares.quadratic,
    arithmetic.under_one_sum,
    arithmetic.rebased,
    arithmetic.multiplied_out,
    arithmetic.factored,
    arithmetic.partial_fractions,
    arithmetic.recentred,
    perspectives.scaled_inside,
    arithmetic.written_out,
    univariate.monotone_composition,
    sets.under_root,
    univariate.moments,
)
# The fuel of each round, and whether it may add variables.
ROUNDS = [(fuel, False) for fuel in range(5)] + [(fuel, True) for fuel in (1, 2, 3, 4, 6)]
# How many nodes the rules may be tried on in one round, for each curved node of the input.
_TRIES = 8
_FEW = 30

_UNFOLDED = {"log1p", "expm1", "sigmoid", "gamma", "normpdf", "quad_form", "log_quad_form"}
_UNFOLDED |= {"harmonic_mean", "sdiv"}
OBJECTIVES = (Role.EXPRESSION, Role.MINIMIZE, Role.MAXIMIZE)


class Stuck(Exception):
    """Names the part that has no form."""


class Program(NamedTuple):
    # 1 to minimize the objective, -1 to maximize it.
    sign: int
    objective: Form | None
    constraints: list[Form]


def stated_by(constraint: Function) -> Condition:
    relation = relations.IS_ZERO if constraint.role is Role.EQUAL else relations.NONNEGATIVE
    node = constraint.node
    return Condition(relation, neg(node) if constraint.role is Role.AT_MOST else node)


def basic(root: Node) -> Node:
    """In the atoms that the rules know. It is equal, and defined, wherever `root` is defined."""
    return fold(root, _basic)


def _basic(node: Node, args: Sequence[Node]) -> Node:
    node = rebuild(node, args)
    if node.is_affine:
        return node
    if node.op in _UNFOLDED and (definition := ATOMS[node.op].definition):
        return basic(definition(node))
    if node.op == "tanh":
        decay = apply("exp", scale(-2, node.args[0]))
        return div(shift(neg(decay), 1), shift(decay, 1))
    if node.op in ("sinh", "cosh"):
        up, down = apply("exp", node.args[0]), apply("exp", neg(node.args[0]))
        return scale(Fraction(1, 2), add(up, down if node.op == "cosh" else neg(down)))
    if node.op == "acosh":
        radicand = shift(power(node.args[0], 2), -1)
        return apply("log", add(node.args[0], power(radicand, Fraction(1, 2))))
    if node.op == ops.MATMUL and node.is_scalar and len(node.args) == 2:
        return total(mul(transpose(node.args[0]), node.args[1]))
    return node


def _exponentials(node: Node, search: Search) -> Node:
    """`b^u = exp(u*log(b))` for `b > 0`."""

    def step(each: Node, args: Sequence[Node]) -> Node:
        if each.op == "pow" and args[1].varies and search.positive(args[0]):
            return apply("exp", mul(args[1], apply("log", args[0])))
        return rebuild(each, args)

    return fold(node, step)


class Rewriter:
    """For the functions of one problem. With `looping`, a closed form that takes the entries of an
    array one at a time is preferred to extra variables."""

    def __init__(self, problem: Problem, tol: float, *, looping: bool = False) -> None:
        self._prover, self._looping = Prover(problem, tol), looping
        self._names = (name for i in count(1) if (name := f"aux{i}") not in problem.symbols)
        # What the constraints so far say, without regard to strictness.
        self.said: set[Condition] = set()

    def _search(self, conditions: Iterable[Condition], node: Node) -> Search:
        search = Search(self._prover, (*conditions, *natural_domain(node)), RULES, self._names)
        search.looping = self._looping
        return search

    def function(self, function: Function, signs: Sequence[int]) -> tuple[Form, int]:
        """A form with one of these curvatures, and that curvature."""
        if function.unsupported:
            raise Stuck(f"`{function.label}` ({function.unsupported})")
        search, node = self._prepared(function.conditions, function.node)
        found = _in_rounds(
            search, node, lambda: next(((f, s) for s in signs if (f := search.form(node, s))), None)
        )
        if found is None:
            raise Stuck("the function" if function.role is Role.EXPRESSION else "the objective")
        return found

    def _prepared(self, conditions: Iterable[Condition], node: Node) -> tuple[Search, Node]:
        """The context gives the signs that the conditions state, also in the basic atoms."""
        listed = [*conditions, *natural_domain(node)]
        plain = basic(node)
        listed += [Condition(r, basic(n)) for r, n in listed if r != relations.POWER_DEFINED]
        sizes = [shift(basic(each), -1) for each in walk(node) if each.op == "cosh"]
        listed += [Condition(relations.NONNEGATIVE, each) for each in sizes]
        search = self._search(listed, plain)
        return search, _exponentials(plain, search)

    def note(self, function: Function) -> None:
        """What a constraint says need not be repeated as part of a domain."""
        self.said.add(stated_by(function))
        if function.node.op == "eigmin" and function.role is Role.AT_LEAST:
            self.said.add(Condition(relations.PSD, function.node.args[0]))

    def constraint(self, function: Function) -> list[Form]:
        if function.unsupported:
            raise Stuck(f"`{function.label}` ({function.unsupported})")
        self.note(function)
        found = self._constraints(stated_by(function), function.conditions)
        if found is None:
            raise Stuck(f"the constraint `{function.label}`")
        return found

    def _constraints(self, condition: Condition, given: Iterable[Condition]) -> list[Form] | None:
        search, node = self._prepared(given, condition.node)
        node = condition.node if condition.relation == relations.POWER_DEFINED else node
        return _in_rounds(
            search, node, lambda: sets.constraints(condition._replace(node=node), search)
        )

    def domain(self, function: Function) -> list[Form]:
        """Each condition is judged within those before it, and left out if they imply it."""
        given = [(c, frozenset[Node]()) for c in function.conditions if not c.node.varies]
        pending = sorted((c for c in function.conditions if c.node.varies), key=_difficulty)
        listed = []
        for condition in pending:
            relation, node = condition
            closed = Condition(_CLOSED.get(relation, relation), node)
            own = frozenset(variables_in(node))
            if closed not in self.said:
                # In a large model, a condition is judged within those on its own variables.
                known = [c for c, mentioned in given if len(given) < _FEW or mentioned <= own]
                if not self._search(known, ZERO).holds(*condition):
                    if (found := self._constraints(condition, known)) is None:
                        shown = show_condition(condition, 80)
                        raise Stuck(f"the condition `{shown}` of the domain")
                    listed += found
                    self.said.add(closed)
            given.append((condition, own))
        return listed


_CLOSED = {relations.POSITIVE: relations.NONNEGATIVE, relations.PD: relations.PSD}


def _difficulty(condition: Condition) -> int:
    """Bounds come first, so that they help with the rest, which keeps its order."""
    relation, node = condition
    return relation in (relations.NONZERO, relations.INVERTIBLE) or not node.is_affine


def _in_rounds(search: Search, node: Node, attempt: Callable[[], T | None]) -> T | None:
    curved = sum(not each.is_affine for each in walk(node))
    for fuel, lifting in ROUNDS:
        search.fuel, search.lifting = fuel, lifting
        search.tries = iter(range(_TRIES * (curved + 5)))
        with suppress(Exhausted):
            if (found := attempt()) is not None:
                return found
    return None


def program(problem: Problem, tol: float, signs: Sequence[int] = (1, -1)) -> Program:
    """`signs` are the curvatures that a lone function may have. Raises Stuck."""
    rewriter = Rewriter(problem, tol)
    sign, objective, listed = 1, None, []
    for function in problem.functions:
        if function.role in OBJECTIVES:
            wanted = signs if function.role is Role.EXPRESSION else function.role.curvatures
            objective, sign = rewriter.function(function, wanted)
        else:
            listed += rewriter.constraint(function)
    for function in problem.functions:
        listed += rewriter.domain(function)
    return Program(sign, objective, listed)
