"""Every write. An operation is one transaction: lock, check, write, log. It raises `Refusal` and stores nothing.

`at` is the present moment and `by` is who acts; the caller reads the clock.
"""
