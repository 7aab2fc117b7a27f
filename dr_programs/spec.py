"""What every table of a TOML file shares: unknown keys are errors, numbers are exact, errors name the key."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, StrictInt, ValidationError

_LARGEST = 10**12
_MOST_PLACES = 12


class Spec(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Clause(Spec):
    """A rule or charge, with the place in the filed tariff that it comes from."""

    clause: Annotated[str, Field(min_length=1, max_length=200)]


def _decimal(value: object) -> Decimal:
    if isinstance(value, bool) or not isinstance(value, int | Decimal) or not Decimal(value).is_finite():
        raise ValueError(f"{value if isinstance(value, Decimal) else repr(value)} is not a number")
    exact = Decimal(value)
    if exact.copy_abs() >= _LARGEST or int(exact.as_tuple().exponent) < -_MOST_PLACES:
        raise ValueError(f"{value} has too many digits: at most 12 before the point and {_MOST_PLACES} after it")
    return exact


def _amount(value: object) -> Fraction:
    if (exact := _decimal(value)) < 0:
        raise ValueError(f"{value} is negative")
    return Fraction(exact)


def _day_of_year(text: object) -> date:
    try:
        return date.fromisoformat(f"2000-{text}")
    except ValueError:
        raise ValueError(f"'{text}' is not a month and day, like 10-01") from None


DayOfYear = Annotated[date, BeforeValidator(_day_of_year)]
"""Held as its date in 2000, a leap year."""
Number = Annotated[Decimal, BeforeValidator(_decimal)]
Amount = Annotated[Fraction, PlainValidator(_amount)]
"""Zero or more, ready for exact arithmetic."""
Minutes = Annotated[StrictInt, Field(ge=0, le=366 * 24 * 60)]
Count = Annotated[StrictInt, Field(ge=0, le=1_000_000)]
Code = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,39}$")]

_PLAIN_WORDS = {"missing": "is required", "extra_forbidden": "is not a known key"}


def problems(error: ValidationError, document: dict[str, Any]) -> list[str]:
    """A sentence for each error, starting with its key. Items of a list are counted from 1."""
    found = []
    for detail in error.errors():
        message = _PLAIN_WORDS.get(detail["type"], detail["msg"].removeprefix("Value error, "))
        key = _key(detail["loc"], document, keep_last=detail["type"] == "missing")
        found.append(f"{key}: {message}" if key else message)
    return list(dict.fromkeys(found))


def _key(location: tuple[int | str, ...], node: Any, *, keep_last: bool) -> str:
    # pydantic puts the names of union members among the keys; only steps that the document has are keys.
    key = ""
    for position, step in enumerate(location, 1):
        if isinstance(node, list) and isinstance(step, int):
            key, node = f"{key}[{step + 1}]", node[step]
        elif isinstance(node, dict) and (step in node or (keep_last and position == len(location))):
            key, node = f"{key}.{step}", node.get(step)
    return key.removeprefix(".")
