"""Nodes and conditions as text in the input language."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import MutableMapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import count
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from hessian_cert.expr import conditions as relations
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import factors_of, linear, split_coefficient, unspread
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.node import Node, walk
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.numerals import decimal, numeral
from hessian_cert.expr.shapes import SCALAR, Dim, size_names
from hessian_cert.expr.transform import transposed_inside

# How tightly a text holds together. One with a leading minus counts as a sum.
_SUM, _PRODUCT, _POWER, _ATOM = range(4)

# A text is split into definitions once it would spell out this many nodes, most of them repeats.
_LONG = 400
_DEEP = 200
# Too short to get definitions of its own.
_SHORT_BLOCK = 150
_SMALL_DIVISOR = 9
_HALF = Fraction(1, 2)
_DIGITS = re.compile(r"\d+")

_CALLS = {ops.TRACE: "tr", ops.DIAGONAL: "diag", "maximum": "max", "minimum": "min"}
_SIGNS = {
    relations.POSITIVE: (">", "<"),
    relations.NONNEGATIVE: (">=", "<="),
    relations.NONZERO: ("!=", "!="),
    relations.IS_ZERO: ("==", "=="),
}


class _Text(NamedTuple):
    text: str
    level: int = _ATOM

    def at(self, level: int) -> str:
        return self.text if self.level >= level else f"({self.text})"


def show(node: Node, limit: int | None = None) -> str:
    """Text that reads back to the value of `node`, or with `limit` at most that much of it."""
    printer = _Printer([node], limit)
    return printer.finish(printer.texts[node].text)


def show_condition(condition: Condition, limit: int | None = None) -> str:
    """A condition as a clause: `x > 0`, `x + y <= 1`, `X: spd`."""
    relation, node = condition
    if relation in _SIGNS:
        left, right, flipped = _sides(node)
        printer = _Printer([left, right], limit)
        sign = _SIGNS[relation][flipped]
        return printer.finish(f"{printer.texts[left].text} {sign} {printer.texts[right].text}")
    if relation == relations.POWER_DEFINED:
        return f"{show(node, limit)} is defined"
    coefficient, rest = split_coefficient(node)
    if coefficient == -1 and relation == relations.PSD:
        return f"{show(rest, limit)}: nsd"
    return f"{show(node, limit)}: {'spd' if relation == relations.PD else relation}"


def _sides(node: Node) -> tuple[Node, Node, bool]:
    """`node` as `left - right`, or if flipped as `right - left`, with the variables on the left."""
    if node.op != ops.ADD:
        return node, linear([]), False
    offset, coefficients = node.data
    added = [(c, arg) for c, arg in zip(coefficients, node.args, strict=True) if c > 0]
    taken = [(-c, arg) for c, arg in zip(coefficients, node.args, strict=True) if c < 0]
    only_taken_vary = node.varies and not any(arg.varies for _, arg in added)
    if only_taken_vary or not added:
        return linear(taken), linear(added, offset), True
    return linear(added), linear(taken, -offset), False


def _number(value: Rational) -> _Text:
    text = numeral(value)
    return _Text(text, _SUM if value < 0 else _PRODUCT if "/" in text else _ATOM)


def _alphabetical(text: str) -> tuple[str, str]:
    """`x2` before `x10`, and `x^2` before `x*y`."""
    return _DIGITS.sub(lambda digits: digits[0].zfill(9), text[:80]).replace("^", " "), text


def _parts_to_name(order: Sequence[Node]) -> set[Node]:
    """The nodes that get a definition, so that the text is linear in the DAG and not too deep."""
    if len(order) < 8:
        return set()
    uses = Counter(arg for node in order for arg in node.args)
    edges = uses.total()
    cap = max(_LONG, 4 * edges)
    spelled: dict[Node, int] = {}
    for node in order:
        spelled[node] = min(cap, 1 + sum([spelled[arg] for arg in node.args]))
    long = max(spelled.values()) >= cap
    named = {node for node in order if long and uses[node] > 1 and spelled[node] > 3}
    depth: dict[Node, int] = {}
    for node in order if len(order) > _DEEP else ():
        depth[node] = 1 + max([depth[arg] for arg in node.args if arg not in named], default=0)
        if depth[node] >= _DEEP:
            named.add(node)
    return named


@lru_cache(maxsize=8)
def _cut_texts(limit: int) -> MutableMapping[Node, _Text]:
    """Kept while their nodes live, since a proof shows each of its parts in turn."""
    return WeakKeyDictionary()


class _Printer:
    def __init__(self, roots: Sequence[Node], limit: int | None) -> None:
        self.limit = limit
        self.texts: MutableMapping[Node, _Text] = {} if limit is None else _cut_texts(limit)
        self.definitions: list[str] = []
        known = self.texts.__contains__
        order = [node for node in walk(*roots, stop=known) if not known(node)]
        self.named = _parts_to_name(order) if limit is None else set()
        taken = _names_in(order) if self.named else set()
        names = (f"d{i}" for i in count(1) if f"d{i}" not in taken)
        for node in order:
            text = self._node(node)
            if node in self.named:
                name = next(names)
                self.definitions.append(f"{name} = {text.text}; ")
                text = _Text(name)
            elif limit is not None and len(text.text) > limit:
                text = _Text(text.text[: limit + 1], text.level)
            self.texts[node] = text

    def finish(self, text: str) -> str:
        if self.limit is not None and len(text) > self.limit:
            return (text[: max(0, self.limit - 3)] + "...")[: self.limit]
        return "".join(self.definitions) + text

    def _is(self, node: Node, op: str) -> bool:
        return node.op == op and node not in self.named

    def _node(self, node: Node) -> _Text:
        op, (rows, columns) = node.op, node.shape
        if op == ops.SYMBOL:
            return _Text(node.data.name)
        if op == ops.SIZE:
            return _Text(node.data)
        if op == ops.CONST:
            return _number(node.data) if node.is_scalar else _filled(_number(node.data), node)
        if op == ops.ADD:
            total = self._sum(node)
            return total if node.is_scalar or unspread(node) is node else _filled(total, node)
        if op == ops.MUL:
            return self._product(1, factors_of(node))
        if op == ops.MATMUL:
            return self._chain(node.args)
        if op == ops.STACK or (op == ops.TRANSPOSE and self._is(node.args[0], ops.STACK)):
            rows_of_blocks = node.args if op == ops.STACK else (node,)
            return _Text(f"[{'; '.join(map(self._side_by_side, rows_of_blocks))}]")
        if op == ops.TRANSPOSE:
            return _Text(self.texts[node.args[0]].at(_ATOM) + "'")
        if op == ops.EYE:
            return _Text(f"eye({rows})")
        if op == ops.SELECT:
            return _Text(f"eye({columns})[{_positions(node)}, :]")
        if op == ops.TRIANGLE:
            return _Text(f"cumsum(eye({rows}), axis=0)")
        if op == ops.LITERAL:
            return _Text(f"[{'; '.join(', '.join(map(numeral, row)) for row in node.data)}]")
        if op in ("pow", "integer_pow"):
            base, exponent = (self.texts[arg].at(_ATOM) for arg in node.args)
            return _Text(f"{base}{'^' if node.is_scalar else '.^'}{exponent}", _POWER)
        return _Text(_call(node, [self.texts[arg].text for arg in node.args]))

    def _side_by_side(self, row: Node) -> str:
        """One row of a block matrix, without its brackets."""
        if row.op == ops.LITERAL and row not in self.named:
            return self.texts[row].text[1:-1]
        if row.op != ops.TRANSPOSE or row in self.named or not self._is(row.args[0], ops.STACK):
            return self.texts[row].text
        return ", ".join(map(self._turned, row.args[0].args))

    def _turned(self, block: Node) -> str:
        if block.symmetric or block.op == ops.TRANSPOSE:
            return self.texts[block if block.symmetric else block.args[0]].text
        if not self.named and len(self.texts[block].text) < _SHORT_BLOCK:
            inside = transposed_inside(block)
            if inside.op != ops.TRANSPOSE:
                return show(inside, self.limit)
        return self.texts[block].at(_ATOM) + "'"

    def _sum(self, node: Node) -> _Text:
        offset, coefficients = node.data
        if (differenced := _differenced(node)) is not None:
            weight, vector = differenced
            text = f"diff({self.texts[vector].text})"
            return _Text(text) if weight == 1 else _Text(f"-{text}", _SUM)
        pairs = list(zip(coefficients, node.args, strict=True))
        if len(pairs) > 1:
            pairs.sort(key=lambda pair: self._term_order(pair[1]))
        terms = [
            (c < 0, self._product(abs(c), factors_of(a) if self._is(a, ops.MUL) else [(a, 1)]))
            for c, a in pairs
        ]
        if offset:
            terms.append((offset < 0, _number(abs(offset))))
        if len(terms) == 1 and not terms[0][0]:
            return terms[0][1]
        if len(terms) == 2 and terms[0][0] and not terms[1][0]:
            terms.reverse()
        text = "".join([f" {'-' if minus else '+'} {term.at(_PRODUCT)}" for minus, term in terms])
        return _Text("-" + text[3:] if terms[0][0] else text[3:], _SUM)

    def _term_order(self, term: Node) -> tuple[Any, ...]:
        """Varying terms first, higher powers before lower ones."""
        weight = sum([power for base, power in factors_of(term) if base.varies == term.varies])
        degree = term.degree if term.op == ops.MATMUL and 0 < term.degree < 9 else weight
        return not term.varies, -degree, _alphabetical(self.texts[term].text)

    def _factor_order(self, factor: tuple[Node, Rational]) -> tuple[Any, ...]:
        base = factor[0]
        kind = {ops.CONST: 0, "pi": 1, ops.SIZE: 2, ops.SYMBOL: 3, ops.MATMUL: 5}.get(base.op, 4)
        return not base.is_scalar, base.varies, kind, _alphabetical(self.texts[base].text)

    def _product(self, coefficient: Rational, factors: list[tuple[Node, Rational]]) -> _Text:
        """`coefficient > 0` times the factors, as one fraction."""
        if len(factors) > 1:
            factors.sort(key=self._factor_order)
        above = [(base, self._power(base, p)) for base, p in factors if p > 0]
        below = [(base, self._power(base, -p)) for base, p in factors if p < 0]
        top, bottom = coefficient.numerator, coefficient.denominator
        if bottom > _SMALL_DIVISOR and decimal(coefficient) is not None:
            top, bottom = coefficient, 1  # type: ignore[assignment]
        numerator = _joined(top, above)
        if bottom == 1 and not below:
            return numerator
        sign = "/" if all(base.is_scalar for base, _ in below) else "./"
        return _Text(f"{numerator.at(_PRODUCT)}{sign}{_joined(bottom, below).at(_POWER)}", _PRODUCT)

    def _power(self, base: Node, exponent: Rational) -> _Text:
        text = self.texts[base]
        if exponent == 1:
            return text
        if exponent == _HALF:
            return _Text(f"sqrt({text.text})")
        sign = "^" if base.is_scalar else ".^"
        return _Text(f"{text.at(_ATOM)}{sign}{_number(exponent).at(_ATOM)}", _POWER)

    def _chain(self, chain: Sequence[Node]) -> _Text:
        """A matrix product. Selections and running sums attach to the factor that they act on."""
        first, last = chain[0], chain[-1]
        inner = len(chain) == 2 and first.op == ops.TRANSPOSE and first.args[0].shape == last.shape
        if inner and last.shape[1] == 1 and first.varies and not last.varies:
            left, right = self.texts[last].at(_ATOM), self.texts[first.args[0]].at(_ATOM)
            return _Text(f"{left}'*{right}", _PRODUCT)
        parts: list[str] = []
        position = 0
        while position < len(chain):
            factor, following = chain[position], chain[position + 1 : position + 3]
            text, used = self.texts[factor].at(_ATOM), 1
            row = factor.args[0] if factor.op == ops.TRANSPOSE and factor.shape[0] == 1 else None
            if following and factor.op == ops.TRIANGLE:
                axis = "" if following[0].shape[1] == 1 else ", axis=0"
                text, used = f"cumsum({self.texts[following[0]].text}{axis})", 2
            elif following and factor.op == ops.SELECT:
                columns, used = "" if following[0].shape[1] == 1 else ", :", 2
                if len(following) == 2 and (picked := _transposed(following[1], ops.SELECT)):
                    columns, used = f", {_positions(picked)}", 3
                text = f"{self.texts[following[0]].at(_ATOM)}[{_positions(factor)}{columns}]"
            elif following and (picked := _transposed(following[0], ops.SELECT)):
                text, used = f"{self.texts[factor].at(_ATOM)}[:, {_positions(picked)}]", 2
                if row:
                    text = f"{self.texts[row].at(_ATOM)}[{_positions(picked)}]'"
            elif following and row and _transposed(following[0], ops.TRIANGLE):
                text, used = f"cumsum({self.texts[row].text})'", 2
            parts.append(text)
            position += used
        return _Text("*".join(parts), _PRODUCT if len(parts) > 1 else _ATOM)


def _joined(coefficient: Rational, factors: Sequence[tuple[Node, _Text]]) -> _Text:
    """Scalars, then arrays. A lone matrix product at the end needs no brackets."""
    if not factors:
        return _number(coefficient)
    if coefficient == 1 and len(factors) == 1:
        return factors[0][1]
    pieces = [] if coefficient == 1 else ["*", numeral(coefficient)]
    after_array = after_chain = False
    for position, (base, text) in enumerate(factors, 1):
        bare = position == len(factors) and not after_array and not after_chain
        pieces += [".*" if after_array else "*", text.at(_PRODUCT if bare else _POWER)]
        after_array = not base.is_scalar
        after_chain = after_chain or text.level == _PRODUCT
    return _Text("".join(pieces[1:]), _PRODUCT)


def _filled(value: _Text, node: Node) -> _Text:
    size = f"({node.shape[0]}, {node.shape[1]})"
    if value.text in ("0", "1"):
        return _Text(("zeros" if value.text == "0" else "ones") + size)
    return _Text(f"{value.at(_PRODUCT)}*ones{size}", _PRODUCT)


def _transposed(node: Node, op: str) -> Node | None:
    return node.args[0] if node.op == ops.TRANSPOSE and node.args[0].op == op else None


def _differenced(node: Node) -> tuple[Rational, Node] | None:
    """`(sign, x)` if the sum is `sign*diff(x)`."""
    if node.data not in ((0, (1, -1)), (0, (-1, 1))):
        return None
    if not all(arg.op == ops.MATMUL and len(arg.args) == 2 for arg in node.args):
        return None
    (first, vector), (second, other) = (arg.args for arg in node.args)
    length = vector.shape[0] - 1
    if vector is not other or node.shape != (length, 1) or node.is_scalar:
        return None
    if not all(part.op == ops.SELECT and part.shape[0] == length for part in (first, second)):
        return None
    if {first.data, second.data} != {(0, 1), (1, 1)}:
        return None
    return node.data[1][0 if first.data[0] else 1], vector


def _positions(selector: Node) -> str:
    (start, step), (length, size) = selector.data, selector.shape
    first = _position(start + 1, size)
    if length == 1:
        return first
    last = _position(start + (length - 1) * step + 1, size)
    return f"{first}:{last}" if step == 1 else f"{first}:{step}:{last}"


def _position(position: Dim, size: Dim) -> str:
    before_end = size - position
    if isinstance(position, int) or not isinstance(before_end, int):
        return str(position)
    return f"end-{before_end}" if before_end else "end"


def _call(node: Node, args: list[str]) -> str:
    op = node.op
    if not args:
        return op
    if op == ops.RESHAPE:
        return f'reshape({args[0]}, {node.shape[0]}, {node.shape[1]}, order="C")'
    axis = ["axis=1"] if node.data == "rows" else []
    if op in ("norm", "norm_inf"):
        order = "inf" if op == "norm_inf" else args[1]
        entrywise = axis or 1 in node.args[0].shape
        op = "norm" if entrywise or order == "2" else "vector_norm"
        args = [args[0], order] if order != "2" else args[:1] if entrywise else [args[0], '"fro"']
    elif op == "spectral_norm":
        op, args = "norm", [args[0], "2"]
    elif op == "schatten_norm" and args[1] == "1" and 1 not in node.args[0].shape:
        op, args = "norm", [args[0], '"nuc"']
    return f"{_CALLS.get(op, op)}({', '.join(args + axis)})"


def _names_in(order: Sequence[Node]) -> set[str]:
    names = {node.data.name for node in order if node.op == ops.SYMBOL}
    names.update(node.data for node in order if node.op == ops.SIZE)
    shapes = {node.shape for node in order} - {SCALAR}
    return names.union(*(size_names(dim) for shape in shapes for dim in shape))
