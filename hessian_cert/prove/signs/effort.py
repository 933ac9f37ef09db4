"""A bound on the work that one hard claim may cause, counted in steps so that it is repeatable.

Fuel bounds only the depth. Without this, a true claim out of reach would use up all the time that
other ways to the user's answer need.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from hessian_cert.prove.claims import Claim
from hessian_cert.prove.context import Context
from hessian_cert.prove.kernel import Move
from hessian_cert.prove.search import Search

Proposer = Callable[[Claim, Search], Iterable[Move]]

# A step is about a third of a millisecond.
_STEPS_PER_FUEL = 400


class _Allowance:
    def __init__(self, context: Context) -> None:
        self.left: int | None = None


def _allowance(context: Context) -> _Allowance:
    return context.setting.context(()).derived(_Allowance)


def spend(context: Context, steps: int) -> None:
    allowance = _allowance(context)
    if allowance.left is not None:
        allowance.left -= steps


def is_spent(context: Context) -> bool:
    left = _allowance(context).left
    return left is not None and left <= 0


def bounded(propose: Proposer) -> Proposer:
    """The outermost such tactic sets an allowance, which the search for its premises shares."""

    def within_allowance(claim: Claim, search: Search) -> Iterator[Move]:
        allowance = _allowance(claim.context)
        outermost = allowance.left is None
        if outermost:
            allowance.left = _STEPS_PER_FUEL * (2 + min(search.fuel, 4))
        try:
            if not is_spent(claim.context):
                yield from propose(claim, search)
        finally:
            if outermost:
                allowance.left = None

    return within_allowance
