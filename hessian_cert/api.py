"""`certify` and `hessian`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hessian_cert.inputs import Clauses, Data, analyse, comes_from, read
from hessian_cert.options import DEFAULT_TIMEOUT
from hessian_cert.result import Result

if TYPE_CHECKING:
    from hessian_cert.symbolic import SymbolicHessian


def certify(
    function: object,
    *examples: object,
    wrt: Clauses = None,
    assume: Clauses = None,
    data: Data = None,
    tol: float = 0.0,
    timeout: float | None = DEFAULT_TIMEOUT,
) -> Result:
    """Read a function, a constraint or a problem. The result works out each verdict on demand.

    `function` is one of
    - a text such as "x*log(x/y), x > 0, y > 0", plain or LaTeX, or the `Path` of a file with one;
    - a JAX function, followed by example arguments, of which the first is the variable;
    - a CVXPY expression, constraint or problem;
    - a Pyomo model or the `Path` of a `.nl` file, judged by its continuous relaxation.

    `wrt` names the variables, `assume` adds clauses and `data` gives numbers for parameters.
    `tol` lets a numeric matrix pass as PSD if its eigenvalues are at least -tol times the largest.
    `timeout` is the seconds that each verdict may take before it is unknown.

    Raises `InputError` if the input cannot be read or its domain is found empty.
    """
    analysis = analyse(
        function, examples, wrt=wrt, assume=assume, data=data, tol=tol, timeout=timeout
    )
    is_dcp = getattr(function, "is_dcp", None) if comes_from("cvxpy", function) else None
    return Result(analysis, is_dcp=is_dcp)


def hessian(
    function: object,
    *examples: object,
    wrt: Clauses = None,
    assume: Clauses = None,
    data: Data = None,
) -> SymbolicHessian:
    """The Hessian of a function, to print, to evaluate on arrays or to export as a graph."""
    from hessian_cert.symbolic import SymbolicHessian

    return SymbolicHessian(read(function, examples, wrt=wrt, assume=assume, data=data))
