"""Rules that change the context: cases, lemmas, and new names for parts of a claim."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import islice, pairwise

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    add,
    const,
    div,
    factors_of,
    is_zero,
    mul,
    neg,
    scale,
    shift,
    size_of,
    split_coefficient,
    spread,
    sub,
    symbol,
    terms_of,
)
from hessian_cert.expr.conditions import INTEGER, NONNEGATIVE, NONZERO, POSITIVE, Condition
from hessian_cert.expr.matrices import total
from hessian_cert.expr.node import Node, fold
from hessian_cert.expr.transform import is_elementwise, natural_domain, on_entries, substitute
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.context import Context
from hessian_cert.prove.intervals import RANGES, interval_of, shown_by_interval, sign_by_interval
from hessian_cert.prove.kernel import Argument, Move, Premises, rule
from hessian_cert.prove.ranges import has_entries
from hessian_cert.prove.search import Search, Tactic
from hessian_cert.prove.signs.algebraic import generators, is_ripe
from hessian_cert.prove.signs.canonical import parts
from hessian_cert.prove.signs.effort import bounded
from hessian_cert.prove.signs.inequalities import entry_bounds
from hessian_cert.prove.signs.monotone import anchors, moving_symbols, root_in
from hessian_cert.prove.signs.probes import is_visibly_false, sampled_signs
from hessian_cert.prove.signs.simplify import simplified
from hessian_cert.prove.signs.structure import SIGNS, is_odd
from hessian_cert.prove.signs.surroundings import (
    as_conditions,
    defined,
    is_free_symbol,
    leaves,
    nearby,
    occurs,
)

_ENTRYWISE = (*RANGES, NONZERO, INTEGER)
_MAX_LEARNED = 8
_MATRIX_SCALARS = frozenset(
    {ops.TRACE, ops.MATMUL, ops.DIAGONAL, ops.SUM, "det", "eigmax", "eigmin"}
)


@rule("cases", *SIGNS, reason="in each case")
def cases(claim: Claim, node: Argument, cuts: Argument) -> Premises:
    """A scalar is below the first cut, between two neighbouring cuts, or above the last."""
    if not isinstance(node, Node) or not node.is_scalar or not isinstance(cuts, tuple) or not cuts:
        return None
    gaps = [shift(node, -cut) for cut in cuts if isinstance(cut, int | Fraction)]
    if len(gaps) != len(cuts):
        return None
    pieces = [(neg(gaps[0]),), *[(a, neg(b)) for a, b in pairwise(gaps)], (gaps[-1],)]
    contexts = [claim.context.assuming(*[Condition(NONNEGATIVE, g) for g in p]) for p in pieces]
    return defined(claim, node) + [claim._replace(context=context) for context in contexts]


@rule("lemma", *SIGNS, NONZERO, reason="using the signs shown first")
def lemma(claim: Claim, facts: Argument) -> Premises:
    """What is defined and holds throughout the context may be assumed: (relation, node) pairs."""
    conditions = []
    for fact in facts if isinstance(facts, tuple) else (None,):
        match fact:
            case (str(relation), Node() as node) if relation in _ENTRYWISE:
                conditions.append(Condition(relation, node))
            case _:
                return None
    premises = defined(claim, *[c.node for c in conditions])
    premises += [Claim(*condition, claim.context) for condition in conditions]
    return [*premises, claim._replace(context=claim.context.assuming(*conditions))]


@rule("as-scalars", *SIGNS, reason="it holds for any numbers in place of these parts")
def as_scalars(claim: Claim, named: Argument) -> Premises:
    """At any one entry, each named part of the node is a number within its bounds, and these
    numbers meet the entrywise conditions. Each part gets a fresh scalar symbol."""
    kind, node, context, _ = claim
    present = set(parts(node))
    if not isinstance(named, tuple) or not all(part in present for part in named):
        return None
    chosen = [part for part in named if isinstance(part, Node)]
    names = context.fresh_names(node)
    fresh = {part: symbol(next(names), variable=part.varies) for part in chosen}
    conditions = [c for p, t in fresh.items() for c in as_conditions(t, interval_of(p, context))]
    known = nearby(context, [node])
    known += [Condition(NONNEGATIVE, gap) for p in chosen for gap in entry_bounds(p, context)]
    for relation, stated in known:
        fits = relation in _ENTRYWISE and (stated.is_scalar or stated.shape == node.shape)
        if fits and (entry := _entry(stated, fresh)) is not None:
            conditions.append(Condition(relation, entry))
    entry = _entry(node, fresh)
    return None if entry is None else [Claim(kind, entry, context.setting.context(conditions))]


def _entry(node: Node, fresh: Mapping[Node, Node]) -> Node | None:
    """One entry of the node in the fresh symbols; None if an array is left in it."""
    known = dict(fresh)
    for part in parts(node):
        if part not in known and not is_elementwise(part):
            known[part] = const(part.data) if part.op == ops.CONST else part
    return fold(node, on_entries, known) if all(new.is_scalar for new in known.values()) else None


@rule("change-variable", *SIGNS, reason="after a change of variable")
def change_variable(
    claim: Claim, x: Argument, part: Argument, t: Argument, back: Argument
) -> Premises:
    """With the fresh symbol `t` standing for the scalar `part`, the symbol `x` equals `back`."""
    kind, node, context, _ = claim
    if not (isinstance(x, Node) and isinstance(t, Node)):
        return None
    if not (
        isinstance(part, Node) and isinstance(back, Node) and part.is_scalar and back.is_scalar
    ):
        return None
    if not is_free_symbol(x, context) or not is_free_symbol(t, context):
        return None
    near = nearby(context, [node, part])
    if any(occurs(t, other) for other in (node, part, x, *[c.node for c in near])):
        return None
    if not is_zero(simplified(sub(substitute(back, {t: part}), x), context)):
        return None
    domain = [(c.relation, substitute(c.node, {t: part})) for c in natural_domain(back)]
    premises = defined(claim, part) + [Claim(k, n, context) for k, n in domain]
    conditions = as_conditions(t, interval_of(part, context))
    conditions += [Condition(c.relation, substitute(c.node, {x: back})) for c in near]
    moved = context.setting.context(conditions)
    return [*premises, Claim(kind, substitute(node, {x: back}), moved)]


@rule("sum-of-entries", *SIGNS, reason="written as one sum over the entries")
def one_sum(claim: Claim, entries: Argument) -> Premises:
    """The node is the sum of an array's entries, and none of those is negative."""
    kind, node, context, _ = claim
    if not isinstance(entries, Node) or not node.is_scalar:
        return None
    if not is_zero(simplified(sub(node, total(entries)), context)):
        return None
    if kind == POSITIVE and not has_entries(entries):
        return None
    return [*defined(claim, entries), Claim(kind, entries, context)]


def _by_one_sum(claim: Claim, search: Search) -> Iterator[Move]:
    node = claim.node
    if node.op != ops.ADD or not node.is_scalar:
        return
    sums = [leaf for leaf in leaves(node) if leaf.op == ops.SUM]
    if not sums or len(sums) > _MAX_LEARNED:
        return
    shape = sums[0].args[0].shape
    count = mul(size_of(shape[0]), size_of(shape[1]))
    entries = []
    for coefficient, term in terms_of(node):
        found = [
            b for b, k in factors_of(term) if k == 1 and b in sums and b.args[0].shape == shape
        ]
        chosen = max(found, key=lambda base: len(parts(base.args[0])), default=None)
        each = mul(div(term, chosen), chosen.args[0]) if chosen else spread(div(term, count), shape)
        entries.append(scale(coefficient, each))
    yield one_sum(add(*entries))


def _by_learning(claim: Claim, search: Search) -> Iterator[Move]:
    """Asks for the signs of traces, quadratic forms and sums, which intervals do not see."""
    kind, node, context, _ = claim
    if not is_elementwise(split_coefficient(node)[1]):
        return
    facts = []
    for leaf in [n for n in leaves(node) if n.op in _MATRIX_SCALARS][:_MAX_LEARNED]:
        sign = sign_by_interval(leaf, context)
        for signed in [scale(sign, leaf)] if sign else [leaf, neg(leaf)]:
            known = shown_by_interval(Condition(NONNEGATIVE, signed), context)
            if known or search.holds(Claim(NONNEGATIVE, signed, context), 1):
                strict = Condition(POSITIVE, signed)
                wanted = kind != NONNEGATIVE and not shown_by_interval(strict, context)
                if wanted and search.holds(Claim(*strict, context), 1):
                    facts.append((POSITIVE, signed))
                elif not known:
                    facts.append((NONNEGATIVE, signed))
                break
    if any(not context.states(Condition(*fact)) for fact in facts):
        yield lemma(tuple(facts))


def _by_scalars(claim: Claim, search: Search) -> Iterator[Move]:
    node, context = claim.node, claim.context
    named = [leaf for leaf in leaves(node) if not is_free_symbol(leaf, context)]
    if not named or not any(part.args and is_elementwise(part) for part in parts(node)[:-1]):
        return
    if is_ripe(claim) or (_changing_factors(claim) and not is_visibly_false(claim)):
        yield as_scalars(tuple(named))


def _changing_factors(claim: Claim) -> list[Node]:
    core, context = split_coefficient(claim.node)[1], claim.context
    odd = [base for base, exponent in factors_of(core) if is_odd(exponent) and core.op == ops.MUL]
    odd = [base for base in odd if not sign_by_interval(base, context)]
    changing = [base for base in odd if len(sampled_signs(base, context)) == 2]
    return sorted(changing, key=lambda base: len(parts(base)))


def _switches(node: Node) -> Iterator[Node]:
    """Nodes whose signs choose the pieces of the kinks, innermost first."""
    for part in parts(node):
        if part.op in ("abs", "relu"):
            yield part.args[0]
        elif part.op in ("maximum", "minimum"):
            yield from (sub(a, b) for i, a in enumerate(part.args[:4]) for b in part.args[:i])


def _sign_cases(claim: Claim) -> Iterator[Node]:
    node, context = claim.node, claim.context
    if is_visibly_false(claim) or simplified(node, context) is not node:
        return
    for factor in _changing_factors(claim)[:1]:
        # The sign of exp(u) - 1 or log(u) is best asked of u.
        atoms = [g for g in generators(factor) if g.op in ("exp", "log")]
        if len(atoms) == len(generators(factor)) == 1:
            yield shift(atoms[0].args[0], -1 if atoms[0].op == "log" else 0)
        yield factor
    if is_ripe(claim):
        yield from _switches(node)
        for x in moving_symbols(claim)[:1]:
            yield from (sub(x, anchor) for anchor in anchors(claim, x)[:1])


def _by_cases(claim: Claim, search: Search) -> Iterator[Move]:
    context = claim.context
    open_signs = (
        node
        for node in _sign_cases(claim)
        if node.is_scalar and not sign_by_interval(node, context)
        if len(sampled_signs(node, context)) != 1
    )
    return (cases(node, (0,)) for node in islice(open_signs, 1))


def _inner_parts(node: Node) -> Sequence[Node]:
    """The arguments of the innermost atoms, less their constants."""
    atoms = [n for n in parts(node) if n.args and n.op not in (ops.ADD, ops.MUL)]
    found = (atom.args[-1 if atom.op == "polygamma" else 0] for atom in atoms)
    inner = [u for u in found if not any(g.args for g in generators(u)) and len(leaves(u)) > 1]
    return list(
        dict.fromkeys(u.args[0] if u.op == ops.ADD and len(u.args) == 1 else u for u in inner)
    )


def _by_changing_variable(claim: Claim, search: Search) -> Iterator[Move]:
    """Only a change after which a factor has fewer symbols than the node."""
    node, context = claim.node, claim.context
    if not node.is_scalar or len(count := leaves(node)) < 2 or not is_ripe(claim):
        return
    t = symbol(next(context.fresh_names(node)), variable=node.varies)
    symbols = [x for x in count if is_free_symbol(x, context)]
    ratios = [div(*symbols)] if len(symbols) == len(count) == 2 and moving_symbols(claim) else []
    for part in [*_inner_parts(node)[:2], *ratios]:
        for x in [x for x in symbols if occurs(x, part)][:3]:
            if (back := root_in(sub(part, t), x, context)) is None:
                continue
            premises = (move := change_variable(x, part, t, back)).premises(claim)
            if premises and _most_leaves(premises[-1].node, premises[-1].context) < len(count):
                yield move
                return


def _most_leaves(node: Node, context: Context) -> int:
    core = split_coefficient(simplified(node, context))[1]
    hard = [base for base, _ in factors_of(core) if not sign_by_interval(base, context)]
    return max((len(leaves(base)) for base in hard), default=0)


TACTICS = (
    Tactic((*SIGNS, NONZERO), _by_learning),
    Tactic(SIGNS, _by_one_sum, cost=1),
    Tactic(SIGNS, _by_scalars, needs=1),
    Tactic(SIGNS, bounded(_by_changing_variable), needs=1),
)
LAST_TACTICS = (Tactic(SIGNS, bounded(_by_cases), cost=1),)
