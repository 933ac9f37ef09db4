"""Nodes as JAX functions with two derivatives everywhere: each kink is rounded over a width.

A convex kink is rounded from above and a concave one from below, by at most a multiple of the
width, so a problem built by the DCP rules stays convex and its feasible set only shrinks.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
from jax.nn import logsumexp

from hessian_cert.expr.atoms.spec import BY_ROW
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.evaluate import Evaluation
from hessian_cert.expr.node import CONST, Node
from hessian_cert.expr.numbers import Rational
from hessian_cert.solve.spectra import matrix_function, of_eigenvalues


def _largest(x: Any, width: Any, axis: int = -1) -> Any:
    return width * logsumexp(x / width, axis=axis)


def _maximum(width: Any, *arrays: Any) -> Any:
    return _largest(jnp.stack(jnp.broadcast_arrays(*arrays)), width, 0)


def _minimum(width: Any, *arrays: Any) -> Any:
    return -_maximum(width, *[-array for array in arrays])


def _sum_largest(x: Any, width: Any, count: int) -> Any:
    """The soft maximum over all sums of `count` entries, one entry at a time."""

    def include(sums: Any, entry: Any) -> tuple[Any, None]:
        return sums.at[1:].set(_largest(jnp.stack([sums[1:], sums[:-1] + entry]), width, 0)), None

    nothing = jnp.full(count + 1, -1e100).at[0].set(0.0)
    return jax.lax.scan(include, nothing, x)[0][-1]


def _norm(x: Any, width: Any, p: Any) -> Any:
    sizes = jnp.sqrt(x**2 + width**2)
    unit = jax.lax.stop_gradient(sizes.max(axis=-1))
    return unit * jnp.sum((sizes / unit[..., None]) ** p, axis=-1) ** (1 / p)


def _dilation(x: Any) -> Any:
    """Its eigenvalues are the singular values with both signs, and zeros."""
    rows, columns = x.shape
    return jnp.block([[jnp.zeros((rows, rows)), x], [x.T, jnp.zeros((columns, columns))]])


def whitened(base: Any, matrix: Any) -> tuple[Any, Any]:
    """The Cholesky factor C of `base`, and inv(C)*matrix*inv(C)'."""
    factor = jnp.linalg.cholesky(base)
    inverse = jax.scipy.linalg.solve_triangular(factor, jnp.eye(len(base)), lower=True)
    return factor, inverse @ matrix @ inverse.T


# Each takes the width, then the atom's arguments.
_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "abs": lambda w, x: jnp.sqrt(x**2 + w**2),
    "relu": lambda w, x: _maximum(w, x, 0.0),
    "maximum": _maximum,
    "minimum": _minimum,
}
_ALONG_ROWS: dict[str, Callable[..., Any]] = {
    "max": lambda w, x: _largest(x, w),
    "min": lambda w, x: -_largest(-x, w),
    "norm": lambda w, x, p: _norm(x, w, p[0, 0]),
    "norm_inf": lambda w, x: _largest(jnp.concatenate([x, -x], axis=-1), w),
    "sum_largest": lambda w, x, k: _sum_largest(x[0], w, k),
}
_OF_EIGENVALUES: dict[str, Callable[..., Any]] = {
    "eigmax": lambda w, t: _largest(t, w),
    "eigmin": lambda w, t: -_largest(-t, w),
    "eigsummax": lambda w, t, k: _sum_largest(t, w, k),
    "sum_log_eigmax": lambda w, t, k: _sum_largest(jnp.log(t), w, k),
    "spectral_norm": lambda w, t: _largest(t, w),
    "schatten_norm": lambda w, t, p: _norm(t, w, p[0, 0]) / 2 ** (1 / p[0, 0]),
    "distance": lambda w, t: _norm(jnp.log(t), w, 2),
}
_OF_MATRIX: dict[str, Callable[..., Any]] = {
    "logm": jnp.log,
    "sqrtm": jnp.sqrt,
    "matrix_power": lambda t, p: t ** p[0, 0],
}
KINKS = frozenset({*_ELEMENTWISE, *_ALONG_ROWS, *_OF_EIGENVALUES})
COUNTING = frozenset({"sum_largest", "eigsummax", "sum_log_eigmax"})


class Smoothed(Evaluation):
    """For one point. Domains are not tested: the solvers keep to them."""

    def __init__(
        self,
        values: Mapping[str, Any],
        sizes: Mapping[str, int],
        width: Any,
        units: Mapping[Node, float],
        counts: Mapping[Node, int],
    ) -> None:
        """`units` scales the width for each kink, and `counts` has the k of each COUNTING atom."""
        super().__init__(values, sizes, jnp)
        self.width, self.units, self.counts = width, units, counts

    def holds(self, condition: Condition) -> Any:
        return jnp.ones((1, 1), dtype=bool)

    def _power(self, base: Any, exponent: Rational) -> Any:
        is_root = not isinstance(exponent, int) and 0 < exponent < 2
        return super()._power(base + self.width**2 if is_root else base, exponent)

    def _atom(self, node: Node, args: list[Any]) -> Any:
        name, width = node.op, self.width * self.units.get(node, 1.0)
        if not node.varies:
            return super()._atom(node, args)
        if name in _ELEMENTWISE:
            return _ELEMENTWISE[name](width, *args)
        x, *rest = (args[0], self.counts[node]) if name in COUNTING else args
        if name in _ALONG_ROWS:
            rows = x if node.data == BY_ROW else x.reshape(1, -1)
            if name == "norm" and node.args[1].op == CONST and node.args[1].data == 2:
                return jnp.sqrt(jnp.sum(rows**2, axis=-1, keepdims=True) + width**2)
            return _ALONG_ROWS[name](width, rows, *rest).reshape(-1, 1)
        if name in _OF_MATRIX:
            return matrix_function(lambda t: _OF_MATRIX[name](t, *rest), x)
        if name not in _OF_EIGENVALUES:
            return super()._atom(node, args)
        if name == "distance":
            x, rest = whitened(*(args if node.args[1].varies else args[::-1]))[1], []
        matrix = _dilation(x) if name.endswith("norm") else x
        return of_eigenvalues(lambda t: _OF_EIGENVALUES[name](width, t, *rest), matrix)[None, None]
