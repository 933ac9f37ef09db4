"""Operations on values that do not depend on the variables.

Each is computed, since the result may be an index or a test. Arithmetic also keeps its formula, so
that `X.T @ X` is exactly semidefinite and no rounding reaches a verdict.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from hessian_cert.expr.conditions import Condition
from hessian_cert.read.jax.folding import as_traced, computed
from hessian_cert.read.jax.indexing import MOVED, RELABELLING
from hessian_cert.read.jax.primitives import ELEMENTWISE
from hessian_cert.read.jax.values import Known, Value
from hessian_cert.read.tensors.symbols import Symbols
from hessian_cert.read.tensors.tensor import Tensor

if TYPE_CHECKING:
    from hessian_cert.read.jax.interpreter import Interpreter

_UNCHANGED = {"convert_element_type", "stop_gradient", "copy", "copy_p", "name"}
# On exact numbers, floats do these exactly.
_EXACT = {*MOVED, "concatenate", "stack", "sort", "top_k", "iota", "floor", "ceil", "round", "sign"}
_EXACT |= {"reduce_max", "reduce_min", "max", "min", "abs", "bitcast_convert_type"}
# Whole numbers up to this size do not overflow in one step.
_SMALL = 10


def folded(reader: Interpreter, equation: Any, args: Sequence[Known]) -> list[Value]:
    name = equation.primitive.name
    if name in RELABELLING:
        make = partial(reader.exactly, equation, args) if args[0].make else None
        return [replace(args[0], array=computed(equation, [args[0].array])[0], make=make)]
    arrays = [as_traced(x.array, v) for x, v in zip(args, equation.invars, strict=True)]
    if name in ELEMENTWISE and len({x.shape for x in arrays} - {()}) > 1:
        arrays = list(np.broadcast_arrays(*arrays))
    arrays = list(map(as_traced, computed(equation, arrays), equation.outvars))
    if not all(isinstance(x, np.ndarray) for x in (*arrays, *[arg.array for arg in args])):
        return [Known(array) for array in arrays]
    if same := _unchanged(name, args, arrays):
        return [same]
    culprit = next((arg.name for arg in args if arg.name and not arg.is_finite), "")
    bitwise, doubts = any(x.bitwise for x in args), frozenset[Condition]()
    doubts = args[0].doubts if len(args) == 1 else doubts
    results = [Known(x, bitwise=bitwise, name=culprit, doubts=doubts) for x in arrays]
    first = results[0]
    if first.array.dtype.kind == "i" and name in ("add", "sub", "neg") and first.array.size > 1:
        if any(x.make for x in args) and all(abs(x.array).max() <= _SMALL for x in args):
            first.make = partial(reader.exactly, equation, args)
    elif first.array.dtype.kind == "f" and first.array.size:
        is_exact = name in _EXACT and not any(x.is_rounded for x in args)
        if not is_exact and not any(x.is_undefined for x in args):
            _give_formulas(reader, equation, args, results)
    return list(results)


def _unchanged(name: str, args: Sequence[Known], results: Sequence[Any]) -> Known | None:
    """The operand under its own name, if the result is that again."""
    if len(results) > 1 or (name not in _UNCHANGED and MOVED.get(name) != (0,)):
        return None
    source, (result,) = args[0], results
    if name in _UNCHANGED and source.array.dtype.kind == result.dtype.kind == "f":
        return source
    if source.is_rounded or not np.array_equal(source.array, result):
        return None
    return replace(source, array=result)


def _give_formulas(
    reader: Interpreter, equation: Any, args: Sequence[Known], results: Sequence[Known]
) -> None:
    formulas = reader.attempt(reader.exactly, len(results), equation, args)
    for result, formula in zip(results, formulas, strict=True):
        if result.is_finite and result.array.dtype.kind == "f":
            result.is_rounded = True
            result.make = partial(_value, reader.symbols, equation, formula, result.array)


def _value(symbols: Symbols, equation: Any, formula: Value, array: Any) -> Tensor:
    if isinstance(formula, Tensor):
        return formula
    name = equation.primitive.name
    symbols.note(f"`{name}` of data is taken as JAX computes it, in floating point")
    return symbols.constant(array)
