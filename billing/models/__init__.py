from billing.models.entries import BillingFigures, Dispute, LedgerAccount, ManualLine, Spreadsheet
from billing.models.layouts import ChargeCode, PostingColumn, PostingLayout
from billing.models.postings import Posting, PostingBatch
from billing.models.readings import DayOfReadings, Import, ImportedSeries, SavedMapping
from billing.models.runs import Run, RunPart
from billing.models.statements import EstimateApproval, OutOfDate, Settlement, Statement, StatementLine, TariffText

__all__ = [
    "BillingFigures",
    "ChargeCode",
    "DayOfReadings",
    "Dispute",
    "EstimateApproval",
    "Import",
    "ImportedSeries",
    "LedgerAccount",
    "ManualLine",
    "OutOfDate",
    "Posting",
    "PostingBatch",
    "PostingColumn",
    "PostingLayout",
    "Run",
    "RunPart",
    "SavedMapping",
    "Settlement",
    "Spreadsheet",
    "Statement",
    "StatementLine",
    "TariffText",
]
