"""Perspectives `t*f(x/t)`, for any affine `t`."""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ONE,
    absolute,
    add,
    const,
    div,
    factors_of,
    mul,
    neg,
    power,
    scale,
    sub,
)
from hessian_cert.expr.atoms import ATOMS, apply
from hessian_cert.expr.node import Node
from hessian_cert.expr.transform import rebuild
from hessian_cert.rewrite import forms
from hessian_cert.rewrite.forms import Form
from hessian_cert.rewrite.logarithms import log_of, times_logarithm
from hessian_cert.rewrite.products import is_product, mean_power, quotient
from hessian_cert.rewrite.search import Search
from hessian_cert.rewrite.terms import (
    addends,
    magnitudes,
    monomial,
    raised,
    split,
    summands,
    times_each,
)

# Atoms with `f(t*u) = t*f(u)` for `t >= 0`: in the first argument, and in all together.
_HOMOGENEOUS = frozenset(
    {"abs", "relu", "max", "min", "norm", "norm_inf", "geo_mean", "sum_largest"}
    | {"eigmax", "eigmin", "eigsummax", "schatten_norm", "spectral_norm"}
)
_JOINTLY_HOMOGENEOUS = frozenset({"maximum", "minimum", "rel_entr", "kl_div", "quad_over_lin"})


def _scales(node: Node, search: Search) -> Iterator[tuple[Node, Node, Node]]:
    """`(t, f, k)` with `node = t*f^k` and `t >= 0`."""
    if node.op == ops.MUL and is_product(node) and len(node.args) > 1:
        for f, k in factors_of(node):
            t = mul(node, power(f, -k))
            if not f.is_affine and search.nonnegative(t):
                yield t, f, const(k)


def scaled_inside(node: Node, sign: int, search: Search) -> Iterator[Node | Form | None]:
    """A nonnegative factor moves into a power or a homogeneous atom."""
    for t, f, k in _scales(node, search):
        fits = t.is_scalar or t.shape == f.shape == f.args[0].shape
        if k is not ONE:
            if f.op == ops.ADD and (k.data > 0 or search.positive(t)) and search.nonnegative(f):
                factor = monomial(magnitudes(t, search).items(), power(k, -1))
                yield raised(times_each(factor, f), k)
            if t.degree == 1 and search.positive(t):
                yield _scaled_power(t, times_each(t, f), k, sign, search)
        elif fits and f.op in _HOMOGENEOUS:
            yield rebuild(f, [times_each(t, f.args[0]), *f.args[1:]])
        elif fits and f.op in _JOINTLY_HOMOGENEOUS:
            yield rebuild(f, [times_each(t, arg) for arg in f.args])
        elif f.op == "entr":
            yield neg(apply("rel_entr", times_each(t, f.args[0]), t))
        elif f.op in ("softplus", "logsumexp") and (definition := ATOMS[f.op].definition):
            yield mul(t, definition(f))
        elif f.op == "huber" and search.lifting and sign > 0 and search.positive(t):
            # huber(w, M) is the least v^2 + 2*M*abs(w - v).
            v, (w, limit) = search.fresh(node.shape), f.args
            gap = absolute(sub(times_each(t, w), v))
            least = add(div(power(v, 2), t), scale(2, mul(limit, gap)))
            yield forms.bounded(form) if (form := search.form(least, 1)) else None


def _scaled_power(t: Node, u: Node, k: Node, sign: int, search: Search) -> Form | None:
    """`t*(u/t)^k = u^k*t^(1 - k)`, with `u` kept whole."""
    u, rest = absolute(u) if k.data > 0 and k.data % 2 == 0 else u, sub(ONE, k)
    if not search.nonnegative(u) or sign != (-1 if 0 < k.data < 1 else 1):
        return None
    if sign < 0:
        return mean_power([(u, k), (t, rest)], ONE, sign, search)
    if k.data > 1:
        return quotient(u, k, [(t, neg(rest))], search)
    return quotient(t, rest, [(u, neg(k))], search)


def exponential_cone(node: Node, sign: int, search: Search) -> Iterator[Form | None]:
    """For `t >= 0`, `t*exp(w) <= z` just if `t*w + rel_entr(t, z) <= 0`."""
    if not search.lifting or sign <= 0 or node.op != ops.MUL or not is_product(node):
        return
    exponentials = [(base, k) for base, k in factors_of(node) if base.op == "exp"]
    t = mul(node, *[power(base, -k) for base, k in exponentials])
    if not exponentials or not t.is_affine or not search.nonnegative(t):
        return
    w = add(*[scale(k, base.args[0]) for base, k in exponentials])
    u, weight = search.form(times_each(t, w), 1), search.form(t, 0)
    if u and weight:
        z = forms.leaf(search.fresh(node.shape))
        entropy = forms.elementwise("rel_entr", forms.spread(weight, node.shape), z)
        yield forms.bounded(z, forms.compared(entropy, "<=", forms.negated(u)))


def scaled_log_sum(node: Node, sign: int, search: Search) -> Iterator[Form | None]:
    """For `t, a > 0`, `k >= 0`: `t*log(sum(k*a)) <= z` just if `sum(k*t*a*exp(-z/t)) <= t`."""
    if not search.lifting or sign <= 0 or not (is_product(node) or node.op == "log"):
        return
    t, inside = times_logarithm(node) or (ONE, ONE)
    terms = addends(inside) if node.is_scalar else summands(inside)
    if not t.is_affine or terms == [inside] or not search.positive(t):
        return
    z, shares = search.fresh(node.shape), []
    for term in terms:
        k, a = split(term)
        if not search.nonnegative(k) or not search.positive(a):
            return
        shares.append(mul(k, t, apply("exp", sub(log_of(a, search), div(z, t)))))
    if parts := search.forms([*shares, t], 1):
        whole = forms.linear([(1, forms.total(p) if node.is_scalar else p) for p in parts[:-1]])
        yield forms.bounded(forms.leaf(z), forms.compared(whole, "<=", parts[-1]))
