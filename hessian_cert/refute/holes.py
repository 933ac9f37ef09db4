"""Aims the point between at a hole in the domain, which sampling would never hit."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from hessian_cert.expr import conditions as relations
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.numbers import exact
from hessian_cert.refute.confirm import confirm_crossing
from hessian_cert.refute.counterexample import Counterexample
from hessian_cert.refute.hunt import Hunt
from hessian_cert.refute.paths import SEGMENT
from hessian_cert.refute.roots import Root, roots_of

# Those that fail on a thin set as soon as something touches zero.
_STRICT = (relations.NONZERO, relations.INVERTIBLE, relations.POSITIVE, relations.PD)
_MAX_CONDITIONS = 6
_WIDTHS = (1, Fraction(1, 8), Fraction(1, 1000), Fraction(1, 10**7))


def holes(hunt: Hunt) -> Counterexample | None:
    strict = [
        each
        for each in hunt.space.conditions
        if each.relation in _STRICT and each.node.varies
        if not each.node.is_affine or each.relation in _STRICT[:2]
    ]
    if hunt.claim.path is not SEGMENT or not len(hunt.pool):
        return None
    for each in strict[:_MAX_CONDITIONS]:
        for root in roots_of(hunt, each.node, each.relation in relations.MATRIX_RELATIONS):
            if found := _across(hunt, each, root):
                return found
    return None


def _across(hunt: Hunt, condition: Condition, near_root: Root) -> Counterexample | None:
    (start, axis, root), guesses, space = near_root, near_root.guesses, hunt.space
    numbers = space.exact(start)

    def at(value: Fraction) -> list[int | Fraction]:
        return [*numbers[:axis], exact(value), *numbers[axis + 1 :]]

    # From 0 to twice the root, the midpoint is right in floats too.
    for guess in guesses:
        if guess * 1024 % 1 and (found := hunt.try_exactly(at(0 * guess), at(2 * guess))):
            return found
    for width in _WIDTHS:
        ends = np.array([start, start])
        ends[:, axis] = root - float(width), root + float(width)
        if not hunt.region.probe(ends).inside.all():
            continue
        for guess in guesses:
            if found := hunt.try_exactly(at(guess - width), at(guess + width)):
                return found
        left = Fraction(round(Fraction(root) / width * 2), 2) * width - width
        a, b = space.named(at(left)), space.named(at(left + 2 * width))
        near = Fraction(repr(float((Fraction(root) - left) / (2 * width))))
        return confirm_crossing(hunt.claim, space.sizes, a, b, condition, near)
    return None
