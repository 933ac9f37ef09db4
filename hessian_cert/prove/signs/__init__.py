"""The scalar inequality prover: signs of elementwise expressions, entry by entry."""

from hessian_cert.prove.kernel import Rule, rules_in
from hessian_cert.prove.search import Tactic
from hessian_cert.prove.signs import algebraic, bisection, cases, monotone, periodic, structure

RULES: tuple[Rule, ...] = rules_in(structure, algebraic, cases, monotone, periodic, bisection)
TACTICS: tuple[Tactic, ...] = (
    *structure.TACTICS,
    *algebraic.TACTICS,
    *cases.TACTICS,
    *periodic.TACTICS,
    *monotone.TACTICS,
    *bisection.TACTICS,
    *algebraic.LAST_TACTICS,
    *cases.LAST_TACTICS,
    *bisection.LAST_TACTICS,
)
