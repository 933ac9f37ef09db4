"""Builds the CVXPY objects that forms stand for."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import reduce
from importlib import import_module
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.transforms.partial_optimize import partial_optimize

from hessian_cert.expr.evaluate import evaluate
from hessian_cert.expr.node import Node, symbols_in
from hessian_cert.expr.shapes import Size, resolve
from hessian_cert.read.data import is_sparse
from hessian_cert.rewrite import forms
from hessian_cert.rewrite.code import MODULES
from hessian_cert.rewrite.errors import NoRewrite
from hessian_cert.rewrite.forms import Form
from hessian_cert.rewrite.lifted import Lifted
from hessian_cert.rewrite.program import Program

_OPERATORS: dict[str, Any] = {
    "*": operator.mul,
    "/": operator.truediv,
    "@": operator.matmul,
    "**": operator.pow,
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    ">>": operator.rshift,
    forms.INDEX: operator.getitem,
}
# What works on CVXPY's parameters as it does on numbers.
_ON_PARAMETERS = {"*", "/", "@", forms.LINEAR, forms.TRANSPOSE, forms.INDEX, forms.NONNEGATIVE}
_ON_PARAMETERS |= {"<=", ">=", "==", ">>"}
_SHORT_MEAN = 64
_ON_SPARSE = {"@", "*", forms.TRANSPOSE, "cp.psd_wrap"}


class Builder:
    """`leaves` has numbers or CVXPY expressions by name. It gains the variables that it lacks."""

    def __init__(self, leaves: Mapping[str, Any], sizes: Mapping[str, int]) -> None:
        self.leaves, self._sizes = dict(leaves), sizes
        self._made: list[Any] = []
        self._guards: list[Any] = []
        self._built: dict[Form, Any] = {}

    def expression(self, function: Node, form: Form, sign: int) -> Any:
        """Of a form of `function`. With extra variables, it is the optimum over them."""
        before = len(self._made)
        value, constraints = cp.Expression.cast_to_const(self.build(form)), self.constraints([form])
        value = sum(self._guards, value)
        if not (extra := self._made[before:]):
            return value
        if value.size > 1:
            raise NoRewrite("this array needs extra variables: rewrite its sum, or its problem")
        # CVXPY looks inside a partial problem for the cones of atoms, but not of constraints.
        constraints = [
            cp.lambda_min(cp.symmetric_wrap(c.args[0])) >= 0 if isinstance(c, cp.PSD) else c
            for c in constraints
        ]
        problem = cp.Problem((cp.Minimize if sign > 0 else cp.Maximize)(value), constraints)
        return Lifted(partial_optimize(problem, opt_vars=extra), lambda: self._value(function))

    def _value(self, function: Node) -> float | None:
        values = {}
        for each in symbols_in(function):
            (value,) = _values((self.leaves[each.data.name],))
            if value is None:
                return None
            shape = self._argument(each.shape)
            values[each.data.name] = value if is_sparse(value) else np.reshape(value, shape)
        return float(evaluate(function, values, self._sizes).item())

    def problem(self, program: Program) -> Any:
        sign, objective, listed = program
        goal = (cp.Minimize if sign > 0 else cp.Maximize)(self.build(objective) if objective else 0)
        constraints = self.constraints([objective] if objective else [], listed)
        return cp.Problem(goal, constraints + self.guards())

    def constraints(self, values: Iterable[Form], listed: Iterable[Form] = ()) -> list[Any]:
        """The `listed` constraints, and those on the extra variables in them or in `values`."""
        built = [self.build(form) for form in forms.with_bounds(list(values), list(listed))]
        return _flattened(built)

    def guards(self) -> list[Any]:
        return [guard <= 0 for guard in self._guards]

    def build(self, root: Form) -> Any:
        for form in forms.walk(root):
            if form not in self._built:
                self._built[form] = self._applied(form, self._argument(form.args))
        return self._built[root]

    def _argument(self, value: Any) -> Any:
        if isinstance(value, Form):
            return self._built[value]
        if isinstance(value, list | tuple):
            return type(value)(map(self._argument, value))
        if isinstance(value, slice):
            return slice(*map(self._argument, (value.start, value.stop, value.step)))
        if isinstance(value, Size):
            return resolve(value, self._sizes)
        return forms.double(value) if isinstance(value, Fraction | int) else value

    def _applied(self, form: Form, args: tuple[Any, ...]) -> Any:
        if form.op == forms.LEAF:
            return self.symbol(args[0])
        parameters = [arg for arg in _flattened(args) if isinstance(arg, cp.Expression)]
        if form.varies or not parameters or form.op in _ON_PARAMETERS or form.op.startswith("cp."):
            return _computed(form, args)
        if not any(each.parameters() for each in parameters):
            return _computed(form, _values(args))
        name = next(p.name() for each in parameters for p in each.parameters())
        if form.op == forms.FIXED:
            return self._frozen(args[0], name)
        # It follows the values of the parameters, as an atom of them would.
        shape = self._argument(forms.extents(form.shape))
        return cp.CallbackParam(lambda: _followed(form, args), shape, name=f"{form.op}({name})")

    def _frozen(self, exponent: Any, name: str) -> Any:
        """The present value. A guard makes the rewrite fail aloud once that is out of date."""
        if exponent.value is None:
            raise NoRewrite(f"CVXPY needs a number where the parameter `{name}` stands")
        value = np.array(exponent.value, float)

        def guard() -> float:
            if not np.array_equal(exponent.value, value):
                raise NoRewrite(f"the rewrite holds the old value of `{name}`: rewrite it again")
            return 0.0

        self._guards.append(cp.CallbackParam(guard, nonneg=True, name=f"unchanged({name})"))
        return value if value.ndim else value.item()

    def symbol(self, node: Node) -> Any:
        name, shape = node.data.name, self._argument(forms.extents(node.shape))
        if name not in self.leaves:
            self.leaves[name] = cp.Variable(shape, name=name, symmetric=node.data.symmetric)
            self._made.append(self.leaves[name])
        leaf = self.leaves[name]
        if isinstance(leaf, cp.Expression):
            return leaf if leaf.shape == shape else cp.reshape(leaf, shape, order="C")
        if is_sparse(leaf) and len(shape) == 2:
            return leaf
        return np.reshape(_dense(leaf), shape) if shape else float(np.ravel(_dense(leaf))[0])


def accepted(built: Any) -> Any:
    """The search takes each leaf for affine or constant; CVXPY has the last word."""
    if not built.is_dcp():
        raise NoRewrite("the rewrite passes DCP for affine leaves, but not for the ones given")
    return built


def _computed(form: Form, args: tuple[Any, ...]) -> Any:
    stays_sparse = form.op == forms.LINEAR and all(is_sparse(term) for _, term in args)
    if form.op not in _ON_SPARSE and not stays_sparse:
        args = _mapped(_dense, args)
    elif any(isinstance(arg, cp.Expression) for arg in args) and any(map(is_sparse, args)):
        args = tuple(map(cp.Expression.cast_to_const, args))
    first = args[0]
    match form.op:
        case forms.NUMBER | forms.FIXED | forms.BOUNDED:
            return first
        case forms.FUNCTION:
            return _function(first)
        case forms.LINEAR:
            return reduce(operator.add, [-term if minus else term for minus, term in args])
        case forms.TRANSPOSE:
            return first.T
        case forms.VALUE:
            return first.value if isinstance(first, cp.Expression) else first
        case forms.NONNEGATIVE if isinstance(first, cp.Expression):
            return first if first.is_nonneg() else cp.pos(first)
        case forms.NONNEGATIVE:
            # Rounding may have left an exact zero just below.
            return np.maximum(first, 0) if np.min(first) < 0 else first
        case "cp.geo_mean" if len(args) == 1 and first.size <= _SHORT_MEAN:
            # Exact too, and CVXPY cannot pass power cones of different lengths to Clarabel.
            return cp.geo_mean(first, **{**form.options, "approx": True})
        case "cp.pos" if isinstance(first, cp.Expression) and first.is_nonneg():
            return first
    return (_OPERATORS.get(form.op) or _function(form.op))(*args, **form.options)


def _function(name: str) -> Any:
    library, *path = name.split(".")
    if not path:
        return getattr(import_module("hessian_cert.rewrite.runtime"), name)
    return reduce(getattr, path, import_module(MODULES[library]))


def _followed(form: Form, args: tuple[Any, ...]) -> Any:
    values = _values(args)
    return None if any(v is None for v in _flattened(values)) else _computed(form, values)


def _values(args: tuple[Any, ...]) -> Any:
    return _mapped(lambda arg: arg.value if isinstance(arg, cp.Expression) else arg, args)


def _dense(value: Any) -> Any:
    return value.toarray() if is_sparse(value) else value


def _mapped(function: Any, value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(_mapped(function, item) for item in value)
    return function(value)


def _flattened(value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return [leaf for item in value for leaf in _flattened(item)]
    return [value]
