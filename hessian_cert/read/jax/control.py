"""Loops and branches. A loop that only adds up is read as one sum; any other is unrolled."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
from jax.extend.core import Literal, jaxpr_as_fun

from hessian_cert.read.jax.tracing import abstract_array
from hessian_cert.read.jax.values import Failed, Known, Value, spread_to
from hessian_cert.read.tensors import operations as t
from hessian_cert.read.tensors.movement import entry_along
from hessian_cert.read.tensors.tensor import Unsupported

if TYPE_CHECKING:
    from hessian_cert.read.jax.interpreter import Interpreter

_MAX_STEPS = 100_000


def cond(reader: Interpreter, equation: Any, index: Value, *args: Value) -> list[Value]:
    branches = equation.params["branches"]
    if isinstance(index, Known):
        return reader.call(branches[min(max(int(index.array), 0), len(branches) - 1)], args)
    outcomes = zip(*[reader.call(branch, args) for branch in branches], strict=True)
    shapes = [tuple(variable.aval.shape) for variable in equation.outvars]
    return [
        reader.select(spread_to(index, shape, reader.symbols), cases)
        for shape, cases in zip(shapes, outcomes, strict=True)
    ]


def while_loop(reader: Interpreter, equation: Any, *args: Value) -> list[Value]:
    options = equation.params
    tests, bodies = options["cond_nconsts"], options["cond_nconsts"] + options["body_nconsts"]
    state = list(args[bodies:])
    for _ in range(_MAX_STEPS):
        (goes_on,) = reader.call(options["cond_jaxpr"], [*args[:tests], *state])
        if not isinstance(goes_on, Known) or goes_on.shape:
            raise Unsupported("a `while_loop` whose end depends on the variables is not supported")
        if not goes_on.array:
            return state
        state = reader.call(options["body_jaxpr"], [*args[tests:bodies], *state])
    raise Unsupported(f"a `while_loop` of more than {_MAX_STEPS:,} steps is not supported")


def scan(reader: Interpreter, equation: Any, *args: Value) -> list[Value]:
    options = equation.params
    body, length, carried = options["jaxpr"], options["length"], options["num_carry"]
    fixed, rest = args[: options["num_consts"]], args[options["num_consts"] :]
    state, arrays = list(rest[:carried]), rest[carried:]
    is_plain = length > 1 and not options["reverse"]
    if is_plain and (results := _all_at_once(reader, equation, fixed, state, arrays)):
        return results
    rows: list[list[Value]] = [[]] * length
    for step in range(length)[:: -1 if options["reverse"] else 1]:
        results = reader.call(body, [*fixed, *state, *[_row(reader, x, step) for x in arrays]])
        state, rows[step] = results[:carried], results[carried:]
    columns = [[row[i] for row in rows] for i in range(len(equation.outvars) - carried)]
    return [*state, *[reader.attempt(_stacked, 1, reader, column)[0] for column in columns]]


def _row(reader: Interpreter, x: Value, step: int) -> Value:
    if isinstance(x, Failed):
        return x
    if isinstance(x, Known) and not x.is_rounded:
        return Known(x.array[step, ...], bitwise=x.bitwise)
    row = entry_along(reader.tensor(x), 0, step)
    return Known(x.array[step, ...], lambda: row, True) if isinstance(x, Known) else row


def _stacked(reader: Interpreter, rows: Sequence[Value]) -> Value:
    if not rows:
        raise Unsupported("an array without entries is not supported")
    known = [row for row in rows if isinstance(row, Known) and not row.is_rounded]
    if len(known) == len(rows):
        return Known(np.stack([row.array for row in known]), bitwise=known[0].bitwise)
    return t.stacked([reader.tensor(row) for row in rows], 0)


def _all_at_once(
    reader: Interpreter,
    equation: Any,
    fixed: Sequence[Value],
    state: Sequence[Value],
    arrays: Sequence[Value],
) -> list[Value] | None:
    """If each carry is a counter or a running total that nothing reads, the steps are a `vmap`."""
    body, length = equation.params["jaxpr"], equation.params["length"]
    inputs = body.jaxpr.invars[len(fixed) : len(fixed) + len(state)]
    pairs = list(zip(inputs, body.jaxpr.outvars, strict=False))
    counters: dict[int, Any] = {}
    for i, (start, pair) in enumerate(zip(state, pairs, strict=True)):
        if isinstance(start, Known) and (stride := _stride(body.jaxpr, *pair)) is not None:
            counters[i] = (start.array + stride * np.arange(length + 1)).astype(pair[0].aval.dtype)
        elif not _only_adds_to(body.jaxpr, *pair):
            return None
    starts = [
        Known(counters[i][:-1] if i in counters else np.zeros(v.aval.shape, v.aval.dtype))
        for i, v in enumerate(inputs)
    ]
    axes = [None] * len(fixed) + [0 if i in counters else None for i in range(len(state))]
    axes += [0] * len(arrays)
    shapes = [
        abstract_array(v.shape if axis is None else (length, *v.shape), v.dtype)
        for v, axis in zip(body.in_avals, axes, strict=True)
    ]
    mapped = jax.make_jaxpr(jax.vmap(jaxpr_as_fun(body), axes, axis_size=length))(*shapes)
    results = reader.call(mapped, [*fixed, *starts, *arrays])
    if any(isinstance(each, Failed) for each in results):
        return None
    for i, start in enumerate(state):
        if i in counters:
            results[i] = Known(counters[i][-1, ...])
        else:
            results[i] = t.added(reader.tensor(start), t.summed(reader.tensor(results[i]), [0]))
    return results


def _stride(jaxpr: Any, before: Any, after: Any) -> int | None:
    maker = next((each for each in jaxpr.eqns if each.outvars[0] is after), None)
    if maker is None or maker.primitive.name != "add" or before.aval.shape:
        return None
    first, second = maker.invars
    counts = first is before and isinstance(second, Literal) and before.aval.dtype.kind == "i"
    return int(second.val) if counts else None


def _only_adds_to(jaxpr: Any, before: Any, after: Any) -> bool:
    used = [*[v for each in jaxpr.eqns for v in each.invars], *jaxpr.outvars]
    uses = Counter(map(id, used))
    total = before
    for each in jaxpr.eqns:
        places = [i for i, variable in enumerate(each.invars) if variable is total]
        if places:
            name = each.primitive.name
            adds = name in ("add", "convert_element_type") or (name, places) == ("sub", [0])
            same_type = each.outvars[0].aval.dtype == before.aval.dtype
            if not adds or not same_type or uses[id(total)] != 1:
                return False
            total = each.outvars[0]
    return total is after and uses[id(total)] == 1 and before.aval.dtype.kind == "f"
