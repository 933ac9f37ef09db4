"""Backward search for a derivation. A fault here or in a tactic can lose a proof, not forge one."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import InputError
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.kernel import Move, Rule, Step


@dataclass(frozen=True)
class Tactic:
    """Proposes moves for claims of some kinds.

    Fuel bounds the search. A tactic runs only with `needs` fuel or more, and its premises get
    `cost` less. One that costs nothing must make the claim smaller, or the search would not end.
    """

    kinds: tuple[str, ...]
    propose: Callable[[Claim, Search], Iterable[Move]]
    cost: int = 0
    needs: int = 0
    # Whether it belongs to the DCP pass, which runs with these tactics alone.
    dcp: bool = False


def always(rule: Rule, *, cost: int = 0, needs: int = 0, dcp: bool = False) -> Tactic:
    """The tactic for a rule without arguments."""
    moves = (rule(),)
    return Tactic(rule.kinds, lambda claim, search: moves, cost, needs, dcp)


def by_kind(tactics: Iterable[Tactic]) -> dict[str, list[Tactic]]:
    table: dict[str, list[Tactic]] = {}
    for tactic in tactics:
        for kind in tactic.kinds:
            table.setdefault(kind, []).append(tactic)
    return table


_Attempt = Generator[tuple[Claim, int], Step | None, Step | None]


class Search:
    """Remembers what it proved, and with how much fuel it failed, from one call to the next."""

    def __init__(self, tactics: Mapping[str, Sequence[Tactic]]) -> None:
        self._tactics = tactics
        self._proved: dict[Claim, Step] = {}
        self._failed_with: dict[Claim, int] = {}
        self._open: set[Claim] = set()
        # What the premises of the running tactic will get.
        self.fuel = 0
        # From a claim's last failure: each rule that applied, and the premise at which it stopped.
        self.obstacles: dict[Claim, list[tuple[Rule, Claim]]] = {}

    def holds(self, claim: Claim, fuel: int | None = None) -> bool:
        """For a tactic that wants to look before it proposes."""
        return self.prove(claim, self.fuel if fuel is None else min(fuel, self.fuel)) is not None

    def prove(self, claim: Claim, fuel: int) -> Step | None:
        outer_fuel = self.fuel
        stack = [self._attempt(claim, fuel)]
        result: Step | None = None
        try:
            while stack:
                try:
                    premise, left = stack[-1].send(result)
                except StopIteration as finished:
                    stack.pop()
                    result = finished.value
                else:
                    stack.append(self._attempt(premise, left))
                    result = None
            return result
        finally:
            self.fuel = outer_fuel
            for attempt in reversed(stack):
                attempt.close()

    def _attempt(self, claim: Claim, fuel: int) -> _Attempt:
        if claim in self._proved:
            return self._proved[claim]
        if claim in self._open or self._failed_with.get(claim, -1) >= fuel:
            return None
        self._open.add(claim)
        stops: list[tuple[Rule, Claim]] = []
        try:
            for tactic in self._tactics.get(claim.kind, ()):
                if fuel < tactic.cost or fuel < tactic.needs:
                    continue
                if step := (yield from self._try(tactic, claim, fuel - tactic.cost, stops)):
                    self._proved[claim] = step
                    return step
        finally:
            self._open.discard(claim)
        self._failed_with[claim], self.obstacles[claim] = fuel, stops
        return None

    def _try(
        self, tactic: Tactic, claim: Claim, fuel: int, stops: list[tuple[Rule, Claim]]
    ) -> _Attempt:
        self.fuel = fuel
        try:
            for move in tactic.propose(claim, self):
                check_deadline()
                premises = move.premises(claim)
                if premises is None:
                    continue
                steps = []
                for premise in premises:
                    step = self._proved.get(premise) or (yield premise, fuel)
                    if step is None:
                        stops.append((move.rule, premise))
                        break
                    steps.append(step)
                else:
                    return Step(claim, move, tuple(steps))
                self.fuel = fuel
        except InputError:
            # A proposal ran into a division by zero or a size limit: other tactics may still work.
            return None
        return None
