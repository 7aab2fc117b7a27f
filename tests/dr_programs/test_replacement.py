from datetime import date
from decimal import Decimal

import pytest

from dr_programs.operations.replacement import nominate, offer_prices, withdraw_supply
from dr_programs.operations.revisions import change_event, extend_event
from dr_programs.operations.sources import designate_sources
from dr_programs.queries.replacement import nominated_kw
from dr_programs.refusals import Refusal
from tests.support import world as w

pytestmark = pytest.mark.django_db

TWO, THREE, FOUR, FIVE = (w.at(f"2025-06-24 {hour}:00") for hour in (14, 15, 16, 17))


@pytest.fixture
def part():
    program = w.program("irp-d-schedule-op")
    w.contract(program)
    return w.call(
        program, "discretionary", "2025-06-24 14:00", 4, prices=["0.2", "0.3", None, "0.4"]
    ).participations.get()


def buy(part, hour, kw, when="2025-06-24 09:00", **more):
    try:
        nominate(part, hour=hour, kw=Decimal(kw), **more, **w.by(when))
    except Refusal as refusal:
        return refusal.codes
    return []


def test_a_later_nomination_replaces_an_earlier_one_and_zero_withdraws_it(part):
    assert [buy(part, TWO, 1000), buy(part, TWO, 3000), buy(part, THREE, 2000), buy(part, THREE, 0)] == [[]] * 4
    assert nominated_kw(part) == {TWO: 3000}


def test_the_deadline_is_65_minutes_and_the_step_1000_kw(part):
    assert buy(part, TWO, 1000, "2025-06-24 12:55") == []
    assert buy(part, TWO, 1500, "2025-06-24 12:56") == ["nomination_deadline", "nomination_step"]
    assert buy(part, TWO, -1000) == ["nomination_step"]


def test_an_hour_with_no_price_cannot_be_nominated_until_one_is_offered_in_time(part):
    assert buy(part, FOUR, 1000) == ["no_offered_price"]
    with pytest.raises(Refusal, match="had to be offered by Tue Jun 24, 2025 14:20 EDT"):
        offer_prices(part.event, prices={FOUR: Decimal("0.5")}, **w.by("2025-06-24 14:21"))
    offer_prices(part.event, prices={FOUR: Decimal("0.5")}, **w.by("2025-06-24 14:20"))
    assert buy(part, FOUR, 1000, "2025-06-24 14:30") == []


def test_a_price_is_fixed_once_somebody_has_bought_at_it(part):
    buy(part, TWO, 1000)
    with pytest.raises(Refusal, match="price_fixed"):
        offer_prices(part.event, prices={TWO: Decimal("0.9")}, **w.by("2025-06-24 10:00"))


def test_a_customer_does_not_buy_at_a_price_that_it_has_not_seen(part):
    offer_prices(part.event, prices={TWO: Decimal("0.9")}, **w.by("2025-06-24 08:00"))
    assert buy(part, TWO, 1000, at_price=Decimal("0.2")) == ["price_changed"]


def test_a_live_events_nomination_cannot_be_backdated(part):
    assert buy(part, TWO, 1000, "2025-06-24 13:30", made_at=w.at("2025-06-24 09:00")) == ["invalid"]


def test_an_hour_taken_out_and_put_back_is_no_longer_bought(part):
    buy(part, FIVE, 2000)
    change_event(part.event, period=w.period("2025-06-24 14:00", 3), **w.by("2025-06-24 10:00"))
    extend_event(part.event, ends_at=w.at("2025-06-24 18:00"), **w.by("2025-06-24 11:00"))
    assert nominated_kw(part) == {}


def test_withdrawal_ends_the_supply_from_the_next_half_hour(part):
    withdraw_supply(part.event, **w.by("2025-06-24 14:10"))
    part.refresh_from_db()
    assert part.supply_ends_at == w.at("2025-06-24 14:30")
    assert buy(part, FIVE, 1000, "2025-06-24 14:15") == ["supply_withdrawn"]


def test_when_designated_sources_fail_the_customer_has_five_minutes(part):
    withdraw_supply(part.event, only=part, sources_failed=True, **w.by("2025-06-24 14:28"))
    part.refresh_from_db()
    assert (part.interrupt_by, part.supply_ends_at) == (w.at("2025-06-24 14:33"), THREE)


def test_a_source_can_be_chosen_until_40_minutes_before_but_the_kw_cannot_change(part):
    designate_sources(part.contract, names=["North Co"], **w.by())
    buy(part, TWO, 2000)
    assert buy(part, TWO, 2000, "2025-06-24 13:20", source="North Co") == []
    assert buy(part, TWO, 3000, "2025-06-24 13:20", source="North Co") == ["nomination_deadline"]
    assert buy(part, TWO, 2000, "2025-06-24 13:21") == ["nomination_deadline"]
    assert buy(part, THREE, 2000, source="Unknown Co") == ["invalid"]


def test_at_most_five_sources_changed_at_most_every_six_months(part):
    with pytest.raises(Refusal, match="at most 5"):
        designate_sources(part.contract, names=list("abcdef"), **w.by())
    designate_sources(part.contract, names=list("abcde"), **w.by("2025-01-10 09:00"))
    with pytest.raises(Refusal, match="next on July 10, 2025"):
        designate_sources(part.contract, names=["z"], **w.by("2025-07-09 09:00"))
    designate_sources(part.contract, names=["z"], **w.by("2025-07-10 09:00"))
    assert part.contract.source_lists.last().named_on == date(2025, 7, 10)
