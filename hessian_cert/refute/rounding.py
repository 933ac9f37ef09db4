"""Round numbers, and how round a number is."""

from __future__ import annotations

import numpy as np

from hessian_cert.refute.space import Array

_DIGITS = np.array([1, 2, 3, 4, 6, 9, 12])
_DIGIT_STEPS = np.diff([*_DIGITS, 17])


def leading_place(numbers: Array) -> Array:
    """The power of ten of the first digit."""
    return np.asarray(np.floor(np.log10(np.where(numbers == 0, 1.0, np.abs(numbers)))))


def to_place(numbers: Array, place: Array) -> Array:
    """Rounded to a multiple of 10^place. Powers below 1 are inexact, so it divides instead."""
    unit = 10.0 ** np.abs(place)
    rounded = np.where(place < 0, np.round(numbers * unit) / unit, np.round(numbers / unit) * unit)
    return np.where(np.isfinite(rounded), rounded, numbers) + 0.0


def significant(numbers: Array, digits: Array | int) -> Array:
    return to_place(numbers, leading_place(numbers) + 1 - digits)


def complexity(numbers: Array) -> Array:
    """About the digits that a reader must take in: 0 for zero, a little over 1 for one."""
    column = numbers[..., None]
    digits = 1 + (significant(column, _DIGITS) != column) @ _DIGIT_STEPS
    size = np.abs(np.log10(np.abs(numbers)))
    extras = 0.05 * (numbers < 0) + 0.4 * (numbers % 1 != 0) + 0.3 * (numbers * 1024 % 1 != 0)
    return np.where(numbers == 0, 0.0, digits + 0.7 * size + extras)
