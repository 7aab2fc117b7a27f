"""Every write. An operation is one transaction, or for long work several short ones, and refuses with `Refusal`."""
