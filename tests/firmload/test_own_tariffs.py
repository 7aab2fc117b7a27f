from datetime import date
from fractions import Fraction
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.urls import reverse

from dr_programs.library import shipped_tariffs
from dr_programs.models import LogEntry, OwnTariff, Program
from dr_programs.operations.tariffs import adopt_tariff, fingerprint, remove_own_tariff, save_own_tariff
from dr_programs.refusals import Refusal
from dr_programs.tariffs.description import description_text
from dr_programs.tariffs.parsing import parse_tariff
from firmload.roles import OPERATOR, RATES
from tests.support import world as w
from tests.support.installation import Installation

pytestmark = pytest.mark.django_db

RIDER = shipped_tariffs()["irp-d-rider"]
MILL = RIDER.replace('"irp-d-rider"', '"mill"').replace("AEP Ohio Rider IRP-D", "Mill deal").replace("8.21", "9.37")


@pytest.fixture
def mill():
    return save_own_tariff(MILL, **w.by())


@pytest.fixture
def rates(client):
    client.force_login(w.staff(RATES))
    return client


def page(name, *args):
    return reverse(f"admin:{name}", args=args)


def tariffs(*arguments):
    out = StringIO()
    call_command("tariffs", *map(str, arguments), stdout=out)
    return out.getvalue()


def rate_on(program, day):
    return Program.objects.get(pk=program.pk).tariff_on(day).charges[0].dollars_per_kw


@pytest.mark.parametrize("name", shipped_tariffs())
def test_a_description_has_every_rule_and_charge_with_its_clause(name):
    tariff = parse_tariff(shipped_tariffs()[name])
    text = description_text(tariff)
    limits = [limit for kind in tariff.events.values() for limit in kind.limits]
    for part in [*tariff.eligibility, *limits, *tariff.all_charges]:
        assert f"{part.describe().removesuffix('.')}. [{part.clause}]" in text


def test_editing_or_removing_a_tariff_changes_no_program_that_adopted_it(mill):
    program = adopt_tariff("mill", program=w.program(), effective_on=date(2025, 7, 1), **w.by())
    remove_own_tariff(save_own_tariff(MILL.replace("9.37", "1"), replacing=mill, **w.by()), **w.by())
    assert [rate_on(program, day) for day in (date(2025, 6, 30), date(2025, 7, 1))] == [
        Fraction("8.21"),
        Fraction("9.37"),
    ]
    assert not OwnTariff.objects.exists()


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (RIDER, "name: 'irp-d-rider' ships with Firmload"),
        (MILL, "name: you already have a tariff named 'mill'"),
        (MILL.replace("9.37", "-1"), r"charges\[1\].dollars_per_kw: -1 is negative"),
        ("name = ", "not valid TOML"),
        ("#" * 100_001, "at most 100,000"),
    ],
    ids=["shipped", "taken", "negative", "broken", "long"],
)
def test_a_bad_tariff_is_refused_by_its_key(mill, source, words):
    with pytest.raises(Refusal, match=words):
        save_own_tariff(source, **w.by())
    assert OwnTariff.objects.get().source == MILL


def test_an_edit_of_a_text_that_has_since_changed_is_refused(mill):
    save_own_tariff(MILL.replace("9.37", "9.5"), replacing=mill, edited_from=fingerprint(MILL), **w.by())
    with pytest.raises(Refusal, match="Someone changed mill"):
        save_own_tariff(MILL.replace("9.37", "9.6"), replacing=mill, edited_from=fingerprint(MILL), **w.by())


def test_the_log_which_every_role_reads_quotes_no_rate(mill):
    save_own_tariff(MILL.replace("9.37", "9.5").replace("\n", "\r\n"), replacing=mill, **w.by())
    assert list(LogEntry.objects.values_list("summary", flat=True)) == [
        "Changed own tariff: 1 line added, 1 removed.",
        "Added own tariff.",
    ]


def test_a_copy_gets_a_free_name_and_checking_it_stores_nothing(rates):
    copy = page("copy_tariff", "irp-d-rider")
    source = rates.get(copy).context["form"].initial["source"]
    assert source == RIDER.replace('"irp-d-rider"', '"irp-d-rider-copy"')
    assert "$8.21" in rates.post(copy, {"source": source, "check": ""}).text
    assert not OwnTariff.objects.exists()
    assert rates.post(copy, {"source": source}).url == page("own_tariff", OwnTariff.objects.get().pk)
    assert 'name = "irp-d-rider-copy-2"' in rates.get(copy).context["form"].initial["source"]


def test_a_title_stays_text(rates):
    row = save_own_tariff(MILL.replace("Mill deal", "<b>Mill</b>"), **w.by())
    for url in (page("tariffs"), page("own_tariff", row.pk), page("adopt_tariff", "mill")):
        assert "&lt;b&gt;Mill" in (text := rates.get(url).text)
        assert "<b>Mill" not in text


def test_adoption_is_refused_without_a_date_with_a_bad_override_or_against_a_contract(rates, mill):
    program = w.contract(w.program()).program
    adopt, data = page("adopt_tariff", "mill"), {"program": program.pk, "effective_on": "2025-07-01"}
    assert "Give the date" in rates.post(adopt, {"program": program.pk}).text
    assert "name a new one" in rates.post(adopt, {}).text
    assert "no parameter colour" in rates.post(adopt, data | {"overrides": "colour = 1"}).text
    assert "capped at 100 kW" in rates.post(adopt, data | {"overrides": "program_cap_kw = 100"}).text
    assert program.versions.model.objects.count() == 1
    assert rates.post(adopt, data).status_code == 302
    save_own_tariff(MILL.replace("9.37", "1"), replacing=mill, **w.by())
    assert "an earlier text" in rates.get(page("own_tariff", mill.pk)).text


def test_the_program_form_offers_own_tariffs(rates, mill):
    assert "Mill deal (mill, your own)" in rates.get(page("dr_programs_program_add")).text


def test_an_operator_sees_neither_an_own_tariff_nor_a_programs_copy_of_it(client, mill):
    program = w.program("mill", "program_cap_kw = 77777", name="Special")
    client.force_login(w.staff(OPERATOR))
    assert "Mill deal" not in client.get(page("tariffs")).text
    assert client.get(page("shipped_tariff", "mill")).status_code == 404
    assert client.get(page("tariff_version", program.versions.get().pk)).status_code == 403
    response = client.get(page("dr_programs_program_change", program.pk))
    assert (response.status_code, "77777" in response.text, "450000" in response.text) == (200, False, False)


def test_a_stored_tariff_that_an_upgrade_made_invalid_can_still_be_opened_and_mended(rates):
    row = OwnTariff.objects.create(name="mill", title="Mill deal", source=f"retired = 1\n{MILL}")
    assert "retired: is not a known key" in rates.get(page("own_tariff", row.pk)).text
    assert rates.get(page("what_if_prospect")).status_code == 200
    assert rates.post(page("edit_tariff", row.pk), {"source": MILL}).status_code == 302


@pytest.mark.slow
def test_the_command_lists_describes_and_prints(mill):
    assert [line.split()[0] for line in tariffs().splitlines()] == sorted([*shipped_tariffs(), "mill"])
    assert "$9.37" in tariffs("mill")
    assert tariffs("mill", "--toml") == MILL
    with pytest.raises(CommandError, match="no tariff named 'mil'"):
        tariffs("mil")


def test_the_command_checks_a_file_and_gives_each_problem_a_line(tmp_path):
    file = tmp_path / "mill.toml"
    file.write_text(MILL, "utf-8-sig")
    assert tariffs("--check", file).startswith("Mill deal (mill)")
    file.write_text(MILL.replace("9.37", '"lots"').replace("tags =", "tgas ="), "utf-8")
    with pytest.raises(CommandError) as error:
        tariffs("--check", file)
    assert str(error.value).splitlines()[1:] == [
        f"{file}: charges[1].dollars_per_kw: 'lots' is not a number",
        f"{file}: tgas: is not a known key",
    ]
    file.write_bytes(b"\xff\xfe\x00")
    for path, words in ((file, "not UTF-8"), (tmp_path / "absent.toml", "No such file")):
        with pytest.raises(CommandError, match=words):
            tariffs("--check", path)


def test_the_command_lists_the_shipped_tariffs_before_there_is_a_database_or_its_tables(tmp_path):
    installation, database = Installation(tmp_path / "home"), tmp_path / "home" / "firmload.sqlite3"
    before = installation.run("tariffs").stdout
    assert not database.exists()
    database.touch()
    assert installation.run("tariffs").stdout == before
    assert [line.split()[0] for line in before.splitlines()] == sorted(shipped_tariffs())
