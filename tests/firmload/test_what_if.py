"""The page and command. The plant's firm load is 1,000 kW; it uses 5,000, and came down to 1,500 for 3 hours."""

import csv
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.urls import reverse

from dr_programs.library import shipped_tariffs
from dr_programs.models import Meter
from dr_programs.operations.programs import tariff_source
from dr_programs.operations.tariffs import save_own_tariff
from dr_programs.tariffs.parsing import parse_tariff
from firmload.roles import AUDITOR
from tests.support import world as w

pytestmark = [pytest.mark.django_db, pytest.mark.slow]

JUNE = ["--month", "2025-06", "--through", "2025-06"]


@pytest.fixture
def plant():
    contract = w.contract(w.program())
    w.call(contract.program, "discretionary", "2025-06-24 14:00", 3, prices=["0.2"] * 3)
    w.readings("1001", "2025-06", 5000, [("2025-06-24 14:00", 3, 1500)])
    return contract


def what_if(*arguments):
    out = StringIO()
    call_command("what-if", *arguments, stdout=out, stderr=StringIO())
    return out.getvalue()


def test_the_command_prints_the_columns_side_by_side(plant):
    rows = [line.split() for line in what_if("--account", "1001", *JUNE, "--term", "firm_kw=2000").splitlines()]
    # 4,000 and 3,000 kW × $8.21; 500 and 3,000 kW × 3 h × $0.40.
    assert ["demand_credit", "−$32,840.00", "−$24,630.00", "$8,210.00", "−$24,630.00", "−$24,630.00"] in rows
    assert ["failure_penalty", "$600.00", "$0.00", "−$600.00", "$0.00", "$3,600.00"] in rows


def test_the_csv_of_a_prospect_under_an_own_tariff_has_no_amount_for_a_held_month(plant):
    save_own_tariff(tariff_source("irp-d-rider").replace("irp-d-rider", "ten").replace("8.21", "10"), **w.by())
    Meter.objects.create(number="P1")
    w.readings("P1", "2025-06", 3000)
    terms = ["--term", "firm_kw=1000", "--term", "interruptible_kw=2000", "--tariff", "ten", "--csv"]
    text = what_if("--meter", "P1", "--program", "irp-d-rider", "--month", "2025-06", "--through", "2025-07", *terms)
    rows = [row for row in csv.DictReader(StringIO(text)) if row["column"] == "If it complied"]
    assert {(row["month"], row["group"], row["amount"]) for row in rows} == {
        ("2025-06", "Credits", "-20000.00"),
        ("2025-07", "held", ""),
    }


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "Name a customer"),
        (["--account", "9"], "no contract for the account 9"),
        (["--meter", "1001"], "A prospect needs --program"),
        (["--meter", "9", "--program", "irp-d-rider"], "There is no meter '9'"),
        (["--account", "1001", "--tariff", "none"], "no tariff named 'none'"),
        (["--account", "1001", "--term", "colour=red"], "'colour=red' is not a term"),
        (["--account", "1001", "--term", "firm_kw=lots"], r"Firm load \(kW\): Enter a number"),
        (["--account", "1001", "--term", "firm_kw=-1"], "greater than or equal to 0"),
    ],
)
def test_the_command_names_what_is_wrong(plant, arguments, words):
    with pytest.raises(CommandError, match=words):
        what_if(*arguments, *JUNE)


def test_the_page_is_reached_from_the_contract_and_shows_figures_holds_and_refusals(client, plant):
    client.force_login(w.staff(AUDITOR))
    url = reverse("admin:what_if", args=[plant.pk])
    assert url in client.get(reverse("admin:dr_programs_contract_change", args=[plant.pk])).text
    question = {"first": "2025-06", "last": "2025-07", "program": plant.program_id, "firm_kw": "2000"}
    page = client.get(url, question).text
    assert all(words in page for words in ("−$24,630.00", "$3,600.00", "fl-held", "lacks kWh readings"))
    assert "needs the maximum curtailable load" in client.get(url, question | {"tariff": "elr-2016"}).text
    assert "2025-06,As it is,Penalties,failure_penalty,600.00" in client.get(url, question | {"csv": ""}).text


@pytest.mark.parametrize("name", shipped_tariffs())
def test_every_shipped_tariff_can_be_tried_given_the_terms_that_it_needs(client, plant, name):
    w.call(plant.program, "emergency", "2025-06-26 14:00", 2)
    plant.devices.create(serial="T1", kind="cooling_unit", method="setback")
    client.force_login(w.staff(AUDITOR))
    url = reverse("admin:what_if", args=[plant.pk])
    fields = client.get(url).context["form"].terms
    tariff = parse_tariff(tariff_source(name))
    needed = (tariff.required_terms | tariff.option_parts) - {"firm_kw", "voltage"}
    terms = {term: fields[term].choices[-1][0] if hasattr(fields[term], "choices") else 2 for term in needed}
    question = {"first": "2025-06", "last": "2025-06", "program": plant.program_id, "tariff": name}
    terms |= {"firm_demand_charge": 20} if "firm_demand_charge" in tariff.optional_terms else {}
    context = client.get(url, question | terms).context
    assert (context["form"].errors, context.get("breaches")) == ({}, None)
    assert context["answer"].comparison.by_month()[0][0].cells[0] == -32840 + 600
