"""Compares a `Problem` with the library object that it was read from."""

import json

import numpy as np

from hessian_cert import check
from hessian_cert.expr.evaluate import evaluate

# Wall time is generous, since a verdict is needed.
TIMEOUT = 60
_QUICKLY = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}


def value_of(problem, values, position=0):
    """The value of one of its functions, with NumPy's arrays for the symbols."""
    arrays = {n: np.reshape(v, problem.symbols[n].node.shape) for n, v in values.items()}
    return evaluate(problem.functions[position].node, {**problem.data, **arrays}, {})


def replays(result):
    return check(json.dumps(result.certificate))


def assert_same_as_jax(function, args, assume=None, spread=1.0):
    """At random points of the domain."""
    import jax

    from hessian_cert.read.jax import read_jax

    problem = read_jax(function, args, assume=assume)
    examples, tree = jax.tree.flatten(args[0])
    names = [node.data.name for node in problem.variables]
    rng, compared = np.random.default_rng(1), 0
    with jax.enable_x64(True):
        jitted = jax.jit(lambda first: function(first, *jax.tree.map(_as_jax, args[1:])))
        doubles = tree.unflatten([np.asarray(each, dtype=float) for each in examples])
        compiled = jitted.lower(doubles).compile(_QUICKLY)
        for attempt in range(6):
            values = [spread * rng.normal(size=np.shape(each)) for each in examples]
            if "spd" in (assume or ""):
                values = [each @ each.T + np.eye(len(each)) for each in values]
            elif assume or attempt % 2:
                values = [abs(each) for each in values]
            expected = np.asarray(compiled(tree.unflatten(values))).item()
            if np.isfinite(expected):
                found = value_of(problem, dict(zip(names, values, strict=True))).item()
                assert np.isclose(found, expected, rtol=1e-6, atol=1e-9), (found, expected)
                compared += 1
    assert compared
    return problem


def _as_jax(value):
    import jax.numpy as jnp

    return jnp.asarray(value) if isinstance(value, np.ndarray) else value
