import io
import json
from datetime import date, time, timedelta
from decimal import Decimal
from pathlib import Path

import pytest
import xlsxwriter

from billing.readers import limits
from tests.billing.readers.samples import (
    by_series,
    contents,
    decimals,
    lines,
    only,
    refusal,
    starts,
    values,
    walls,
    workbook,
    zipped,
)

SHARED = Path(__file__).resolve().parents[4] / "shared" / "meter-files"


def rows(first, *amounts):
    return [["Start", "kWh"], *map(list, zip(walls(first, len(amounts), 60), amounts, strict=True))]


def text(first, *amounts):
    return lines(*(f"{stamp},{amount}" for stamp, amount in rows(first, *amounts)))


@pytest.mark.parametrize("date_1904", [False, True])
def test_a_workbook_is_read_from_whichever_sheet_has_the_data(date_1904):
    file = workbook({"Cover": [["June load"]], "Data": rows("2025-06-13 23:00", 0.1, 1.005, 3)}, date_1904=date_1904)
    result = contents(file)
    assert starts(result.series[0]) == ["06-14 03:00", "06-14 04:00", "06-14 05:00"]
    assert (values(result.series[0]), result.warnings) == (decimals("0.1 1.005 3"), [])


@pytest.mark.parametrize("midnight", [(1, "hh:mm"), (timedelta(days=1), "[h]:mm"), "24:00", (time(0), "hh:mm")])
def test_a_workbooks_date_and_time_cells_may_be_separate(midnight):
    day = (date(2025, 6, 13), "m/d/yy")
    sheet = [["Meter", "Date", "End", "kWh"], [71, day, (time(23, 30), "hh:mm"), 1], [71, day, midnight, 2]]
    series = only(workbook({"Data": sheet}))
    assert (series.name, starts(series)) == ("71", ["06-14 03:00", "06-14 03:30"])


def test_a_refusal_names_the_sheet_and_its_row():
    file = workbook({"June": [[], [], *rows("2025-06-13", 1, "two")]})
    assert str(refusal(file)).startswith("In sheet 'June': Row 5: 'two' is not a number.")


def test_sheets_that_follow_each_other_are_one_series():
    file = workbook({"A": rows("2025-06-13 00:00", 1, 2), "B": rows("2025-06-13 01:00", 2, 3)})
    assert values(only(file)) == [1, 2, 3]


def test_sheets_that_cover_the_same_hours_are_named_after_themselves():
    file = workbook({"Mill": rows("2025-06-13", 1, 2), "Kiln": rows("2025-06-13", 3, 4)})
    assert by_series(file) == {("Mill", "kwh"): [1, 2], ("Kiln", "kwh"): [3, 4]}


def test_a_sheets_name_may_give_its_direction():
    file = workbook({"Delivered": rows("2025-06-13", 1, 2), "Received": rows("2025-06-13", 3, 4)})
    assert by_series(file) == {("", "kwh"): [1, 2], ("", "kwh_received"): [3, 4]}


def test_a_sheet_called_export_holds_ordinary_readings():
    assert only(workbook({"Export": rows("2025-06-13", 1, 2)})).channel == "kwh"


def test_a_stray_cell_in_the_far_corner_is_refused_before_it_is_loaded():
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "Start")
        sheet.write("CA400000", 1)
    assert "row 400,000 and column 79" in str(refusal(buffer.getvalue()))


def test_a_zip_joins_its_files_and_warns_of_those_it_leaves_out():
    result = contents(
        zipped(
            {
                "june/a.csv": text("2025-06-13 00:00", 1, 2),
                "june/b.dat": workbook({"Data": rows("2025-06-13 02:00", 3, 4)}),
                "gas.csv": text("2025-06-13", 9, 9).replace("kWh", "Therms"),
                "readme.txt": "Thank you for your download.",
                "__MACOSX/._a.csv": b"\0\5",
            }
        )
    )
    assert [values(series) for series in result.series] == [[1, 2, 3, 4]]
    assert [warning.split(":")[0] for warning in result.warnings] == ["The file 'gas.csv' is left out"]


def test_one_unreadable_file_refuses_the_zip_and_keeps_its_option():
    error = refusal(
        zipped({"a.csv": text("2025-06-13", 1, 2), "b.csv": text("2025-06-14", 1, 2).replace("kWh", "Use")})
    )
    assert (str(error)[:16], error.option) == ("In file 'b.csv':", "unit")


@pytest.mark.parametrize(
    ("file", "words"),
    [
        (b"", "empty"),
        (b"Start,kWh\n", "No data rows"),
        (b"%PDF-1.7\n", "PDF"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "XLS"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not CSV"),
        (b"<!DOCTYPE html><html><p>Sign in", "web page"),
        (b"<invoice><total>5</total></invoice>", "no Green Button"),
        (b"<a>" * 100, "nested"),
        (zipped({}), "no file inside"),
        (zipped({"a.csv": text("2025-06-13", 1, 2)})[:-9], "damaged"),
        (zipped({"a.zip": zipped({"a.csv": "x"})}), "ZIP inside a ZIP"),
        (b"x" * 2_000_000, "megabyte"),
        (b"words\n" * 2_000, "No data rows"),
        (b"," * 6_000 + b"\n", "5,000 columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_interval_data_is_refused_for_what_it_is(file, words):
    assert words in str(refusal(file))


@pytest.mark.parametrize(
    ("option", "value"),
    [("timezone", "Eastern"), ("timezone", "../x"), ("timezone", "America"), ("unit", "therms"), ("stamps", "middle"),
     ("date_order", "ymd")],
)  # fmt: skip
def test_a_bad_option_is_a_refusal(option, value):
    assert refusal(text("2025-06-13", 1, 2), **{option: value}).option == option


@pytest.mark.parametrize(
    ("limit", "value", "file"),
    [
        ("FILE_BYTES", 50, text("2025-06-13", 1, 2, 3)),
        ("FILE_BYTES", 1_000, zipped({"a.csv": "\n" * 2_000})),
        ("WORKBOOK_BYTES", 1_000, workbook({"Data": rows("2025-06-13", 1, 2)})),
        ("XML_BYTES", 5, "<feed/>"),
        ("ZIP_MEMBERS", 1, zipped({"a": "", "b": ""})),
        ("ROWS", 3, text("2025-06-13", 1, 2, 3)),
        ("READINGS", 2, text("2025-06-13", 1, 2, 3)),
        ("STAMPS", 1, text("2025-06-13", 1, 2, 3)),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isupper() else "",
)
def test_a_file_past_a_limit_is_refused(monkeypatch, limit, value, file):
    monkeypatch.setattr(limits, limit, value)
    assert "Split it" in str(refusal(file))


@pytest.mark.skipif(not SHARED.is_dir(), reason="../shared/meter-files is absent")
def test_the_reference_files_read_as_expected():
    for name, expected in json.loads((SHARED / "expected.json").read_text()).items():
        flags = expected.get("options", [])
        options = {flag[2:].replace("-", "_"): value for flag, value in zip(flags[::2], flags[1::2], strict=True)}
        file = (SHARED / name).read_bytes()
        if "refused" in expected:
            message = str(refusal(file, **options)).lower()
            assert any(word in message for word in expected["refused"]), name
            continue
        found = contents(file, **options).series
        for wanted in expected["series"]:
            shape = (wanted["channel"], wanted["count"], wanted["first_start"][5:16].replace("T", " "))
            totals = [sum(values(one)) for one in found if (one.channel, len(one.starts), starts(one)[0]) == shape]
            assert any(abs(total - Decimal(wanted["total"])) <= Decimal("0.001") for total in totals), name
