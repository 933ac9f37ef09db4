"""The arrays that a function is given or closes over: their names, and which are variables."""

from __future__ import annotations

import functools
import inspect
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from hessian_cert.errors import InputError
from hessian_cert.read.data import is_sparse
from hessian_cert.read.jax.values import Known, Value, given
from hessian_cert.read.tensors.symbols import Symbols, chosen_names
from hessian_cert.read.text import Texts

_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


@dataclass(eq=False)
class Leaf:
    """One leaf of the pytree of an argument."""

    argument: str
    path: tuple[str, ...]
    value: Any
    name: str = ""
    is_variable: bool = False

    @property
    def is_array(self) -> bool:
        kind = getattr(self.value, "dtype", None)
        return isinstance(kind, np.dtype) and kind.kind in "biufc" or _is_bfloat(kind)

    @property
    def is_number(self) -> bool:
        return self.is_array or type(self.value) in (int, float)

    @property
    def is_unknown(self) -> bool:
        return self.is_variable or isinstance(self.value, jax.ShapeDtypeStruct)


def _is_bfloat(kind: Any) -> bool:
    return isinstance(kind, np.dtype) and kind.name == "bfloat16"


class Arguments:
    def __init__(
        self,
        function: Callable[..., Any],
        examples: Sequence[Any],
        wrt: Texts,
        data: Mapping[str, Any],
    ) -> None:
        if not examples:
            hint = "give them after it, as in `certify(loss, w0, X, y)`"
            raise InputError("a function needs example arguments", hint=hint)
        self.function = function
        names = _parameter_names(function, examples, data)
        self.leaves: list[Leaf] = []
        self._keywords = list(data)
        self._trees: list[Any] = []
        for name, example in zip([*names, *data], [*examples, *data.values()], strict=True):
            found, tree = jax.tree_util.tree_flatten_with_path(example)
            self._trees.append(tree)
            self.leaves += [Leaf(name, tuple(map(_word, path)), leaf) for path, leaf in found]
        _name(self.leaves)
        known = dict.fromkeys([*names, *data, *[leaf.name for leaf in self.leaves]])
        chosen = set(chosen_names([] if wrt is None else wrt, known) or names[:1])
        for leaf in self.leaves:
            leaf.is_variable = leaf.is_number and bool(chosen & {leaf.argument, leaf.name})
            _check(leaf)
        if not any(leaf.is_variable for leaf in self.leaves):
            raise InputError(f"the variable `{min(chosen)}` holds no number or array")

    def call(self, replaced: Mapping[Leaf, Any]) -> Any:
        values = iter([replaced.get(leaf, leaf.value) for leaf in self.leaves])
        args = [t.unflatten([next(values) for _ in range(t.num_leaves)]) for t in self._trees]
        count = len(args) - len(self._keywords)
        return self.function(*args[:count], **dict(zip(self._keywords, args[count:], strict=True)))

    def values(
        self, traced: Sequence[Leaf], constants: Sequence[Any], assume: Texts
    ) -> tuple[Symbols, list[Value], dict[int, Value]]:
        """The symbols, and the values of the `traced` leaves and of a jaxpr's `constants`."""
        numbers = [leaf for leaf in self.leaves if leaf.is_number]
        arrays = [leaf.value for leaf in numbers if not leaf.is_unknown] + list(constants)
        symbols = Symbols(assume, [a for a in map(given, arrays) if isinstance(a, np.ndarray)])
        values: dict[Leaf, Value] = {}
        for leaf in sorted(numbers, key=lambda leaf: not leaf.is_variable):
            name = symbols.reserve(leaf.name)
            if leaf.is_unknown:
                shape = tuple(getattr(leaf.value, "shape", ()))
                values[leaf] = symbols.unknown(name, shape, variable=leaf.is_variable)
            else:
                values[leaf] = Known.of_data(symbols, leaf.value, name)
        static = [(leaf.value, values[leaf]) for leaf in numbers if leaf not in traced]
        outer = [each for each in _surroundings(self.function) if hasattr(each[1], "dtype")]
        closed: dict[int, Value] = {}
        for each in constants:
            closed[id(each)] = _closed_over(symbols, each, static, outer)
        for known in (*values.values(), *closed.values()) if symbols.assume else ():
            if isinstance(known, Known) and known.name and known.is_finite and known.array.size:
                known.tensor(symbols)
        return symbols, [values[leaf] for leaf in traced], closed


def _closed_over(
    symbols: Symbols, constant: Any, static: list[tuple[Any, Value]], outer: list[tuple[str, Any]]
) -> Value:
    def is_it(array: Any) -> bool:
        alike = getattr(array, "shape", None) == constant.shape and array.dtype == constant.dtype
        return array is constant or (alike and np.array_equal(given(array), given(constant)))

    if not isinstance(given(constant), np.ndarray):
        return Known(constant)
    for array, value in static:
        if is_it(array):
            return value
    name = next((name for name, array in outer if is_it(array)), "")
    value = Known.of_data(symbols, constant, symbols.reserve(name) if name else "")
    static += [(constant, value)] if name else []
    return value


def _surroundings(function: Any) -> Iterator[tuple[str, Any]]:
    """What the function's own code can see, by name. It serves only to name constants."""
    while isinstance(function, functools.partial):
        with suppress(TypeError, ValueError):
            bound = inspect.signature(function.func).bind_partial(*function.args)
            yield from bound.arguments.items()
        yield from function.keywords.items()
        function = function.func
    function = inspect.unwrap(function)
    yield from getattr(getattr(function, "__self__", function), "__dict__", {}).items()
    with suppress(TypeError, ValueError):
        seen = inspect.getclosurevars(function)
        yield from [*seen.nonlocals.items(), *seen.globals.items()]


def _parameter_names(function: Any, examples: Sequence[Any], data: Mapping[str, Any]) -> list[str]:
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return ["x", *[f"a{i}" for i in range(1, len(examples))]]
    try:
        signature.bind(*examples, **data)
    except TypeError as error:
        raise InputError("the arguments do not fit the function", hint=str(error)) from None
    parameters = signature.parameters.values()
    names = [each.name for each in parameters if each.kind in _POSITIONAL][: len(examples)]
    rest = next((each.name for each in parameters if each.kind is each.VAR_POSITIONAL), "")
    return names + [f"{rest}_{i}" for i in range(len(examples) - len(names))]


def _word(key: Any) -> str:
    return str(next((getattr(key, a) for a in ("key", "name", "idx") if hasattr(key, a)), key))


def _name(leaves: Sequence[Leaf]) -> None:
    """`params["w"]` is `w` if that is unique, else `params_w`; `params[0]` is `params_0`."""
    arguments = {leaf.argument for leaf in leaves}
    endings = Counter(leaf.path[-1] for leaf in leaves if leaf.path)
    for leaf in leaves:
        last = leaf.path[-1] if leaf.path else ""
        is_own = last.isidentifier() and endings[last] == 1 and last not in arguments
        leaf.name = last if is_own else "_".join([leaf.argument, *leaf.path])


def _check(leaf: Leaf) -> None:
    if is_sparse(leaf.value):
        raise InputError(f"`{leaf.name}` is a SciPy sparse matrix, which JAX cannot multiply")
    if type(leaf.value) is complex or (leaf.is_array and leaf.value.dtype.kind == "c"):
        raise InputError(f"`{leaf.name}` is complex, and only real functions can be convex")
