"""Rules and derivations: the part of the prover that has to be right.

A rule is a theorem read backwards. Given a claim and some arguments, it returns the premises from
which the claim follows, or None if the theorem does not apply. It never searches and trusts no
argument, since replay feeds it whatever a certificate holds.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from types import ModuleType
from typing import NamedTuple

from hessian_cert.errors import InputError
from hessian_cert.expr.node import Node, post_order
from hessian_cert.prove.claims import Claim, sign_of

# What a certificate can store.
Argument = Node | int | Fraction | str | tuple["Argument", ...]
Premises = Sequence[Claim] | None


@dataclass(frozen=True, eq=False)
class Rule:
    """`name` is stored in certificates; `reason` is what a printed proof says for the step.

    In it, `{curved}` stands for "convex" or "concave", as the claim has it.
    """

    name: str
    kinds: tuple[str, ...]
    reason: str
    theorem: Callable[..., Premises]

    def __call__(self, *arguments: Argument) -> Move:
        return Move(self, arguments)


class Move(NamedTuple):
    """A proposal to apply a rule."""

    rule: Rule
    arguments: tuple[Argument, ...]

    def premises(self, claim: Claim) -> Premises:
        if claim.kind not in self.rule.kinds:
            return None
        try:
            return self.rule.theorem(claim, *self.arguments)
        except InputError:
            # The rule met a division by zero, a misfit of shapes or a size limit on its way.
            return None


def rule(name: str, *kinds: str, reason: str) -> Callable[[Callable[..., Premises]], Rule]:
    return lambda theorem: Rule(name, kinds, reason, theorem)


@dataclass(frozen=True, eq=False, slots=True, repr=False)
class Step:
    """A proved claim. Only the search and replay make one, from the premises a rule returned."""

    claim: Claim
    move: Move
    premises: tuple[Step, ...]

    @property
    def reason(self) -> str:
        curved = "convex" if sign_of(self.claim) > 0 else "concave"
        return self.move.rule.reason.replace("{curved}", curved)


def steps_in_order(*roots: Step) -> Iterator[Step]:
    """Each step once, after its premises."""
    return post_order(roots, lambda step: step.premises)


def rules_in(*modules: ModuleType) -> tuple[Rule, ...]:
    found = (value for module in modules for value in vars(module).values())
    return tuple(dict.fromkeys(value for value in found if isinstance(value, Rule)))
