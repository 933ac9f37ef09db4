"""The methods by name, and the choice among them from what was proved."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from numbers import Real

from hessian_cert.errors import InputError
from hessian_cert.solve.barrier import COLD
from hessian_cert.solve.dc import dc_steps, proximal_steps
from hessian_cert.solve.driver import Steps
from hessian_cert.solve.frank_wolfe import frank_wolfe_steps
from hessian_cert.solve.invex import invex_steps
from hessian_cert.solve.program import Vector
from hessian_cert.solve.smooth import scipy_method, scipy_steps, trust_region_steps
from hessian_cert.solve.task import Task

AUTO, CVXPY, SCIPY, NEWTON = "auto", "cvxpy", "scipy", "newton"
TRUST_REGIONS, DC, INVEX = "trust-regions", "dc", "invex"


def newton_steps(task: Task, z: Vector) -> Steps:
    # A heavy barrier would carry a start out of its basin.
    return task.barrier.path(z, COLD if task.convexity else COLD / 100, task.unit)


RULES: dict[str, Callable[..., Steps]] = {
    SCIPY: scipy_steps,
    NEWTON: newton_steps,
    TRUST_REGIONS: trust_region_steps,
    DC: dc_steps,
    "dc-proximal": proximal_steps,
    "frank-wolfe": frank_wolfe_steps,
    INVEX: invex_steps,
}
_EUCLIDEAN_ONLY = (CVXPY, SCIPY, NEWTON)


def check_options(method: object, options: object) -> None:
    if not isinstance(method, str) or method not in (AUTO, CVXPY, *RULES):
        hint = f"the methods are {', '.join([AUTO, CVXPY, *RULES])}"
        raise InputError(f"there is no method {method!r:.40}", hint=hint)
    if not isinstance(options, Mapping):
        raise InputError("`options` must map names to values")
    known = list(inspect.signature(RULES[method]).parameters)[2:] if method in RULES else []
    known += [] if method in _EUCLIDEAN_ONLY else ["manifold"]
    for name, value in options.items():
        if name not in known:
            hint = f"it takes {', '.join(known) or 'none'}"
            raise InputError(f"the method `{method}` has no option {name!r:.40}", hint=hint)
        if name in ("step", "tolerance") and not (isinstance(value, Real) and float(value) > 0):
            raise InputError(f"the option `{name}` must be a positive number")
        if name in ("eta", "mirror", "update", "project", "oracle") and not callable(value):
            raise InputError(f"the option `{name}` must be a function")


def chosen(task: Task) -> str:
    """For a problem that CVXPY has not taken."""
    analysis = task.analysis
    general = SCIPY if scipy_method(task.program) else NEWTON
    if task.manifold is not None:
        return TRUST_REGIONS
    if not task.is_smooth or analysis.problem.model:
        return general
    if task.convexity:
        return general if task.convexity is analysis else TRUST_REGIONS
    if analysis.invex:
        return INVEX if analysis.kernel and analysis.kernel.coordinates else general
    return DC if not analysis.quasiconvex and analysis.dc_split else general
