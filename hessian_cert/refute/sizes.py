"""Which values of the named sizes to try, smallest first."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator

from hessian_cert.deadline import check_deadline
from hessian_cert.expr.enclose import decide
from hessian_cert.expr.node import ADD, CONST, SELECT, SYMBOL, Node, fold
from hessian_cert.expr.numbers import Rational, ratio
from hessian_cert.expr.shapes import Size, resolve
from hessian_cert.refute.claim import Claim, Sizes

_LARGEST = 200_000
_MAX_TRIED = 3_000


def entries(node: Node, sizes: Sizes) -> int:
    """How many numbers it takes to hold the value."""
    rows, columns = (resolve(dimension, sizes) for dimension in node.shape)
    return rows if node.op == SELECT else rows * columns


def constants_in(claim: Claim) -> list[float]:
    """Those of `exact_constants_in` that floats can hold."""
    return list(dict.fromkeys(float(m) for m in exact_constants_in(claim) if 1e-300 < m < 1e300))


def exact_constants_in(claim: Claim) -> list[Rational]:
    """The magnitudes that the text mentions, and the roots of its `c*u + d`."""
    found: list[Rational] = []
    for node in claim.nodes:
        if node.op == CONST:
            found.append(node.data)
        elif node.op == ADD:
            offset, coefficients = node.data
            found += [offset, *coefficients[:4], *[_quotient(offset, c) for c in coefficients[:2]]]
    return list(dict.fromkeys(max(value, -value) for value in found if value))


def _quotient(offset: Rational, coefficient: Rational) -> Rational:
    return ratio(offset, coefficient) if offset else 0


class SizeChoices:
    def __init__(self, claim: Claim) -> None:
        self._claim = claim
        self._names = claim.size_names
        self._conditions = []
        if self._names:
            only_sizes: dict[Node, bool] = {}
            for each in claim.function.conditions:
                if fold(each.node, _has_no_symbol, only_sizes):
                    self._conditions.append(each)

    def small(self) -> Iterator[Sizes]:
        """The smallest allowed sizes; then all grown together, in turn with one alone grown."""
        smallest = self._smallest()
        if smallest is not None:
            yield from self._allowed(self._grown(smallest, (0, 1, 2, 3, 5, 9)))

    def large(self) -> Iterator[Sizes]:
        """Sizes past each threshold that a constant in the text might set."""
        smallest = self._smallest()
        if smallest is not None and self._names:
            steps = sorted({16, 50, 300, 2000, *self._thresholds()})
            yield from self._allowed(self._grown(smallest, [step - 1 for step in steps]))

    def _thresholds(self) -> list[int]:
        scales = [max(c, 1 / c) for c in constants_in(self._claim)[:8]]
        guesses = [2 * math.ceil(s**power) for s in scales if s < _LARGEST for power in (1, 2)]
        return [guess for guess in guesses if 10 < guess <= _LARGEST]

    def _grown(self, smallest: Sizes, steps: Iterable[int]) -> Iterator[Sizes]:
        for step in steps:
            yield {name: size + step for name, size in smallest.items()}
            for name in self._names[:4]:
                yield {**smallest, name: smallest[name] + step}
                if step <= 2:
                    yield {
                        n: size + step - (n == name and step > 0) for n, size in smallest.items()
                    }

    def _allowed(self, candidates: Iterable[Sizes]) -> Iterator[Sizes]:
        seen = set()
        for sizes in candidates:
            key = tuple(sizes.values())
            if key not in seen and self.allows(sizes):
                yield sizes
            seen.add(key)

    def allows(self, sizes: Sizes) -> bool:
        check_deadline()
        return all(resolve(dim, sizes) >= 1 for dim in self._claim.dimensions) and all(
            decide(each, {}, sizes, 64) for each in self._conditions
        )

    def _smallest(self) -> Sizes | None:
        ones = dict.fromkeys(self._names, 1)
        if self.allows(ones):
            return ones
        offsets = [abs(dim.offset) for dim in self._claim.dimensions if isinstance(dim, Size)]
        hints = {round(c) for c in (*constants_in(self._claim), *offsets) if c < _LARGEST}
        ladder = sorted({1, 2, 3, 4, *[max(1, h + more) for h in hints for more in (0, 1)]})
        choices = (
            dict(zip(self._names, chosen, strict=True))
            for top in range(len(ladder))
            for chosen in itertools.product(ladder[: top + 1], repeat=len(self._names))
        )
        return next(self._allowed(itertools.islice(choices, _MAX_TRIED)), None)


def _has_no_symbol(node: Node, below: list[bool]) -> bool:
    return node.op != SYMBOL and all(below)
