"""The quick ways in and out store what the ORM would."""

import uuid
from datetime import date, datetime
from decimal import Decimal

import pytest

from dr_programs import bulk
from dr_programs.models import ContractTerms, Meter
from notifications.models import Delivery, Notice, Priority
from tests.support import world as w

pytestmark = pytest.mark.django_db


def test_ids_go_on_from_the_highest_ever_used_and_the_orm_goes_on_from_them():
    gone = Meter.objects.create(number="gone")
    highest = gone.pk
    gone.delete()
    bulk.create(meters := [Meter(number="a"), Meter(number="b")])
    assert [meter.pk for meter in [*meters, Meter.objects.create(number="c")]] == [highest + n for n in (1, 2, 3)]
    assert Meter.objects.get(pk=meters[1].pk).number == "b"


def test_every_kind_of_column_comes_back_as_it_went_in():
    contract, at = w.contract(w.program()), w.at("2025-06-24 14:00:00.000123")
    awkward = 'tab\t, line\n, \\N, "quote", %s, Söhne'
    times = {"created_at": at, "expires_at": at}
    notice = Notice(contract=contract, text=awkward, details=[[awkward, ""]], priority=Priority.BULK, **times)
    bulk.create([notice])
    delivery = Delivery(notice=notice, key=uuid.uuid4(), status=Delivery.Status.KEPT, priority=1, due_at=at)
    terms = ContractTerms(contract=contract, effective_on=date(2026, 1, 1), firm_kw=Decimal("12.345"), kva_billed=True)
    for row in (delivery, terms):
        bulk.create([row])
    notice.details, notice.superseded_at = [], at
    bulk.update([notice], ["details", "superseded_at"])
    for row in (notice, delivery, terms):
        stored = type(row).objects.filter(pk=row.pk).values().get()
        assert stored == {name: getattr(row, name) for name in stored}
    assert Delivery.objects.filter(key=delivery.key, due_at=at, status="kept").exists()


def test_the_autumns_repeated_hour_is_stored_as_two():
    contract, first = w.contract(w.program()), datetime(2025, 11, 2, 1, 30, tzinfo=w.NEW_YORK)
    times = [first, first.replace(fold=1)]
    bulk.create([Notice(contract=contract, priority=0, created_at=at, expires_at=at) for at in times])
    assert [each.created_at.hour for each in Notice.objects.order_by("id")] == [5, 6]


def test_among_takes_only_whole_numbers_and_none_matches_nothing():
    meter = Meter.objects.create(number="a")
    assert [Meter.objects.filter(pk__in=bulk.among(ids)).count() for ids in ([], [meter.pk, 0])] == [0, 1]
    assert Meter.objects.exclude(pk__in=bulk.among([])).count() == 1
    with pytest.raises(ValueError, match="invalid literal"):
        bulk.among(["1) OR (1=1"])
