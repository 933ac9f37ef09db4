"""The provers' front door: one object per problem, which keeps what earlier questions proved."""

from __future__ import annotations

from hessian_cert.expr.problem import Function, Problem
from hessian_cert.prove.catalog import DCP_TACTICS, TACTICS
from hessian_cert.prove.claims import Claim, curved_function
from hessian_cert.prove.context import Setting
from hessian_cert.prove.kernel import Step
from hessian_cert.prove.search import Search

# The rounds of the search. A caller may look for a counterexample between two of them.
FUEL_LEVELS = (1, 3, 6, 10)


class Prover:
    """Not thread-safe. Its methods raise `OutOfTime` at the caller's time limit."""

    def __init__(self, problem: Problem, tol: float = 0.0) -> None:
        self.setting = Setting(problem.data, tol)
        self.dcp_search = Search(DCP_TACTICS)
        self.search = Search(TACTICS)

    def goal(self, function: Function, sign: int) -> Claim:
        """That `function` is convex (sign 1) or concave (sign -1) on a convex domain."""
        return curved_function(sign, function.node, self.setting.context(function.conditions))

    def by_dcp(self, claim: Claim) -> Step | None:
        return self.dcp_search.prove(claim, 0)

    def prove(self, claim: Claim, max_fuel: int = FUEL_LEVELS[-1]) -> Step | None:
        step = self.by_dcp(claim)
        for fuel in FUEL_LEVELS:
            if step is None and fuel <= max_fuel:
                step = self.search.prove(claim, fuel)
        return step
