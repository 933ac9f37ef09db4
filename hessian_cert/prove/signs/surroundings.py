"""What a sign rule needs to know of its claim's context."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import scale, shift
from hessian_cert.expr.conditions import NONNEGATIVE, POSITIVE, Condition
from hessian_cert.expr.interval import Interval
from hessian_cert.expr.node import Node, walk
from hessian_cert.expr.numbers import bit_size
from hessian_cert.expr.transform import is_elementwise, natural_domain
from hessian_cert.prove.claims import Claim, holds
from hessian_cert.prove.context import Context

_MAX_LOOKED_AT = 300
_HOPS = 3
_MAX_STATED_BITS = 300


def leaves(*roots: Node) -> list[Node]:
    """What the roots are elementwise functions of: symbols, sizes, sums, matrix products, ..."""
    found = walk(*roots, stop=lambda node: not is_elementwise(node))
    return [n for n in found if not is_elementwise(n) and n.op not in (ops.CONST, "pi")]


def occurs(part: Node, node: Node) -> bool:
    return any(found is part for found in walk(node))


def is_free_symbol(node: Node, context: Context) -> bool:
    """Whether the node is a scalar symbol with no value among the data."""
    return node.op == ops.SYMBOL and node.is_scalar and node.data.name not in context.setting.data


def nearby(
    context: Context,
    roots: Sequence[Node],
    limit: int = 40,
    links: Callable[..., Iterable[Node]] = leaves,
) -> list[Condition]:
    """Conditions that share a leaf with the roots, or with another of them; nearest first."""
    reached = set(links(*roots))
    found: dict[Condition, None] = {}
    frontier = list(roots)
    for _ in range(_HOPS):
        candidates = [c for c in context.about(*frontier)[:_MAX_LOOKED_AT] if c not in found]
        new = [c for c in candidates if not reached.isdisjoint(links(c.node))]
        found.update(dict.fromkeys(new[: limit - len(found)]))
        frontier = [condition.node for condition in new]
        more = set(links(*frontier)) - reached
        if not more or len(found) >= limit:
            break
        reached |= more
    return list(found)


def defined(claim: Claim, *nodes: Node) -> list[Claim]:
    """Premises under which the nodes are defined wherever the claim's node is."""
    needed = dict.fromkeys(condition for node in nodes for condition in natural_domain(node))
    given = set(natural_domain(claim.node)) if needed else ()
    return [
        holds(c, claim.context) for c in needed if c not in given and not claim.context.states(c)
    ]


def as_conditions(node: Node, values: Interval) -> list[Condition]:
    """Conditions that hold if the node is in the interval."""
    ends = ((1, values.lo, values.lo_open), (-1, values.hi, values.hi_open))
    return [
        Condition(POSITIVE if is_open else NONNEGATIVE, scale(sign, shift(node, -end)))
        for sign, end, is_open in ends
        if not isinstance(end, float) and bit_size(end) <= _MAX_STATED_BITS
    ]
