"""The manual's links lead somewhere, and its tariff examples are ones that the product takes."""

import re
import tomllib
from decimal import Decimal
from typing import get_args

import pytest
from pydantic import TypeAdapter

from dr_programs.library import shipped_tariffs
from dr_programs.limits.verdict import AnyLimit
from dr_programs.tariffs.charges import EventCharge, MonthlyCharge
from dr_programs.tariffs.eligibility import AnyRule
from dr_programs.tariffs.parsing import parse_tariff
from firmload.replay.format import Case, CaseBilling, CaseTerms
from tests.support.environment import ROOT

DOCS = ROOT / "docs"


def first_toml(page):
    return re.search(r"```toml\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)[1]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_between_pages_leads_somewhere():
    links = [
        (page, *link.partition("#")[::2])
        for page in [ROOT / "README.md", *DOCS.rglob("*.md")]
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text())
    ]
    assert len(links) > 50
    for page, name, anchor in links:
        target = page.parent / name if name else page
        assert target.exists(), (page.name, name)
        assert not anchor or anchor in anchors(target), (page.name, name, anchor)


@pytest.mark.parametrize(
    ("heading", "union", "key"),
    [
        ("Limits", AnyLimit, "rule"),
        ("Eligibility", AnyRule, "rule"),
        ("Charges for a period", MonthlyCharge, "mechanism"),
        ("Charges for an event", EventCharge, "mechanism"),
    ],
)
def test_each_rule_and_mechanism_has_a_valid_example(heading, union, key):
    section = (DOCS / "tariff-files.md").read_text().split(f"## {heading}\n")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `(\w+)` \| (?:`(.*?)` )?\|", section, re.MULTILINE)
    examples = [f'{key} = "{name}", clause = "1"{", " * bool(keys)}{keys}' for name, keys in rows]
    tables = [tomllib.loads(f"x = {{ {example} }}", parse_float=Decimal)["x"] for example in examples]
    assert {type(TypeAdapter(union).validate_python(table)) for table in tables} == set(get_args(get_args(union)[0]))


def test_the_whole_examples_are_valid():
    assert parse_tariff(first_toml("tariff-files.md")).name == "mill"
    assert Case.model_validate(tomllib.loads(first_toml("cases.md"), parse_float=Decimal)).program.tariff == "ecs"


@pytest.mark.parametrize(
    ("page", "names"),
    [("tariffs/common.md", shipped_tariffs()), ("cases.md", [*CaseTerms.model_fields, *CaseBilling.model_fields])],
)
def test_nothing_is_left_out(page, names):
    assert [name for name in names if f"`{name}`" not in (DOCS / page).read_text()] == []
