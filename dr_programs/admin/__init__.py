"""The console's pages for programs, contracts and events, and the parts from which other packages build theirs."""

from dr_programs.admin import contracts, cycles, events, log, prices, programs

__all__ = ["contracts", "cycles", "events", "log", "prices", "programs"]
