"""The pages and callbacks through which customers answer without logging in."""
