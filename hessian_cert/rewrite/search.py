"""The search for a DCP form. Rules propose; the prover decides their side conditions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import InputError
from hessian_cert.expr import conditions as relations
from hessian_cert.expr.algebra import neg, spread, symbol
from hessian_cert.expr.atoms.table import evident
from hessian_cert.expr.conditions import Condition, condition
from hessian_cert.expr.node import Node
from hessian_cert.expr.shapes import SCALAR, Shape
from hessian_cert.expr.transform import natural_domain
from hessian_cert.prove import claims
from hessian_cert.prove.intervals import shown_by_interval, sign_by_interval
from hessian_cert.prove.prover import Prover
from hessian_cert.rewrite.forms import Form

# Takes a node and the curvature wanted (1, -1, or 0 for affine). Yields forms of that curvature,
# or other nodes to try. Each equals the node wherever both are defined in the context.
Rule = Callable[[Node, int, "Search"], Iterable[Node | Form | None]]

_PROVER_FUEL = 3


class Exhausted(Exception):
    """The rules were tried on as many nodes as one round allows."""


class Search:
    """Within one context. The first rule is free; each use of another costs one unit of fuel."""

    def __init__(
        self,
        prover: Prover,
        conditions: Iterable[Condition],
        rules: Sequence[Rule],
        names: Iterator[str],
    ) -> None:
        self.prover, self.rules, self.names = prover, rules, names
        self.context = prover.setting.context(conditions)
        self.fuel = 0
        # Whether a form may have extra variables, and whether it may take entries one at a time.
        self.lifting = False
        self.looping = True
        # One item for each node that the rules may still be tried on.
        self.tries: Iterator[int] = iter(())
        # For `terms`, which rules call with the same nodes round after round.
        self.kept: dict[tuple[str, Node], Node] = {}
        self._facts: dict[Condition, bool] = {}
        self._found: dict[tuple[Node, int], Form] = {}
        self._failed_with: dict[tuple[Node, int, bool], int] = {}
        self._open: set[tuple[Node, int]] = set()

    def form(self, node: Node, sign: int) -> Form | None:
        """Of that curvature by CVXPY's rules, and equal to `node` all over the context."""
        sign = 0 if node.is_affine else sign
        key, attempt = (node, sign), (node, sign, self.lifting)
        if key in self._found:
            return self._found[key]
        if key in self._open or self._failed_with.get(attempt, -1) >= self.fuel:
            return None
        fuel = self.fuel
        self._open.add(key)
        try:
            found = self._first(self.rules[:1], node, sign)
            # The other rules take it as known that the node is defined all over the context.
            if found is None and fuel and not node.is_affine and self.defines(node):
                if next(self.tries, None) is None:
                    raise Exhausted
                self.fuel = fuel - 1
                found = self._first(self.rules[1:], node, sign)
        finally:
            self.fuel = fuel
            self._open.discard(key)
        if found is None or not self.defines(node):
            self._failed_with[attempt] = fuel
            return None
        self._found[key] = found
        return found

    def _first(self, rules: Sequence[Rule], node: Node, sign: int) -> Form | None:
        for rule in rules:
            check_deadline()
            try:
                for proposal in rule(node, sign, self):
                    if isinstance(proposal, Node):
                        proposal = self.form(spread(proposal, node.shape), sign)
                    if proposal is not None:
                        return proposal
            except InputError:
                # A size limit, or a division by zero: other rules may still work.
                continue
        return None

    def forms(self, nodes: Iterable[Node], sign: int) -> list[Form] | None:
        found = []
        for node in nodes:
            if (form := self.form(node, sign)) is None:
                return None
            found.append(form)
        return found

    def assuming(self, *conditions: Condition) -> Search:
        inner = Search(self.prover, (*self.context.conditions, *conditions), self.rules, self.names)
        inner.fuel, inner.lifting, inner.looping = self.fuel, self.lifting, self.looping
        inner.tries = self.tries
        return inner

    def fresh(self, shape: Shape = SCALAR, *, symmetric: bool = False) -> Node:
        return symbol(next(self.names), shape, variable=True, symmetric=symmetric)

    def defines(self, node: Node) -> bool:
        return all(self.holds(*needed) for needed in natural_domain(node))

    def holds(self, relation: str, node: Node) -> bool:
        """Whether it is proved, for the points of the context at which the node is defined."""
        wanted = condition(relation, node)
        if wanted not in self._facts:
            known = self.context.states(wanted) or evident(wanted)
            if known is None:
                claim = claims.holds(wanted, self.context)
                known = shown_by_interval(wanted, self.context) or self.proves(claim)
            self._facts[wanted] = known
        return self._facts[wanted]

    def proves(self, claim: claims.Claim) -> bool:
        return self.prover.prove(claim, _PROVER_FUEL) is not None

    def learn(self, relation: str, node: Node) -> None:
        """A consequence of proved facts that the prover might not find again."""
        self._facts[condition(relation, node)] = True
        if relation == relations.POSITIVE:
            self._facts[Condition(relations.NONNEGATIVE, node)] = True

    def positive(self, node: Node) -> bool:
        return self.holds(relations.POSITIVE, node)

    def nonnegative(self, node: Node) -> bool:
        return self.holds(relations.NONNEGATIVE, node)

    def sign(self, node: Node) -> int:
        """1 if `node >= 0` is proved, else -1 if `node <= 0` is, else 0."""
        if quick := sign_by_interval(node, self.context):
            return quick
        return 1 if self.nonnegative(node) else -1 if self.nonnegative(neg(node)) else 0
