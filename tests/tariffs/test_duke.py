"""Rider PLM and interruptible backup power. The plant runs at 3,000 kW, and energy costs Duke $0.20/kWh."""

from datetime import date

import pytest

from billing.models import StatementLine
from dr_programs.refusals import Refusal
from firmload.replay.format import BadCase
from tests.support import world as w
from tests.support.cases import D, assert_bundle_replays, event, findings, lines, meter, play, refused

pytestmark = pytest.mark.django_db

START = "2025-06-24 14:00"
FIRM = {"firm_kw": 1000, "interruptible_kw": 2000, "credit_per_kw": 3, "credit_per_kwh": 0}
DROP = {"guaranteed_drop_kw": 1000, "credit_per_kw": 3, "credit_per_kwh": D("0.10")}


def plant(terms, spells=(), *, minutes=15, **keys):
    return {**terms, "meters": [meter("2025-06", 3000, spells, minutes=minutes)], **keys}


def peak(name="e", start=START, end=2, kind="peak", **keys):
    return event(name, kind, start, end, price=D("0.20"), **keys)


def june(folder, contract, *events, **keys):
    return play(folder, "duke-plm", contract, events or [peak()], "2025-06", **keys)


class TestFirmServiceLevel:
    def test_buy_through_is_by_the_quarter_hour_at_cost_plus_a_tenth(self, tmp_path):
        # The half hour averages firm load, but its first quarter is 400 kW over: 100 kWh × $0.22. 2,000 kW × $3.
        result = june(tmp_path, plant(FIRM, [(START, 2, 1000), (START, 0.25, 1400), ("2025-06-24 14:15", 0.25, 600)]))
        assert (lines(result), findings(result)) == (
            [{"capacity_credit": "-6000.00", "buy_through_charge": "22.00"}],
            [[]],
        )

    @pytest.mark.parametrize(
        ("minutes", "gap", "hold"), [(30, [], "coarse_readings"), (15, [(START, 0.25, None)], "missing_readings")]
    )
    def test_it_needs_every_quarter_hour(self, tmp_path, minutes, gap, hold):
        assert lines(june(tmp_path, plant(FIRM, gap, minutes=minutes))) == [[hold]]

    def test_aggregated_meters_offset_each_other(self, tmp_path):
        meters = [meter("2025-06", 3000, [(START, 2, kw)], minutes=15) for kw in (900, 100)]
        assert lines(june(tmp_path, {**FIRM, "meters": meters})) == [{"capacity_credit": "-6000.00"}]

    def test_another_accounts_meter_can_be_aggregated_but_not_twice(self):
        w.contract(w.program("duke-backup"), "A", firm_kw=0)
        program = w.program("duke-plm")
        lead, other = w.contract(program, "B", **FIRM), w.contract(program, "C", **FIRM)
        w.save_contract(lead, parts=[w.ContractMeter(meter=w.Meter.objects.get(number="A"))], **w.by())
        with pytest.raises(Refusal, match="Meter A already measures"):
            w.save_contract(other, parts=[w.ContractMeter(meter=w.Meter.objects.get(number="A"))], **w.by())

    def test_an_emergency_adds_pjms_penalty_and_a_review(self, tmp_path):
        contracts = [plant(FIRM, [(START, 2, kw)]) for kw in (1500, 1000, 1500)]
        result = june(tmp_path, contracts, peak(kind="emergency", pjm_penalties={"1": 750, "2": 750}))
        # 500 kW × 2 h × $0.22.
        over = {"capacity_credit": "-6000.00", "buy_through_charge": "220.00"}
        assert lines(result) == [over | {"pjm_penalty": "750.00"}, {"capacity_credit": "-6000.00"}, over]
        failed = ["failed_to_interrupt", "may_review"]
        assert findings(result) == [failed, [], [*failed, "pjm_penalty_unknown"]]

    def test_an_emergency_inside_a_peak_event_bills_the_energy_once(self, tmp_path):
        result = june(tmp_path, plant(FIRM), peak(end=4), peak("inside", "2025-06-24 15:00", 1, "emergency"))
        # 2,000 kW × 4 h × $0.22.
        assert lines(result)[0]["buy_through_charge"] == "1760.00"

    def test_events_keep_to_the_agreed_hours(self, tmp_path):
        inside = [("2025-06-02 11:00", 9), ("2025-09-30 19:00", 1), ("2025-10-01 07:00", 6), ("2025-07-04 12:00", 1)]
        outside = [("2025-06-03 10:30", 2), ("2025-06-04 19:00", 1.5), ("2025-06-07 12:00", 1), ("2025-10-02 12:00", 2)]
        result = play(tmp_path, "duke-plm", FIRM, [peak(start, start, hours) for start, hours in inside + outside])
        assert refused(result) == {start: ["window"] for start, _ in outside}

    @pytest.mark.parametrize(
        "terms", [FIRM | DROP, {"credit_per_kw": 3, "credit_per_kwh": 0}, DROP | {"baseline": "best"}]
    )
    def test_a_contract_takes_one_option_and_a_known_baseline(self, tmp_path, terms):
        with pytest.raises(BadCase, match=r"either a firm load or a guaranteed drop|no baseline named 'best'"):
            play(tmp_path, "duke-plm", terms)


class TestGuaranteedLoadDrop:
    # Going back from Tuesday the 24th, in the event's hours.
    DAYS = [
        ("2025-06-23 14:00", 2, 3400),
        ("2025-06-20 14:00", 2, 900),
        ("2025-06-19 14:00", 2, 2000),
        ("2025-06-18 14:00", 0.25, None),
        ("2025-06-17 14:00", 2, 3200),
        ("2025-06-13 14:00", 2, 3600),
        ("2025-06-12 14:00", 2, 9000),
    ]

    def test_the_baseline_shows_its_days_and_its_adjustment(self, tmp_path):
        load = [*self.DAYS, ("2025-06-24 10:00", 3, 3100), (START, 1, 2400), ("2025-06-24 15:00", 1, 2600)]
        result = june(tmp_path, plant(DROP, load), peak("earlier", "2025-06-20 14:00"), peak())
        baseline = StatementLine.objects.filter(code="baseline").last()
        assert baseline.workings[1:] == [
            ["Mon Jun 23", "3,400 kW", "Chosen"],
            ["Fri Jun 20", "", "Dropped: event day"],
            ["Thu Jun 19", "2,000 kW", "Dropped: lowest use"],
            ["Wed Jun 18", "", "Dropped: readings missing"],
            ["Tue Jun 17", "3,200 kW", "Chosen"],
            ["Mon Jun 16", "3,000 kW", "Chosen"],
            ["Fri Jun 13", "3,600 kW", "Chosen"],
        ]
        # (3,400 + 3,200 + 3,000 + 3,600) / 4 = 3,300, and the morning ran 100 above those days.
        assert (baseline.quantity, "Adjustment: 100 kW" in baseline.formula) == (3400, True)
        # (1,000 + 800) kWh × $0.10; and 200 kWh above the level of 2,400 kW × $0.22.
        own = StatementLine.objects.filter(event=baseline.event).exclude(code="baseline")
        assert {line.code: str(line.amount) for line in own} == {
            "energy_credit": "-180.00",
            "buy_through_charge": "44.00",
        }
        assert lines(result)[0]["capacity_credit"] == "-3000.00"
        assert_bundle_replays(tmp_path, "2025-06")

    def test_a_named_method_or_an_agreed_profile_replaces_the_default(self, tmp_path):
        load = [("2025-06-24 10:00", 3, 3500), (START, 2, 2000)]
        profile = " ".join(["0"] * 14 + ["3100", "3300"] + ["0"] * 8)
        contracts = [
            plant(DROP, load, **keys) for keys in ({}, {"baseline": "unadjusted"}, {"agreed_profile": profile})
        ]
        # 1,500 kW × 2 h, 1,000 kW × 2 h, and 1,100 + 1,300 kWh, at $0.10.
        assert [each["energy_credit"] for each in lines(june(tmp_path, contracts))] == ["-300.00", "-200.00", "-240.00"]

    @pytest.mark.parametrize(
        ("start", "agreed", "expected"),
        # June 2–6 are the only weekdays with readings before the 9th.
        [("2025-06-09", {}, "-200.00"), ("2025-06-06", {}, None), ("2025-06-06", {"1": 3500}, "-300.00")],
    )
    def test_too_few_days_hold_the_statement_until_a_base_is_agreed(self, tmp_path, start, agreed, expected):
        contract = plant(DROP, [(f"{start} 14:00", 2, 2000)])
        (found,) = lines(june(tmp_path, contract, peak(start=f"{start} 14:00", agreed_bases=agreed)))
        assert found == ({"capacity_credit": "-3000.00", "energy_credit": expected} if expected else ["no_baseline"])

    def test_a_late_reading_of_a_baseline_day_in_the_month_before_puts_the_statement_out_of_date(self):
        contract = w.contract(w.program("duke-plm"), **DROP)
        w.readings("1001", "2025-05 2025-06", 3000, [("2025-06-03 14:00", 2, 2000)], minutes=15)
        w.call(contract.program, "peak", "2025-06-03 14:00", 2, price_per_kwh=D("0.2"))
        statement = w.issue(w.settle(contract))
        w.readings("1001", w.period("2025-05-28 14:00", 2), 2900, minutes=15)
        w.readings("1001", w.period("2025-05-29 14:00", 2), 2600, minutes=15)
        assert statement.settlement.marks.exists()
        # 2,600 is dropped, so the baseline falls by 100 / 4: 50 kWh less of credit, and as much above the level.
        assert w.amounts(w.settle(contract)) == {"energy_credit": "5.00", "buy_through_charge": "11.00"}


class TestBackupPower:
    def month(self, folder, kept, months="2025-06", history=(), **figures):
        """An order on each day from June 2; `kept` says which of them the plant obeyed."""
        starts = [f"2025-06-{2 + n:02} 14:00" for n in range(len(kept))]
        load = [(start, 2, 500 if is_kept else 501) for start, is_kept in zip(starts, kept, strict=True)]
        billing = [{"month": "2025-06", "backup_days": 6, "generation_demand_charges": 9000, **figures}]
        contract = plant({"firm_kw": 500}, load, billing=billing, history=list(history))
        return play(folder, "duke-backup", contract, [event(start, "order", start, 2) for start in starts], months)

    @pytest.mark.parametrize(
        ("kept", "expected"),
        # $9,000 × 6/30 days is $1,800 at the firm rate.
        [
            ([], {"backup_credit": "-900.00"}),
            ([1], {"backup_credit": "-900.00"}),
            ([1, 0], {"backup_surcharge": "900.00"}),
        ],
    )
    def test_half_off_or_half_on_top(self, tmp_path, kept, expected):
        assert lines(self.month(tmp_path, kept)) == [expected]

    @pytest.mark.parametrize(("day", "needs_approval"), [("02", True), ("03", False)])
    def test_a_surcharge_for_an_order_that_was_judged_on_estimates_needs_approval(self, day, needs_approval):
        contract = w.contract(w.program("duke-backup"), firm_kw=500)
        contract.billing_figures.create(month=date(2025, 6, 1), backup_days=6, generation_demand_charges=9000)
        w.readings("1001", "2025-06", 3000, [(f"2025-06-{day} 14:00", 2, None)], minutes=15)
        w.readings("1001", w.period(f"2025-06-{day} 14:00", 2), 3000, minutes=15, estimated=True)
        w.call(contract.program, "order", "2025-06-02 14:00", 2)
        statement = w.settle(contract)
        assert (w.amounts(statement), statement.has_estimated_penalty) == (
            {"backup_surcharge": "900.00"},
            needs_approval,
        )

    def test_days_taken_must_be_given_even_if_none(self, tmp_path):
        contracts = [
            {"firm_kw": 0},
            *({"firm_kw": 0, "billing": [{"month": "2025-06", "backup_days": n}]} for n in (0, 3, 31)),
        ]
        held = ["missing_billing_figures"]
        assert lines(play(tmp_path, "duke-backup", contracts, months="2025-06")) == [held, {}, held, held]

    @pytest.mark.parametrize(
        ("kept", "allows_removal"),
        [([0, 0], True), ([0, 1, 0], False), ([0, 1, 0, 1, 0], False), ([0, 1, 0, 1, 0, 1, 0], True)],
    )
    def test_two_in_a_row_or_four_in_a_year(self, tmp_path, kept, allows_removal):
        assert ("may_discontinue" in findings(self.month(tmp_path, kept))[0]) == allows_removal

    @pytest.mark.parametrize(("complied", "allows_removal"), [("2023-03-01 14:00", True), ("2023-03-20 14:00", False)])
    def test_a_run_reaches_back_past_a_year(self, tmp_path, complied, allows_removal):
        history = [{"month": "2023-03", "failed_at": w.at("2023-03-10 14:00"), "complied_at": w.at(complied)}]
        assert ("may_discontinue" in findings(self.month(tmp_path, [0], history=history))[0]) == allows_removal
        assert_bundle_replays(tmp_path, "2025-06")

    def test_an_order_gives_an_hours_notice(self, tmp_path):
        calls = [("late", "2025-06-24 13:01", START), ("in time", "2025-06-25 13:00", "2025-06-25 14:00")]
        events = [event(name, "order", start, 2, called=called) for name, called, start in calls]
        assert refused(play(tmp_path, "duke-backup", {"firm_kw": 0}, events)) == {"late": ["notice"]}
