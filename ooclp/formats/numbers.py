"""Decimal text to doubles and back, exactly, and quickly for the numbers that models hold.

An integer below 2⁵³ and a power of ten up to 10²² are both exact doubles, so their product or
quotient is correctly rounded (Clinger). Up to 18 digits take one correction more. The rest goes
to the C or Python library.
"""

import math
from math import isnan, log10
from typing import Final

from ooclp_storage import raw
from ooclp_storage.kernel import gil, kernel
from ooclp_storage.libc import floor, fma, rint, snprintf, whole_strtod

NOT_A_NUMBER: Final = math.nan
EXACT_INTEGER: Final = 2**53
TOO_LONG: Final = 10**18
EXACT_POWER: Final = 22
LONGEST_NUMBER: Final = 32  # bytes that `print_number` writes, at most
LOWER_CASE: Final = 32  # the bit that makes an ASCII letter small


@kernel
def parse_number(text: raw.p_uchar, length: int) -> float:
    """The value of a decimal number or of "inf" or "infinity", or NaN for any other text.

    The exponent may be marked D, as Fortran does. The byte after the text must be readable.
    """
    sign = -1.0 if text[0] == ord("-") else 1.0
    k = 1 if text[0] == ord("-") or text[0] == ord("+") else 0
    digits, count, point = 0, 0, -1
    while k < length:
        if ord("0") <= text[k] <= ord("9"):
            digits = 10 * digits + text[k] - ord("0") if digits < TOO_LONG // 10 else TOO_LONG
            count += 1
        elif text[k] == ord(".") and point < 0:
            point = count
        else:
            break
        k += 1
    if count == 0:
        return _parse_slowly(text, length) if text[k] | LOWER_CASE == ord("i") else NOT_A_NUMBER
    exponent = 0.0 if k == length else _parse_exponent(text + k, length - k)
    if isnan(exponent):
        return NOT_A_NUMBER
    power = int(exponent) - (count - point if point >= 0 else 0)
    if digits <= EXACT_INTEGER and abs(power) <= EXACT_POWER:
        return sign * (digits * _ten_to(power) if power >= 0 else digits / _ten_to(-power))
    if digits < TOO_LONG and -EXACT_POWER <= power <= 0:
        quotient = _divide_long(digits, _ten_to(-power))
        if not isnan(quotient):
            return sign * quotient
    return _parse_slowly(text, length)


@kernel
def _divide_long(digits: int, divisor: float) -> float:
    """The correctly rounded quotient, by way of its exact remainder; NaN if too close to call."""
    high = float(digits)
    quotient = high / divisor
    correction = (fma(-quotient, divisor, high) + (digits - int(high))) / divisor
    one_way, other_way = quotient + correction * (1 - 1e-9), quotient + correction * (1 + 1e-9)
    return one_way if one_way == other_way else NOT_A_NUMBER


@kernel
def _parse_exponent(text: raw.p_uchar, length: int) -> float:
    mark = text[0] | LOWER_CASE
    first = 2 if length > 1 and (text[1] == ord("-") or text[1] == ord("+")) else 1
    if (mark != ord("e") and mark != ord("d")) or first >= length:
        return NOT_A_NUMBER
    exponent = 0
    for k in range(first, length):
        if not ord("0") <= text[k] <= ord("9"):
            return NOT_A_NUMBER
        exponent = min(10 * exponent + text[k] - ord("0"), 1000000)
    return -exponent if text[1] == ord("-") else exponent


@kernel
def _parse_slowly(text: raw.p_uchar, length: int) -> float:
    value = whole_strtod(text, length)
    if not isnan(value):
        return value
    with gil:  # a D exponent, a locale with decimal commas, or no number after all
        return _parse_in_python(text[:length])


def _parse_in_python(text: bytes) -> float:
    try:
        return float(text.lower().replace(b"d", b"e"))
    except ValueError:
        return NOT_A_NUMBER


@kernel
def _ten_to(power: int) -> float:
    result, square = 1.0, 10.0
    while power > 0:
        if power & 1:
            result *= square
        square *= square
        power >>= 1
    return result


@kernel
def print_number(value: float, out: raw.p_uchar) -> int:
    """Write digits that read back as exactly `value`, and return how many bytes they took."""
    size = abs(value)
    if size < 1e15 and size == floor(size):
        return _print_decimal(int(value), 0, out)
    if 1e-27 <= size < 1e-5:
        return _print_small(value, out)
    if not 1e-5 <= size < 1e14:
        return _print_slowly(value, out)
    decimals = 14 - int(floor(log10(size)))
    digits = rint(value * _ten_to(decimals))
    if digits / _ten_to(decimals) == value:
        return _print_decimal(int(digits), decimals, out)
    scale = _ten_to(decimals + 2)  # 17 digits always do; fma recovers what the product rounds off
    high = rint(value * scale)
    return _print_decimal(int(high) + int(rint(fma(value, scale, -high))), decimals + 2, out)


@kernel
def _print_small(value: float, out: raw.p_uchar) -> int:
    """17 digits and an exponent. An interior point has such a number for each inactive bound.

    The power of ten takes two exact factors, and fma recovers what each product rounds off.
    """
    exponent = min(int(floor(log10(abs(value)))), -6)
    first, second = _ten_to(EXACT_POWER), _ten_to(16 - exponent - EXACT_POWER)
    part = value * first
    high = part * second
    low = fma(part, second, -high) + fma(value, first, -part) * second
    if not 1e16 < abs(high) < 1e17:
        return _print_slowly(value, out)
    length = _print_decimal(int(high) + int(rint(low)), 16, out)
    out[length], out[length + 1] = ord("e"), ord("-")
    out[length + 2], out[length + 3] = ord("0") + -exponent // 10, ord("0") + -exponent % 10
    return length + 4


@kernel
def _print_decimal(digits: int, decimals: int, out: raw.p_uchar) -> int:
    """Write digits / 10^decimals, without trailing zeros."""
    out[0] = ord("-")
    first = 1 if digits < 0 else 0
    digits = abs(digits)
    while decimals > 0 and digits % 10 == 0:
        digits //= 10
        decimals -= 1
    count, bound = 1, 10
    while digits >= bound:
        count += 1
        bound *= 10
    length = first + max(count, decimals + 1) + int(decimals > 0)
    for k in range(length - 1, first - 1, -1):
        if decimals > 0 and k == length - 1 - decimals:
            out[k] = ord(".")
        else:
            out[k] = ord("0") + digits % 10
            digits //= 10
    return length


@kernel
def _print_slowly(value: float, out: raw.p_uchar) -> int:
    length = snprintf(raw.cast(raw.p_char, out), LONGEST_NUMBER, b"%.17g", value)
    for k in range(length):
        if out[k] == ord(","):  # the locale's decimal mark
            out[k] = ord(".")
    return length
