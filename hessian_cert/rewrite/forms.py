"""A CVXPY expression as plain data: `live` builds it and `code` prints it.

A scalar has the shape (), a row or a column is 1-D, and a matrix is 2-D.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hessian_cert.expr.node import Node, post_order
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.shapes import SCALAR, Dim, Shape, broadcast
from hessian_cert.rewrite.errors import NoRewrite

# Any other `op` is an operator of Python, or names a function: "cp.log", "np.eye", or one in
# `runtime`. Names come from this package alone, never from the input.
LEAF = "leaf"  # a symbol's node
NUMBER = "number"  # a rational, or a size
FUNCTION = "function"  # the name of a function, as an argument
LINEAR = "linear"  # (whether it is subtracted, term) pairs
TRANSPOSE = "transpose"
INDEX = "index"
VALUE = "value"  # the numbers of a constant CVXPY expression
FIXED = "fixed"  # a constant that CVXPY takes only as numbers, not as a parameter
NONNEGATIVE = "nonnegative"  # a constant that is proved nonnegative, which CVXPY must see
# A value in extra variables, then constraints on them. It stands for the least value if it is in
# the place of a convex function, else for the greatest.
BOUNDED = "bounded"


@dataclass(frozen=True, eq=False)
class Form:
    op: str
    # Forms, sizes, literals, and lists, tuples and slices of these.
    args: tuple[Any, ...]
    shape: Shape
    varies: bool
    # Whether CVXPY's own sign analysis finds it nonnegative.
    nonnegative: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)


def forms_in(value: Any) -> Iterator[Form]:
    if isinstance(value, Form):
        yield value
    elif isinstance(value, list | tuple):
        for item in value:
            yield from forms_in(item)


def walk(*roots: Form) -> Iterator[Form]:
    """Each distinct form once, arguments first."""
    return post_order(roots, lambda form: list(forms_in(form.args)))


def make(op: str, *args: Any, shape: Shape, nonnegative: bool = False, **options: Any) -> Form:
    return Form(op, args, shape, any(arg.varies for arg in forms_in(args)), nonnegative, options)


def call(name: str, *args: Any, shape: Shape = SCALAR, **options: Any) -> Form:
    """A function that CVXPY and NumPy both have under this name."""
    library = "cp" if any(arg.varies for arg in forms_in(args)) else "np"
    return make(f"{library}.{name}", *args, shape=shape, **options)


def elementwise(name: str, *args: Form, **options: Any) -> Form:
    return call(name, *args, shape=common_shape(args), **options)


def common_shape(parts: Sequence[Form]) -> Shape:
    shape = SCALAR
    for part in parts:
        shape = broadcast(shape, part.shape)
    return shape


def extents(shape: Shape) -> tuple[Dim, ...]:
    """The shape as NumPy and CVXPY have it here."""
    return tuple(dim for dim in shape if dim != 1)


def leaf(symbol: Node) -> Form:
    return Form(LEAF, (symbol,), symbol.shape, symbol.varies)


def number(value: Rational | Dim) -> Form:
    return Form(NUMBER, (value,), SCALAR, False)


def fixed(constant: Form) -> Form:
    return constant if constant.op == NUMBER else make(FIXED, constant, shape=constant.shape)


def nonnegative(form: Form) -> Form:
    """`form`, which is proved nonnegative and is constant or convex, so that CVXPY sees both."""
    if form.nonnegative:
        return form
    return make("cp.pos" if form.varies else NONNEGATIVE, form, shape=form.shape, nonnegative=True)


def linear(terms: Sequence[tuple[Rational, Form]]) -> Form:
    signed: list[tuple[bool, Form]] = []
    for coefficient, term in terms:
        size = max(coefficient, -coefficient)
        if term.op == LINEAR and (size == 1 or len(term.args) == 1):
            signed += [
                (minus != (coefficient < 0), _scaled(size, part)) for minus, part in term.args
            ]
        else:
            signed.append((coefficient < 0, _scaled(size, term)))
    signed.sort(key=lambda pair: (pair[0], not pair[1].varies))
    if len(signed) == 1 and not signed[0][0]:
        return signed[0][1]
    evident = all(not minus and (part.nonnegative or _is_plus(part)) for minus, part in signed)
    shape = common_shape([part for _, part in signed])
    return make(LINEAR, *signed, shape=shape, nonnegative=evident)


def negated(form: Form) -> Form:
    return linear([(-1, form)])


def _negative(form: Form) -> Form | None:
    """`u`, if the form is `-u`. The sign is moved outwards, which spares brackets."""
    return form.args[0][1] if form.op == LINEAR and len(form.args) == 1 else None


def _is_plus(form: Form) -> bool:
    return form.op == NUMBER and not str(form.args[0]).startswith("-")


def _scaled(size: Rational, form: Form) -> Form:
    if size == 1:
        return form
    if form.op == NUMBER and form.args[0] == 1:
        return number(size)
    if 10**6 % size.denominator and size.numerator < 1000 and size.denominator < 1000:
        return divided(_scaled(size.numerator, form), number(size.denominator))
    return times(number(size), form)


def times(weight: Form, form: Form) -> Form:
    """Entry by entry. The first factor is constant."""
    if inner := _negative(form):
        return negated(times(weight, inner))
    evident = form.nonnegative and (weight.nonnegative or _is_plus(weight))
    if SCALAR in (weight.shape, form.shape):
        return make("*", weight, form, shape=common_shape([weight, form]), nonnegative=evident)
    return elementwise("multiply", weight, form, nonnegative=evident)


def divided(form: Form, divisor: Form) -> Form:
    if inner := _negative(form):
        return negated(divided(inner, divisor))
    evident = form.nonnegative and (divisor.nonnegative or _is_plus(divisor))
    return make("/", form, divisor, shape=common_shape([form, divisor]), nonnegative=evident)


def spread(form: Form, shape: Shape) -> Form:
    if form.shape == shape:
        return form
    ones = make("np.ones", _size_argument(shape), shape=shape, nonnegative=True)
    if form.op == NUMBER and form.args[0] == 1:
        return ones
    return make("*", form, ones, shape=shape, nonnegative=form.nonnegative)


def _size_argument(shape: Shape) -> Any:
    dims = extents(shape)
    return dims[0] if len(dims) == 1 else dims


def reshaped(form: Form, shape: Shape) -> Form:
    return call("reshape", form, extents(shape), shape=shape, order="C")


def as_matrix(form: Form) -> Form:
    """With two axes, also if it is a scalar, a row or a column."""
    if 1 not in form.shape:
        return form
    return call("reshape", form, form.shape, shape=form.shape, order="C")


def total(form: Form) -> Form:
    if form.shape == SCALAR:
        return form
    if inner := _negative(form):
        return negated(total(inner))
    if form.op == "cp.square":
        return make("cp.sum_squares", form.args[0], shape=SCALAR, nonnegative=True)
    return call("sum", form, nonnegative=form.nonnegative)


def joined(parts: Sequence[Form]) -> Form:
    """All entries in one vector. Only reductions may use it: its length is not kept."""
    if len(parts) == 1:
        return parts[0]
    flat = [_flat(part) for part in parts]
    return call("hstack", flat, shape=(2, 1), nonnegative=all(p.nonnegative for p in parts))


def _flat(form: Form) -> Form:
    if 1 in form.shape:
        return form
    return call("reshape", form, -1, shape=(2, 1), order="C", nonnegative=form.nonnegative)


def across(name: str, parts: Sequence[Form], *more: Any, **options: Any) -> Form:
    """The reduction `name` of the parts' first entries, of their second entries, and so on."""
    shape = common_shape(parts)
    if shape == SCALAR:
        return make(name, joined(parts), *more, shape=shape, **options)
    rows = [_flat(spread(part, shape)) for part in parts]
    stacked = call("vstack", rows, shape=(2, 2), nonnegative=all(p.nonnegative for p in parts))
    result = make(name, stacked, *more, shape=shape, axis=0, **options)
    return result if 1 in shape else reshaped(result, shape)


def entrywise(name: str, *args: Form, **options: Any) -> Form:
    """An atom that takes only scalars in some place, applied to each entry."""
    shape = common_shape(args)
    function = make(FUNCTION, name, shape=SCALAR)
    spread_args = [spread(arg, shape) for arg in args]
    return make("entrywise", function, *spread_args, shape=shape, **options)


def compared(left: Form, relation: str, right: Form) -> Form:
    if not left.varies and not right.varies:
        left = make("cp.Constant", left, shape=left.shape)
    return make(relation, left, right, shape=SCALAR)


def semidefinite(matrix: Form) -> Form:
    return compared(matrix, ">=" if matrix.shape == SCALAR else ">>", number(0))


def bounded(value: Form, *constraints: Form) -> Form:
    return make(BOUNDED, value, *constraints, shape=value.shape, nonnegative=value.nonnegative)


def with_bounds(values: Sequence[Form], constraints: Sequence[Form]) -> list[Form]:
    """The constraints, then those on the extra variables in them or in `values`."""
    inner = [c for form in walk(*values, *constraints) if form.op == BOUNDED for c in form.args[1:]]
    return list(dict.fromkeys([*constraints, *inner]))


def double(value: Rational) -> int | float:
    """As CVXPY can take it. A short whole number stays one, since it may be a size or a place."""
    if value.denominator == 1 and -(2**31) < value < 2**31:
        return value if isinstance(value, int) else value.numerator
    try:
        return float(value)
    except OverflowError:
        raise NoRewrite("a constant is too large for floating point") from None
