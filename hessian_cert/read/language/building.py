"""Turns steps with known shapes into nodes, and notes what each step needs of the domain."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import InputError, LimitError, ShapeError, Span, UndefinedError
from hessian_cert.expr import conditions as relations
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import size_of, split_coefficient
from hessian_cert.expr.atoms.table import evident
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.node import Node
from hessian_cert.expr.printing import show_condition
from hessian_cert.expr.shapes import SCALAR, Dim, Shape, Size, size_names
from hessian_cert.read import limits
from hessian_cert.read.language.sizes import Sizes, always_reaches, can_reach, is_unknown
from hessian_cert.read.language.steps import Step, reachable
from hessian_cert.read.recorder import Recorder


def constant_truth(condition: Condition) -> bool | None:
    """Whether a condition holds, if its form alone shows that."""
    identity = condition.node.op == ops.EYE and condition.relation in relations.MATRIX_RELATIONS
    return identity or evident(condition)


class Builder(Recorder):
    """What the operations build with. `step` is the one being built."""

    step: Step

    def __init__(self, sizes: Sizes, integers: Iterable[Node], definite: Iterable[Node]) -> None:
        super().__init__(integers)
        self.sizes = sizes
        self.definite = frozenset(definite)
        self.notes: dict[str, None] = {}
        # Sizes that must not be negative: of those that differ by a number, the least.
        self._slack: dict[tuple[tuple[str, int], ...], int] = {}
        # For a run such as `a + b - c`, the steps that join its operands.
        self.links: list[Step] = []
        self._built: list[Step] = []
        self._needy = False
        self._checked: set[Shape] = {SCALAR}

    @property
    def options(self) -> Any:
        return self.step.options

    @property
    def shape(self) -> Shape:
        assert self.step.shape is not None
        return self.sizes.shape(self.step.shape)

    @property
    def inferred(self) -> Shape:
        """The first operand's shape as the rules saw it, before a size turned out to be 1."""
        shape = self.step.args[0].shape
        assert shape is not None
        return shape

    def note(self, text: str) -> None:
        self.notes[text] = None

    def size_at_least(self, dim: Dim, bound: int, fault: str) -> None:
        dim = self.sizes.resolve(dim)
        if not can_reach(dim, bound):
            raise ShapeError(fault)
        if isinstance(dim, Size) and not always_reaches(dim, bound):
            offset = dim.offset - bound
            self._slack[dim.terms] = min(offset, self._slack.get(dim.terms, offset))

    @property
    def size_conditions(self) -> list[Condition]:
        """They hold for the whole text, whichever function asks for them."""
        sizes = [Size(terms, offset) for terms, offset in self._slack.items()]
        return [Condition(relations.NONNEGATIVE, size_of(size)) for size in sizes]

    def build(self, steps: list[Step]) -> None:
        self._built = steps
        budget = limits.MAX_EXPANSION + 20 * len(steps)
        checked = 32
        for count, step in enumerate(steps):
            if step.partial or (step.operation is None and step.shape == SCALAR):
                continue
            if count > checked:
                checked = count + 32
                check_deadline()
            self.step = step
            try:
                if step.shape != SCALAR:
                    self._check_shape(self.shape)
                if step.operation is not None:
                    step.node = step.operation.build(self, *self._operands(step))
                    budget -= _checked_width(step.node)
                    if budget < 0:
                        raise LimitError("the text is too large with its definitions written out")
                if self._conditions:
                    step.needs = self._open_conditions()
                    self._needy = True
            except UndefinedError as error:
                raise _nowhere(step, error.message) from None
            except InputError as error:
                raise step.term.place(error) from None

    def _operands(self, step: Step) -> list[Node]:
        self.links = [step]
        if not step.args or not step.args[0].partial:
            return [arg.node for arg in step.args]
        while self.links[-1].args[0].partial:
            self.links.append(self.links[-1].args[0])
        self.links.reverse()
        return [self.links[0].args[0].node, *[link.args[1].node for link in self.links]]

    def _check_shape(self, shape: Shape) -> None:
        if shape in self._checked:
            return
        self._checked.add(shape)
        for dim in shape:
            if any(map(is_unknown, size_names(dim))):
                hint = "state it, as in `eye(n)` or `ones(n, 1)`"
                raise ShapeError(f"nothing tells the size of {self.step.term.quoted}", hint=hint)
            if isinstance(dim, int) and dim > limits.MAX_DIMENSION:
                raise LimitError(f"a size is larger than {limits.MAX_DIMENSION:,}")
            self.size_at_least(dim, 1, f"{self.step.term.quoted} has no entries")

    def _open_conditions(self) -> tuple[Condition, ...]:
        truths = {each: constant_truth(each) for each in self.take()}
        for each, truth in truths.items():
            if truth is False:
                raise UndefinedError(f"it needs {show_condition(each, 80)}")
        return tuple(each for each, truth in truths.items() if truth is None)

    def needs(self, root: Step) -> tuple[Condition, ...]:
        """Where `root` is defined as typed. Inner conditions come first."""
        if not self._needy:
            return ()
        return tuple(dict.fromkeys([need for step in reachable(root) for need in step.needs]))

    def spans_in(self, text: str) -> dict[Node, Span]:
        typed = [step for step in self._built if not step.partial and step.term.text is text]
        return {step.node: (step.term.start, step.term.end) for step in reversed(typed)}


def _nowhere(step: Step, reason: str) -> InputError:
    message = f"the domain is empty, since {step.term.quoted} is never defined"
    return step.term.error(message, reason, UndefinedError)


def _checked_width(node: Node) -> int:
    """How many operands or numbers a new node holds, if it is within the limits."""
    if node.op == ops.LITERAL:
        return len(node.data) * len(node.data[0]) // 10
    core = split_coefficient(node)[1] if node.op == ops.ADD and node.is_scalar else node
    if core.op == ops.MUL and max(map(abs, core.data)) > limits.MAX_EXPONENT:
        raise LimitError(f"an exponent is larger than {limits.MAX_EXPONENT:,}")
    return len(core.args)
