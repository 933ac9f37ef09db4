"""Rules and tactics."""

from hessian_cert.prove.kernel import Rule
from hessian_cert.prove.search import Tactic

RULES: tuple[Rule, ...] = ()
TACTICS: tuple[Tactic, ...] = ()
