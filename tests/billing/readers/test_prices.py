from tests.billing.readers.samples import by_series, contents, decimals, lines, only, refusal, starts, values

PJM = "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,type,system_energy_price_{0},total_lmp_{0}"


def pjm_row(hour, price, node="7,HUB", minute=0):
    return f"7/1/2025 {hour + 4}:{minute:02}:00 AM,7/1/2025 {hour}:{minute:02}:00 AM,{node},ZONE,1.5,{price}"


def test_a_pjm_export_gives_the_total_lmp_of_its_market_without_warnings():
    result = contents(lines(PJM.format("da"), pjm_row(1, "30.123456"), pjm_row(5, "-2.5")))
    (series,) = result.series
    assert (series.name, series.channel, series.minutes, result.warnings) == ("HUB", "day_ahead", 60, [])
    assert (starts(series), values(series)) == (["07-01 05:00", "07-01 09:00"], decimals("30.123456 -2.5"))


def test_options_meant_for_a_meter_file_do_not_move_or_scale_prices():
    series = only(lines(PJM.format("rt"), pjm_row(1, 30)), timezone="America/Chicago", unit="kw")
    assert (starts(series), values(series)) == (["07-01 05:00"], [30])


def test_five_minute_prices_stay_five_minute_however_many_are_missing():
    series = only(lines(PJM.format("rt"), pjm_row(1, 30), pjm_row(1, 40, minute=15), pjm_row(1, 50, minute=30)))
    assert (series.minutes, values(series)) == (5, [30, 40, 50])


def test_superseded_prices_are_left_out_wherever_they_are():
    rows = [
        f"{pjm_row(1, 10)},False,1",
        f"{pjm_row(1, 11)},True,2",
        f"{pjm_row(2, 21)},TRUE,2",
        f"{pjm_row(2, 20)},FALSE,1",
    ]
    assert values(only(lines(PJM.format("rt") + ",row_is_current,version_nbr", *rows))) == [11, 21]


def test_without_the_current_flag_the_highest_version_wins():
    rows = [f"{pjm_row(1, 12)},3", f"{pjm_row(1, 10)},1", f"{pjm_row(1, 11)},2"]
    assert values(only(lines(PJM.format("rt") + ",version_nbr", *rows))) == [12]


def test_nodes_go_by_name_then_by_id_and_by_both_if_names_clash():
    rows = [pjm_row(1, price, node) for price, node in enumerate(("1,EAST", "2,", "3,MILL", "4,MILL"))]
    assert [name for name, _ in by_series(lines(PJM.format("da"), *rows))] == ["EAST", "2", "MILL (3)", "MILL (4)"]


def test_eastern_stamps_alone_place_the_repeated_hour():
    rows = [f"11/2/2025 {hour}:00:00 AM,{price}" for price, hour in enumerate((12, 1, 1, 2))]
    series = only(lines("datetime_beginning_ept,total_lmp_da", *rows))
    assert (starts(series), values(series)) == ([f"11-02 0{hour}:00" for hour in (4, 5, 6, 7)], [0, 1, 2, 3])


def test_gridstatus_names_the_market_in_each_row():
    hour, end, five = (f"2025-07-01 {time}:00-04:00" for time in ("14:00", "15:00", "14:05"))
    file = lines(
        "Time,Interval Start,Interval End,Market,Location,Location Type,LMP,Energy,Congestion,Loss",
        f"{hour},{hour},{end},DAY_AHEAD_HOURLY,WEST,HUB,31,30,0.5,0.5",
        f"{hour},{hour},{five},REAL_TIME_5_MIN,WEST,HUB,41,40,0.5,0.5",
    )
    found = [(series.name, series.channel, series.minutes, values(series)) for series in contents(file).series]
    assert found == [("WEST", "day_ahead", 60, [31]), ("WEST", "real_time", 5, [41])]


def test_a_spreadsheet_of_prices_may_have_dollar_signs_and_brackets():
    file = lines("Date,HE,Day-Ahead Price ($/MWh)", '7/13/2025,1,"$1,030.50"', "7/13/2025,2,($2.25)")
    assert by_series(file) == {("", "day_ahead"): decimals("1030.5 -2.25")}


def test_a_price_of_no_stated_market_is_refused():
    assert "day-ahead or a real-time" in str(refusal(lines("Start,LMP", "2025-07-01 14:00,30")))


def test_a_part_of_the_price_is_never_taken_for_the_total():
    file = lines("datetime_beginning_utc,pnode_id,system_energy_price_da", "7/1/2025 5:00:00 AM,7,30")
    assert "total LMP" in str(refusal(file))
