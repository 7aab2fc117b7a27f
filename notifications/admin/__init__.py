"""The console's pages for notices and the mailbox."""

from notifications.admin import mailbox, notices, panels

__all__ = ["mailbox", "notices", "panels"]
