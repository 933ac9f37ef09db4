"""Reading an expression as a scalar function of some of its parts, one entry at a time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from hessian_cert.expr import conditions as relations
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import const, linear, symbol
from hessian_cert.expr.atoms.facts import bounds
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.node import Node, walk
from hessian_cert.expr.numbers import Rational, ratio
from hessian_cert.expr.transform import is_elementwise, natural_domain, on_entries
from hessian_cert.prove.context import Context
from hessian_cert.prove.intervals import interval_of


def varying_terms(node: Node) -> dict[Node, Rational]:
    if node.op != ops.ADD:
        return {node: 1}
    return {term: c for term, c in zip(node.args, node.data[1], strict=True) if term.varies}


def multiple_within(whole: Mapping[Node, Rational], part: Mapping[Node, Rational]) -> Rational:
    """`k` if the terms `whole` hold `k` times all the terms `part`, else 0."""
    if not part or not part.keys() <= whole.keys():
        return 0
    multiples = {ratio(whole[term], c) for term, c in part.items()}
    return multiples.pop() if len(multiples) == 1 else 0


class Abstraction:
    """Maps elementwise expressions of one shape to the scalar expression for any one entry.

    Each part has a given scalar image; an array without variables becomes a fresh scalar parameter.
    """

    def __init__(
        self, root: Node, images: Mapping[Node, Node], context: Context, names: Iterator[str]
    ) -> None:
        self._shape = root.shape
        self._context = context
        self._names = names
        self._images: dict[Node, Node | None] = dict(images)
        self._sums = [(part, varying_terms(part)) for part in images if part.op == ops.ADD]
        self._parameters: dict[Node, Node] = {}

    def image(self, root: Node) -> Node | None:
        """None if a variable is reached that no part covers."""
        if not root.is_scalar and root.shape != self._shape:
            return None
        for node in walk(root, stop=self._is_leaf):
            if node not in self._images:
                self._images[node] = self._translate(node)
        return self._images[root]

    def _is_leaf(self, node: Node) -> bool:
        fixed_scalar = node.is_scalar and not node.varies
        return node in self._images or fixed_scalar or not is_elementwise(node)

    def _translate(self, node: Node) -> Node | None:
        if node.op == ops.CONST:
            return const(node.data)
        if self._is_leaf(node):
            if node.varies:
                return None
            if not node.is_scalar:
                self._parameters[node] = symbol(next(self._names))
            return self._parameters.get(node, node)
        if node.op == ops.ADD and self._sums:
            terms = varying_terms(node)
            for part, part_terms in self._sums:
                if k := multiple_within(terms, part_terms):
                    rest = self.image(linear([(1, node), (-k, part)]))
                    whole = self._images[part]
                    return linear([(1, rest), (k, whole)]) if rest and whole else None
        args = [image for arg in node.args if (image := self._images[arg])]
        return on_entries(node, args) if len(args) == len(node.args) else None

    def context_for(
        self, root: Node, function: Node, facts: Sequence[Condition], *, curved_too: bool
    ) -> Context:
        """A context that holds the image of every point, and on which `function` is defined.

        `facts` are known of the images. Conditions carry over if they are affine or `curved_too`.
        """
        carried: list[Condition] = []
        for relation, node in self._context.about(root):
            if relation in _ENTRYWISE and (node.varies or not node.is_scalar):
                image = self.image(node)
                if image is not None and (curved_too or image.is_affine):
                    carried += [*natural_domain(image), Condition(relation, image)]
        for array, parameter in self._parameters.items():
            carried += bounds(parameter, interval_of(array, self._context))
        conditions = [*facts, *carried, *natural_domain(function)]
        return self._context.setting.context(
            [*parameter_conditions(self._context, conditions, function), *conditions]
        )


_ENTRYWISE = frozenset({relations.POSITIVE, relations.NONNEGATIVE, relations.IS_ZERO})


def parameter_conditions(
    context: Context, conditions: Sequence[Condition], function: Node
) -> list[Condition]:
    """The conditions of `context` on parameters alone that bear on a lemma about `function`."""
    fixed = context.setting.context(context.on_parameters())
    found = fixed.about(function, *[condition.node for condition in conditions])
    while len(wider := fixed.about(*[condition.node for condition in found])) > len(found):
        found = wider
    return found
