"""Runs a jaxpr on expressions."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from jax.extend.core import Literal

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import InputError
from hessian_cert.expr.algebra import is_zero, neg
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.matrices import transpose
from hessian_cert.read.jax import control, factors, linalg
from hessian_cert.read.jax.choices import MAY_BE_INFINITE, Choices, filled, nan_error
from hessian_cert.read.jax.constants import folded
from hessian_cert.read.jax.facts import Facts
from hessian_cert.read.jax.folding import as_traced
from hessian_cert.read.jax.identities import Identities
from hessian_cert.read.jax.indexing import MOVED, RELABELLING
from hessian_cert.read.jax.library import library_call
from hessian_cert.read.jax.primitives import ELEMENTWISE, OF_TENSORS, OF_VALUES
from hessian_cert.read.jax.values import Choice, Failed, Known, Value, given, spread_to
from hessian_cert.read.tensors.symbols import Symbols
from hessian_cert.read.tensors.tensor import Tensor, Unsupported, as_matrix, entrywise

_CONTROL: dict[str, Callable[..., list[Value]]] = {
    "cond": control.cond,
    "scan": control.scan,
    "while": control.while_loop,
}
# These only wrap a jaxpr, as far as its value goes.
_CALLS = {"jit", "pjit", "closed_call", "core_call", "call", "remat", "remat2", "checkpoint"}
_CALLS |= {"custom_jvp_call", "custom_vjp_call", "custom_vjp_call_jaxpr"}
_LOGIC = {"and", "or", "xor", "not"}
_KEEP_INFINITY = {*MOVED, *RELABELLING, "concatenate", "stack", "convert_element_type", "copy"}
_KEEP_INFINITY |= {"add", "sub", "neg", "mul", "abs", "square", "sqrt", "log", "stop_gradient"}
_KEEP_INFINITY |= {"reduce_sum", "cumsum", "dot_general"}
_COMPARISONS = {"lt", "le", "gt", "ge", "eq", "ne"}


class Interpreter:
    def __init__(self, symbols: Symbols, constants: Mapping[int, Value]) -> None:
        """`constants` has the values of the arrays that the jaxprs close over, by their `id`."""
        self.symbols, self._constants = symbols, constants
        self.facts = Facts(symbols.assumed.conditions, symbols.data)
        self.identities = Identities(self.facts)
        self.choices = Choices(symbols, self.facts)
        self.factors = factors.Factors(self.facts)
        self.tensor = self.choices.tensor

    def call(self, jaxpr: Any, args: Sequence[Value]) -> list[Value]:
        constants = [
            self._constants.get(id(each)) or Known.of_data(self.symbols, each, "")
            for each in getattr(jaxpr, "consts", ())
        ]
        jaxpr = getattr(jaxpr, "jaxpr", jaxpr)
        values = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*constants, *args], strict=True))

        def value_of(variable: Any) -> Value:
            if isinstance(variable, Literal):
                return Known(as_traced(given(variable.val), variable))
            return values[variable]

        for equation in jaxpr.eqns:
            check_deadline()
            if equation.outvars:
                operands = [value_of(variable) for variable in equation.invars]
                results = self.attempt(self._apply, len(equation.outvars), equation, operands)
                values.update(zip(equation.outvars, results, strict=True))
        return [value_of(variable) for variable in jaxpr.outvars]

    def attempt(self, work: Callable[..., Any], count: int, *args: Any) -> list[Value]:
        try:
            results = work(*args)
        except InputError as error:
            return [Failed(error)] * count
        return results if isinstance(results, list) else [results]

    def _apply(self, equation: Any, args: list[Value]) -> Any:
        name, options = equation.primitive.name, equation.params
        if all(0 in getattr(variable.aval, "shape", ()) for variable in equation.outvars):
            return [Known(np.zeros(v.aval.shape, v.aval.dtype)) for v in equation.outvars]
        if name in _CALLS:
            jaxpr = next(options[k] for k in ("jaxpr", "call_jaxpr", "fun_jaxpr") if k in options)
            return library_call(self, equation, jaxpr, args) or self.call(jaxpr, args)
        if name in _CONTROL:
            return _CONTROL[name](self, equation, *args)
        if name in ("device_put", "optimization_barrier"):
            return args
        if name == "select_n" or name in ELEMENTWISE or name in _LOGIC:
            shape = tuple(equation.outvars[0].aval.shape)
            if name == "select_n":
                return self.select(spread_to(args[0], shape, self.symbols), args[1:])
            if not all(isinstance(arg, Known) for arg in args):
                args = [self._without_infinity(spread_to(x, shape, self.symbols)) for x in args]
            return self.choices.through(
                lambda parts: self.attempt(self._entrywise, 1, equation, parts)[0], args
            )
        is_move = name in RELABELLING or (MOVED.get(name) == (0,) and len(equation.outvars) == 1)
        if is_move and isinstance(args[0], Choice):
            return self._moved_choice(equation, args[0], args[1:])
        return self._plain(equation, args)

    def _plain(self, equation: Any, args: Sequence[Value]) -> Any:
        known = [arg for arg in args if isinstance(arg, Known)]
        if len(known) == len(args):
            return folded(self, equation, known)
        return self.exactly(equation, args)

    def exactly(self, equation: Any, args: Sequence[Value]) -> Any:
        name = equation.primitive.name
        if name == "custom_linear_solve":
            return linalg.linear_solve(self, equation, *args)
        for arg in args:
            if isinstance(arg, Failed):
                raise arg.error
        if name == "div" and equation.outvars[0].aval.dtype.kind in "iu":
            raise Unsupported("whole division of what depends on the variables is not supported")
        if name == "concatenate":
            args = [arg for arg in args if isinstance(arg, Failed) or 0 not in arg.shape]
        # Infinity has become a part of the domain, which is right only while it stays infinite.
        exposed = () if name in _KEEP_INFINITY else args[1:] if name == "div" else args
        _refuse_infinity(name, exposed)
        if name in OF_VALUES:
            result = OF_VALUES[name](self, equation, *args)
        elif rule := ELEMENTWISE.get(name) or OF_TENSORS.get(name):
            result = rule(self, equation, *map(self.tensor, args))
        else:
            raise Unsupported(
                f"JAX's `{name}` is not supported on values that depend on the variables"
            )
        _refuse_infinity(name, [result] if exposed is args else [])
        return result

    def _entrywise(self, equation: Any, args: Sequence[Value]) -> Any:
        undefined = [x for x in args if isinstance(x, Known) and x.is_undefined]
        if not undefined or not any(isinstance(x, Tensor) for x in args):
            return self._plain(equation, args)
        name = equation.primitive.name
        if (
            name in ("max", "min")
            and (undefined[0].array == (-np.inf if name == "max" else np.inf)).all()
        ):
            return next(x for x in args if isinstance(x, Tensor))
        if name not in ("add", "sub", "mul", *_COMPARISONS):
            raise Unsupported(f"`{name}` of infinity or NaN is not supported")
        # Beside infinity, any finite number will do; a product has no known sign.
        stand_in = filled(np.nan if name == "mul" else 0.0, undefined[0].shape)
        return self._plain(equation, [stand_in if isinstance(x, Tensor) else x for x in args])

    def _without_infinity(self, value: Value) -> Value:
        """A constant with some infinite entries, as a choice between the two kinds."""
        if not isinstance(value, Known) or value.is_finite or value.is_undefined:
            return value
        finite = np.isfinite(value.array)
        rest = np.where(finite, value.array[~finite][0], value.array)
        tame = np.where(finite, value.array, value.array[finite][0])
        return Choice(finite, Known(tame, bitwise=value.bitwise), Known(rest, name=value.name))

    def _moved_choice(self, equation: Any, value: Value, others: Sequence[Value]) -> Value:
        if not isinstance(value, Choice):
            return self.attempt(self._plain, 1, equation, [value, *others])[0]
        test: Any = value.test
        if isinstance(test, Tensor):
            test = self.tensor(self._moved_choice(equation, test, others))
        elif all(isinstance(each, Known) for each in others):
            test = self._moved_choice(equation, Known(test.astype(float)), others)
            test = test.array == 1
        else:
            return self._moved_choice(equation, self.tensor(value), others)
        high, low = (self._moved_choice(equation, x, others) for x in (value.high, value.low))
        return self.choices.chosen(test, high, low)

    def select(self, which: Value, cases: Sequence[Value]) -> Value:
        if isinstance(which, Choice):
            high, low = (self.select(x, cases) for x in (which.high, which.low))
            return self.choices.chosen(which.test, high, low)
        if isinstance(which, Failed):
            return which
        if isinstance(which, Tensor):
            raise Unsupported("a choice by a number that depends on the variables is not supported")
        index = np.clip(which.array.astype(int), 0, len(cases) - 1)
        if which.doubts and not all(_shares(which.doubts, case) for case in cases):
            raise nan_error()
        if len(cases) == 2 and self._is_own_triangle(index, *cases):
            return cases[1]
        result = cases[0]
        for position, case in enumerate(cases[1:], 1):
            result = self.choices.chosen(index == position, case, result)
        return result

    def _is_own_triangle(self, mask: Any, other: Value, x: Value) -> bool:
        """Whether it is a Cholesky factor with zeros put where it has them."""
        if not (self.factors.sources and isinstance(x, Tensor) and len(x.shape) == 2):
            return False
        for matrix, kept in ((as_matrix(x), mask), (transpose(as_matrix(x)), mask.T)):
            if self.factors.kind_of(matrix) == factors.CHOLESKY:
                return np.array_equal(kept, np.tri(len(kept))) and is_zero(self.tensor(other).node)
        return False

    def sign(self, x: Tensor) -> Value:
        zero, one, minus_one = (filled(value, x.shape) for value in (0.0, 1.0, -1.0))
        below = self.choices.above_zero(entrywise(lambda _, u: neg(u), x), minus_one, zero)
        return self.choices.above_zero(x, one, below)


def _shares(doubts: frozenset[Condition], value: Value) -> bool:
    """Whether it is undefined wherever one of the conditions fails."""
    if isinstance(value, Choice):
        return _shares(doubts, value.high) and _shares(doubts, value.low)
    if isinstance(value, Tensor):
        return {need.condition.node for need in value.needs} >= {each.node for each in doubts}
    return isinstance(value, Known) and value.is_undefined


def _refuse_infinity(name: str, values: Sequence[Any]) -> None:
    if any(isinstance(x, Tensor) and MAY_BE_INFINITE in x.needs for x in values):
        hint = "state the domain with `assume`"
        raise Unsupported(f"`{name}` of what may be infinite is not supported", hint=hint)
