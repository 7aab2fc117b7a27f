"""Every write. An operation is one transaction, and raises `Refusal` having stored nothing."""
