"""CEI's standby rider and Toledo Edison's real-time pricing."""

import pytest

from dr_programs.refusals import Refusal
from firmload.replay.format import BadCase
from tests.support import world as w
from tests.support.cases import assert_bundle_replays, event, lines, meter, play, prices, refused

pytestmark = pytest.mark.django_db


def increases(result):
    return [each.get("held") or each["billing_demand_increase_kw"] for each in result["statements"]]


class TestStandby:
    def test_the_generators_capacity_is_added_until_an_option_is_chosen(self, tmp_path):
        contracts = [{"generator_kw": 100}, {"generator_kw": 800, "waste_heat": True}]
        result = play(tmp_path, "cei-standby", contracts, [event("e", "emergency", "2025-06-24 14:00", 2)], "2025-06")
        assert (lines(result), increases(result)) == ([{"admin_charge": "95.50"}] * 2, ["100.000", "0.000"])
        assert refused(result) == {"e": ["kind_not_offered"]}

    def test_option_a_adds_the_meters_interval_by_interval(self, tmp_path):
        main = meter("2025-06", 1000, [("2025-06-10 14:00", 1, 1500)])
        generator = meter("2025-06", 700, [("2025-06-10 14:00", 1, 0)], is_generator=True)
        terms = {"generator_kw": 800, "standby_option": "a"}
        result = play(
            tmp_path,
            "cei-standby",
            [terms | {"meters": [main, generator]}, terms | {"meters": [main]}],
            months="2025-06",
        )
        # The total peaks at 1,000 + 700, not 1,500 + 700; measured demand is 1,500.
        assert increases(result) == ["200.000", ["missing_readings"]]
        assert_bundle_replays(tmp_path, "2025-06")

    @pytest.mark.parametrize(
        ("feeds", "expected"), [(False, ["800.000", "100.000", "0.000"]), (True, ["800.000", "900.000", "0.000"])]
    )
    def test_option_b_looks_back_eleven_months(self, tmp_path, feeds, expected):
        history = [{"month": "2024-06", "billing_demand_kw": 5000}, {"month": "2024-07", "billing_demand_kw": 1800}]
        billing = [{"month": "2025-07", "billing_demand_kw": 900}, {"month": "2025-08", "billing_demand_kw": 2000}]
        contract = {
            "generator_kw": 800,
            "standby_option": "b",
            "history": history,
            "billing": billing,
            "meters": [meter("2025-06", 1000)],
        }
        result = play(
            tmp_path,
            "cei-standby",
            contract,
            months="2025-06 2025-07 2025-08",
            parameters={"increase_feeds_ratchet": feeds},
        )
        assert increases(result) == expected

    @pytest.mark.parametrize(
        ("terms", "words"),
        [
            ({"generator_kw": 99}, "at least 100 kW"),
            ({"generator_kw": 800, "market_registered": True, "standby_option": "a"}, "Option B"),
        ],
    )
    def test_ineligible_generators(self, tmp_path, terms, words):
        with pytest.raises(BadCase, match=words):
            play(tmp_path, "cei-standby", terms)

    def test_a_corrected_increase_reaches_billing_though_no_dollar_changes(self, tmp_path):
        contract = w.contract(w.program("cei-standby"), generator_kw=800)
        w.issue(w.settle(contract))
        assert w.settle(contract) is None
        adjustment = w.settle(w.new_terms(contract, "2025-06-01", generator_kw=650))
        assert [(line.code, line.quantity, line.amount) for line in adjustment.lines.all()] == [
            ("billing_demand_increase", -150, 0)
        ]
        assert_bundle_replays(tmp_path, "2025-06")


class TestRealTimePricing:
    @pytest.mark.parametrize(
        ("voltage", "summer", "winter"),
        # 100 kW is 74,400 kWh in August and 72,000 in September.
        [
            ("secondary", "2313.17", "1627.63"),
            ("primary", "2034.32", "1378.37"),
            ("subtransmission", "1677.72", "1049.40"),
            ("transmission", "1694.31", "1065.96"),
        ],
    )
    def test_the_fixed_charge_changes_on_september_first(self, tmp_path, voltage, summer, winter):
        months = "2025-08 2025-09"
        contract = {"voltage": voltage, "meters": [meter(months, 100, minutes=60)]}
        result = play(tmp_path, "te-rtp", contract, months=months, price_file=prices("total_lmp_da", months, 40))
        assert lines(result) == [
            {"admin_charge": "150.00", "rtp_energy_charge": "2976.00", "rtp_fixed_charge": summer},
            {"admin_charge": "150.00", "rtp_energy_charge": "2880.00", "rtp_fixed_charge": winter},
        ]

    def test_each_hour_has_its_own_price_even_a_negative_or_a_repeated_one(self, tmp_path):
        second_one_oclock = "2025-11-02 01:00-05:00"
        contract = {"voltage": "primary", "meters": [meter("2025-11", 100, [(second_one_oclock, 1, 300)])]}
        price_file = prices("total_lmp_da", "2025-11", 40, [(second_one_oclock, 1, -20)])
        result = play(tmp_path, "te-rtp", contract, months="2025-11", price_file=price_file)
        # 720 hours × 100 kWh × $0.04, less 300 kWh × $0.02.
        assert lines(result)[0]["rtp_energy_charge"] == "2874.00"
        assert_bundle_replays(tmp_path, "2025-11")

    def test_one_run_names_both_a_missing_price_and_a_missing_reading(self, tmp_path):
        contract = {"voltage": "primary", "meters": [meter("2025-06", 100, [("2025-06-03 01:00", 1, None)])]}
        price_file = prices("total_lmp_da", "2025-06", 40, [("2025-06-20 01:00", 1, None)])
        result = play(tmp_path, "te-rtp", contract, months="2025-06", price_file=price_file)
        assert lines(result) == [["missing_prices", "missing_readings"]]

    def test_it_cannot_run_beside_critical_peak_pricing(self):
        w.contract(w.program("te-cpp"))
        with pytest.raises(Refusal, match="cannot run beside"):
            w.contract(w.program("te-rtp"))
