"""Every declared fact of every atom, against its values at seeded random points."""

import random
from fractions import Fraction
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from flint import arb

from hessian_cert.errors import ShapeError, UndefinedError
from hessian_cert.expr.algebra import const, scale, sub, symbol
from hessian_cert.expr.atoms import ATOMS, apply
from hessian_cert.expr.atoms.spec import BY_ROW, Form, Slope
from hessian_cert.expr.atoms.table import unsimplified
from hessian_cert.expr.enclose import decide, enclose
from hessian_cert.expr.evaluate import evaluate
from hessian_cert.expr.interval import INF, from_ball, interval, point
from hessian_cert.expr.matrices import eye
from hessian_cert.expr.node import CONST

# Arguments: s scalar, k whole, v vector, r rectangular, m square, S symmetric, a digit itself.
SIGNATURES = {
    "pi": [""],
    "polygamma": ["0s", "1s", "2s"],
    "integer_pow": ["sk"],
    "norm": ["vs", "r2", "R3"],
    "sum_largest": ["vk"],
    "quad_form": ["vS", "vm"],
    "quad_over_lin": ["vs"],
    "matrix_frac": ["vS"],
    "log_quad_form": ["vS"],
    "det": ["m"],
    "expm": ["m"],
    "eigsummax": ["Sk"],
    "sum_log_eigmax": ["Sk"],
    "schatten_norm": ["Ss", "r1"],
    "spectral_norm": ["S", "r"],
    "matrix_power": ["Ss"],
}
SHAPES = {"v": (3, 1), "r": (2, 3), "R": (2, 3), "m": (3, 3), "S": (3, 3)}


def signatures(atom):
    """R is a rectangular matrix reduced by rows."""
    by_form = {Form.ELEMENTWISE: ["s" * (atom.arity or 3)], Form.REDUCTION: ["v", "R"]}
    return SIGNATURES.get(atom.name) or by_form.get(atom.form) or ["S" * atom.arity]


every_atom = pytest.mark.parametrize(
    ("name", "signature"), [(name, s) for name, atom in ATOMS.items() for s in signatures(atom)]
)


def shape_of(code):
    return SHAPES.get(code, (1, 1))


def build(name, signature):
    args = [
        const(int(c))
        if c.isdigit()
        else symbol(f"a{i}", shape_of(c), variable=True, symmetric=c == "S")
        for i, c in enumerate(signature)
    ]
    return unsimplified(name, args, BY_ROW if "R" in signature else ())


def draw(code, rng):
    """Multiples of 1/64, so that midpoints are exact and boundaries are met."""
    if code.isdigit() or code == "k":
        return np.full((1, 1), float(code if code != "k" else rng.integers(-3, 5)))
    reach, grid = [(1, 64), (1, 64), (2, 2), (7, 64)][rng.integers(4)]
    value = rng.integers(-reach * grid, reach * grid + 1, shape_of(code)) / grid
    value = abs(value) if rng.random() < 0.5 else value
    if code in "Sm" and rng.random() < 0.8:
        value = value @ value.T if rng.random() < 0.8 else value + value.T
    elif code == "S":
        value = np.eye(3) * value[0, 0]
    return -value if rng.random() < 0.3 else value


@cache
def samples(name, signature, count=120):
    node, rng = build(name, signature), np.random.default_rng(0)
    points = [{f"a{i}": draw(c, rng) for i, c in enumerate(signature)} for _ in range(count)]
    inside = [holds(ATOMS[name].domain(*node.args), p) for p in points]
    assert any(inside)
    pairs = list(zip(points, inside, strict=True))
    return node, [p for p, ok in pairs if ok], [p for p, ok in pairs if not ok]


def holds(conditions, at):
    return all(decide(condition, at, {}) for condition in conditions)


def value(node, at):
    return evaluate(node, at, {})


def close(expected):
    return pytest.approx(np.asarray(expected), rel=1e-6, abs=1e-6)


@every_atom
def test_floats_balls_and_definition_agree_on_the_domain(name, signature):
    node, inside, outside = samples(name, signature)
    definition = ATOMS[name].definition
    for at in inside[:25]:
        expected = close(value(node, at))
        assert np.array(enclose(node, at, {}), dtype=float) == expected, at
        assert definition is None or value(definition(node), at) == expected, at
    for at in outside[:25]:
        assert not enclose(node, at, {})[0][0].is_finite(), at
        if "S" not in signature:  # floats cannot tell a singular matrix from a definite one
            assert np.isnan(value(node, at)).any(), at


@every_atom
def test_partials_equal_those_of_jax(name, signature):
    atom = ATOMS[name]
    node, inside, _ = samples(name, signature)
    if atom.partials is None or "R" in signature:
        assert atom.partials or not atom.smooth(*node.args)
        return
    smooth = [at for at in inside if holds(atom.smooth(*node.args), at)][:20]
    batch = {key: np.stack([at[key] for at in smooth]) for key in smooth[0]}
    with jax.enable_x64():
        expected = jax.jit(jax.grad(lambda at: evaluate(node, at, {}, jnp).sum()))(batch)
    for i, partial in enumerate(atom.partials(node)):
        if node.args[i].op != CONST:
            assert value(partial, batch) == close(expected[f"a{i}"])


@every_atom
def test_the_range_holds_the_values(name, signature):
    node, inside, _ = samples(name, signature)
    rng = random.Random(0)

    def around(array):
        below, above = (rng.choice([0, 0, Fraction(1, 64), 1, INF]) for _ in "ab")
        lo, hi = Fraction(array.min()) - below, Fraction(array.max()) + above
        return interval(lo, hi, below > 0, above > 0)

    for at in inside[:60]:
        bounds = ATOMS[name].range(node, [around(array) for array in at.values()])
        for entry in (entry for row in enclose(node, at, {}, 256) for entry in row):
            known = from_ball(entry) if isinstance(entry, arb) else point(entry)
            assert not bounds.meet(known).is_empty, (at, bounds)


def is_ordered(slope, low, high):
    step = (high - low) * (-1 if slope in (Slope.DOWN, Slope.LOEWNER_DOWN) else 1)
    if slope in (Slope.UP, Slope.DOWN):
        return (step >= 0).all()
    if slope in (Slope.LOEWNER_UP, Slope.LOEWNER_DOWN):
        return (step == step.T).all() and np.linalg.eigvalsh(step)[0] >= 0
    return not step.any()


@every_atom
def test_behaviours_are_theorems(name, signature):
    atom = ATOMS[name]
    node, _, _ = samples(name, signature)
    for behaviour in atom.behaviours(*node.args):
        assert len(behaviour.slopes) == len(node.args)
        region = [*atom.domain(*node.args), *behaviour.where]
        points = [at for at in samples(name, signature, 400)[1] if holds(behaviour.where, at)][:25]
        assert points, behaviour
        for a, other in zip(points, points[1:] + points[:1], strict=True):
            slopes = dict(zip(a, behaviour.slopes, strict=True))
            b = {key: a[key] if slopes[key] is Slope.FIXED else other[key] for key in a}
            if not holds(region, b):
                continue
            middle = {key: (a[key] + b[key]) / 2 for key in a}
            assert holds(region, middle), (behaviour, a, b)
            fa, fb = value(node, a), value(node, b)
            slack = 1e-6 * (1 + abs(fa) + abs(fb))
            gap = (fa + fb) / 2 - value(node, middle)
            signs = [behaviour.curvature] if behaviour.curvature else [1, -1]
            assert all((sign * gap >= -slack).all() for sign in signs), (behaviour, a, b)
            for key in a:
                moved = a | {key: b[key]}
                if is_ordered(slopes[key], a[key], b[key]) and holds(region, moved):
                    assert (value(node, moved) >= fa - slack).all(), (behaviour, a, b)


@every_atom
def test_simplifying_keeps_the_value(name, signature):
    rng, t, u = random.Random(0), symbol("t", variable=True), symbol("u", variable=True)
    at = {"t": [[0.625]], "u": [[2.0]], "P": [[2.0, 1.0], [1.0, 3.0]]}
    inner = ["exp", "log", "abs", "gamma", "asin", "acos", "atan", "sinh", "tanh", "asinh", "atanh"]
    scalars = [t, u, sub(t, u), sub(u, t), scale(-2, t), apply("acosh", u)]
    scalars += [apply(f, t) for f in inner]
    scalars += [const(Fraction(c, 2)) for c in (-6, -2, 0, 1, 2, 4, 6)]
    scalars += [scale(Fraction(k, 12), apply("pi")) for k in (-15, -4, 2, 6, 8, 12, 21)]
    p = symbol("P", (2, 2), symmetric=True)
    matrices = [p, eye(2), const(0, (2, 2)), apply("expm", p), apply("logm", p), t, u]
    pools = {"s": scalars, "k": [const(1), const(2), u], "S": matrices, "m": matrices}
    compared = 0
    for _ in range(80):
        args = [
            const(int(c)) if c.isdigit() else rng.choice(pools.get(c, [t, u, p, const(2, (2, 1))]))
            for c in signature
        ]
        try:
            raw = unsimplified(name, args, BY_ROW if "R" in signature else ())
        except ShapeError:
            continue
        expected = np.array(enclose(raw, at, {}), dtype=float)
        try:
            simple = apply(name, *args, data=raw.data)
        except UndefinedError:
            assert np.isnan(expected).all()
            continue
        if np.isfinite(expected).all():
            assert value(simple, at) == close(expected), args
            compared += 1
    assert compared
