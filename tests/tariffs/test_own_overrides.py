import pytest

from dr_programs.library import shipped_tariffs
from dr_programs.operations.tariffs import save_own_tariff
from firmload.roles import AUDITOR, OPERATOR
from tests.api.callers import Caller
from tests.support import world as w


@pytest.mark.django_db
@pytest.mark.parametrize(
    ("tariff", "role", "is_shown"),
    [("ours", OPERATOR, False), ("ours", AUDITOR, True), ("irp-d-rider", OPERATOR, True)],
)
def test_the_api_gives_an_own_tariffs_overrides_only_to_a_role_that_may_read_the_tariff(tariff, role, is_shown):
    save_own_tariff(shipped_tariffs()["irp-d-rider"].replace('name = "irp-d-rider"', 'name = "ours"'), **w.by())
    program, caller = w.program(tariff, "program_cap_kw = 98765"), Caller(w.staff(role))
    for path in ("programs/", f"programs/{program.pk}/versions/"):
        assert ("98765" in str(caller.rows(path))) == is_shown
