"""`register_atom`: a user's own function, with facts that are tested and then trusted."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

from hessian_cert.errors import InputError
from hessian_cert.expr.atoms import ATOMS
from hessian_cert.expr.atoms.declared import Facts, declared_atom, facts_of
from hessian_cert.registration.calling import UserFunction
from hessian_cert.registration.keywords import checked_facts, require_free
from hessian_cert.registration.trials import require_true

__all__ = ["register_atom"]

_table_lock = threading.Lock()


def register_atom(
    name: str,
    function: Callable[[Any], Any],
    *,
    argument: str = "scalar",
    size: int | None = None,
    domain: str | None = None,
    range: str | None = None,
    curvature: str | None = None,
    monotonicity: str | None = None,
    geodesic: str | None = None,
    replace: bool = False,
) -> None:
    """Add a continuous function of one argument to the language, for this process.

    `function` takes a float (`argument="scalar"`; on an array the atom acts entry by entry), a
    1-D array ("vector") or a positive definite matrix ("spd"), and returns a number. `size` fixes
    the size of that array. `domain`, of each entry, and `range` are intervals such as "[0, inf)".

    `curvature` is "convex", "concave" or "affine". `monotonicity` is "increasing" or "decreasing",
    not strictly, and for a matrix in the Loewner order. `geodesic` is "convex", "concave" or
    "linear", or one of those after "log-" if the logarithm is so.

    Each fact is tested in floats, and an `InputError` gives the counterexample to a false one.
    Passing is no proof, so every answer that leans on the atom says so.
    """
    require_free(name)
    if not callable(function):
        raise InputError(f"`function` must be callable, not a `{type(function).__name__}`")
    facts = checked_facts(argument, size, domain, range, curvature, monotonicity, geodesic)
    wrapped = UserFunction(name, function, facts)
    require_true(wrapped)
    with _table_lock:
        _require_compatible(name, facts, replace)
        ATOMS[name] = declared_atom(name, facts, wrapped.on_arrays)


def _require_compatible(name: str, facts: Facts, replace: bool) -> None:
    earlier = facts_of(name)
    if earlier is None or earlier == facts:
        return
    # Results that were read before hold the earlier domain, and may yet be asked for a verdict.
    if (earlier.argument, earlier.size, earlier.domain) != (
        facts.argument,
        facts.size,
        facts.domain,
    ):
        message = f"`{name}` is already registered with another argument, size or domain"
        raise InputError(message, hint="choose another name")
    if not replace:
        message = f"`{name}` is already registered with other facts"
        raise InputError(message, hint="choose another name, or pass `replace=True`")
