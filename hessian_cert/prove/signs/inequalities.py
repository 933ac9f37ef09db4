"""The classical inequalities of single atoms, which let a polynomial argument reach past them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from math import factorial
from typing import NamedTuple

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ONE, ZERO, linear, mul, neg, power, scale, shift, sub
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import NONZERO, POSITIVE
from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import Rational
from hessian_cert.prove.claims import Claim, nonnegative
from hessian_cert.prove.context import Context
from hessian_cert.prove.intervals import sign_by_interval
from hessian_cert.prove.kernel import Argument, Premises, rule
from hessian_cert.prove.signs.structure import SIGNS
from hessian_cert.prove.signs.surroundings import defined

HALF, SIXTH = Fraction(1, 2), Fraction(1, 6)
_MAX_POLYGAMMA_ORDER = 8


class Inequality(NamedTuple):
    """`gap >= 0` where the atom is defined and each of `given` is nonnegative.

    It is strict where, besides, `strict_unless` is nonzero. Names are stored in certificates.
    """

    name: str
    gap: Node
    given: tuple[Node, ...] = ()
    strict_unless: Node = ZERO


def _sided(name: str, gap: Node, side: Node) -> Iterator[Inequality]:
    """`gap` has the sign of `side`."""
    yield Inequality(f"{name}+", gap, (side,), side)
    yield Inequality(f"{name}-", neg(gap), (neg(side),), side)


def _series(u: Node, *coefficients: Rational) -> Node:
    return linear([(c, power(u, k)) for k, c in enumerate(coefficients)])


def _log(log: Node, u: Node) -> Iterator[Inequality]:
    """Tangents, and the logarithmic mean lying between the harmonic and arithmetic means."""
    z, inverse = shift(u, -1), power(u, -1)
    yield from _sided("sign", log, z)
    yield Inequality("tangent", sub(z, log), (), z)
    yield Inequality("reciprocal", linear([(1, log), (1, inverse)], -1), (), z)
    yield from _sided("mean", sub(log, scale(2, mul(z, power(shift(u, 1), -1)))), z)
    yield from _sided("chord", sub(scale(HALF, sub(u, inverse)), log), z)


def _exp(exp: Node, u: Node) -> Iterator[Inequality]:
    """Taylor's theorem for exp(u) and exp(-u), and tanh(u/2) against u/2."""
    yield from _sided("sign", shift(exp, -1), u)
    yield Inequality("tangent", sub(exp, shift(u, 1)), (), u)
    yield Inequality("reciprocal", sub(ONE, mul(exp, sub(ONE, u))), (), u)
    yield from _sided("quadratic", sub(exp, _series(u, 1, 1, HALF)), u)
    yield from _sided("mean", sub(shift(u, 2), mul(exp, _series(u, 2, -1))), u)
    yield Inequality("cubic", sub(exp, _series(u, 1, 1, HALF, SIXTH)), (), u)


def _sin(sin: Node, u: Node) -> Iterator[Inequality]:
    """Taylor's theorem, and the first arch on each side."""
    pi = apply("pi")
    yield Inequality("sign+", sin, (u, sub(pi, u)), mul(u, sub(pi, u)))
    yield Inequality("sign-", neg(sin), (neg(u), sub(pi, neg(u))), mul(u, sub(pi, neg(u))))
    yield Inequality("sign-next", neg(sin), (sub(u, pi), sub(scale(2, pi), u)))
    yield from _sided("tangent", sub(u, sin), u)
    yield from _sided("cubic", sub(sin, _series(u, 0, 1, 0, -SIXTH)), u)


def _cos(cos: Node, u: Node) -> Iterator[Inequality]:
    """Taylor's theorem, and the arches around 0 and pi."""
    quarter = scale(HALF, apply("pi"))
    left, right = sub(u, neg(quarter)), sub(quarter, u)
    yield Inequality("sign+", cos, (left, right), mul(left, right))
    yield Inequality("sign-", neg(cos), (neg(right), sub(scale(3, quarter), u)))
    yield Inequality("quadratic", sub(cos, _series(u, 1, 0, -HALF)), (), u)
    yield Inequality("quartic", sub(_series(u, 1, 0, -HALF, 0, Fraction(1, 24)), cos), (), u)


def _concave_odd(slope: Callable[[Node], Node]) -> Callable[[Node, Node], Iterator[Inequality]]:
    """An odd function of slope 1 at 0, concave for u > 0, lies between u*f'(u) and u."""

    def bounds(value: Node, u: Node) -> Iterator[Inequality]:
        yield from _sided("sign", value, u)
        yield from _sided("tangent", sub(u, value), u)
        yield from _sided("chord", sub(value, mul(u, slope(u))), u)

    return bounds


def _convex_odd(value: Node, u: Node) -> Iterator[Inequality]:
    yield from _sided("sign", value, u)
    yield from _sided("tangent", sub(value, u), u)


def _mills(side: str, cdf: Node, u: Node) -> Iterator[Inequality]:
    """The first two moments and the variance of a truncated normal variable are positive, and the
    inverse Mills ratio is convex (Sampford's inequality)."""
    pdf = apply("normpdf", u)
    mean = linear([(1, pdf), (1, mul(u, cdf))])
    gaps = {
        "mills": mean,
        "moment": linear([(1, cdf), (1, mul(u, mean))]),
        "variance": sub(power(cdf, 2), mul(pdf, mean)),
        "sampford": sub(mul(mean, linear([(1, mean), (1, pdf)])), power(cdf, 2)),
    }
    return (Inequality(name + side, gap, (), ONE) for name, gap in gaps.items())


def _normcdf(cdf: Node, u: Node) -> Iterator[Inequality]:
    yield from _sided("sign", shift(cdf, -HALF), u)
    yield from _mills("-", cdf, u)
    yield from _mills("+", sub(ONE, cdf), neg(u))


def _erf(erf: Node, u: Node) -> Iterator[Inequality]:
    return _normcdf(scale(HALF, shift(erf, 1)), mul(power(shift(ONE, 1), HALF), u))


def _polygamma(value: Node, order: Node, u: Node) -> Iterator[Inequality]:
    """The asymptotic series at u + 1, whose partial sums lie on alternate sides of the value."""
    k = order.data
    if order.op != ops.CONST or not isinstance(k, int) or not 0 <= k <= _MAX_POLYGAMMA_ORDER:
        return
    v = shift(u, 1)
    leading = scale(factorial(k - 1), power(v, -k)) if k else neg(apply("log", v))
    gap = linear([((-1) ** (k + 1), value), (-factorial(k), power(u, -k - 1)), (-1, leading)])
    series = ((HALF, 0), (Fraction(1, 12), 1), (Fraction(-1, 720), 3))
    for i, (coefficient, j) in enumerate(series):
        gap = sub(gap, scale(coefficient * factorial(k + j), power(v, -k - j - 1)))
        yield Inequality(f"series{i + 1}", scale((-1) ** i, gap), (), ONE)


def _pow(value: Node, base: Node, p: Node) -> Iterator[Inequality]:
    """Bernoulli's inequality, for the base and for its reciprocal."""
    z, bend = shift(base, -1), mul(p, shift(p, -1))
    yield from _sided("sign", shift(value, -1), mul(z, p))
    gaps = {
        "tangent": sub(shift(value, -1), mul(p, z)),
        "reciprocal": sub(base, mul(value, sub(base, mul(p, z)))),
    }
    for name, gap in gaps.items():
        yield Inequality(f"{name}+", gap, (bend,), mul(z, bend, base))
        yield Inequality(f"{name}-", neg(gap), (neg(bend),), mul(z, bend, base))


def _extreme(sign: int) -> Callable[..., Iterator[Inequality]]:
    def bounds(value: Node, *args: Node) -> Iterator[Inequality]:
        if not value.data:
            for i, arg in enumerate(args):
                yield Inequality(f"part{i + 1}", scale(sign, sub(value, arg)))

    return bounds


def _abs(value: Node, u: Node) -> Iterator[Inequality]:
    yield Inequality("part+", sub(value, u))
    yield Inequality("part-", sub(value, neg(u)))


def _sum(total: Node, u: Node) -> Iterator[Inequality]:
    yield Inequality("part", sub(total, u), (u,))


_TABLE: dict[str, Callable[..., Iterator[Inequality]]] = {
    "log": _log,
    "exp": _exp,
    "sin": _sin,
    "cos": _cos,
    "atan": _concave_odd(lambda u: power(_series(u, 1, 0, 1), -1)),
    "asinh": _concave_odd(lambda u: power(_series(u, 1, 0, 1), -HALF)),
    "asin": _convex_odd,
    "atanh": _convex_odd,
    "normcdf": _normcdf,
    "erf": _erf,
    "polygamma": _polygamma,
    "pow": _pow,
    "abs": _abs,
    **dict.fromkeys(("maximum", "max", "relu"), _extreme(1)),
    **dict.fromkeys(("minimum", "min"), _extreme(-1)),
    ops.SUM: _sum,
}
_INCREASING = frozenset({"exp", "log", "atan", "asin", "asinh", "atanh", "erf", "normcdf"})


def inequalities(*atoms: Node) -> list[Inequality]:
    """What is known of one atom, or of how two values of one function compare."""
    if len(atoms) == 1:
        (atom,) = atoms
        return list(_TABLE[atom.op](atom, *atom.args)) if atom.op in _TABLE else []
    left, right = atoms
    if left.op != right.op or not left.args:
        return []
    gap, step = sub(left, right), sub(left.args[0], right.args[0])
    if left.op in _INCREASING:
        return list(_sided("sign", gap, step))
    if left.op == "pow" and left.args[1] is right.args[1]:
        return list(_sided("sign", gap, mul(step, left.args[1])))
    if left.op == "polygamma" and left.args[0] is right.args[0] and left.args[0].op == ops.CONST:
        step = sub(left.args[1], right.args[1])
        return list(_sided("sign", neg(gap) if left.args[0].data % 2 else gap, step))
    return []


def entry_bounds(leaf: Node, context: Context) -> list[Node]:
    """Nonnegative nodes that tie a sum, maximum or minimum to the entries that it is taken of."""
    if leaf.op not in (ops.SUM, "max", "min"):
        return []
    found = inequalities(leaf)
    return [i.gap for i in found if all(sign_by_interval(g, context) > 0 for g in i.given)]


@rule("known-inequality", *SIGNS, reason="by a standard inequality for this function")
def known_inequality(claim: Claim, name: Argument, atoms: Argument) -> Premises:
    """The claim is the inequality of that name in this module's table, for one or two atoms."""
    if not isinstance(atoms, tuple) or len(atoms) not in (1, 2):
        return None
    nodes = [atom for atom in atoms if isinstance(atom, Node)]
    for known in inequalities(*nodes) if len(nodes) == len(atoms) else ():
        if known.name == name and known.gap is claim.node:
            premises = defined(claim, *nodes) + [nonnegative(g, claim.context) for g in known.given]
            if claim.kind == POSITIVE:
                premises.append(Claim(NONZERO, known.strict_unless, claim.context))
            return premises
    return None
