"""Exchanged meters and changed multipliers, on ELR: $5 a month for each kW above the firm 1,000, up to 5,000."""

import io
from datetime import date
from decimal import Decimal

import pytest

from billing.models import Statement
from billing.operations.spreadsheets import import_spreadsheet
from billing.queries.curves import contract_curve
from dr_programs.models import ContractMeter, Meter
from dr_programs.operations.contracts import save_contract
from dr_programs.operations.meters import change_multiplier, exchange_meter
from dr_programs.refusals import Refusal
from tests.billing.test_what_if import METERED, ask
from tests.billing.test_what_if import lines as what_if_lines
from tests.support import world as w
from tests.support.cases import assert_bundle_replays, lines, meter, play

pytestmark = pytest.mark.django_db

EXCHANGE, EMERGENCY = "2025-06-16 10:30", ("2025-06-24 14:00", "15:00")
BEFORE, AFTER = w.period("2025-06-01 00:00", EXCHANGE), w.period(EXCHANGE, "2025-07-01 00:00")


@pytest.fixture
def contract():
    return w.contract(w.program("elr-2016"), voltage="transmission", history=w.history("2025-05", 12, credit=20000))


def exchange(contract, number="NEW", multiplier=600, when=EXCHANGE, old="1001"):
    old = Meter.objects.get(number=old)
    new = {"number": number, "multiplier": Decimal(multiplier), "exchanged_at": w.at(when)}
    return exchange_meter(contract, old=old, **new, **w.LATER)


def set_multiplier(contract, multiplier, *times):
    start, end = (each and w.at(each) for each in times)
    change = {"multiplier": Decimal(multiplier), "starts_at": start, "ends_at": end}
    change_multiplier(contract, meter=Meter.objects.get(number="1001"), **change, **w.LATER)


def rows(contract):
    def day(moment):
        return moment and f"{moment.astimezone(w.NEW_YORK):%m-%d}"

    found = sorted(contract.meters.all(), key=lambda row: row.period.start)
    return [(row.meter.number, float(row.multiplier), day(row.starts_at), day(row.ends_at)) for row in found]


def test_an_emergency_after_an_exchange_is_judged_with_the_new_meters_multiplier(contract, tmp_path):
    exchange(contract)
    w.readings("1001", BEFORE, 5000)
    w.readings("NEW", AFTER, 10)
    w.prices("real_time", EMERGENCY[0], ["997.4"])
    w.call(contract.program, "emergency", *EMERGENCY)
    # 10 kW × 600 = 6,000 kW. The 5,000 kWh above firm load cost 3 × $0.9974 / 0.9974 each.
    assert w.amounts(w.settle(contract)) == {
        "admin_charge": "150.00",
        "program_credit": "-25000.00",
        "ece_charge": "15000.00",
        "credit_forfeit": "25000.00",
        "credit_clawback": "240000.00",
    }
    assert_bundle_replays(tmp_path, "2025-06")


def test_what_a_meter_reads_outside_its_dates_counts_for_nothing_in_money_or_charts(contract):
    exchange(contract)
    w.readings("1001", "2025-06", 4000, [("2025-06-17 14:00", 1, 9000)])
    w.readings("NEW", "2025-06", 7, [("2025-06-03 14:00", 1, 99)])
    # 7 kW × 600 = 4,200 kW, which is 3,200 above firm load.
    assert w.amounts(w.settle(contract))["program_credit"] == "-16000.00"
    assert list(contract_curve(contract, w.period("2025-06-16 10:00", 1)).values) == [4000, 4200]


def test_a_what_if_uses_each_meter_in_its_own_time(contract):
    exchange(contract)
    w.readings("1001", BEFORE, 4000)
    w.readings("NEW", AFTER, 7)
    result = ask(contract, terms={"firm_kw": Decimal(2000)})
    # 4,200 kW is 2,200 above that firm load.
    assert what_if_lines(result, METERED) == {"admin_charge": 150, "program_credit": -11000}


def test_time_in_which_no_meter_counts_is_missing_and_not_zero(contract):
    (arriving := exchange(contract)).starts_at = w.at("2025-06-16 15:00")
    arriving.replaces = None
    save_contract(contract, parts=[arriving], **w.LATER)
    for number in ("1001", "NEW"):
        w.readings(number, "2025-06", 5)
    assert w.codes(w.settle(contract).holds) == ["missing_readings"]


def test_a_multiplier_that_is_corrected_for_one_month_changes_no_other(contract):
    w.readings("1001", "2025-06 2025-08", 5000)
    w.settle(contract, "2025-06 2025-08")
    w.issue(*Statement.objects.all())
    set_multiplier(contract, "1.1", "2025-07-01 00:00", "2025-08-01 00:00")
    w.settle(contract, "2025-06 2025-08")
    (adjustment,) = Statement.objects.filter(status="draft")
    # 500 kW more.
    assert (adjustment.month, w.amounts(adjustment)) == (date(2025, 7, 1), {"program_credit": "-2500.00"})
    assert "multiplier of meter 1001 is 1.1 from" in adjustment.causes[0]


def test_putting_a_multiplier_back_leaves_one_row(contract):
    set_multiplier(contract, 10, "2025-07-01 00:00", "2025-08-01 00:00")
    assert rows(contract) == [("1001", 1, None, "07-01"), ("1001", 10, "07-01", "08-01"), ("1001", 1, "08-01", None)]
    set_multiplier(contract, 1, "2025-06-15 00:00", None)
    assert rows(contract) == [("1001", 1, None, None)]


def test_an_exchange_that_is_entered_out_of_order_comes_between_the_others(contract):
    exchange(contract, "THIRD", 40, "2025-08-01 09:00")
    exchange(contract, "SECOND")
    assert rows(contract) == [
        ("1001", 1, None, "06-16"),
        ("SECOND", 600, "06-16", "08-01"),
        ("THIRD", 40, "08-01", None),
    ]
    assert contract.meters.get(meter__number="THIRD").replaces.number == "SECOND"


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        ({"number": "1001"}, "the old one's number"),
        ({"number": "001001"}, "1001"),
        ({"when": "2015-06-16 10:30"}, "not running"),
        ({"when": "2025-06-16 10:20"}, "half hour"),
        ({"multiplier": 0}, "ultiplier"),
    ],
)
def test_a_mistyped_exchange_is_refused_and_leaves_nothing(contract, mistake, words):
    with pytest.raises(Refusal, match=words):
        exchange(contract, **mistake)
    assert (rows(contract), Meter.objects.count()) == ([("1001", 1, None, None)], 1)


def test_an_exchange_before_a_change_of_the_old_meters_multiplier_is_refused(contract):
    set_multiplier(contract, 2, "2025-07-01 00:00", None)
    with pytest.raises(Refusal, match="which is after the exchange"):
        exchange(contract)


def test_an_exchange_that_is_entered_twice_is_refused(contract):
    exchange(contract)
    with pytest.raises(Refusal, match="does not count on this contract"):
        exchange(contract)


@pytest.mark.parametrize(("when", "words"), [("10:00", "must count only until then"), ("11:00", "the same time")])
def test_correcting_only_one_side_of_an_exchange_is_refused(contract, when, words):
    (arriving := exchange(contract)).starts_at = w.at(f"2025-06-16 {when}")
    with pytest.raises(Refusal, match=words):
        save_contract(contract, parts=[arriving], **w.LATER)


def test_a_meter_cannot_count_twice_at_once(contract):
    again = ContractMeter(meter=Meter.objects.get(), multiplier=2, starts_at=w.at(EXCHANGE))
    with pytest.raises(Refusal, match="1001"):
        save_contract(contract, parts=[again], **w.LATER)


def test_a_spreadsheet_enters_an_exchange_and_the_same_file_again_changes_nothing(contract):
    text = (
        f"account,program,starts_on,meter,multiplier,starts_at,replaces\n1001,elr-2016,2024-01-01,N,600,{EXCHANGE},1001"
    )
    for _ in range(2):
        import_spreadsheet(io.BytesIO(text.encode()), **w.LATER)
        assert rows(contract) == [("1001", 1, None, "06-16"), ("N", 600, "06-16", None)]


def test_where_meters_peaks_are_added_an_exchanged_meter_and_its_successor_are_one_meter(tmp_path):
    when, terms = w.at(EXCHANGE), {"voltage": "primary", "firm_kw": 1000, "interruptible_kw": 5000}
    meters = [meter("2025-06", 3000, ends_at=when), meter("2025-06", 6, multiplier=600, starts_at=when)]
    contract = {"starts_on": date(2025, 6, 1), "meters": [*meters, meter("2025-06", 1400)], **terms}
    # 3,600 + 1,400 = 5,000 kW, and not 8,000. Above firm load, 4,000 kW × ($9.80 − $6.38).
    assert lines(play(tmp_path, "irp-d-schedule-op", contract, months="2025-06")) == [{"demand_credit": "-13680.00"}]


@pytest.mark.parametrize(
    ("said", "expected"), [(["", ""], ["unclear_exchange"]), (["B", "A"], {"demand_credit": "-17100.00"})]
)
def test_where_peaks_are_added_two_exchanges_at_once_must_say_which_meter_replaced_which(tmp_path, said, expected):
    when, terms = w.at(EXCHANGE), {"voltage": "primary", "firm_kw": 1000, "interruptible_kw": 9000}
    old = [meter("2025-06", kw, number=number, ends_at=when) for number, kw in (("A", 3000), ("B", 1000))]
    new = [meter("2025-06", kw, starts_at=when, replaces=each) for each, kw in zip(said, (3000, 1000), strict=True)]
    contract = {"starts_on": date(2025, 6, 1), "meters": old + new, **terms}
    # Each place has had a peak of 3,000 kW. Above firm load, 5,000 kW × $3.42.
    assert lines(play(tmp_path, "irp-d-schedule-op", contract, months="2025-06")) == [expected]


def test_a_multiplier_that_is_beyond_belief_holds_the_statement(tmp_path):
    contract = {"voltage": "primary", "meters": [meter("2025-06", 5000, multiplier=1_000_000)]}
    assert lines(play(tmp_path, "te-cpp", contract, months="2025-06")) == [["implausible_amount"]]


class TestWhatLooksWrong:
    def oddities(self, contract):
        return w.codes(w.settle(contract).oddities)

    @pytest.mark.parametrize(("multiplier", "found"), [(600, []), (1, ["load_jump", "unusual_total"])])
    def test_load_that_jumps_at_an_exchange(self, contract, multiplier, found):
        exchange(contract, multiplier=multiplier, when="2025-06-01 10:30")
        w.readings("1001", "2025-05 2025-06", 5000)
        w.readings("NEW", "2025-06", 9)
        assert self.oddities(contract) == found

    def test_a_meter_that_falls_to_nothing(self, contract):
        w.readings("1001", "2025-06", 5000, [(EXCHANGE, "2025-07-01 00:00", 0)])
        assert self.oddities(contract) == ["load_drop"]
