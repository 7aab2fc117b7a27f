"""Writing and adopting a tariff, and asking what it would have done."""

import pytest

from tests.support import world as w

pytestmark = pytest.mark.django_db


def copied(rates, name="ours"):
    return rates.get("tariffs/describe/", name="te-cpp")["source"].replace('name = "te-cpp"', f'name = "{name}"')


def test_a_tariff_is_copied_checked_saved_and_adopted_and_a_later_edit_leaves_the_program_alone(rates):
    source = copied(rates)
    assert "Each month" in [each["heading"] for each in rates.post("own-tariffs/check/", source=source)["sections"]]
    assert rates.rows("own-tariffs/") == []

    own = rates.post("own-tariffs/", source=source)
    program = rates.post("programs/", name="Pilot", versions=[{"tariff": "ours"}])
    path = f"own-tariffs/{own['id']}/"
    rates.patch(path, source=f"{source}# Edited\n", edited_from=own["fingerprint"])
    stale = rates.refused(path, method="PATCH", source=f"{source}# Mine\n", edited_from=own["fingerprint"])
    assert "while you were editing" in stale[0]["message"]
    assert [each["is_current"] for each in rates.get("tariffs/adoptions/", name="ours")] == [False]
    assert rates.send("DELETE", path).status_code == 204
    stored = rates.get(f"programs/{program['id']}/versions/{program['versions'][0]['id']}/describe/")
    assert stored["source"] == source


def test_a_faulty_tariff_is_refused_with_the_key_at_fault(rates):
    (error,) = rates.refused("own-tariffs/", source='name = "ours"\ntitle = "Ours"\ncolour = "red"')
    assert error["message"].startswith("colour")


def test_an_operator_cannot_read_the_utilitys_own_tariffs_by_any_route(rates, operator):
    rates.post("own-tariffs/", source=copied(rates))
    program = rates.post("programs/", name="Pilot", versions=[{"tariff": "ours"}])
    own = [[each["name"] for each in caller.get("tariffs/") if each["is_own"]] for caller in (rates, operator)]
    assert own == [["ours"], []]
    operator.refused("tariffs/describe/", 404, "GET", name="ours")
    operator.refused(f"programs/{program['id']}/versions/{program['versions'][0]['id']}/describe/", 403, "GET")


@pytest.fixture
def plant():
    contract = w.contract(w.program("te-cpp"))
    w.readings("1001", "2025-06", 100)
    return contract


JUNE = {"month": "2025-06", "through": "2025-06"}


def test_a_what_if_prices_a_prospects_meter_from_the_tariff(analyst, plant):
    question = {"meters": [{"meter": "1001", "multiplier": "2"}], "program": plant.program_id, **JUNE}
    answer = analyst.post("what-if/", **question, terms={"voltage": "primary"})
    # 200 kW, with 1.1625 cents for capacity. June's 21 workdays have 25,200 kWh at midday and 42,000 on the shoulders,
    # at 6.3935 cents: 1,611.16 and 2,685.27. The other 76,800 at 4.2828 are 3,289.19, and the fee is 37.50.
    assert (answer["net"]["actual"], answer["net"]["metered"]) == ("0.00", "7623.12")
    assert [month["label"] for month in answer["by_month"]] == ["2025-06"]
    csv = analyst.send("POST", "what-if/file/", question | {"terms": {"voltage": "primary"}}).text
    assert "energy_midday,1611.16" in csv


def test_a_what_if_without_readings_is_held_and_never_zero(analyst, plant):
    answer = analyst.post("what-if/", contract=plant.pk, month="2025-05", through="2025-05")
    assert (answer["net"]["metered"], len(answer["holds"])) == (None, 1)


def test_a_what_if_needs_one_subject_and_the_terms_that_its_tariff_reads(analyst, plant):
    assert analyst.refused("what-if/", 400, **JUNE)[0]["field"] == "contract"
    assert analyst.refused("what-if/", 400, meters=[{"meter": "1001"}], **JUNE)[0]["field"] == "program"
    assert "firm load" in analyst.refused("what-if/", contract=plant.pk, tariff="irp-d-rider", **JUNE)[0]["message"]


def test_baseline_error_is_the_share_by_which_a_day_differs_from_those_before(analyst, plant):
    w.readings("1001", w.period("2025-06-24 14:00", 4), 80)
    days = {"contract": plant.pk, "first": "2025-06-24", "last": "2025-06-24"}
    workdays = analyst.get("baseline-errors/", **days)[0]
    # The baseline is 100 kW and the load 80: 20 too high, a quarter of the load.
    assert (workdays["days"], workdays["mean_kw"], workdays["bias"]) == (1, 80, 0.25)
    assert "must end after" in analyst.refused("baseline-errors/", 409, "GET", **days, to_hour=9)[0]["message"]
