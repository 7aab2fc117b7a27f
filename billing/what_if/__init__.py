"""Past months settled again under another tariff or other terms. Nothing here writes to the database."""
