"""A function whose cone form needs extra variables, as a CVXPY atom."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from cvxpy.atoms.affine.wraps import Wrap


class Lifted(Wrap):  # type: ignore[misc]
    """Like any atom, it shows the solver its cones and has its value from a formula.

    The argument is a `partial_optimize`, whose own value would take a solver's time and error.
    """

    def __init__(self, partial: Any, formula: Callable[[], float | None]) -> None:
        self._formula = formula
        super().__init__(partial)

    def variables(self) -> list[Any]:
        return list(self.args[0].dont_opt_vars)

    def copy(self, args: Any = None, id_objects: Any = None) -> Any:
        """The formula does not follow a change of the arguments."""
        return Lifted(self.args[0], self._formula) if args is None else Wrap(args[0])

    def _value_impl(self) -> Any:
        value = self._formula()
        # On the edge of an open domain the formula has no value, but the cones have its limit.
        return self.args[0].value if value is not None and np.isnan(value) else value
