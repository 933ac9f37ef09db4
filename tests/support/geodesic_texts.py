"""Random texts about positive definite matrices, each with a NumPy form of its own.

Nothing here comes from the package. Every value has the shape (points, rows, columns).
"""

import random
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

VARIABLES = {
    "X": "X: spd(n)",
    "Y": "Y: spd(n)",
    "t": "t: scalar, t > 0",
    "v": "v: vector(n), v > 0",
}
PARAMETERS = {
    "A": "A: spd(n)",
    "C": "C: psd(n)",
    "S": "S: symmetric(n)",
    "B": "B: matrix(n, n)",
    "R": "R: matrix(n, k)",
    "y": "y: vector(n)",
    "p": "p: scalar, p > 0",
    "c": "c: scalar",
}


def flip(x):
    return np.swapaxes(x, -1, -2)


def spectral(x, function):
    values, vectors = np.linalg.eigh(_finite((x + flip(x)) / 2))
    return np.where(_is_finite(x), (vectors * function(values)[:, None]) @ flip(vectors), np.nan)


def _is_finite(x):
    """Beside larger entries, rounding swamps the small eigenvalues."""
    return np.isfinite(x).all(axis=(1, 2), keepdims=True) & (
        abs(x).max((1, 2), keepdims=True) < 1e10
    )


def _finite(x):
    return np.where(_is_finite(x), x, 0)


def eigenvalues(x):
    values = np.linalg.eigvalsh(_finite((x + flip(x)) / 2))[..., None]
    return np.where(_is_finite(x), values, np.nan)


def singular_values(x):
    return np.where(_is_finite(x), np.linalg.svd(_finite(x), compute_uv=False)[..., None], np.nan)


def determinant(x):
    return np.where(_is_finite(x), np.linalg.det(_finite(x))[:, None, None], np.nan)


def total(x):
    return x.sum(axis=(1, 2), keepdims=True)


def diagonal(x):
    return np.diagonal(x, axis1=1, axis2=2)[..., None]


class Points:
    """Values by name. `margin` says how far inside the domain each point is; below 0, outside."""

    def __init__(self, values, size):
        self.values, self.eye, self.margin = values, np.eye(size)[None], np.ones(1)

    def _note(self, slack):
        self.margin = np.fmin(self.margin, slack.min(axis=(1, 2)))

    def positive(self, x):
        self._note(x / (1 + abs(x)))
        return x

    def nonzero(self, x):
        self.positive(abs(x))
        return x

    def definite(self, x):
        self._note(eigenvalues(x) / (1e-6 + abs(x).max(axis=(1, 2), keepdims=True)))
        return x

    def inverse(self, x):
        self._note(abs(eigenvalues(x)) / (1e-6 + abs(x).max(axis=(1, 2), keepdims=True)))
        return spectral(x, np.reciprocal)

    def logdet(self, x):
        return total(np.log(eigenvalues(self.definite(x))))

    def distance(self, x, y):
        root = spectral(self.definite(x), lambda t: t**-0.5)
        return total(np.log(eigenvalues(root @ self.definite(y) @ root)) ** 2) ** 0.5

    def __getattr__(self, name):
        return self.values[name]


class Formula(NamedTuple):
    text: str
    value: Callable[[Points], np.ndarray]


def _symbol(name):
    return Formula(name, lambda at: at.values[name])


# In a template, {F} and {G} are symmetric matrices, and {f} and {g} scalars.
MATRICES = {
    "({F} + {G})": lambda at, F, G: F + G,
    "({G} + {F}/2)": lambda at, G, F: G + F / 2,
    "({F} - {G})": lambda at, F, G: F - G,
    "({F} + A)": lambda at, F: F + at.A,
    "({F} + C)": lambda at, F: F + at.C,
    "({F} + S)": lambda at, F: F + at.S,
    "({F} + eye(n))": lambda at, F: F + at.eye,
    "({F} - C)": lambda at, F: F - at.C,
    "(A - {F})": lambda at, F: at.A - F,
    "inv({F})": lambda at, F: at.inverse(F),
    "inv({F} + C)": lambda at, F: at.inverse(F + at.C),
    "(B'*{F}*B)": lambda at, F: flip(at.B) @ F @ at.B,
    "(A*{F}*A)": lambda at, F: at.A @ F @ at.A,
    "(C*{F}*C)": lambda at, F: at.C @ F @ at.C,
    "({F}*A*{F})": lambda at, F: F @ at.A @ F,
    "(sqrtm(X)*{F}*sqrtm(X))": lambda at, F: spectral(at.X, np.sqrt) @ F @ spectral(at.X, np.sqrt),
    "(A.*{F})": lambda at, F: at.A * F,
    "(S.*{F})": lambda at, F: at.S * F,
    "({F}.*{G})": lambda at, F, G: F * G,
    "cosh({F})": lambda at, F: np.cosh(F),
    "diag(diag({F}))": lambda at, F: F * at.eye,
    "({f}*{F})": lambda at, f, F: f * F,
    "({f}*A)": lambda at, f: f * at.A,
    "({F} + {f})": lambda at, F, f: F + f,
    "(c*{F})": lambda at, F: at.c * F,
    "({F}^2)": lambda at, F: F @ F,
    "({F}^-1.5)": lambda at, F: spectral(at.definite(F), lambda t: t**-1.5),
    "sqrtm({F})": lambda at, F: spectral(at.definite(F), lambda t: np.maximum(t, 0) ** 0.5),
    "logm({F})": lambda at, F: spectral(at.definite(F), np.log),
    "expm({F})": lambda at, F: spectral(F, np.exp),
}
OF_MATRICES = {
    "tr({F})": lambda at, F: total(diagonal(F)),
    "sum({F})": lambda at, F: total(F),
    "logdet({F})": lambda at, F: at.logdet(F),
    "logdet(R'*{F}*R)": lambda at, F: at.logdet(flip(at.R) @ F @ at.R),
    "det({F})": lambda at, F: eigenvalues(F).prod(axis=1, keepdims=True),
    "det(eye(n) + {F}*{G})": lambda at, F, G: determinant(at.eye + F @ G),
    "eigmax({F})": lambda at, F: eigenvalues(F)[:, -1:],
    "eigmin({F})": lambda at, F: eigenvalues(F)[:, :1],
    "(eigmax({F})/eigmin({F}))": lambda at, F: (
        eigenvalues(F)[:, -1:] / at.nonzero(eigenvalues(F)[:, :1])
    ),
    "eigsummax({F}, 2)": lambda at, F: total(eigenvalues(F)[:, -2:]),
    "sum_log_eigmax({F}, 2)": lambda at, F: total(np.log(eigenvalues(at.definite(F))[:, -2:])),
    "(y'*{F}*y)": lambda at, F: flip(at.y) @ F @ at.y,
    "log_quad_form(y, {F})": lambda at, F: np.log(at.positive(flip(at.y) @ F @ at.y)),
    "tr(C*{F})": lambda at, F: total(at.C * F),
    "tr(S*{F})": lambda at, F: total(at.S * F),
    "tr({F}*{G})": lambda at, F, G: total(F * G),
    "tr({F}*{G}*{F}*{G})": lambda at, F, G: total(diagonal(F @ G @ F @ G)),
    "(tr({F})*n - sum({F}))": lambda at, F: total(diagonal(F)) * F.shape[1] - total(F),
    "{F}[1, 1]": lambda at, F: F[:, :1, :1],
    "{F}[1, 2]": lambda at, F: F[:, :1, 1:2],
    "max({F})": lambda at, F: F.max(axis=(1, 2), keepdims=True),
    "sum(log(diag({F})))": lambda at, F: total(np.log(at.positive(diagonal(F)))),
    "min(diag({F}))": lambda at, F: diagonal(F).min(axis=1, keepdims=True),
    'norm({F}, "fro")': lambda at, F: total(F**2) ** 0.5,
    "norm({F}*{G}, 2)": lambda at, F, G: singular_values(F @ G)[:, :1],
    "schatten_norm({F}, 3)": lambda at, F: total(singular_values(F) ** 3) ** (1 / 3),
    "distance({F}, A)": lambda at, F: at.distance(F, at.A),
    "distance({F}, {G})": lambda at, F, G: at.distance(F, G),
    "sdiv({F}, {G})": lambda at, F, G: at.logdet((F + G) / 2) - (at.logdet(F) + at.logdet(G)) / 2,
    "(logdet({F} + {G}) - logdet({G}))": lambda at, F, G: at.logdet(F + G) - at.logdet(G),
}
OF_SCALARS = {
    "({f} + {g})": lambda at, f, g: f + g,
    "({f} - {g})": lambda at, f, g: f - g,
    "({f} - {g}/10)": lambda at, f, g: f - g / 10,
    "({f}*{g})": lambda at, f, g: f * g,
    "({f}/{g})": lambda at, f, g: f / at.nonzero(g),
    "max({f}, {g})": lambda at, f, g: np.maximum(f, g),
    "min({f}, {g})": lambda at, f, g: np.minimum(f, g),
    "(c*{f})": lambda at, f: at.c * f,
    "({f}^2)": lambda at, f: f**2,
    "({f}^3)": lambda at, f: f**3,
    "(({f} - 1)^2)": lambda at, f: (f - 1) ** 2,
    "({f}^p)": lambda at, f: at.positive(f) ** at.p,
    "({f}^-0.5)": lambda at, f: at.positive(f) ** -0.5,
    "sqrt({f})": lambda at, f: at.positive(f) ** 0.5,
    "abs({f})": lambda at, f: abs(f),
    "exp({f})": lambda at, f: np.exp(f),
    "log({f})": lambda at, f: np.log(at.positive(f)),
    "(log({f})^2)": lambda at, f: np.log(at.positive(f)) ** 2,
    "log(1 + {f})": lambda at, f: np.log(at.positive(1 + f)),
    "log(3 - {f})": lambda at, f: np.log(at.positive(3 - f)),
    "({f}*log({f}))": lambda at, f: f * np.log(at.positive(f)),
    "({f}/(1 + {f}))": lambda at, f: f / at.nonzero(1 + f),
}
ASSUMPTIONS = {
    "{f} <= 5": lambda at, f: at.positive(5 - f),
    "{f} >= 1": lambda at, f: at.positive(f - 1),
    "{f} <= {g}": lambda at, f, g: at.positive(g - f),
    "{F} - eye(n): psd": lambda at, F: at.definite(F - at.eye),
    "A - {F}: spd": lambda at, F: at.definite(at.A - F),
}


class _Writer:
    def __init__(self, seed):
        self.random = random.Random(seed)

    def fill(self, table, depth):
        template, function = self.random.choice(list(table.items()))
        slots = function.__code__.co_varnames[1 : function.__code__.co_argcount]
        parts = {slot: (self.matrix if slot.isupper() else self.scalar)(depth) for slot in slots}
        return Formula(
            template.format(**{slot: part.text for slot, part in parts.items()}),
            lambda at: function(at, *[part.value(at) for part in parts.values()]),
        )

    def matrix(self, depth):
        if depth > 0 and self.random.random() < 0.55:
            return self.fill(MATRICES, depth - 1)
        inverse = Formula("inv(X)", lambda at: spectral(at.X, np.reciprocal))
        scaling = Formula("diag(v)", lambda at: at.v * at.eye)
        return self.random.choices([_symbol("X"), inverse, _symbol("Y"), scaling], (12, 3, 2, 1))[0]

    def scalar(self, depth):
        draw = self.random.random()
        if draw < 0.05:
            return _symbol("t")
        if depth > 0 and draw < 0.55:
            return self.fill(OF_SCALARS, depth - 1)
        return self.fill(OF_MATRICES, depth)


class Case(NamedTuple):
    text: str
    variables: list[str]
    parameters: list[str]
    formulas: list[Formula]
    # Whether it needs two rows or more. Its size is then 3.
    is_sized: bool

    def evaluate(self, values, size):
        """The function's value at each point, and the margin of each."""
        at = Points(values, size)
        with np.errstate(all="ignore"):
            value, *_ = [formula.value(at) for formula in self.formulas]
        return value.ravel(), np.broadcast_to(at.margin, value.size)


def random_case(seed):
    writer = _Writer(seed)
    formulas = [writer.scalar(writer.random.choice((1, 2, 2, 3)))]
    if writer.random.random() < 0.2:
        formulas.append(writer.fill(ASSUMPTIONS, 1))
    text = ", ".join(formula.text for formula in formulas)
    words = set(re.findall(r"\w+", text))
    variables, parameters = ([n for n in table if n in words] for table in (VARIABLES, PARAMETERS))
    clauses = [(VARIABLES | PARAMETERS)[name] for name in (*variables, *parameters)]
    text = ", ".join([text, *clauses, f"wrt {', '.join(variables)}"])
    is_sized = bool(words & {"eigsummax", "sum_log_eigmax"}) or "[1, 2]" in text
    text = re.sub(r"\bn\b", "3", text) if is_sized else text
    return Case(text, variables, parameters, formulas, is_sized)
