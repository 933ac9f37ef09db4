"""The translation of a node as it stands, by the DCP rules with proved signs."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ONE, neg, shift, sub
from hessian_cert.expr.atoms import ATOMS
from hessian_cert.expr.atoms.spec import BY_ROW
from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.shapes import SCALAR
from hessian_cert.rewrite import forms, structure
from hessian_cert.rewrite.forms import Form
from hessian_cert.rewrite.search import Search
from hessian_cert.rewrite.terms import as_power, rational

# How an atom responds to an argument. SIZE: it grows with the absolute value of each entry.
UP, DOWN, SIZE, AFFINE, FIXED = "up", "down", "size", "affine", "fixed"


class _Atom(NamedTuple):
    name: str
    curvature: int
    # The last one stands for any further arguments.
    slopes: tuple[str, ...]
    nonnegative: bool = False


_CVXPY = {
    "exp": _Atom("exp", 1, (UP,), True),
    "log": _Atom("log", -1, (UP,)),
    "softplus": _Atom("logistic", 1, (UP,), True),
    "abs": _Atom("abs", 1, (SIZE,), True),
    "relu": _Atom("pos", 1, (UP,), True),
    "maximum": _Atom("maximum", 1, (UP,)),
    "minimum": _Atom("minimum", -1, (UP,)),
    "entr": _Atom("entr", -1, (AFFINE,)),
    "rel_entr": _Atom("rel_entr", 1, (AFFINE, DOWN)),
    "kl_div": _Atom("kl_div", 1, (AFFINE,), True),
    "max": _Atom("max", 1, (UP,)),
    "min": _Atom("min", -1, (UP,)),
    "logsumexp": _Atom("log_sum_exp", 1, (UP,)),
    "norm_inf": _Atom("norm_inf", 1, (SIZE,), True),
    "geo_mean": _Atom("geo_mean", -1, (UP,), True),
    "sum_largest": _Atom("sum_largest", 1, (UP, FIXED)),
    "quad_over_lin": _Atom("quad_over_lin", 1, (SIZE, DOWN), True),
    "matrix_frac": _Atom("matrix_frac", 1, (AFFINE,), True),
    "logdet": _Atom("log_det", -1, (AFFINE,)),
    "eigmax": _Atom("lambda_max", 1, (AFFINE,)),
    "eigmin": _Atom("lambda_min", -1, (AFFINE,)),
    "eigsummax": _Atom("lambda_sum_largest", 1, (AFFINE, FIXED)),
    "spectral_norm": _Atom("sigma_max", 1, (AFFINE,), True),
}

_CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
# For constants.
_NUMERIC = {
    **{name: f"np.{name}" for name in ("exp", "log", "abs", "prod", *_CIRCULAR)},
    **{f"a{name}": f"np.arc{name}" for name in _CIRCULAR},
    "erf": "special.erf",
    "normcdf": "special.ndtr",
    "lgamma": "special.gammaln",
    "polygamma": "special.polygamma",
    "det": "np.linalg.det",
    ops.INV: "np.linalg.inv",
    "expm": "linalg.expm",
}
_OF_EIGENVALUES = {"sqrtm": "np.sqrt", "logm": "np.log", "matrix_power": "np.power"}

# On their way to a solver these scalars become arrays, which CVXPY's cones then refuse.
_GAIN_AN_AXIS = {"cp.quad_over_lin", "cp.sum_squares", "cp.quad_form", "cp.tr_inv"}

# Up to this size of its terms, a rational exponent takes a few second-order cones, exactly.
_SMALL = 4


def direct(node: Node, sign: int, search: Search) -> Iterator[Node | Form | None]:
    if not node.args:
        yield structure.without_arguments(node)
    elif node.op == ops.ADD:
        yield structure.of_sum(node, sign, search)
    elif node.op in ops.LINEAR_OPS:
        yield structure.of_rearrangement(node, sign, search)
    elif node.op == ops.MATMUL:
        yield structure.of_chain(node, sign, search)
    elif lone := as_power(node):
        yield of_power(*lone, sign, search)
    elif node.op == ops.MUL:
        if not all(base.varies for base in node.args):
            yield structure.of_weighted(node, sign, search)
    elif node.varies:
        yield _composed(node, sign, search)
    else:
        yield from _constant(node, search)


def _constant(node: Node, search: Search) -> Iterator[Node | Form | None]:
    if (args := search.forms(node.args, 0)) is None:
        return
    if node.op in _NUMERIC:
        yield forms.make(_NUMERIC[node.op], *args, shape=node.shape, **_axis(node))
    elif node.op in _OF_EIGENVALUES:
        function = forms.make(forms.FUNCTION, _OF_EIGENVALUES[node.op], shape=SCALAR)
        yield forms.make("matrix_function", function, *args, shape=node.shape)
    elif definition := ATOMS[node.op].definition:
        yield definition(node)
    elif form := _composed(node, _CVXPY[node.op].curvature if node.op in _CVXPY else 1, search):
        yield forms.make(forms.VALUE, form, shape=node.shape)


def kept_scalar(form: Form) -> Form:
    if form.shape == SCALAR and any(each.op in _GAIN_AN_AXIS for each in forms.walk(form)):
        return forms.make("cp.sum", form, shape=SCALAR, nonnegative=form.nonnegative)
    return form


def _axis(node: Node) -> dict[str, Any]:
    return {"axis": 1} if node.data == BY_ROW else {}


def _composed(node: Node, sign: int, search: Search) -> Form | None:
    first = node.args[0]
    if node.op == "norm":
        return _norm(node, sign, search)
    if node.op == "huber" and sign > 0 and not node.args[1].varies:
        u, limit = argument(first, SIZE, 1, search), search.form(node.args[1], 0)
        if u and limit and limit.shape != SCALAR:
            return forms.entrywise("cp.huber", u, forms.nonnegative(limit), nonnegative=True)
        scale = limit and forms.nonnegative(limit)
        return u and scale and forms.make("cp.huber", u, scale, shape=node.shape, nonnegative=True)
    if node.op == "schatten_norm" and sign > 0 and node.args[1] is ONE:
        u = search.form(first, 0)
        return u and forms.make("cp.normNuc", u, shape=SCALAR, nonnegative=True)
    atom = _CVXPY.get(node.op)
    if atom is None or atom.curvature != sign:
        return None
    args = []
    for i, arg in enumerate(node.args):
        if (form := argument(arg, atom.slopes[min(i, len(atom.slopes) - 1)], sign, search)) is None:
            return None
        args.append(kept_scalar(form) if node.op == "log" else form)
    if node.op == "matrix_frac" and not args[1].varies:
        # Given an array, CVXPY turns it into a quadratic form, which takes vectors only.
        args[1] = forms.make("cp.Constant", args[1], shape=args[1].shape)
    options = _axis(node) | ({"approx": False} if node.op == "geo_mean" else {})
    name = f"cp.{atom.name}"
    return forms.make(name, *args, shape=node.shape, nonnegative=atom.nonnegative, **options)


def argument(node: Node, slope: str, curvature: int, search: Search) -> Form | None:
    """What an atom of that curvature can take in a place with that slope."""
    if slope == FIXED:
        form = None if node.varies else search.form(node, 0)
        return form and forms.fixed(form)
    if slope != SIZE or node.is_affine:
        return search.form(node, {UP: curvature, DOWN: -curvature}.get(slope, 0))
    if sign := search.sign(node):
        form = search.form(node if sign > 0 else neg(node), 1)
        return form and forms.nonnegative(form)
    return search.form(node, 0)


def exactly(*exponents: Rational | None) -> dict[str, bool]:
    """CVXPY rounds an exponent to a short fraction unless it is told not to."""
    short = all(k is not None and max(abs(k.numerator), k.denominator) <= _SMALL for k in exponents)
    return {} if short else {"approx": False}


def _norm(node: Node, sign: int, search: Search) -> Form | None:
    x, p = node.args
    if p.varies or (node.data == BY_ROW and rational(p) not in (1, 2)):
        return None
    if sign > 0 and search.nonnegative(shift(p, -1)):
        u = argument(x, SIZE, 1, search)
    elif sign < 0 and search.nonnegative(sub(ONE, p)) and (side := search.sign(x)):
        # At p = 1, CVXPY's atom is convex.
        u = search.form(x if side > 0 else neg(x), -1) if search.positive(sub(ONE, p)) else None
    else:
        return None
    order = argument(p, FIXED, 0, search)
    if u is None or order is None:
        return None
    options = _axis(node) | exactly(rational(p))
    return forms.make("cp.pnorm", u, order, shape=node.shape, nonnegative=True, **options)


def of_power(base: Node, exponent: Node, sign: int, search: Search) -> Form | None:
    """CVXPY's `power` is for nonnegative bases, except at the exponents 2, 4, 8, ..."""
    k = rational(exponent)
    if not base.varies:
        parts = search.forms([base, exponent], 0)
        if parts and k == Fraction(1, 2):
            return forms.elementwise("sqrt", parts[0])
        if parts and k == -1:
            return forms.divided(forms.number(1), parts[0])
        return forms.make("**", *parts, shape=forms.common_shape(parts)) if parts else None
    if k is not None and k > 0 and k % 2 == 0 and sign > 0:
        u = argument(base, SIZE, 1, search)
        if u and k not in (2, 4) and not u.nonnegative:
            u = forms.elementwise("abs", u, nonnegative=True)
        return u and power_of(u, exponent, search)
    wanted = power_needs(exponent, sign, search)
    if isinstance(k, int) and (wanted or k % 2) and search.sign(base) < 0:
        mirrored = of_power(neg(base), exponent, -sign if k % 2 else sign, search)
        return mirrored and (forms.negated(mirrored) if k % 2 else mirrored)
    if not wanted or not search.nonnegative(base) or (u := search.form(base, wanted)) is None:
        return None
    return power_of(forms.nonnegative(u) if k is None and wanted > 0 else u, exponent, search)


def power_needs(exponent: Node, sign: int, search: Search) -> int:
    """The curvature that a nonnegative base needs for the power to have `sign`; 0 if none does."""
    if sign > 0 and search.nonnegative(shift(exponent, -1)):
        return 1
    if sign > 0:
        return -1 if search.nonnegative(neg(exponent)) else 0
    return (
        -1
        if sign and search.nonnegative(exponent) and search.nonnegative(sub(ONE, exponent))
        else 0
    )


def power_of(base: Form, exponent: Node, search: Search) -> Form | None:
    k = rational(exponent)
    if k == 1:
        return base
    if name := {2: "square", Fraction(1, 2): "sqrt", -1: "inv_pos"}.get(k or 0):
        return forms.elementwise(name, base, nonnegative=True)
    if (p := argument(exponent, FIXED, 0, search)) is None:
        return None
    if p.shape != SCALAR:
        return forms.entrywise("cp.power", base, p, approx=False)
    base = kept_scalar(base) if exactly(k) else base
    return forms.make(
        "cp.power", base, p, shape=base.shape, nonnegative=k is not None, **exactly(k)
    )
