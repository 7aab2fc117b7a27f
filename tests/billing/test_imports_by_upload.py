from datetime import timedelta

import pytest
from django.core.files.base import ContentFile

from billing.models import DayOfReadings, Import, SavedMapping
from billing.operations import imports, uploads
from billing.operations.uploads import discard_abandoned, do_an_import, remap, request_confirmation, upload
from billing.readers.series import ReadOptions
from dr_programs.models import Meter
from dr_programs.refusals import Refusal
from tests.billing.readers.samples import T1, T2, table, workbook
from tests.billing.test_imports import quarters, standing, take
from tests.support import world as w

pytestmark = pytest.mark.django_db

NOW = w.LATER["at"]
NO_UNIT = table("Value", 4, 8)


@pytest.fixture
def meter():
    return Meter.objects.create(number="0071")


def queued(file, meter=None, mapping=None, **options):
    content = ContentFile(file.encode() if isinstance(file, str) else file, "file.csv")
    return upload(content, options=ReadOptions(**options), meter=meter, mapping=mapping, **w.LATER)


def worked(record, after=timedelta(0)):
    do_an_import(lambda: NOW + after, only=record)
    record.refresh_from_db()
    return record


def read(*args, **options):
    return worked(queued(*args, **options))


def confirmed(record, save_as=""):
    request_confirmation(record, create_meters=True, save_as=save_as, **w.LATER)
    return worked(record)


def test_nothing_counts_until_it_is_confirmed(meter):
    record = read(quarters(1, 2))
    assert (record.status, standing()) == ("preview", [])
    assert (confirmed(record).status, standing()) == ("imported", [1, 2])


def test_confirming_compares_with_what_has_come_since_the_preview(meter):
    first, second = read(quarters(1, 2)), read(quarters(1, 2))
    assert (confirmed(first).status, confirmed(second).status) == ("imported", "unchanged")


def test_a_refused_file_is_read_again_with_other_options(meter):
    record = read(NO_UNIT, meter)
    assert (record.status, record.problem_option) == ("refused", "unit")
    with pytest.raises(Refusal, match="cannot be confirmed"):
        confirmed(record)
    remap(record, options=ReadOptions(unit="kw"), meters=record.meters, at=NOW)
    confirmed(worked(record))
    assert standing() == [1, 2]


def test_a_name_can_be_sent_to_a_meter_or_left_out(meter):
    record = read(quarters(1, 2, meter="A") + quarters(3, 4, meter="B"))
    remap(record, options=ReadOptions(), meters={"A": None, "B": meter.pk}, at=NOW)
    confirmed(worked(record))
    assert (standing(), Meter.objects.count()) == ([3, 4], 1)


def test_a_saved_mapping_reads_the_next_file_with_its_headings_and_says_so(meter):
    confirmed(read("June report\n" + NO_UNIT, meter, unit="kw"), "Plant")
    record = read(workbook({"Data": [["July report"], ["START", "VALUE"], [T1, 40], [T2, 80]]}))
    assert (record.series.get().total, record.series.get().meter) == ("30", None)
    assert record.warnings == ["Read with the saved mapping 'Plant': unit kw. Check that it suits this file."]


@pytest.mark.parametrize(
    "other",
    [
        "Report\n" + table("kWh", 4, 8),
        "Report\n" + table("Channel 2", 4, 8),
        "Report\nUnit: kWh\n" + table("Channel 1", 4, 8),
        "Report\nTime zone: Central\n" + table("Channel 1", 4, 8),
    ],
)
def test_a_saved_mapping_is_not_used_for_a_file_that_only_begins_alike(meter, other):
    confirmed(read("Report\n" + table("Channel 1", 4, 8), meter, unit="kw"), "Plant")
    assert read(other, meter).options["unit"] is None


def test_a_file_without_headings_uses_a_mapping_only_when_it_is_chosen(meter):
    file = f"{T1},4\n{T2},8\n"
    confirmed(read(file, meter, unit="kw", stamps="start"), "Plant")
    assert read(file).status == "refused"
    assert read(file, mapping=SavedMapping.objects.get()).series.get().meter == meter


def test_a_mapping_saved_for_one_meter_is_not_used_for_another(meter):
    confirmed(read(NO_UNIT, meter, unit="kw"), "Plant")
    assert read(NO_UNIT, Meter.objects.create(number="0072")).status == "refused"


def test_of_two_mappings_that_disagree_only_the_meter_can_choose(meter):
    confirmed(read(NO_UNIT, meter, unit="kw"), "Demand")
    confirmed(read(NO_UNIT, Meter.objects.create(number="0072"), unit="kwh"), "Energy")
    record = read(NO_UNIT)
    assert (record.status, "'Demand' and 'Energy'" in record.warnings[0]) == ("refused", True)
    assert read(NO_UNIT, meter).mapping == "Demand"


def test_a_persons_options_overrule_a_saved_mapping_and_can_clear_it(meter):
    confirmed(read(NO_UNIT, meter, unit="kw"), "Plant")
    record = read(NO_UNIT, meter, unit="kwh")
    assert record.series.get().total == "12"
    remap(record, options=ReadOptions(), meters={}, at=NOW)
    assert (worked(record).status, record.mapping, record.warnings) == ("refused", "", [])


def test_a_mapping_chosen_for_other_headings_is_warned_of_and_not_overwritten(meter):
    confirmed(read(NO_UNIT, meter, unit="kw"), "Plant")
    record = read(table("Reading", 4, 8), mapping=SavedMapping.objects.get())
    assert "That mapping was saved from a file with other headings." in record.warnings
    with pytest.raises(Refusal, match="another name"):
        confirmed(record, "Plant")
    assert Import.objects.get(pk=record.pk).status == "preview"


def test_a_large_file_is_handed_to_a_worker(monkeypatch, woken, django_capture_on_commit_callbacks):
    monkeypatch.setattr(uploads, "LARGE_BYTES", 10)
    with django_capture_on_commit_callbacks(execute=True):
        queued(quarters(1, 2))
    assert woken == ["billing.tasks.work"]


def die_after_staging(record, monkeypatch, after=timedelta(0)):
    def die(*args):
        raise SystemExit

    with monkeypatch.context() as patch:
        patch.setattr(uploads, "preview", die)
        with pytest.raises(SystemExit):
            worked(record, after)


def test_a_dead_workers_import_counts_for_nothing_and_is_taken_up_when_its_lease_ends(meter, monkeypatch):
    die_after_staging(record := queued(quarters(1, 2)), monkeypatch)
    assert (worked(record).status, standing()) == ("reading", [])
    assert (worked(record, timedelta(minutes=2)).status, record.series.count()) == ("preview", 1)


def test_a_file_that_kills_three_workers_is_given_up(meter, monkeypatch):
    record = queued(quarters(1, 2))
    for hours in range(3):
        die_after_staging(record, monkeypatch, timedelta(hours=hours))
    assert "stopped 3 times" in worked(record, timedelta(hours=3)).problem


def test_a_worker_that_was_overtaken_does_not_write_its_result(meter, monkeypatch):
    record = queued(quarters(1, 2))
    monkeypatch.setattr(uploads, "preview", lambda *args: Import.objects.update(tries=2))
    assert worked(record).status == "reading"


def test_an_upload_that_waits_for_a_worker_or_a_person_is_not_taken_for_stopped(meter):
    read(quarters(1, 2))
    queued(quarters(3, 4))
    uploads.note_stopped(NOW + timedelta(days=1))
    assert {record.status for record in Import.objects.all()} == {"preview", "reading"}


def test_a_slow_command_that_was_taken_for_stopped_still_finishes(meter, monkeypatch):
    confirm = imports.confirm

    def confirm_a_day_later(record, **actor):
        uploads.note_stopped(NOW + timedelta(days=1))
        assert Import.objects.get().status == "refused"
        confirm(record, **actor)

    monkeypatch.setattr(imports, "confirm", confirm_a_day_later)
    take(quarters(1, 2))
    assert (Import.objects.values_list("status", "problem").get(), standing()) == (("imported", ""), [1, 2])


def test_an_upload_left_for_a_week_is_cleared_with_its_file(meter):
    kept, left = confirmed(read(quarters(1, 2))), read(quarters(3, 4))
    discard_abandoned(NOW + timedelta(days=8))
    assert (list(Import.objects.all()), DayOfReadings.objects.count()) == ([kept], 1)
    assert not left.file.storage.exists(left.file.name)
