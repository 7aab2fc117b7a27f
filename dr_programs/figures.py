"""Exact numbers: how they are rounded, and how they are written for people."""

from collections.abc import Iterable
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

Exact = Fraction | Decimal | int


def rounded(value: Exact, places: int) -> Decimal:
    """Rounds once, halves away from zero."""
    numerator, denominator = (value if isinstance(value, Fraction) else Fraction(value)).as_integer_ratio()
    whole = (2 * abs(numerator) * 10**places + denominator) // (2 * denominator)
    return Decimal(f"{whole if numerator >= 0 else -whole}E-{places}")


def number(value: Exact, places: int = 3, *, at_least: int = 0) -> str:
    """`1,234.5`: up to `places` decimals, without trailing zeros beyond the first `at_least`."""
    whole, _, decimals = f"{rounded(value, places):,f}".replace("-", "−").partition(".")
    decimals = decimals.rstrip("0").ljust(at_least, "0")
    return f"{whole}.{decimals}" if decimals else whole


def dollars(value: Exact, places: int = 2) -> str:
    text = number(value, places, at_least=2)
    return f"−${text[1:]}" if text.startswith("−") else f"${text}"


def rate(value: Exact) -> str:
    """A price per unit, which tariffs give to seven decimals of a dollar."""
    return dollars(value, 7)


def kw(value: Exact) -> str:
    return f"{number(value)} kW"


def kwh(value: Exact) -> str:
    return f"{number(value)} kWh"


def percent(share: Exact) -> str:
    return f"{number(share * 100)}%"


def count(amount: Exact, noun: str) -> str:
    return f"{number(amount, 2)} {noun}{'' if amount == 1 else 's'}"


def hours(length: timedelta) -> Fraction:
    return Fraction(length // timedelta(microseconds=1), 3_600_000_000)


def duration(length: timedelta) -> str:
    """`3 hours`, `100 minutes`, `2 hours 30 minutes`."""
    minutes = length // timedelta(minutes=1)
    whole_hours, rest = divmod(minutes, 60)
    if not rest:
        return count(whole_hours, "hour")
    return count(minutes, "minute") if minutes < 120 else f"{count(whole_hours, 'hour')} {count(rest, 'minute')}"


def listed(items: Iterable[str], conjunction: str = "and", *, at_most: int = 8) -> str:
    """`a, b and c`; a long list ends `and 4 more`."""
    words = list(items)
    if len(words) > at_most:
        words[at_most:] = [f"{len(words) - at_most:,} more"]
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
