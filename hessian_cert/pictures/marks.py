"""What is proved of each node of a picture. Nothing here is sampled or guessed."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from decimal import Context as Digits
from fractions import Fraction
from typing import NamedTuple

from hessian_cert.deadline import OutOfTime, time_limit
from hessian_cert.expr.algebra import neg
from hessian_cert.expr.conditions import PD, PSD
from hessian_cert.expr.interval import End, Interval
from hessian_cert.expr.node import Node
from hessian_cert.prove import claims
from hessian_cert.prove.catalog import DCP_TACTICS
from hessian_cert.prove.context import Context
from hessian_cert.prove.intervals import RANGES, interval_of
from hessian_cert.prove.kernel import Step, steps_in_order
from hessian_cert.prove.search import Search
from hessian_cert.verdicts.schedule import TOO_LARGE

_SECONDS_EACH = 0.1
_CURVATURES = {
    claims.LOG_CONVEX: "hc-yes",
    claims.CONVEX: "hc-yes",
    claims.MATRIX_CONVEX: "hc-yes",
    claims.CONCAVE: "hc-blue",
    claims.LOG_CONCAVE: "hc-blue",
    claims.MATRIX_CONCAVE: "hc-blue",
}


class Mark(NamedTuple):
    text: str
    # A class of the style sheet.
    tone: str = "hc-grey"
    reason: str = ""


class Marks:
    """From the steps of some proofs, and else from intervals and the cheapest rules."""

    def __init__(self, context: Context, proofs: Iterable[Step]) -> None:
        self._context = context
        self._search = Search(DCP_TACTICS)
        steps = (step for step in steps_in_order(*proofs) if step.claim.context is context)
        self._steps = {(step.claim.kind, step.claim.node): step for step in steps}

    def sign(self, node: Node) -> Mark:
        """Definiteness for a square matrix that has it, else an interval for every entry."""
        if not node.is_scalar and node.shape[0] == node.shape[1]:
            for text, tone, kind, signed in (
                ("PSD", "hc-yes", PSD, node),
                ("PSD", "hc-yes", PD, node),
                ("NSD", "hc-blue", PSD, neg(node)),
            ):
                if step := self._proof(kind, signed):
                    return Mark(text, tone, step.reason)
        values, reason = interval_of(node, self._context), "by interval arithmetic"
        for kind, known in RANGES.items():
            for signed, bound in ((node, known), (neg(node), known.negated())):
                step = self._steps.get((kind, signed))
                if step and values != values.meet(bound) and not values.meet(bound).is_empty:
                    values, reason = values.meet(bound), step.reason
        # Signs of the entries of a matrix say nothing of its definiteness, so they get no colour.
        sign = 0 if 1 not in node.shape else 1 if values.lo >= 0 else -1 if values.hi <= 0 else 0
        return Mark(interval_text(values), ("hc-grey", "hc-yes", "hc-blue")[sign], reason)

    def curvature(self, node: Node) -> Mark:
        if node.is_affine:
            return Mark("affine") if node.varies else self.sign(node)._replace(tone="hc-grey")
        stated = [self._steps.get((kind, node)) for kind in _CURVATURES]
        step = next(filter(None, stated), None)
        step = step or self._proof(claims.CONVEX, node) or self._proof(claims.CONCAVE, node)
        if step is None:
            return self.sign(node)._replace(tone="hc-grey")
        return Mark(step.claim.kind, _CURVATURES[step.claim.kind], step.reason)

    def _proof(self, kind: str, node: Node) -> Step | None:
        with suppress(OutOfTime, *TOO_LARGE), time_limit(_SECONDS_EACH):
            claim = claims.Claim(kind, node, self._context)
            return self._steps.get((kind, node)) or self._search.prove(claim, 0)
        return None


def interval_text(values: Interval) -> str:
    """Rounded outward, so that it is still true."""
    lo, hi = _end(values.lo, ROUND_FLOOR), _end(values.hi, ROUND_CEILING)
    return f"{'(' if values.lo_open else '['}{lo}, {hi}{')' if values.hi_open else ']'}"


def _end(end: End, rounding: str) -> str:
    if isinstance(end, float):
        return "∞" if end == math.inf else "-∞"
    top, bottom = Fraction(end).as_integer_ratio()
    digits = Digits(prec=3, rounding=rounding)
    rounded = digits.divide(Decimal(top), Decimal(bottom)).normalize(digits)
    if rounded != Fraction(end) and max(abs(top), bottom) < 100:
        return f"{top}/{bottom}"
    return f"{rounded:f}" if abs(rounded.adjusted()) < 5 else f"{rounded:e}"
