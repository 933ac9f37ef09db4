"""The Hessian of a scalar expression, never entry by entry."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import count

from hessian_cert.calculus.collect import collect
from hessian_cert.calculus.forward import differential
from hessian_cert.calculus.jacobian import NoMatrixForm, linear_map
from hessian_cert.calculus.reverse import gradients
from hessian_cert.expr.algebra import add, const, is_zero, scale, symbol
from hessian_cert.expr.matrices import side_by_side, stack, transpose
from hessian_cert.expr.node import Node, symbols_in


@dataclass(frozen=True)
class Hessian:
    """`blocks` and `matrix` where the language can write them; `products` and `form` always."""

    function: Node
    variables: tuple[Node, ...]
    # For each variable, a parameter of its shape: the direction in `products` and `form`.
    directions: Mapping[Node, Node]

    @cached_property
    def gradients(self) -> dict[Node, Node]:
        return gradients(self.function, self.directions)

    @cached_property
    def blocks(self) -> dict[tuple[int, int], Node] | None:
        """The nonzero blocks (i, j) with i <= j, by position in `variables`."""
        if any(variable.shape[1] != 1 for variable in self.variables):
            return None
        try:
            blocks = dict(self._upper_blocks())
        except NoMatrixForm:
            return None
        return {place: block for place, block in sorted(blocks.items()) if not is_zero(block)}

    def _upper_blocks(self) -> Iterator[tuple[tuple[int, int], Node]]:
        position = {variable: i for i, variable in enumerate(self.variables)}
        for variable, slope in self.gradients.items():
            i = position[variable]
            if variable.is_scalar:
                for other, mixed in gradients(slope, self.directions).items():
                    j = position[other]
                    if j >= i:
                        yield (i, j), transpose(mixed)
                    elif not other.is_scalar:
                        yield (j, i), mixed
                continue
            for j, other in enumerate(self.variables[i:], i):
                if not other.is_scalar:
                    direction = self.directions[other]
                    change = differential(slope, {other: direction})
                    yield (i, j), collect(linear_map(change, direction))

    def block(self, i: int, j: int) -> Node:
        if self.blocks is None:
            raise NoMatrixForm("the Hessian is no matrix expression")
        if i > j:
            return transpose(self.block(j, i))
        shape = (self.variables[i].shape[0], self.variables[j].shape[0])
        return self.blocks.get((i, j)) or const(0, shape)

    @cached_property
    def matrix(self) -> Node | None:
        if self.blocks is None:
            return None
        places = range(len(self.variables))
        return stack(*[side_by_side(*[self.block(i, j) for j in places]) for i in places])

    @cached_property
    def products(self) -> dict[Node, Node]:
        """The Hessian applied to the directions: one array for each variable, of its shape."""
        products = {}
        for variable in self.variables:
            slope = self.gradients.get(variable) or const(0, variable.shape)
            change = collect(differential(slope, self.directions))
            if variable.symmetric:
                change = collect(scale(Fraction(1, 2), add(change, transpose(change))))
            products[variable] = change
        return products

    @cached_property
    def form(self) -> Node:
        """d²/dt² of the function along the directions: a quadratic form in them."""
        return differential(differential(self.function, self.directions), self.directions)


def hessian_of(
    function: Node, variables: Sequence[Node], names: Iterator[str] | None = None
) -> Hessian:
    """`names` are for the directions. By default, that of `X` is called `dX`."""
    taken = {node.data.name for node in symbols_in(function, *variables)}
    directions = {}
    for variable in variables:
        candidates = names or (f"d{variable.data.name}{'_' * k}" for k in count())
        name = next(name for name in candidates if name not in taken)
        taken.add(name)
        directions[variable] = symbol(name, variable.shape, symmetric=variable.symmetric)
    return Hessian(function, tuple(variables), directions)
