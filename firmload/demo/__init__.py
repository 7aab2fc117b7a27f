"""An invented utility, dated from today. Everything in it goes through the usual operations."""
