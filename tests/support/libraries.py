"""Compares a `Problem` with the library object that it was read from."""

import json

import numpy as np

from hessian_cert import check
from hessian_cert.expr.evaluate import evaluate

# Wall time is generous, since a verdict is needed.
TIMEOUT = 60


def value_of(problem, values, position=0):
    """The value of one of its functions, with NumPy's arrays for the symbols."""
    arrays = {n: np.reshape(v, problem.symbols[n].node.shape) for n, v in values.items()}
    return evaluate(problem.functions[position].node, {**problem.data, **arrays}, {})


def replays(result):
    return check(json.dumps(result.certificate))
