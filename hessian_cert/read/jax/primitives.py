"""What each primitive does to arrays that vary."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from hessian_cert.expr import algebra
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ONE, ZERO, const, mul, neg, power, scale, shift, sub
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.evaluate import evaluate
from hessian_cert.expr.node import Node, symbols_in
from hessian_cert.read.jax import identities, linalg
from hessian_cert.read.jax.choices import filled
from hessian_cert.read.jax.facts import POSITIVE
from hessian_cert.read.jax.identities import maximum, merged, normcdf
from hessian_cert.read.jax.indexing import MOVED, RELABELLING, linear_map, moved, scatter_add
from hessian_cert.read.jax.splines import as_spline
from hessian_cert.read.jax.values import Known, Value
from hessian_cert.read.nl.doubles import meant_by
from hessian_cert.read.recorder import Recorder
from hessian_cert.read.tensors import operations as t
from hessian_cert.read.tensors.movement import entry_along, joined
from hessian_cert.read.tensors.tensor import (
    Tensor,
    Unsupported,
    entrywise,
)

if TYPE_CHECKING:
    from hessian_cert.read.jax.interpreter import Interpreter

# Takes the interpreter, the equation and its operands. Gives a value, or a list of them.
Rule = Callable[..., Any]

_HALF, _THIRD = Fraction(1, 2), Fraction(1, 3)
_MAX_CASES = 8


def _nodes(build: Callable[..., Node]) -> Rule:
    return lambda reader, equation, *args: entrywise(build, *args)


def _atom(name: str) -> Rule:
    return lambda reader, equation, *args: t.applied(name, *args)


def _same(reader: Interpreter, equation: Any, x: Tensor) -> Tensor:
    return x


def _sum(combine: Callable[[Node, Node], Node]) -> Rule:
    def rule(reader: Interpreter, equation: Any, a: Tensor, b: Tensor) -> Tensor:
        return entrywise(lambda _, x, y: as_spline(merged(combine(x, y)), reader.facts), a, b)

    return rule


def _divided(reader: Interpreter, equation: Any, a: Tensor, b: Tensor) -> Tensor:
    known = reader.identities
    if a.node.op == "exp" and (normaliser := known.normaliser(b.node)):
        log = b.holding(normaliser, b.rows, b.columns).needing(b.needs)
        exponent = a.holding(a.node.args[0], a.rows, a.columns).needing(a.needs)
        return t.applied("exp", t.subtracted(exponent, log))
    return entrywise(lambda r, x, y: known.sigmoid(x, y) or r.divide(x, y), a, b)


def _raised(recorder: Recorder, base: Node, exponent: Node) -> Node:
    if exponent.op == ops.CONST and float(exponent.data) == exponent.data:
        exponent = const(meant_by(float(exponent.data)))
    return identities.root(recorder, base, exponent)


def _pow(reader: Interpreter, equation: Any, base: Tensor, exponent: Tensor) -> Tensor:
    """A whole exponent allows a negative base."""
    node, data = exponent.node, reader.symbols.data
    is_data = node.op != ops.CONST and all(each.data.name in data for each in symbols_in(node))
    if not is_data or reader.facts.sign(base.node) or (evaluate(node, data, {}) % 1).all():
        return entrywise(_raised, base, exponent)
    arrays = {leaf: reader.facts.array(leaf) for leaf in identities.entry_leaves(node)}
    whole = [leaf for leaf, array in arrays.items() if array is not None and not (array % 1).any()]
    if not Recorder(whole).is_whole(node):
        message = "a power is supported if its exponents are all whole, or its base is not negative"
        raise Unsupported(message, hint="state the domain with `assume`")
    return t.applied("integer_pow", base, exponent)


def _integer_pow(reader: Interpreter, equation: Any, x: Tensor) -> Tensor:
    def build(recorder: Recorder, base: Node) -> Node:
        named = reader.identities.sigmoid(ONE, base) if equation.params["y"] == -1 else None
        return named or recorder.power(base, const(equation.params["y"]))

    return entrywise(build, x)


def _erf(_: Recorder, u: Node) -> Node:
    return shift(scale(2, normcdf(mul(power(const(2), _HALF), u))), -1)


def _of_gamma(reader: Interpreter, equation: Any, *args: Tensor) -> Tensor:
    name = equation.primitive.name
    if args[-1].node.varies and reader.facts.sign(args[-1].node) != POSITIVE:
        reader.symbols.note(f"`{name}` is read for positive arguments only")
    if name == "digamma":
        return entrywise(lambda recorder, x: recorder.apply("polygamma", ZERO, x), *args)
    return t.applied(name, *args)


def _compared(sign: int, outcome: bool) -> Rule:
    """`outcome` is its value where `sign*(a - b) > 0`, or for the sign 0 where a is not b."""

    def rule(reader: Interpreter, equation: Any, a: Tensor, b: Tensor) -> Value:
        gap = t.subtracted(a, b)
        if algebra.is_zero(gap.node):
            return reader.choices.doubting(filled(not outcome, a.shape), gap)
        gap = entrywise(
            lambda r, x: scale(sign, x) if sign else reader.identities.absolute(r, x), gap
        )
        return reader.choices.above_zero(
            gap, filled(outcome, a.shape), filled(not outcome, a.shape)
        )

    return rule


def _is_finite(reader: Interpreter, equation: Any, x: Tensor) -> Value:
    """`logsumexp` asks it of the maximum, which cancels whatever the answer."""
    finite = filled(True, x.shape)
    return finite if x.node.op == "max" else reader.choices.doubting(finite, x)


def _converted(reader: Interpreter, equation: Any, x: Tensor) -> Value:
    kind = equation.params["new_dtype"]
    if kind.kind == "c":
        raise Unsupported("complex numbers are not supported")
    is_count = kind.kind == "i" and equation.invars[0].aval.dtype.kind in "bi"
    if not is_count and not jax.numpy.issubdtype(kind, jax.numpy.floating):
        raise Unsupported(f"converting what varies to `{kind.name}` is not supported")
    return x


ELEMENTWISE: dict[str, Rule] = {
    **{name: _atom(name) for name in ("exp", "expm1", "sin", "cos", "tan")},
    **{name: _atom(name) for name in ("sinh", "cosh", "tanh", "asin", "acos", "atan")},
    **{name: _atom(name) for name in ("asinh", "acosh", "atanh")},
    **dict.fromkeys(("lgamma", "digamma", "polygamma"), _of_gamma),
    **dict.fromkeys(("add", "add_any"), _sum(algebra.add)),
    **dict.fromkeys(("stop_gradient", "copy", "copy_p", "name", "reduce_precision"), _same),
    **dict.fromkeys(("sharding_constraint", "real", "conj"), _same),
    "convert_element_type": _converted,
    "sub": _sum(sub),
    "neg": _nodes(lambda _, x: neg(x)),
    "mul": lambda reader, _, a, b: t.multiplied(a, b),
    "div": _divided,
    "pow": _pow,
    "integer_pow": _integer_pow,
    "square": _nodes(lambda _, x: power(x, 2)),
    "sqrt": _nodes(lambda r, x: identities.root(r, x, const(_HALF))),
    "rsqrt": _nodes(lambda r, x: r.power(x, const(-_HALF))),
    "exp2": _nodes(lambda r, x: r.power(const(2), x)),
    "log": lambda reader, _, x: entrywise(reader.identities.log, x),
    "log1p": lambda reader, _, x: entrywise(reader.identities.log1p, x),
    "abs": lambda reader, _, x: entrywise(reader.identities.absolute, x),
    "logistic": _atom("sigmoid"),
    "erf": _nodes(_erf),
    "erfc": _nodes(lambda r, x: sub(ONE, _erf(r, x))),
    "cbrt": _nodes(lambda _, x: sub(*[power(apply("relu", u), _THIRD) for u in (x, neg(x))])),
    "max": _nodes(lambda _, a, b: maximum(a, b)),
    "min": _atom("minimum"),
    "clamp": _nodes(lambda _, low, x, high: apply("minimum", maximum(x, low), high)),
    "sign": lambda reader, _, x: reader.sign(x),
    "is_finite": _is_finite,
    "gt": _compared(1, True),
    "le": _compared(1, False),
    "lt": _compared(-1, True),
    "ge": _compared(-1, False),
    "ne": _compared(0, True),
    "eq": _compared(0, False),
}


def _extremum(name: str, neutral: float) -> Rule:
    def rule(reader: Interpreter, equation: Any, x: Value) -> Tensor:
        axes = equation.params["axes"]
        return t.reduced(reader.choices.extremum(x, axes, neutral), axes, t.by_atom(name))

    return rule


# These take their operands as they come.
OF_VALUES: dict[str, Rule] = {
    **dict.fromkeys(MOVED, moved),
    **dict.fromkeys(("scatter-add", "scatter_add"), scatter_add),
    **dict.fromkeys(("conv_general_dilated", "reduce_window_sum"), linear_map),
    "reduce_max": _extremum("max", -math.inf),
    "reduce_min": _extremum("min", math.inf),
}


def _running(atom: str) -> Rule:
    return lambda _, e, x: t.running(
        x, e.params["axis"], t.by_atom(atom), backward=e.params["reverse"]
    )


def _dot(reader: Interpreter, equation: Any, a: Tensor, b: Tensor) -> Tensor:
    paired, batched = (tuple(map(tuple, each)) for each in equation.params["dimension_numbers"])
    return reader.factors.simplified(t.contracted(a, b, paired, batched))


def _reduce_sum(reader: Interpreter, equation: Any, x: Tensor) -> Tensor:
    return reader.factors.simplified(t.summed(x, equation.params["axes"], reader.identities.sum))


def _cumsum(reader: Interpreter, equation: Any, x: Tensor) -> Tensor:
    axis, backward = equation.params["axis"], equation.params["reverse"]
    if equation.outvars[0].aval.dtype.kind == "f" or backward:
        return t.running_sum(x, axis, backward=backward)
    rows = [entry_along(x, axis, i) for i in range(x.shape[axis])]
    return t.stacked(list(accumulate(rows, t.added)), axis)


def _argmax(reader: Interpreter, equation: Any, x: Tensor) -> Value:
    """Among the outcomes of a few tests, as in `jnp.select` and `jnp.piecewise`."""
    (axis,) = equation.params["axes"]
    if equation.invars[0].aval.dtype.kind not in "bi" or x.shape[axis] > _MAX_CASES:
        raise Unsupported("JAX's `argmax` is not supported on values that depend on the variables")
    rows = [reader.choices.reopened(entry_along(x, axis, i)) for i in range(x.shape[axis])]

    def first_largest(known: Any) -> Known:
        return Known(np.argmax([each.array for each in known], axis=0))

    return reader.choices.through(first_largest, rows)


OF_TENSORS: dict[str, Rule] = {
    **RELABELLING,
    "concatenate": lambda _, e, *parts: joined(parts, e.params["dimension"]),
    "stack": lambda _, e, *parts: t.stacked(parts, e.params["axis"]),
    "dot_general": _dot,
    "reduce_sum": _reduce_sum,
    "argmax": _argmax,
    "reduce_prod": lambda _, e, x: t.reduced(x, e.params["axes"], t.by_atom("prod")),
    "cumsum": _cumsum,
    "cumprod": _running("prod"),
    "cummax": _running("max"),
    "cummin": _running("min"),
    "cumlogsumexp": _running("logsumexp"),
    "cholesky": linalg.cholesky,
    "eigh": linalg.eigh,
    "svd": linalg.svd,
    "sort": linalg.sort,
    "top_k": linalg.sort,
    "triangular_solve": linalg.triangular_solve,
}
