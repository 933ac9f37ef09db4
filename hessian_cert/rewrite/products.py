"""Products of powers: geometric means, quotients and x*exp(x)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ONE, add, const, div, mul, neg, power, scale, shift, sub
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.expand import expand
from hessian_cert.expr.matrices import total
from hessian_cert.expr.node import Node
from hessian_cert.expr.shapes import SCALAR
from hessian_cert.rewrite import forms
from hessian_cert.rewrite.atoms import (
    FIXED,
    SIZE,
    argument,
    kept_scalar,
    of_power,
    power_needs,
    power_of,
)
from hessian_cert.rewrite.forms import Form
from hessian_cert.rewrite.search import Search
from hessian_cert.rewrite.terms import (
    as_power,
    coefficients,
    magnitudes,
    monomial,
    raised,
    rational,
    reduced,
    split,
)

Powers = Sequence[tuple[Node, Node]]

_HALF = const(Fraction(1, 2))
_MAX_NESTED_DEGREE = 16
# Whole weights up to this sum take a few second-order cones, exactly.
_SMALL_SUM = 4


def is_product(node: Node) -> bool:
    """Of varying factors only."""
    if node.op == ops.MUL:
        return all(base.varies for base in node.args)
    return node.op == "prod" or as_power(node) is not None


def power_product(node: Node, sign: int, search: Search) -> Iterator[Node | Form | None]:
    """A product of one sign is plus or minus a product of powers of nonnegative bases."""
    if not sign or not is_product(node) or not (side := search.sign(node)):
        return
    powers = list(magnitudes(node, search).items())
    varying = [(base, k) for base, k in powers if base.varies]
    if len(varying) < max(2, len(powers)):
        yield scale(side, monomial(powers))
        return
    for form in _of_powers(varying, sign * side, search):
        yield form and forms.linear([(side, form)])


def _of_powers(powers: Powers, sign: int, search: Search) -> Iterator[Form | None]:
    above = [(base, k) for base, k in powers if search.sign(k) > 0]
    below = [(base, neg(k)) for base, k in powers if search.sign(k) < 0]
    if len(above) + len(below) < len(powers):
        return
    if not above or not below:
        yield mean_power(above or below, add(*[k for _, k in powers]), sign, search)
    elif len(above) == 1 and sign > 0:
        ((base, k),) = above
        yield quotient(base, k, below, search)
        if not base.is_affine:
            yield quotient(raised(base, _HALF), scale(2, k), below, search)
    # The whole may be a power of a product that has a form, as 1/(x*log(1 + 1/x)) is.
    sizes = [rational(k) for _, k in powers]
    for outer in dict.fromkeys([*sorted(filter(None, sizes), key=lambda e: e * e)[:2], -1]):
        if outer != 1:
            base = monomial(powers, power(const(outer), -1))
            yield of_power(base, const(outer), sign, search)


def mean_power(weighted: Powers, exponent: Node, sign: int, search: Search) -> Form | None:
    """`prod(b^w) = geo_mean(b, w)^sum(w)` for `w >= 0`. The mean is concave and increasing."""
    if not exponent.is_scalar or power_needs(exponent, sign, search) >= 0:
        return None
    bases = search.forms([base for base, _ in weighted], -1)
    mean = bases and geo_mean(bases, [k for _, k in weighted], search)
    return power_of(mean, exponent, search) if mean else None


def geo_mean(bases: Sequence[Form], weights: Sequence[Node], search: Search) -> Form | None:
    if not all(weight.is_scalar for weight in weights) or not search.positive(add(*weights)):
        return None
    if all(weight.op == ops.CONST for weight in weights):
        unit = math.lcm(*[weight.data.denominator for weight in weights])
        whole = [int(weight.data * unit) for weight in weights]
        whole = [k // math.gcd(*whole) for k in whole]
        if sum(whole) <= _SMALL_SUM:
            more = [whole] if max(whole) > 1 else []
            return forms.across("cp.geo_mean", bases, *more, nonnegative=True)
    if len(bases) > 2:
        # CVXPY cannot pass power cones of different lengths to Clarabel, so all are pairs.
        rest = geo_mean(bases[1:], weights[1:], search)
        return rest and geo_mean([bases[0], rest], [weights[0], add(*weights[1:])], search)
    listed = [argument(weight, FIXED, 0, search) for weight in weights]
    if None in listed:
        return None
    return forms.across("cp.geo_mean", bases, listed, nonnegative=True, approx=False)


def quotient(top: Node, p: Node, below: Powers, search: Search) -> Form | None:
    """`u^p/prod(y^b)` is convex for `u >= 0`, `y > 0` and `sum(b) <= p - 1`.

    With `d` a power of 2, `u^d/g^(d - 1)` is `quad_over_lin` nested, and `g` is a geometric mean.
    The quotient is a power of that for some `d <= p`; or for `d > p` and `u > 0`, `g` takes in the
    spare powers of `u`. In any case `z >= u^p/g^(p - 1)` says that `z^(1/p)*g^(1 - 1/p) >= u`.
    """
    weight = add(*[b for _, b in below])
    if not search.nonnegative(sub(shift(p, -1), weight)):
        return None
    k = rational(p)
    if k is not None and k <= _MAX_NESTED_DEGREE:
        for depth in range(1, 5):
            degree = 2**depth
            outer = max(Fraction(k, degree), Fraction(1))
            spare = [(top, const(degree - k))] if degree > k else []
            room = const(outer * (degree - 1))
            fits = (
                top.is_affine and search.positive(top)
                if spare
                else search.nonnegative(sub(room, weight))
            )
            if fits and (g := search.form(monomial([*below, *spare], power(room, -1)), -1)):
                u = _numerator(top, search)
                for _ in range(depth):
                    u = u and _square_over(u, g, search)
                if u:
                    return power_of(u, const(outer), search)
            if degree >= k:
                break
    if not search.lifting or not p.is_scalar or not search.positive(shift(p, -1)):
        return None
    u, g = search.form(top, 1), search.form(monomial(below, power(shift(p, -1), -1)), -1)
    if u is None or g is None:
        return None
    z = forms.leaf(search.fresh(forms.common_shape([u, g])))
    mean = geo_mean([z, g], [ONE, shift(p, -1)], search)
    return mean and forms.bounded(z, forms.compared(mean, ">=", u))


def _numerator(top: Node, search: Search) -> Form | None:
    return argument(top.args[0] if top.op == "abs" else top, SIZE, 1, search)


def _square_over(u: Form, g: Form, search: Search) -> Form | None:
    if u.shape == SCALAR == g.shape:
        is_length = u.op == "cp.pnorm" and u.args[1].args[0] == 2
        top = u.args[0] if is_length else u
        return forms.make("cp.quad_over_lin", top, g, shape=SCALAR, nonnegative=True)
    if search.looping:
        return forms.entrywise("cp.quad_over_lin", u, g, nonnegative=True)
    return None


def weighted_mean(node: Node, sign: int, search: Search) -> Iterator[Node | Form | None]:
    """`prod(x.^w)` and `exp(sum(w.*log(x)))` are `geo_mean(x, w)^sum(w)`, for `w >= 0`."""
    if node.op == "exp":
        weights = coefficients(expand(node.args[0]))
        if all(core.op == "log" or core is ONE for core in weights):
            yield mul(*[_exponential(core, weight) for core, weight in weights.items()])
        outer, core = split(node.args[0])
        inner, logarithm = split(core.args[0]) if core.op == ops.SUM else (ONE, ONE)
        if logarithm.op != "log":
            return
        x, w = logarithm.args[0], mul(outer, inner)
    elif node.op == "prod" and not node.data and (lone := as_power(node.args[0])):
        x, w = lone
    else:
        return
    if x.is_scalar or not node.is_scalar or not search.nonnegative(x):
        return
    if w.is_scalar:
        yield raised(apply("prod", x), w)
    elif x.shape[1] == 1 and (side := search.sign(w)) and search.positive(total(scale(side, w))):
        exponent = reduced(total(w), search)
        base, listed = search.form(x, -1), argument(scale(side, w), FIXED, 0, search)
        if base and listed and power_needs(exponent, sign, search) < 0:
            mean = forms.make("cp.geo_mean", base, listed, shape=SCALAR, approx=False)
            yield power_of(mean, exponent, search)


def _exponential(core: Node, weight: Node) -> Node:
    return apply("exp", weight) if core is ONE else raised(core.args[0], weight)


def times_exponential(node: Node, sign: int, search: Search) -> Iterator[Form | None]:
    """`u^p*exp(p*(k*u + c)) = (exp(c)/k*xexp(k*u))^p`, convex for `u >= 0`, `k > 0`, `p >= 1`."""
    if sign <= 0 or not is_product(node) or not any(base.op == "exp" for base in node.args):
        return
    powers = magnitudes(node, search)
    others = [(base, k) for base, k in powers.items() if base.op != "exp"]
    if len(others) != 1 or search.sign(node) <= 0 or power_needs(others[0][1], 1, search) <= 0:
        return
    ((u, p),) = others
    w = div(add(*[mul(k, b.args[0]) for b, k in powers.items() if b.op == "exp"]), p)
    mine, theirs = coefficients(expand(u)), coefficients(expand(w))
    core = next((core for core in mine if core in theirs and core.varies), None)
    if core is None:
        return
    k = div(theirs[core], mine[core])
    c = reduced(sub(w, mul(k, u)), search)
    if c.varies or not search.positive(k):
        return
    inner, weight = search.form(mul(k, u), 1), search.form(div(apply("exp", c), k), 0)
    if inner and weight:
        form = forms.elementwise("xexp", kept_scalar(forms.nonnegative(inner)), nonnegative=True)
        is_one = weight.op == forms.NUMBER and weight.args[0] == 1
        yield power_of(form if is_one else forms.times(forms.nonnegative(weight), form), p, search)
