"""A fault in each step of a month end: staging an import, confirming it, settling and issuing."""

import pytest

from tests.faults.month import CONTRACTS, COUNTING, EACH_PROGRAM, ISSUED, STAGED, STATEMENTS, books
from tests.faults.site import FAULTS, sigkill
from tests.support.servers import wait_for

pytestmark = pytest.mark.parametrize(("kind", "fault"), FAULTS)

_NAMES = """
    from datetime import date, timedelta
    from django.core.files import File
    from django.utils import timezone
    from billing import tasks
    from billing.models import Import, Statement
    from billing.operations import runs, uploads
    from billing.readers.series import ReadOptions
    at, june, record = timezone.now(), date(2025, 6, 1), Import.objects.first()
    """


def test_a_struck_command_stores_none_of_its_step_and_can_be_run_again(new_site, control, readings, kind, fault):
    def strike(rows, above, *command):
        pid, process = site.hold(rows, above, lambda: site.begin(*command))
        logged = len(site.log.read_text())
        with fault(site, pid):
            assert process.wait(120) == (-9 if fault is sigkill else 1)
        assert site.count(rows) == above
        if fault is not sigkill:
            wait_for(lambda: site.says(["The database failed"], logged), "the command's message")

    with new_site(kind) as site:
        strike(STAGED, 0, "import", readings)
        strike(COUNTING, 0, "import", readings)
        # All of it is new, so nothing that the two failures staged ever counted.
        assert "11,520 values: 11,520 new" in site.run("import", readings).stdout

        strike(STATEMENTS, EACH_PROGRAM, "settle", "--month=2025-06")
        assert site.count("billing_settlement") == EACH_PROGRAM
        assert site.run("settle", "--month=2025-06").stdout == f"{CONTRACTS} ready.\n"

        strike(ISSUED, EACH_PROGRAM, "issue", "--month=2025-06")
        assert site.count("notifications_notice WHERE topic = 'statement'") == EACH_PROGRAM
        assert site.run("issue", "--month=2025-06").stdout == f"{EACH_PROGRAM} issued.\n"

        # A worker later takes up the parts that the struck commands left, and clears what they staged.
        assert site.count("billing_runpart WHERE due_at IS NOT NULL") == 2
        site.python(f"""{_NAMES}
    while runs.do_a_part(lambda: at + timedelta(hours=1)):
        pass
    uploads.discard_abandoned(at + timedelta(days=8))""")
        assert books(site) == books(control)
        assert len([path for path in (site.home / "files").rglob("*") if path.is_file()]) == 1


def test_a_struck_workers_job_is_finished_with_nobodys_help(new_site, control, readings, kind, fault):
    def strike(rows, above, code, jobs):
        pid, _ = site.hold(rows, above, lambda: site.python(_NAMES + code))
        with fault(site, pid):
            pass
        wait_for(lambda: not site.count(f"{jobs} WHERE due_at IS NOT NULL"), "the job to be finished", 300)
        assert site.query(f"SELECT tries FROM {jobs} ORDER BY id DESC")[0][0] >= 2

    with new_site(kind) as site:
        serve = site.begin("serve", "--only=bulk", "--only=scheduler")
        upload = f"uploads.upload(File(open({str(readings)!r}, 'rb')), options=ReadOptions(), at=at, by='analyst')"
        strike(STAGED, 0, upload, "billing_import")
        assert site.query("SELECT status, problem FROM billing_import") == [("preview", "")]
        confirm = "uploads.request_confirmation(record, create_meters=False, at=at, by='analyst')"
        strike(COUNTING, 0, confirm, "billing_import")
        settle = "runs.start_settling(w.Contract.objects.all(), first=june, last=june, at=at, by='analyst')"
        strike(STATEMENTS, EACH_PROGRAM, settle, "billing_runpart")
        issue = "runs.start_issuing(Statement.objects.all(), at=at, by='approver')"
        strike(ISSUED, EACH_PROGRAM, issue, "billing_runpart")
        assert books(site) == books(control)
        assert serve.poll() is None
