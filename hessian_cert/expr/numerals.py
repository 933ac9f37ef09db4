"""Exact constants as text. FLINT converts the digits, since Python refuses very long integers."""

from __future__ import annotations

from flint import fmpz

from hessian_cert.expr.numbers import Rational

_SHORT_DIGITS = 20
_PLAIN_ZEROS = 6


def decimal(value: Rational) -> str | None:
    """`value >= 0` as a whole number or a short decimal; None if it is neither."""
    numerator, denominator = value.numerator, value.denominator
    if denominator == 1:
        digits = str(fmpz(numerator))
        zeros = len(digits) - len(digits.rstrip("0"))
        return f"{digits[:-zeros]}e{zeros}" if zeros > _PLAIN_ZEROS + 2 else digits
    places = denominator.bit_length()
    scaled, remainder = divmod(numerator * 10**places, denominator)
    if remainder:
        return None
    padded = str(fmpz(scaled))
    digits = padded.rstrip("0")
    places -= len(padded) - len(digits)
    if len(digits) > _SHORT_DIGITS:
        return None
    if places - len(digits) >= _PLAIN_ZEROS - 1:
        mantissa = f"{digits[0]}.{digits[1:]}".rstrip(".")
        return f"{mantissa}e-{places - len(digits) + 1}"
    digits = digits.rjust(places + 1, "0")
    return f"{digits[:-places]}.{digits[-places:]}"


def numeral(value: Rational) -> str:
    """Any constant, exactly: `3`, `-0.25`, `1e-30`, `2/3`."""
    sign, size = ("-", -value) if value < 0 else ("", value)
    return sign + (decimal(size) or f"{decimal(size.numerator)}/{decimal(size.denominator)}")
