"""Random series, written in random layouts by code that shares nothing with the readers, must read back exactly."""

import csv
import io
import random
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from hypothesis import given, settings
from hypothesis import strategies as st

from billing.readers.series import Unreadable
from tests.billing.readers import test_green_button as green_button
from tests.billing.readers.samples import contents, values, workbook, zipped

SEEDED = settings(derandomize=True, database=None, deadline=None)

ORDINARY_DAYS = [date(2025, 6, 1), date(2024, 2, 28), date(2025, 12, 31)]
FIRST_DAYS = {
    "America/New_York": [date(2025, 3, 8), date(2025, 3, 9), date(2025, 11, 1), date(2025, 11, 2), *ORDINARY_DAYS],
    "America/Los_Angeles": [date(2024, 3, 9), date(2024, 11, 2)],
    "Europe/Berlin": [date(2025, 3, 29), date(2025, 10, 25)],
    "Etc/GMT+5": [date(2025, 3, 8), date(2025, 11, 1)],
}
DATES = ["%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y", "%d-%b-%Y", "%b %d, %Y", "%Y%m%d"]
TIMES = ["%H:%M", "%H:%M:%S", "%I:%M %p"]
KWH_PER_UNIT = {"Wh": Decimal("0.001"), "kWh": 1, "MWh": 1000, "kW": 1, "MW": 1000}


@dataclass
class Load:
    zone: ZoneInfo
    step: timedelta
    starts: list[datetime] = field(repr=False)
    kwh: dict[str, list[Decimal | None]] = field(repr=False)


@dataclass
class Style:
    stamp: str
    date: str
    time: str
    shape: str
    unit: str
    separator: str
    decimal: str
    grouped: bool
    encoding: str
    newest_first: bool
    upper_case: bool
    decorated: bool
    container: str


@st.composite
def loads(draw):
    zone = ZoneInfo(draw(st.sampled_from(list(FIRST_DAYS))))
    first = draw(st.sampled_from(FIRST_DAYS[zone.key]))
    step = timedelta(minutes=draw(st.sampled_from([60, 30, 15, 10])))
    begin, end = (datetime.combine(first + timedelta(days), time(), zone).astimezone(UTC) for days in (0, 2))
    starts = [begin + index * step for index in range((end - begin) // step)]
    chance = random.Random(draw(st.integers(0, 999)))
    blanks = draw(st.sampled_from([0, 0.05]))
    kwh = {
        meter: [None if chance.random() < blanks else Decimal(chance.randrange(1, 10**8)) / 10_000 for _ in starts]
        for meter in ["0071", "0072", "B-9"][: draw(st.integers(1, 3))]
    }
    return Load(zone, step, starts, kwh)


styles = st.builds(
    Style,
    stamp=st.sampled_from(["start", "end", "wall end", "range", "start and end", "offset", "split", "unmarked"]),
    date=st.sampled_from(DATES),
    time=st.sampled_from(TIMES),
    shape=st.sampled_from(["by meter", "by time", "columns", "blocks"]),
    unit=st.sampled_from(list(KWH_PER_UNIT)),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    container=st.sampled_from(["text", "text", "zip", "xlsx"]),
)


def stamp_cells(start, load, style):
    begin, end = start.astimezone(load.zone), (start + load.step).astimezone(load.zone)
    spelling = f"{style.date} {style.time}"
    return {
        "start": {"Interval Start": f"{begin:{spelling}}"},
        "end": {"Interval End": f"{end:{spelling}}"},
        "wall end": {"Ending": f"{begin + load.step:{spelling}}"},
        "range": {"Period": f"{begin:{spelling}} to {end:{spelling}}"},
        "start and end": {
            "Date": f"{begin:{style.date}}",
            "From": f"{begin:{style.time}}",
            "To": f"{end:{style.time}}",
        },
        "offset": {"Timestamp": end.isoformat()},
        "split": {"Date": f"{begin:{style.date}}", "Start Time": f"{begin:{style.time}}"},
        "unmarked": {"Date/Time": f"{begin:{spelling}}"},
    }[style.stamp]


def number_cell(kwh, load, style):
    if kwh is None:
        return ""
    amount = kwh / KWH_PER_UNIT[style.unit] * (1 if style.unit.endswith("h") else timedelta(hours=1) // load.step)
    text = f"{amount:,.7f}" if style.grouped else f"{amount:.7f}"
    return text.translate(str.maketrans(".,", ",.")) if style.decimal == "," else text


def table_of(load, style):
    order = list(range(len(load.starts)))[:: -1 if style.newest_first else 1]
    stamps = [stamp_cells(start, load, style) for start in load.starts]
    headings = list(stamps[0])

    def row(index, *meters):
        return [*stamps[index].values(), *(number_cell(load.kwh[meter][index], load, style) for meter in meters)]

    if style.shape == "columns":
        header = [*headings, *(f"Meter {meter} ({style.unit})" for meter in load.kwh)]
        return [header, *(row(index, *load.kwh) for index in order)]
    header = [*headings, f"Usage ({style.unit})"]
    if style.shape == "blocks":
        blocks = ([["Meter ID", meter], header, *(row(index, meter) for index in order), []] for meter in load.kwh)
        return [line for block in blocks for line in block]
    pairs = [(meter, index) for meter in load.kwh for index in order]
    if style.shape == "by time":
        pairs.sort(key=lambda pair: pair[1], reverse=style.newest_first)
    return [["Meter", *header], *([meter, *row(index, meter)] for meter, index in pairs)]


def write(load, style):
    rows = table_of(load, style)
    if style.decorated:
        rows = [["Intervallübersicht"], [], *rows, [], ["Total", "", "123"]]
    if style.upper_case:
        rows = [[cell.upper() for cell in row] for row in rows]
    if style.container == "xlsx":
        return workbook({"Data": rows})
    text = io.StringIO()
    csv.writer(text, delimiter=style.separator).writerows(rows)
    file = text.getvalue().encode(style.encoding)
    return zipped({"export.csv": file}) if style.container == "zip" else file


def read_back(file, load):
    found = defaultdict(dict)
    for series in contents(file, timezone=load.zone.key).series:
        assert (series.channel, timedelta(minutes=series.minutes)) == ("kwh", load.step)
        found[series.name] = dict(zip(series.starts.tolist(), values(series), strict=True))
    return found


@settings(SEEDED, max_examples=120)
@given(loads(), styles)
def test_any_load_in_any_layout_reads_back_exactly(load, style):
    expected = {
        meter: {start.timestamp(): kwh for start, kwh in zip(load.starts, amounts, strict=True) if kwh is not None}
        for meter, amounts in load.kwh.items()
    }
    assert read_back(write(load, style), load) == expected


@settings(SEEDED, max_examples=30)
@given(st.lists(st.integers(-(10**15) + 1, 10**15 - 1), min_size=2, max_size=20), st.sampled_from([-3, 0, 3]))
def test_any_six_decimal_value_converts_exactly(millionths, exponent):
    unit = {-3: "Wh", 0: "kWh", 3: "MWh"}[exponent]
    rows = [f"2025-06-13 {hour}:00,{Decimal(amount).scaleb(-6 - exponent):f}" for hour, amount in enumerate(millionths)]
    (series,) = contents("\n".join([f"Start,{unit}", *rows])).series
    assert series.values.tolist() == millionths


SCRAPS = [
    b"", b",", b";", b'"', b"\n", b"\r", b"\0", b"\xff", b"\x1f", b" ", b"-", b":", b".", b"0", b"9999999999", b"1e999",
    b"24:00", b"25", b"nan", b"kW", b"Total", b"Start,kWh\n", b"<", b"</entry>", "²٣".encode(), b"+14:00", b" to ",
]  # fmt: skip
OTHER_FILES = [
    green_button.feed(green_button.channel([1, 2]), green_button.channel([3, 4], number=2, uom=63)).encode(),
    f"Date,UOM,{','.join(map(str, range(1, 25)))}\n2025-11-02,kW{',1' * 25}\n2025-03-09,kW{',2' * 23}\n".encode(),
    b"Date,HE,MW,Status\n2025-11-02,1,1,A\n2025-11-02,2,2,E\n2025-11-02,25,3,A\n2025-11-02,3,4,A\n",
    b"datetime_beginning_utc,pnode_id,total_lmp_rt,version_nbr\n7/1/2025 5:00:00 AM,7,3,1\n7/1/2025 5:05:00 AM,7,4,1\n",
]


@settings(SEEDED, max_examples=200)
@given(st.sampled_from(OTHER_FILES) | st.builds(write, loads(), styles), st.integers(0, 10**9))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(file, seed):
    chance = random.Random(seed)
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(min(len(file), chance.choice([150, len(file)])) + 1)
        file = file[:at] + chance.choice(SCRAPS) + file[at + chance.choice([0, 1, 1, 3, 20, len(file)]) :]
    try:
        found = contents(file).series
    except Unreadable:
        return
    for series in found:
        length = series.minutes * 60
        assert len(series.starts) == len(series.values) == len(series.estimated) > 0
        assert (series.starts[1:] > series.starts[:-1]).all()
        assert not (series.starts % length).any()
        assert not 3600 % length
