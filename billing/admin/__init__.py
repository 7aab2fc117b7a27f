"""The console's pages for imports and statements."""

from billing.admin import figures, imports, statements

__all__ = ["figures", "imports", "statements"]
