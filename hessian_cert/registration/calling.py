"""Calls a user's function: at one point, with care, or over a batch of arrays."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import InputError
from hessian_cert.expr.atoms.declared import NUMBER, SPD, VECTOR, Facts

Array = NDArray[np.float64]

_SIGNATURES = {NUMBER: "()->()", VECTOR: "(n)->()", SPD: "(n,n)->()"}
# An infinite value at larger or smaller entries may be a silent overflow.
_TAME = (1e-2, 1e1)


def shown(point: Any) -> str:
    if np.ndim(point):
        return f"[{', '.join(map(shown, point))}]"
    return f"{float(point) + 0.0:.12g}"


class UserFunction:
    def __init__(self, name: str, function: Callable[[Any], Any], facts: Facts) -> None:
        self.name = name
        self.facts = facts
        self._function = function
        # That of the coarsest value so far: JAX works in single precision unless told otherwise.
        self.epsilon = float(np.finfo(float).eps)

    def at(self, point: Array) -> float:
        """NaN where floats cannot hold the result. Raises if it is not defined at the point."""
        flags: list[str] = []
        try:
            with np.errstate(all="call", call=lambda flag, _: flags.append(flag)):
                value = self._value(point)
        except OverflowError:
            return math.nan
        except InputError:
            raise
        except Exception as error:
            cause = f"it raises {type(error).__name__}: {error!s:.200}"
            raise self._undefined(point, cause) from error
        if "overflow" in flags or "underflow" in flags:
            return math.nan
        if math.isfinite(value):
            return value
        sizes = np.abs(point[point != 0])
        is_tame = ((_TAME[0] <= sizes) & (sizes <= _TAME[1])).all()
        if is_tame or "invalid value" in flags:
            raise self._undefined(point, f"it gives {value}")
        return math.nan

    def _value(self, point: Array) -> float:
        value = np.asarray(self._function(point.copy() if point.ndim else point[()]))
        if value.size != 1 or value.dtype.kind not in "fiub":
            message = f"`{self.name}` must return one real number, but at {shown(point)} it gives"
            raise InputError(f"{message} {value.tolist()!r:.80}")
        if value.dtype.kind == "f" and value.dtype.itemsize < 8:
            self.epsilon = float(np.finfo(value.dtype).eps)
        return float(value.item())

    def _undefined(self, point: Array, cause: str) -> InputError:
        keywords = {NUMBER: "`argument` and `domain`", VECTOR: "`size` and `domain`", SPD: "`size`"}
        message = f"`{self.name}` is not defined at {shown(point)}, where {cause}"
        return InputError(message, hint=f"check {keywords[self.facts.argument]}")

    def on_arrays(self, xp: Any, x: Any) -> Any:
        """The atom's numeric form. The caller masks what lies outside the domain."""
        argument = self.facts.argument
        points = x.reshape(*x.shape[:-2], -1) if argument == VECTOR else x
        if xp is np:
            with warnings.catch_warnings(action="ignore"):
                values = np.vectorize(self._or_nan, [float], signature=_SIGNATURES[argument])(
                    points
                )
        else:
            try:
                values = xp.vectorize(self._function, signature=_SIGNATURES[argument])(points)
            except TypeError as error:
                message = f"JAX cannot trace the function of the atom `{self.name}`"
                raise InputError(message, hint="write it with jax.numpy") from error
        return values if argument == NUMBER else values[..., None, None]

    def _or_nan(self, point: Any) -> float:
        check_deadline()
        try:
            return self._value(np.asarray(point))
        except Exception:
            return math.nan
