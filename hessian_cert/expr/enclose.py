"""Rigorous values at a point: exact rationals as long as they last, then balls."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from flint import arb, fmpq

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import ShapeError
from hessian_cert.expr import ball_matrices, balls
from hessian_cert.expr import conditions as relations
from hessian_cert.expr import node as ops
from hessian_cert.expr.atoms import ATOMS
from hessian_cert.expr.atoms.spec import BY_ROW, Form
from hessian_cert.expr.ball_matrices import CannotEnclose, transposed
from hessian_cert.expr.balls import Entry, Rows
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.node import Node, fold
from hessian_cert.expr.numbers import from_flint, to_flint, working_precision
from hessian_cert.expr.shapes import resolve

Values = Mapping[str, Any]
Sizes = Mapping[str, int]

_ZERO, _ONE = fmpq(0), fmpq(1)
_LARGE_DATA = 1_000

# What proves a relation of an entry, and what refutes it. Balls compare true only when all
# their points do.
_ENTRY_TESTS: dict[str, tuple[Callable[[Entry], bool], Callable[[Entry], bool]]] = {
    relations.POSITIVE: (lambda x: x > 0, lambda x: x <= 0),
    relations.NONNEGATIVE: (lambda x: x >= 0, lambda x: x < 0),
    relations.NONZERO: (lambda x: x > 0 or x < 0, lambda x: x == 0),
    relations.IS_ZERO: (lambda x: x == 0, lambda x: x > 0 or x < 0),
    relations.INTEGER: (
        lambda x: balls.whole(x) is not None,
        lambda x: x.q != 1 if balls.is_exact(x) else not x.contains_integer(),
    ),
}


def enclose(node: Node, values: Values, sizes: Sizes, precision: int = 128) -> Rows:
    """Rows of entries, each an exact `Rational` or an `arb` ball that holds the value.

    A value is given as rows of rationals, floats (which count as exact) or balls, or as an array.
    Finite entries prove that the point is in the domain; otherwise all entries are NaN balls.
    """
    return enclose_all([node], values, sizes, precision)[0]


def enclose_all(
    nodes: Sequence[Node], values: Values, sizes: Sizes, precision: int = 128
) -> list[Rows]:
    """Like `enclose`; what the nodes share is computed once."""
    point = _Point(values, sizes)
    with working_precision(precision):
        return [
            [[from_flint(e) if balls.is_exact(e) else e for e in row] for row in rows]
            if (rows := point.rows(node)) is not None
            else _filled(point.shape(node), arb.nan())
            for node in nodes
        ]


def decide(condition: Condition, values: Values, sizes: Sizes, precision: int = 128) -> bool | None:
    """Whether it holds. None: the balls cannot tell, or its expression may be undefined."""
    with working_precision(precision):
        return _Point(values, sizes).decide(condition)


def decide_each(
    conditions: Iterable[Condition], values: Values, sizes: Sizes, precision: int = 128
) -> Iterator[bool | None]:
    """Like `decide`, as far as the caller goes; what the conditions share is computed once."""
    point = _Point(values, sizes)
    for condition in conditions:
        check_deadline()
        with working_precision(precision):
            verdict = point.decide(condition)
        yield verdict


class _Selection(NamedTuple):
    """A SELECT matrix or its transpose, not written out."""

    positions: range
    size: int
    is_transposed: bool = False


class _Data(NamedTuple):
    """A large float matrix, not written out as long as it is only a factor."""

    array: Any


def _is_large_data(given: Any, node: Node) -> bool:
    if getattr(given, "shape", None) != node.shape or given.dtype != "float64":
        return False
    if min(given.shape) < 2 or math.prod(given.shape) < _LARGE_DATA:
        return False
    is_finite = math.isfinite(given.max()) and math.isfinite(given.min())
    return is_finite and not (node.symmetric and (given != given.T).sum())


def _written_out(value: Any) -> Any:
    if isinstance(value, _Data):
        return _rows_of(value.array)
    if not isinstance(value, _Selection):
        return value
    rows = [[_ONE if j == i else _ZERO for j in range(value.size)] for i in value.positions]
    return transposed(rows) if value.is_transposed else rows


def _filled(shape: tuple[int, int], entry: Entry) -> Rows:
    return [[entry] * shape[1] for _ in range(shape[0])]


def _diagonal_matrix(entries: list[Entry]) -> Rows:
    order = range(len(entries))
    return [[entries[i] if i == j else _ZERO for j in order] for i in order]


def _flat(rows: Rows) -> list[Entry]:
    return [entry for row in rows for entry in row]


def _entry(value: Any) -> Entry:
    if isinstance(value, float):
        return fmpq(*value.as_integer_ratio()) if math.isfinite(value) else arb.nan()
    if isinstance(value, arb | fmpq):
        return value
    return fmpq(int(value.numerator), int(value.denominator))


def _rows_of(given: Any) -> Rows:
    given = given.toarray() if hasattr(given, "toarray") else given
    rows = []
    for row in given.tolist() if hasattr(given, "tolist") else given:
        check_deadline()
        rows.append([_entry(value) for value in row])
    return rows


def _all(verdicts: Iterable[bool | None]) -> bool | None:
    seen = set(verdicts)
    return False if False in seen else None if None in seen else True


def _test(relation: str, entry: Entry) -> bool | None:
    proves, refutes = _ENTRY_TESTS[relation]
    return True if proves(entry) else False if refutes(entry) else None


def _symmetry(rows: Rows) -> bool | None:
    pairs = combinations(range(len(rows)), 2)
    return _all(_test(relations.IS_ZERO, rows[i][j] - rows[j][i]) for i, j in pairs)


def _chain(factors: list[Any], shapes: list[tuple[int, int]]) -> Rows:
    """The pair with the smallest product first."""
    while len(factors) > 1:
        i = min(range(len(factors) - 1), key=lambda i: shapes[i][0] * shapes[i + 1][1])
        factors[i : i + 2] = [_product(*factors[i : i + 2])]
        shapes[i : i + 2] = [(shapes[i][0], shapes[i + 1][1])]
    rows: Rows = factors[0]
    return rows


def _product(left: Any, right: Any) -> Rows:
    if isinstance(left, _Data) or isinstance(right, _Data):
        from hessian_cert.expr.data_products import array_times

        if isinstance(left, _Data):
            return array_times(left.array, _written_out(right))
        return transposed(array_times(right.array.T, transposed(_written_out(left))))
    if isinstance(left, _Selection) and not left.is_transposed:
        right = _written_out(right)
        return [right[position] for position in left.positions]
    if isinstance(right, _Selection) and right.is_transposed:
        return [[row[j] for j in right.positions] for row in _written_out(left)]
    return ball_matrices.multiplied(_written_out(left), _written_out(right))


def _scalar_arithmetic(node: Node, entries: list[Entry]) -> Rows | None:
    """A sum or a product of scalars, of which a large model has tens of thousands."""
    if node.op == ops.ADD:
        value = to_flint(node.data[0])
        for count, (weight, entry) in enumerate(zip(node.data[1], entries, strict=True), 1):
            value += (weight if type(weight) is int else to_flint(weight)) * entry
            value = value if count % 8 else balls.settled(value)
    else:
        value = _ONE
        for power, entry in zip(node.data, entries, strict=True):
            factor = entry if power == 1 else balls.raised(entry, to_flint(power))
            value = balls.settled(value * factor)
    value = balls.settled(value)
    return [[value]] if balls.is_finite(value) else None


class _Point:
    """The result of a node is None unless all of its entries are defined and finite."""

    def __init__(self, values: Values, sizes: Sizes) -> None:
        self.values, self.sizes = values, sizes
        self.results: dict[Node, Any] = {}
        self._scalars: dict[Node, Entry] = {}

    def shape(self, node: Node) -> tuple[int, int]:
        return resolve(node.shape[0], self.sizes), resolve(node.shape[1], self.sizes)

    def rows(self, node: Node) -> Rows | None:
        known = self.results
        if node not in known and node.op == ops.ADD and node.is_scalar:
            self._add_monomials(node)
        rows: Rows | None = _written_out(fold(node, self._step, known))
        return rows

    def _add_monomials(self, node: Node) -> None:
        """A short cut for a sum of symbols and of products of two. Other sums are left undone."""
        scalars, entries = self._scalars, []
        for term in node.args:
            factors = term.args if term.op == ops.MUL and term.data == (1, 1) else (term,)
            for factor in factors:
                if factor not in scalars:
                    if (factor.args[0] if factor.op == ops.MUL else factor).op != ops.SYMBOL:
                        return
                    if (rows := _written_out(fold(factor, self._step, self.results))) is None:
                        return
                    scalars[factor] = rows[0][0]
            first = scalars[factors[0]]
            entries.append(first * scalars[factors[1]] if len(factors) > 1 else first)
        self.results[node] = _scalar_arithmetic(node, entries)

    def decide(self, condition: Condition) -> bool | None:
        relation, node = condition
        if relation == relations.POWER_DEFINED:
            return self._power_defined(node)
        if (rows := self.rows(node)) is None:
            return None
        if relation in _ENTRY_TESTS:
            return _all(_test(relation, entry) for entry in _flat(rows))
        if relation == relations.INVERTIBLE:
            return _test(relations.NONZERO, ball_matrices.determinant(rows))
        symmetric = node.symmetric or _symmetry(rows)
        if relation == relations.SYMMETRIC or not symmetric:
            return symmetric
        try:
            return ball_matrices.is_definite(rows, strictly=relation == relations.PD)
        except CannotEnclose:
            return None

    def _power_defined(self, node: Node) -> bool | None:
        def defined(base: Entry, exponent: Entry) -> bool | None:
            either = {_test(relations.NONZERO, base), _test(relations.NONNEGATIVE, exponent)}
            return True if True in either else None if None in either else False

        if node.op not in ("pow", "integer_pow"):
            return None if self.rows(node) is None else True
        bases, exponents = map(self.rows, node.args)
        if bases is None or exponents is None:
            return None
        return _all(_flat(self._entrywise(node, defined, [bases, exponents])))

    def _step(self, node: Node, args: list[Any]) -> Any:
        if node.op in (ops.ADD, ops.MUL) and node.is_scalar and None not in args:
            return _scalar_arithmetic(node, [_written_out(arg)[0][0] for arg in args])
        shape = self.shape(node)
        if any(arg is None for arg in args) or min(shape) < 1:
            return None
        if node.op == ops.SELECT:
            start, step = resolve(node.data[0], self.sizes), node.data[1]
            positions = range(start, start + step * shape[0], step)
            exist = all(0 <= end < shape[1] for end in (positions[0], positions[-1]))
            return _Selection(positions, shape[1]) if exist else None
        if node.op == ops.TRANSPOSE and isinstance(args[0], _Selection):
            return args[0]._replace(is_transposed=True)
        if node.op == ops.TRANSPOSE and isinstance(args[0], _Data):
            return _Data(args[0].array.T)
        if node.op == ops.SYMBOL and _is_large_data(given := self.values[node.data.name], node):
            return _Data(given)
        try:
            if node.op == ops.MATMUL:
                rows = _chain(args, [self.shape(arg) for arg in node.args])
            elif node.op in ATOMS:
                rows = self._atom(node, [_written_out(arg) for arg in args])
            elif args:
                rows = self._structural(node, [_written_out(arg) for arg in args])
            else:
                rows = self._leaf(node, shape)
        except CannotEnclose:
            return None
        rows = [[balls.settled(entry) for entry in row] for row in rows]
        return rows if all(map(balls.is_finite, _flat(rows))) else None

    def _leaf(self, node: Node, shape: tuple[int, int]) -> Rows:
        match node.op:
            case ops.SYMBOL:
                return self._symbol(node, shape)
            case ops.CONST:
                return _filled(shape, to_flint(node.data))
            case ops.SIZE:
                return [[fmpq(int(self.sizes[node.data]))]]
            case ops.LITERAL:
                return [[to_flint(entry) for entry in row] for row in node.data]
            case ops.EYE:
                return _diagonal_matrix([_ONE] * shape[0])
        return [[_ONE] * (i + 1) + [_ZERO] * (shape[0] - i - 1) for i in range(shape[0])]

    def _symbol(self, node: Node, shape: tuple[int, int]) -> Rows:
        rows = _rows_of(self.values[node.data.name])
        if len(rows) != shape[0] or any(len(row) != shape[1] for row in rows):
            raise ShapeError(f"the value of `{node.data.name}` does not have the shape {shape}")
        if node.symmetric and _symmetry(rows) is False:
            raise CannotEnclose
        return rows

    def _entrywise(self, node: Node, function: Callable[..., Any], args: list[Rows]) -> Rows:
        shape = self.shape(node)
        full = [
            _filled(shape, rows[0][0]) if arg.is_scalar else rows
            for arg, rows in zip(node.args, args, strict=True)
        ]
        result = []
        for i, rows in enumerate(zip(*full, strict=True)):
            if i % 64 == 63 or shape[1] > 64:
                check_deadline()
            result.append(list(map(function, *rows)))
        return result

    def _structural(self, node: Node, args: list[Rows]) -> Rows:
        x = args[0]
        match node.op:
            case ops.ADD:
                offset, weights = to_flint(node.data[0]), [to_flint(w) for w in node.data[1]]

                def combined(*entries: Entry) -> Entry:
                    return sum(map(operator.mul, weights, entries), offset)

                return self._entrywise(node, combined, args)
            case ops.MUL if len(args) == 1:
                power = to_flint(node.data[0])
                return self._entrywise(node, lambda base: balls.raised(base, power), args)
            case ops.MUL:
                powers = [to_flint(power) for power in node.data]
                return self._entrywise(
                    node, lambda *bases: balls.product_of(map(balls.raised, bases, powers)), args
                )
            case ops.TRANSPOSE:
                return transposed(x)
            case ops.SUM:
                return [[balls.sum_of(_flat(x))]]
            case ops.TRACE:
                return [[balls.sum_of(row[i] for i, row in enumerate(x))]]
            case ops.DIAG:
                return _diagonal_matrix(_flat(x))
            case ops.DIAGONAL:
                return [[row[i]] for i, row in enumerate(x)]
            case ops.STACK:
                return [row for block in args for row in block]
            case ops.RESHAPE:
                entries, width = _flat(x), self.shape(node)[1]
                return [entries[i : i + width] for i in range(0, len(entries), width)]
        return ball_matrices.inverse(x)

    def _atom(self, node: Node, args: list[Rows]) -> Rows:
        atom = ATOMS[node.op]
        if not all(self.decide(condition) for condition in atom.domain(*node.args)):
            raise CannotEnclose
        if atom.ball is None:
            if atom.definition is None or (rows := self.rows(atom.definition(node))) is None:
                raise CannotEnclose
            return rows
        if atom.form is Form.ELEMENTWISE:
            return self._entrywise(node, atom.ball, args)
        if atom.form is Form.REDUCTION:
            groups = args[0] if node.data == BY_ROW else [_flat(args[0])]
            return [[atom.ball(group, *[arg[0][0] for arg in args[1:]])] for group in groups]
        value = atom.ball(*args)
        return value if atom.form is Form.MATRIX else [[value]]
