"""The general ledger's account for a line."""

from collections.abc import Mapping

from billing.models import LedgerAccount, StatementLine
from billing.models.layouts import code_key


def ledger_accounts() -> dict[str, str]:
    """By code, or by `code:program id` where one program has its own."""
    return {code_key(row.code, row.program_id): row.account for row in LedgerAccount.objects.all()}


def ledger_account(accounts: dict[str, str], line: StatementLine, program_id: int) -> str:
    return for_code(accounts, line.code, program_id) or line.ledger_account


def for_code(table: Mapping[str, str], code: str, program_id: int) -> str:
    """The program's own entry, or else the one for every program."""
    return table.get(code_key(code, program_id)) or table.get(code, "")
