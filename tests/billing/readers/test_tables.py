import pytest

from tests.billing.readers.samples import (
    T1,
    T2,
    T3,
    by_series,
    contents,
    decimals,
    lines,
    only,
    refusal,
    starts,
    table,
    values,
    walls,
)


@pytest.mark.parametrize(
    ("heading", "channel", "expected"),
    [
        ("Wh", "kwh", "0.012 0.0005"),
        ("USAGE (KWH)", "kwh", "12 0.5"),
        ("Real energy in kilowatt-hours", "kwh", "12 0.5"),
        ("energy_mwh", "kwh", "12000 500"),
        ("Load [W]", "kwh", "0.003 0.000125"),
        ("Usage K Wh", "kwh", "12 0.5"),
        ("DemandKW", "kwh", "3 0.125"),
        ("MW", "kwh", "3000 125"),
        ("Water Plant kWh", "kwh", "12 0.5"),
        ("KWHREC", "kwh_received", "12 0.5"),
        ("Export (kWh)", "kwh_received", "12 0.5"),
        ("kWh to grid", "kwh_received", "12 0.5"),
        ("kWh received from grid", "kwh", "12 0.5"),
        ("kVAR", "kvarh", "3 0.125"),
        ("kVArh leading", "kvarh_leading", "12 0.5"),
    ],
)
def test_a_heading_gives_the_unit_and_the_channel(heading, channel, expected):
    assert by_series(table(heading, 12, 0.5)) == {("", channel): decimals(expected)}


@pytest.mark.parametrize("heading", ["Value", "Demand", "Usage", "Plant"])
def test_a_column_without_a_unit_needs_the_option(heading):
    assert refusal(table(heading, 12, 4)).option == "unit"
    assert values(only(table(heading, 12, 4), unit="kw")) == [3, 1]


def test_the_unit_given_overrules_the_heading_with_a_warning():
    result = contents(table("kWh,kVArh", "12,1", "4,2"), unit="kw")
    assert [values(series) for series in result.series] == [[3, 1], [1, 2]]
    assert result.warnings == ["The file says kWh, but it is read as kW, as asked."]


@pytest.mark.parametrize(
    "above",
    [("Units: kW", "Start,Value"), ("Start,Value", ",kW"), ("Start,Value", "(local),(kW)"), ("Unit,kW", "Start,Value")],
)
def test_the_unit_may_be_above_or_below_the_heading(above):
    assert values(only(lines(*above, f"{T1},12", f"{T2},4"))) == [3, 1]


@pytest.mark.parametrize(
    "other",
    ["kW", "Peak Demand (kW)", "Net kWh", "kVA", "PF", "Cost ($)", "Rate ($/kWh)", "Temp", "Contract kW", "Batch",
     "Register (kWh)", "Meter Reading (kWh)"],
)  # fmt: skip
def test_other_columns_beside_the_energy_are_not_readings(other):
    assert by_series(table(f"{other},kWh", "70,1", "80,2")) == {("", "kwh"): [1, 2]}


@pytest.mark.parametrize(
    ("heading", "words"), [("kVA", "no column holds"), ("Therms", "therms"), ("Cumulative kWh", "register")]
)
def test_a_table_of_something_else_is_refused_however_long(heading, words):
    rows = [f"{stamp},{index % 5}" for index, stamp in enumerate(walls(T1, 40, 15))]
    assert words in str(refusal(lines(f"Start,{heading}", *rows), unit="kwh"))


def test_meter_readings_that_only_rise_are_refused_as_a_register():
    rows = [f"{stamp},{90_000 + 7 * index}" for index, stamp in enumerate(walls(T1, 40, 15))]
    assert "cumulative register" in str(refusal(lines("Start,Reading (kWh)", *rows)))
    assert "cumulative register" in contents(lines("Start,kWh", *rows)).warnings[0]


def test_daily_totals_are_refused():
    assert "no time of day" in str(refusal(lines("Date,kWh", "2025-06-13,5", "2025-06-14,6", "2025-06-15,7")))


@pytest.mark.parametrize("heading", ["meter", "METERNUMBER", "Meter #", "Service Point ID", "ESIID", "Account", "Site"])
def test_meters_in_a_column_keep_their_leading_zeros(heading):
    file = lines(f"{heading},Start,kWh", f"007,{T1},1", f'="07",{T1},2', f"007,{T2},3", f"07,{T2},4")
    assert by_series(file) == {("007", "kwh"): [1, 3], ("07", "kwh"): [2, 4]}


def test_the_meter_outranks_the_account():
    assert only(table("Account,Meter,kWh", "9,M1,1", "9,M1,2")).name == "M1"


def test_a_column_that_counts_the_rows_names_no_meter():
    assert values(only(table("id,kWh", "1,7", "2,8") + f"{T3},3,9\n")) == [7, 8, 9]


def test_a_meter_with_one_row_takes_the_length_of_the_others_with_a_warning():
    result = contents(table("Meter,kW", "M1,4", "M1,4") + f"{T3},M2,8\n")
    assert (values(result.series[1]), "Row 4" in result.warnings[0]) == ([2], True)


@pytest.mark.parametrize("title", ["Transformer: 500 kW", "Peak (kW),12", "Rate in $/kWh"])
def test_an_amount_in_a_title_does_not_give_the_unit(title):
    assert refusal(lines(title) + table("Value", 1, 2)).option == "unit"


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (["Start,0071 (kWh),0072 (kWh),Total kWh"], ("0071", "0072")),
        (["Start,Meter 0071 kWh,Meter 0072 kWh,Total (kWh)"], ("0071", "0072")),
        (["Start,North_Mill_kwh,South_Mill_kwh,total_kwh"], ("North_Mill", "South_Mill")),
        (["Energy in kWh", "Start,0071,0072,Total"], ("0071", "0072")),
        (["Energy in kWh", "Start,Gas Works,Day Shop,Total"], ("Gas Works", "Day Shop")),
        (["Energy in kWh", "Start,Load A,Mill,Total"], ("A", "Mill")),
        (["Start,0071,0072,Total", ",kWh,kWh,kWh"], ("0071", "0072")),
        ([",0071,0072,Total", "Start,kWh,kWh,kWh"], ("0071", "0072")),
    ],
)
def test_meters_may_have_a_column_each(header, names):
    file = lines(*header, f"{T1},1,2,3", f"{T2},3,4,7")
    assert by_series(file) == {(names[0], "kwh"): [1, 3], (names[1], "kwh"): [2, 4]}


def test_a_name_above_merged_cells_covers_each_of_its_columns():
    file = lines(",M1,,M2,", "Start,kWh,kVArh,kWh,kVArh", f"{T1},1,2,3,4", f"{T2},1,2,3,4")
    assert {key: found[0] for key, found in by_series(file).items()} == {
        ("M1", "kwh"): 1, ("M1", "kvarh"): 2, ("M2", "kwh"): 3, ("M2", "kvarh"): 4,
    }  # fmt: skip


def test_a_column_of_units_or_channels_sorts_the_rows():
    kinds = {"Delivered,kWh": 1, "Received,kWh": 2, "Delivered,kVARh": 3, "Delivered,kW": 4, "Delivered,Volts": 480}
    rows = [f"{stamp},{kind},{value}" for stamp in (T1, T2) for kind, value in kinds.items()]
    file = lines("Start,Channel,UOM,Value", *rows)
    assert by_series(file) == {("", "kwh"): [1, 1], ("", "kwh_received"): [2, 2], ("", "kvarh"): [3, 3]}
    assert "Volts" in contents(file).warnings[0]


def test_a_meter_named_only_on_its_first_row_is_filled_down_with_a_warning():
    file = lines("Meter,Start,kWh", f"A,{T1},1", f",{T2},2", f"B,{T1},3", f",{T2},4")
    assert by_series(file) == {("A", "kwh"): [1, 2], ("B", "kwh"): [3, 4]}
    assert "Row 3" in contents(file).warnings[0]


@pytest.mark.parametrize(
    ("delivered", "received"),
    [
        (["Energy delivered", "Start,kWh"], ["", "Energy received", "Start,kWh"]),
        (["Channel: Delivered", "Start,kWh"], ["Total,3", "Channel: Received"]),
        (["Start,kWh Delivered"], ["Start,kWh Received"]),
        (["Energy Delivered start time,Usage (kWh)"], ["Energy Received start time,Usage (kWh)"]),
    ],
)
def test_delivered_and_received_may_be_blocks(delivered, received):
    file = lines(*delivered, f"{T1},1", f"{T2},2", *received, f"{T1},3", f"{T2},4")
    assert by_series(file) == {("", "kwh"): [1, 2], ("", "kwh_received"): [3, 4]}


@pytest.mark.parametrize(
    "title", ["Meter Number,{}", "Meter: {}", "Interval data for meter {}", "Account,9,Meter ID,{}"]
)
def test_meters_may_be_blocks(title):
    blocks = [[title.format(meter), "Start,kWh", f"{T1},{n}", f"{T2},{n}"] for n, meter in enumerate(("01", "02"))]
    assert by_series(lines(*blocks[0], *blocks[1])) == {("01", "kwh"): [0, 0], ("02", "kwh"): [1, 1]}


@pytest.mark.parametrize(
    "title",
    [
        "Data export",
        "Generated 7/1/2025 09:00",
        "Exported,2025-07-01 09:00 UTC,Rows,2",
        "From,6/13/2025 00:00\nTo,6/14/2025 00:00",
        "Peak demand (kW),12",
        'The 5" main, east',
        "sep=,",
        "Meter 15-minute data",
        "Meter,Start Date,End Date,Days\n0071,6/13/2025,6/14/2025,1",
        "Customer,From,To,Total kWh\nAcme,6/13/2025 00:00,6/14/2025 00:00,3\n",
    ],
)
def test_titles_do_not_disturb_the_table(title):
    assert by_series(lines(title, "Start,kWh", f"{T1},1", f"{T2},2")) == {("", "kwh"): [1, 2]}


def test_repeated_headers_totals_and_blank_rows_are_passed_over():
    file = lines("Start,kWh", f"{T1},1", "", ",", "Subtotal,1", "Page 2", "Start,kWh", f"{T2},2", "Total,3", "* Final")
    result = contents(file)
    assert (values(result.series[0]), result.warnings) == ([1, 2], [])


def test_a_later_table_of_gas_is_not_read_as_electricity():
    gas = [f"{stamp},9" for stamp in walls(T3, 20, 15)]
    result = contents(lines("Start,kWh", f"{T1},1", f"{T2},2", "Start,Therms", *gas))
    assert values(result.series[0]) == [1, 2]
    assert result.warnings == ["Rows 5 to 24 are not electric interval data, and are left out."]


def test_a_file_without_headings_is_read_with_options():
    file = lines(f"0071,{T1},1", f"0071,{T2},2")
    assert by_series(file, unit="kwh", stamps="start") == {("0071", "kwh"): [1, 2]}


@pytest.mark.parametrize(
    "spelling",
    [lambda m: f"{m // 60}:{m % 60:02}", lambda m: f"{m // 60 % 24:02}{m % 60:02}", lambda m: f"INT{m // 30:03}"],
)
def test_a_row_may_be_a_day(spelling):
    header = ",".join(spelling(minute) for minute in range(30, 1441, 30))
    series = only(lines(f"Meter,Date,UOM,{header},Total", f"01,6/13/2025,kW,8{',2' * 47},102"))
    assert (series.name, starts(series)[0], values(series)) == ("01", "06-13 04:00", [4] + [1] * 47)


def test_jottings_beside_the_table_are_ignored():
    assert values(only(lines("Start;kWh", f"{T1};1;;45", f"{T2};2"))) == [1, 2]


def test_a_meter_is_the_same_in_any_letter_case():
    assert by_series(table("Meter,kWh", "Mill,1", "MILL,2")) == {("Mill", "kwh"): [1, 2]}


def test_a_mistyped_heading_among_a_days_intervals_is_a_warning():
    headings = ",".join(f"{hour}:00" for hour in range(24)).replace("10:00", "10:0O")
    result = contents(lines(f"Date,{headings}", f"2025-06-13{',1' * 24}"), unit="kwh")
    assert (len(result.series[0].starts), result.warnings) == (23, ["These columns are not used: '10:0O'."])
