"""Reads a JAX function, by tracing it to a jaxpr and giving each primitive its real meaning."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from hessian_cert.errors import InputError
from hessian_cert.expr.problem import Problem, Role
from hessian_cert.read.jax.arguments import Arguments
from hessian_cert.read.jax.choices import MAY_BE_INFINITE
from hessian_cert.read.jax.interpreter import Interpreter
from hessian_cert.read.jax.tracing import constants_of, precision, traced
from hessian_cert.read.model import Statement
from hessian_cert.read.tensors.tensor import Unsupported
from hessian_cert.read.text import Texts


def read_jax(
    function: Callable[..., Any],
    examples: Sequence[object],
    *,
    wrt: Texts = None,
    assume: Texts = None,
    data: Mapping[str, Any] | None = None,
) -> Problem:
    """The first argument is the variable, unless `wrt` names others. The rest are data."""
    arguments = Arguments(function, examples, wrt, data or {})
    trace = traced(arguments)
    symbols, inputs, constants = arguments.values(trace.leaves, constants_of(trace.jaxpr), assume)
    interpreter = Interpreter(symbols, constants)
    try:
        with precision(trace.is_double):
            (result,) = interpreter.call(trace.jaxpr, inputs)
            value = interpreter.tensor(result)
        node, needs = interpreter.factors.eliminated(value)
    except Unsupported as error:
        raise InputError(error.message, hint=error.hint) from None
    needs = tuple(need for need in needs if need != MAY_BE_INFINITE.condition)
    return symbols.problem([Statement(node, Role.EXPRESSION, needs)])
