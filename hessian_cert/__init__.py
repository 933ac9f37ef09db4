"""Is this function convex? A proof, a counterexample, or an honest unknown."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from hessian_cert.errors import InputError

__version__ = "0.1.0"
__all__ = [
    "CertificateError",
    "InputError",
    "NoRewrite",
    "Result",
    "certify",
    "check",
    "compare",
    "hessian",
    "minimize",
    "register_atom",
    "to_cvxpy",
]

# Loaded on first use, so that each path imports only what it needs.
_HOMES = {
    "CertificateError": "certificate",
    "NoRewrite": "rewrite",
    "Result": "result",
    "certify": "api",
    "check": "certificate",
    "compare": "comparison",
    "hessian": "api",
    "minimize": "solve",
    "register_atom": "registration",
    "to_cvxpy": "rewrite",
}

if TYPE_CHECKING:
    from hessian_cert.api import certify, hessian
    from hessian_cert.certificate import CertificateError, check
    from hessian_cert.comparison import compare
    from hessian_cert.registration import register_atom
    from hessian_cert.result import Result
    from hessian_cert.rewrite import NoRewrite, to_cvxpy
    from hessian_cert.solve import minimize
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
