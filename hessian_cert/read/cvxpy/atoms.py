"""The meaning of each CVXPY atom, by the name of its class."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import Any

import cvxpy as cp
import numpy as np

from hessian_cert.deadline import check_deadline
from hessian_cert.expr import matrices
from hessian_cert.expr.algebra import ONE, ZERO, const, div, mul, neg, scale, sub
from hessian_cert.expr.conditions import NONNEGATIVE, POSITIVE, Condition
from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import Rational, exact
from hessian_cert.expr.transform import restated, substitute
from hessian_cert.read.cvxpy import formulas as f
from hessian_cert.read.cvxpy.constraints import statement_of
from hessian_cert.read.cvxpy.leaves import Leaves
from hessian_cert.read.language.spelled_out import largest, sorted_product
from hessian_cert.read.nl.doubles import meant_by
from hessian_cert.read.recorder import Recorder
from hessian_cert.read.tensors import operations as t
from hessian_cert.read.tensors.movement import joined, permuted, rearranged, reshaped
from hessian_cert.read.tensors.operations import Reducer, by_atom
from hessian_cert.read.tensors.tensor import (
    Need,
    Tensor,
    Unsupported,
    broadcast,
    entrywise,
    of_matrices,
    settled,
)

# Takes the `Expressions`, CVXPY's object, and the values of its parts.
Rule = Callable[..., Tensor]

# The expressions that an atom holds beside its arguments.
_FURTHER_PARTS = {"huber": "M", "Power": "p", "PowerApprox": "p", "power": "p"}
_FURTHER_PARTS |= {"gmatmul": "A", "perspective": "f"}


def _kind(item: Any) -> str:
    """A user's subclass may mean anything, so it is of no known kind."""
    return type(item).__name__ if type(item).__module__.startswith("cvxpy.") else ""


def parts_of(item: Any) -> list[Any]:
    if _kind(item) == "PartialProblem":
        return []
    further = _FURTHER_PARTS.get(_kind(item))
    return [*item.args, getattr(item, further)] if further else list(item.args)


class Expressions:
    def __init__(self, leaves: Leaves) -> None:
        self.leaves, self.symbols = leaves, leaves.symbols
        # The object is kept, so that its id stays its own.
        self._values: dict[int, tuple[Any, Tensor]] = {}

    def read(self, root: Any) -> Tensor:
        values, pending = self._values, [root]
        while pending:
            check_deadline()
            item = pending[-1]
            is_leaf = isinstance(item, cp.Variable | cp.Parameter | cp.Constant)
            if not is_leaf and _kind(item) not in RULES:
                raise Unsupported(f"CVXPY's `{type(item).__name__}` is not supported")
            parts = [] if is_leaf or _kind(item) == "indicator" else parts_of(item)
            if missing := [part for part in parts if id(part) not in values]:
                pending += reversed(missing)
            elif id(pending.pop()) not in values:
                if 0 in item.shape:
                    raise Unsupported("an array without entries is not supported")
                args = [values[id(part)][1] for part in parts]
                value = self.leaves.read(item) if is_leaf else RULES[_kind(item)](self, item, *args)
                value = value if value.shape == item.shape else reshaped(value, item.shape)
                # In CVXPY, an entry that is thrown away still has to be defined.
                values[id(item)] = item, value.with_needs(settled(value))
        return values[id(root)][1]


def _entrywise(build: Callable[..., Node], note: str = "") -> Rule:
    def rule(reader: Expressions, item: Any, *args: Tensor) -> Tensor:
        if note:
            reader.symbols.note(note)
        return entrywise(build, *args)

    return rule


def _atom(name: str) -> Callable[..., Node]:
    return lambda recorder, *nodes: recorder.apply(name, *nodes)


def _of_matrices(build: Callable[..., Node], note: str = "") -> Rule:
    def rule(reader: Expressions, item: Any, *args: Tensor) -> Tensor:
        if any(len(x.shape) > 2 for x in args):
            raise Unsupported(f"`{_kind(item)}` of a batch of matrices is not supported")
        if note:
            reader.symbols.note(note)
        return of_matrices(build, item.shape, *args)

    return rule


def _axes(item: Any, x: Tensor) -> list[int]:
    axis = getattr(item, "axis", None)
    rank = len(x.shape)
    return (
        list(range(rank)) if axis is None or not rank else [int(a) % rank for a in np.ravel(axis)]
    )


def _reduction(reducer: Reducer) -> Rule:
    return lambda reader, item, x: t.reduced(x, _axes(item, x), reducer)


def _running(along: Callable[[Tensor, int], Tensor]) -> Rule:
    def rule(reader: Expressions, item: Any, x: Tensor) -> Tensor:
        if item.axis is None or not x.shape:
            return along(reshaped(x, (item.size,)), 0)
        return along(x, item.axis % len(x.shape))

    return rule


def _moved(reader: Expressions, item: Any, x: Tensor) -> Tensor:
    return rearranged(x, lambda positions: item.numeric([positions]))


def _same(reader: Expressions, item: Any, x: Tensor) -> Tensor:
    if _kind(item).endswith("_wrap"):
        reader.symbols.note(f"what `{_kind(item)}` asserts is not taken on trust")
    return x


def _reshape(reader: Expressions, item: Any, x: Tensor) -> Tensor:
    if item.order == "C":
        return reshaped(x, item.shape)
    return t.transposed(reshaped(t.transposed(x), item.shape[::-1]))


def _transpose(reader: Expressions, item: Any, x: Tensor) -> Tensor:
    if item.axes is None:
        return t.transposed(x)
    return permuted(x, [axis % len(x.shape) for axis in item.axes])


def _join(reader: Expressions, item: Any, *parts: Tensor) -> Tensor:
    rank = len(item.shape)
    axis = {"Vstack": 0, "Hstack": min(rank - 1, 1)}.get(_kind(item), getattr(item, "axis", 0))
    if axis is None:
        return joined([reshaped(x, (x.size,)) for x in parts], 0)
    return joined([reshaped(x, (1,) * (rank - len(x.shape)) + x.shape) for x in parts], axis % rank)


def _diag(reader: Expressions, item: Any, x: Tensor) -> Tensor:
    if getattr(item, "k", 0):
        return _moved(reader, item, x)
    column = reshaped(x, (item.shape[0],))
    return of_matrices(lambda _, v: matrices.diag(v), item.shape, column)


def _rational(number: Any) -> Rational:
    return exact(number) if isinstance(number, Fraction) else meant_by(float(number))


def _power(reader: Expressions, item: Any, x: Tensor, exponent: Tensor) -> Tensor:
    if exponent.node.op != "const":
        reader.symbols.note("a power with a Parameter as its exponent is read for a base >= 0")
        return entrywise(Recorder.power, x, exponent)
    p = _rational(exponent.node.data if isinstance(item.p, cp.Parameter) else item.p.value)
    narrower = isinstance(p, int) and (p < 0 or p.bit_count() > 1)
    if narrower:
        sign = ">" if p < 0 else ">="
        reader.symbols.note(f"the power {p} is defined for a base {sign} 0 only, as in CVXPY")

    def build(recorder: Recorder, base: Node) -> Node:
        if narrower:
            recorder.require(Condition(POSITIVE if p < 0 else NONNEGATIVE, base))
        return recorder.power(base, const(p))

    return entrywise(build, x)


def _pnorm(reader: Expressions, item: Any, x: Tensor) -> Tensor:
    if (p := _rational(item.p)) < 1:
        sign = ">" if p < 0 else ">="
        reader.symbols.note(f"a p-norm with p = {p} is for entries {sign} 0 only, as in CVXPY")
    return t.reduced(x, _axes(item, x), f.p_norm(p))


def _geo_mean(reader: Expressions, item: Any, x: Tensor) -> Tensor:
    axes = _axes(item, x)
    kept = np.asarray(getattr(item, "_keep", np.ones(x.count(axes), dtype=bool)))
    weights = [_rational(w) for w in (item.p if _kind(item) == "GeoMean" else item.w)]
    if kept.all() and len(set(weights)) == 1:
        return t.reduced(x, axes, by_atom("geo_mean"))
    others = [axis for axis in range(len(x.shape)) if axis not in axes]
    shape = (*[x.shape[axis] for axis in others], len(kept))
    lined_up = reshaped(permuted(x, others + axes[::-1]), shape)
    return f.weighted_mean(rearranged(lined_up, lambda p: p[..., kept]), weights)


def _eigenvalue_sum(reader: Expressions, item: Any, x: Tensor) -> Tensor:
    def build(recorder: Recorder, matrix: Node) -> Node:
        def of_count(count: int) -> Node:
            return recorder.apply("eigsummax", matrix, const(count))

        return largest(of_count, _rational(item.k), x.shape[0])

    return _of_matrices(build)(reader, item, x)


def _dotsort(reader: Expressions, item: Any, x: Tensor, _: Tensor) -> Tensor:
    weights = [reader.symbols.number(w) for w in f.numbers(item.args[1], "dotsort")]
    return of_matrices(lambda recorder, node: sorted_product(recorder, node, weights), (), x)


def _perspective(reader: Expressions, item: Any, s: Tensor, *parts: Tensor) -> Tensor:
    *variables, body = parts
    reader.symbols.note("`perspective` is read for a positive scale only")
    scaled = {x.node: div(x.node, s.node) for x in variables}
    needs = [c for r, node in body.conditions for c in restated(r, substitute(node, scaled))]
    value = body.holding(mul(s.node, substitute(body.node, scaled)))
    return value.needing(dict.fromkeys(map(Need, [Condition(POSITIVE, s.node), *needs])))


def _indicator(reader: Expressions, item: Any) -> Tensor:
    needs: list[Condition] = []
    for constraint in item.args:
        statement, bounds = statement_of(constraint, reader.read, reader.symbols)
        needs += bounds or [*statement.needs, statement.condition]
    return reader.symbols.constant(0).needing(dict.fromkeys(map(Need, needs)))


def _tan(recorder: Recorder, x: Node) -> Node:
    quarter_turn = scale(Fraction(1, 2), recorder.apply("pi"))
    recorder.require(*[Condition(POSITIVE, sub(quarter_turn, side)) for side in (neg(x), x)])
    return recorder.apply("tan", x)


_DEFINITE = "the entropy of a matrix is read for positive definite matrices only"
_SAME_NAME = "abs entr exp huber kl_div log log1p maximum minimum rel_entr sinh tanh asinh atanh"
_WRAPS = ("nonneg", "nonpos", "psd", "nsd", "symmetric", "hermitian", "skew_symmetric")

RULES: dict[str, Rule] = {
    **{name: _entrywise(_atom(name)) for name in f"{_SAME_NAME} normcdf sin cos".split()},
    **dict.fromkeys(("conj", "real", *[f"{word}_wrap" for word in _WRAPS]), _same),
    **dict.fromkeys(("index", "special_index", "diag_mat", "upper_tri"), _moved),
    **dict.fromkeys(("Hstack", "Vstack", "Concatenate"), _join),
    **dict.fromkeys(("Promote", "broadcast_to"), lambda _, e, x: broadcast(x, shape=e.shape)[0]),
    **dict.fromkeys(("Power", "PowerApprox", "power"), _power),
    **dict.fromkeys(("Pnorm", "PnormApprox"), _pnorm),
    **dict.fromkeys(("GeoMean", "GeoMeanApprox", "geo_mean"), _geo_mean),
    **dict.fromkeys(("conv", "convolve"), lambda _, e, a, b: f.convolution(a, b)),
    **dict.fromkeys(("Trace", "trace"), _of_matrices(lambda _, x: matrices.trace(x))),
    "AddExpression": lambda _, e, *terms: t.added(*terms),
    "NegExpression": _entrywise(lambda _, x: neg(x)),
    "MulExpression": lambda _, e, a, b: t.matrix_product(a, b),
    "multiply": lambda _, e, *factors: reduce(t.multiplied, factors),
    "DivExpression": _entrywise(Recorder.divide),
    "imag": _entrywise(lambda _, x: ZERO),
    "reshape": _reshape,
    "transpose": _transpose,
    "diag_vec": _diag,
    "kron": lambda _, e, a, b: f.kron(a, b),
    "Sum": lambda _, e, x: t.summed(x, _axes(e, x)),
    "cumsum": _running(t.running_sum),
    "cumprod": _running(lambda x, axis: t.running(x, axis, by_atom("prod"))),
    "cummax": _running(lambda x, axis: t.running(x, axis, by_atom("max"))),
    "max": _reduction(by_atom("max")),
    "min": _reduction(by_atom("min")),
    "Prod": _reduction(by_atom("prod")),
    "log_sum_exp": _reduction(by_atom("logsumexp")),
    "norm1": _reduction(by_atom("norm", ONE)),
    "norm_inf": _reduction(by_atom("norm_inf")),
    "sum_largest": lambda _, e, x: t.reduced(x, _axes(e, x), f.sum_largest(_rational(e.k))),
    "quad_over_lin": lambda _, e, x, y: t.reduced(x, _axes(e, x), f.over_scalar(y)).needing(
        y.needs
    ),
    "dotsort": _dotsort,
    "logistic": _entrywise(_atom("softplus")),
    "tan": _entrywise(_tan, "`tan` is defined between -pi/2 and pi/2 only, as in CVXPY"),
    "xexp": _entrywise(
        lambda r, x: mul(f.within(NONNEGATIVE, r, x), r.apply("exp", x)),
        "`xexp(x)` is defined for x >= 0 only, as in CVXPY",
    ),
    "one_minus_pos": _entrywise(f.one_minus_pos),
    "sign": _entrywise(lambda _, x: sub(ONE, scale(2, t.at_most_zero(x)))),
    "gmatmul": lambda _, e, x, a: t.applied("exp", t.matrix_product(a, t.applied("log", x))),
    "QuadForm": lambda _, e, x, p: of_matrices(_atom("quad_form"), (), reshaped(x, p.shape[:1]), p),
    "MatrixFrac": _of_matrices(f.matrix_frac),
    "log_det": _of_matrices(lambda r, x: r.apply("logdet", f.symmetric_part(x))),
    "lambda_max": _of_matrices(_atom("eigmax")),
    "lambda_sum_largest": _eigenvalue_sum,
    "normNuc": _of_matrices(lambda r, x: r.apply("schatten_norm", x, ONE)),
    "sigma_max": _of_matrices(_atom("spectral_norm")),
    "tr_inv": _of_matrices(f.tr_inv),
    "condition_number": _of_matrices(f.condition_number),
    "gen_lambda_max": _of_matrices(f.gen_lambda_max),
    "eye_minus_inv": _of_matrices(lambda r, x: r.inv(sub(matrices.eye(x.shape[0]), x))),
    "von_neumann_entr": _of_matrices(f.von_neumann_entr, _DEFINITE),
    "quantum_rel_entr": _of_matrices(f.quantum_rel_entr, _DEFINITE),
    "dist_ratio": _of_matrices(f.dist_ratio),
    "perspective": _perspective,
    "indicator": _indicator,
}
