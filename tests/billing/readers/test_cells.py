import pytest

from billing.readers import delimited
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
    ("first", "second", "separator"),
    [
        ("1234.5", "0.25", ","),
        ('"1,234.5"', ".25", ","),
        ('"1234,5"', '"0,25"', ","),
        ("1.234,5", "0,25", ";"),
        ("1 234,5", "0,250", ";"),
        ("1\u202f234,5", "0,25", "\t"),
        ("1'234.50", "+0.25", "|"),
        ("1.2345E+03", "2.5e-1", ";"),
        ("１２３４.５", "0.25", ","),
    ],
)
def test_numbers_are_read_in_the_files_own_style(first, second, separator):
    file = lines(*(separator.join(row) for row in (("Start", "kWh"), (T1, first), (T2, second))))
    assert values(only(file)) == decimals("1234.5 0.25")


def test_a_cell_may_repeat_its_columns_unit():
    assert values(only(table("kWh,Seconds", "1.5 kWh,900", "2KWH,900"))) == decimals("1.5 2")


def test_decimals_convert_exactly():
    assert only(table("kWh", "999999999.999999", "0.000001")).values.tolist() == [999_999_999_999_999, 1]
    assert only(table("MWh", "1.005", "4.350000001")).values.tolist() == [1_005_000_000, 4_350_000_001]


def test_a_comma_that_may_mark_thousands_or_decimals_is_never_taken_silently():
    thousands = contents(table("kWh", '"1,234"', "987"))
    assert (values(thousands.series[0]), "read as 1234" in thousands.warnings[0]) == ([1234, 987], True)
    assert "decimals or thousands" in str(refusal(lines("Start\tkWh", f"{T1}\t1,234", f"{T2}\t2,345")))


def test_a_point_that_may_separate_thousands_in_a_file_of_semicolons_is_a_warning():
    result = contents(lines("Start;kWh", f"{T1};2.500", f"{T2};2.750"))
    assert (values(result.series[0]), "marks decimals" in result.warnings[0]) == (decimals("2.5 2.75"), True)


def test_an_unquoted_decimal_comma_is_refused_rather_than_cut_short():
    assert str(refusal(table("kWh", "12,5", "13,5"))).startswith("Row 2: '5' is in a column with no heading.")


@pytest.mark.parametrize("blank", ["", " ", "NaN", "n/a", "-", "null", "#N/A", "#DIV/0!"])
def test_a_blank_value_is_missing_and_not_zero(blank):
    result = contents(table("kWh", 1, blank) + f"{T3},0\n")
    (series,) = result.series
    assert result.warnings == [f"Row 3: '{T2}' has no kwh value, so it is missing."]
    assert (starts(series), values(series), series.minutes) == (["06-13 18:00", "06-13 18:30"], [1, 0], 15)


@pytest.mark.parametrize("cell", ["about 5", "inf", "1.2.3", "12 kW", "1e30", "0x10"])
def test_a_value_that_is_no_number_is_refused_with_its_spreadsheet_row(cell):
    file = lines('"Two-line', 'title"', "", "Start,kWh", f"{T1},1.5", "", f"{T2},{cell}")
    assert str(refusal(file)).startswith(f"Row 6: '{cell}' is ")


@pytest.mark.parametrize(
    ("heading", "actual", "estimated"),
    [("Quality", "A", "E"), ("Estimated", "No", "Yes"), ("Notes", "", "* Estimated"), ("Read Type", "Actual", "Est")],
)
def test_a_flag_marks_a_value_as_estimated(heading, actual, estimated):
    assert only(table(f"kWh,{heading}", f"1,{actual}", f"2,{estimated}")).estimated.tolist() == [False, True]


def test_a_suffix_marks_a_value_as_estimated():
    series = only(table("kWh", "1.5", "2.5 E"))
    assert (values(series), series.estimated.tolist()) == (decimals("1.5 2.5"), [False, True])


def test_each_column_may_have_its_own_flag():
    energy, reactive = contents(table("kWh,Status,kVArh,Status", "1,A,1,E", "2,A,2,A")).series
    assert (energy.estimated.tolist(), reactive.estimated.tolist()) == ([False, False], [True, False])


@pytest.mark.parametrize("flag", ["Missing", "M"])
def test_a_zero_flagged_as_missing_is_missing(flag):
    assert values(only(table("kWh,Status", "1,OK", f"0,{flag}"))) == [1]


def test_negative_readings_are_kept_with_a_warning():
    result = contents(table("kWh", 1, -2))
    assert (values(result.series[0]), "negative" in result.warnings[0]) == ([1, -2], True)


def test_a_row_given_twice_counts_once_but_two_values_are_refused():
    assert values(only(table("kWh", 1, 2) + f"{T1},1.0\n")) == [1, 2]
    message = str(refusal(table("kWh", 1, 2) + f"{T1},1.5\n"))
    assert "two different values, 1 and 1.5" in message
    assert "rows 2 and 4" in message


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_and_line_end_is_read(encoding, line_end):
    file = table("Site,kWh", "Müller,1", "Müller,2").replace("\n", line_end)
    assert by_series(file.encode(encoding)) == {("Müller", "kwh"): [1, 2]}


def test_a_quotation_mark_left_open_does_not_swallow_rows():
    assert str(refusal(table("kWh,Notes", '1,"see', "2,") + f"{T3},3,\n")).startswith("Row 2: a quotation mark")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("chunk_bytes", [1_001, 1_024, 1_333])
def test_where_the_chunks_are_cut_makes_no_difference(monkeypatch, chunk_bytes, encoding):
    monkeypatch.setattr(delimited, "CHUNK_BYTES", chunk_bytes)
    stamps = list(enumerate(walls(T1, 90, 15)))
    rows = [f'{meter},{stamp},{index % 9},"a\nb"' for index, stamp in stamps for meter in ("Ä", "Ö")]
    file = lines("Meter,Start,kWh,Notes", *rows).replace("\n", "\r\n")
    assert by_series(file.encode(encoding)) == {(meter, "kwh"): [index % 9 for index in range(90)] for meter in "ÄÖ"}
    assert str(refusal(f"{file}Ä,{T1},x,".encode(encoding))).startswith("Row 182:")
