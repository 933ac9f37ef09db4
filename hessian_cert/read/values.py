"""Numbers and expressions as JSON. Expressions go into one table that all who cite them share."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from flint import fmpq

from hessian_cert.expr import algebra, matrices
from hessian_cert.expr import node as ops
from hessian_cert.expr.atoms import ATOMS, apply
from hessian_cert.expr.atoms.spec import BY_ROW
from hessian_cert.expr.node import Node, walk
from hessian_cert.expr.numbers import MAX_CONSTANT_BITS, Rational, from_flint, to_flint
from hessian_cert.expr.shapes import Dim, Shape, Size
from hessian_cert.expr.transform import CONSTRUCTORS

# Past this, other programs' JSON readers round an integer.
_MAX_PLAIN_INTEGER = 2**53
_FRACTION = re.compile(r"-?[0-9]+(/[1-9][0-9]*)?")


class ValueWriter:
    def __init__(self) -> None:
        self.table: list[dict[str, Any]] = []
        self._rows: dict[Node, int] = {}

    def write(self, value: object) -> Any:
        if isinstance(value, Node):
            return {"node": self._row_of(value)}
        if isinstance(value, str):
            return value
        if isinstance(value, tuple):
            return [self.write(item) for item in value]
        if isinstance(value, Size):
            return {"size": dict(value.terms), "offset": value.offset}
        if not isinstance(value, int | Fraction):
            raise TypeError(f"a certificate cannot hold a {type(value).__name__}")
        if value.denominator == 1 and abs(value.numerator) < _MAX_PLAIN_INTEGER:
            return int(value)
        return {"number": str(to_flint(value))}

    def _row_of(self, root: Node) -> int:
        for node in walk(root, stop=self._rows.__contains__):
            if node not in self._rows:
                self._rows[node] = len(self.table)
                self.table.append(
                    {
                        "op": node.op,
                        "args": [self._rows[arg] for arg in node.args],
                        "data": self.write(node.data),
                        "shape": self.write(node.shape),
                    }
                )
        return self._rows[root]


class ValueReader:
    """Trusts nothing. It builds only with the constructors, and raises on whatever is amiss."""

    def __init__(self) -> None:
        self._nodes: list[Node] = []

    def read(self, value: object) -> Any:
        if type(value) in (int, str):
            return value
        match value:
            case list():
                return tuple(self.read(item) for item in value)
            case {"node": row, **rest} if not rest:
                return earlier(self._nodes, row)
            case {"number": str(text), **rest} if not rest and len(text) <= MAX_CONSTANT_BITS:
                if _FRACTION.fullmatch(text):
                    return from_flint(fmpq(text))
            case {"size": dict(terms), "offset": offset, **rest} if not rest:
                total: Dim = _whole(offset)
                for name, times in terms.items():
                    total = total + Size.named(_name(name)) * _whole(times)
                return total
        raise ValueError(f"{value!r:.60} is not a value")

    def add_row(self, row: Any) -> None:
        if set(row) != {"op", "args", "data", "shape"} or not isinstance(row["args"], list):
            raise ValueError("it needs exactly op, args, data and shape")
        args = [earlier(self._nodes, index) for index in row["args"]]
        rows, columns = self.read(row["shape"])
        shape = (_dim(rows), _dim(columns))
        data = self.read(row["data"])
        node = _compound(row["op"], args, data, shape) if args else _leaf(row["op"], data, shape)
        if node.shape != shape:
            raise ValueError("its shape is not the one stated")
        self._nodes.append(node)


def earlier(items: Sequence[Any], index: object) -> Any:
    if type(index) is not int or not 0 <= index < len(items):
        raise ValueError(f"{index!r:.20} is not the index of an earlier entry")
    return items[index]


def _leaf(op: str, data: Any, shape: Shape) -> Node:
    match op, data:
        case ops.CONST, _:
            return algebra.const(_number(data), shape)
        case ops.SYMBOL, (name, 0 | 1 as variable, 0 | 1 as symmetric):
            if symmetric and shape[0] != shape[1]:
                raise ValueError("a symmetric matrix must be square")
            return algebra.symbol(
                _name(name), shape, variable=bool(variable), symmetric=bool(symmetric)
            )
        case ops.SIZE, _:
            return algebra.size_of(Size.named(_name(data)))
        case ops.LITERAL, _:
            return matrices.literal([[_number(entry) for entry in row] for row in data])
        case ops.EYE, ():
            return matrices.eye(shape[0])
        case ops.TRIANGLE, ():
            return matrices.triangle(shape[0])
        case ops.SELECT, (int() | Size() as start, int(step)) if step:
            node = matrices.select(matrices.Slice(start, shape[0], step), shape[1])
            if node.op == ops.SELECT:
                return node
    return _atom(op, [], data)


def _compound(op: str, args: list[Node], data: Any, shape: Shape) -> Node:
    if op == ops.ADD:
        offset, weights = data
        return algebra.linear(zip(map(_number, weights), args, strict=True), _number(offset), shape)
    if op == ops.MUL:
        return algebra.product(zip(args, map(_number, data), strict=True))
    if op == ops.RESHAPE and data == () and len(args) == 1:
        return matrices.reshape(args[0], shape)
    if op in CONSTRUCTORS and data == ():
        node: Node = CONSTRUCTORS[op](*args)
        return node
    return _atom(op, args, data)


def _atom(name: str, args: list[Node], data: Any) -> Node:
    if name not in ATOMS or data not in ((), BY_ROW):
        raise ValueError(f"{name!r:.40} with such arguments is not an operation")
    return apply(name, *args, data=data)


def _number(value: object) -> Rational:
    if not isinstance(value, int | Fraction):
        raise ValueError("a number is missing")
    return value


def _whole(value: object) -> int:
    if type(value) is not int:
        raise ValueError("a whole number is missing")
    return value


def _name(value: object) -> str:
    if not isinstance(value, str) or not value:
        raise ValueError("a name is missing")
    return value


def _dim(value: object) -> Dim:
    if isinstance(value, Size) or (isinstance(value, int) and value >= 1):
        return value
    raise ValueError("a size must be at least 1")
