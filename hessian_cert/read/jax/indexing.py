"""The primitives that move entries, or add them up at fixed places."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from hessian_cert.expr import matrices
from hessian_cert.read.jax.folding import computed
from hessian_cert.read.jax.tracing import precision
from hessian_cert.read.jax.values import Known, Value
from hessian_cert.read.tensors import operations as t
from hessian_cert.read.tensors.movement import permuted, picked, reshaped
from hessian_cert.read.tensors.tensor import (
    Tensor,
    Unsupported,
    as_matrix,
    from_matrix,
    placed,
    settled,
)

if TYPE_CHECKING:
    from hessian_cert.read.jax.interpreter import Interpreter

_MAX_DENSE_MAP = 4_000_000


def _shape(equation: Any) -> tuple[int, ...]:
    return tuple(equation.outvars[0].aval.shape)


def _reshape(reader: Interpreter, equation: Any, x: Tensor) -> Tensor:
    order = equation.params.get("dimensions") if equation.primitive.name == "reshape" else None
    return reshaped(x if order is None else permuted(x, order), _shape(equation))


# These keep the name of data, and cost nothing.
RELABELLING: dict[str, Callable[..., Tensor]] = {
    "broadcast_in_dim": lambda _, e, x: placed(x, _shape(e), e.params["broadcast_dimensions"]),
    "transpose": lambda _, e, x: permuted(x, e.params["permutation"]),
    "reshape": _reshape,
    "squeeze": _reshape,
}

# For each primitive that only moves entries, the positions of the operands whose entries it moves.
MOVED: dict[str, tuple[int, ...]] = {
    **dict.fromkeys(("slice", "dynamic_slice", "gather", "rev", "split", "unstack", "tile"), (0,)),
    **dict.fromkeys(("pad", "dynamic_update_slice"), (0, 1)),
    "scatter": (0, 2),
}


def _indices(equation: Any, value: Value) -> Any:
    if not isinstance(value, Known):
        name = equation.primitive.name
        raise Unsupported(f"an index that depends on the variables (in `{name}`) is not supported")
    return value.array


def moved(reader: Interpreter, equation: Any, *args: Value) -> list[Tensor]:
    """JAX moves the numbers of the entries, and the entries follow them."""
    sources = {i: reader.tensor(args[i]) for i in MOVED[equation.primitive.name]}
    arrays = [None if i in sources else _indices(equation, arg) for i, arg in enumerate(args)]
    starts, start = {}, 0
    for i, x in sources.items():
        arrays[i] = np.arange(start + 1, start + x.size + 1, dtype=np.int32).reshape(x.shape)
        starts[i], start = start, start + x.size
    changes: dict[str, Any] = {"fill_value": 0} if equation.primitive.name == "gather" else {}
    if equation.primitive.name == "scatter":
        changes = {"update_jaxpr": None, "update_consts": ()}
    results = []
    for numbers in computed(equation, arrays, **changes):
        if not numbers.all():
            raise Unsupported("an index is out of bounds")
        own = [
            (x, (numbers - starts[i]) * (numbers <= starts[i] + x.size)) for i, x in sources.items()
        ]
        results.append(t.added(*[picked(x, picks) for x, picks in own]))
    return results


def scatter_add(
    reader: Interpreter, equation: Any, x: Value, indices: Value, update: Value
) -> Tensor:
    x, update, at = reader.tensor(x), reader.tensor(update), _indices(equation, indices)
    options = {k: equation.params[k] for k in ("dimension_numbers", "mode")}
    with precision(True):
        # The transposed map tells each update where it lands.
        _, back = jax.vjp(
            lambda u: jax.lax.scatter_add(np.zeros(x.shape), at, u, **options),
            np.zeros(update.shape),
        )
        targets = np.asarray(back(np.arange(1.0, x.size + 1).reshape(x.shape))[0]).astype(np.int64)
    marks = matrices.transpose(reader.symbols.selection(targets.ravel() - 1, x.size))
    sums = matrices.matmul(marks, as_matrix(reshaped(update, (update.size,))))
    return t.added(x, from_matrix(reader.symbols, x.shape, sums).needing(settled(update)))


def linear_map(reader: Interpreter, equation: Any, *args: Value) -> Tensor:
    """A convolution or a window sum. Each entry of its matrix is one weight, so nothing rounds."""
    varying = [i for i, arg in enumerate(args) if not isinstance(arg, Known)] or [0]
    x, shape = reader.tensor(args[varying[0]]), _shape(equation)
    if len(varying) > 1 or x.size * math.prod(shape) > _MAX_DENSE_MAP:
        limit = f"with one fixed operand, and up to {_MAX_DENSE_MAP:,} weights"
        raise Unsupported(f"`{equation.primitive.name}` is supported only {limit}")

    def run(array: Any) -> Any:
        given = [array if i in varying else _indices(equation, a) for i, a in enumerate(args)]
        return equation.primitive.bind(*given, **equation.params)

    weights = jax.jacfwd(run)(np.zeros(x.shape, equation.invars[varying[0]].aval.dtype))
    matrix = reader.symbols.constant(np.asarray(weights).reshape(-1, x.size))
    return reshaped(t.matrix_product(matrix, reshaped(x, (x.size,))), shape)
