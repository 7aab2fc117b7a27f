"""The console's forms, as a browser posts them."""

import pytest
import time_machine
from django.urls import reverse

from dr_programs.models import Contract, Customer, Event, LogEntry, Meter, Program
from firmload.roles import OPERATOR, RATES
from tests.support import world as w

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def clock():
    with time_machine.travel(w.at("2025-06-24 09:00"), tick=False) as traveller:
        yield traveller


def inlines(**rows):
    """Each keyword is an inline's prefix, with its new rows."""
    form = {}
    for prefix, forms in rows.items():
        form |= {f"{prefix}-TOTAL_FORMS": len(forms), f"{prefix}-INITIAL_FORMS": 0}
        form |= {f"{prefix}-{n}-{name}": value for n, fields in enumerate(forms) for name, value in fields.items()}
    return form


class TestSettingUp:
    @pytest.fixture(autouse=True)
    def as_rates(self, client):
        client.force_login(w.staff(RATES))

    def add_program(self, client, overrides):
        form = {
            "name": "ELR",
            "timezone": "America/New_York",
            "escalation_minutes": 10,
            "emergency_escalation_minutes": 2,
            "reminder_minutes": 60,
        }
        return client.post(
            reverse("admin:dr_programs_program_add"),
            form | inlines(versions=[{"tariff_name": "elr-2015", "overrides": overrides}]),
        )

    def test_a_program_is_entered_with_its_tariff_and_a_bad_override_is_named(self, client):
        assert (
            "wholesale_price: &#x27;high&#x27; is not a number"
            in self.add_program(client, 'wholesale_price = "high"').text
        )
        assert self.add_program(client, "wholesale_price = 60").status_code == 302
        assert Program.objects.get().versions.get().overrides == "wholesale_price = 60"

    def add_contract(self, client, interruptible_kw):
        form = {
            "customer": Customer.objects.get().pk,
            "program": Program.objects.get().pk,
            "starts_on": "2024-01-01",
            "settled_from": "2025-06",
        }
        parts = inlines(
            terms=[{"firm_kw": 1000, "interruptible_kw": interruptible_kw}],
            meters=[{"meter": Meter.objects.get().pk, "multiplier": 20}],
            contacts=[{"order": 1, "name": "Ann", "channel": "email", "address": "ann@plant.example"}],
            history=[{"month": "2025-05", "credit": "100", "credited_kw": 10}],
        )
        return client.post(reverse("admin:dr_programs_contract_add"), form | parts | inlines(devices=[], options=[]))

    def test_an_ineligible_contract_comes_back_as_it_was_typed_with_nothing_stored(self, client):
        w.program()
        Customer.objects.create(account="1", name="Mill")
        Meter.objects.create(number="M")
        entries = LogEntry.objects.count()
        page = self.add_contract(client, 999).text
        assert "must be at least 1,000 kW" in page
        assert "ann@plant.example" in page
        assert (Contract.objects.count(), LogEntry.objects.count()) == (0, entries)
        assert self.add_contract(client, 1000).status_code == 302
        contract = Contract.objects.get()
        assert (contract.meters.get().multiplier, contract.contacts.get().name, str(contract.history.get())) == (
            20,
            "Ann",
            "2025-05",
        )

    def test_a_contract_that_was_called_to_an_event_cannot_be_deleted(self, client):
        contract = w.contract(w.program())
        w.call(contract.program, "emergency", "2025-06-25 14:00", 1)
        client.post(reverse("admin:dr_programs_contract_delete", args=[contract.pk]), {"post": "yes"})
        assert Contract.objects.exists()


class TestCalling:
    @pytest.fixture(autouse=True)
    def as_operator(self, client):
        client.force_login(w.staff(OPERATOR))
        self.program = w.contract(w.program()).program
        self.url = reverse("admin:call_event", args=[self.program.pk, "discretionary"])

    TIMES = {"start": "2025-06-24T14:00", "end": "2025-06-24T17:00"}

    def test_the_form_opens_at_the_earliest_legal_start(self, client):
        assert 'value="2025-06-24T11:00"' in client.get(self.url).text

    def test_the_review_stores_nothing_and_a_double_click_makes_one_event(self, client):
        assert "Call it and notify 1 customer" in client.post(self.url, self.TIMES).text
        assert not Event.objects.exists()
        first, second = (
            client.post(self.url, self.TIMES | {"confirm": "", "replacement_prices": "0.2"}) for _ in range(2)
        )
        assert (first.status_code, second.status_code, second.url) == (302, 302, first.url)
        assert Event.objects.get().replacement_prices.count() == 3

    def test_each_limit_has_its_verdict_as_the_form_is_typed(self, client):
        context = client.post(self.url, {"start": "2025-06-24T10:00", "end": "2025-06-24T12:00", "verdict": 1}).context
        assert [verdict.clause for verdict in context["verdicts"] if verdict.objection] == [
            "Interruption Notice",
            "Interruption Conditions, 2",
        ]
        assert (context["reach"]["count"], context["reach"]["mw"]) == (1, 5)

    @pytest.mark.parametrize(
        ("change", "words"),
        [
            ({"end": "2025-06-24T13:00"}, "end must be after the start"),
            ({"start": "soon"}, "is not a date and time"),
            ({"start": "0001-01-01T00:00"}, "year 1 is not between"),
            ({"start": "2026-03-08T02:00", "end": "2026-03-08T06:00"}, "clocks skip this time"),
            ({"start": "2025-11-02T01:00", "end": "2025-11-02T05:00"}, "happens twice"),
            ({"replacement_prices": "0,20"}, "is not a price"),
            ({"replacement_prices": "0.2,0.3"}, "2 prices for 3 hours"),
        ],
    )
    def test_bad_input_is_named(self, client, change, words):
        assert words in client.post(self.url, self.TIMES | change | {"confirm": ""}).text
        assert not Event.objects.exists()

    def test_the_second_of_two_one_o_clocks_can_be_chosen(self, client):
        client.post(
            self.url, {"start": "2025-11-02T01:00", "start_fold": "1", "end": "2025-11-02T04:00", "confirm": ""}
        )
        assert Event.objects.get().starts_at == w.at("2025-11-02 01:00-05:00")

    def test_a_past_event_is_recorded(self, client):
        form = {"start": "2025-06-02T14:00", "end": "2025-06-02T17:00", "called_at": "2025-06-02T09:00"}
        client.post(reverse("admin:record_event", args=[self.program.pk, "discretionary"]), form)
        assert Event.objects.get().is_recorded

    def test_an_acknowledgement_taken_by_phone_says_who_took_it(self, client):
        part = w.call(self.program, "discretionary", "2025-06-24 14:00", 3).participations.get()
        client.post(reverse("admin:acknowledge", args=[part.event_id, part.pk]), {"revision": 1, "who": "Ann"})
        assert "Ann, by phone to operator" in client.get(reverse("admin:event", args=[part.event_id])).text

    def test_home_says_which_processes_have_stopped(self, client):
        assert "Stopped: the scheduler" in client.get(reverse("admin:index")).text
