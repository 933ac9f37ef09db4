"""Undoes what code does for the sake of floats, and names what it spells out.

Code subtracts a maximum before `exp`, splits `softplus` at zero, and takes the logarithm of a
probability. Each rewriting here is an identity on the whole domain, which it keeps.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from hessian_cert.expr import matrices
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ONE,
    ZERO,
    absolute,
    add,
    const,
    factors_of,
    is_zero,
    linear,
    mul,
    neg,
    power,
    product,
    scale,
    shift,
    split_coefficient,
    split_scalar,
    spread,
    sub,
)
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.atoms.spec import BY_ROW
from hessian_cert.expr.node import Node, fold, walk
from hessian_cert.expr.numbers import Rational, ratio
from hessian_cert.expr.transform import is_elementwise, on_entries
from hessian_cert.read.jax.facts import POSITIVE, Facts, offset_from
from hessian_cert.read.recorder import Recorder
from hessian_cert.read.tensors.movement import repeated_along
from hessian_cert.read.tensors.operations import sum_of
from hessian_cert.read.tensors.tensor import dims


def entry_leaves(root: Node) -> list[Node]:
    """What `root` is an elementwise function of."""
    return [n for n in walk(root, stop=lambda n: not is_elementwise(n)) if not is_elementwise(n)]


def on_each_entry(root: Node, replacements: dict[Node, Node]) -> Node:
    """Replaces only what reaches `root` entry by entry."""
    return fold(root, on_entries, {leaf: leaf for leaf in entry_leaves(root)} | replacements)


def maximum(a: Node, b: Node) -> Node:
    if is_zero(a) or is_zero(b):
        return apply("relu", add(a, b))
    return apply("maximum", a, b)


def logaddexp(a: Node, b: Node) -> Node:
    a, b = sorted((a, b), key=lambda node: node.degree)
    if a.is_affine:
        return add(a, apply("softplus", sub(b, a)))
    shape = add(a, b).shape
    columns = [matrices.reshape(spread(x, shape), (math.prod(dims(add(a, b))), 1)) for x in (a, b)]
    return matrices.reshape(apply("logsumexp", matrices.side_by_side(*columns), data=BY_ROW), shape)


def merged(total: Node) -> Node:
    """`max(a, b) + softplus(-|a - b|)` is `logaddexp(a, b)`."""
    if total.op != ops.ADD:
        return total
    terms = list(zip(total.data[1], total.args, strict=True))
    for weight, term in terms:
        if term.op != "softplus" or split_coefficient(term.args[0])[1].op != "abs":
            continue
        for other, kink in terms:
            for k, a, b in _as_maxima(kink):
                m = ratio(other * k, weight)
                factor, size = split_coefficient(term.args[0])
                times, offset = offset_from(scale(m, sub(a, b)), size.args[0]) or (0, 1)
                if m > 0 and not offset and abs(times) == -factor:
                    whole = logaddexp(scale(m, a), scale(m, b))
                    return linear([(1, total), (-weight, term), (-other, kink), (weight, whole)])
    return total


def _as_maxima(kink: Node) -> Iterator[tuple[int, Node, Node]]:
    """Ways to write it as `k*max(a, b)`."""
    if kink.op in ("relu", "abs"):
        yield 1, kink.args[0], ZERO if kink.op == "relu" else neg(kink.args[0])
    elif kink.op in ("maximum", "minimum"):
        k = 1 if kink.op == "maximum" else -1
        for a in kink.args:
            first, *rest = [x for x in kink.args if x is not a]
            yield k, scale(k, a), scale(k, apply(kink.op, first, *rest) if rest else first)


def normcdf(u: Node) -> Node:
    """Of `u` and `-u` one is chosen, so that equal values look equal."""
    is_chosen = u.op != ops.ADD or u.data[1][0] > 0
    return apply("normcdf", u) if is_chosen else sub(ONE, apply("normcdf", neg(u)))


def _as_sum(node: Node) -> tuple[Node, Any] | None:
    """The array that it sums, and the `data` of that reduction."""
    if node.op == ops.SUM:
        return node.args[0], ()
    if (
        node.op != ops.MATMUL
        or len(node.args) != 2
        or node.args[1] is not const(1, (node.args[1].shape[0], 1))
    ):
        return None
    array = node.args[0]
    if array.op == ops.TRANSPOSE and array.args[0].op == "exp":
        array = apply("exp", matrices.transpose(array.args[0].args[0]))
    return array, BY_ROW


def root(recorder: Recorder, base: Node, exponent: Node) -> Node:
    """A power. The p-th root of a sum of p-th powers of sizes is a norm."""
    coefficient, core = split_coefficient(base)
    if exponent.op == ops.CONST and 0 < exponent.data < 1 and coefficient > 0:
        p = ratio(1, exponent.data)
        array, data = _as_sum(core) or (ZERO, ())
        flipped = array.op == ops.TRANSPOSE
        (inner, degree), *others = factors_of(array.args[0] if flipped else array)
        if not others and degree == p and (p % 2 == 0 or inner.op == "abs"):
            inner = inner.args[0] if inner.op == "abs" else inner
            norm = apply(
                "norm", matrices.transpose(inner) if flipped else inner, const(p), data=data
            )
            return mul(power(const(coefficient), exponent.data), norm)
    return recorder.power(base, exponent)


class Identities:
    def __init__(self, facts: Facts) -> None:
        self.facts = facts

    def absolute(self, _: Recorder, u: Node) -> Node:
        return u if self.facts.sign(u) else absolute(u)

    def sum(self, recorder: Recorder, array: Node, data: Any) -> Node:
        """A curved shift under `exp` comes out as a factor, and a one-hot weight goes in."""
        flipped = array.op == ops.TRANSPOSE
        scalar, core = split_scalar(array.args[0] if flipped else array)
        found = [base for base, p in factors_of(core) if base.op == "exp" and p == 1]
        if len(found) != 1:
            return sum_of(recorder, array, data)

        def summed(node: Node) -> Node:
            node = spread(node, core.shape)
            return sum_of(recorder, matrices.transpose(node) if flipped else node, data)

        (exponent,), weights = found[0].args, product([(core, 1), (found[0], -1)])
        if self._is_one_hot(weights, (0 if flipped else 1) if data else None):
            return mul(scalar, apply("exp", summed(mul(weights, exponent))))
        shifts = []
        for c, term in (
            zip(exponent.data[1], exponent.args, strict=True) if exponent.op == ops.ADD else ()
        ):
            line = (
                term if term.is_scalar else repeated_along(term, int(not flipped)) if data else None
            )
            if line is not None and not term.is_affine:
                shifts.append((c, line))
                exponent = sub(exponent, scale(c, term))
        rest = summed(mul(weights, apply("exp", exponent)))
        return mul(scalar, apply("exp", linear(shifts)), rest)

    def _is_one_hot(self, weights: Node, axis: int | None) -> bool:
        array = self.facts.array(weights)
        return array is not None and _is_binary(array) and bool((array.sum(axis) == 1).all())

    def sigmoid(self, numerator: Node, denominator: Node) -> Node | None:
        """The quotient, if the denominator is `1 + exp(u)`."""
        if denominator.op != ops.ADD or denominator.data != (1, (1,)):
            return None
        (grown,) = denominator.args
        if grown.op != "exp":
            return None
        if (grown, 1) in factors_of(split_coefficient(numerator)[1]):
            return mul(product([(numerator, 1), (grown, -1)]), apply("sigmoid", grown.args[0]))
        return mul(numerator, apply("sigmoid", neg(grown.args[0])))

    def normaliser(self, denominator: Node) -> Node | None:
        """The logarithm of a sum of exponentials, so that a softmax is one `exp`."""
        factors = factors_of(split_coefficient(denominator)[1])
        is_one = any((s := _as_sum(base)) and s[0].op == "exp" for base, _ in factors)
        return self._total_log(denominator) if is_one else None

    def log(self, recorder: Recorder, u: Node) -> Node:
        if u.varies and (simpler := self._total_log(u) or self._by_labels(u)):
            return simpler
        core = split_coefficient(u)[1]
        if u.op == "det" and self.facts.definiteness(u.args[0]):
            return recorder.apply("logdet", u.args[0])
        logs = [(p, base, self._total_log(base)) for base, p in factors_of(core) if base.varies]
        taken = [(p, base, log) for p, base, log in logs if log is not None]
        rest = product([(u, 1), *[(base, -p) for p, base, _ in taken]])
        return linear([(1, recorder.apply("log", rest)), *[(p, log) for p, _, log in taken]])

    def log1p(self, recorder: Recorder, u: Node) -> Node:
        return (u.varies and self._total_log(shift(u, 1))) or recorder.apply("log1p", u)

    def _total_log(self, u: Node) -> Node | None:
        """The logarithm of what is positive by its form, where that has a better name."""
        coefficient, core = split_coefficient(u)
        if not u.varies:
            return apply("log", u) if self.facts.sign(u) == POSITIVE else None
        if coefficient != 1 or core.op == ops.MUL:
            factors = [(const(coefficient), 1), *factors_of(core)]
            logs = [(p, self._total_log(base)) for base, p in factors]
            return (
                linear([(p, log) for p, log in logs if log])
                if all(log for _, log in logs)
                else None
            )
        if u.op == ops.ADD:
            return self._log_of_sum(u)
        if (summed := _as_sum(u)) and summed[0].op == "exp":
            return apply("logsumexp", summed[0].args[0], data=summed[1])
        if u.op == "sigmoid":
            return neg(apply("softplus", neg(u.args[0])))
        if u.op == "exp":
            return u.args[0]
        if u.op == "normcdf":
            return apply("log", u)
        if u.op == "det" and self.facts.definiteness(u.args[0]) == POSITIVE:
            return apply("logdet", u.args[0])
        if u.op in ("pow", "integer_pow") and (inner := self._total_log(u.args[0])):
            return mul(u.args[1], inner)
        if u.op == "prod" and (inner := self._total_log(u.args[0]) or self._by_labels(u.args[0])):
            return sum_of(Recorder(), spread(inner, u.args[0].shape), u.data)
        return None

    def _log_of_sum(self, u: Node) -> Node | None:
        offset, weights = u.data
        first, *others = u.args
        if not others and offset > 0 and abs(weights[0]) == offset:
            size, is_minus = apply("log", const(offset)), weights[0] < 0
            if first.op in ("sigmoid", "normcdf") and is_minus:
                return add(size, self._total_log(apply(first.op, neg(first.args[0]))) or ZERO)
            if first.op == "tanh":
                doubled = scale(2 if is_minus else -2, first.args[0])
                return sub(apply("log", const(2 * offset)), apply("softplus", doubled))
        if offset < 0 or min(weights) < 0 or any(term.op != "exp" for term in u.args):
            return None
        logs = [
            add(apply("log", const(w)), x.args[0]) for w, x in zip(weights, u.args, strict=True)
        ]
        logs += [apply("log", const(offset))] if offset else []
        return logaddexp(*logs) if len(logs) == 2 else None

    def _by_labels(self, u: Node) -> Node | None:
        """For labels y of 0 and 1, `log(f(y))` is `y*log(f(1)) + (1 - y)*log(f(0))`."""
        arrays = {leaf: self.facts.array(leaf) for leaf in entry_leaves(u)}
        labels = {leaf: x for leaf, x in arrays.items() if x is not None and _is_binary(x)}
        for y, array in list(labels.items())[:1]:
            flips = {leaf: x != array for leaf, x in labels.items()}
            tied = {leaf: bool(x.all()) for leaf, x in flips.items() if x.all() or not x.any()}
            one, zero = (
                self._total_log(on_each_entry(u, {k: const(int(v != f)) for k, f in tied.items()}))
                for v in (True, False)
            )
            if one and zero:
                return add(mul(y, one), mul(sub(ONE, y), zero))
        return None


def _is_binary(array: Any) -> bool:
    return bool(((array == 0) | (array == 1)).all())


def entropic(node: Node) -> Node:
    """`u*log(u)` and `u*log(u/v)` as the atoms that go on to u = 0."""
    terms: dict[Node, Rational] = {}
    offset, weights = node.data if node.op == ops.ADD else (0, (1,))
    for weight, term in zip(weights, node.args if node.op == ops.ADD else (node,), strict=True):
        coefficient, rest = split_coefficient(_entropic_product(term))
        terms[rest] = terms.get(rest, 0) + weight * coefficient
    for term, weight in list(terms.items()):
        for other in list(terms) if term.op == "entr" else ():
            log = product([(other, 1), (term.args[0], -1)])
            if log.op == "log" and terms[other] == weight and term in terms:
                del terms[term], terms[other]
                terms[apply("rel_entr", term.args[0], log.args[0])] = -weight
    return linear([(weight, term) for term, weight in terms.items()], offset, node.shape)


def _entropic_product(term: Node) -> Node:
    factors = factors_of(term)
    for log, exponent in factors:
        for u, _ in (
            [each for each in factors if each[1] == 1] if (log.op, exponent) == ("log", 1) else ()
        ):
            v = product([(u, 1), (log.args[0], -1)])
            if u.varies and u not in entry_leaves(v) + list(split_coefficient(v)[1].args):
                whole = neg(apply("entr", u)) if v is const(1, v.shape) else apply("rel_entr", u, v)
                return product([(term, 1), (u, -1), (log, -1), (whole, 1)])
    return term
