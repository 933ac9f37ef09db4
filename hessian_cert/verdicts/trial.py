"""Short proof attempts on variations of a function."""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

from hessian_cert.deadline import OutOfTime, check_deadline, seconds_left, time_limit
from hessian_cert.errors import InputError
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.enclose import decide
from hessian_cert.expr.node import SIZE, Node, symbols_in, walk
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.problem import Function, Problem
from hessian_cert.expr.shapes import resolve, size_names
from hessian_cert.expr.transform import restated, substitute
from hessian_cert.prove.claims import curved_function
from hessian_cert.prove.kernel import Step
from hessian_cert.prove.prover import Prover
from hessian_cert.verdicts.schedule import TOO_LARGE

WORDS = {1: "convex", -1: "concave"}

_ATTEMPT_SECONDS = 0.4
_FUEL = 3

_SAMPLES = 300
_MAX_SAMPLED_ENTRIES = 2500
_MAGNITUDES: tuple[Rational, ...] = (
    1,
    2,
    Fraction(1, 2),
    3,
    Fraction(1, 4),
    10,
    Fraction(1, 10),
    100,
    Fraction(1, 100),
)


class Trial:
    def __init__(self, problem: Problem, function: Function, sign: int, tol: float) -> None:
        self.problem = problem
        self.function = function
        self.sign = sign
        self.tol = tol
        self._prover = Prover(problem, tol)

    def proves(
        self,
        assuming: Sequence[Condition] = (),
        *,
        replacing: Mapping[Node, Node] | None = None,
        sign: int | None = None,
    ) -> Step | None:
        """A proof of the function's curvature with more conditions and some symbols replaced."""
        check_deadline()
        seconds = min(_ATTEMPT_SECONDS, seconds_left())
        with suppress(OutOfTime, InputError, *TOO_LARGE), time_limit(seconds):
            node, conditions = self.function.node, [*assuming, *self.function.conditions]
            if replacing:
                node = substitute(node, replacing)
                conditions = [
                    new for r, n in conditions for new in restated(r, substitute(n, replacing))
                ]
            context = self._prover.setting.context(conditions)
            return self._prover.prove(curved_function(sign or self.sign, node, context), _FUEL)
        return None

    def has_point(self, assuming: Sequence[Condition], likely: Sequence[Rational] = ()) -> bool:
        """Whether a point is found that rigorously meets these and the function's conditions.

        Each name is tried as a multiple of ones or of the identity, the `likely` multiples first.
        """
        conditions = [*assuming, *self.function.conditions]
        nodes = [condition.node for condition in conditions]
        symbols, names = symbols_in(*nodes), sizes_in(*nodes)
        multiples = [*likely, *_MAGNITUDES, *[-value for value in _MAGNITUDES]]
        draw = random.Random(0)
        for attempt in range(_SAMPLES):
            check_deadline()
            sizes = dict.fromkeys(names, draw.choice((1, 2, 2, 3, 4, 10)))
            values = {}
            for each in symbols:
                multiple = (
                    multiples[attempt] if attempt < len(multiples) else draw.choice(multiples)
                )
                values[each.data.name] = self._rows(each, multiple, sizes)
            if all(values.values()) and all(_holds(c, values, sizes) for c in conditions):
                return True
        return False

    def _rows(self, symbol: Node, multiple: Rational, sizes: Mapping[str, int]) -> list[list[Any]]:
        rows, columns = (resolve(dim, sizes) for dim in symbol.shape)
        if rows * columns > _MAX_SAMPLED_ENTRIES:
            return []
        if (array := self.problem.data.get(symbol.data.name)) is not None:
            dense = array.toarray() if hasattr(array, "toarray") else array
            return [[Fraction(entry) for entry in row] for row in dense.tolist()]
        return [
            [multiple * (i == j or rows != columns) for j in range(columns)] for i in range(rows)
        ]


def sizes_in(*roots: Node) -> set[str]:
    nodes = list(walk(*roots))
    in_shapes = {name for node in nodes for dim in node.shape for name in size_names(dim)}
    return in_shapes | {node.data for node in nodes if node.op == SIZE}


def _holds(condition: Condition, values: Mapping[str, Any], sizes: Mapping[str, int]) -> bool:
    try:
        return decide(condition, values, sizes, 128) is True
    except (InputError, IndexError):
        # The sizes are too small for an entry that the condition takes.
        return False
