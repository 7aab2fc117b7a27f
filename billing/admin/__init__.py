"""The console's pages for imports, readings, statements and reports."""

from billing.admin import entries, imports, panels, postings, statements

__all__ = ["entries", "imports", "panels", "postings", "statements"]
