"""What was used and what is owed: readings, settlement and statements."""
