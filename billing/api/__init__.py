"""The REST API of readings, prices, settlement and statements."""
