import io
from decimal import Decimal

import pytest

from billing.models import DayOfReadings, Import, OutOfDate
from billing.operations import imports
from billing.operations.imports import confirm, discard, import_file, reverse
from billing.queries.changes import first_replacements
from billing.queries.meters import reading_history
from billing.queries.readings import stored_readings
from billing.readers.series import SCALE, ReadOptions, Unreadable
from dr_programs.models import Meter, PriceNode
from dr_programs.queries.prices import hourly_prices
from dr_programs.refusals import Refusal
from tests.support import world as w

pytestmark = pytest.mark.django_db

DAY = w.period("2025-06-13 00:00", 24)


def quarters(*kwh, meter="0071"):
    return "Meter,Start,kWh\n" + "".join(f"{meter},2025-06-13 14:{15 * n:02},{each}\n" for n, each in enumerate(kwh))


def prices(*per_mwh):
    rows = (f"2025-06-13 {14 + n}:00,NORTH,{price}\n" for n, price in enumerate(per_mwh))
    return "datetime_beginning_ept,pnode_name,total_lmp_da\n" + "".join(rows)


def take(text, name="file.csv", **given):
    given = {"options": ReadOptions(), "create_meters": True} | given
    return import_file(io.BytesIO(text.encode()), name=name, **given, **w.LATER)


def standing(number="0071", edition=None):
    pk = Meter.objects.get(number=number).pk
    layers = stored_readings([pk], "kwh", DAY, edition)[pk].layers
    return [Decimal(value) / SCALE for layer in layers for value in layer.values[layer.present].tolist()]


def standing_prices():
    return list(hourly_prices(PriceNode.objects.get().pk, "day_ahead", DAY).values())


def test_an_import_keeps_its_file_and_the_leading_zeros_of_a_new_meter():
    record = take(quarters(1.5, 2), name="../???")
    assert (standing("0071"), record.tally) == ([1.5, 2], "2 values: 2 new, 0 corrected, 0 unchanged")
    with record.file.open() as kept:
        assert kept.read().decode() == quarters(1.5, 2)


@pytest.mark.parametrize("text", [quarters(1, 2), prices(30, 40)])
def test_the_same_file_twice_changes_nothing(text):
    take(text)
    assert take(text).tally == "2 values: 0 new, 0 corrected, 2 unchanged"
    assert (Import.objects.count(), DayOfReadings.objects.count()) == (1, 1)


def test_a_then_b_then_a_ends_at_a_and_every_value_stays_with_its_file():
    records = [take(quarters(kwh, 2), name) for name, kwh in (("a.csv", 1), ("b.csv", 9), ("a.csv", 1))]
    assert (standing(), standing(edition=records[1].applied)) == ([1, 2], [9, 2])
    versions = reading_history(Meter.objects.get(), "kwh", DAY)[w.period("2025-06-13 14:00", "14:15")]
    assert [(each.value, each.source.name, each.counts) for each in versions] == [
        (1, "a.csv", True),
        (9, "b.csv", False),
        (1, "a.csv", False),
    ]


def test_prices_a_then_b_then_a_end_at_a_and_reversing_that_gives_b():
    *_, last = (take(prices(first, 40)) for first in (30, 90, 30))
    assert standing_prices() == [30, 40]
    reverse(last, reason="An old file", **w.LATER)
    assert standing_prices() == [90, 40]


@pytest.mark.parametrize("file", [quarters, prices])
def test_an_import_can_say_which_values_it_replaced(file):
    take(file(1, 2))
    record = take(file(9, 2, 3))
    assert record.tally == "3 values: 1 new, 1 corrected, 1 unchanged"
    assert first_replacements(record.series.get(), record.compared_with, 10) == [(w.at("2025-06-13 14:00"), 1, 9)]


def test_a_blank_in_a_later_file_does_not_erase_a_reading():
    take(quarters(1, 2, 3))
    take(quarters(7, "", 9))
    assert standing() == [7, 2, 9]


def test_reversing_shows_what_lay_beneath_and_needs_a_reason():
    take(quarters(1, 2))
    wrong = take(quarters(8, 8, 8))
    with pytest.raises(Refusal, match="reason"):
        reverse(wrong, reason=" ", **w.LATER)
    reverse(wrong, reason="Another plant's", **w.LATER)
    assert standing() == [1, 2]
    with pytest.raises(Refusal, match="in effect"):
        reverse(wrong, reason="Again", **w.LATER)
    assert take(quarters(8, 8, 8)).tally == "3 values: 1 new, 2 corrected, 0 unchanged"


def test_one_bad_row_or_one_unknown_meter_stores_nothing():
    Meter.objects.create(number="0071")
    with pytest.raises(Unreadable, match="Row 4"):
        take(quarters(1, 2, "oops"))
    with pytest.raises(Refusal, match="no meter numbered 0072"):
        take(quarters(1, 2) + quarters(3, 4, meter="0072"), create_meters=False)
    assert (Import.objects.count(), DayOfReadings.objects.count()) == (0, 0)


def test_a_fault_at_the_last_moment_leaves_no_readings_and_no_meters(monkeypatch):
    monkeypatch.setattr(imports, "_mark_settlements", lambda *args: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        take(quarters(1, 2))
    assert [model.objects.count() for model in (Import, DayOfReadings, Meter)] == [0, 0, 0]


def test_one_meters_file_is_not_sent_to_another():
    take(quarters(1, 2))
    other = Meter.objects.create(number="0072")
    with pytest.raises(Refusal, match="from meter 0071, not 0072"):
        take(quarters(3, 4), meter=other)
    with pytest.raises(Refusal, match="several meters"):
        take(quarters(1, 2, meter="A") + quarters(3, 4, meter="B"), meter=other)


def test_an_old_copy_of_a_record_can_neither_undo_nor_discard_its_confirmation():
    stale = Import.objects.get(pk=take(quarters(1, 2)).pk)
    stale.applied, stale.status = None, Import.Status.CONFIRMING
    with pytest.raises(Refusal, match="already confirmed"):
        confirm(stale, **w.LATER)
    with pytest.raises(Refusal, match="have counted"):
        discard(stale)
    assert (Import.objects.get().status, standing()) == ("imported", [1, 2])


def test_only_a_change_within_a_settled_month_puts_it_out_of_date():
    contract = w.contract(w.program())
    w.readings("1001", "2025-06", 5000, minutes=15)
    w.issue(w.settle(contract))
    w.readings("1001", "2025-06 2025-07", 5000, minutes=15)
    assert not OutOfDate.objects.exists()
    take(quarters(1, 2, meter="1001"), "late.csv")
    assert (
        OutOfDate.objects.get().cause
        == f"New or corrected values from import {Import.objects.get(name='late.csv').pk}."
    )
