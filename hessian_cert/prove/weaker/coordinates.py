"""Changes of variables. Their Jacobian is invertible, so they keep stationary points."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from hessian_cert.calculus import derivative, differential, smoothness
from hessian_cert.expr import conditions as relations
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import const, factors_of, linear, split_coefficient, symbol
from hessian_cert.expr.atoms.facts import bounds
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.entries import entries
from hessian_cert.expr.expand import expand
from hessian_cert.expr.node import Node, symbols_in, variables_in, walk
from hessian_cert.expr.numbers import ratio
from hessian_cert.expr.transform import is_elementwise, natural_domain, restated, substitute
from hessian_cert.prove.claims import Claim, holds
from hessian_cert.prove.curvature.abstraction import varying_terms
from hessian_cert.prove.intervals import interval_of
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic
from hessian_cert.prove.signs.surroundings import defined, leaves, occurs
from hessian_cert.prove.weaker.claims import INVEX, is_open

_MAX_VARIABLES = 12
_MAX_PARTS = 12
_MAX_MOVES = 6
_MAX_DEGREE = 12
_ENTRYWISE = (relations.POSITIVE, relations.NONNEGATIVE, relations.NONZERO, relations.IS_ZERO)


class Change(NamedTuple):
    # The variable that stands for the part.
    new: Node
    # The old variable in terms of the new one, where the part is a multiple of it plus the rest.
    inverse: Node | None


def change_of(claim: Claim, old: Node, part: Node) -> Change:
    new = symbol(next(claim.context.fresh_names(claim.node)), old.shape, variable=True)
    if coefficient := varying_terms(part).get(old):
        rest = linear([(1, part), (-coefficient, old)])
        if not occurs(old, rest):
            return Change(
                new, linear([(ratio(1, coefficient), new), (ratio(-1, coefficient), rest)])
            )
    return Change(new, None)


def _can_replace(old: Node, part: Node) -> bool:
    """Whether each entry of the part depends on the same entry of the variable, and on no other."""
    if part is old or part.shape != old.shape or not occurs(old, part):
        return False
    if old.is_scalar:
        return True
    return not old.symmetric and not any(occurs(old, n) for n in leaves(part) if n is not old)


@rule("new-variable", INVEX, reason="it is so after a smooth change of variables")
def new_variable(claim: Claim, old: Node, part: Node) -> Premises:
    """Let the smooth `u` have a nonzero derivative by the variable `y`. Then `u` serves in place of
    `y` as a coordinate near every point, and a stationary point stays one. The new domain holds the
    image of the old, and near each point of that image it holds nothing else: so open conditions
    may be dropped, and any fact about `u` may be added."""
    node, context = claim.node, claim.context
    if old not in variables_in(node) or not _can_replace(old, part):
        return None
    if not set(symbols_in(part)) <= set(symbols_in(node)):
        return None
    if not all(is_open(c, context) for c in natural_domain(part) if occurs(old, c.node)):
        return None
    new, inverse = change_of(claim, old, part)
    images = {part: new} | ({old: inverse} if inverse else {})
    function = substitute(node, images)
    if not occurs(part, node):
        # As in completing a square: the gain shows only when the terms cancel.
        function = expand(function)
    kept = [c for c in context.conditions if not occurs(old, c.node)]
    kept += bounds(new, interval_of(part, context))
    for each in context.conditions:
        if occurs(old, each.node):
            if is_open(each, context) and occurs(old, substitute(each.node, {part: new})):
                continue
            image = substitute(each.node, images)
            kept += [*natural_domain(image), *restated(each.relation, image)]
    kept += natural_domain(function)
    if old in variables_in(function, *[condition.node for condition in kept]):
        return None
    slope = differential(part, {old: const(1, old.shape)})
    coefficient, core = split_coefficient(slope)
    factors = [const(coefficient), *[base for base, e in factors_of(core) if e > 0]]
    needs = [*smoothness(part), *[Condition(relations.NONZERO, factor) for factor in factors]]
    return [
        *defined(claim, part),
        *[holds(need, context) for need in needs],
        Claim(INVEX, function, context.setting.context(kept)),
    ]


def _entry_symbols(node: Node) -> dict[Node, Node]:
    """For each `x[i]` of a vector variable at a numbered place, a scalar variable."""
    return {
        n: symbol(f"{n.args[1].data.name}[{n.args[0].data[0] + 1}]", variable=True)
        for n in walk(node)
        if n.op == ops.MATMUL and n.is_scalar and len(n.args) == 2 and n.args[1].varies
        if (n.args[0].op, n.args[1].op) == (ops.SELECT, ops.SYMBOL)
        if isinstance(n.args[0].data[0], int)
    }


def _has_entry_names(claim: Claim) -> bool:
    nodes = walk(claim.node, *[condition.node for condition in claim.context.conditions])
    return any(node.op == ops.SYMBOL and "[" in node.data.name for node in nodes)


@rule("used-entries", INVEX, reason="it is so as a function of the entries that occur")
def used_entries(claim: Claim) -> Premises:
    """Distinct entries of a vector move independently, if no closed condition ties them."""
    context = claim.context
    images = _entry_symbols(claim.node)
    if not images or _has_entry_names(claim):
        return None
    vectors = {entry.args[1] for entry in images}
    function = substitute(claim.node, images)
    kept = [c for old, new in images.items() for c in bounds(new, interval_of(old, context))]
    for each in context.conditions:
        image = substitute(each.node, images)
        if vectors.isdisjoint(variables_in(image)):
            kept += [*natural_domain(image), *restated(each.relation, image)]
        elif not is_open(each, context):
            return None
    if not vectors.isdisjoint(variables_in(function)):
        return None
    return [Claim(INVEX, function, context.setting.context([*kept, *natural_domain(function)]))]


@rule("all-entries", INVEX, reason="it is so when written out in the entries of its arrays")
def all_entries(claim: Claim) -> Premises:
    context = claim.context
    if _has_entry_names(claim):
        return None
    data, kept = context.setting.data, []
    function = entries(claim.node, data)[0][0]
    for each in context.conditions:
        if each.relation in _ENTRYWISE:
            written = [entry for row in entries(each.node, data) for entry in row]
            kept += [c for n in written for c in (*natural_domain(n), Condition(each.relation, n))]
        elif each.node.varies and not is_open(each, context):
            return None
    return [Claim(INVEX, function, context.setting.context([*kept, *natural_domain(function)]))]


def _propose_change(claim: Claim, search: Search) -> Iterator[Move]:
    """First the parts through which alone their variable acts, and of those the smallest."""
    node = claim.node
    variables = variables_in(node)
    if len(variables) > _MAX_VARIABLES:
        return
    nodes = [n for n in walk(node) if n.varies and is_elementwise(n)]
    ranked = []
    for old in variables:
        for part in [n for n in nodes if _can_replace(old, n)][:_MAX_PARTS]:
            new, inverse = change_of(claim, old, part)
            is_sole = not occurs(old, substitute(node, {part: new}))
            is_shear = inverse is not None and len(variables_in(part)) > 1
            if is_shear or (is_sole and not part.is_affine):
                rank = (not is_sole, part.is_affine, part is node, not is_shear)
                ranked.append((rank, new_variable(old, part)))
    ranked.sort(key=lambda pair: pair[0])
    yield from (move for _, move in ranked[:_MAX_MOVES])


def _propose_square(claim: Claim, search: Search) -> Iterator[Move]:
    """For a polynomial that is quadratic in `y`, its derivative by `y` takes the place of `y`."""
    variables = variables_in(claim.node)
    if 1 < len(variables) <= _MAX_VARIABLES and 2 < claim.node.degree <= _MAX_DEGREE:
        for old in (variable for variable in variables if variable.is_scalar):
            slope = expand(derivative(claim.node, old))
            if not slope.is_affine and change_of(claim, old, slope).inverse:
                yield new_variable(old, slope)


def _propose_entries(claim: Claim, search: Search) -> Iterator[Move]:
    shapes = [variable.shape for variable in variables_in(claim.node) if not variable.is_scalar]
    if shapes:
        yield used_entries()
        sizes = [r * c if isinstance(r, int) and isinstance(c, int) else None for r, c in shapes]
        if all(size and size <= _MAX_VARIABLES for size in sizes):
            yield all_entries()


TACTICS = (
    Tactic((INVEX,), _propose_entries, needs=1),
    Tactic((INVEX,), _propose_change, cost=1),
    Tactic((INVEX,), _propose_square, cost=1, needs=3),
)
