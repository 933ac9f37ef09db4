"""Powers whose exponent is not a constant. Throughout, 0^0 is 1."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from hessian_cert.expr import balls
from hessian_cert.expr.algebra import ONE, ZERO, div, mul, power, scale, shift, unspread
from hessian_cert.expr.atoms.facts import (
    ANY,
    CONCAVE,
    CONVEX,
    DOWN,
    FIXED,
    UP,
    above,
    at_least,
    at_most,
    case,
    is_whole,
    needed,
    nonzero,
    possible,
)
from hessian_cert.expr.atoms.spec import Atom, Behaviour, Form
from hessian_cert.expr.atoms.table import ATOMS, apply, evident, unsimplified
from hessian_cert.expr.conditions import POWER_DEFINED, Condition
from hessian_cert.expr.interval import NONNEGATIVE_REALS, POSITIVE_REALS, Interval, point
from hessian_cert.expr.node import ADD, CONST, SIZE, Node

_HALF = Fraction(1, 2)


def _no_division_by_zero(name: str, base: Node, exponent: Node) -> list[Condition]:
    if base.op == "exp" or evident(nonzero(base)) or evident(at_least(exponent)):
        return []
    if unspread(exponent).op == CONST:
        return [nonzero(base)]
    return [Condition(POWER_DEFINED, unsimplified(name, (base, exponent)))]


def _simplify(node: Node) -> Node | None:
    base, exponent = node.args
    if exponent.op == CONST:
        return power(base, exponent.data)
    if base.op == "exp":
        return apply("exp", mul(base.args[0], exponent))
    return ONE if base is ONE else None


def _partials(node: Node) -> list[Node]:
    base, exponent = node.args
    if evident(above(base)) is False:
        # `smooth` holds nowhere, and the formulas could not even be built.
        return [ZERO, ZERO]
    return [div(mul(exponent, node), base), mul(node, apply("log", base))]


def _power_range(node: Node, bases: Interval, exponents: Interval) -> Interval:
    """Through exp(p*log(b)), with the base 0 taken apart."""
    bases = bases.meet(NONNEGATIVE_REALS)
    if bases.is_empty or exponents.is_empty:
        return NONNEGATIVE_REALS
    if exponents.is_point and not isinstance(exponents.lo, float):
        return bases.power(exponents.lo).meet(NONNEGATIVE_REALS)
    if bases.hi == 0:
        return point(0).hull(point(int(exponents.holds(0))))
    values = ATOMS["exp"].range(node, [ATOMS["log"].range(node, [bases]).times(exponents)])
    if bases.holds(0) and exponents.hi > 0:
        values = values.hull(point(0))
    return values


def _integer_power_range(node: Node, inputs: Sequence[Interval]) -> Interval:
    bases, exponents = inputs
    sizes = _power_range(node, bases.absolute(), exponents)
    if bases.lo >= 0 or _is_even(node.args[1]):
        return sizes.meet(POSITIVE_REALS) if bases.is_positive else sizes
    return sizes.hull(sizes.negated())


def _is_even(k: Node) -> bool:
    """Whether `k` is an even combination of sizes."""
    return (
        k.op == ADD
        and all(arg.op == SIZE for arg in k.args)
        and all(c % 2 == 0 for c in (k.data[0], *k.data[1]))
    )


def _behaviours(base: Node, p: Node) -> list[Behaviour]:
    by_base = possible(
        case(CONVEX, (UP, FIXED), at_least(p, 1)),
        case(CONCAVE, (UP, FIXED), at_least(p), at_most(p, 1)),
        case(CONVEX, (DOWN, FIXED), at_most(p)),
        case(CONVEX, (ANY, FIXED), at_least(mul(p, shift(p, -1)))),
    )
    by_exponent = possible(
        case(CONVEX, (FIXED, ANY)),
        case(CONVEX, (FIXED, UP), at_least(base, 1)),
        case(CONVEX, (FIXED, DOWN), at_most(base, 1)),
    )
    return by_exponent + by_base if p.varies else by_base + by_exponent


def _integer_behaviours(base: Node, k: Node) -> list[Behaviour]:
    even, odd = is_whole(scale(_HALF, k)), is_whole(scale(_HALF, shift(k, 1)))
    return possible(
        case(CONVEX, (ANY, FIXED), at_least(base)),
        case(CONVEX, (ANY, FIXED), even, at_least(k)),
        case(CONVEX, (UP, FIXED), at_least(base), at_least(k)),
        case(CONVEX, (DOWN, FIXED), at_least(base), at_most(k)),
        case(CONVEX, (DOWN, FIXED), at_most(base), even, at_least(k)),
        case(CONVEX, (UP, FIXED), at_most(base), even, at_most(k)),
        case(CONCAVE, (UP, FIXED), at_most(base), odd, at_least(k)),
        case(CONCAVE, (DOWN, FIXED), at_most(base), odd, at_most(k)),
    )


def _floats(xp: Any, base: Any, exponent: Any) -> Any:
    return xp.where(xp.isnan(base) | xp.isnan(exponent), xp.nan, base**exponent)


FAMILY = [
    Atom(
        name="pow",
        form=Form.ELEMENTWISE,
        arity=2,
        domain=lambda b, p: needed(at_least(b), *_no_division_by_zero("pow", b, p)),
        smooth=lambda b, p: needed(above(b)),
        partials=_partials,
        simplify=_simplify,
        range=lambda node, inputs: _power_range(node, *inputs),
        behaviours=_behaviours,
        numeric=_floats,
        ball=balls.raised,
    ),
    Atom(
        name="integer_pow",
        form=Form.ELEMENTWISE,
        arity=2,
        domain=lambda b, k: _no_division_by_zero("integer_pow", b, k),
        smooth=lambda b, k: _no_division_by_zero("integer_pow", b, shift(k, -2)),
        partials=lambda node: [
            mul(node.args[1], apply("integer_pow", node.args[0], shift(node.args[1], -1)))
        ],
        simplify=_simplify,
        range=_integer_power_range,
        behaviours=_integer_behaviours,
        numeric=_floats,
        ball=balls.raised,
    ),
]
