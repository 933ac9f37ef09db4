"""Makes the table entry of an elementwise function of one argument."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any

from flint import arb

from hessian_cert.expr.algebra import const
from hessian_cert.expr.atoms.facts import CONCAVE, CONVEX, at_least, at_most, case, within
from hessian_cert.expr.atoms.ranges import BallFunction, Monotone
from hessian_cert.expr.atoms.spec import Atom, Behaviour, Form, Slope
from hessian_cert.expr.interval import REALS, Interval
from hessian_cert.expr.node import CONST, Node
from hessian_cert.expr.numbers import Rational

Behaviours = Callable[[Node], Sequence[Behaviour]]


def unary(
    name: str,
    function: BallFunction,
    values: Callable[[Interval], Interval],
    behaviours: Behaviours,
    *,
    on: Interval = REALS,
    known: Mapping[Rational, Rational] | None = None,
    shortcut: Callable[[Node], Node | None] | None = None,
    derivative: Callable[[Node, Node], Node] | None = None,
    means: Callable[[Node], Node] | None = None,
    **fields: Any,
) -> Atom:
    """`known` lists exact values. `shortcut` and `means` (the definition) take the argument, and
    `derivative` takes the argument and the value."""

    def simplify(node: Node) -> Node | None:
        (u,) = node.args
        if known and u.op == CONST and u.data in known:
            return const(known[u.data])
        return shortcut(u) if shortcut else None

    defaults: dict[str, Any] = {
        "domain": lambda u: within(u, on),
        "numeric": lambda xp, u: getattr(xp, name)(u),
        "ball": lambda u: function(arb(u)),
    }
    return Atom(
        name=name,
        form=Form.ELEMENTWISE,
        partials=(lambda node: [derivative(node.args[0], node)]) if derivative else None,
        definition=(lambda node: means(node.args[0])) if means else None,
        simplify=simplify,
        range=lambda node, inputs: values(inputs[0]),
        behaviours=behaviours,
        **(defaults | fields),
    )


def monotone(name: str, graph: Monotone, behaviours: Behaviours, **fields: Any) -> Atom:
    known = dict([graph.through]) if graph.through else None
    return unary(
        name, graph.function, graph.over, behaviours, on=graph.domain, known=known, **fields
    )


def everywhere(curvature: int, slope: Slope) -> Behaviours:
    return lambda u: [case(curvature, slope)]


def convex_then_concave(slope: Slope) -> Behaviours:
    """With the inflection at zero."""
    return lambda u: [case(CONCAVE, slope, at_least(u)), case(CONVEX, slope, at_most(u))]


def concave_then_convex(slope: Slope) -> Behaviours:
    return lambda u: [case(CONVEX, slope, at_least(u)), case(CONCAVE, slope, at_most(u))]


def undoes(*names: str) -> Callable[[Node], Node | None]:
    return lambda u: u.args[0] if u.op in names else None


def scientific(xp: Any, module: str) -> Any:
    """The SciPy module, or JAX's version of it, that goes with the array library."""
    return import_module(f"{'jax.' if xp.__name__.startswith('jax') else ''}scipy.{module}")


def special(name: str) -> Callable[..., Any]:
    return lambda xp, *args: getattr(scientific(xp, "special"), name)(*args)
