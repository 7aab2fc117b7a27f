"""Running the notice worker's steps by hand, at a chosen time."""

from urllib.parse import urlsplit

from dr_programs.models import Contact
from notifications.links import link_to
from notifications.operations.escalation import escalate_due
from notifications.operations.milestones import write_due_milestones
from notifications.operations.sending import send_due
from tests.support.world import at


def sweep(when):
    now = at(when) if isinstance(when, str) else when
    write_due_milestones(now)
    escalate_due(now)
    send_due(lambda: now)


def contacts(*orders):
    """Email contacts a@…, b@…, in these places on the list."""
    return [
        Contact(name=name.upper(), order=order, address=f"{name}@plant.example")
        for name, order in zip("abcdef", orders, strict=False)
    ]


def path_of(delivery):
    return urlsplit(link_to(delivery)).path
