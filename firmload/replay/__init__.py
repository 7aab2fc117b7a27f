"""Cases: a folder that describes one program, its contracts, events and data. `docs/cases.md` has the format."""
