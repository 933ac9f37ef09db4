"""The scalar inequality prover: signs of elementwise expressions, entry by entry."""

from hessian_cert.prove.kernel import Rule, rules_in
from hessian_cert.prove.search import Tactic
from hessian_cert.prove.signs import structure

RULES: tuple[Rule, ...] = rules_in(structure)
TACTICS: tuple[Tactic, ...] = structure.TACTICS
