from billing.models.figures import BillingFigures
from billing.models.readings import DayOfReadings, Import
from billing.models.statements import Statement, StatementLine

__all__ = ["BillingFigures", "DayOfReadings", "Import", "Statement", "StatementLine"]
