"""The REST API of contacts, notices and acknowledgements."""
