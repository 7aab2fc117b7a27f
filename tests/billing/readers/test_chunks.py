"""A file reads the same wherever its chunks happen to end."""

from io import BytesIO

import pytest

from billing.readers import delimited
from billing.readers.files import read
from billing.readers.series import SCALE, ReadOptions


@pytest.mark.parametrize("chunk_bytes", [1_000, 1_777, 1_000_000])
@pytest.mark.parametrize("is_sparse", [False, True])
def test_meters_and_dates_that_are_given_once_carry_on_into_the_next_chunk(monkeypatch, chunk_bytes, is_sparse):
    monkeypatch.setattr(delimited, "CHUNK_BYTES", chunk_bytes)
    lines = ["Meter,Date,Start time,kWh"]
    for meter, days in (("A", (1, 2, 3)), ("B", (1, 2, 3)), ("C", (3, 4, 5))):
        for day in days:
            for half in range(48):
                name, date = (meter, f"2025-06-{day:02}") if not (is_sparse and half) else ("", "")
                lines.append(f"{name},{date},{half // 2:02}:{half % 2 * 30:02},{day}.5")
    series = read(BytesIO("\n".join(lines).encode()), ReadOptions()).series
    # 48 half hours of 1.5, 2.5 and 3.5 kWh; and of 3.5, 4.5 and 5.5.
    assert [(one.name, len(one.starts), one.values.sum() / SCALE) for one in series] == [
        ("A", 144, 360),
        ("B", 144, 360),
        ("C", 144, 648),
    ]
