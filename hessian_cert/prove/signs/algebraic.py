"""Signs by algebra: simplifying, factoring, and polynomial reasoning with known facts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations

from hessian_cert.errors import InputError
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import div, factors_of, mul, split_coefficient
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import IS_ZERO, NONNEGATIVE, NONZERO, POSITIVE, Condition
from hessian_cert.expr.interval import REALS
from hessian_cert.expr.node import Node, walk
from hessian_cert.prove.claims import Claim, nonnegative
from hessian_cert.prove.context import Context
from hessian_cert.prove.intervals import RANGES, interval_of, shown_by_interval, sign_by_interval
from hessian_cert.prove.kernel import Argument, Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic
from hessian_cert.prove.signs.boxes import Box, has_no_negative_term
from hessian_cert.prove.signs.canonical import ring_of
from hessian_cert.prove.signs.effort import bounded, is_spent, spend
from hessian_cert.prove.signs.goals import Fact, Goal
from hessian_cert.prove.signs.inequalities import Inequality, inequalities, known_inequality
from hessian_cert.prove.signs.planning import Planner
from hessian_cert.prove.signs.polynomials import Poly, factored, times
from hessian_cert.prove.signs.probes import is_visibly_false, sampled_signs
from hessian_cert.prove.signs.reductions import proves
from hessian_cert.prove.signs.ring import Quotient, is_arithmetic
from hessian_cert.prove.signs.simplify import simplified
from hessian_cert.prove.signs.structure import SIGNS, both_signs, factorwise, is_odd
from hessian_cert.prove.signs.surroundings import defined, nearby

_MAX_FACTS = 10
_MAX_ATOMS = 6
_MAX_ATTEMPTS = 14
_BUDGET = 120
# One budget for a first look at each inequality of the table, one for when all else has failed.
_GLANCE, _SECOND_LOOK = 4, 30


@rule("simplify", *SIGNS, NONZERO, IS_ZERO, reason="written as one factored fraction")
def simplify(claim: Claim) -> Premises:
    """The simplified node is defined and equal wherever the node is defined."""
    node = simplified(claim.node, claim.context)
    return None if node is claim.node else [claim._replace(node=node)]


@rule("polynomial", *SIGNS, reason="by polynomial reasoning within the known bounds")
def polynomial(claim: Claim, facts: Argument, proof: Argument) -> Premises:
    """As a fraction of polynomials in its atoms, the node has the sign for all values that their
    intervals and the `facts` allow.

    Each fact is a (relation, node), scalar or of the claim's shape, and becomes a premise.
    `reductions` describes the `proof`.
    """
    if not isinstance(facts, tuple) or not isinstance(proof, tuple):
        return None
    conditions = []
    for fact in facts:
        match fact:
            case (str(relation), Node() as node) if relation in RANGES and _fits(node, claim):
                conditions.append(Condition(relation, node))
            case _:
                return None
    if not proves(_goal(claim, conditions), proof):
        return None
    unstated = [c.node for c in conditions if not claim.context.states(c)]
    return defined(claim, *unstated) + [Claim(*c, claim.context) for c in conditions]


def _fits(node: Node, claim: Claim) -> bool:
    return node.is_scalar or node.shape == claim.node.shape


def _goal(claim: Claim, facts: Sequence[Condition]) -> Goal:
    ring, (root, *others) = ring_of([claim.node, *[fact.node for fact in facts]], claim.context)
    box = tuple(interval_of(g, claim.context) for g in ring.generators) or (REALS,)
    known = [
        Fact(fact.relation, _cleared(ring.quotient(node), box))
        for fact, node in zip(facts, others, strict=True)
    ]
    for variable, degree, (top, bottom) in ring.relations:
        known.append(Fact(IS_ZERO, ring.polynomials.gen(variable) ** degree * bottom - top))
    return Goal(_cleared(ring.quotient(root), box), claim.kind == POSITIVE, box, ()).knowing(known)


def _cleared(quotient: Quotient, box: Box) -> Poly:
    """A polynomial with the sign of the fraction, whose denominator is never zero."""
    coefficient, factors = factored(quotient.bottom)
    poly = quotient.top * coefficient
    for factor, exponent in factors:
        if exponent % 2 and not has_no_negative_term(factor, box, False):
            poly = -poly if has_no_negative_term(-factor, box, False) else times(poly, factor)
    return poly


def generators(*roots: Node) -> list[Node]:
    """The nodes that the roots are sums and products of."""
    return [n for n in walk(*roots, stop=lambda n: not is_arithmetic(n)) if not is_arithmetic(n)]


def is_ripe(claim: Claim) -> bool:
    """Whether the claim is worth hard work: simplified, not a product, and not visibly false."""
    kind, node, context, _ = claim
    core = split_coefficient(node)[1]
    if core.op == ops.MUL or is_visibly_false(claim):
        return False
    simple = simplified(node, context)
    return simple is node or simplified(simple, context) is not simple


def _by_simplifying(claim: Claim, search: Search) -> Iterator[Move]:
    if claim.node.args and not is_visibly_false(claim):
        yield simplify()


def _by_both_signs(claim: Claim, search: Search) -> Iterator[Move]:
    if not is_visibly_false(claim):
        yield both_signs()


def _by_sampled_factors(claim: Claim, search: Search) -> Iterator[Move]:
    core = split_coefficient(claim.node)[1]
    if core.op == ops.MUL and not is_visibly_false(claim):
        signs = []
        for base, exponent in factors_of(core):
            sign = sign_by_interval(base, claim.context) if is_odd(exponent) else 1
            seen = {sign} if sign else sampled_signs(base, claim.context)
            if len(seen) == 2:
                return
            signs.append(min(seen, default=1))
        yield factorwise(tuple(signs))


def _stated_facts(claim: Claim, others: Sequence[Condition]) -> list[Condition]:
    roots = [claim.node, *[condition.node for condition in others]]
    # A bound on one symbol is in the box already, unless a root of the symbol has rounded it.
    radicals = any(n.op == ops.MUL and not all(k % 1 == 0 for k in n.data) for n in walk(*roots))
    stated = [
        condition
        for condition in nearby(claim.context, roots, links=generators)
        if condition.relation in RANGES and _fits(condition.node, claim)
        if any(arg.args for arg in condition.node.args)
        or len(condition.node.args) > 1
        or (radicals and condition.node.op == ops.ADD)
    ]
    return stated[:_MAX_FACTS]


def _plans_so_far(context: Context) -> dict[object, Move | None]:
    return {}


def _planned(claim: Claim, known: Sequence[Condition], budget: int) -> Move | None:
    plans, key = claim.context.derived(_plans_so_far), (claim.kind, claim.node, budget, *known)
    if key not in plans:
        stated = _stated_facts(claim, known)
        move = None
        # Without the stated facts the proof is shorter to read.
        for facts, allowed in [(known, budget // 4)] * bool(stated and budget > _GLANCE) + [
            ([*known, *stated], budget)
        ]:
            planner = Planner(allowed)
            try:
                proof = planner.plan(_goal(claim, facts))
            except InputError:
                continue
            finally:
                spend(claim.context, 8 + 3 * (allowed - planner.budget))
            if proof is not None:
                move = polynomial(tuple((c.relation, c.node) for c in facts), tuple(proof))
                break
        plans[key] = move
    return plans[key]


def _by_polynomial(claim: Claim, search: Search) -> Iterator[Move]:
    core = split_coefficient(claim.node)[1]
    if core.op == ops.MUL:
        # Factors that change sign together.
        odd = [base for base, exponent in factors_of(core) if is_odd(exponent)]
        if is_visibly_false(claim) or all(len(sampled_signs(b, claim.context)) < 2 for b in odd):
            return
    elif not is_ripe(claim):
        return
    if move := _planned(claim, (), _BUDGET):
        yield move


def _atom_groups(node: Node) -> list[tuple[Node, ...]]:
    """The atoms whose inequalities may help: singly, in pairs, and two of a kind merged in one."""
    atoms = [g for g in generators(node) if g.args][:_MAX_ATOMS]
    groups: list[tuple[Node, ...]] = []
    for left, right in combinations(atoms, 2):
        if left.op == right.op:
            groups.append((left, right))
        if left.op == right.op == "log":
            groups += [(apply("log", join(left.args[0], right.args[0])),) for join in (div, mul)]
    return [(atom,) for atom in atoms] + groups


def _proposals(context: Context) -> dict[Node, Move]:
    """The table entry behind each inequality that a tactic has offered as a fact."""
    return {}


def _as_fact(
    claim: Claim, atoms: tuple[Node, ...], known: Inequality, search: Search
) -> Condition | None:
    context = claim.context
    if not _fits(known.gap, claim):
        return None
    if not all(search.holds(nonnegative(node, context), 0) for node in known.given):
        return None
    strict = claim.kind == POSITIVE and search.holds(
        Claim(NONZERO, known.strict_unless, context), 0
    )
    fact = Condition(POSITIVE if strict else NONNEGATIVE, known.gap)
    if shown_by_interval(fact, context):
        return None
    context.derived(_proposals)[known.gap] = known_inequality(known.name, atoms)
    return fact


def _by_proposal(claim: Claim, search: Search) -> Iterator[Move]:
    if move := claim.context.derived(_proposals).get(claim.node):
        yield move


def _table_facts(claim: Claim, search: Search, basic: bool) -> list[list[Condition]]:
    """For each group of atoms, its basic facts (signs and parts) or all the others."""
    groups = []
    for atoms in _atom_groups(claim.node):
        wanted = [i for i in inequalities(*atoms) if i.name.startswith(("sign", "part")) == basic]
        if facts := [fact for known in wanted if (fact := _as_fact(claim, atoms, known, search))]:
            groups.append(facts)
    return groups


def _basic_facts(claim: Claim, search: Search) -> list[Condition]:
    return [fact for group in _table_facts(claim, search, True) for fact in group][:_MAX_FACTS]


def _by_basic_facts(claim: Claim, search: Search) -> Iterator[Move]:
    if is_ripe(claim) and (facts := _basic_facts(claim, search)):
        yield from _by_proposal(claim, search)
        if move := _planned(claim, facts, _BUDGET // 2):
            yield move


def _by_table(budget: int, claim: Claim, search: Search) -> Iterator[Move]:
    if not is_ripe(claim) or not (groups := _table_facts(claim, search, False)):
        return
    yield from _by_proposal(claim, search)
    basic = _basic_facts(claim, search)
    single = [[fact] for group in groups for fact in group]
    attempts = single[:_MAX_ATTEMPTS]
    if len(groups) == 2:
        pairs = [[a, b] for a in groups[0][:3] for b in groups[1][:3]]
        attempts += pairs
    elif len(groups) == 1:
        attempts += [list(pair) for pair in combinations(groups[0][:4], 2)]
    for facts in attempts:
        if is_spent(claim.context):
            return
        if move := _planned(claim, [*basic, *facts], budget):
            yield move


TACTICS = (
    Tactic(SIGNS, _by_proposal),
    Tactic((*SIGNS, NONZERO, IS_ZERO), _by_simplifying),
    Tactic((IS_ZERO,), _by_both_signs),
    Tactic(SIGNS, _by_sampled_factors),
    Tactic(SIGNS, bounded(_by_polynomial)),
    Tactic(SIGNS, bounded(_by_basic_facts)),
    Tactic(SIGNS, bounded(partial(_by_table, _GLANCE)), needs=1),
)
LAST_TACTICS = (Tactic(SIGNS, bounded(partial(_by_table, _SECOND_LOOK)), needs=1),)
