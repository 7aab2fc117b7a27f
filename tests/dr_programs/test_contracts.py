from datetime import date
from decimal import Decimal

import pytest
from django.db import DatabaseError, transaction

from dr_programs.models import Contact, Contract, ContractMeter, LogEntry, Meter, ProgramVersion
from dr_programs.operations.changes import answer_request, request_change
from dr_programs.operations.contracts import save_contract
from dr_programs.operations.programs import save_program, tariff_source
from dr_programs.refusals import Refusal
from tests.support import world as w

pytestmark = pytest.mark.django_db


def refused(code, words):
    return pytest.raises(Refusal, match=f"(?s)(?=.*{words})" + (rf"(?=.*\[{code})" if code else ""))


def test_irp_d_needs_1000_interruptible_kw_and_a_refused_contract_leaves_nothing():
    program = w.program()
    with refused("minimum_kw", "999 kW and must be at least 1,000 kW"):
        w.contract(program, interruptible_kw=999)
    assert not Contract.objects.exists()
    assert not Contact.objects.exists()
    assert w.contract(program, interruptible_kw=1000)


def test_the_program_cap_counts_every_day_and_leaves_out_economic_development():
    program = w.program("irp-d-schedule-csp")
    rate = {"firm_demand_charge": 10}
    w.contract(program, "1", interruptible_kw=70_000, starts_on="2026-01-01", **rate)
    w.contract(program, "2", interruptible_kw=50_000, economic_development=True, **rate)
    with refused("program_cap", "hold 70,000 kW on January 1, 2026.*at most 5,000 kW"):
        w.contract(program, "3", interruptible_kw=5001, **rate)
    w.contract(program, "4", interruptible_kw=70_000, fields={"ends_on": date(2025, 12, 31)}, **rate)
    last = w.contract(program, "3", interruptible_kw=5000, **rate)
    with refused("program_cap", "From March 1, 2027"):
        w.new_terms(last, "2027-03-01", interruptible_kw=5001)


def test_elr_needs_primary_voltage_or_higher_and_one_of_pjms_response_times():
    program = w.program("elr-2016")
    with refused("voltage", "must be primary, subtransmission or transmission"):
        w.contract(program, voltage="secondary")
    with refused("response_time", "30, 60 or 120"):
        w.contract(program, response_minutes=45)
    with refused("terms", "needs the contract's maximum curtailable load"):
        w.contract(program, max_curtailable_kw=None)


@pytest.mark.parametrize(("tariff", "voltage"), [("irp-d-schedule-csp", "primary"), ("irp-d-schedule-op", "secondary")])
def test_a_contract_must_state_a_firm_demand_charge_that_the_table_lacks(tariff, voltage):
    with refused("terms", "no firm demand charge"):
        w.contract(w.program(tariff), voltage=voltage)


@pytest.mark.parametrize(
    ("first", "second"),
    [("elr-2016", "te-cpp"), ("te-cpp", "elr-2016"), ("elr-2018", "irp-d-rider"), ("irp-d-rider", "elr-2018")],
)
def test_programs_exclude_each_other_whichever_comes_first_but_only_at_the_same_time(first, second):
    w.contract(w.program(first), fields={"ends_on": date(2025, 5, 31)})
    other = w.program(second)
    with refused("excludes", "May 31, 2025"):
        w.contract(other, starts_on="2025-05-31")
    assert w.contract(other, starts_on="2025-06-01")


def test_nobody_returns_to_toledo_edisons_cpp():
    program = w.program("te-cpp")
    w.contract(program, fields={"ends_on": date(2024, 6, 30)})
    with refused("no_return", "cannot return"):
        w.contract(program, starts_on="2030-01-01")


def test_a_customer_returns_to_elr_after_a_year_on_30_days_notice():
    program = w.program("elr-2016")
    w.contract(program, fields={"ends_on": date(2024, 5, 31)})
    with refused("time_away", "no sooner than June 1, 2025"):
        w.contract(program, starts_on="2025-05-01", fields={"enrolled_on": date(2025, 1, 1)})
    with refused("time_away", "30 days' notice"):
        w.contract(program, starts_on="2025-06-01", fields={"enrolled_on": date(2025, 5, 3)})
    assert w.contract(program, starts_on="2025-06-01", fields={"enrolled_on": date(2025, 5, 2)})


def test_households_enrol_from_october_1_to_april_1():
    program = w.program("aep-cpp")
    w.contract(program, "1", starts_on="2025-04-01")
    w.contract(program, "2", starts_on="2025-06-01", fields={"enrolled_on": date(2024, 10, 1)})
    with refused("enrolment_season", "October 1 to April 1"):
        w.contract(program, "3", starts_on="2025-04-02")


def test_one_meter_cannot_earn_credits_for_two_customers():
    program = w.program()
    w.contract(program, "1001")
    with refused("overlap", "Meter 1001 already measures Plant 1001"):
        save_contract(
            w.contract(program, "1002"), parts=[ContractMeter(meter=Meter.objects.get(number="1001"))], **w.by()
        )


def test_a_new_version_cannot_strand_a_contract_or_an_event():
    program = w.program("elr-2015", "wholesale_price = 10")
    w.contract(program)
    w.call(program, "pjm_emergency", "2025-05-20 14:00", 2)

    def adopt(tariff, day):
        save_program(program, parts=[ProgramVersion(source=tariff_source(tariff), effective_on=day)], **w.by())

    with refused("terms", "Plant 1001.*interruptible load"):
        adopt("irp-d-rider", date(2026, 1, 1))
    with refused("window", "May 20, 2025"):
        adopt("elr-2016", date(2025, 5, 1))
    adopt("elr-2016", date(2025, 6, 1))
    assert ProgramVersion.objects.count() == 2


def test_a_program_keeps_its_own_copy_of_the_tariff(monkeypatch):
    program = w.program()
    monkeypatch.setattr("dr_programs.operations.programs.shipped_tariffs", dict)
    assert type(program).objects.get().tariff_on(date(2025, 1, 1)).charges[0].dollars_per_kw * 100 == 821


def test_a_change_of_terms_is_logged_with_both_values_and_the_log_cannot_be_altered():
    contract = w.contract(w.program())
    terms = contract.terms.get()
    terms.firm_kw = Decimal(800)
    save_contract(contract, parts=[terms], **w.by(who="ann"))
    entry = LogEntry.objects.first()
    assert (entry.by, entry.summary) == ("ann", "Changed terms from the start: firm load (kW) from 1000 to 800.")
    for tamper in (lambda: LogEntry.objects.update(by="nobody"), LogEntry.objects.all().delete):
        with pytest.raises(DatabaseError, match="permanent"), transaction.atomic():
            tamper()


@pytest.mark.parametrize(
    ("channel", "typed", "stored"),
    [
        ("sms", "(419) 555-0123", "+14195550123"),
        ("voice", "+44 20 7946 0123", "+442079460123"),
        ("sms", "555", None),
        ("email", "desk", None),
        ("webhook", "ftp://x.example", None),
    ],
)
def test_a_contacts_address_must_suit_its_channel(channel, typed, stored):
    contacts = [Contact(name="Desk", channel=channel, address=typed)]
    if stored:
        assert w.contract(w.program(), contacts=contacts).contacts.get().address == stored
    else:
        with pytest.raises(Refusal, match="Address: "):
            w.contract(w.program(), contacts=contacts)


@pytest.mark.parametrize(
    ("tariff", "kind", "given", "earliest"),
    [
        ("irp-d-rider", "leave", "2024-03-01", "2026-01-01"),
        ("irp-d-rider", "leave", "2025-06-10", "2026-06-10"),
        ("irp-d-rider", "move_to_firm", "2025-06-10", "2030-06-10"),
        ("elr-2015", "leave", "2025-06-10", "2028-06-10"),
        ("elr-2016", "leave", "2025-04-01", "2028-06-01"),
        ("elr-2016", "leave", "2025-04-02", "2029-06-01"),
        ("elr-2016", "lower_firm_load", "2025-12-02", "2026-01-01"),
        ("elr-2016", "lower_firm_load", "2025-12-03", "2027-01-01"),
        ("te-cpp", "leave", "2025-06-19", "2025-07-01"),
        ("te-cpp", "leave", "2025-06-20", "2025-08-01"),
    ],
)
def test_a_change_takes_effect_after_its_tariffs_notice(tariff, kind, given, earliest):
    request = request_change(w.contract(w.program(tariff)), kind=kind, firm_kw=Decimal(500), **w.by(f"{given} 09:00"))
    assert str(request.effective_on) == earliest


def test_only_a_move_to_firm_service_can_be_hastened_by_agreement():
    contract, soon = (
        w.contract(w.program()),
        {"effective_on": date(2025, 9, 1), "agreed_sooner": True, **w.by("2025-06-10 09:00")},
    )
    with refused("notice", "earliest day is June 10, 2026"):
        request_change(contract, kind="leave", **soon)
    answer_request(request_change(contract, kind="move_to_firm", **soon), approve=True, **w.by("2025-06-11 09:00"))
    assert Contract.objects.get().ends_on == date(2025, 8, 31)


def test_an_approved_lower_firm_load_starts_in_january_tells_the_customer_and_cannot_be_asked_again_that_year():
    contract, now = w.contract(w.program("elr-2016")), w.by("2025-06-10 09:00")
    answer_request(request_change(contract, kind="lower_firm_load", firm_kw=Decimal(700), **now), approve=True, **now)
    contract = Contract.objects.get()
    assert [contract.terms_on(day).firm_kw for day in (date(2025, 12, 31), date(2026, 1, 1))] == [1000, 700]
    assert "700 kW from January 1, 2026" in contract.notices.get().text
    with refused("too_often", "June 10, 2026"):
        request_change(contract, kind="lower_firm_load", firm_kw=Decimal(600), **w.by("2026-06-09 09:00"))
