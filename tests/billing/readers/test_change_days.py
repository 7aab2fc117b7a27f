"""In 2025 New York's clocks go forward on March 9 at 07:00 UTC, and back on November 2 at 06:00 UTC."""

import pytest

from tests.billing.readers.samples import by_start, contents, lines, only, refusal, starts, values

SPRING, AUTUMN = "2025-03-09", "2025-11-02"


def numbered(heading, date, times):
    """The values count from 1 in the order given, so a series in the right order reads 1, 2, 3 and so on."""
    return [f"Date,{heading},kWh", *(f"{date},{time},{count}" for count, time in enumerate(times.split(), 1))]


def assert_unbroken(series, first, count):
    assert (starts(series)[0], values(series)) == (first, list(range(1, count + 1)))
    assert series.starts[-1] - series.starts[0] == (count - 1) * series.minutes * 60


def hours(*spans):
    return " ".join(str(hour) for span in spans for hour in span)


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("Start", "0:00 0:30 1:00 1:30 1:00 1:30 2:00 2:30"),
        ("Start", "0:00 1:00 1:00 2:00 3:00"),
        ("Start", "0:00 1:00 1:00* 2:00"),
        ("Start", "0:00EDT 1:00EDT 1:00EST 2:00EST"),
        ("End", "0:30 1:00 1:30 1:00 1:30 2:00 2:30 3:00"),
        ("End", "0:30 1:00 1:30 2:00 1:30 2:00 2:30 3:00"),
        ("End", "1:00 1:00 2:00 3:00"),
        ("End", "1:00 2:00 2:00 3:00"),
        ("Time", "0:00-1:00 1:00-1:00 1:00-2:00 2:00-3:00"),
        ("Time", "0:00-0:30 0:30-1:00 1:00-1:30 1:30-1:00 1:00-1:30 1:30-2:00"),
        ("HE", "1 2 2 3 4"),
        ("HE", "01 02 02X 03"),
        ("HE", "1 2 25 3 4"),
        ("HE", hours(range(1, 26))),
        ("Hour Beginning", hours(range(25))),
        ("Interval", hours(range(1, 101))),
    ],
)
def test_the_long_day_reads_in_order_however_it_is_written(heading, times, newest_first):
    header, *rows = numbered(heading, AUTUMN, times)
    assert_unbroken(only(lines(header, *(rows[::-1] if newest_first else rows))), "11-02 04:00", len(rows))


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("Start", "0:00 0:30 1:00 1:30 3:00 3:30"),
        ("Start", "0:00 1:00 2:00 4:00 5:00"),
        ("End", "0:30 1:00 1:30 3:00 3:30"),
        ("End", "0:30 1:00 1:30 2:00 3:30"),
        ("Time", "0:00-1:00 1:00-3:00 3:00-4:00"),
        ("HE", "1 2 4 5"),
        ("HE", "1 3 4 5"),
        ("HE", hours(range(1, 24))),
        ("Interval Ending", hours(range(1, 93))),
    ],
)
def test_the_short_day_reads_in_order_however_it_is_written(heading, times):
    assert_unbroken(only(lines(*numbered(heading, SPRING, times))), "03-09 05:00", len(times.split()))


def test_a_file_sorted_by_its_stamps_interleaves_the_two_hours():
    file = lines(*numbered("Start", AUTUMN, "0:30 1:00 1:00 1:30 1:30 2:00"))
    assert values(only(file)) == [1, 2, 4, 3, 5, 6]


def test_a_row_missing_from_the_first_hour_does_not_pull_one_from_the_second():
    series = only(lines(*numbered("Start", AUTUMN, "1:00 1:30 1:45 1:00 1:15 1:30 1:45")))
    assert "11-02 05:15" not in starts(series)
    assert by_start(series)["11-02 06:15"] == 5


def test_a_repeated_hour_given_once_is_the_first_and_the_second_is_missing():
    result = contents(lines(*numbered("Start", AUTUMN, "0:00 1:00 2:00")))
    assert starts(result.series[0]) == ["11-02 04:00", "11-02 05:00", "11-02 07:00"]
    assert "Etc/GMT+5" in result.warnings[0]


def test_each_meter_has_its_own_repeated_hour():
    rows = [f"{meter},{AUTUMN} {hour}:00,{n}" for n, hour in enumerate((0, 1, 1, 2), 1) for meter in "AB"]
    for series in contents(lines("meter,start,kwh", *rows)).series:
        assert_unbroken(series, "11-02 04:00", 4)


@pytest.mark.parametrize("filler", ["", "0", "n/a"])
@pytest.mark.parametrize(("heading", "first"), [("Hour Beginning", 0), ("Hour Ending", 1)])
def test_a_filler_in_the_skipped_hour_is_left_out(heading, first, filler):
    rows = [f"{SPRING},{first + index},{value}" for index, value in enumerate((1, 2, filler, 3, 4))]
    assert_unbroken(only(lines(f"Date,{heading},kWh", *rows)), "03-09 05:00", 4)


@pytest.mark.parametrize("heading", ["Start", "End"])
def test_readings_in_the_skipped_hour_show_a_clock_without_daylight_saving(heading):
    file = lines(*numbered(heading, SPRING, "1:00 2:00 3:00 4:00"))
    error = refusal(file)
    assert error.option == "timezone"
    assert "no daylight saving" in str(error)
    assert "Etc/GMT+5" in str(error)
    assert "Etc/GMT+6" in str(refusal(file, timezone="America/Chicago"))
    assert values(only(file, timezone="Etc/GMT+5")) == [1, 2, 3, 4]


def test_zeros_in_the_skipped_hour_of_an_idle_plant_settle_nothing():
    file = lines("Start,kWh", *(f"{SPRING} {hour}:00,0" for hour in range(6)))
    assert refusal(file).option == "timezone"
    assert len(only(file, timezone="America/New_York").starts) == 5


def test_hour_25_on_an_ordinary_day_is_refused():
    error = refusal(lines(*numbered("HE", "2025-11-03", hours(range(1, 26)))))
    assert (str(error)[:7], error.option) == ("Row 26:", "timezone")


def day_row(date, cells):
    return f"{date},{','.join(map(str, cells))}"


@pytest.mark.parametrize(
    ("headings", "ordinary"),
    [
        ([f"HE{hour}" for hour in range(1, 26)], [*range(1, 25), ""]),
        ([f"HE{hour}" for hour in range(1, 26)], [*range(1, 25), 0]),
        ([f"HE{hour}" for hour in range(1, 25)], range(1, 25)),
        ([1, 2, "2*", *range(3, 25)], [1, 2, 0, *range(3, 25)]),
        ([f"{hour}:00" for hour in (0, 1, *range(1, 24))], [1, 2, "", *range(3, 25)]),
    ],
)
def test_a_row_for_each_day_has_room_for_the_long_one(headings, ordinary):
    rows = [day_row("Date", headings), day_row("2025-11-01", ordinary), day_row(AUTUMN, range(25, 50))]
    assert_unbroken(only(lines(*rows), unit="kwh"), "11-01 04:00", 49)


@pytest.mark.parametrize("cells", [[1, 2, "", *range(3, 24)], [1, "", *range(2, 24)], range(1, 24)])
def test_a_row_for_each_day_may_skip_the_hour_or_close_up(cells):
    assert_unbroken(only(lines(day_row("Date", range(1, 25)), day_row(SPRING, cells)), unit="kwh"), "03-09 05:00", 23)


def test_other_zones_change_on_their_own_days():
    file = lines(*numbered("Start", "2025-10-26", "1:00 2:00 2:00 3:00"))
    assert_unbroken(only(file, timezone="Europe/Berlin"), "10-25 23:00", 4)
