"""A curve as an SVG chart, for pages and for PDFs. It has no script, and its colours suit light and dark."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from html import escape

import numpy as np

from billing.curves import Curve
from dr_programs.calendars.local import Calendar
from dr_programs.calendars.periods import DAY, HALF_HOUR, HOUR, Period

_WIDTH, _HEIGHT = 720, 250
_LEFT, _RIGHT, _TOP, _BOTTOM = 76, 706, 34, 218
_LOAD, _FIRM, _EVENT, _GAP, _QUIET = "#1f7fd0", "#dc2626", "#f59e0b", "#94a3b8", "#6b7686"
_MOST_STEPS = 1500


def chart(
    curve: Curve, calendar: Calendar, *, firm_kw: float | None = None, shaded: Sequence[Period] = (), unit: str = "kW"
) -> str:
    known = curve.values[~curve.missing]
    ticks = _ticks(min(0.0, float(known.min(initial=0))), max(float(known.max(initial=0)), firm_kw or 0))
    period = curve.period

    def x(moment: datetime) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * min(1, max(0, (moment - period.start) / period.length)), 1)

    def y(value: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * (value - ticks[0]) / (ticks[-1] - ticks[0]), 1)

    def bands(periods: Sequence[Period], colour: str) -> Iterator[str]:
        for each in periods[:300]:
            size = f'width="{max(1, x(each.end) - x(each.start)):.1f}" height="{_BOTTOM - _TOP}"'
            if each.overlaps(period):
                yield f'<rect x="{x(each.start)}" y="{_TOP}" {size} fill="{colour}" fill-opacity=".22"/>'

    parts = [*bands(shaded, _EVENT), *bands(curve.runs(curve.missing), _GAP)]
    for tick in ticks:
        parts.append(f'<path d="M{_LEFT} {y(tick)}H{_RIGHT}" stroke="{_GAP}" stroke-opacity=".35"/>')
        parts.append(f'<text x="{_LEFT - 6}" y="{y(tick) + 4}" text-anchor="end">{tick:,.10g}</text>')
    parts += [
        f'<text x="{x(at)}" y="{_BOTTOM + 22}" text-anchor="middle">{label}</text>'
        for at, label in _times(period, calendar)
    ]

    path, is_drawing = [], False
    for start, end, value in _steps(curve):
        if not math.isnan(value):
            path.append(f"V{y(value)}H{x(end)}" if is_drawing else f"M{x(start)} {y(value)}H{x(end)}")
        is_drawing = not math.isnan(value)
    width = 2 if len(curve.values) < 200 else 1
    parts.append(f'<path d="{"".join(path)}" fill="none" stroke="{_LOAD}" stroke-width="{width}"/>')
    if firm_kw is not None:
        parts.append(
            f'<path d="M{_LEFT} {y(firm_kw)}H{_RIGHT}" stroke="{_FIRM}" stroke-width="1.5" stroke-dasharray="6 4"/>'
        )

    keys = {
        f"— {escape(unit)}": (_LOAD, True),
        f"- - firm load, {firm_kw or 0:,.10g} kW": (_FIRM, firm_kw is not None),
        "■ event": ("#b7791f", bool(shaded)),
        "■ missing": (_QUIET, bool(curve.missing.any())),
    }
    legend = "".join(f'<tspan fill="{colour}" dx="12">{key}</tspan>' for key, (colour, shown) in keys.items() if shown)
    highest = f"The highest is {known.max():,.0f}." if len(known) else "There are no readings."
    label = escape(f"{unit} by the half hour, {calendar.period_text(period)}. {highest}")
    zone = escape(calendar.local(period.start).tzname() or "") if period.length <= 2 * DAY else ""
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" class="fl-chart" role="img" '
        f'aria-label="{label}" font-size="13" fill="{_QUIET}"><text x="0" y="17">{legend}</text>'
        f'<text x="0" y="{_BOTTOM + 22}">{zone}</text>{"".join(parts)}</svg>'
    )


def _ticks(low: float, high: float) -> list[float]:
    rough = max(high - low, 0.1) / 4
    magnitude = 10 ** math.floor(math.log10(rough))
    step = next(magnitude * factor for factor in (1, 2, 2.5, 5, 10) if magnitude * factor >= rough)
    first = math.floor(low / step)
    return [step * n for n in range(first, max(first + 1, math.ceil(high / step)) + 1)]


def _steps(curve: Curve) -> Iterator[tuple[datetime, datetime, float]]:
    """A long curve is thinned to each stretch's highest and lowest, so that no peak is lost."""
    size = 1 if len(curve.values) <= _MOST_STEPS else 2 * math.ceil(len(curve.values) / _MOST_STEPS)
    for first in range(0, len(curve.values), size):
        stretch, start = curve.values[first : first + size], curve.start + HALF_HOUR * first
        for value in dict.fromkeys((float(np.fmin.reduce(stretch)), float(np.fmax.reduce(stretch)))):
            yield start, start + HALF_HOUR * len(stretch), value


def _times(period: Period, calendar: Calendar) -> list[tuple[datetime, str]]:
    if period.length <= 2 * DAY:
        starts = period.whole(HOUR) if period.length > 3 * HOUR else period.touched(HALF_HOUR)
        marks = [(start, f"{calendar.local(start):%H:%M}") for start in starts]
    elif period.length < 200 * DAY:
        marks = [(calendar.day(day).start, f"{day:%b} {day.day}") for day in calendar.days(period)]
    else:
        marks = [(calendar.day(day).start, f"{day:%b %Y}") for day in calendar.days(period) if day.day == 1]
    inside = [mark for mark in marks if mark[0] in period]
    return inside[:: max(1, math.ceil(len(inside) / 6))]
