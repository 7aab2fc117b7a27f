import html
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from billing import tasks
from billing.models import Import
from billing.operations import imports, uploads
from dr_programs.models import Meter
from tests.billing.readers.samples import table
from tests.billing.test_estimates import counting
from tests.billing.test_imports import prices, quarters, standing, take
from tests.support import world as w

pytestmark = [pytest.mark.django_db, pytest.mark.slow]


@pytest.fixture
def analyst(client):
    client.force_login(w.staff("Billing analyst"))
    return client


@pytest.fixture
def meter():
    return Meter.objects.create(number="0071")


def send(client, file, **fields):
    content = SimpleUploadedFile("file.csv", file.encode() if isinstance(file, str) else file)
    return client.post(reverse("admin:upload"), {"file": content, **fields}, follow=True)


def act(client, name, **fields):
    return client.post(reverse(f"admin:{name}", args=[Import.objects.first().pk]), fields, follow=True)


def text(response):
    assert response.status_code == 200
    return html.unescape(response.text)


def asked(response):
    """The fields that the page shows at once, with their values."""
    return {field.name: field.value() for field in response.context["mapping_form"].sections[0]}


def test_the_preview_shows_a_chart_the_layout_the_gaps_and_what_would_change(analyst, meter):
    send(analyst, quarters(1.25, 2))
    act(analyst, "import")
    preview = text(send(analyst, quarters(9, 2, "", 4)))
    assert "3 values: 1 new, 1 corrected, 1 unchanged" in preview
    assert "Gaps: Fri Jun 13, 2025 14:30–14:45 EDT." in preview
    assert "<td>Fri Jun 13, 2025 14:00 EDT</td><td>1.25</td><td>9</td>" in preview
    assert ('class="fl-chart"' in preview, "Stamps are in America/New_York." in preview) == (True, True)
    assert standing() == [1.25, 2]


def test_prices_are_previewed_and_a_repeat_says_that_it_changes_nothing(analyst):
    assert "Node NORTH" in text(send(analyst, prices(30, 40)))
    act(analyst, "import")
    assert "it changes nothing" in text(send(analyst, prices(30, 40)))


def test_new_meters_are_added_only_when_that_is_ticked(analyst):
    assert "Add 1 new meter: 0071" in text(send(analyst, quarters(1, 2)))
    act(analyst, "import")
    assert not Meter.objects.exists()
    act(analyst, "import", create_meters="on")
    assert standing() == [1, 2]


def test_a_clock_without_daylight_saving_is_offered_its_zone(analyst, meter):
    file = "Start,kWh\n" + "".join(f"2025-03-09 0{hour}:00,1\n" for hour in range(5))
    assert asked(send(analyst, file, meter="0071")) == {"timezone": "Etc/GMT+5"}
    assert "5 values: 5 new" in text(act(analyst, "remap", timezone="Etc/GMT+5", meter_0="0071"))


def test_a_file_that_names_no_meter_asks_for_one_and_cannot_be_confirmed_without(analyst, meter):
    assert asked(send(analyst, table("kWh", 1, 2))) == {"meter_0": None}
    assert "Choose the meter" in text(act(analyst, "import"))
    assert "no meter numbered '71'" in text(act(analyst, "remap", meter_0="71"))
    act(analyst, "remap", meter_0="0071")
    act(analyst, "import")
    assert standing() == [1, 2]


def test_columns_are_chosen_after_a_refusal_and_saved_for_the_next_file(analyst, meter):
    refused = send(analyst, table("Kunde,Amount", "0071,4", "0071,8"))
    assert {"column_0", "column_1", "column_2", "unit"} <= asked(refused).keys()
    assert "4 · 8" in text(refused)
    act(analyst, "remap", column_1="meter", column_2="kwh", unit="kw")
    act(analyst, "import", save_as="Monthly")
    assert standing() == [1, 2]
    settings = "unit kw; 'Kunde' as meter and 'Amount' as kwh"
    assert settings in text(send(analyst, table("Kunde,Amount", "0071,40", "0071,80")))
    act(analyst, "import")
    assert standing() == [10, 20]
    assert settings in text(analyst.get(reverse("admin:billing_savedmapping_changelist")))


def test_two_names_sent_to_one_meter_can_be_put_right(analyst, meter):
    send(analyst, quarters(1, 2, meter="A") + quarters(3, 4, meter="B"))
    refused = act(analyst, "remap", meter_0="0071", meter_1="0071")
    assert "Both 'A' and 'B'" in text(refused)
    assert asked(refused) == {"meter_0": "0071", "skip_0": False, "meter_1": "0071", "skip_1": False}
    act(analyst, "remap", skip_0="on", meter_1="0071")
    act(analyst, "import")
    assert standing() == [3, 4]


def test_another_meters_file_is_not_one_click_from_the_wrong_meter(analyst, meter):
    Meter.objects.create(number="0072")
    assert asked(send(analyst, quarters(1, 2), meter="0072")) == {"meter_0": None}


@pytest.mark.parametrize("file", [b"%PDF-1.7", b"\0\1\2\3abc\0d", b"PK\x03\x04broken", b"<feed>", b"Start,kWh\n"])
def test_a_file_that_is_no_meter_data_is_refused_and_can_be_discarded(analyst, file):
    assert "Import a corrected file" in text(send(analyst, file))
    assert "fault here" not in Import.objects.get().problem
    act(analyst, "discard_import")
    assert not Import.objects.exists()


def test_a_large_file_shows_progress_and_cannot_be_touched_meanwhile(analyst, monkeypatch):
    monkeypatch.setattr(uploads, "LARGE_BYTES", 10)
    assert "<progress" in text(send(analyst, quarters(1, 2)))
    assert "being worked on" in text(act(analyst, "discard_import"))
    assert "being worked on" in text(act(analyst, "remap"))


def test_a_reversed_import_says_why_and_still_gives_its_file(analyst, meter):
    send(analyst, quarters(1, 2))
    act(analyst, "import")
    assert "reversed instead" in text(act(analyst, "discard_import"))
    assert "Reversed: The wrong month" in text(act(analyst, "reverse_import", reason="The wrong month"))
    download = analyst.get(reverse("admin:import_file", args=[Import.objects.get().pk]))
    assert (standing(), b"".join(download.streaming_content).decode()) == ([], quarters(1, 2))


def test_coverage_leads_to_a_day_whose_gap_and_spike_can_be_put_right(analyst, meter):
    w.readings("0071", "2025-06", 200, [("2025-06-24 10:00", "10:30", None), ("2025-06-24 14:00", "14:30", 9000)])
    day = reverse("admin:meter_day", args=[meter.pk, "kwh", "2025-06-24"])
    assert f'fl-day-gaps" href="{day}"' in text(analyst.get(reverse("admin:coverage"), {"month": "2025-06"}))
    page = text(analyst.get(day))
    assert "Missing: Tue Jun 24, 2025 10:00–10:30 EDT." in page
    assert "usual peak: Tue Jun 24, 2025 14:00–14:30 EDT." in page
    gap = {"start": "2025-06-24T00:00", "end": "2025-06-25T00:00", "method": "like_days", "reason": "An outage"}
    analyst.post(f"{day}estimate/", gap)
    spike = {"start": int(w.at("2025-06-24 14:00").timestamp()), "value": "101", "reason": "A test pulse"}
    assert "Superseded: 4500 kWh" in text(analyst.post(f"{day}correct/", spike, follow=True))
    assert counting("2025-06-24 10:00", "10:30") + counting("2025-06-24 14:00", "14:30") == ["100E", "101"]


def test_an_auditor_sees_imports_and_changes_none(client, meter):
    w.readings("0071", "2025-06", 200)
    client.force_login(w.staff("Auditor"))
    assert "Reverse<" not in text(client.get(reverse("admin:import", args=[Import.objects.get().pk])))
    day = reverse("admin:meter_day", args=[meter.pk, "kwh", "2025-06-24"])
    answers = [act(client, name) for name in ("import", "remap", "discard_import", "reverse_import")]
    answers += [send(client, quarters(1, 2)), client.post(f"{day}estimate/"), client.post(f"{day}correct/")]
    assert {answer.status_code for answer in answers} == {403}


@pytest.mark.parametrize("step", ["stage_series", "confirm"])
def test_a_killed_commands_import_says_so_after_half_an_hour(client, meter, monkeypatch, time_machine, step):
    with monkeypatch.context() as killed:
        killed.setattr(imports, step, lambda *args, **kwargs: 1 / 0)
        killed.setattr(imports, "discard", lambda record: None)
        with pytest.raises(ZeroDivisionError):
            take(quarters(1, 2))
    for minutes, status in ((29, "reading"), (31, "refused")):
        time_machine.move_to(w.LATER["at"] + timedelta(minutes=minutes))
        tasks.sweep()
        assert Import.objects.get().status == status
    client.force_login(w.staff("Billing analyst"))
    page = text(client.get(reverse("admin:import", args=[Import.objects.get().pk])))
    assert "after 30 minutes, so it is taken to have been stopped" in page
    act(client, "discard_import")
    assert (Import.objects.count(), standing()) == (0, [])
