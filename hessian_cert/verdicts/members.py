"""A form's counterexample as one about a row of the model, in that row's own variables."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from hessian_cert.expr.algebra import symbol
from hessian_cert.expr.algebraic import Member
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.transform import substitute
from hessian_cert.refute.counterexample import Counterexample, Values, nearest_double


def restated(found: Counterexample, first: Member, member: Member) -> Counterexample:
    """`found` is about the form whose first member is `first`.

    The row's other variables occur in its affine terms only, and are limited by their bounds only.
    They rest at one value, and affine terms move the chord as much as the graph: the gap stays.
    """
    renaming = dict(zip(first.names, member.names, strict=True))
    coefficients, resting = member.remainder()

    def moved(point: Values) -> dict[str, Any]:
        return {**resting, **{new: point[old] for old, new in renaming.items() if old in point}}

    a, b, between = points = moved(found.a), moved(found.b), moved(found.between)
    at_a, at_b, at_between = (
        value + nearest_double(sum(c * point[name] for name, c in coefficients.items()))
        for value, point in zip(found.values, points, strict=True)
    )
    broken = found.leaves_domain
    if broken:
        symbols = {symbol(o, variable=True): symbol(n, variable=True) for o, n in renaming.items()}
        broken = Condition(broken.relation, substitute(broken.node, symbols))
    values = (at_a, at_b, at_between)
    return replace(found, a=a, b=b, between=between, values=values, leaves_domain=broken)
