import io

import pytest

from billing.readers.files import glance
from tests.billing.readers.samples import (
    T1,
    T2,
    by_series,
    contents,
    lines,
    only,
    refusal,
    starts,
    table,
    values,
    workbook,
    zipped,
)

FOREIGN = lines("Wann;Kunde;Wirk;Blind;Güte", f"{T1};007;4;8;ok", f"{T2};007;12;16;E")
FOREIGN_ROLES = {"Wann": "time", "Kunde": "meter", "Wirk": "kwh", "Blind": "kvarh", "Güte": "quality"}


def test_unknown_headings_are_read_by_the_roles_given():
    # A quarter of an hour at 4 kW is 1 kWh.
    active, reactive = contents(FOREIGN, columns=FOREIGN_ROLES, unit="kw", stamps="start").series
    assert (active.name, active.channel, values(active), active.estimated.tolist()) == ("007", "kwh", [1, 3], [0, 1])
    assert (reactive.name, reactive.channel, values(reactive)) == ("007", "kvarh", [2, 4])


def test_a_role_is_not_a_unit():
    assert refusal(FOREIGN, columns=FOREIGN_ROLES, stamps="start").option == "unit"


def test_a_role_follows_its_heading_to_any_place_and_letter_case():
    assert values(only(table("Other,WIRK", "9,1", "9,2"), columns={"wirk": "KWH"}, unit="kwh")) == [1, 2]


@pytest.mark.parametrize("key", ["3", "column 3"])
def test_a_column_without_a_heading_is_chosen_by_its_number(key):
    file = lines(f"{T1},9,1", f"{T2},9,2")
    assert values(only(file, columns={key: "kwh"}, unit="kwh", stamps="start")) == [1, 2]


def test_a_role_overrules_the_direction_in_a_heading_but_keeps_its_unit():
    assert by_series(table("Export MWh", 1, 2), columns={"Export MWh": "kwh"}) == {("", "kwh"): [1000, 2000]}


def test_choosing_one_channel_keeps_the_others_that_the_file_labels():
    file = table("Raw kWh,Checked kWh,kVArh", "9,1,5", "9,2,6")
    assert by_series(file, columns={"Checked kWh": "kwh"}) == {("", "kwh"): [1, 2], ("", "kvarh"): [5, 6]}
    assert "These columns are not used: 'Raw kWh'." in contents(file, columns={"Checked kWh": "kwh"}).layout


def test_two_columns_of_one_channel_are_two_meters():
    read = by_series(table("Nord,Süd,West", "1,3,9", "2,4,9"), columns={"Nord": "kwh", "Süd": "kwh"}, unit="kwh")
    assert read == {("Nord", "kwh"): [1, 2], ("Süd", "kwh"): [3, 4]}


def test_rows_that_state_a_direction_keep_it():
    rows = [f"{time},{flow},{n}" for flow, n in (("Delivered", 1), ("Received", 5)) for time in (T1, T2)]
    read = by_series(lines("Start,Direction,Wert", *rows), columns={"Wert": "kwh"}, unit="kwh")
    assert read == {("", "kwh"): [1, 1], ("", "kwh_received"): [5, 5]}


def test_a_title_in_kwh_is_no_unit_for_a_reactive_column():
    assert refusal("Unit: kWh\n" + table("A,B", "1,3", "2,4"), columns={"A": "kwh", "B": "kvarh"}).option == "unit"


def test_the_chosen_time_wins_over_the_one_that_the_reader_prefers():
    file = lines("Start,Posted,kWh", f"2025-01-01 00:00,{T1},1", f"2025-01-01 00:15,{T2},2")
    assert starts(only(file, columns={"Posted": "time"}, stamps="start")) == ["06-13 18:00", "06-13 18:15"]


def test_hours_under_an_unknown_heading_can_be_chosen_as_the_time():
    file = lines("Datum,Stunde,kWh", "2025-06-13,1,5", "2025-06-13,2,6")
    assert starts(only(file, columns={"Stunde": "time"}, stamps="end")) == ["06-13 04:00", "06-13 05:00"]


def test_the_chosen_meter_column_replaces_the_one_that_the_reader_prefers():
    assert only(table("Meter,Tag 2,kWh", "55,B,1", "55,B,2"), columns={"Tag 2": "meter"}).name == "B"


def test_an_ignored_column_is_not_read():
    assert by_series(table("kWh,kVArh", "1,oops", "2,4"), columns={"kVArh": "ignore"}) == {("", "kwh"): [1, 2]}


def test_prices_can_be_chosen():
    file = lines("Start,Ort,Preis", "2025-06-13 14:00,NORTH,-3.5")
    assert by_series(file, columns={"Ort": "meter", "Preis": "real_time"}) == {("NORTH", "real_time"): [-3.5]}


def test_roles_reach_workbooks_inside_a_zip():
    book = workbook({"Data": [["Start", "Cost centre", "Amount"], [T1, 9, 1], [T2, 9, 2]]})
    assert values(only(zipped({"a.xlsx": book}), columns={"Amount": "kwh"}, unit="kwh")) == [1, 2]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"Absent": "ignore"}, "no column 'Absent'"),
        ({"9": "kwh"}, "no column '9'"),
        ({"kWh": "gas"}, "cannot be read as 'gas'"),
        ({"Site": "time"}, "'Site' cannot be read as the time"),
        ({"Site": "meter", "Other": "meter"}, "Only one column"),
        ({"kWh": "kwh", "Other": "day_ahead"}, "readings or prices"),
    ],
)
def test_a_role_that_cannot_hold_is_refused(columns, words):
    error = refusal(table("Site,kWh,Other", "A,1,3", "A,2,4"), columns=columns)
    assert (words in str(error), error.option) == (True, "columns")


def test_a_row_for_each_day_has_no_column_to_choose_for_values():
    hours = ",".join(f"HE{hour}" for hour in range(1, 25))
    file = lines(f"Date,{hours},Sum", "2025-06-13" + ",1" * 24 + ",24")
    assert "Each row is a day" in str(refusal(file, columns={"Sum": "kwh"}, unit="kwh"))


def test_a_refusal_still_shows_the_columns_to_choose_from():
    error = refusal("A report\n" + table("Amount", 1, 2))
    (outline,) = error.outlines
    assert (error.option, outline.headings, outline.samples[1]) == ("columns", ("Start", "Amount"), ["1", "2"])


def test_a_glance_finds_the_headings_of_a_file_that_is_refused():
    (outline,) = glance(io.BytesIO(table("Value", 1, 2).encode()))
    assert (outline.headings, outline.roles) == (("Start", "Value"), {0: "time", 1: "kwh"})
