"""What a variable of a jaxpr can stand for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hessian_cert.errors import InputError
from hessian_cert.expr.conditions import Condition
from hessian_cert.read.tensors.symbols import Symbols, is_short
from hessian_cert.read.tensors.tensor import Axes, Tensor, broadcast

Mask = NDArray[np.bool_]


def given(value: Any) -> Any:
    """As a NumPy array, unless it is a random key."""
    kind = getattr(value, "dtype", np.dtype(float))
    if not isinstance(kind, np.dtype):
        return value
    return np.asarray(value, dtype=np.float32 if kind.name == "bfloat16" else None)


@dataclass(eq=False)
class Known:
    """An array that does not depend on the variables. `array` serves as an index or a test."""

    array: Any
    # Gives its exact value, where that has a name or a formula. Else it is `array`.
    make: Callable[[], Tensor] | None = None
    # Whether `array` is only near that value.
    is_rounded: bool = False
    # Whether it comes from a long array, whose entries count bit for bit.
    bitwise: bool = False
    name: str = ""
    # For the outcome of a test: outside these conditions, it tested NaN and may be another.
    doubts: frozenset[Condition] = frozenset()

    @staticmethod
    def of_data(symbols: Symbols, value: Any, name: str) -> Known:
        array = given(value)
        bitwise = array.size > 1 and not is_short(array)
        make = partial(symbols.constant, array, name) if name else None
        return Known(array, make, bitwise=bitwise, name=name)

    @property
    def shape(self) -> Axes:
        return tuple(self.array.shape)

    @cached_property
    def is_finite(self) -> bool:
        return self.array.dtype.kind != "f" or bool(np.isfinite(self.array).all())

    @cached_property
    def is_undefined(self) -> bool:
        """Whether no entry is finite."""
        return not self.is_finite and not np.isfinite(self.array).any()

    def tensor(self, symbols: Symbols) -> Tensor:
        if "_tensor" not in vars(self):
            plain = partial(symbols.constant, self.array, bitwise=self.bitwise)
            try:
                self._tensor: Tensor = (self.make or plain)()
            except InputError:
                if self.is_finite:
                    raise
                what = f"the data `{self.name}`" if self.name else "the function"
                fault = "NaN" if np.isnan(self.array).any() else "infinity"
                raise InputError(f"{what} holds {fault}") from None
        return self._tensor


@dataclass(frozen=True, eq=False)
class Choice:
    """`high` where `test > 0`, else `low`. All three have one shape.

    It stays open for as long as it can, since a later operation may close its jump.
    """

    test: Tensor | Mask
    high: Value
    low: Value

    @property
    def shape(self) -> Axes:
        return tuple(self.test.shape)

    @cached_property
    def leaves(self) -> int:
        return sum(x.leaves if isinstance(x, Choice) else 1 for x in (self.high, self.low))


@dataclass(frozen=True)
class Failed:
    """What could not be read. It is an error only if the result depends on it."""

    error: InputError


Value = Known | Tensor | Choice | Failed


def spread_to(value: Value, shape: Axes, symbols: Symbols) -> Value:
    if isinstance(value, Failed) or value.shape == shape:
        return value
    if isinstance(value, Tensor):
        return broadcast(value, shape=shape)[0]
    if isinstance(value, Known):
        return replace(
            value,
            array=np.broadcast_to(value.array, shape),
            make=lambda: broadcast(value.tensor(symbols), shape=shape)[0],
        )
    test = value.test
    test = (
        broadcast(test, shape=shape)[0]
        if isinstance(test, Tensor)
        else np.broadcast_to(test, shape)
    )
    return Choice(test, *[spread_to(x, shape, symbols) for x in (value.high, value.low)])
