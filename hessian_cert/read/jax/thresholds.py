"""`where(g > 0, high, low)` for a `g` that varies, as one exact expression.

Solve `g = 0` for one term v of g, which gives its value v0 on the edge. If the branches agree
there, the function is `high(max side) + low(min side) - high(v0)`, where each branch sees v only
on its own side of v0, and so need not be defined on the other. If not, it jumps.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from hessian_cert.errors import InputError
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ONE,
    ZERO,
    add,
    const,
    factors_of,
    is_zero,
    mul,
    neg,
    power,
    product,
    scale,
    shift,
    sub,
    unspread,
)
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.atoms.table import evident
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.expand import expand
from hessian_cert.expr.matrices import total
from hessian_cert.expr.node import Node, fold, walk
from hessian_cert.expr.numbers import Rational, exact_root, ratio
from hessian_cert.expr.transform import natural_domain, on_entries, restated
from hessian_cert.read.jax.facts import Facts, offset_from
from hessian_cert.read.jax.identities import entropic, entry_leaves, maximum, normcdf
from hessian_cert.read.nl.doubles import meant_by
from hessian_cert.read.tensors.operations import at_most_zero, is_jump
from hessian_cert.read.tensors.tensor import Unsupported

_ROUNDED_SQUARE = "a constant in a `where` is read as the square that Python rounded to it"
_SHORT_DIGITS, _MAX_SQUARE = 6, 10**30
_INSIDE_STEPS = (1, Fraction(1, 1024))


class Branch(NamedTuple):
    node: Node
    # What it needs beyond what the whole needs anyway.
    needs: tuple[Condition, ...] = ()


def _radius(square: Rational, notes: list[str]) -> Rational | None:
    """Its root, also if it is bit for bit what Python makes of the square of a short decimal."""
    if (root := exact_root(square, 2)) is None and square < _MAX_SQUARE:
        short = float(f"{math.sqrt(square):.{_SHORT_DIGITS}g}")
        if meant_by(short**2) == square:
            notes.append(_ROUNDED_SQUARE)
            return meant_by(short)
    return root


def simplest_test(g: Node, notes: list[str]) -> Node:
    """A test with the same outcome: `r^2 > 4` is `|r| > 2`, and the first weight is 1 or -1."""
    (offset, weights), terms = (g.data, g.args) if g.op == ops.ADD else ((0, (1,)), (g,))
    if len(terms) == 1 and (edge := ratio(-offset, weights[0])) >= 0:
        (base, exponent), *others = factors_of(
            terms[0].args[0] if terms[0].op == ops.SUM else terms[0]
        )
        if not others and exponent == 2 and (radius := _radius(edge, notes)) is not None:
            size = apply("norm", base, const(2)) if terms[0].op == ops.SUM else apply("abs", base)
            return scale(1 if weights[0] > 0 else -1, shift(size, -radius))
    return scale(ratio(1, abs(weights[0])), g)


def _on_side(root: Node, g: Node) -> Node:
    """`root` where `g >= 0`, without the kinks that lie elsewhere."""

    def side(u: Node) -> int:
        k, offset = offset_from(u, g) or (0, 0)
        return 0 if k * offset < 0 else (k > 0) - (k < 0)

    def step(node: Node, args: Sequence[Node]) -> Node:
        node = normcdf(args[0]) if node.op == "normcdf" else on_entries(node, args)
        if node.op in ("abs", "relu") and (sign := side(node.args[0])):
            return scale(sign if node.op == "abs" else max(sign, 0), node.args[0])
        if (
            node.op in ("maximum", "minimum")
            and len(node.args) == 2
            and (sign := side(sub(*node.args)))
        ):
            return node.args[(sign > 0) != (node.op == "maximum")]
        return node

    # A jump stays whole: without its `relu` it would not be defined on the other side.
    kept = [*entry_leaves(root), *filter(is_jump, walk(root))]
    return fold(root, step, {node: node for node in kept})


def _vanishes(node: Node) -> bool:
    return is_zero(node) or is_zero(expand(node))


class Edge:
    """The set `g = 0`, as a value for the term `v` of `g`."""

    def __init__(self, g: Node, weight: Fraction | int, v: Node) -> None:
        self.g, self.weight, self.v = g, weight, v
        self.value = unspread(sub(v, scale(ratio(1, weight), g)))

    def at(self, root: Node, level: Node) -> Node:
        """`root` with v moved to where `g = level`."""
        return self.with_v(root, add(self.value, scale(ratio(1, self.weight), level)))

    def with_v(self, root: Node, new: Node) -> Node:
        v = self.v

        def step(node: Node, args: Sequence[Node]) -> Node:
            if node.op != ops.MUL or v.op != "abs":
                return on_entries(node, args)
            # The normal form has turned an even power of |u| into one of u.
            found = [
                offset_from(base, v.args[0]) if p % 2 == 0 else None for base, p in factors_of(node)
            ]
            bases = [
                scale(f[0], new) if f and not f[1] else x for f, x in zip(found, args, strict=True)
            ]
            return product(zip(bases, node.data, strict=True))

        known = {leaf: leaf for leaf in entry_leaves(root)} | {v: new}
        if v.op == "norm" and v.args[1] is const(2) and not v.data:
            known[total(power(v.args[0], 2))] = power(new, 2)
        return fold(root, step, known)

    def needs_at(self, branch: Branch, level: Node) -> tuple[Condition, ...]:
        return tuple(c for r, node in branch.needs for c in restated(r, self.at(node, level)))

    def is_defined(self, branch: Branch, level: Node, facts: Facts) -> bool:
        """Whether it surely is at that level. What holds of v need not hold of its new value."""
        moved = [c for c in natural_domain(branch.node) if self.at(c.node, level) is not c.node]
        needs = self.needs_at(Branch(branch.node, (*branch.needs, *moved)), level)
        return all(evident(need) or facts.shows(need) for need in needs)


def edges(g: Node) -> Iterator[Edge]:
    for weight, term in zip(g.data[1], g.args, strict=True) if g.op == ops.ADD else [(1, g)]:
        if term.varies:
            yield Edge(g, weight, term)


def _new_needs(node: Node, before: Node) -> list[Condition]:
    old = set(natural_domain(before)) if node is not before else None
    return [] if old is None else [need for need in natural_domain(node) if need not in old]


def _sides(g: Node, high: Branch, low: Branch, facts: Facts) -> list[Branch]:
    """Each branch as it is on its side, without the needs that hold there."""
    found = []
    for branch, side in ((high, g), (low, neg(g))):
        node = _on_side(branch.node, side)
        needs = [c for r, need in branch.needs for c in restated(r, _on_side(need, side))]
        needs += _new_needs(node, branch.node)
        found.append(Branch(node, tuple(n for n in dict.fromkeys(needs) if not facts.shows(n))))
    return found


def _closed(branch: Branch) -> Branch:
    """The same where it is defined, and continued to u = 0 if it holds `u*log(u)`."""
    for node in (branch.node, expand(branch.node)) if branch.needs else ():
        if (closed := entropic(node)) is not node:
            gone = set(natural_domain(branch.node)) - set(natural_domain(closed))
            new = _new_needs(closed, branch.node)
            return Branch(closed, (*[c for c in branch.needs if c not in gone], *new))
    return branch


def reaching_zero(u: Node, branch: Branch, value: Node) -> Branch | None:
    """The branch, if it takes `value` where `u = 0`."""
    branch = _closed(branch)
    for edge in edges(u):
        with suppress(InputError):
            agrees = _vanishes(edge.at(sub(branch.node, value), ZERO))
            if agrees and False not in map(evident, edge.needs_at(branch, ZERO)):
                return branch
    return None


def continuous(g: Node, high: Branch, low: Branch, facts: Facts, notes: list[str]) -> Branch | None:
    high, low = _sides(g, high, low, facts)
    high = _closed(high)
    if high == low:
        return high
    if g.op == "abs" and (whole := reaching_zero(g.args[0], high, low.node)) and not low.needs:
        return whole
    for edge in edges(g):
        with suppress(InputError):
            if not high.needs and not low.needs:
                simple = _as_kink(edge, high.node, low.node) or _as_huber(
                    edge, high.node, low.node, facts, notes
                )
                if simple:
                    return Branch(simple)
            meeting = edge.at(high.node, ZERO)
            is_defined = all(edge.is_defined(branch, ZERO, facts) for branch in (high, low))
            if is_defined and _vanishes(sub(meeting, edge.at(low.node, ZERO))):
                above = g if facts.sign(g) else apply("relu", g)
                below = ZERO if facts.sign(g) else neg(apply("relu", neg(g)))
                node = sub(add(edge.at(high.node, above), edge.at(low.node, below)), meeting)
                # Measured from a branch that is affine, one kink is enough.
                if high.node.is_affine:
                    node = add(high.node, edge.at(sub(low.node, high.node), below))
                elif low.node.is_affine:
                    node = add(low.node, edge.at(sub(high.node, low.node), above))
                return Branch(node, (*edge.needs_at(high, above), *edge.needs_at(low, below)))
    return None


def _as_kink(edge: Edge, high: Node, low: Node) -> Node | None:
    """Branches that differ by a fixed multiple of g."""
    gap = sub(high, low)
    slope = unspread(expand(edge.at(gap, ONE)))
    if slope.varies or not _vanishes(sub(gap, mul(slope, edge.g))):
        return None
    if slope.op != ops.CONST:
        return add(low, mul(slope, apply("relu", edge.g)))
    return maximum(high, low) if slope.data > 0 else neg(maximum(neg(high), neg(low)))


def _as_huber(edge: Edge, high: Node, low: Node, facts: Facts, notes: list[str]) -> Node | None:
    """A square inside `|u| = m` and a line outside."""
    v, m = edge.v, edge.value
    if v.op not in ("abs", "norm") or m.varies or not facts.sign(m):
        return None
    outer, inner = (high, low) if edge.weight > 0 else (low, high)
    (floor, a), (start, slope) = (
        (edge.with_v(x, ZERO), expand(sub(edge.with_v(x, ONE), edge.with_v(x, ZERO))))
        for x in (inner, outer)
    )
    fits = [sub(inner, add(floor, mul(a, power(v, 2)))), sub(outer, add(start, mul(slope, v)))]
    if a.varies or slope.varies or not all(_vanishes(edge.with_v(x, v)) for x in fits):
        return None
    bend = expand(sub(slope, mul(const(2), m, a)))
    jump = expand(sub(add(start, mul(m, slope)), add(floor, mul(a, m, m))))
    if not is_zero(jump):
        if not is_zero(bend) or not _is_rounding_of_square(jump, a, m):
            return None
        notes.append(_ROUNDED_SQUARE)
    huber = apply("huber", v.args[0] if v.op == "abs" else v, m)
    return add(floor, mul(a, huber), mul(bend, apply("relu", sub(v, m))))


def _is_rounding_of_square(jump: Node, a: Node, m: Node) -> bool:
    """Whether it is exactly the error that Python makes in `a*m**2`."""
    if any(node.op != ops.CONST for node in (jump, a, m)):
        return False
    weight, radius = float(a.data), float(m.data)
    doubles = (weight * radius**2, weight * radius * radius)
    return abs(jump.data) in [abs(meant_by(x) - a.data * m.data**2) for x in doubles]


def jumping(g: Node, high: Branch, low: Branch, facts: Facts) -> Branch:
    """Off its own side, a branch that is not defined everywhere sees a point inside that side."""
    high, low = _sides(g, high, low, facts)
    is_low = at_most_zero(g)
    is_high = sub(ONE, is_low)
    high = _guarded(g, high, is_low, facts)
    low = _guarded(neg(g), low, is_high, facts)
    return Branch(add(high.node, mul(is_low, sub(low.node, high.node))), high.needs + low.needs)


def _guarded(g: Node, branch: Branch, is_off: Node, facts: Facts) -> Branch:
    if not branch.needs:
        return branch
    for edge in edges(g):
        for step in _INSIDE_STEPS:
            with suppress(InputError):
                if edge.is_defined(branch, const(step), facts):
                    level = add(apply("relu", g), scale(step, is_off))
                    return Branch(edge.at(branch.node, level), edge.needs_at(branch, level))
    raise Unsupported(
        "a `where` whose branch is not defined everywhere is supported only if its test is a"
        " threshold for what the branch needs",
        hint="state the domain with `assume`",
    )
