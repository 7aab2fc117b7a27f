from billing.models.entries import BillingFigures, Dispute, LedgerAccount, ManualLine
from billing.models.postings import Posting, PostingBatch
from billing.models.readings import DayOfReadings, Import, ImportedSeries, SavedMapping
from billing.models.runs import Run, RunPart
from billing.models.statements import OutOfDate, Settlement, Statement, StatementLine, TariffText

__all__ = [
    "BillingFigures",
    "DayOfReadings",
    "Dispute",
    "Import",
    "ImportedSeries",
    "LedgerAccount",
    "ManualLine",
    "OutOfDate",
    "Posting",
    "PostingBatch",
    "Run",
    "RunPart",
    "SavedMapping",
    "Settlement",
    "Statement",
    "StatementLine",
    "TariffText",
]
