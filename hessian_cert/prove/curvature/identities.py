"""Rules that replace the expression by an equal one in which more can be seen."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from hessian_cert.expr import conditions as relations
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import linear, sub, terms_of
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.entries import entries, principal_minors
from hessian_cert.expr.expand import expand
from hessian_cert.expr.lowering import lower
from hessian_cert.expr.matrices import stack, total
from hessian_cert.expr.node import Node, fold, symbols_in, variables_in, walk
from hessian_cert.expr.numbers import ratio
from hessian_cert.expr.shapes import entry_count
from hessian_cert.expr.transform import is_elementwise, on_entries, rebuild, restated, substitute
from hessian_cert.prove import claims
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.context import Context
from hessian_cert.prove.curvature.dcp import CURVED
from hessian_cert.prove.curvature.domain import FUNCTION_KINDS
from hessian_cert.prove.curvature.kinks import KINKED, with_abs
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic, always
from hessian_cert.prove.signs.simplify import simplified

_OF_VALUES = (*CURVED, claims.LOG_CONVEX, claims.LOG_CONCAVE, claims.SIGN_CONCAVE)
_FEW_ENTRIES = 16


def _instead(claim: Claim, node: Node) -> Premises:
    return None if node is claim.node else [claim._replace(node=node)]


@rule("definitions", *_OF_VALUES, reason="with its atoms written out")
def definitions(claim: Claim) -> Premises:
    return _instead(claim, fold(lower(claim.node), _blockwise))


def _blockwise(node: Node, args: Sequence[Node]) -> Node:
    """An elementwise function of a stack is the stack of that function of each block."""
    arrays = {arg for arg in args if not arg.is_scalar}
    if is_elementwise(node) and len(arrays) == 1 and (array := arrays.pop()).op == ops.STACK:
        blocks = array.args
        return stack(*[on_entries(node, [b if a is array else a for a in args]) for b in blocks])
    return rebuild(node, args)


@rule("multiply-out", *_OF_VALUES, reason="multiplied out")
def multiply_out(claim: Claim) -> Premises:
    return _instead(claim, lower(expand(claim.node)))


@rule("one-fraction", *_OF_VALUES, reason="as one cancelled fraction")
def one_fraction(claim: Claim) -> Premises:
    return _instead(claim, simplified(claim.node, claim.context))


@rule("as-abs", *CURVED, reason="`max(u, v)` is `(u + v + abs(u - v))/2`, and `min` likewise")
def as_abs(claim: Claim) -> Premises:
    return _instead(claim, with_abs(claim.node))


@rule("product-by-logs", *_OF_VALUES, reason="`prod(u)` is `exp(sum(log(u)))` for positive `u`")
def product_by_logs(claim: Claim, product: Node) -> Premises:
    if product.op != "prod" or product.data or product not in walk(claim.node):
        return None
    (factors,) = product.args
    equal = apply("exp", total(apply("log", factors)))
    rewritten = claim._replace(node=substitute(claim.node, {product: equal}))
    return [claims.positive(factors, claim.context), rewritten]


@rule("eliminate", *CURVED, reason="with one term solved for from a stated equality")
def eliminate(claim: Claim, equality: Node, position: int) -> Premises:
    """The two expressions agree on the domain, which is all that curvature is about."""
    terms = terms_of(equality)
    if not claim.context.states(Condition(relations.IS_ZERO, equality)):
        return None
    if not 0 <= position < len(terms) or terms[position][1].shape != equality.shape:
        return None
    coefficient, term = terms[position]
    solution = linear([(1, term), (ratio(-1, coefficient), equality)], 0, term.shape)
    return _instead(claim, substitute(claim.node, {term: solution})) if term.varies else None


@rule("entries", *CURVED, *FUNCTION_KINDS, reason="with its arrays written out entry by entry")
def by_entries(claim: Claim) -> Premises:
    """The entries of a symbol of known size are scalar symbols, and each condition carries over."""
    node, context = claim.node, claim.context
    symbols = symbols_in(node, *[condition.node for condition in context.conditions])
    if any("[" in symbol.data.name for symbol in symbols if not symbol.is_scalar):
        return None
    names = {symbol.data.name for symbol in symbols if not symbol.is_scalar}
    if any(s.data.name.partition("[")[0] in names for s in symbols if s.is_scalar):
        return None
    grid = entries(lower(node), context.setting.data)
    if grid == [[node]]:
        return None
    scalar_context = context.derived(_written_out)
    scalars = dict.fromkeys(entry for row in grid for entry in row)
    return [Claim(claim.kind, entry, scalar_context) for entry in scalars]


def _written_out(context: Context) -> Context:
    conditions = []
    for relation, node in context.conditions:
        grid = entries(lower(node), context.setting.data)
        if relation in relations.MATRIX_RELATIONS:
            conditions += _on_minors(relation, grid)
        else:
            conditions += [c for row in grid for entry in row for c in restated(relation, entry)]
    return context.setting.context(conditions)


def _on_minors(relation: str, grid: list[list[Node]]) -> list[Condition]:
    """Sylvester's criteria."""
    if relation == relations.INVERTIBLE:
        return [Condition(relations.NONZERO, principal_minors(grid, leading=True)[-1])]
    gaps = [sub(row[j], grid[j][i]) for i, row in enumerate(grid) for j in range(i)]
    conditions = [
        Condition(relations.IS_ZERO, gap) for gap in gaps if gap.op != ops.CONST or gap.data
    ]
    if relation == relations.PD:
        conditions += [
            Condition(relations.POSITIVE, m) for m in principal_minors(grid, leading=True)
        ]
    elif relation == relations.PSD:
        conditions += [Condition(relations.NONNEGATIVE, minor) for minor in principal_minors(grid)]
    return conditions


def _propose_products(claim: Claim, search: Search) -> Iterator[Move]:
    products = [node for node in walk(claim.node) if node.op == "prod" and node.varies]
    yield from map(product_by_logs, products[:1])


def _propose_entries(claim: Claim, search: Search) -> Iterator[Move]:
    """The larger the arrays, the later: rules for any size are far quicker where they apply."""
    conditions = claim.context.conditions if claim.kind in FUNCTION_KINDS else ()
    arrays = [n for n in walk(claim.node, *[c.node for c in conditions]) if not n.is_scalar]
    counts = [entry_count(array.shape) or 0 for array in arrays]
    if not arrays or not all(counts):
        return
    is_small = max(counts) <= _FEW_ENTRIES
    tells_entries_apart = any(array.op in (ops.LITERAL, ops.SELECT, ops.STACK) for array in arrays)
    if search.fuel >= (3 if is_small and tells_entries_apart else 6 if is_small else 10):
        yield by_entries()


def _propose_fraction(claim: Claim, search: Search) -> Iterator[Move]:
    if is_elementwise(claim.node):
        yield one_fraction()


def _propose_eliminating(claim: Claim, search: Search) -> Iterator[Move]:
    """By an equality among the node's own variables."""
    present = set(walk(claim.node))
    for relation, equality in claim.context.about(claim.node):
        if relation == relations.IS_ZERO and present.issuperset(variables_in(equality)):
            terms = terms_of(equality)
            found = [i for i, (_, term) in enumerate(terms) if term.varies and term in present]
            if found and equality.is_affine:
                yield eliminate(equality, found[-1])
                return


def _propose_abs(claim: Claim, search: Search) -> Iterator[Move]:
    """Where two kinks may be the same one, and cancel."""
    if sum(n.op in KINKED for n in walk(claim.node) if n.varies) > 1:
        yield as_abs()


TACTICS = (
    always(definitions, needs=1),
    Tactic(_OF_VALUES, _propose_products, needs=1),
    Tactic(CURVED, _propose_eliminating, cost=1, needs=3),
    Tactic(CURVED, _propose_abs, cost=2, needs=3),
    always(multiply_out, cost=1, needs=3),
    Tactic(_OF_VALUES, _propose_fraction, cost=3, needs=6),
)
LAST_TACTICS = (Tactic((*CURVED, *FUNCTION_KINDS), _propose_entries, needs=3),)
