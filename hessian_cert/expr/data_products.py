"""Rigorous products with a large float array, dense or SciPy sparse, at the speed of NumPy.

Both factors are cut into slices of whole numbers so short that floats multiply and add them without
rounding (after Ozaki, Ogita, Oishi and Rump). Call it inside `numbers.working_precision`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from flint import arb, ctx, fmpq

from hessian_cert.deadline import check_deadline
from hessian_cert.expr.ball_matrices import CannotEnclose
from hessian_cert.expr.balls import MAX_EXACT_BITS, Entry, Rows, is_exact

_LIMB_BITS = 14
_ENTRIES_AT_ONCE = 60_000


def array_times(array: Any, rows: Rows) -> Rows:
    """Exact if `rows` are."""
    columns = [_times_vector(array, list(column)) for column in zip(*rows, strict=True)]
    return [list(row) for row in zip(*columns, strict=True)]


def _times_vector(array: Any, vector: list[Entry]) -> list[Entry]:
    wholes, unit, error = _in_one_unit(vector)
    sums, exponent = _times_wholes(array, wholes)
    unit *= fmpq(2) ** exponent
    if error == 0:
        return [unit * total for total in sums]
    # Twice the float sum of nonnegative numbers is above their true sum.
    weights = (2 * np.asarray(abs(array).sum(axis=1)).ravel()).tolist()
    return [
        unit * total + arb(0, 1) * error * weight
        for total, weight in zip(sums, weights, strict=True)
    ]


def _in_one_unit(vector: list[Entry]) -> tuple[list[int], fmpq, Entry]:
    """Whole numbers, their unit, and how far each product of the two may be from its entry."""
    if all(map(is_exact, vector)):
        common = 1
        for denominator in {int(entry.q) for entry in vector}:
            if (common := math.lcm(common, denominator)).bit_length() > MAX_EXACT_BITS:
                break
        else:
            return [int((entry * common).p) for entry in vector], fmpq(1, common), 0
    balls = [arb(entry) for entry in vector]
    mantissa, exponent = max(ball.abs_upper() for ball in balls).man_exp()
    if abs(exponent) > MAX_EXACT_BITS:
        raise CannotEnclose
    unit = fmpq(2) ** (int(exponent) + mantissa.bit_length() - ctx.prec)
    wholes: list[Any] = [(ball / unit).mid().floor().mid().unique_fmpz() for ball in balls]
    gaps = ((ball - unit * whole).abs_upper() for ball, whole in zip(balls, wholes, strict=True))
    return [int(whole) for whole in wholes], unit, max(gaps)


def _times_wholes(array: Any, wholes: list[int]) -> tuple[list[int], int]:
    """`array @ wholes` as whole numbers times two to the returned power."""
    used = [j for j, whole in enumerate(wholes) if whole]
    if not used:
        return [0] * array.shape[0], 0
    array = array.tocsr() if hasattr(array, "tocsr") else array
    array = array if len(used) == len(wholes) else array[:, used]
    sizes = np.array([abs(wholes[j]) for j in used], dtype=object)
    places = range(0, max(sizes).bit_length(), _LIMB_BITS)
    limbs = np.array([(sizes >> place) % (1 << _LIMB_BITS) for place in places], dtype=float).T
    limbs *= np.array([[1 if wholes[j] > 0 else -1] for j in used])
    weights = np.array([1 << place for place in places], dtype=object)
    bits = 53 - _LIMB_BITS - len(used).bit_length()
    height = array.shape[0] if hasattr(array, "tocsr") else max(1, _ENTRIES_AT_ONCE // len(used))
    parts = [
        (start, exponent, (part @ limbs).astype(np.int64))
        for start in range(0, array.shape[0], height)
        for part, exponent in _slices(array[start : start + height], bits)
    ]
    least = min((exponent for _, exponent, _ in parts), default=0)
    sums = np.zeros(array.shape[0], dtype=object)
    for start, exponent, products in parts:
        sums[start : start + height] += (products.astype(object) @ weights) << (exponent - least)
    return sums.tolist(), least


def _slices(array: Any, bits: int) -> Iterator[tuple[Any, int]]:
    """Arrays of whole numbers below 2^bits. Each times its power of two, they add up to `array`."""
    is_sparse = hasattr(array, "tocsr")
    rest = np.array(array.data if is_sparse else array, dtype=float)
    while largest := float(np.abs(rest).max(initial=0)):
        check_deadline()
        if not math.isfinite(largest):
            raise CannotEnclose
        exponent = math.frexp(largest)[1] - bits
        with np.errstate(under="ignore"):
            part = np.trunc(_scaled(rest, -exponent))
            rest -= _scaled(part, exponent)
        yield (
            type(array)((part, array.indices, array.indptr), array.shape) if is_sparse else part,
            exponent,
        )


def _scaled(numbers: Any, exponent: int) -> Any:
    return numbers * 2.0**exponent if abs(exponent) < 1000 else np.ldexp(numbers, exponent)
