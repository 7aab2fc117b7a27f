from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dr_programs.calendars.holidays import Holidays
from dr_programs.calendars.local import Calendar
from dr_programs.calendars.periods import HALF_HOUR, HOUR, Period
from dr_programs.calendars.windows import Window, months_text
from dr_programs.figures import dollars, rounded
from tests.support.world import NEW_YORK, at, period

CALENDAR = Calendar(NEW_YORK)
CHANGES = [
    ("America/New_York", datetime(2025, 3, 9, 7, tzinfo=UTC)),
    ("America/New_York", datetime(2025, 11, 2, 6, tzinfo=UTC)),
    ("Europe/London", datetime(2025, 10, 26, 1, tzinfo=UTC)),
    # Here the clocks change at midnight, so a day starts at 01:00.
    ("America/Santiago", datetime(2025, 9, 7, 4, tzinfo=UTC)),
]


@st.composite
def periods_near_a_clock_change(draw):
    zone, change = draw(st.sampled_from(CHANGES))
    start = change + timedelta(minutes=draw(st.integers(-2880, 2880)))
    minutes = draw(st.integers(1, 4000))
    calendar = Calendar(ZoneInfo(zone))
    return calendar, Period(calendar.local(start), calendar.local(start + timedelta(minutes=minutes))), minutes


@given(periods_near_a_clock_change())
def test_a_period_given_in_local_time_lasts_its_elapsed_time(case):
    _, found, minutes = case
    assert found.length == timedelta(minutes=minutes)


@given(periods_near_a_clock_change())
def test_the_days_of_a_period_meet_and_share_it_out_exactly(case):
    calendar, found, _ = case
    days = [calendar.day(day) for day in calendar.days(found)]
    assert all(first.end == second.start for first, second in pairwise(days))
    assert all(found.overlaps(day) for day in days)
    assert sum((found.shared(day) for day in days), timedelta()) == found.length


@given(periods_near_a_clock_change())
def test_whole_half_hours_are_the_touched_ones_that_lie_inside_and_start_on_the_local_clock(case):
    calendar, found, _ = case
    touched = found.touched(HALF_HOUR)
    assert found.whole(HALF_HOUR) == [start for start in touched if found.covers(Period.of(start, HALF_HOUR))]
    assert Period(touched[0], touched[-1] + HALF_HOUR).covers(found)
    assert {calendar.local(start).minute for start in touched} <= {0, 30}


def test_midnight_to_four_is_five_hours_in_autumn_and_three_in_spring():
    assert period("2025-11-02 00:00", "04:00").length == 5 * HOUR
    assert period("2025-03-09 00:00", "04:00").length == 3 * HOUR


def test_a_period_across_the_change_names_both_zones():
    assert (
        CALENDAR.period_text(period("2025-11-02 00:00", "04:00"))
        == "Sun Nov 2, 2025 00:00 EDT to Sun Nov 2, 2025 04:00 EST"
    )


def test_a_time_without_a_zone_is_no_period():
    with pytest.raises(ValueError, match="no time zone"):
        Period(datetime(2025, 1, 1), at("2025-01-02 00:00"))  # noqa: DTZ001


@pytest.mark.parametrize(("day", "start", "end"), [("2025-07-15", "13:00", "19:00"), ("2025-01-15", "12:00", "18:00")])
def test_a_standard_time_window_is_an_hour_later_on_summer_clocks(day, start, end):
    assert Window(hours="12:00-18:00", clock="standard").on(date.fromisoformat(day), CALENDAR) == period(
        f"{day} {start}", end
    )


def test_a_sunday_holiday_moves_to_monday_and_a_saturday_one_only_if_the_utility_says():
    assert date(2027, 7, 5) in Holidays()
    assert date(2026, 7, 3) not in Holidays()
    assert date(2026, 7, 3) in Holidays(saturday_moves_to_friday=True)
    assert date(2027, 12, 31) in Holidays(saturday_moves_to_friday=True)


def test_the_floating_holidays_of_2025():
    days = [date(2025, 1, 1) + timedelta(n) for n in range(365)]
    floating = Holidays(days={"presidents", "memorial", "labor", "thanksgiving"})
    assert [f"{day:%m-%d}" for day in days if day in floating] == ["02-17", "05-26", "09-01", "11-27"]


def test_months_read_as_runs_across_the_new_year():
    assert months_text((12, 1, 2)) == "December–February"
    assert months_text((1, 6, 7)) == "January and June–July"


@pytest.mark.parametrize(
    ("exact", "cents"), [("0.005", "0.01"), ("-0.005", "-0.01"), ("2.675", "2.68"), ("-0.004", "0.00")]
)
def test_money_rounds_halves_away_from_zero(exact, cents):
    assert str(rounded(Fraction(exact), 2)) == cents


def test_a_credit_is_written_with_its_sign_before_the_dollar():
    assert dollars(Fraction("-1234.5")) == "−$1,234.50"
