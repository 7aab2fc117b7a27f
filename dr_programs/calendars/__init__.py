"""Periods, local days, holidays and the windows that tariffs draw on them. No Django, clock or I/O."""
