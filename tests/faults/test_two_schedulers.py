from collections import Counter

import pytest

from tests.faults.month import CONTRACTS, ISSUED, books
from tests.support.servers import wait_for

_AN_EVENT_THAT_HAS_JUST_ENDED = f"""
    from datetime import timedelta
    from django.utils import timezone
    program, start = w.program("elr-2016"), timezone.now().replace(second=0, microsecond=0) - timedelta(minutes=121)
    for each in range({CONTRACTS}):
        w.contract(program, f"300{{each}}")
    w.call(program, "emergency", start.isoformat(), 2, called=(start - timedelta(hours=3)).isoformat(), told=False)
"""
_ISSUE = """
    from billing.models import Statement
    from billing.operations.runs import start_issuing
    start_issuing(Statement.objects.all(), **w.by(w.datetime.now(w.UTC)))
"""
_ALL_CLEARS = "notifications_notice WHERE topic = 'all_clear'"


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_with_two_of_every_process_nothing_is_told_or_billed_twice(new_site, control, readings, mail_server, kind):
    def under_way(task):
        return site.tripwire.senders(task)[0]

    def ended(task):
        return site.tripwire.senders(task)[1]

    with new_site(kind) as site:
        # The lease of a delivery must outlast the hold, or sending it again would be right.
        site.environment |= {"EMAIL_URL": mail_server.url, "FIRMLOAD_LEASE_SECONDS": "600"}
        site.run("import", readings)
        site.run("settle", "--month=2025-06")
        for _ in range(2):
            site.begin("serve", "--only=notices", "--only=bulk", "--only=scheduler")
        for task in ("notifications.tasks.sweep", "billing.tasks.sweep"):
            wait_for(lambda task=task: len(set(ended(task))) == 2, "both schedulers", 300)

        # One sweep's all-clears stay uncommitted until both schedulers have sent others to the same event.
        site.hold(_ALL_CLEARS, 0, lambda: site.python(_AN_EVENT_THAT_HAS_JUST_ENDED))
        wait_for(lambda: len(set(under_way("notifications.tasks.sweep"))) == 2, "other sweeps")
        site.tripwire.release()

        site.python(_ISSUE)
        wait_for(lambda: site.count(ISSUED) == CONTRACTS, "the statements")
        since = len(ended("billing.tasks.sweep"))
        wait_for(lambda: len(set(ended("billing.tasks.sweep")[since:])) == 2, "another sweep of each scheduler")
        for jobs in ("billing_runpart WHERE due_at IS NOT NULL", "notifications_delivery WHERE status = 'pending'"):
            wait_for(lambda jobs=jobs: not site.count(jobs), "the work to end")

        assert site.count(_ALL_CLEARS) == CONTRACTS
        assert site.count("billing_runpart WHERE tries <> 1") == 0
        assert books(site) == books(control)
    # An all-clear to each customer of the event, and a statement to each of the others.
    letters = Counter(message["To"].addresses[0].domain for message in mail_server.messages)
    assert list(letters.values()) == [1] * 2 * CONTRACTS
