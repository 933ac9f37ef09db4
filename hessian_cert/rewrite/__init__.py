"""Rewrites that CVXPY accepts. docs/rewrites.md describes them."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from hessian_cert.rewrite.errors import NoRewrite

__all__ = ["NoRewrite", "cvxpy_problem", "mention", "to_cvxpy"]

_HOMES = {"cvxpy_problem": "outcomes", "mention": "outcomes", "to_cvxpy": "api"}

if TYPE_CHECKING:
    from hessian_cert.rewrite.api import to_cvxpy
    from hessian_cert.rewrite.outcomes import cvxpy_problem, mention
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
