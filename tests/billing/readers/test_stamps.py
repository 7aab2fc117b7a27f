import pytest

from tests.billing.readers.samples import by_start, contents, decimals, lines, only, refusal, starts, values, walls

# 14:00 and 14:15 on June 13, 2025 in New York, which is four hours behind UTC.
AFTERNOON = ["06-13 18:00", "06-13 18:15"]


@pytest.mark.parametrize(
    "spelling",
    [
        "2025-06-13 14:{}",
        "2025-06-13T14:{}:00.000",
        "2025-06-13T18:{}:00Z",
        "2025-06-13 13:{}:00-05:00",
        "2025-06-13T14:{}-0400",
        "2025-06-13 14:{}:00-04",
        "2025-06-13 14:{}:00 -04:00",
        "2025-06-13T14:{}:00-04:00[America/New_York]",
        "2025-06-13 13:{} EST",
        "2025-06-13 18:{}:00 UTC",
        "2025/6/13 14:{}",
        "6/13/25 2:{} PM",
        "06/13/2025 02:{}:00 p.m.",
        "06-13-2025 2:{}pm",
        "13/06/2025 14:{}",
        "13.06.2025 14.{}",
        "13 Jun 2025 14:{}",
        "13-JUN-25 02.{}.00 PM",
        "13JUN2025:14:{}:00",
        '"Friday, June 13th, 2025 at 2:{} PM"',
        '"Fri, 13 Jun 2025 18:{}:00 GMT"',
        "2025-Jun-13 14:{}",
        "14:{} 06/13/2025",
        "06/13/2025 - 14:{}",
        "20250613 14{}",
        "06132025 14{}",
        "2025061314{}",
        "20250613T18{}00Z",
        "２０２５-０６-１３ １４:{}",
    ],
)
def test_every_spelling_of_a_stamp_gives_the_same_instant(spelling):
    file = lines("Start,kWh", f"{spelling.format('00')},1", f"{spelling.format('15')},2")
    assert starts(only(file)) == AFTERNOON


@pytest.mark.parametrize(
    "stamps",
    [("1749837600", "1749838500"), ("1749837600000", "1749838500000"), ("45821.583333333", "45821.59375")],
    ids=["unix", "milliseconds", "spreadsheet"],
)
def test_a_stamp_may_be_a_count(stamps):
    assert starts(only(lines("Start,kWh", f"{stamps[0]},1", f"{stamps[1]},2"))) == AFTERNOON


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Date,Start Time", "6/13/2025,14:00", "6/13/2025,14:15"),
        ("Date,Start Time", "6/13/2025,14:00", ",14:15"),
        ("Date,Start Time", "2025-06-13 00:00:00,14:00", "2025-06-13 00:00:00,14:15"),
        ("Start Date,End Time", "6/13/2025,14:15", "6/13/2025,14:30"),
        ("Date,Interval Ending", "20250613,1415", "20250613,1430"),
        ("Date,From,To", "6/13/2025,14:00,14:15", "6/13/2025,14:15,14:30"),
        ("Date,Start,End", "6/13/2025,14:00,14:14", "6/13/2025,14:15,14:29"),
        ("End,Start", "6/13/25 14:14:59,6/13/25 14:00", "6/13/25 14:29:59,6/13/25 14:15"),
        ("Start,End Time", "6/13/25 14:00,14:15", "6/13/25 14:15,14:30"),
        ("Start Date,Start Time,End Date,End Time", "6/13/25,14:00,6/13/25,14:15", "6/13/25,14:15,6/13/25,14:30"),
        ("Date,Time", "6/13/2025,14:00-14:15", "6/13/2025,14:15-14:30"),
        ("Date,Time", "6/13/2025,2:00 PM - 2:15 PM", "6/13/2025,2:15 PM - 2:30 PM"),
        ("Period", "2025-06-13 14:00 to 2025-06-13 14:15", "2025-06-13 14:15 to 2025-06-13 14:30"),
        ("Period", "2025-06-13T18:00Z/2025-06-13T18:15Z", "2025-06-13T18:15Z/2025-06-13T18:30Z"),
        ("Period", "13.06.2025 14:00-14:15", "13.06.2025 14:15-14:30"),
        ("Interval End", "2025-06-13 14:14:59", "2025-06-13 14:29:59"),
        ("IntervalStartUTC", "2025-06-13 18:00", "2025-06-13 18:15"),
        ("Start (UTC-05:00)", "2025-06-13 13:00", "2025-06-13 13:15"),
        ("Start (CPT)", "2025-06-13 13:00", "2025-06-13 13:15"),
        ("Start,Time Zone", "2025-06-13 13:00,CDT", "2025-06-13 13:15,CDT"),
        ("Start,Time Zone", "2025-06-13 13:00,America/Chicago", "2025-06-13 13:15,America/Chicago"),
        ("Start,UTC Offset", "2025-06-13 13:00,-5", "2025-06-13 13:15,-5"),
        ("Updated,Start", "2025-07-01 09:00,2025-06-13 14:00", "2025-07-01 09:00,2025-06-13 14:15"),
        ("Start,Hour", "2025-06-13 14:00,14", "2025-06-13 14:15,14"),
        ("Date,Start Hour,Minute", "2025-06-13,14,0", "2025-06-13,14,15"),
    ],
)
def test_a_stamp_may_be_spread_over_columns_or_be_a_range(header, first, second):
    series = only(lines(f"{header},kWh", f"{first},1", f"{second},2"))
    assert (starts(series), series.minutes) == (AFTERNOON, 15)


def test_an_offset_that_looks_like_the_end_of_a_range_is_an_offset():
    file = lines("start,kwh", "2025-06-13 03:00-04:00,1", "2025-06-13 03:30-04:00,2")
    assert starts(only(file)) == ["06-13 07:00", "06-13 07:30"]


def test_a_duration_gives_the_length_of_a_lone_interval():
    series = only(lines("Date,Start Time,Duration,kW", "6/13/2025,2:00 PM,15,100"))
    assert (starts(series), values(series)) == (AFTERNOON[:1], [25])


def test_a_lone_stamp_has_no_length():
    assert "length is unknown" in str(refusal(lines("start,kwh", "2025-06-13 14:00,1")))


@pytest.mark.parametrize("midnight", ["2025-06-13 24:00", "2025-06-14 00:00", "2025-06-13 00:00", "2025-06-13 23:59"])
def test_every_way_of_writing_the_end_of_a_day_closes_it(midnight):
    file = lines("End,kWh", "2025-06-13 23:30,1", f"{midnight},2", "2025-06-14 00:30,3")
    assert by_start(only(file)) == {"06-14 03:00": 1, "06-14 03:30": 2, "06-14 04:00": 3}


def day_of(first, count=24, minutes=60, spelling="%Y-%m-%d %H:%M"):
    return [f"{wall:{spelling}},{index % 7}" for index, wall in enumerate(walls(first, count, minutes))]


@pytest.mark.parametrize("first", ["2025-06-13 00:00", "2025-06-13 01:00"])
def test_where_the_days_begin_and_end_tells_starts_from_ends(first):
    assert starts(only(lines("Timestamp,kWh", *day_of(first))))[0] == "06-13 04:00"


def test_local_days_tell_starts_from_ends_when_stamps_are_in_utc():
    file = lines("Timestamp,kWh", *day_of("2025-06-13 04:15", 96, 15, "%Y-%m-%dT%H:%MZ"))
    assert starts(only(file))[0] == "06-13 04:00"


@pytest.mark.parametrize(("first", "count"), [("2025-06-13 09:00", 8), ("2025-06-13 00:00", 25)])
def test_stamps_that_may_be_starts_or_ends_need_the_option(first, count):
    file = lines("Timestamp,kWh", *day_of(first, count))
    assert refusal(file).option == "stamps"
    assert only(file, stamps="start").starts[0] - only(file, stamps="end").starts[0] == 3600


def test_the_option_overrules_the_heading_with_a_warning():
    result = contents(lines("Start,kWh", *day_of("2025-06-13 09:00", 2)), stamps="end")
    assert starts(result.series[0]) == ["06-13 12:00", "06-13 13:00"]
    assert "as asked" in result.warnings[0]


@pytest.mark.parametrize("numbers", [range(24), range(1, 25), range(1, 49), range(1, 97), range(100, 2500, 100)])
def test_numbered_hours_and_intervals_cover_the_day(numbers):
    series = only(lines("Date,Interval,kWh", *(f"2025-06-13,{number},1" for number in numbers)))
    assert (starts(series)[0], series.minutes * len(series.starts)) == ("06-13 04:00", 24 * 60)


def test_year_month_and_day_may_have_a_column_each():
    file = lines("Year,Month,Day,Hour Ending,kWh", "2025,6,13,15,1", "2025,6,13,16,2")
    assert starts(only(file)) == ["06-13 18:00", "06-13 19:00"]


@pytest.mark.parametrize("spelling", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_the_sequence_of_days_tells_day_from_month(spelling):
    result = contents(lines("Start,kWh", *day_of("2025-06-01 00:00", 48, spelling=spelling)))
    assert (starts(result.series[0])[-1], result.warnings) == ("06-03 03:00", [])


def test_one_day_is_read_month_first_with_a_warning_unless_told():
    file = lines("Start,kWh", "05/06/2025 10:00,1", "05/06/2025 11:00,2")
    assert starts(only(file))[0] == "05-06 14:00"
    assert "month first" in contents(file).warnings[0]
    told = contents(file, date_order="dmy")
    assert (starts(told.series[0])[0], told.warnings) == ("06-05 14:00", [])


def test_a_date_order_that_the_file_contradicts_is_refused():
    error = refusal(lines("Start,kWh", "6/13/2025 10:00,1", "6/13/2025 11:00,2"), date_order="dmy")
    assert (error.option, "'6/13/2025 10:00'" in str(error)) == ("date_order", True)


def test_dates_in_both_orders_are_refused():
    assert "one way" in str(refusal(lines("Start,kWh", "6/13/2025 10:00,1", "13/6/2025 11:00,2")))


@pytest.mark.parametrize("row", [2, 3, 5])
def test_an_impossible_stamp_is_refused_with_its_row(row):
    rows = ["Start,Unit,Value", *(f"2025-06-13 1{hour}:00,kWh,1" for hour in range(4))]
    rows[row - 1] = "2025-06-31 10:00,kWh,1"
    assert str(refusal(lines(*rows))).startswith(f"Row {row}: '2025-06-31 10:00' is not a date and time.")


def test_a_stamp_off_the_grid_is_refused():
    rows = day_of("2025-06-13 00:00", 12, 15)
    assert "Row 14: '2025-06-13 03:07'" in str(refusal(lines("Start,kWh", *rows, "2025-06-13 03:07,1")))


@pytest.mark.parametrize("minutes", [1, 2, 5, 10, 15, 20, 30, 60])
def test_any_length_that_divides_an_hour_is_read(minutes):
    assert only(lines("Start,kWh", *day_of("2025-06-13 00:00", 9, minutes))).minutes == minutes


@pytest.mark.parametrize(("minutes", "words"), [(7, "7 minutes"), (120, "120 minutes"), (1440, "1440 minutes")])
def test_other_lengths_are_refused(minutes, words):
    assert words in str(refusal(lines("Start,kWh", *day_of("2025-06-13 00:00", 9, minutes))))


@pytest.mark.parametrize(("heading", "hourly", "quarterly"), [("Start", "00:00", "08:00"), ("End", "01:00", "08:15")])
def test_a_change_of_length_makes_a_series_of_each(heading, hourly, quarterly):
    stamps = walls(f"2025-06-13 {hourly}", 8, 60) + walls(f"2025-06-13 {quarterly}", 8, 15)
    hours, quarters = contents(lines(f"{heading},kW", *(f"{stamp},100" for stamp in stamps))).series
    assert (hours.minutes, starts(hours)[0], values(hours)) == (60, "06-13 04:00", [100] * 8)
    assert (quarters.minutes, starts(quarters)[0], values(quarters)) == (15, "06-13 12:00", [25] * 8)


def test_a_few_missing_rows_are_not_a_change_of_length():
    stamps = [stamp for index, stamp in enumerate(walls("2025-06-13", 20, 15)) if index not in (1, 3, 5)]
    assert values(only(lines("Start,kW", *(f"{stamp},10" for stamp in stamps)))) == decimals("2.5") * 17


def test_a_zone_stated_above_the_table_applies_unless_another_is_given():
    file = lines("Time zone,America/Chicago", "Start,kWh", "2025-06-13 13:00,1", "2025-06-13 13:15,2")
    assert starts(only(file)) == AFTERNOON
    assert starts(only(file, timezone="UTC"))[0] == "06-13 13:00"


def test_est_in_a_heading_is_ambiguous_in_summer_only():
    assert starts(only(lines("Start (EST),kWh", *day_of("2025-01-13 13:00", 2))))[0] == "01-13 18:00"
    error = refusal(lines("Start (EST),kWh", *day_of("2025-06-13 13:00", 2)))
    assert (error.option, "Etc/GMT+5" in str(error)) == ("timezone", True)
