"""The console's pages that reach across packages."""

from firmload.admin import contract_corrections, contract_life, tokens, users

__all__ = ["contract_corrections", "contract_life", "tokens", "users"]
