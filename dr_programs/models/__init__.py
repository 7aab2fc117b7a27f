from dr_programs.models.changes import ChangeRequest, SourceList
from dr_programs.models.choices import Device, EventOption
from dr_programs.models.contacts import Contact
from dr_programs.models.contracts import Contract, ContractMeter, ContractTerms, Customer, Meter, OpeningMonth
from dr_programs.models.counters import Counter
from dr_programs.models.cycles import ReadingCycle, ReadingDate
from dr_programs.models.events import Event, EventRevision, Nomination, Participation, ReplacementPrice
from dr_programs.models.log import LogEntry
from dr_programs.models.prices import MarketPrice, PriceBatch, PriceNode
from dr_programs.models.programs import Program, ProgramVersion
from dr_programs.models.tariffs import OwnTariff

__all__ = [
    "ChangeRequest",
    "Contact",
    "Contract",
    "ContractMeter",
    "ContractTerms",
    "Counter",
    "Customer",
    "Device",
    "Event",
    "EventOption",
    "EventRevision",
    "LogEntry",
    "MarketPrice",
    "Meter",
    "Nomination",
    "OpeningMonth",
    "OwnTariff",
    "Participation",
    "PriceBatch",
    "PriceNode",
    "Program",
    "ProgramVersion",
    "ReadingCycle",
    "ReadingDate",
    "ReplacementPrice",
    "SourceList",
]
