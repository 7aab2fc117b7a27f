"""Dates and times as people and programs write them."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

MINUTE = 60
HOUR = 3_600
DAY = 86_400
YEARS = range(1980, 2100)
LONGEST_CELL = 100

UTC_OFFSET_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2,
    "est": -5, "cst": -6, "mst": -7, "pst": -8, "akst": -9, "hst": -10,
    "edt": -4, "cdt": -5, "mdt": -6, "pdt": -7, "akdt": -8,
}  # fmt: skip

_EPOCH = date(1970, 1, 1)
_SPREADSHEET_EPOCH = (date(1899, 12, 30) - _EPOCH).days
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_YEAR = r"(?P<year>\d{4}|\d\d)(?!\d)"
_DATES = [
    re.compile(rf"(?<![\d:]){pattern}", re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})[-/.年](?P<month>\d\d?)[-/.月](?P<day>\d\d?)(?!\d)日?",
        rf"(?P<first>\d\d?)(?P<joint>[-/.])(?P<second>\d\d?)(?P=joint){_YEAR}",
        rf"(?P<year>\d{{4}})[-/ ]{_MONTH}[-/ ]{_DAY}(?!\d)",
        rf"{_DAY}[-/. ]*{_MONTH}[-/., ]*{_YEAR}",
        rf"{_MONTH}[-/. ]*{_DAY}[-/, ]+{_YEAR}",
        r"^(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=$|[ t_]|\d{4}$|\d{6}$)",
        r"^(?P<first>\d\d)(?P<second>\d\d)(?P<year>20\d\d)(?=$| )",
    )
]
_WEEKDAY = re.compile(r"\(?\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b[.,)]*")
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])(\d\d|\d(?!\d))(?::?(00|15|30|45))?", re.ASCII)
_TIME = re.compile(
    r"""(?: (?P<hour>\d\d?) [:.h] (?P<minute>[0-5]\d) (?: [:.] (?P<second>[0-5]\d) (?P<fraction>[.,]\d+)? )?
          | (?P<packed>\d\d [0-5]\d (?:[0-5]\d)?)
          | (?P<number>\d{1,3}) ) (?: \.0 )?
        \s* (?: (?P<half>[ap]) \.? \s? m \b \.? )? \s* (?P<rest>.*)""",
    re.VERBOSE | re.ASCII,
)
_REPEAT = re.compile(r"\*|x|b|d|r|_?\(?dst\)?|\(2\)")
_RANGE = re.compile(r"\s+(?:to|-|/)\s+|\s*[–—~]\s*|(?<=:\d\d)-(?=\d\d?:\d\d)|(?<=m)-|(?<=[\dz])/(?=\d{4}-)")


class Date(NamedTuple):
    """Days since 1970 if the month is written first, and if the day is. None where that makes no date."""

    month_first: int | None
    day_first: int | None


class Time(NamedTuple):
    seconds: int
    """Since midnight; or, if `numbered`, a bare number that may count hours, intervals or hundreds."""
    numbered: bool = False
    offset: int | None = None
    repeat: bool = False
    """Marked as the second of the two hours that share a name in autumn."""


class Moment(NamedTuple):
    date: Date
    time: Time | None


def is_dated(cells: Sequence[str]) -> bool:
    """However wide a row is, its date is near one end."""
    return any(map(has_date, cells if len(cells) <= 60 else [*cells[:30], *cells[-30:]]))


@lru_cache(maxsize=8_192)
def has_date(text: str) -> bool:
    return parse_moment(text) is not None or parse_moment(split_range(text)[0]) is not None


def split_range(text: str) -> tuple[str, str]:
    """A start and an end written in one cell. The end is empty if there is none."""
    text = _plain(text)
    joints = list(_RANGE.finditer(text))
    if not joints:
        return text, ""
    joint = next((joint for joint in joints if not joint[0].startswith("-")), joints[0])
    return text[: joint.start()], text[joint.end() :]


def parse_moment(text: str) -> Moment | None:
    """A date, with or without a time."""
    text = _plain(text)
    for pattern in _DATES:
        if (match := pattern.search(text)) and (day := _date(pattern, match[0])):
            rest = _without_joints(f"{text[: match.start()]} {text[match.end() :]}")
            if not rest:
                return Moment(day, None)
            if time := parse_time(rest):
                return Moment(day, time)
    return _counted_moment(text)


@lru_cache(maxsize=8_192)
def parse_time(text: str) -> Time | None:
    text = _plain(text)
    text = {"midnight": "0:00", "noon": "12:00"}.get(text, text)
    # Workbooks keep a time of day as a fraction of a day.
    if re.fullmatch(r"0[.,]\d{3,}", text, re.ASCII):
        return Time(round(float(text.replace(",", ".")) * DAY))
    match = _TIME.fullmatch(re.sub(r"^(?:he|hour ending|hour|hr)[ _]?", "", text))
    if not match:
        return None
    rest = match["rest"]
    offset, repeat = parse_offset(rest), bool(_REPEAT.fullmatch(rest))
    if rest and offset is None and not repeat and rest not in ("a", "h"):
        return None
    if match["number"] and not match["half"]:
        return Time(int(match["number"]), True, offset, repeat)
    if packed := match["packed"]:
        hour, minute, second = int(packed[:2]), int(packed[2:4]), int(packed[4:] or 0)
    else:
        hour, minute, second = (
            int(match["hour"] or match["number"]),
            int(match["minute"] or 0),
            int(match["second"] or 0),
        )
    if match["half"] and hour <= 12:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    seconds = hour * HOUR + minute * MINUTE + second
    return Time(seconds, False, offset, repeat) if seconds <= DAY + HOUR else None


def parse_offset(text: str) -> int | None:
    """Seconds east of Greenwich, from '-05:00', 'Z' or 'EDT'."""
    text = re.sub(r"(?<=\d) ?(?:[\[(].*|[a-z]{3,4})$", "", _plain(text)).strip("()")
    if text in UTC_OFFSET_HOURS:
        return UTC_OFFSET_HOURS[text] * HOUR
    match = _OFFSET.fullmatch(text)
    if not match or int(match[2]) > 14:
        return None
    return int(f"{match[1]}1") * (int(match[2]) * HOUR + int(match[3] or 0) * MINUTE)


def _plain(text: str) -> str:
    if len(text) > LONGEST_CELL:
        return ""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    return " ".join(text.lower().lstrip("'").split())


@lru_cache(maxsize=8_192)
def _without_joints(text: str) -> str:
    return re.sub(r"^[-\s,:_@]*(?:t|at )?", "", _WEEKDAY.sub("", text)).strip(" ,")


@lru_cache(maxsize=8_192)
def _date(pattern: re.Pattern[str], text: str) -> Date | None:
    match = pattern.match(text)
    if not match:
        return None
    parts = match.groupdict()
    year = int(parts["year"])
    if year < 100:
        year += 1900 if year >= YEARS.start % 100 else 2000
    if "first" in parts:
        first, second = int(parts["first"]), int(parts["second"])
        found = Date(_days(year, first, second), _days(year, second, first))
    else:
        month = _MONTHS.index(parts["month"]) + 1 if parts["month"] in _MONTHS else int(parts["month"])
        days = _days(year, month, int(parts["day"]))
        found = Date(days, days)
    return found if found != (None, None) else None


def _days(year: int, month: int, day: int) -> int | None:
    try:
        return (date(year, month, day) - _EPOCH).days if year in YEARS else None
    except ValueError:
        return None


def _counted_moment(text: str) -> Moment | None:
    """Unix seconds or milliseconds, or a spreadsheet's count of days."""
    if re.fullmatch(r"[1-3]\d{9}(?:\d{3}|\.0+)?", text, re.ASCII):
        days, seconds = divmod(int(text[:10]), DAY)
        return Moment(Date(days, days), Time(seconds, offset=0))
    if re.fullmatch(r"[3-6]\d{4}(?:[.,]\d+)?", text, re.ASCII):
        days, minutes = divmod(round(float(text.replace(",", ".")) * DAY / MINUTE), DAY // MINUTE)
        days += _SPREADSHEET_EPOCH
        return Moment(Date(days, days), None if text.isdigit() else Time(minutes * MINUTE))
    return None
