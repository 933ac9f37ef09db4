"""A cooperative time limit. It lives in a context variable, so it works from any thread."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


class OutOfTime(Exception):
    """The time limit passed. Whoever set the limit catches this and answers unknown."""


def check_deadline() -> None:
    """Call this in every loop that can run long."""
    if time.monotonic() > _deadline.get():
        raise OutOfTime


def seconds_left() -> float:
    return _deadline.get() - time.monotonic()


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Limit the block to `seconds`, or to the enclosing limit if that comes first."""
    token = _deadline.set(min(_deadline.get(), time.monotonic() + seconds))
    try:
        yield
    finally:
        _deadline.reset(token)


@contextmanager
def unlimited() -> Iterator[None]:
    """Lift the limit, for work that must finish, such as wording an answer already found."""
    token = _deadline.set(math.inf)
    try:
        yield
    finally:
        _deadline.reset(token)
