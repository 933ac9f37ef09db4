"""From a Python function to a jaxpr. The user's JAX settings stay as they were."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

import jax
import jax.experimental
import jax.numpy as jnp

from hessian_cert.deadline import OutOfTime
from hessian_cert.errors import InputError
from hessian_cert.read.jax.arguments import Arguments, Leaf

_HINTS = {
    "TracerArrayConversionError": "it calls NumPy on the variable; use `jax.numpy`",
    "TracerBoolConversionError": "it branches on the variable; use `jnp.where` in place of `if`",
    "ConcretizationTypeError": "it needs the variable as a Python number; use `jax.numpy`",
    "NonConcreteBooleanIndexError": "it indexes with a test of the variable; use `jnp.where`",
}


abstract_array: Any = jax.ShapeDtypeStruct


class Trace(NamedTuple):
    jaxpr: Any
    # Its inputs.
    leaves: list[Leaf]
    is_double: bool


def precision(is_double: bool) -> AbstractContextManager[Any]:
    switch = getattr(jax if hasattr(jax, "enable_x64") else jax.experimental, "enable_x64")  # noqa: B009
    return switch(True) if is_double else nullcontext()


def traced(arguments: Arguments) -> Trace:
    """Best with the data traced, so that no arithmetic on it is rounded, and in double precision,
    so that no constant is. Code that needs concrete data or its own types gets those."""
    unknown = [leaf for leaf in arguments.leaves if leaf.is_unknown]
    arrays = [x for x in arguments.leaves if x.is_unknown or x.is_array or type(x.value) is float]
    attempts = [(arrays, True, False), (arrays, False, False)]
    attempts += [(unknown, True, False), (unknown, False, True)]
    for leaves, is_double, is_eager in attempts:
        try:
            jaxpr = _jaxpr(arguments, leaves, is_double, is_eager)
        except (OutOfTime, InputError):
            raise
        except Exception as error:
            failure = error
            continue
        # Random numbers depend on the precision.
        if not is_double or not uses(jaxpr, "random_bits"):
            return Trace(jaxpr, leaves, is_double)
    kind, first_line = type(failure).__name__, str(failure).strip().partition("\n")[0]
    hint = _HINTS.get(kind, f"{kind}: {first_line:.300}")
    raise InputError("JAX cannot trace the function", hint=hint) from failure


def _jaxpr(arguments: Arguments, leaves: list[Leaf], is_double: bool, is_eager: bool) -> Any:
    def call(*values: Any) -> Any:
        with jax.ensure_compile_time_eval() if is_eager else nullcontext():
            return arguments.call(dict(zip(leaves, values, strict=True)))

    with precision(is_double):
        jaxpr, result = jax.make_jaxpr(call, return_shape=True)(*map(_abstract, leaves))
    if not hasattr(result, "shape"):
        found = "nothing" if result is None else f"a `{type(result).__name__}`"
        raise InputError(f"the function must return one number, but returns {found}")
    if result.size != 1:
        message = f"the function must return one number, but returns the shape {result.shape}"
        raise InputError(message, hint="add up the entries, or choose one")
    return jaxpr


def _abstract(leaf: Leaf) -> Any:
    if type(leaf.value) in (int, float):
        return float(leaf.value)
    is_real = leaf.is_variable or jnp.issubdtype(leaf.value.dtype, jnp.floating)
    kind = jax.dtypes.canonicalize_dtype(float if is_real else leaf.value.dtype)
    return abstract_array(leaf.value.shape, kind)


def _jaxprs(root: Any) -> list[Any]:
    """It and those inside it, each once."""
    found, seen = [root], {id(root)}
    for jaxpr in found:
        for equation in getattr(jaxpr, "jaxpr", jaxpr).eqns:
            for value in equation.params.values():
                for inner in value if isinstance(value, tuple) else (value,):
                    if hasattr(inner, "eqns") and id(inner) not in seen:
                        seen.add(id(inner))
                        found.append(inner)
    return found


def uses(jaxpr: Any, primitive: str) -> bool:
    return any(e.primitive.name == primitive for each in _jaxprs(jaxpr) for e in each.eqns)


def constants_of(jaxpr: Any) -> list[Any]:
    return [array for each in _jaxprs(jaxpr) for array in getattr(each, "consts", ())]
