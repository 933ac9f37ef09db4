"""The functions of JAX whose code is an algorithm and not a formula. They are known by name."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import jax

from hessian_cert.expr.algebra import const
from hessian_cert.read.jax import linalg
from hessian_cert.read.jax.tracing import uses
from hessian_cert.read.jax.values import Known, Value, spread_to
from hessian_cert.read.tensors import operations as t
from hessian_cert.read.tensors.movement import entry_along
from hessian_cert.read.tensors.tensor import Tensor

if TYPE_CHECKING:
    from hessian_cert.read.jax.interpreter import Interpreter

_JAX_FOLDER = os.path.dirname(jax.__file__) + os.sep


def _hypot(a: Tensor, b: Tensor) -> Tensor:
    return t.reduced(t.stacked([a, b], len(a.shape)), [len(a.shape)], t.by_atom("norm", const(2)))


# With the number of arguments.
_ELEMENTWISE: dict[str, tuple[Callable[..., Tensor], int]] = {
    "hypot": (_hypot, 2),
    "log_ndtr": (lambda x: t.applied("log", t.applied("normcdf", x)), 1),
}
_OF_A_MATRIX: dict[str, Callable[[Interpreter, Tensor], Sequence[Value]]] = {
    "_slogdet_small": linalg.slogdet,
    "_slogdet_lu": linalg.slogdet,
    "_slogdet_qr": linalg.slogdet,
    "det": linalg.det,
    "expm": linalg.expm,
    "_sqrtm": linalg.sqrtm,
}


def library_call(
    reader: Interpreter, equation: Any, jaxpr: Any, args: Sequence[Value]
) -> list[Value]:
    """Empty for a user's function of the same name, and once `vmap` or `grad` has changed it."""
    inner = getattr(jaxpr, "jaxpr", jaxpr)
    origin = getattr(getattr(inner, "debug_info", None), "func_src_info", None) or ""
    name, _, place = origin.partition(" at ")
    if not place.startswith(_JAX_FOLDER):
        return []
    inputs, outputs = (
        [tuple(v.aval.shape) for v in vs] for vs in (equation.invars, equation.outvars)
    )
    results: Sequence[Value] = []
    if name in _ELEMENTWISE and not all(isinstance(arg, Known) for arg in args):
        rule, count = _ELEMENTWISE[name]
        if len(args) == count and set(inputs) <= {(), outputs[0]} and not uses(jaxpr, "transpose"):
            results = [
                rule(*[reader.tensor(spread_to(x, outputs[0], reader.symbols)) for x in args])
            ]
    elif name in _OF_A_MATRIX and len(args) == 1:
        if len(inputs[0]) == 2:
            results = _OF_A_MATRIX[name](reader, reader.tensor(args[0]))
        elif len(inputs[0]) == 3 and _factors_at_once(inner):
            batch = reader.tensor(args[0])
            each = [linalg.slogdet(reader, entry_along(batch, 0, i)) for i in range(batch.shape[0])]
            results = [t.stacked(list(map(reader.tensor, c)), 0) for c in zip(*each, strict=True)]
    return list(results) if [getattr(x, "shape", None) for x in results] == outputs else []


def _factors_at_once(jaxpr: Any) -> bool:
    """Then the batch axis of the argument is the first."""
    return any(e.primitive.name == "lu" and e.invars[0] is jaxpr.invars[0] for e in jaxpr.eqns)
