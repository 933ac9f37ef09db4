"""Signs of periodic functions, on which bisection would never reach the end."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

from hessian_cert.expr.algebra import terms_of
from hessian_cert.expr.interval import INF, interval
from hessian_cert.expr.node import Node, walk
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.intervals import interval_of
from hessian_cert.prove.kernel import Argument, Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic
from hessian_cert.prove.signs.algebraic import is_ripe
from hessian_cert.prove.signs.structure import SIGNS
from hessian_cert.prove.signs.surroundings import as_conditions, is_free_symbol, leaves, occurs

_WAVES = frozenset({"sin", "cos", "tan"})
_ABOVE_PI = Fraction(13, 4)


def _half_period(node: Node, x: Node) -> Fraction | None:
    """A little more than that, if `x` occurs only as `c*x + ...` inside sines and cosines."""
    frequencies = []
    for part in walk(node, stop=lambda n: n.op in _WAVES):
        if part is x:
            return None
        for c, term in terms_of(part.args[0]) if part.op in _WAVES else ():
            if term is x:
                frequencies.append(Fraction(c))
            elif occurs(x, term):
                return None
    if not frequencies:
        return None
    denominator = math.lcm(*[c.denominator for c in frequencies])
    return _ABOVE_PI * denominator / math.gcd(*[c.numerator for c in frequencies])


@rule("periodic", *SIGNS, reason="it is periodic, so one period is enough")
def periodic(claim: Claim, x: Argument) -> Premises:
    """The conditions on `x` are dropped, since a shift by a period need not keep them."""
    _, node, context, _ = claim
    if not isinstance(x, Node) or not is_free_symbol(x, context):
        return None
    if (reach := _half_period(node, x)) is None:
        return None
    others = [condition for condition in context.conditions if not occurs(x, condition.node)]
    one_period = as_conditions(x, interval(-reach, reach))
    return [claim._replace(context=context.setting.context([*others, *one_period]))]


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    for x in leaves(claim.node):
        unbounded = interval_of(x, claim.context).width == INF
        if unbounded and _half_period(claim.node, x) and is_ripe(claim):
            yield periodic(x)
            return


TACTICS = (Tactic(SIGNS, _propose, needs=1),)
