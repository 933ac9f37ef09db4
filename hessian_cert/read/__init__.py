"""Readers: each turns one kind of input into a `Problem`."""

from __future__ import annotations

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from hessian_cert.errors import InputError
from hessian_cert.expr.problem import Problem

# The kind of a source -> the module whose `reread(source)` takes it. Imported only when needed.
_READERS = {
    "text": "hessian_cert.read.text",
    "nl": "hessian_cert.read.nl",
    "stored": "hessian_cert.read.stored",
}


def reread(source: Any) -> Problem:
    """The problem whose `source` this is. Damaged or foreign JSON raises `InputError`."""
    kind = source.get("kind") if isinstance(source, Mapping) else None
    if not isinstance(kind, str) or kind not in _READERS:
        raise InputError("the source is of no known kind")
    problem: Problem = import_module(_READERS[kind]).reread(source)
    return problem
