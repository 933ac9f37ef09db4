"""Derivatives and the normalized Hessian DAG."""

from hessian_cert.calculus.forward import derivative, differential
from hessian_cert.calculus.hessian import Hessian, hessian_of
from hessian_cert.calculus.partials import NotDifferentiable, smoothness
from hessian_cert.calculus.reverse import gradient, gradients

__all__ = [
    "Hessian",
    "NotDifferentiable",
    "derivative",
    "differential",
    "gradient",
    "gradients",
    "hessian_of",
    "smoothness",
]
