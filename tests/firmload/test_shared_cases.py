import json
from decimal import Decimal

import pytest

from firmload.replay.player import replay
from firmload.replay.results import as_json
from tests.support.environment import SHARED

pytestmark = [pytest.mark.django_db, pytest.mark.slow]

CASES = sorted(str(path.parent.relative_to(SHARED)) for path in SHARED.glob("*cases/*/case.toml"))


def comparable(result):
    statements = {}
    for each in result["statements"]:
        lines = {code: Decimal(amount) for code, amount in each.get("lines", {}).items() if Decimal(amount)}
        total = Decimal(each["total"]) if "total" in each else None
        statements[each["account"], each["month"]] = (
            lines,
            total,
            set(each.get("findings", [])),
            set(each.get("held", [])),
        )
    return {name: set(codes) for name, codes in result["decisions"].items()}, statements


@pytest.mark.parametrize("name", CASES or ["absent"])
def test_a_shared_case_gives_its_expected_result(shared, name):
    folder = shared / name
    assert comparable(as_json(replay(folder))) == comparable(json.loads((folder / "expected.json").read_text()))
