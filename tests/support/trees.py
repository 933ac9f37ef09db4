"""Random expressions, each built three ways: as a node, as text, and as a jax.numpy function.

`random_tree(seed)` gives a `Tree`, `random_point(seed)` values for its names (each rows by
columns). `tree.function(point)` is NaN or infinite outside the domain; call it under
`jax.enable_x64()`. `tree.function(point, numpy)` is the same without JAX, and much quicker.
"""

import random
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from hessian_cert.errors import UndefinedError
from hessian_cert.expr import algebra as al
from hessian_cert.expr import matrices as mx
from hessian_cert.expr.node import Node, symbols_in
from hessian_cert.expr.shapes import SCALAR, Size
from hessian_cert.read.recorder import Recorder

N = Size.named("n")
SIZES = {"n": 3}
SHAPES = {"scalar": SCALAR, "vector": (N, 1), "matrix": (N, N)}
NAMES = {"scalar": "sta", "vector": "xyb", "matrix": "XAS"}
VARIABLES = "stxyX"
SYMBOLS = {
    name: al.symbol(name, SHAPES[kind], variable=name in VARIABLES, symmetric=name == "S")
    for kind, names in NAMES.items()
    for name in names
}
_DECLARED = {"scalar": "scalar", "vector": "vector(n)", "matrix": "matrix(n, n)"}
_SMOOTH = ["exp", "log", "sin", "cos", "tanh", "cosh", "atan", "log1p"]
_CONSTANTS = [1, 2, -1, -3, Fraction(1, 2), Fraction(-3, 2)]
_EXPONENTS = [2, 2, 3, 4, -1, -2, Fraction(1, 2), Fraction(3, 2), Fraction(-1, 2)]


class Tree(NamedTuple):
    node: Node
    expression: str
    compute: Callable
    names: frozenset
    conditions: tuple = ()

    def function(self, point, xp=jnp):
        with np.errstate(all="ignore"):
            return self.compute(xp, point)

    @property
    def variables(self):
        return [SYMBOLS[name] for name in VARIABLES if name in self.names]

    @property
    def text(self):
        """The expression with its declarations and `wrt`."""
        clauses = [self.expression]
        for kind, names in NAMES.items():
            clauses += [f"{name}: {_DECLARED[kind]}" for name in names if name in self.names]
        clauses += ["S: symmetric"] if "S" in self.names else []
        return ", ".join([*clauses, "wrt " + ", ".join(v.data.name for v in self.variables)])


def random_point(seed, positive=False):
    generator = np.random.default_rng(seed)
    point = {}
    for name, symbol in SYMBOLS.items():
        shape = [SIZES["n"] if size == N else 1 for size in symbol.shape]
        value = generator.uniform(0.2 if positive else -1.5, 1.5, shape)
        point[name] = (value + value.T) / 2 if name == "S" else value
    return point


def random_tree(seed, kind="scalar", depth=3, smooth=False):
    """A tree in whose node a variable occurs. With `smooth`, it has no abs, max or norm."""
    generator = random.Random(seed)
    while True:
        grower = _Grower(generator, smooth)
        try:
            tree = grower.grow(kind, depth)
        except UndefinedError:
            continue
        if any(symbol.varies for symbol in symbols_in(tree.node)):
            return tree._replace(conditions=grower.recorder.conditions)


def _undefined_as_nan(xp, value):
    return xp.where(xp.isfinite(value), value, xp.nan)


def _inverse(xp, m):
    usable = xp.abs(xp.linalg.det(m)) > 1e-6
    return xp.where(usable, xp.linalg.inv(xp.where(usable, m, xp.eye(len(m)))), xp.nan)


class _Grower:
    def __init__(self, generator, smooth):
        self.choose, self.smooth, self.recorder = generator.choice, smooth, Recorder()

    def grow(self, kind, depth):
        if depth <= 0:
            name = self.choose(NAMES[kind])
            return Tree(SYMBOLS[name], name, lambda xp, point: point[name], frozenset(name))
        kinds, form, build, compute = self.choose(self._entrywise(kind) + self._arrays(kind))
        parts = [self.grow(each, depth - self.choose([1, 1, 2])) for each in kinds]
        return Tree(
            build(*[part.node for part in parts]),
            form.format(*[part.expression for part in parts]),
            lambda xp, point: _undefined_as_nan(
                xp, compute(xp, *[part.compute(xp, point) for part in parts])
            ),
            frozenset().union(*[part.names for part in parts]),
        )

    def _entrywise(self, kind):
        record = self.recorder
        c, p = self.choose(_CONSTANTS), self.choose(_EXPONENTS)
        name = self.choose(_SMOOTH + ([] if self.smooth else ["abs"] * 3))
        one, two = [kind], [kind, self.choose([kind, kind, "scalar"])]
        exponent = p if isinstance(p, int) else float(p)
        choices = [
            (two, "({} + {})", al.add, lambda xp, u, v: u + v),
            (two, "({} - {})", al.sub, lambda xp, u, v: u - v),
            (two, "({} .* {})", al.mul, lambda xp, u, v: u * v),
            (two, "({} ./ {})", record.divide, lambda xp, u, v: u / v),
            (one, f"(({c})*{{}})", lambda u: al.scale(c, u), lambda xp, u: float(c) * u),
            (one, f"({{}} + ({c}))", lambda u: al.shift(u, c), lambda xp, u: float(c) + u),
            *[
                (
                    one,
                    f"({{}}.^({p}))",
                    lambda u: record.power(u, al.const(p)),
                    lambda xp, u: u**exponent,
                )
            ]
            * 2,
            *[
                (
                    one,
                    name + "({})",
                    lambda u: record.apply(name, u),
                    lambda xp, u: getattr(xp, name)(u),
                )
            ]
            * 2,
        ]
        kink = (
            two,
            "max({}, {})",
            lambda u, v: record.apply("maximum", u, v),
            lambda xp, u, v: xp.maximum(u, v),
        )
        return choices if self.smooth else [*choices, kink]

    def _arrays(self, kind):
        record, v, m = self.recorder, "vector", "matrix"
        first, last = mx.Slice(0, 1), mx.Slice(N - 1, 1)
        if kind == v:
            return [
                *[([m, v], "({}*{})", mx.matmul, lambda xp, a, u: a @ u)] * 3,
                ([m], "diag({})", mx.diagonal, lambda xp, a: xp.diag(a)[:, None]),
                ([m], "({})[:, 1]", lambda a: mx.index(a, None, first), lambda xp, a: a[:, :1]),
                (
                    [v],
                    "cumsum({})",
                    lambda u: mx.matmul(mx.triangle(N), u),
                    lambda xp, u: xp.cumsum(u, axis=0),
                ),
            ]
        if kind == m:
            return [
                *[([m, m], "({}*{})", mx.matmul, lambda xp, a, b: a @ b)] * 3,
                *[([m], "({}')", mx.transpose, lambda xp, a: a.T)] * 2,
                (
                    [v, v],
                    "({}*{}')",
                    lambda u, w: mx.matmul(u, mx.transpose(w)),
                    lambda xp, u, w: u @ w.T,
                ),
                *[([v], "diag({})", mx.diag, lambda xp, u: xp.diag(u[:, 0]))] * 2,
                ([m], "inv({})", record.inv, _inverse),
            ]
        choices = [
            *[([self.choose([v, v, m])], "sum({})", mx.total, lambda xp, u: u.sum(keepdims=True))]
            * 3,
            *[([v, v], "({}'*{})", mx.inner, lambda xp, u, w: u.T @ w)] * 3,
            *[([m], "tr({})", mx.trace, lambda xp, a: xp.trace(a)[None, None])] * 2,
            ([v], "({})[end]", lambda u: mx.index(u, last), lambda xp, u: u[-1:]),
            (
                [v],
                "logsumexp({})",
                lambda u: record.apply("logsumexp", u),
                lambda xp, u: xp.log(xp.exp(u).sum(keepdims=True)),
            ),
        ]
        norm = (
            [v],
            "norm({})",
            lambda u: record.apply("norm", u, al.const(2)),
            lambda xp, u: xp.sqrt(u.T @ u),
        )
        return choices if self.smooth else [*choices, norm]
