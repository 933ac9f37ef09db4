"""The hint for a numeric matrix that is indefinite only by rounding."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from hessian_cert.deadline import check_deadline, seconds_left, time_limit, unlimited
from hessian_cert.expr.node import ADD, LITERAL, SYMBOL, Node, symbols_in, walk
from hessian_cert.prove.prover import Prover
from hessian_cert.verdicts.trial import WORDS, Trial

# Any more than this is no rounding error of data with a handful of digits.
_LARGEST_TOL = 1e-4
_MAX_MATRICES = 8
_MAX_EIGENVALUE_ORDER = 3_000
_FUEL = 3
# With a large matrix this hint is the real answer, so it may take this many times its share.
_PATIENCE = 4


class _Doubt(NamedTuple):
    # About the least `tol` that the test can accept it with.
    tol: float
    words: str


def accepting_tol(trial: Trial) -> Iterator[str]:
    seconds = _PATIENCE * seconds_left()
    with unlimited(), time_limit(seconds):
        doubts = [doubt for each in _matrices(trial) if (doubt := _doubt(*each))]
        needed, words = max(doubts, default=_Doubt(1, ""))
        first = math.ceil(math.log10(needed))
        tols = (float(f"1e{exponent}") for exponent in (first, first + 1))
        tol = next((t for t in tols if trial.tol < t <= _LARGEST_TOL and _proves(trial, t)), None)
    if tol:
        yield f"{words}; {WORDS[trial.sign]} with tol={tol:g}"


def _proves(trial: Trial, tol: float) -> bool:
    prover = Prover(trial.problem, tol)
    return prover.prove(prover.goal(trial.function, trial.sign), _FUEL) is not None


def _matrices(trial: Trial) -> Iterator[tuple[str, Any]]:
    data, root = trial.problem.data, trial.function.node
    squares = [
        node
        for node in walk(root)
        if not node.is_scalar and node.shape[0] == node.shape[1]
        if node.op == LITERAL or (node.op == SYMBOL and node.data.name in data)
    ]
    for node in squares[:_MAX_MATRICES]:
        check_deadline()
        if node.op == SYMBOL:
            yield f"`{node.data.name}`", data[node.data.name]
        else:
            yield "the matrix", _in_floats(node)
    if _is_rounded_quadratic(root):
        from hessian_cert.refute.second_order import scalar_hessian

        places = {symbol: i for i, symbol in enumerate(symbols_in(root))}
        if (hessian := scalar_hessian(root, places, [1.0] * len(places))) is not None:
            yield "its Hessian", hessian


def _in_floats(literal: Node) -> Any:
    import numpy as np

    from hessian_cert.refute.counterexample import nearest_double

    return np.array([[*map(nearest_double, row)] for row in literal.data])


def _is_rounded_quadratic(node: Node) -> bool:
    """In scalar variables, with some coefficient of several digits."""
    if node.op != ADD or node.degree != 2 or all(c.denominator < 1000 for c in node.data[1]):
        return False
    return all(part.is_scalar and (part.varies or part.op != SYMBOL) for part in walk(node))


def _doubt(name: str, matrix: Any) -> _Doubt | None:
    """None unless it is all but semidefinite, one way or the other, and all but singular."""
    import numpy as np

    size = matrix.shape[0]
    if size > _MAX_EIGENVALUE_ORDER:
        return _Doubt(1e-11, f"{name} is semidefinite up to rounding")
    dense = matrix.toarray() if hasattr(matrix, "toarray") else matrix
    low, high = np.linalg.eigvalsh(dense / 2 + dense.T / 2)[[0, -1]].tolist()
    largest, wrong = (high, -low) if high >= -low else (-low, high)
    if not 0 < largest < math.inf or not -1e-14 < wrong / largest <= _LARGEST_TOL:
        return None
    # Whole numbers were not rounded: such a matrix is singular, and too large for the exact test.
    is_whole = wrong < 1e-13 * largest and not (dense % 1).any()
    fault = "is singular to within rounding" if is_whole else "is indefinite only by rounding"
    words = f"{name} {fault}: its eigenvalues run from about {low:.3g} to {high:.3g}"
    return _Doubt(max(1.01 * wrong / largest, 1e-15 * size), words)
