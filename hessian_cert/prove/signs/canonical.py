"""Rewrites atoms so that their identities become identities of fractions.

Of exponentials or logarithms that depend on each other, the first ones met are kept, and the others
are written in terms of those. Nothing is split without need, so that bounds on an atom still apply.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import islice

from flint import fmpz

from hessian_cert.errors import LimitError
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ONE,
    add,
    const,
    div,
    factors_of,
    linear,
    mul,
    neg,
    power,
    product,
    scale,
    shift,
    sub,
    terms_of,
    unspread,
)
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.lowering import lower
from hessian_cert.expr.node import Node, walk
from hessian_cert.expr.numbers import Rational, bit_size, exact, ratio
from hessian_cert.expr.transform import is_elementwise, on_entries
from hessian_cert.prove.context import Context
from hessian_cert.prove.intervals import interval_of, sign_by_interval
from hessian_cert.prove.signs.ring import MAX_NODES, Ring, is_arithmetic

Vector = dict[Node, Rational]

_MAX_ATOMS = 60
_MAX_FACTORED_BITS = 40
# f(-u) = offset + sign*f(u)
_REFLECTIONS = {
    **dict.fromkeys(("sin", "asin", "atan", "asinh", "atanh", "erf"), (0, -1)),
    **dict.fromkeys(("cos", "abs"), (0, 1)),
    "normcdf": (1, -1),
}


def _exp(u: Node) -> Node:
    return apply("exp", u)


def _root_two_pi() -> Node:
    return power(scale(2, apply("pi")), Fraction(1, 2))


_DEFINITIONS: dict[str, Callable[[Node], Node]] = {
    "sinh": lambda u: scale(Fraction(1, 2), sub(_exp(u), power(_exp(u), -1))),
    "cosh": lambda u: scale(Fraction(1, 2), add(_exp(u), power(_exp(u), -1))),
    "tanh": lambda u: shift(div(const(-2), shift(_exp(scale(2, u)), 1)), 1),
    "sigmoid": lambda u: div(_exp(u), shift(_exp(u), 1)),
    "softplus": lambda u: apply("log", shift(_exp(u), 1)),
    "expm1": lambda u: shift(_exp(u), -1),
    "log1p": lambda u: apply("log", shift(u, 1)),
    "tan": lambda u: div(apply("sin", u), apply("cos", u)),
    "erfc": lambda u: sub(ONE, apply("erf", u)),
    "normpdf": lambda u: div(_exp(scale(Fraction(-1, 2), power(u, 2))), _root_two_pi()),
}


def parts(*roots: Node) -> list[Node]:
    """The nodes reached through elementwise operations, arguments first; at most MAX_NODES."""
    nodes = list(islice(walk(*roots, stop=lambda n: not is_elementwise(n)), MAX_NODES + 1))
    if len(nodes) > MAX_NODES:
        raise LimitError("an expression is too large to multiply out")
    return nodes


def ring_of(roots: Sequence[Node], context: Context) -> tuple[Ring, list[Node]]:
    """A ring, and nodes for it that equal the roots wherever all the roots are defined."""
    lowered = [lower(root) for root in roots]
    rewriter = _Rewriter(context, parts(*lowered))
    rewritten = [rewriter.rewrite(root) for root in lowered]
    return Ring(rewritten, context), rewritten


class _Basis:
    """Gaussian elimination on sparse vectors, each of which stands for a node."""

    def __init__(self) -> None:
        self._rows: list[tuple[Node, Vector, Vector]] = []

    def express(self, node: Node, vector: Vector) -> Vector:
        """`vector` as a combination of earlier nodes, or else as `node`, which joins them."""
        combination: Vector = {}
        for pivot, row, origin in self._rows:
            if weight := ratio(vector.get(pivot, 0), row[pivot]):
                vector = _plus(vector, -weight, row)
                combination = _plus(combination, weight, origin)
        if not vector:
            return combination
        self._rows.append((next(iter(vector)), vector, _plus({node: 1}, -1, combination)))
        return {node: 1}


def _plus(left: Vector, weight: Rational, right: Vector) -> Vector:
    total = dict(left)
    for key, value in right.items():
        total[key] = exact(total.get(key, 0) + weight * value)
    return {key: value for key, value in total.items() if value}


class _Rewriter:
    def __init__(self, context: Context, nodes: Sequence[Node]) -> None:
        self._context = context
        self._done: dict[Node, Node] = {}
        self._logs, self._exponentials = _Basis(), _Basis()
        self._first: dict[tuple[object, ...], Node] = {}
        self._factored: dict[Node, tuple[Rational, list[tuple[Node, int]]]] = {}
        self._atoms = 0
        self._radicands = {
            base for n in nodes if n.op == ops.MUL for base, k in factors_of(n) if k % 1
        }
        # Beside the normal distribution, its density is the exponential that needs no constants.
        for u in [node.args[0] for node in nodes if node.op == "normcdf"]:
            exponent = self._terms(scale(Fraction(-1, 2), power(self.rewrite(u), 2)))
            self._exponentials.express(mul(_root_two_pi(), apply("normpdf", u)), exponent)

    def rewrite(self, root: Node) -> Node:
        for node in parts(root):
            if node not in self._done:
                self._done[node] = self._step(node)
        return self._done[root]

    def _step(self, node: Node) -> Node:
        if not is_elementwise(node):
            return unspread(node)
        args = [self._done[arg] for arg in node.args]
        if node.op == ops.ADD:
            return on_entries(node, args)
        if node.op == ops.MUL:
            return mul(*[self._power(base, exponent) for base, exponent in factors_of(node)])
        self._atoms += 1
        if self._atoms > _MAX_ATOMS:
            raise LimitError("an expression has too many distinct parts")
        if node.op in _DEFINITIONS:
            return self.rewrite(_DEFINITIONS[node.op](node.args[0]))
        if node.op == "log":
            return self._log(node)
        if node.op == "exp":
            return self._exponential(node, self._terms(args[0]))
        if node.op in ("pow", "integer_pow"):
            return self._pow(node)
        if (chosen := self._branch(node)) is not None:
            return chosen
        return self._other_atom(node, args)

    def _factors(self, node: Node) -> tuple[Rational, list[tuple[Node, int]]]:
        if node not in self._factored:
            simple = not is_arithmetic(node) and not interval_of(node, self._context).is_point
            found = (1, [(node, 1)]) if simple else Ring([node], self._context).factors(node)
            self._factored[node] = found
        return self._factored[node]

    def _key(self, node: Node) -> Node:
        constant, factors = self._factors(node)
        return scale(constant, product(factors))

    def _nonnegative_factors(self, node: Node) -> tuple[Rational, list[tuple[Node, int]]] | None:
        """A positive constant and nonnegative factors, if bounds show their signs."""
        constant, factors = self._factors(node)
        signed = []
        for factor, k in factors:
            if not (sign := sign_by_interval(factor, self._context)):
                return None
            constant *= sign ** abs(k)
            signed.append((scale(sign, factor), k))
        return (constant, signed) if constant > 0 else None

    def _terms(self, node: Node) -> Vector:
        """`node` as a combination of simple fractions."""
        ring = Ring([node], self._context)
        top, bottom = ring.quotient(node)
        whole, rest = divmod(top, bottom)
        vector = {unspread(term): c for c, term in terms_of(ring.node(whole))}
        below = ring.node(bottom)
        for c, term in terms_of(ring.node(rest)):
            vector = _plus(vector, c, {unspread(t): d for d, t in terms_of(div(term, below))})
        return vector

    def _log_vector(self, argument: Node) -> Vector:
        """The logarithm of a positive node as a combination of logarithms of its factors."""
        rewritten = self._done[argument]
        constant, factors = self._nonnegative_factors(rewritten) or (1, [(self._key(rewritten), 1)])
        vector: Vector = {}
        for number, sign in ((constant.numerator, 1), (constant.denominator, -1)):
            small = bit_size(number) <= _MAX_FACTORED_BITS
            for prime, k in fmpz(number).factor() if small else [(number, 1)]:
                vector[apply("log", const(int(prime)))] = sign * int(k)
        for factor, k in factors:
            base, exponent = factors_of(factor)[0]
            if len(factors_of(factor)) > 1 or isinstance(exponent, int):
                base, exponent = factor, 1
            vector = _plus(vector, k * exponent, self._log_of_factor(base))
        return vector

    def _log_of_factor(self, factor: Node) -> Vector:
        if factor.op == "exp":
            return self._terms(self.rewrite(factor.args[0]))
        if factor.op == "pow" and interval_of(factor.args[0], self._context).is_positive:
            self.rewrite(factor.args[0])
            return _times(
                self._terms(self.rewrite(factor.args[1])), self._log_vector(factor.args[0])
            )
        return {apply("log", factor): 1}

    def _log(self, node: Node) -> Node:
        vector = self._log_vector(node.args[0])
        plain = linear([(c, term) for term, c in vector.items() if term.op != "log"])
        logs = {term: c for term, c in vector.items() if term.op == "log"}
        if plain is not const(0):
            # Part of the logarithm has cancelled against an exponential: the node is of no use.
            for term, c in logs.items():
                plain = add(plain, scale(c, self._log_in_basis(term, {term: 1})))
            return plain
        return self._log_in_basis(node, logs)

    def _log_in_basis(self, node: Node, vector: Vector) -> Node:
        return linear([(c, log) for log, c in self._logs.express(node, vector).items()])

    def _exponential(self, node: Node, exponent: Vector) -> Node:
        """`node` is the exponential of the combination."""
        powers = [(term.args[0], c) for term, c in exponent.items() if term.op == "log"]
        rest = {term: c for term, c in exponent.items() if term.op != "log"}
        if powers:
            node = _exp(linear([(c, term) for term, c in rest.items()]))
        expanded: Vector = {}
        for term, c in rest.items():
            expanded = _plus(expanded, c, self._with_logs_split(term))
        for base, _ in powers:
            self.rewrite(base)
        basic = product(self._exponentials.express(node, expanded).items())
        return mul(basic, *[self._power(base, c) for base, c in powers])

    def _with_logs_split(self, term: Node) -> Vector:
        for base, exponent in factors_of(term):
            if base.op == "log" and exponent == 1 and base.args[0] in self._done:
                return _times({div(term, base): 1}, self._log_vector(base.args[0]))
        return {term: 1}

    def _pow(self, node: Node) -> Node:
        base, exponent = node.args
        terms = self._terms(self._done[exponent])
        offset = terms.pop(ONE, 0)
        if not terms:
            return self._power(base, offset)
        if not interval_of(base, self._context).is_positive:
            return self._other_atom(node, [self._done[arg] for arg in node.args])
        stripped = apply("pow", base, shift(exponent, -offset)) if offset else node
        vector = _times(terms, self._log_vector(base))
        if any(term.op == "log" or term is ONE for term in vector):
            basic = self._exponential(stripped, vector)
        else:
            basic = product(self._exponentials.express(stripped, vector).items())
        return mul(basic, self._power(base, offset))

    def _power(self, base: Node, exponent: Rational) -> Node:
        rewritten = self._done[base]
        if isinstance(exponent, int) or not is_arithmetic(rewritten):
            return power(rewritten, exponent)
        constant, factors = self._factors(rewritten)
        exponents = [k for _, k in factors]
        alone = len(self._radicands) == 1 and set(exponents) == {1} and base.op == ops.ADD
        if exponents != [1] and not alone and (split := self._nonnegative_factors(rewritten)):
            return product([(const(split[0]), exponent), *[(f, k * exponent) for f, k in split[1]]])
        if not constant or all(k % 2 == 0 for _, k in factors):
            halves = [(self.rewrite(apply("abs", f)), k * exponent) for f, k in factors]
            return product([(const(constant), exponent), *halves])
        # Radicands that differ by a positive constant share one radical.
        first = self._first.setdefault(("root", product(factors), constant > 0), rewritten)
        multiple = ratio(constant, self._factors(first)[0])
        return product([(const(multiple), exponent), (first, exponent)])

    def _branch(self, node: Node) -> Node | None:
        """The piece of a kinked atom that applies, if bounds show which."""
        if node.op in ("abs", "relu"):
            if sign := sign_by_interval(node.args[0], self._context):
                return scale(sign if node.op == "abs" else max(sign, 0), self._done[node.args[0]])
        elif node.op in ("maximum", "minimum") and len(node.args) <= 6:
            sign = 1 if node.op == "maximum" else -1
            for arg in node.args:
                gaps = (scale(sign, sub(arg, other)) for other in node.args)
                if all(sign_by_interval(gap, self._context) > 0 for gap in gaps):
                    return self._done[arg]
        return None

    def _other_atom(self, node: Node, args: Sequence[Node]) -> Node:
        keys = [self._key(arg) for arg in args]
        if any(
            k.op == ops.CONST and a.op != ops.CONST for k, a in zip(keys, node.args, strict=True)
        ):
            return self.rewrite(apply(node.op, *keys, data=node.data))
        if node.op in _REFLECTIONS and (mirror := self._first.get((node.op, neg(keys[0])))):
            offset, sign = _REFLECTIONS[node.op]
            return linear([(sign, mirror)], offset)
        if node.op in ("sin", "cos"):
            return self._angle(node, keys[0])
        return self._first.setdefault((node.op, *keys), node)

    def _angle(self, node: Node, key: Node) -> Node:
        if half := self._first.get(("angle", scale(Fraction(1, 2), key))):
            sine, cosine = (self.rewrite(apply(name, half)) for name in ("sin", "cos"))
            doubled = scale(2, mul(sine, cosine))
            return doubled if node.op == "sin" else shift(scale(-2, power(sine, 2)), 1)
        angle = self._first.setdefault(("angle", key), node.args[0])
        return self._first.setdefault((node.op, key), apply(node.op, angle))


def _times(left: Vector, right: Vector) -> Vector:
    vector: Vector = {}
    for a, c in left.items():
        for b, d in right.items():
            vector = _plus(vector, c * d, {unspread(t): e for e, t in terms_of(mul(a, b))})
    return vector
