"""Checks on the numeric options that several entry points share."""

from __future__ import annotations

import math
from numbers import Real

from hessian_cert.errors import InputError


class DefaultSeconds(float):
    """A time limit that the user did not choose, which a large model may extend."""


DEFAULT_TIMEOUT: float = DefaultSeconds(10.0)


def checked_tol(tol: object) -> float:
    value = _as_float(tol)
    if not 0 <= value < 1:
        raise InputError(f"`tol` must be a number from 0 to below 1, not {tol!r:.40}")
    return value


def checked_timeout(timeout: object) -> float:
    """In seconds. None is no limit."""
    if isinstance(timeout, DefaultSeconds):
        return timeout
    value = math.inf if timeout is None else _as_float(timeout)
    if not value >= 0:
        raise InputError(f"`timeout` must be a number of seconds, 0 or more, not {timeout!r:.40}")
    return value


def _as_float(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.nan
