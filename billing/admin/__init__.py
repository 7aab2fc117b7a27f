"""The console's pages for imports, readings, statements and reports."""

from billing.admin import entries, impact, imports, layouts, panels, postings, statements

__all__ = ["entries", "impact", "imports", "layouts", "panels", "postings", "statements"]
