"""Finds the shapes of undeclared names.

Each step holds the set of kinds (scalar, column, row, matrix) that it may still have. Narrowing a
set narrows its neighbours', and a set shrinks at most three times, so a guess that works costs only
what it changes. Sizes are unified as soon as all the operands of a step have their shapes.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import InputError, LimitError, ShapeError
from hessian_cert.expr.shapes import SCALAR, Shape
from hessian_cert.read.language.shape_rules import described
from hessian_cert.read.language.sizes import Sizes, Sketch
from hessian_cert.read.language.steps import (
    ANY_KIND,
    COLUMN,
    MATRIX,
    ROW,
    SCALAR_KIND,
    Step,
    kind_of,
)
from hessian_cert.read.limits import MAX_EXPANSION, MAX_SHAPE_RETRIES

_KINDS = (SCALAR_KIND, COLUMN, ROW, MATRIX)
_SKETCH = Sketch()


class Choice(NamedTuple):
    """The kinds to try for a step, best first. `last_resort` is for texts with no other reading."""

    step: Step
    kinds: tuple[int, ...]
    last_resort: tuple[int, ...] = ()


def infer(steps: list[Step], choices: list[Choice], root: Step | None, sizes: Sizes) -> None:
    """Give every step its shape, with `root` a scalar. Earlier choices are served first."""
    unshaped = [step for step in steps if step.shape is None and not _shape_now(step, sizes)]
    for step in steps:
        step.kinds = ANY_KIND if step.shape is None else kind_of(step.shape)
    if unshaped:
        _guess(unshaped, [c for c in choices if c.step.shape is None], root, sizes)
    if root is not None and root.shape is not None and sizes.shape(root.shape) != SCALAR:
        raise root.term.error(
            f"the expression is a {described(sizes, root.shape)}, not a scalar",
            "reduce it with `sum`, `norm` or `max`",
            ShapeError,
        )


def _guess(unshaped: list[Step], choices: list[Choice], root: Step | None, sizes: Sizes) -> None:
    for step in unshaped:
        for arg in step.args:
            if arg.shape is None:
                arg.users.append(step)
    search = _Search(unshaped, sizes)
    try:
        # Without `root`, a reading only serves to say what the expression is instead of a scalar.
        for scalar in (root, None) if root and root.shape is None else (None,):
            if search.run(choices, scalar, False) or search.run(choices, scalar, True):
                return
            if fault := _size_fault(search, choices, scalar):
                raise fault
        raise search.explain(choices)
    finally:
        for step in unshaped:
            step.users.clear()


def _size_fault(search: _Search, choices: list[Choice], root: Step | None) -> InputError | None:
    """If only sizes keep the text from being read, the place where they clash."""
    sketch = _Search(search.steps, Sketch())
    start = sketch.mark()
    if not sketch.run(choices, root, False):
        return None
    found = [Choice(choice.step, (choice.step.kinds,)) for choice in choices]
    sketch.undo(start)
    return search.explain(found)


def _shape_now(step: Step, sizes: Sizes) -> bool:
    """Apply the step's rule if its operands have their shapes."""
    shapes = [arg.shape for arg in step.args]
    if step.operation is None or None in shapes:
        return False
    try:
        step.shape = step.operation.shape(sizes, step.options, *shapes)
    except InputError as error:
        raise step.term.place(error) from None
    return True


def _some_shape(kind: int, sizes: Sizes) -> Shape:
    if kind == SCALAR_KIND:
        return SCALAR
    return (1 if kind == ROW else sizes.fresh(), 1 if kind == COLUMN else sizes.fresh())


@lru_cache(maxsize=4096)
def _supported(rule: Callable[..., Shape], options: Hashable, *sets: int) -> tuple[int, ...]:
    """The kinds in `sets` (the result's, then the operands') that occur in some valid use."""
    supported = [0] * len(sets)
    for kinds in product(*[[kind for kind in _KINDS if kind & each] for each in sets[1:]]):
        try:
            result = kind_of(rule(_SKETCH, options, *[_some_shape(k, _SKETCH) for k in kinds]))
        except InputError:
            continue
        if result & sets[0]:
            supported = [old | new for old, new in zip(supported, (result, *kinds), strict=True)]
    return tuple(supported)


class _Search:
    def __init__(self, steps: list[Step], sizes: Sizes) -> None:
        self.steps = steps
        self.sizes = sizes
        self.trail: list[tuple[Step, int]] = []
        self.shaped: list[Step] = []
        self.work = 0
        self.budget = MAX_EXPANSION + 50 * len(steps)

    def mark(self) -> tuple[int, int, int]:
        return len(self.trail), len(self.shaped), len(self.sizes.values)

    def undo(self, mark: tuple[int, int, int]) -> None:
        while len(self.trail) > mark[0]:
            step, kinds = self.trail.pop()
            step.kinds = kinds
        while len(self.shaped) > mark[1]:
            self.shaped.pop().shape = None
        self.sizes.forget(mark[2])

    def run(self, choices: list[Choice], scalar: Step | None, desperate: bool) -> bool:
        start = self.mark()
        options = [c.kinds + c.last_resort if desperate else c.kinds for c in choices]
        # The last step is revised first, so a scalar result reaches all the names in one sweep.
        pending = dict.fromkeys(self.steps)
        allowed = [(c.step, sum(kinds)) for c, kinds in zip(choices, options, strict=True)]
        for step, kinds in [*allowed, (scalar, SCALAR_KIND)] if scalar else allowed:
            self.trail.append((step, step.kinds))
            step.kinds &= kinds
        if self.settle(pending) and self.choose([c.step for c in choices], options):
            return True
        self.undo(start)
        return False

    def choose(self, steps: Sequence[Step], options: Sequence[tuple[int, ...]]) -> bool:
        made: list[tuple[int, int, tuple[int, int, int]]] = []
        position = attempt = retries = 0
        while position < len(steps):
            step = steps[position]
            if step.shape is not None:
                position += 1
            elif attempt < len(options[position]):
                mark, pending = self.mark(), dict[Step, None]()
                kind = options[position][attempt]
                attempt += 1
                if self.narrow(step, kind, pending) and self.settle(pending):
                    made.append((position, attempt, mark))
                    position, attempt = position + 1, 0
                else:
                    self.undo(mark)
            elif made and retries < MAX_SHAPE_RETRIES:
                retries += 1
                position, attempt, mark = made.pop()
                self.undo(mark)
            elif made:
                raise _too_hard()
            else:
                return False
        return True

    def narrow(self, step: Step, kinds: int, pending: dict[Step, None]) -> bool:
        kinds &= step.kinds
        if kinds != step.kinds:
            self.trail.append((step, step.kinds))
            step.kinds = kinds
            pending[step] = None
            for user in step.users:
                pending[user] = None
        return bool(kinds)

    def settle(self, pending: dict[Step, None]) -> bool:
        """Narrow until nothing changes. False if some step is left with no kind."""
        ready: list[Step] = []
        while pending or ready:
            self.work += 1
            if not self.work % 1024:
                check_deadline()
                if self.work > self.budget:
                    raise _too_hard()
            if not pending:
                if not self.give_shape(ready.pop(), ready, pending):
                    return False
                continue
            step = pending.popitem()[0]
            if step.operation is None:
                if step.kinds in _KINDS:
                    ready.append(step)
                continue
            sets = [arg.kinds for arg in step.args]
            kinds, *narrowed = _supported(step.operation.shape, step.options, step.kinds, *sets)
            if kinds != step.kinds and not self.narrow(step, kinds, pending):
                return False
            if narrowed != sets:
                for arg, each in zip(step.args, narrowed, strict=True):
                    if not self.narrow(arg, each, pending):
                        return False
                if len(set(step.args)) == len(step.args):
                    pending.pop(step, None)
        return True

    def give_shape(self, step: Step, ready: list[Step], pending: dict[Step, None]) -> bool:
        if step.shape is not None:
            return True
        if step.operation is None:
            step.shape = _some_shape(step.kinds, self.sizes)
        else:
            try:
                if not _shape_now(step, self.sizes):
                    return True
            except LimitError:
                raise
            except InputError:
                return False
        assert step.shape is not None
        self.shaped.append(step)
        ready += step.users
        return self.narrow(step, kind_of(step.shape), pending)

    def explain(self, choices: list[Choice]) -> InputError:
        """The fault of the plainest reading, or of the preferred one if that gets further."""
        faults: list[tuple[int, InputError]] = []
        start = self.mark()
        for pick in (min, lambda kinds: kinds[0]):
            for choice in choices:
                if choice.step.operation is None:
                    choice.step.shape = _some_shape(pick(choice.kinds), self.sizes)
            for position, step in enumerate(self.steps):
                try:
                    _shape_now(step, self.sizes)
                except InputError as error:
                    faults.append((position, error))
                    break
            self.shaped += self.steps
            self.undo(start)
        if not faults:
            hint = "declare them, as in `x: vector` or `t: scalar`"
            return self.steps[-1].term.error("no shapes of the names fit the text", hint)
        return max(faults, key=lambda fault: fault[0])[1]


def _too_hard() -> LimitError:
    hint = "declare them, as in `x: vector` or `t: scalar`"
    return LimitError("the shapes of the names are too hard to work out", hint=hint)
