"""AEP Ohio's Rider DLC and Appalachian Power's Peak Reduction."""

from datetime import timedelta

import pytest

from dr_programs.library import shipped_tariffs
from dr_programs.models import Device, Participation
from dr_programs.operations.opt_outs import opt_out
from dr_programs.refusals import Refusal
from dr_programs.tariffs.parsing import parse_tariff
from firmload.replay.format import BadCase
from tests.support import world as w
from tests.support.cases import D, answer, assert_bundle_replays, day, event, findings, lines, play, refused

pytestmark = pytest.mark.django_db

SEASON = "2025-05 2025-06 2025-07 2025-08 2025-09 2025-10 2025-11"


def cooling(serial="T1", **keys):
    return {"serial": serial, "kind": "cooling_unit", "method": "setback", **keys}


def home(*others, **keys):
    return {"schedule": "R-R", "devices": [cooling(), *({"serial": kind, "kind": kind} for kind in others)], **keys}


def overridden(name, start, kind="planned", account="1"):
    return event(name, kind, start, 2, answers=[answer(f"{name} off", "opt_out", start, account)])


def daily(kind, first, number, hours=1, at="14:00"):
    """On so many weekdays from the first; each is named by its kind and its position."""
    days = [each for n in range(2 * number + 2) if (each := day(first) + timedelta(n)).weekday() < 5][:number]
    return [event(f"{kind} {n}", kind, f"{each} {at}", hours) for n, each in enumerate(days, 1)]


class TestRiderDlc:
    def test_summer_credits_are_billed_a_month_later_and_the_others_every_month(self, tmp_path):
        result = play(tmp_path, "aep-dlc", home("pool_pump", "water_heater", "hot_tub"), months=SEASON)
        always = {"water_heater_credit": "-1.00", "hot_tub_credit": "-2.00"}
        summer = always | {"cooling_unit_credit": "-8.00", "pool_pump_credit": "-6.00"}
        assert lines(result) == [always, *[summer] * 5, always]

    @pytest.mark.parametrize(
        ("schedule", "credits"), [("R-R", ["-16.00", "-8.00", None]), ("R-R-1", ["-6.00", "-3.00", None])]
    )
    def test_overrides_lower_the_credit_of_every_cooling_unit(self, tmp_path, schedule, credits):
        # None in May, one in June, two in July. Two units.
        events = [overridden(start, start) for start in ("2025-06-30 14:00", "2025-07-01 14:00", "2025-07-31 14:00")]
        contract = home(schedule=schedule, devices=[cooling(), cooling("T2")])
        result = play(tmp_path, "aep-dlc", contract, events, "2025-06 2025-07 2025-08")
        assert [each.get("cooling_unit_credit") for each in lines(result)] == credits
        assert_bundle_replays(tmp_path, "2025-07")

    def test_the_last_statement_pays_what_would_have_come_later(self, tmp_path):
        result = play(tmp_path, "aep-dlc", home(starts_on=day("2025-05-20"), ends_on=day("2025-07-10")), months=SEASON)
        assert lines(result) == [{}, {"cooling_unit_credit": "-8.00"}, {"cooling_unit_credit": "-16.00"}]

    @pytest.mark.parametrize(("whole", "credit"), [(False, "-16.00"), (True, "-8.00")])
    def test_a_part_month_earns_unless_the_utility_says_not(self, tmp_path, whole, credit):
        devices = [
            cooling(),
            cooling("T2", installed_on=day("2025-05-31")),
            cooling("T3", removed_on=day("2025-04-30")),
        ]
        result = play(
            tmp_path, "aep-dlc", home(devices=devices), months="2025-06", parameters={"whole_months_only": whole}
        )
        assert lines(result) == [{"cooling_unit_credit": credit}]

    def test_credits_stop_at_the_minimum_charge(self, tmp_path):
        figures = [[{"month": "2025-06", "minimum_charge": 5, "other_charges": other}] for other in (13, 10, 4)]
        result = play(tmp_path, "aep-dlc", [*(home(billing=each) for each in figures), home()], months="2025-06")
        # $13 − $8 is the minimum itself; $10 − $8 is $3 under it; at $4 the whole credit goes, and no more.
        assert [each.get("minimum_bill_adjustment") for each in lines(result)] == [None, "3.00", "8.00", None]
        assert findings(result) == [[], [], [], ["minimum_bill_unchecked"]]

    def test_an_override_reported_after_its_statement_was_issued_is_an_adjustment(self):
        contract = w.contract(w.program("aep-dlc"), history=[Device(**cooling())], schedule="R-R")
        part = w.call(contract.program, "planned", "2025-06-03 14:00", 2).participations.get()
        statement = w.issue(w.settle(contract, "2025-06 2025-07"))
        opt_out(part, made_at=w.at("2025-06-03 14:20"), **w.LATER)
        assert statement.settlement.marks.exists()
        assert w.amounts(w.settle(contract, "2025-07")) == {"cooling_unit_credit": "4.00"}

    def test_planned_events(self, tmp_path):
        events = [
            event("april", "planned", "2025-04-30 14:00", 1),
            event("early", "planned", "2025-05-01 11:30", 1),
            event("five hours", "planned", "2025-05-03 15:00", 5),
            event("sixth hour", "planned", "2025-05-03 12:00", 1, called="2025-05-03 09:00"),
            event("late", "planned", "2025-05-04 19:00", 1.5),
            event("too warm", "planned", "2025-05-05 14:00", 1, setback_f=D("4.1")),
            event("too long off", "planned", "2025-05-06 14:00", 1, cycle_share=D("0.51")),
            event("at the most", "planned", "2025-05-07 14:00", 1, setback_f=4, cycle_share=D("0.5")),
            *daily("planned", "2025-06-02", 14),
        ]
        assert refused(play(tmp_path, "aep-dlc", home(), events)) == {
            **{name: ["window"] for name in ("april", "early", "late")},
            **{name: ["control_strength"] for name in ("too warm", "too long off")},
            "sixth hour": ["hours_per_day"],
            "planned 14": ["events_per_year"],
        }

    def test_winter_events_count_from_october_and_go_only_to_water_heaters_and_hot_tubs(self, tmp_path):
        events = [*daily("winter", "2025-12-22", 16, at="05:00"), event("night", "winter", "2025-10-01 22:30", 1)]
        result = play(tmp_path, "aep-dlc", [home("pool_pump"), home("hot_tub")], events)
        assert refused(result) == {"winter 16": ["events_per_year"], "night": ["window"]}
        assert set(Participation.objects.values_list("contract__customer__account", flat=True)) == {"2"}

    def test_emergencies(self, tmp_path):
        events = [
            event("six hours", "emergency", "2025-06-02 14:00", 6),
            event("longer", "emergency", "2025-06-03 12:00", 6.5),
            event("saturday", "emergency", "2025-06-07 14:00", 1),
            event("winter noon", "emergency", "2025-10-01 12:00", 1),
            event("winter evening", "emergency", "2025-10-02 21:00", 1),
            *daily("emergency", "2026-05-18", 11),
        ]
        # Two, and eight more by May 27; the next planning year begins on June 1.
        assert refused(play(tmp_path, "aep-dlc", home(), events)) == {
            "longer": ["max_duration"],
            **{name: ["window"] for name in ("saturday", "winter noon")},
            **{name: ["events_per_year"] for name in ("emergency 9", "emergency 10")},
        }

    @pytest.mark.parametrize(
        ("changes", "words"),
        [
            ({"devices": [{"serial": "W", "kind": "water_heater"}]}, "needs a cooling unit"),
            ({"devices": [cooling(method="")]}, "needs a method"),
            ({"schedule": "RR1"}, "must be R-R, R-R-1"),
        ],
    )
    def test_ineligible_homes(self, tmp_path, changes, words):
        with pytest.raises(BadCase, match=words):
            play(tmp_path, "aep-dlc", home(**changes))

    def test_it_cannot_run_beside_critical_peak_pricing(self):
        w.contract(w.program("aep-cpp"))
        with pytest.raises(Refusal, match="cannot run beside"):
            w.contract(w.program("aep-dlc"), history=[Device(**cooling())], schedule="R-R")


class TestPeakReduction:
    def test_the_incentive_is_paid_once_after_the_season_whatever_the_opt_out(self, tmp_path):
        contract = home(devices=[cooling(), cooling("T2", installed_on=day("2025-08-01"))])
        result = play(tmp_path, "apco-peak-reduction", contract, [overridden("e", "2025-06-03 14:00")], SEASON)
        # 5 months × $8, and August and September for the second unit.
        assert lines(result) == [{}] * 5 + [{"cooling_unit_credit": "-56.00"}, {}]

    def test_one_opt_out_a_year_and_none_from_pjm(self, tmp_path):
        events = [
            overridden("pjm", "2025-06-02 14:00", "pjm"),
            overridden("first", "2025-06-03 14:00"),
            overridden("second", "2025-09-30 14:00"),
            overridden("next year", "2026-05-01 14:00"),
        ]
        result = play(tmp_path, "apco-peak-reduction", home(), events)
        assert refused(result) == {"pjm off": ["no_opt_out"], "second off": ["opt_outs_per_year"]}

    def test_25_planned_and_5_pjm_events_of_six_hours_use_the_whole_year(self, tmp_path):
        events = [
            event("too long", "planned", "2025-05-01 12:00", 6.5),
            event("may", "pjm", "2025-05-02 14:00", 1),
            *daily("planned", "2025-05-05", 26, 6),
            *daily("pjm", "2025-07-07", 6, 6),
        ]
        assert refused(play(tmp_path, "apco-peak-reduction", home(), events)) == {
            "too long": ["hours_per_day", "max_duration"],
            "may": ["window"],
            "planned 26": ["events_per_year"],
            "pjm 6": ["events_per_year", "hours_per_year"],
        }

    def test_new_customers_are_capped_by_the_year_of_enrolment(self, tmp_path):
        homes = [home(starts_on=day(each)) for each in ("2024-12-31", "2025-01-01", "2025-12-31", "2025-06-01")]
        with pytest.raises(BadCase, match="contract 4: 2025 already has its 2 new customers"):
            play(tmp_path, "apco-peak-reduction", homes, parameters={"new_customers": 2})


@pytest.mark.parametrize(
    ("tariff", "started", "given", "earliest"),
    [
        ("aep-dlc", "2025-03-01", "2025-06-01", "2025-10-01"),
        ("aep-dlc", "2024-03-01", "2025-06-01", "2025-06-02"),
        ("apco-peak-reduction", "2025-03-01", "2025-07-02", "2026-03-01"),
        # Thursday, then Monday and Tuesday: Friday is Independence Day.
        ("apco-peak-reduction", "2024-03-01", "2025-07-02", "2025-07-08"),
    ],
)
def test_leaving(tariff, started, given, earliest):
    assert parse_tariff(shipped_tariffs()[tariff]).changes["leave"].earliest(day(given), day(started)) == day(earliest)
