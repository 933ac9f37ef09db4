"""Checks a rewrite against the function that it came from."""

import itertools
import warnings

import cvxpy as cp
import numpy as np

from hessian_cert import to_cvxpy
from hessian_cert.expr.evaluate import evaluate
from hessian_cert.read.text import read_text
from hessian_cert.rewrite.examples import example, points
from hessian_cert.rewrite.lifted import Lifted


def _shaped(array, declared):
    return np.reshape(array, (-1,) * declared.rank) if declared.rank < 2 else np.array(array)


class Instance:
    """A text with random values for its parameters, and points of its domain for those values."""

    def __init__(self, text, count=4):
        self.text, self.problem = text, read_text(text)
        (self.function,) = self.problem.functions
        conditions = self.function.conditions
        self.sizes, first = example(self.problem, conditions)
        self.data = {n: first[n] for n, d in self.problem.symbols.items() if not d.node.varies}
        fixed = type(self.problem)(**{**vars(self.problem), "data": self.data})
        found = list(itertools.islice(points(fixed, conditions, self.sizes, seed=1), 100))
        found = [p for p in found if max(np.abs(value).max() for value in p.values()) < 100]
        found = [p for p in found if self._is_well_inside(p)]
        self.points = [first, *found[:: max(1, len(found) // (count - 1))][: count - 1]]

    def _is_well_inside(self, point):
        """Near a singular matrix, a solver's tolerance shows in the value."""
        matrices = [node for relation, node in self.function.conditions if relation == "pd"]
        return all(np.linalg.eigvalsh(evaluate(m, point, self.sizes))[0] > 1e-2 for m in matrices)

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
            names = [each.data.name for each in self.problem.variables]
            values = {variables[n]: np.reshape(point[n], variables[n].shape) for n in names}
            expected = evaluate(self.function.node, point, self.sizes).item()
            for variable, value in values.items():
                variable.value = value
            found = [expression.value]
            if is_lifted(expression):
                # Its `value` is the formula itself, so only a solver tests its cones.
                found.append(solver_value(expression, values))
            errors += [abs(float(each) - expected) / max(1, abs(expected)) for each in found]
        return np.max(errors)


def solver_value(expression, values):
    """What the cone form gives with the variables held at these values."""
    goal = cp.Minimize if expression.is_convex() else cp.Maximize
    problem = cp.Problem(goal(expression), [v == value for v, value in values.items()])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        problem.solve()
        if problem.solver_stats.solver_name != "CLARABEL":
            problem.solve(solver="CLARABEL")
    return problem.solution.opt_val


def is_lifted(expression):
    return isinstance(expression, Lifted)


def checked_rewrite(text, sign, parameters=False):
    """Raises NoRewrite, or AssertionError if the rewrite is wrong."""
    instance = Instance(text)
    leaves = instance.leaves(parameters)
    expression = to_cvxpy(text, leaves, timeout=120)
    assert expression.is_convex() if sign > 0 else expression.is_concave()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cp.Problem(cp.Minimize(sign * expression)).get_problem_data("CLARABEL")
    error = instance.error(expression, leaves)
    assert error < (1e-4 if is_lifted(expression) else 1e-9), f"off by {error:g}"
    return expression
