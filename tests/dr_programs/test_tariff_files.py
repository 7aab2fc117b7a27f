import pytest

from dr_programs.library import shipped_tariffs
from dr_programs.tariffs.description import description_text
from dr_programs.tariffs.parsing import InvalidTariff, parse_tariff

RIDER = shipped_tariffs()["irp-d-rider"]


@pytest.mark.parametrize("name", shipped_tariffs())
def test_a_shipped_tariff_is_valid_and_named_as_its_file(name):
    assert parse_tariff(shipped_tariffs()[name]).name == name


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("hours = 12,", "hours = -12,", r"events.discretionary.limits\[5\].hours: -12 is negative"),
        ("hours = 12,", 'hours = "12",', r"limits\[5\].hours: '12' is not a number"),
        ("hours = 12,", "hours = 12, huors = 3,", r"limits\[5\].huors: is not a known key"),
        ("hours = 12,", "", r"limits\[5\].hours: is required"),
        ('rule = "gap"', 'rule = "gaps"', r"limits\[8\]: .*'gaps'"),
        ("hours = 12,", 'hours = 12, together_with = ["other"],', "no kind of event named other"),
        ("dollars_per_kw = 8.21", "dollars_per_kw = nan", r"charges\[1\].dollars_per_kw: NaN is not a number"),
        ('"$program_cap_kw"', '"$cap"', "parameter that is not declared"),
        ('name = "irp-d-rider"', "name = ", "not valid TOML"),
    ],
)
def test_a_fault_in_a_tariff_file_is_named_by_its_key(old, new, problem):
    assert old in RIDER
    with pytest.raises(InvalidTariff, match=problem):
        parse_tariff(RIDER.replace(old, new))


@pytest.mark.parametrize(
    ("overrides", "problem"),
    [
        ("program_cap = 1", "no parameter program_cap. Its parameters are program_cap_kw"),
        ('program_cap_kw = "lots"', "program_cap_kw: 'lots' is not a number"),
        ('above_nomination = "free"', "above_nomination: .*'penalty' or 'cost'"),
        ("program_cap_kw", "overrides is not valid TOML"),
    ],
)
def test_a_bad_override_is_named(overrides, problem):
    with pytest.raises(InvalidTariff, match=problem):
        parse_tariff(RIDER, overrides)


def test_an_override_reaches_every_place_that_refers_to_it():
    tariff = parse_tariff(shipped_tariffs()["elr-2015"], "tax_rate = 0.005")
    assert {charge.tax_rate * 1000 for kind in tariff.events.values() for charge in kind.charges} == {5}


@pytest.mark.parametrize("name", ["irp-d-rider", "irp-d-schedule-op", "irp-d-schedule-csp"])
def test_a_demand_credit_is_described_with_its_ratchet_and_its_other_floors(name):
    assert (
        "60% of firm plus interruptible load, 60% of the highest billing demand of the previous 11 months and the "
        "contract's minimum (1,000 kW if it states none)"
    ) in description_text(parse_tariff(shipped_tariffs()[name]))


def test_a_demand_credit_without_a_ratchet_is_described_without_one():
    tariff = parse_tariff(RIDER.replace("ratchet_months = 11", "ratchet_months = 0"))
    assert "highest billing demand" not in description_text(tariff)
