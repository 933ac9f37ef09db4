"""Builds a text in CVXPY operator by operator, as a user would type it there.

Only curvature is asked of the result. So a part without variables, which a user would work out in
NumPy, is a `Parameter` with the sign that the clauses give it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np

from hessian_cert.deadline import OutOfTime, check_deadline
from hessian_cert.expr import node as ops
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.enclose import decide
from hessian_cert.expr.node import Node
from hessian_cert.expr.problem import Problem
from hessian_cert.expr.shapes import resolve, size_names
from hessian_cert.prove import claims
from hessian_cert.prove.intervals import interval_of
from hessian_cert.prove.prover import Prover
from hessian_cert.read.language import operators
from hessian_cert.read.language.indexing import INDEX
from hessian_cert.read.language.reading import Reading
from hessian_cert.read.language.shape_rules import Options, by_rows, is_matrix
from hessian_cert.read.language.steps import Step
from hessian_cert.read.language.terms import Term
from hessian_cert.refute.counterexample import nearest_double

_MAX_ENTRIES = 4_000_000

# The language's names that differ in CVXPY.
_NAMES = {
    "eigmax": "lambda_max",
    "eigmin": "lambda_min",
    "eigsummax": "lambda_sum_largest",
    "lgamma": "loggamma",
    "logdet": "log_det",
    "logsumexp": "log_sum_exp",
    "norm_nuc": "normNuc",
    "pow": "power",
    "pow_p": "power",
    "ravel": "vec",
    "relu": "pos",
    "softplus": "logistic",
    "spectral_norm": "sigma_max",
    "tr": "trace",
}
# Functions that CVXPY lacks, but that are one obvious line in it.
_SPELLED: dict[str, Callable[..., Any]] = {
    "log": lambda x, base=math.e: cp.log(x) / math.log(base),
    "log2": lambda x: cp.log(x) / math.log(2),
    "log10": lambda x: cp.log(x) / math.log(10),
    "exp2": lambda x: cp.exp(math.log(2) * x),
    "expm1": lambda x: cp.exp(x) - 1,
    "negative": lambda x: -x,
    "subtract": lambda x, y: x - y,
    "divide": lambda x, y: x / y,
    "reciprocal": lambda x: 1 / x,
    "dot": lambda x, y: x @ y if x.ndim and y.ndim else x * y,
    "transpose": lambda x: x.T,
    "square_pos": lambda x: cp.square(cp.pos(x)),
    "pow_pos": lambda x, p: cp.power(cp.pos(x), p),
    "pow_abs": lambda x, p: cp.power(cp.abs(x), p),
    "sum_log": lambda x: cp.sum(cp.log(x)),
    "log_sigmoid": lambda x: -cp.logistic(-x),
    "clip": lambda x, low, high: cp.minimum(cp.maximum(x, low), high),
}
# From this argument on, CVXPY takes plain numbers only.
_NUMBERS_FROM = dict.fromkeys(
    ("log", "pow", "power", "pow_p", "pow_pos", "pow_abs", "norm", "pnorm", "vector_norm")
    + ("sum_largest", "sum_smallest", "eigsummax", "lambda_sum_smallest", "mixed_norm"),
    1,
)
_CONSTRAINTS: dict[str, Callable[[Any, Any], Any]] = {
    **dict.fromkeys(("<", "<="), lambda left, right: left <= right),
    **dict.fromkeys((">", ">="), lambda left, right: left >= right),
    **dict.fromkeys((">>", "≻"), lambda left, right: left - right >> 0),
    **dict.fromkeys(("<<", "≺"), lambda left, right: right - left >> 0),
    "==": lambda left, right: left == right,
}
_JOINS = {operators.ABOVE: cp.vstack, operators.BESIDE: cp.hstack}


class Refused(Exception):
    """CVXPY has no such function, or raises an error on it."""


class AsTyped:
    """Scalars have no axis and vectors one, whichever way they lie, as is usual in CVXPY."""

    def __init__(self, reading: Reading, problem: Problem) -> None:
        self.reading, self._data = reading, problem.data
        self._prover = Prover(problem)
        self.context = self._prover.setting.context(problem.functions[0].conditions)
        self._sizes = _sizes(reading)
        # Of the steps that hold a variable as typed. Where CVXPY refuses one, the refusal.
        self._values: dict[Step, Any] = {}
        self._constants: dict[Node, Any] = {}

    def build(self) -> tuple[Any, list[tuple[Term, Any]]]:
        """The expression or objective, if there is one, and the comparisons that hold variables."""
        for step in self.reading.names.steps.values():
            if step.node.varies:
                self.keep(step, cp.Variable(self._axes(step.node.shape), **self._signs(step.node)))
        steps = self.reading.resolver.steps
        for step in steps:
            check_deadline()
            if any(arg in self._values for arg in step.args):
                self.keep(step, self.attempt(step, self._operation))
        compared = [s for s in steps if s.operation is operators.COMPARISON and s in self._values]
        root = self.value(self.reading.root) if self.reading.root else None
        return root, [(step.term, self.value(step)) for step in compared]

    def keep(self, step: Step, value: Any) -> None:
        self._values[step] = value

    def attempt(self, step: Step, build: Callable[[Step], Any]) -> Any:
        try:
            return build(step)
        except Refused as refusal:
            return refusal
        except (OutOfTime, RecursionError, MemoryError):
            raise
        except Exception as error:
            # CVXPY raises plain exceptions too.
            cause = " ".join(str(error).split()).rstrip(".")
            return Refused(f"it refuses {step.term.quoted}: {cause}")

    def value(self, step: Step) -> Any:
        value = self._values.get(step)
        if isinstance(value, Refused):
            raise value
        if value is not None:
            return value
        return self._operation(step) if step.partial else self.constant(step.node)

    def constant(self, node: Node) -> Any:
        if node not in self._constants:
            axes = self._axes(node.shape)
            if node.op in (ops.CONST, ops.LITERAL):
                numbers = np.vectorize(nearest_double)(np.array(node.data, dtype=object))
                value = cp.Constant(
                    numbers.reshape(axes) if numbers.ndim else np.full(axes, numbers)
                )
            elif node.op == ops.SYMBOL and node.data.name in self._data:
                array = self._data[node.data.name]
                dense = array.toarray() if hasattr(array, "toarray") and len(axes) < 2 else array
                value = cp.Constant(dense.reshape(axes))
            else:
                value = cp.Parameter(axes, **self._signs(node))
            self._constants[node] = value
        return self._constants[node]

    def _number(self, step: Step) -> float:
        """For a parameter, one of its values, if all of them give a power the same curvature."""
        if step not in self._values:
            if step.node.op == ops.CONST:
                return nearest_double(step.node.data)
            lo, hi, *_ = interval_of(step.node, self.context)
            if lo >= 1 or hi <= 0 or 0 <= lo <= hi <= 1:
                lo, hi = (hi - 3 if lo == -math.inf else lo), (lo + 3 if hi == math.inf else hi)
                return nearest_double((lo + hi) / 2)
        raise Refused(f"it needs a number in place of {step.term.quoted}")

    def _signs(self, node: Node) -> dict[str, bool]:
        """CVXPY lets a leaf have one attribute."""
        if not node.is_scalar and node.shape[0] == node.shape[1]:
            for sign, word in ((1, "PSD"), (-1, "NSD")):
                if self._prover.by_dcp(claims.semidefinite(sign, node, self.context)):
                    return {word: True}
            if node.symmetric:
                return {"symmetric": True}
        lo, hi, *_ = interval_of(node, self.context)
        return {"nonneg": True} if lo >= 0 else {"nonpos": True} if hi <= 0 else {}

    def _shape(self, step: Step) -> tuple[int, int]:
        assert step.shape is not None
        rows, columns = self.reading.names.sizes.shape(step.shape)
        return resolve(rows, self._sizes), resolve(columns, self._sizes)

    def _axes(self, shape: Any) -> tuple[int, ...]:
        axes = tuple(resolve(dim, self._sizes) for dim in shape if dim != 1)
        if math.prod(axes) > _MAX_ENTRIES:
            raise MemoryError
        return axes

    def _with_both_axes(self, step: Step) -> Any:
        return cp.reshape(self.value(step), self._shape(step), order="F")

    def _operation(self, step: Step) -> Any:
        operation, options = step.operation, step.options
        if operation is operators.COMPARISON:
            if options not in _CONSTRAINTS:
                raise Refused(f"it has no constraint like {step.term.quoted}")
            return _CONSTRAINTS[options](*map(self.value, step.args))
        value = self._call(step) if isinstance(options, Options) else self._operator(step)
        return self.shaped(value, step)

    def shaped(self, value: Any, step: Step) -> Any:
        axes = tuple(size for size in self._shape(step) if size != 1)
        if value.shape == axes:
            return value
        return (
            cp.reshape(value, axes, order="F")
            if value.size > 1 or not axes
            else value + np.zeros(axes)
        )

    def _operator(self, step: Step) -> Any:
        operation, options, args = step.operation, step.options, step.args
        if operation in (operators.CARET, operators.POWER):
            return self._power(step)
        if operation in _JOINS:
            return _JOINS[operation]([self._with_both_axes(arg) for arg in args])
        x, *others = map(self.value, args)
        if operation is operators.SUM:
            x = x if args[0].partial or options[0] > 0 else -x
            return (x + others[0] if options[-1] > 0 else x - others[0]) if others else x
        if operation in operators.PRODUCTS.values():
            return self._product(step, x, others[0])
        if operation in (operators.TRANSPOSE, operators.RAISED_T):
            return x.T
        if operation in (operators.MAXIMUM, operators.MINIMUM):
            return (cp.maximum if operation is operators.MAXIMUM else cp.minimum)(x, *others)
        if operation is operators.END_TO_END:
            return cp.hstack([x, *others])
        if operation is INDEX:
            # Which entries are taken makes no difference to the curvature.
            rows, columns = self._shape(step)
            return x[:rows, :columns] if x.ndim == 2 else x[: rows * columns] if x.ndim else x
        # What is left measures, fills or reshapes an array.
        return x if step.node.varies else self.constant(step.node)

    def _product(self, step: Step, x: Any, y: Any) -> Any:
        if step.options in ("/", "./"):
            return x / y
        if step.options == ".*" or not x.ndim or not y.ndim:
            return cp.multiply(x, y)
        is_outer = x.ndim == y.ndim == 1 and is_matrix(self._shape(step))
        return cp.outer(x, y) if is_outer else x @ y

    def _power(self, step: Step) -> Any:
        base, exponent = step.args
        if base not in self._values:
            if not interval_of(base.node, self.context).is_positive:
                raise Refused(f"it needs a positive base in {step.term.quoted}")
            return cp.exp(cp.multiply(self.constant(apply("log", base.node)), self.value(exponent)))
        if step.operation is operators.CARET and self.value(base).ndim == 2:
            raise Refused("it has no power of a matrix")
        return self.value(base) ** self._number(exponent)

    def _call(self, step: Step) -> Any:
        options: Options = step.options
        name, first = options.name, _NUMBERS_FROM.get(options.name, len(step.args))
        args: list[Any] = [
            *map(self.value, step.args[:first]),
            *map(self._number, step.args[first:]),
        ]
        if step.operation is operators.SQUARE:
            return args[0]
        function = _SPELLED.get(name) or getattr(cp, _NAMES.get(name, name), None)
        keywords: dict[str, Any] = {}
        if args[0].ndim == 2 and options.axis is not None:
            keywords["axis"] = 1 if by_rows(options, self._shape(step.args[0])) else 0
        elif options.axis is not None and step.shape == step.args[0].shape and name != "cumsum":
            # Along the axis of length 1.
            args[0], keywords["axis"] = cp.reshape(args[0], (1, args[0].size), order="F"), 0
        if name in ("norm", "vector_norm", "pnorm", "norm2"):
            return _norm(name, options, keywords, *args)
        if name == "schatten_norm" and step.args[1].node.data == 1:
            return cp.normNuc(args[0])
        if name in ("vec", "ravel"):
            keywords["order"] = "F"
        if name == "diff" and options.variant:
            keywords["k"] = options.variant
        if name in ("var", "std"):
            del args[1:]
        if not callable(function):
            raise Refused(f"it has no `{name}`")
        return function(*args, **keywords)


def _norm(name: str, options: Options, keywords: dict[str, Any], x: Any, p: Any = None) -> Any:
    order = options.variant or p
    if order == "-inf":
        return cp.min(cp.abs(x), **keywords)
    if x.ndim == 2 and not keywords and (name != "norm" or order in (None, "fro")):
        x = cp.vec(x, order="F")
    if x.ndim < 2 and order in ("fro", "nuc"):
        order = None
    return cp.norm(x, order or 2, **keywords)


def _sizes(reading: Reading) -> dict[str, int]:
    """A small value for each named size, large enough for the entries that the text takes."""
    resolved = reading.names.sizes.shape
    steps = [*reading.names.steps.values(), *reading.resolver.steps]
    shapes = {resolved(step.shape) for step in steps if step.shape}
    names = {name for shape in shapes for dim in shape for name in size_names(dim)}
    for least in (2**k for k in range(2, 21)):
        sizes = dict.fromkeys(names, least)
        if all(decide(each, {}, sizes) for each in reading.builder.size_conditions):
            break
    return sizes
