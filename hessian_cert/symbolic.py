"""What `hessian` returns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from hessian_cert.calculus import NotDifferentiable, hessian_of
from hessian_cert.errors import InputError
from hessian_cert.expr import node as ops
from hessian_cert.expr.node import Node, symbols_in, walk
from hessian_cert.expr.printing import show
from hessian_cert.expr.problem import Problem, Role
from hessian_cert.expr.shapes import describe

_LABEL_WIDTH = 200


class SymbolicHessian:
    """The Hessian of a function, valid where that is twice differentiable.

    It prints as one matrix in the input language, with a block for each pair of variables. Where
    there is none, as for a matrix variable `X`, it prints as its action on a direction `dX`.
    """

    def __init__(self, problem: Problem) -> None:
        function = problem.functions[0]
        if function.role not in (Role.EXPRESSION, Role.MINIMIZE, Role.MAXIMIZE):
            raise InputError("a constraint has no Hessian", hint="give one of its sides")
        self._problem = problem
        self._hessian = hessian_of(function.node, problem.variables)
        try:
            matrix = self._hessian.matrix
            self._roots = [matrix] if matrix else list(self._hessian.products.values())
        except NotDifferentiable as error:
            raise InputError(f"the function has no symbolic Hessian: {error}") from None

    @property
    def variables(self) -> tuple[str, ...]:
        """In the order of the blocks."""
        return tuple(variable.data.name for variable in self._hessian.variables)

    def __str__(self) -> str:
        if self._hessian.matrix is not None:
            return show(self._hessian.matrix)
        directions = ", ".join(node.data.name for node in self._hessian.directions.values())
        images = ", ".join(show(root) for root in self._roots)
        return (
            f"{directions} -> {images}"
            if len(self._roots) == 1
            else f"({directions}) -> ({images})"
        )

    __repr__ = __str__

    def evaluate(self, values: Mapping[str, Any] | None = None, /, **named: Any) -> Any:
        """The Hessian at arrays given by name, as a square NumPy array.

        Its rows follow `variables`, and the entries of a matrix variable row by row. Sizes come
        from the arrays. A name that the Hessian does not use may be left out.
        """
        import numpy as np

        from hessian_cert.arrays import bind
        from hessian_cert.expr.evaluate import evaluate_all
        from hessian_cert.expr.shapes import resolve

        directions = self._hessian.directions
        needed = [s for s in symbols_in(*self._roots) if s not in directions.values()]
        arrays, sizes = bind(self._problem, {**(values or {}), **named}, needed, self._roots)
        if self._hessian.matrix is not None:
            return np.array(evaluate_all(self._roots, arrays, sizes, np)[0], dtype=float)
        shapes = [[resolve(dim, sizes) for dim in variable.shape] for variable in directions]
        basis = np.eye(sum(rows * columns for rows, columns in shapes))
        start = 0
        for direction, (rows, columns) in zip(directions.values(), shapes, strict=True):
            part = basis[:, start : start + rows * columns].reshape(-1, rows, columns)
            arrays[direction.data.name] = (part + part.mT) / 2 if direction.symmetric else part
            start += rows * columns
        images = zip(evaluate_all(self._roots, arrays, sizes, np), shapes, strict=True)
        blocks = [
            np.broadcast_to(image, (start, *shape)).reshape(start, -1) for image, shape in images
        ]
        return np.concatenate(blocks, axis=1)

    __call__ = evaluate

    def to_networkx(self) -> Any:
        """The expression DAG as a `networkx.DiGraph`, with edges from an operation to its operands.

        A node has `op`, `label` (its expression) and `shape`. An edge has `positions`, the places
        at which the operand occurs. `graph["roots"]` lists the nodes of the Hessian itself.
        """
        import networkx

        graph = networkx.DiGraph()
        index: dict[Node, int] = {}
        for node in walk(*self._roots):
            here = index[node] = len(index)
            label = node.data.name if node.op == ops.SYMBOL else show(node, _LABEL_WIDTH)
            graph.add_node(here, op=node.op, label=label, shape=describe(node.shape))
            for position, operand in enumerate(node.args):
                graph.add_edge(here, index[operand])
                graph.edges[here, index[operand]].setdefault("positions", []).append(position)
        graph.graph["roots"] = [index[root] for root in self._roots]
        return graph
