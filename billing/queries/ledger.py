"""The general ledger's account for a line."""

from billing.models import LedgerAccount, StatementLine


def ledger_accounts() -> dict[str, str]:
    """By code, or by `code:program id` where one program has its own."""
    rows = LedgerAccount.objects.all()
    return {f"{row.code}:{row.program_id}" if row.program_id else row.code: row.account for row in rows}


def ledger_account(accounts: dict[str, str], line: StatementLine, program_id: int) -> str:
    return accounts.get(f"{line.code}:{program_id}") or accounts.get(line.code) or line.ledger_account
