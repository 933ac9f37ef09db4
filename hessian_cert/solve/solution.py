"""What `minimize` returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

CONVERGED = "converged"
NOT_ATTAINED = "not attained"
UNBOUNDED = "unbounded"
INFEASIBLE = "infeasible"
STALLED = "stalled"
ITERATION_LIMIT = "iteration limit"

_SHOWN_VARIABLES = 20


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """Where a run ended, and what is known about that point."""

    # By name: a float or an array. Empty if there is no point to give.
    x: dict[str, Any]
    value: float
    # True only if the run converged and a proved property makes such a point a global optimum.
    is_global: bool
    method: str
    # Why the run stopped: one of the words above, and a sentence.
    status: str
    message: str
    iterations: int
    # The objective at the start and after each step that the method shows.
    history: tuple[float, ...]
    _headline: str
    _certificate: Callable[[], dict[str, Any] | None] | None = field(default=None)

    @property
    def certificate(self) -> dict[str, Any] | None:
        """The proof of the property behind `is_global`, for `check`."""
        return self._certificate() if self._certificate else None

    def to_dict(self) -> dict[str, Any]:
        """Ready for JSON. A number that is not finite becomes None."""
        return {
            "status": self.status,
            "message": self.message,
            "is_global": self.is_global,
            "value": _finite(self.value),
            "x": {name: np.asarray(value).tolist() for name, value in self.x.items()},
            "method": self.method,
            "iterations": self.iterations,
            "history": [_finite(value) for value in self.history],
            "certificate": self.certificate,
        }

    def __str__(self) -> str:
        lines = [f"{self._headline}    {self.value:.10g}" if self.x else self._headline]
        for name, value in list(self.x.items())[:_SHOWN_VARIABLES]:
            lines.append(f"  {name} = {_shown(value, len(name) + 5)}")
        if len(self.x) > _SHOWN_VARIABLES:
            lines.append(f"  and {len(self.x) - _SHOWN_VARIABLES:,} more variables")
        steps = f"{self.iterations:,} iteration{'' if self.iterations == 1 else 's'}"
        return "\n".join([*lines, f"  {self.message}", f"  method: {self.method}, {steps}"])

    __repr__ = __str__


def _finite(value: float) -> float | None:
    return value if np.isfinite(value) else None


def _shown(value: Any, indent: int) -> str:
    entries = np.asarray(value)
    # What is left of a zero beside larger entries is the solver's noise.
    entries = np.where(abs(entries) < 1e-9 * abs(entries).max(), 0.0, entries)
    formatter: Any = {"float_kind": "{:.7g}".format}
    return np.array2string(
        entries, 100, separator=", ", prefix=" " * indent, formatter=formatter, threshold=40
    )
