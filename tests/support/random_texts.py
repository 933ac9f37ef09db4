"""Random texts with random assumptions, each with a JAX evaluation that shares no product code.

A formula is a tuple (form, function, *operands) or a name. Values are batches of matrices.
"""

import random
from typing import NamedTuple

import jax.numpy as jnp
import jax.scipy.special as special
import numpy as np

KINDS = {"s": "stua", "v": "xyb", "m": "XA"}
PARAMETERS = "abA"
_DECLARED = {"s": "scalar", "v": "vector(n)", "m": "matrix(n, n)"}


class Undefined(NamedTuple):
    """What an operation returns if it has a domain: its value, and where it has none."""

    value: object
    where: object


def _total(u):
    return u.sum(axis=(1, 2), keepdims=True)


def _log(u):
    return Undefined(jnp.log(u), u <= 0)


def _power(u, p):
    fractional = (u < 0) & (p != jnp.round(p))
    return Undefined(u**p, fractional | ((u == 0) & (p < 0)))


def _varying_power(u, w):
    """A negative base is allowed if the exponent is a whole constant, such as `t/t`. Its NaN then
    marks the point as unreliable."""
    fractional = (u < 0) & (abs(w - jnp.round(w)) > 1e-9)
    return Undefined(jnp.where(u < 0, jnp.nan, u**w), fractional | ((u == 0) & (w < 0)))


def _eigenvalues(u):
    """NaN, which marks the point as unreliable, for those that rounding may have swamped."""
    values = jnp.linalg.eigvalsh(jnp.nan_to_num(u))[:, :, None]
    swamped = (values != 0) & (abs(values) < 1e-12 * abs(values).max(axis=1, keepdims=True))
    return jnp.where(swamped, jnp.nan, values)


def _logdet(u):
    return Undefined(_total(jnp.log(_eigenvalues(u))), _eigenvalues(u) <= 0)


def _inv(u):
    return Undefined(jnp.linalg.inv(u), jnp.linalg.det(u)[:, None, None] == 0)


_NAMED_AS_IN_JAX = ("exp", "abs", "sin", "cos", "sinh", "cosh", "tanh", "atan", "asinh")
_UNARY = {
    **{name: getattr(jnp, name) for name in _NAMED_AS_IN_JAX},
    "log": _log,
    "log1p": lambda u: _log(1 + u),
    "sqrt": lambda u: _power(u, 0.5),
    "relu": lambda u: jnp.maximum(u, 0),
    "sigmoid": special.expit,
    "softplus": lambda u: jnp.logaddexp(u, 0),
    "erf": special.erf,
    "normcdf": special.ndtr,
    "huber": lambda u: jnp.where(abs(u) <= 1, u * u, 2 * abs(u) - 1),
}
_COMMON = ["exp", "log", "sqrt", "abs"]
_NUMBERS = [1, 1, 1, 2, 2, 3, 0.5, 0.25, 4, -1, -1, -2, -0.5, 1.5]
_EXPONENTS = [2, 2, 2, 3, 4, -1, -1, -2, 0.5, 1.5, -0.5, 0.25, 0.75, 2.5]

# The kinds of the operands, the form, and the value.
_ARRAY_FORMS = {
    "s": [
        *[("v", "sum({})", _total)] * 5,
        *[("vv", "({}'*{})", lambda u, w: u.mT @ w)] * 2,
        ("v", "mean({})", lambda u: _total(u) / u.shape[1]),
        ("v", "prod({})", lambda u: u.prod(axis=1, keepdims=True)),
        ("v", "max({})", lambda u: u.max(axis=1, keepdims=True)),
        ("v", "min({})", lambda u: u.min(axis=1, keepdims=True)),
        ("v", "({})[1]", lambda u: u[:, :1]),
        ("v", "norm({})", lambda u: jnp.sqrt(_total(u * u))),
        ("v", "norm({}, 1)", lambda u: _total(abs(u))),
        ("v", "sum({}.^2)", lambda u: _total(u * u)),
        ("v", "logsumexp({})", lambda u: special.logsumexp(u, axis=1, keepdims=True)),
        ("v", "log(sum(exp({})))", lambda u: jnp.log(_total(jnp.exp(u)))),
        ("vm", "({0}'*{1}*{0})", lambda u, m: u.mT @ m @ u),
        *[("m", "tr({})", lambda m: jnp.trace(m, axis1=1, axis2=2)[:, None, None])] * 2,
        ("m", "logdet({})", _logdet),
        ("m", "det({})", lambda m: jnp.linalg.det(m)[:, None, None]),
        ("m", "eigmax({})", lambda m: _eigenvalues(m)[:, -1:]),
        ("m", "eigmin({})", lambda m: _eigenvalues(m)[:, :1]),
    ],
    "v": [
        ("mv", "({}*{})", lambda m, u: m @ u),
        ("v", "cumsum({})", lambda u: u.cumsum(axis=1)),
    ],
    # All of these keep a matrix symmetric.
    "m": [
        ("mm", "({} + {})", lambda m, k: m + k),
        ("mm", "({} - {})", lambda m, k: m - k),
        ("m", "({} + eye(n))", lambda m: m + jnp.eye(m.shape[1])),
        ("m", "inv({})", _inv),
        ("m", "({}^2)", lambda m: m @ m),
        ("mm", "({0}*{1}*{0})", lambda m, k: m @ k @ m),
        ("sm", "({}*{})", lambda c, m: c * m),
        ("v", "diag({})", lambda u: u * jnp.eye(u.shape[1])),
        ("v", "({0}*{0}')", lambda u: u @ u.mT),
    ],
}


class _Grower:
    def __init__(self, rng, names):
        self.rng, self.names, self.grown = rng, names, []

    def grow(self, kind, depth):
        """Parts recur, as in `u*log(u)`: convexity that is not plain to see comes from that."""
        choose, chance = self.rng.choice, self.rng.random
        own = [name for name in self.names if name in KINDS[kind]]
        earlier = [formula for other, formula in self.grown if other == kind]
        if earlier and chance() < 0.25:
            return choose(earlier)
        if own and (depth <= 0 or chance() < 0.1):
            return choose(own)
        usable = {k for k in KINDS if any(name in KINDS[k] for name in self.names)} | {"s"}
        arrays = [form for form in _ARRAY_FORMS[kind] if set(form[0]) <= usable]
        share = 1 if kind == "m" or depth <= 0 else 0.45 if kind == "s" else 0.12
        kinds, form, compute = choose(arrays) if arrays and chance() < share else self._plain(kind)
        formula = (form, compute, *[self.grow(k, depth - choose([1, 1, 2])) for k in kinds])
        self.grown.append((kind, formula))
        return formula

    def _plain(self, kind):
        choose = self.rng.choice
        c, p, name = choose(_NUMBERS), choose(_EXPONENTS), choose([*_UNARY, *_COMMON * 6])
        two = kind + choose([kind, kind, "s"])
        forms = [
            *[(two, "({} + {})", lambda u, w: u + w)] * 4,
            *[(two, "({} - {})", lambda u, w: u - w)] * 2,
            *[(two, "({}.*{})", lambda u, w: u * w)] * 3,
            *[(two, "({}./{})", lambda u, w: Undefined(u / w, w == 0))] * 2,
            (two, "max({}, {})", jnp.maximum),
            (two, *choose([("min({}, {})", jnp.minimum), ("max({}, {})", jnp.maximum)])),
            (kind, f"({c}*{{}})", lambda u: c * u),
            *[(kind, f"({c} + {{}})", lambda u: c + u)] * 2,
            (kind, f"({c} - {{}})", lambda u: c - u),
            *[(kind, f"({{}}.^({p}))", lambda u: _power(u, p))] * 4,
            *[(kind, name + ("({}, 1)" if name == "huber" else "({})"), _UNARY[name])] * 8,
        ]
        if self.rng.random() < 0.03:
            return two, "({}.^{})", _varying_power
        return choose(forms)


def written(formula):
    return formula if isinstance(formula, str) else formula[0].format(*map(written, formula[2:]))


def names_in(formula):
    return {formula} if isinstance(formula, str) else set().union(*map(names_in, formula[2:]))


# Each bound: its clause, and a map of any real array onto values that meet it.
_BOUNDS = [
    *[("", lambda r: r)] * 4,
    *[("{} > 0", lambda r: abs(r) + (r == 0))] * 6,
    *[("{} >= 0", abs)] * 2,
    ("{} >= 1", lambda r: 1 + abs(r)),
    ("{} > -1", lambda r: abs(r) + (r == 0) - 1),
    ("{} < 0", lambda r: -abs(r) - (r == 0)),
    ("{} <= 1", lambda r: 1 - abs(r)),
    ("0 < {} < 1", lambda r: special.expit(np.clip(r, -20, 20))),
    ("0 <= {} <= 1", lambda r: np.minimum(abs(r), 1)),
    ("-1 <= {} <= 2", lambda r: np.clip(r, -1, 2)),
]
_SIMPLEX = ("{0} > 0, sum({0}) == 1", lambda r: (abs(r) + 0.01) / _total(abs(r) + 0.01))
_CONES = [
    *[("{}: spd", lambda r: r @ r.mT + np.eye(r.shape[1]) * 1e-3 * (_total(r * r) + 1e-3))] * 3,
    ("{}: psd", lambda r: r @ r.mT),
    ("{}: symmetric", lambda r: r + r.mT),
]
_RELATIONS = {">": np.greater, ">=": np.greater_equal}


class Case(NamedTuple):
    text: str
    formula: tuple
    # By name: from any real array to an allowed value.
    onto: dict
    # Further assumptions: (comparison, a formula that it compares with 0).
    relations: list


def random_case(seed):
    rng = random.Random(seed)
    pools = ["s", "s", "sa", "st", "st", "sta", "stu", "x", "x", "xb", "xs", "xy", "xa", "xA"]
    pools += ["xbA", "X", "XA", "Xb", "Xx"]
    while True:
        grower = _Grower(rng, rng.choice(pools))
        formula = grower.grow("s", rng.choice([2, 3, 3, 4]))
        names = sorted(names_in(formula))
        if set(names) - set(PARAMETERS) and 12 < len(written(formula)) < 200:
            break
    clauses, onto, relations = [written(formula)], {}, []
    for name in names:
        kind = next(kind for kind in KINDS if name in KINDS[kind])
        options = _CONES if kind == "m" else [*_BOUNDS, *[_SIMPLEX] * (kind == "v")]
        clause, onto[name] = rng.choice(options)
        clauses += [f"{name}: {_DECLARED[kind]}", clause.format(name)]
    if rng.random() < 0.15:
        grower.names, grower.grown = names, []
        left, right = grower.grow("s", 1), grower.grow("s", rng.randrange(2))
        sign = rng.choice(list(_RELATIONS))
        relations.append((_RELATIONS[sign], ("", lambda u, w: u - w, left, right)))
        clauses.append(f"{written(left)} {sign} {written(right)}")
    clauses.append("wrt " + ", ".join(name for name in names if name not in PARAMETERS))
    return Case(", ".join(filter(None, clauses)), formula, onto, relations)


class Values(NamedTuple):
    value: np.ndarray
    inside: np.ndarray
    # Whether no part overflowed or underflowed before the point was found to be outside.
    reliable: np.ndarray


def evaluate(case, point, noise):
    """With each operation's result off by a few roundings, so that repeats show the error."""
    count = len(next(iter(point.values())))
    inside, reliable = np.ones(count, bool), np.ones(count, bool)

    def anywhere(flags):
        return np.asarray(flags).any(axis=(1, 2))

    def value_of(formula):
        if isinstance(formula, str):
            return jnp.asarray(point[formula])
        value = formula[1](*map(value_of, formula[2:]))
        if isinstance(value, Undefined):
            inside[anywhere(value.where)] = False
            value = value.value
        value = np.asarray(value)
        vanished = (value == 0) & formula[0].startswith(("exp", "sigm", "softp", "normc"))
        extreme = ~(abs(value) < 1e60) | ((value != 0) & (abs(value) < 1e-60)) | vanished
        reliable[inside & anywhere(extreme)] = False
        error = noise.uniform(-1e-14, 1e-14, value.shape)
        return jnp.asarray(value * (1 + (error + error.mT if error.shape[2] > 1 else error)))

    with np.errstate(all="ignore"):
        for compare, formula in case.relations:
            inside &= compare(np.asarray(value_of(formula))[:, 0, 0], 0)
        return Values(np.asarray(value_of(case.formula))[:, 0, 0], inside, reliable)
