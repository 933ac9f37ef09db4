"""The hint for a numeric matrix that is indefinite only by rounding."""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.expr.node import LITERAL, SYMBOL, walk
from hessian_cert.prove.matrices.numeric import Shortfall, shortfall, symmetric_part
from hessian_cert.verdicts.trial import WORDS, Trial

# Any more than this is no rounding error of data with a handful of digits.
_LARGEST_TOL = 1e-4
_MAX_MATRICES = 8


def accepting_tol(trial: Trial) -> Iterator[str]:
    short = [
        (found.tol, name, found)
        for name, found in _shortfalls(trial)
        if found and found.tol and found.smallest < 1e-14 * found.largest
        if trial.tol < found.tol <= _LARGEST_TOL
    ]
    if not short:
        return
    tol, name, (smallest, largest, _) = max(short)
    if Trial(trial.problem, trial.function, trial.sign, tol).proves():
        yield (
            f"{name} is indefinite only by rounding: its eigenvalues run from about "
            f"{smallest:.3g} to {largest:.3g}; {WORDS[trial.sign]} with tol={tol:g}"
        )


def _shortfalls(trial: Trial) -> Iterator[tuple[str, Shortfall | None]]:
    data = trial.problem.data
    matrices = [
        node
        for node in walk(trial.function.node)
        if not node.is_scalar and node.shape[0] == node.shape[1]
        if node.op == LITERAL or (node.op == SYMBOL and node.data.name in data)
    ]
    for node in matrices[:_MAX_MATRICES]:
        if node.op == SYMBOL:
            yield f"`{node.data.name}`", shortfall(data[node.data.name])
        else:
            rows = enumerate(node.data)
            entries = {(i, j): value for i, row in rows for j, value in enumerate(row) if value}
            yield "the matrix", shortfall(symmetric_part(entries), len(node.data))
