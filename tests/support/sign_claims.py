"""Random sign claims, and rigorous attacks on them."""

from fractions import Fraction
from itertools import islice, product
from random import Random

from hessian_cert.calculus import derivative
from hessian_cert.errors import InputError
from hessian_cert.expr import algebra
from hessian_cert.expr.algebra import add, const, div, mul, neg, power, scale, shift, sub, symbol
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import IS_ZERO, NONNEGATIVE, NONZERO, POSITIVE, Condition
from hessian_cert.expr.enclose import decide
from hessian_cert.expr.node import symbols_in
from hessian_cert.expr.printing import show, show_condition
from hessian_cert.expr.transform import natural_domain, substitute
from hessian_cert.prove import signs
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.context import Setting
from hessian_cert.prove.search import Search, by_kind

X, Y, A = symbol("x", variable=True), symbol("y", variable=True), symbol("a")
HALF = Fraction(1, 2)
TACTICS = by_kind(sorted(signs.TACTICS, key=lambda t: (not t.dcp, max(t.needs, t.cost))))

_UNARY = "exp exp log log log1p abs sin cos atan tanh sinh cosh sigmoid normcdf erf relu asinh"
_EXPONENTS = (
    2,
    2,
    3,
    4,
    -1,
    -1,
    -2,
    HALF,
    HALF,
    -HALF,
    3 * HALF,
    Fraction(1, 3),
    Fraction(37, 100),
)
_VALUES = [0, 1, -1, 2, -2, HALF, -HALF, 3, Fraction(1, 10), Fraction(-7, 2), Fraction(9, 10), 12]
_VALUES += [Fraction(1, 1000), Fraction(-1, 1000), Fraction(3, 2), -30, Fraction(101, 100), 200]


def prove(claim, fuel=8):
    return Search(TACTICS).prove(claim, fuel)


def describe(claim):
    given = ", ".join(map(show_condition, claim.context.conditions))
    return f"{show(claim.node)} is {claim.kind}, given {given}"


def random_node(rng, symbols, depth):
    if not depth or rng.random() < 0.1:
        leaf = rng.choice(symbols)
        return rng.choice([leaf, leaf, leaf, shift(leaf, rng.choice([1, -1, 2])), neg(leaf)])
    left, right = (random_node(rng, symbols, rng.randrange(depth)) for _ in range(2))
    inner = random_node(rng, symbols, depth - 1)
    return rng.choice(
        [
            *[lambda: add(inner, scale(rng.choice([1, -1, 2, HALF]), right))] * 3,
            *[lambda: mul(inner, right)] * 2,
            *[lambda: power(inner, rng.choice(_EXPONENTS))] * 2,
            *[lambda: apply(rng.choice(_UNARY.split()), inner)] * 4,
            lambda: div(inner, right),
            lambda: shift(inner, rng.choice([1, -1])),
            lambda: apply(rng.choice(["pow", "pow", "maximum", "minimum"]), inner, left),
        ]
    )()


def random_conditions(rng, symbols):
    conditions = []
    for s in symbols:
        ends = [[], [s], [s], [s, sub(const(1), s)], [shift(s, -1)], [neg(s)], [shift(s, 1)]]
        conditions += [Condition(rng.choice([POSITIVE, NONNEGATIVE]), n) for n in rng.choice(ends)]
    if rng.random() < 0.4:
        relation = rng.choice([POSITIVE, POSITIVE, NONNEGATIVE, NONNEGATIVE, NONZERO, IS_ZERO])
        node = sub(random_node(rng, symbols, 1), random_node(rng, symbols, rng.randrange(2)))
        conditions += [*natural_domain(node), Condition(relation, node)]
    return conditions


def random_claim(rng):
    """Often a derivative or a difference, and often with a constant that makes it touch zero."""
    symbols = rng.choice([[X], [X], [X, Y], [X, A], [X, Y, A]])
    try:
        node = random_node(rng, symbols, rng.choice([2, 3, 3]))
        conditions = random_conditions(rng, symbols)
        conditions += natural_domain(node) if rng.random() < 0.8 else []
        form = rng.randrange(4)
        if form == 0:
            node = derivative(derivative(node, X), X)
        elif form == 1:
            at = {X: rng.choice([algebra.ZERO, algebra.ONE, symbols[-1]])}
            tangent = mul(substitute(derivative(node, X), at), sub(X, at[X]))
            node = sub(node, add(substitute(node, at), tangent))
        elif form == 2:
            node = sub(node, substitute(node, {X: rng.choice([algebra.ZERO, algebra.ONE])}))
    except InputError:
        return None
    kind = rng.choice([NONNEGATIVE, NONNEGATIVE, POSITIVE, POSITIVE, NONZERO])
    return Claim(kind, scale(rng.choice([1, -1]), node), Setting().context(conditions))


def points_of(context, *nodes, count=60):
    """Values, boundary points among them, at which the context holds and the nodes are defined."""
    conditions = [d for c in context.conditions for d in (*natural_domain(c.node), c)]
    conditions = list(dict.fromkeys(conditions + [d for n in nodes for d in natural_domain(n)]))
    names = [s.data.name for s in symbols_in(*nodes, *[c.node for c in conditions])]
    rng = Random(0)
    corners = islice(product(_VALUES if len(names) < 2 else _VALUES[:3], repeat=len(names)), 27)
    others = [rng.choices(_VALUES, k=len(names)) for _ in range(count if len(names) > 1 else 0)]
    for at in (*corners, *others):
        values = {name: [[value]] for name, value in zip(names, at, strict=True)}
        if all(decide(condition, values, {}) for condition in conditions):
            yield values


def violation(claim):
    """A point at which the claim is certainly false, or None."""
    condition = Condition(claim.kind, claim.node)
    points = points_of(claim.context, claim.node)
    return next((values for values in points if decide(condition, values, {}) is False), None)
