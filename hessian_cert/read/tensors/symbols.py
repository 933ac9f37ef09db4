"""The names and the numbers of one input, and the `Problem` that is made of them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import chain, count
from typing import Any

import numpy as np

from hessian_cert.errors import InputError, UndefinedError
from hessian_cert.expr import conditions as relations
from hessian_cert.expr import matrices
from hessian_cert.expr.algebra import const, scale, symbol
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.evaluate import evaluate
from hessian_cert.expr.node import SYMBOL, Node, symbols_in, walk
from hessian_cert.expr.numbers import Rational, exact
from hessian_cert.expr.printing import show_condition
from hessian_cert.expr.problem import Declaration, Problem
from hessian_cert.read import data as arrays
from hessian_cert.read.claims_on_data import judged_on_data
from hessian_cert.read.model import Statement
from hessian_cert.read.nl.doubles import meant_by
from hessian_cert.read.stored import declared, stored_problem
from hessian_cert.read.tensors.operations import is_jump
from hessian_cert.read.tensors.tensor import Axes, Integers, Tensor, from_matrix, placed
from hessian_cert.read.text import Assumptions, Texts, read_assumptions, symmetric_names

# A nameless array of so few entries with so few digits is written out.
_MAX_LITERAL_ENTRIES = 16
_MAX_LITERAL_DIGITS = 7
_MAX_DENSE_SELECTION_WIDTH = 32
_SINGLE_PRECISION_DENOMINATOR = 100
_LONG_DENOMINATOR = 10**6
_HOLDS = {
    relations.POSITIVE: np.greater,
    relations.NONNEGATIVE: np.greater_equal,
    relations.NONZERO: np.not_equal,
}


class Symbols:
    def __init__(self, assume: Texts, given: Iterable[Any]) -> None:
        """`given` are the input's arrays of numbers, as far as they are known beforehand."""
        self.assume = assume if assume is None or isinstance(assume, str) else _listed(assume)
        self.notes: dict[str, None] = {}
        self.data: dict[str, Any] = {}
        self.selected: dict[Node, Integers] = {}
        self._symmetric = symmetric_names(self.assume)
        self._ranks: dict[Node, int] = {}
        self._taken: set[str] = set()
        self._aliases: dict[str, Declaration] = {}
        self._alike: dict[Any, list[Node]] = {}
        self._serials = {stem: count(1) for stem in "cCS"}
        self._numbers: dict[tuple[float, int], Rational] = {}
        self._by_mantissa: dict[float, tuple[float, Rational]] = {}
        self._coefficients = [
            each.data if arrays.is_sparse(each) else each
            for each in given
            if each.dtype.kind == "f" and len(set(each.shape) - {1}) == 1 and not is_short(each)
        ]

    def note(self, text: str) -> None:
        self.notes[text] = None

    def reserve(self, wanted: str) -> str:
        """A free name in the input language, as near to `wanted` as can be."""
        stem = wanted if wanted.isidentifier() else re.sub(r"\W+", "_", wanted).strip("_")
        stem = stem if stem.isidentifier() else re.sub(r"[^A-Za-z0-9_]", "", f"x{stem}")
        name = next(n for n in chain([stem], map(f"{stem}_{{}}".format, count(2))) if n not in self)
        self._taken.add(name)
        return name

    def __contains__(self, name: str) -> bool:
        return name in self._taken

    def unknown(self, name: str, shape: Axes, *, variable: bool, symmetric: bool = False) -> Tensor:
        """A variable, or a parameter without a value, under a reserved name."""
        if 0 in shape:
            raise InputError(f"`{name}` has no entries")
        rows, columns = _matrix_shape(shape)
        if len(shape) > 2:
            self.note(f"`{name}` has the shape {shape}, and is read as a matrix({rows}, {columns})")
        symmetric = (symmetric or name in self._symmetric) and rows == columns
        node = symbol(name, (rows, columns), variable=variable, symmetric=symmetric)
        self._ranks[node] = min(len(shape), 2)
        return from_matrix(self, shape, node)

    def number(self, value: Any) -> Rational:
        """A lone float is the simple number that rounds to it: 0.1 is 1/10. But arrays are taken
        bit for bit, so a float that is also in a vector or a square matrix is too."""
        value = np.asarray(value).reshape(())[()]
        if value.dtype.kind in "biu":
            return int(value)
        double = float(value)
        if not math.isfinite(double):
            raise InputError(f"the function holds {'NaN' if double != double else 'infinity'}")
        key = (double, value.dtype.itemsize)
        if key not in self._numbers:
            meant = self._meant_by(double) if value.dtype.itemsize >= 8 else _meant_by_single(value)
            if meant != double and any((abs(a) == abs(double)).any() for a in self._coefficients):
                meant = exact(Fraction(double))
            self._numbers[key] = meant
        return self._numbers[key]

    def _meant_by(self, double: float) -> Rational:
        """Numbers of many digits keep their ratio, if it is a power of 2: `d` and `d/2`."""
        meant = meant_by(double)
        if meant.denominator < _LONG_DENOMINATOR or float(f"{double:.15g}") == double:
            return meant
        first, its_value = self._by_mantissa.setdefault(abs(math.frexp(double)[0]), (double, meant))
        return exact(its_value * Fraction(double) / Fraction(first))

    def constant(self, value: Any, name: str = "", *, bitwise: bool = False) -> Tensor:
        """An array of numbers. `name`, if any, is reserved. A part of a long array is `bitwise`."""
        value = value if arrays.is_sparse(value) else np.asarray(value)
        shape = value.shape
        if value.dtype.kind == "c":
            raise InputError(f"{f'`{name}`' if name else 'a constant'} is complex")
        if math.prod(shape) == 1:
            entry = value.toarray() if arrays.is_sparse(value) else value
            if name:
                arrays.checked_array(name, entry.reshape(-1))
            node = const(_bit_for_bit(entry) if bitwise else self.number(entry))
            self._aliases |= {name: Declaration(node, 0, "scalar")} if name else {}
            return Tensor(self, shape, node)
        if not name and not arrays.is_sparse(value) and (once := _once(value)).shape != shape:
            return placed(self.constant(once, bitwise=bitwise), shape, range(len(shape)))
        flat = value.reshape(_matrix_shape(shape))
        rank = min(len(shape), 2)
        if name and is_short(flat) and any(self.number(v) != v.item() for v in flat.flat):
            self._aliases[name] = Declaration(node := self._matrix(flat), rank, "")
            return from_matrix(self, shape, node)
        return from_matrix(self, shape, self._matrix(flat, name, rank, bitwise=bitwise))

    def _matrix(
        self, value: Any, name: str = "", rank: int = 2, stem: str = "", *, bitwise: bool = False
    ) -> Node:
        rows, columns = value.shape
        number: Callable[[Any], Rational] = _bit_for_bit if bitwise else self.number
        if not name and rows == columns and (factor := _multiple_of_identity(value)):
            return scale(number(factor), matrices.eye(rows))
        if not name and is_short(value) and (not bitwise or (value % 1 == 0).all()):
            return matrices.literal([[number(entry) for entry in row] for row in value])
        array = arrays.checked_array(name or "of a constant", value)
        alike = self._alike.setdefault(_fingerprint(array), [])
        for node in () if name else alike:
            for candidate, view in ((node, array), (matrices.transpose(node), array.T)):
                if node.shape == view.shape and not (view != self.data[node.data.name]).sum():
                    return candidate
        if not name and rows == 1:
            return matrices.transpose(self._matrix(array.T, bitwise=bitwise))
        if not name:
            rank, stem = (2, stem or "C") if columns > 1 else (1, "c")
            name = self.reserve(f"{stem}{next(self._serials[stem])}")
        node = symbol(name, array.shape, symmetric=arrays.is_symmetric(array))
        self.data[name], self._ranks[node] = array, rank
        alike.append(node)
        return node

    def selection(self, positions: Integers, size: int) -> Node:
        """Row i is 1 in column `positions[i]`, and 0 elsewhere; all 0 for a negative position."""
        rows = np.flatnonzero(positions >= 0)
        if size <= _MAX_DENSE_SELECTION_WIDTH:
            marks = np.zeros((len(positions), size))
            marks[rows, positions[rows]] = 1
        else:
            from scipy.sparse import csr_array

            marks = csr_array((np.ones(len(rows)), (rows, positions[rows])), (len(positions), size))
        node = self._matrix(marks, stem="S")
        if len(rows) == len(positions):
            self.selected[node] = positions
        return node

    def entries(self, node: Node, rows: Integers, columns: Integers) -> Node | None:
        """Those entries of an array of data, as numbers."""
        array = self.data.get(node.data.name) if node.op == SYMBOL else None
        if array is None or arrays.is_sparse(array):
            return None
        chosen = array[rows, columns]
        if chosen.size == 1:
            return const(_bit_for_bit(chosen))
        return self._matrix(chosen, bitwise=True)

    @cached_property
    def assumed(self) -> Assumptions:
        """To be asked for once all names that the clauses may use are known."""
        if not self.assume:
            return Assumptions((), (), ())
        given = {node.data.name: declared(node, rank) for node, rank in self._ranks.items()}
        return read_assumptions(self.assume, given | self._aliases, self.data)

    def problem(self, statements: Sequence[Statement], bounds: Sequence[Condition] = ()) -> Problem:
        assumed = self.assumed
        assumptions = assumed.conditions
        if len(statements) == 1:
            assumptions, bounds = (*bounds, *assumptions), ()
        conditions = [*assumptions, *bounds, *[need for s in statements for need in s.needs]]
        for each in dict.fromkeys(c for c in conditions if not c.node.varies):
            self._require_of_data(each)
        used = set(symbols_in(*[s.node for s in statements], *[c.node for c in conditions]))
        ranks = {n: r for n, r in self._ranks.items() if n in used or n.data.name not in self.data}
        data = {n.data.name: self.data[n.data.name] for n in ranks if n.data.name in self.data}
        if any(map(is_jump, walk(*[each.node for each in statements]))):
            self.note("`0^relu(u)` is a jump: it is 1 where u <= 0, and 0 elsewhere")
        problem = stored_problem(statements, ranks, data, assumptions, bounds)
        return replace(problem, notes=(*self.notes, *assumed.notes))

    def _require_of_data(self, need: Condition) -> None:
        """A false need would make every verdict true. Floats only ever refuse an input here."""
        if any(each.data.name not in self.data for each in symbols_in(need.node)):
            return
        if need.relation in _HOLDS:
            fails = not _HOLDS[need.relation](evaluate(need.node, self.data, {}), 0).all()
        else:
            of_matrix = need.relation in relations.MATRIX_RELATIONS
            fails = of_matrix and judged_on_data(need, self.data) == "false"
        if fails:
            hint = f"it needs {show_condition(need, 80)}, which is false of the data"
            raise UndefinedError("the domain is empty", hint=hint)


def chosen_names(wrt: Any, known: Mapping[str, Any]) -> list[str]:
    """The names in `wrt`, each of which must be known."""
    parts = [wrt] if isinstance(wrt, str) else _listed(wrt)
    if not isinstance(parts, list) or not all(isinstance(part, str) for part in parts):
        raise InputError("`wrt` must be a string or a list of strings")
    names = [name for part in parts for name in part.replace(",", " ").split()]
    require_known(names, known)
    return names


def require_known(names: Iterable[Any], known: Mapping[str, Any]) -> None:
    for name in names:
        if name not in known:
            hint = f"the names are {', '.join(list(known)[:20])}" if known else ""
            raise InputError(f"there is no name `{name}`", hint=hint)


def _listed(given: Any) -> Any:
    if isinstance(given, set):
        return sorted(given, key=str)
    return list(given) if isinstance(given, Iterable) else given


def _matrix_shape(shape: Axes) -> tuple[int, int]:
    return (math.prod(shape[:-1]), shape[-1]) if len(shape) > 1 else (math.prod(shape), 1)


def _bit_for_bit(value: Any) -> Rational:
    return exact(Fraction(value.item()))


def _meant_by_single(value: Any) -> Rational:
    decimal = Fraction(str(value))
    small = decimal.limit_denominator(_SINGLE_PRECISION_DENOMINATOR)
    return exact(small if type(value)(float(small)) == value else decimal)


def is_short(array: Any) -> bool:
    """Whether it looks typed: a few entries of a few digits. Those are read as decimals."""
    if arrays.is_sparse(array) or array.size > _MAX_LITERAL_ENTRIES:
        return False
    digits = _MAX_LITERAL_DIGITS if array.dtype.itemsize >= 8 else _MAX_LITERAL_DIGITS - 3
    kind = array.dtype.type if array.dtype.kind == "f" else float
    return all(kind(f"{float(entry):.{digits}g}") == entry for entry in array.flat)


def _once(array: Any) -> Any:
    """Of length 1 along each axis along which it repeats."""
    for axis in range(array.ndim):
        first, last = (array[(slice(None),) * axis + (end,)] for end in (slice(1), slice(-1, None)))
        if (first == last).all() and (first == array).all():
            array = first
    return array


def _multiple_of_identity(array: Any) -> Any:
    diagonal = array.diagonal()
    is_multiple = (diagonal == diagonal[0]).all() and (array != 0).sum() == len(diagonal)
    return diagonal[0] if is_multiple else 0


def _fingerprint(array: Any) -> Any:
    """The same for a matrix and its transpose."""
    return tuple(sorted(array.shape)), float(array[0, 0]), float(array[-1, -1])
