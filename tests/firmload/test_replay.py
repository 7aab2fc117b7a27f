import io
import json
from dataclasses import fields

import pytest
from django.core.management import CommandError, call_command

from dr_programs.models import Program
from dr_programs.tariffs.terms import Terms
from firmload.replay.format import BadCase, CaseTerms
from firmload.replay.player import replay
from tests.support import world as w

pytestmark = pytest.mark.django_db

CASE = """
title = "One event"
months = ["2025-06"]
[program]
tariff = "irp-d-rider"
[[contracts]]
account = "1001"
starts_on = 2024-01-01
firm_kw = 1000
interruptible_kw = 5000
billing = [{ month = "2025-06", billing_demand_kw = 3000 }]
[[events]]
id = "e"
kind = "discretionary"
called_at = 2025-06-24T13:00:00-04:00
start = 2025-06-24T14:00:00-04:00
end = 2025-06-24T17:00:00-04:00
[[events.nominations]]
id = "n"
account = "1001"
hour = 2025-06-24T16:00:00-04:00
kw = 1000
made_at = 2025-06-24T13:30:00-04:00
"""


def folder_with(tmp_path, text, name="case"):
    (folder := tmp_path / name).mkdir()
    (folder / "case.toml").write_text(text)
    return str(folder)


def test_a_case_prints_its_decisions_and_statements_and_leaves_the_real_database_alone(tmp_path, woken):
    w.program(name="Real")
    out = io.StringIO()
    call_command("replay", folder_with(tmp_path, CASE), stdout=out)
    assert "e: refused\n  The event must be called at least 100 minutes ahead" in out.getvalue()
    assert "−$16,420.00" in out.getvalue()  # 2,000 kW × $8.21
    assert ([program.name for program in Program.objects.all()], woken) == (["Real"], [])


def test_a_bad_case_keeps_its_line_so_that_the_others_stay_in_step(tmp_path):
    out = io.StringIO()
    with pytest.raises(CommandError, match="cannot read case"):
        call_command("replay", "--json", str(tmp_path / "none"), folder_with(tmp_path, CASE), stdout=out)
    bad, good = map(json.loads, out.getvalue().splitlines())
    assert "error" in bad
    assert good["decisions"] == {"e": ["notice"], "n": ["no_offered_price"]}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"irp-d-rider"', '"irp"', "no tariff named 'irp'"),
        ("firm_kw = 1000", 'firm_kw = "a lot"', r"contracts\[1\].firm_kw: 'a lot' is not a number"),
        ("firm_kw = 1000", "firm_kv = 1000", r"contracts\[1\].firm_kv: is not a known key"),
        ("firm_kw = 1000", "firm_kw = -1", "contract 1001: Firm load"),
        ("interruptible_kw = 5000", "interruptible_kw = 5", "contract 1001: .*at least 1,000 kW"),
        ("T17:00:00-04:00", "T17:00:00", r"events\[1\].end: .*with its offset"),
        ("T17:00:00-04:00", "T11:00:00-04:00", "end must be after start"),
        ('["2025-06"]', '["June"]', r"months\[1\]: 'June' is not a month"),
        ('id = "n"', 'id = "e"', "the id 'e' is used twice"),
        ('account = "1001"\nhour', 'account = "9"\nhour', "account '9', which has no contract"),
        ("firm_kw = 1000", 'firm_kw = 1000\nmeters = [{ file = "gone.csv" }]', "gone.csv: No such file"),
        ("[program]", "[program]\nparameters = { wholesale = 1 }", "no parameter wholesale"),
        ("[program]", "[program", "not valid TOML"),
    ],
)
def test_a_fault_in_a_case_is_named(tmp_path, old, new, words):

    assert old in CASE
    with pytest.raises(BadCase, match=words):
        replay(tmp_path / folder_with(tmp_path, CASE.replace(old, new)))


def test_a_case_can_state_every_term_that_a_contract_has():
    assert set(CaseTerms.model_fields) == {field.name for field in fields(Terms)}
