"""The smallest part of a function at which the DCP rules fail, and the rule that fails."""

from __future__ import annotations

from itertools import accumulate

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ZERO, scale
from hessian_cert.expr.atoms.spec import Behaviour, Slope
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.node import Node
from hessian_cert.expr.numerals import numeral
from hessian_cert.expr.printing import show, show_condition
from hessian_cert.expr.problem import Function, Problem, Role
from hessian_cert.prove import claims
from hessian_cert.prove.curvature.dcp import SIGNS, behaviours_of, weights_and_core
from hessian_cert.prove.curvature.domain import is_plainly_convex
from hessian_cert.prove.prover import Prover
from hessian_cert.report.plain import shortened

Failure = tuple[str, str]

_WIDTH = 80
_WORDS = {1: "convex", -1: "concave", 0: "affine"}


def dcp_failure(problem: Problem) -> Failure | None:
    """The part is in the user's own notation, where the normal form has kept it."""
    prover = Prover(problem)
    failures = (_Blame(problem, function, prover).failure() for function in problem.functions)
    return next(filter(None, failures), None)


class _Blame:
    def __init__(self, problem: Problem, function: Function, prover: Prover) -> None:
        self._problem, self._function, self._prover = problem, function, prover
        self._context = prover.setting.context(function.conditions)

    def failure(self) -> Failure | None:
        function, part = self._function, self._function.node
        if function.unsupported:
            return function.label, function.unsupported
        if not self._curvature(part):
            while inner := next((p for p in _operands(part) if not self._curvature(p)), None):
                part = inner
            return self._typed(part), self._rule(part)
        needed = function.role.curvatures
        if function.role is not Role.EXPRESSION and not all(self._is(s, part) for s in needed):
            word = _WORDS[needed[0] if len(needed) == 1 else 0]
            is_goal = function.role in (Role.MINIMIZE, Role.MAXIMIZE)
            what = f"what is {function.role.value}d" if is_goal else "left side minus right side"
            rule = f"{what} must be {word}, but it is {self._curvature(part)}"
            return shortened(function.label, _WIDTH), rule
        return self._domain_failure()

    def _proved(self, claim: claims.Claim) -> bool:
        return self._prover.by_dcp(claim) is not None

    def _is(self, sign: int, node: Node) -> bool:
        return self._proved(claims.curved(sign, node, self._context))

    def _curvature(self, node: Node) -> str:
        if node.is_affine:
            return "affine"
        return next((_WORDS[sign] for sign in SIGNS if self._is(sign, node)), "")

    def _typed(self, node: Node) -> str:
        if span := self._problem.spans.get(node):
            return shortened(_without_brackets(self._problem.text[slice(*span)]), _WIDTH)
        return show(node, _WIDTH)

    def _domain_failure(self) -> Failure | None:
        conditions, setting = self._function.conditions, self._prover.setting

        def is_convex(kept: list[Condition]) -> bool:
            return self._proved(claims.Claim(claims.CONVEX_SET, ZERO, setting.context(kept)))

        if is_convex(list(conditions)):
            return None
        kept = list(filter(is_plainly_convex, conditions))
        for condition in (each for each in conditions if not is_plainly_convex(each)):
            kept.append(condition)
            if not is_convex(kept):
                rule = (
                    "the domain must be a convex set, and no rule shows that this condition is one"
                )
                return show_condition(condition, _WIDTH), rule
        return None

    def _rule(self, node: Node) -> str:
        """For a node without a curvature, all of whose operands have one."""
        if node.op in ops.LINEAR_OPS:
            is_sum = node.op == ops.ADD
            terms = list(map(scale, node.data[1], node.args)) if is_sum else list(node.args)
            up, down = (next(t for t in terms if not self._is(-s, t)) for s in SIGNS)
            what = "terms of a sum" if is_sum else "entries of an array"
            return (
                f"the {what} must have one curvature, but `{self._typed(up)}` is convex"
                f" and `{self._typed(down)}` is concave"
            )
        if split := weights_and_core(node):
            weights, core = split
            weight = next((w for w in weights if not self._has_sign(w)), weights[0])
            return (
                f"a factor of the {self._curvature(core)} `{self._typed(core)}` must have a known"
                f" sign, and `{self._typed(weight)}` has none"
            )
        if node.op == ops.MATMUL or (node.op == ops.MUL and len(node.args) > 1):
            is_quotient = node.op == ops.MUL and min(node.data) < 0 < max(node.data)
            what = "quotient" if is_quotient else "product"
            return f"there is no rule for the {what} of two parts that both hold variables"
        return self._composition_rule(node)

    def _has_sign(self, node: Node) -> bool:
        return any(self._proved(claims.signed(s, node, self._context)) for s in SIGNS)

    def _composition_rule(self, node: Node) -> str:
        name = f"the power {numeral(node.data[0])}" if node.op == ops.MUL else f"`{node.op}`"
        name = "this power" if node.op in ("pow", "integer_pow") else name
        if not behaviours_of(node):
            return f"{name} is not a convex or concave atom"
        fitting = [each for each in behaviours_of(node) if not _fixes_a_variable(each, node)]
        if not fitting:
            varying = " and ".join(f"`{self._typed(arg)}`" for arg in node.args if arg.varies)
            return f"{name} has no rule with variables in {varying}"
        behaviour = min(fitting, key=lambda each: bool(self._unmet(each)))
        lead = f"{name} is {_WORDS[behaviour.curvature]}"
        if unmet := [f"`{show_condition(each, _WIDTH)}`" for each in self._unmet(behaviour)]:
            return f"{lead} where {' and '.join(unmet)}, but no rule shows that this holds"
        return lead + self._argument_fault(node, behaviour)

    def _unmet(self, behaviour: Behaviour) -> list[Condition]:
        return [c for c in behaviour.where if not self._proved(claims.holds(c, self._context))]

    def _argument_fault(self, node: Node, behaviour: Behaviour) -> str:
        sign = behaviour.curvature or 1
        for arg, slope in zip(node.args, behaviour.slopes, strict=True):
            shown, has = f"`{self._typed(arg)}`", self._curvature(arg)
            if arg.is_affine:
                continue
            if slope is Slope.ANY:
                return f" but not monotone here, so {shown} must be affine, and it is {has}"
            needed = sign if slope in (Slope.UP, Slope.LOEWNER_UP) else -sign
            if slope not in (Slope.UP, Slope.DOWN):
                return f" and {slope.value}, so {shown} must be {_WORDS[needed]} in that order"
            if not self._is(needed, arg):
                return f" and {slope.value}, so {shown} must be {_WORDS[needed]}, and it is {has}"
        return ""


def _fixes_a_variable(behaviour: Behaviour, node: Node) -> bool:
    pairs = zip(node.args, behaviour.slopes, strict=True)
    return any(slope is Slope.FIXED and arg.varies for arg, slope in pairs)


def _operands(node: Node) -> list[Node]:
    split = weights_and_core(node)
    return [split[1]] if split else list(node.args)


def _without_brackets(text: str) -> str:
    """`(a + b)` without its brackets, but not `(a)*(b)`."""
    depths = list(accumulate((c == "(") - (c == ")") for c in text))
    return text[1:-1] if len(text) > 2 and text[0] == "(" and 0 not in depths[:-1] else text
