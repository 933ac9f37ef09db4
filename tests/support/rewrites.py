"""Checks a rewrite against the function that it came from."""

import itertools
import warnings

import cvxpy as cp
import numpy as np

from hessian_cert import to_cvxpy
from hessian_cert.expr.evaluate import evaluate
from hessian_cert.read.text import read_text
from hessian_cert.rewrite.examples import example_sizes, points


def _shaped(array, declared):
    return np.reshape(array, (-1,) * declared.rank) if declared.rank < 2 else np.array(array)


class Instance:
    """A text with random values for its parameters, and points of its domain for those values."""

    def __init__(self, text, seed=0, count=4):
        self.text, self.problem = text, read_text(text)
        (self.function,) = self.problem.functions
        self.sizes = example_sizes(self.problem)
        conditions = self.function.conditions
        first = next(points(self.problem, conditions, self.sizes, seed))
        self.data = {n: first[n] for n, d in self.problem.symbols.items() if not d.node.varies}
        fixed = type(self.problem)(**{**vars(self.problem), "data": self.data})
        found = list(itertools.islice(points(fixed, conditions, self.sizes, seed + 1), 500))
        self.points = [first, *found[:: max(1, len(found) // (count - 1))][: count - 1]]

    def leaves(self, parameters=False):
        leaves = {}
        for name, declared in self.problem.symbols.items():
            value = _shaped(self.points[0][name], declared)
            if declared.node.varies:
                leaves[name] = cp.Variable(value.shape, symmetric=declared.node.data.symmetric)
            else:
                leaves[name] = cp.Parameter(value.shape, value=value) if parameters else value
        return leaves

    def error(self, expression, variables):
        """The largest relative difference from the function."""
        errors = []
        for point in self.points:
            for each in self.problem.variables:
                variable = variables[each.data.name]
                variable.value = np.reshape(point[each.data.name], variable.shape)
            expected = evaluate(self.function.node, point, self.sizes).item()
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                errors.append(abs(float(expression.value) - expected) / max(1, abs(expected)))
        return np.max(errors)


def is_lifted(expression):
    return type(expression).__name__ == "PartialProblem"


def checked_rewrite(text, sign, parameters=False):
    """Raises NoRewrite, or AssertionError if the rewrite is wrong."""
    instance = Instance(text)
    leaves = instance.leaves(parameters)
    expression = to_cvxpy(text, leaves, timeout=120)
    assert expression.is_convex() if sign > 0 else expression.is_concave()
    error = instance.error(expression, leaves)
    assert error < (1e-6 if is_lifted(expression) else 1e-9), f"off by {error:g}"
    return expression
