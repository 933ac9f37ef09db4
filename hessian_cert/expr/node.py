"""The one node type. Nodes are interned, so equal expressions are the same object.

Only `algebra`, `matrices` and `atoms` call `intern`; they keep the normal form.
"""

from __future__ import annotations

import threading
import weakref
import zlib
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from hessian_cert.deadline import check_deadline
from hessian_cert.expr.shapes import SCALAR, Shape, Size

# Structural operations and their `data`. Any other `op` is the name of an atom.
CONST = "const"  # the value of every entry
SYMBOL = "symbol"  # a `Symbol`
SIZE = "size"  # the name of a size, used as a number
LITERAL = "literal"  # rows of rationals
EYE = "eye"
SELECT = "select"  # (start, step): row i holds one 1, in column start + i*step, counted from 0
TRIANGLE = "triangle"  # ones on and below the diagonal
ADD = "add"  # (offset, coefficients); the offset and scalar terms are spread over the shape
MUL = "mul"  # rational exponents of an elementwise product; scalar factors are spread
MATMUL = "matmul"  # a chain of two or more factors, none of them scalar
TRANSPOSE = "transpose"
SUM = "sum"  # over all entries
TRACE = "trace"
DIAG = "diag"  # a vector as a diagonal matrix
DIAGONAL = "diagonal"  # the diagonal of a square matrix as a vector
STACK = "stack"  # blocks, one above the other
RESHAPE = "reshape"  # in row-major order, between shapes without named sizes
INV = "inv"

LINEAR_OPS = frozenset({ADD, TRANSPOSE, SUM, TRACE, DIAG, DIAGONAL, STACK, RESHAPE})

NONPOLYNOMIAL = 1 << 30


class Symbol(NamedTuple):
    name: str
    is_variable: bool
    symmetric: bool


class Node:
    """An immutable expression.

    `degree` bounds the polynomial degree in the variables (0: none occurs; 1: affine).
    `symmetric` is True only where the form shows it. `key` orders nodes the same way in every
    process, whatever was built before.
    """

    __slots__ = ("__weakref__", "args", "data", "degree", "key", "op", "shape", "symmetric")

    op: str
    args: tuple[Node, ...]
    data: Any
    shape: Shape
    degree: int
    symmetric: bool
    key: int

    @property
    def is_scalar(self) -> bool:
        return self.shape == SCALAR

    @property
    def varies(self) -> bool:
        return self.degree > 0

    @property
    def is_affine(self) -> bool:
        return self.degree <= 1

    def __repr__(self) -> str:
        label = self.data.name if self.op == SYMBOL else self.op
        return f"<Node {label} {self.shape[0]}x{self.shape[1]}>"


class _Entry(weakref.ref[Node]):
    __slots__ = ("identity",)

    identity: tuple[Any, ...]


# A `WeakValueDictionary` would do, at twice the cost of each node.
_table: dict[tuple[Any, ...], _Entry] = {}
# Reentrant, since the garbage collector may call `_forget` while `intern` holds it.
_table_lock = threading.RLock()


def _forget(entry: _Entry, table: Any = _table, lock: Any = _table_lock) -> None:
    """The defaults outlive the module's names, which are cleared at exit."""
    with lock:
        if table.get(entry.identity) is entry:
            del table[entry.identity]


def intern(
    op: str, args: tuple[Node, ...], data: Any, shape: Shape, symmetric: bool = False
) -> Node:
    identity = (op, args, data, shape)
    entry = _table.get(identity)
    if entry is not None and (known := entry()) is not None:
        return known
    node = Node()
    node.op, node.args, node.data, node.shape = identity
    node.degree = _degree(op, args, data)
    node.symmetric = symmetric or shape == SCALAR
    stable_op, stable_shape = _stable_kind(op, shape)
    node.key = hash((stable_op, _stable(data), stable_shape, *[arg.key for arg in args]))
    entry = _Entry(node, _forget)
    entry.identity = identity
    with _table_lock:
        first = _table.setdefault(identity, entry)
        if (known := first()) is not None:
            return known
        _table[identity] = entry
    return node


@lru_cache(maxsize=512)
def _stable_kind(op: str, shape: Shape) -> tuple[Any, Any]:
    return _stable(op), _stable(shape)


def _degree(op: str, args: tuple[Node, ...], data: Any) -> int:
    if not args:
        return int(op == SYMBOL and data.is_variable)
    highest = max([arg.degree for arg in args])
    if highest == 0 or op in LINEAR_OPS:
        return highest
    if op == MATMUL:
        return min(NONPOLYNOMIAL, sum([arg.degree for arg in args]))
    if op != MUL:
        return NONPOLYNOMIAL
    degree = 0
    for base, exponent in zip(args, data, strict=True):
        if base.degree:
            if not isinstance(exponent, int) or exponent < 0:
                return NONPOLYNOMIAL
            degree += base.degree * exponent
    return min(NONPOLYNOMIAL, degree)


def _stable(value: Any) -> Any:
    """A stand-in whose hash is the same in every process. Doubling keeps -1 and -2 apart."""
    if isinstance(value, int):
        return 2 * value
    if isinstance(value, tuple):
        return tuple([2 * item if type(item) is int else _stable(item) for item in value])
    if isinstance(value, str):
        return zlib.crc32(value.encode(errors="replace"))
    if isinstance(value, Size):
        return _stable((value.terms, value.offset))
    if isinstance(value, Fraction):
        return (2 * value.numerator, value.denominator)
    raise TypeError(f"a node cannot hold {type(value).__name__}")


def walk(*roots: Node, stop: Callable[[Node], bool] | None = None) -> Iterator[Node]:
    """Each distinct node once, arguments first. The arguments of a `stop` node are skipped."""
    seen: set[Node] = set()
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        node, ready = stack.pop()
        if ready:
            yield node
        elif node not in seen:
            seen.add(node)
            if not len(seen) % 64:
                check_deadline()
            if node.args and not (stop and stop(node)):
                stack.append((node, True))
                stack.extend([(arg, False) for arg in reversed(node.args)])
            else:
                yield node


T = TypeVar("T")


def post_order(roots: Sequence[T], below: Callable[[T], Sequence[T]]) -> Iterator[T]:
    """As `walk`, for any acyclic graph. That one is written out because it is the hottest loop."""
    seen: set[T] = set()
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        item, ready = stack.pop()
        if ready:
            yield item
        elif item not in seen:
            seen.add(item)
            stack.append((item, True))
            stack.extend((lower, False) for lower in reversed(below(item)))


def fold(root: Node, step: Callable[[Node, list[T]], T], memo: dict[Node, T] | None = None) -> T:
    """Compute `step(node, results of its arguments)` bottom-up, without recursion.

    Nodes already in `memo` keep their result and are not entered.
    """
    results: dict[Node, T] = {} if memo is None else memo
    if root not in results:
        for node in walk(root, stop=results.__contains__):
            if node not in results:
                results[node] = step(node, [results[arg] for arg in node.args])
    return results[root]


def symbols_in(*roots: Node) -> list[Node]:
    """The variables and parameters that occur, by name."""
    return sorted((n for n in walk(*roots) if n.op == SYMBOL), key=lambda n: n.data.name)


def variables_in(*roots: Node) -> list[Node]:
    found = (n for n in walk(*roots, stop=lambda n: not n.degree) if n.op == SYMBOL and n.degree)
    return sorted(found, key=lambda n: n.data.name)
