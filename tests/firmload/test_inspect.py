import io
import json

import pytest
from django.core.management import CommandError, call_command

READINGS = """\
Meter,Start,kW,Quality
0071,2025-06-13 14:00,100,A
0071,2025-06-13 14:15,,A
0071,2025-06-13 14:30,4838,E
"""


@pytest.fixture
def inspect(tmp_path):
    def run(text, *flags):
        path = tmp_path / "meter.csv"
        path.write_text(text)
        output = io.StringIO()
        call_command("inspect", path, *flags, stdout=output)
        return output.getvalue()

    return run


def test_json_gives_each_series_its_span_total_and_gaps(inspect):
    # (100 + 4,838) kW for a quarter of an hour each is 1,234.5 kWh.
    series = {
        "name": "0071",
        "channel": "kwh",
        "minutes": 15,
        "count": 2,
        "missing": 1,
        "total": "1234.5",
        "first_start": "2025-06-13T18:00:00Z",
        "last_end": "2025-06-13T18:45:00Z",
    }
    warning = "Row 3: '2025-06-13 14:15' has no kwh value, so it is missing."
    assert json.loads(inspect(READINGS, "--json")) == {"series": [series], "warnings": [warning]}


def test_the_summary_shows_the_series_and_how_the_file_was_read(inspect):
    summary = inspect(READINGS)
    assert "0071: 1,234.5 kWh delivered" in summary
    assert "2 intervals of 15 minutes, 1 missing, 1 estimated" in summary
    assert "Stamps are in America/New_York." in summary


def test_all_four_options_reach_the_reader(inspect):
    flags = ["--timezone", "UTC", "--stamps", "end", "--unit", "MW", "--date-order", "dmy"]
    (series,) = json.loads(inspect("05/06/2025 10:00,1\n05/06/2025 10:30,3\n", "--json", *flags))["series"]
    assert (series["first_start"], series["total"]) == ("2025-06-05T09:30:00Z", "2000")


def test_a_refusal_names_the_flag_that_settles_it(inspect):
    with pytest.raises(CommandError, match=r"meter\.csv: .*no unit.* Use --unit wh\|kwh"):
        inspect(READINGS.replace("kW", "Value"))


def test_a_missing_file_is_one_message(tmp_path):
    with pytest.raises(CommandError, match=r"absent\.csv: No such file or directory\.$"):
        call_command("inspect", tmp_path / "absent.csv")
