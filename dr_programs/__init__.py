"""What was agreed and what was called: programs, contracts and events."""
