"""Hessians in a vector variable: a diagonal plus outer products, perhaps between `A'` and `A`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from hessian_cert.calculus.collect import collect, matrix_terms
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ONE,
    ZERO,
    add,
    const,
    div,
    is_zero,
    mul,
    neg,
    power,
    split_scalar,
    spread,
    sub,
    terms_of,
)
from hessian_cert.expr.conditions import IS_ZERO, NONNEGATIVE, PSD
from hessian_cert.expr.entries import from_entries
from hessian_cert.expr.matrices import chain_of, diag, eye, matmul, total, transpose
from hessian_cert.expr.node import Node, walk
from hessian_cert.expr.transform import natural_domain
from hessian_cert.prove.claims import Claim, at_least, holds, nonnegative, positive, semidefinite
from hessian_cert.prove.context import Context
from hessian_cert.prove.intervals import interval_of
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic
from hessian_cert.prove.signs.simplify import simplified

_MAX_RANK = 4


@rule("common-factor", PSD, reason="it is a sum of matrices `A*M*A'` with `M` PSD")
def by_common_factor(claim: Claim) -> Premises:
    """Terms with the same outer factor `A` are taken together."""
    groups: dict[Node | None, list[Node]] = {}
    for core, weight in matrix_terms(claim.node).items():
        first, *rest = chain_of(core)
        if rest and first.shape[1] != 1 and first.op != ops.DIAG and transpose(first) is rest[-1]:
            groups.setdefault(first, []).append(matmul(weight, eye(first.shape[1]), *rest[:-1]))
        else:
            groups.setdefault(None, []).append(mul(weight, core))
    if list(groups) == [None]:
        return None
    return [semidefinite(1, collect(add(*terms)), claim.context) for terms in groups.values()]


@dataclass
class LowRank:
    """`diag(diagonal) + sum of weights[u, v]*u*v'`, plus the `others`."""

    diagonal: Node
    weights: dict[tuple[Node, Node], Node] = field(default_factory=dict)
    others: list[Node] = field(default_factory=list)

    @property
    def vectors(self) -> list[Node]:
        return sorted({vector for pair in self.weights for vector in pair}, key=lambda v: v.key)

    def weight(self, u: Node, v: Node) -> Node:
        return self.weights.get((u, v), ZERO)

    def side_claims(self, context: Context) -> list[Claim]:
        """That the weights are symmetric and the other terms PSD."""
        gaps = [sub(self.weight(u, v), self.weight(v, u)) for u, v in self.weights]
        claims = [Claim(IS_ZERO, gap, context) for gap in gaps if not is_zero(gap)]
        return claims + ([semidefinite(1, add(*self.others), context)] if self.others else [])


def as_low_rank(matrix: Node, open_sums: bool) -> LowRank:
    """With `open_sums`, the vector `u + c*v` counts as the two vectors `u` and `v`."""
    column = (matrix.shape[0], 1)
    parts = LowRank(const(0, column))
    for core, weight in matrix_terms(matrix).items():
        if core.op in (ops.EYE, ops.DIAG):
            parts.diagonal = add(parts.diagonal, mul(weight, *core.args))
        elif outer := _as_outer_product(core):
            left, right = (by_array(v) if open_sums else {v: ONE} for v in outer)
            for u, a in left.items():
                for v, b in right.items():
                    parts.weights[u, v] = add(parts.weight(u, v), mul(weight, a, b))
        else:
            parts.others.append(mul(weight, core))
    parts.weights = {pair: c for pair, c in parts.weights.items() if not is_zero(c)}
    return parts


def _as_outer_product(core: Node) -> tuple[Node, Node] | None:
    if core.op == ops.CONST:
        return const(1, (core.shape[0], 1)), const(1, (core.shape[1], 1))
    chain = chain_of(core)
    for cut in range(1, len(chain)):
        if chain[cut].shape[0] == 1:
            return matmul(*chain[:cut]), transpose(matmul(*chain[cut:]))
    return None


def by_array(vector: Node) -> dict[Node, Node]:
    """A vector as a sum of scalars times arrays that have no scalar factor."""
    gathered: dict[Node, Node] = {}
    pending = [(ONE, vector)]
    while pending:
        weight, term = pending.pop()
        scalar, core = split_scalar(term)
        if core.op == ops.ADD:
            pending += [(mul(const(c), weight, scalar), part) for c, part in terms_of(core)]
        else:
            gathered[core] = add(gathered.get(core, ZERO), mul(weight, scalar))
    return {core: weight for core, weight in gathered.items() if not is_zero(weight)}


@rule("psd-weights", PSD, reason="it is a nonnegative diagonal plus `U*C*U'` with `C` PSD")
def by_psd_weights(claim: Claim, open_sums: int) -> Premises:
    context = claim.context
    parts = as_low_rank(claim.node, bool(open_sums))
    vectors = parts.vectors
    if not 0 < len(vectors) <= _MAX_RANK:
        return None
    weights = from_entries([[parts.weight(u, v) for v in vectors] for u in vectors])
    premises = [nonnegative(parts.diagonal, context), semidefinite(1, weights, context)]
    return [*premises, *parts.side_claims(context)]


@rule("drop-outer-product", PSD, reason="it stays PSD when a PSD outer product is taken away")
def by_dropping(claim: Claim, open_sums: int, position: int) -> Premises:
    """One step of elimination on the weights `C` in `U*C*U'`, at a positive diagonal weight."""
    context = claim.context
    parts = as_low_rank(claim.node, bool(open_sums))
    vectors = parts.vectors
    if not 0 <= position < len(vectors) <= _MAX_RANK:
        return None
    pivot = vectors.pop(position)
    weight = parts.weight(pivot, pivot)
    rest = [diag(parts.diagonal)]
    for u in vectors:
        for v in vectors:
            taken = div(mul(parts.weight(u, pivot), parts.weight(pivot, v)), weight)
            rest.append(matmul(sub(parts.weight(u, v), taken), u, transpose(v)))
    premises = [positive(weight, context), *parts.side_claims(context)]
    return [*premises, semidefinite(1, add(*rest), context)]


@rule("template", PSD, reason="it matches the template `diag(d) + c*u*u'`, by Cauchy-Schwarz")
def by_template(claim: Claim, open_sums: int, factor: Node, shape: Node, mass: Node) -> Premises:
    """`diag(d) + c*u*u'` is PSD if there are a scalar `k >= 0` and vectors `e, z >= 0` with
    `d >= k*e`, `e.*z >= u.^2` and `k + c*sum(z) >= 0`: then `(u'*h)^2 <= sum(z)*sum(e.*h.^2)`.

    The arguments are `k`, `e` and `z`. With `e = y.*z.*y` and `u = y.*z` this is the template of
    Klaus et al. (2022, Proposition 2), in any scaling; the case `sum(z) = 0` needs no division.
    """
    context = claim.context
    parts = as_low_rank(claim.node, bool(open_sums))
    column = parts.diagonal.shape
    if len(parts.vectors) != 1 or not factor.is_scalar or not shape.shape == mass.shape == column:
        return None
    (vector,) = parts.vectors
    defined = dict.fromkeys(c for node in (factor, shape, mass) for c in natural_domain(node))
    premises = [
        *[holds(condition, context) for condition in defined],
        *[nonnegative(node, context) for node in (factor, shape, mass)],
        at_least(parts.diagonal, mul(factor, shape), context),
        at_least(mul(shape, mass), power(vector, 2), context),
        nonnegative(add(factor, mul(parts.weight(vector, vector), total(mass))), context),
    ]
    return [
        *[p for p in premises if not is_zero(p.node) or p.kind != NONNEGATIVE],
        *parts.side_claims(context),
    ]


def _template_matches(parts: LowRank, context: Context) -> Iterator[tuple[Node, Node, Node]]:
    square = power(parts.vectors[0], 2)
    column = parts.diagonal.shape
    candidates = [(weight, core) for core, weight in by_array(parts.diagonal).items()][:4]
    if len(candidates) > 1:
        candidates.append(split_scalar(simplified(parts.diagonal, context)))
    for factor, shape in candidates:
        if interval_of(shape, context).hi <= 0:
            factor, shape = neg(factor), neg(shape)
        mass = div(square, shape)
        for form in dict.fromkeys([mass, simplified(mass, context)]):
            yield factor, spread(shape, column), spread(form, column)


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    if not any(
        part.op in (ops.DIAG, ops.MATMUL, ops.EYE)
        for part in walk(claim.node, stop=lambda n: 1 in n.shape)
        if 1 not in part.shape
    ):
        return
    yield by_common_factor()
    closed, opened = (as_low_rank(claim.node, open_sums) for open_sums in (False, True))
    for open_sums, parts in enumerate((closed, opened) if closed != opened else (closed,)):
        rank = len(parts.vectors)
        yield by_psd_weights(open_sums)
        if rank == 1:
            yield from (by_template(open_sums, *m) for m in _template_matches(parts, claim.context))
        elif rank <= _MAX_RANK:
            yield from (by_dropping(open_sums, position) for position in range(rank))


TACTICS = (Tactic((PSD,), _propose, needs=1),)
